"""Arithmetic on stacks of small matrices, one per agent."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
NOTHING = np.zeros(0)


def apply(blocks: Array, vectors: Array) -> Array:
    """Each agent's matrix times its vector."""
    return np.einsum("kij,kj->ki", blocks, vectors)


def diagonals(blocks: Array) -> Array | None:
    """Where all blocks are diagonal, their diagonals."""
    if blocks.shape[1] != blocks.shape[2]:
        return None
    diagonal = np.einsum("kii->ki", blocks).copy()
    return diagonal if np.count_nonzero(diagonal != 0) == np.count_nonzero(blocks != 0) else None


def operator(blocks: Array) -> Callable[[Array], Array]:
    """`apply` for fixed blocks, as one elementwise product where their shape allows."""
    factors = blocks[:, :, 0].copy() if blocks.shape[2] == 1 else diagonals(blocks)
    if factors is not None:
        return partial(np.multiply, factors)
    return partial(apply, np.ascontiguousarray(blocks))


def padded(arrays: Sequence[Any]) -> Array:
    """A stack in which the smaller arrays are filled up with zeros."""
    if len(arrays) == 1 or len(shapes := {array.shape for array in arrays}) == 1:
        return np.array(list(map(np.asarray, arrays)), float)
    stack = np.zeros((len(arrays), *np.max(list(shapes), 0)))
    for target, array in zip(stack, arrays, strict=True):
        target[tuple(map(slice, array.shape))] = np.asarray(array)
    return stack


def side_by_side(left: Array, right: Array) -> Array:
    """Stored column by column, which is much the faster way for many agents and few columns."""
    return np.concatenate((left.T, right.T)).T


def transposed(blocks: Array) -> Array:
    """Each agent's matrix, transposed."""
    return np.swapaxes(blocks, -1, -2)


def symmetric_part(blocks: Array) -> Array:
    """The mean of each agent's matrix and its transpose."""
    return (blocks + transposed(blocks)) / 2


def spectral_norms(blocks: Array) -> Array:
    """The largest singular value of each agent's matrix."""
    if min(blocks.shape[1:]) <= 1:
        return np.sqrt(np.einsum("kij,kij->k", blocks, blocks))
    if (diagonal := diagonals(blocks)) is not None:
        return np.abs(diagonal).max(1)
    return np.linalg.norm(blocks, 2, axis=(1, 2))


def squares(vectors: Array) -> Array:
    """Each agent's squared length."""
    return np.einsum("ki,ki->k", vectors, vectors)


def length(values: Array) -> float:
    """The Euclidean norm over all agents."""
    return float(np.vdot(values, values)) ** 0.5


def inverse(values: Array) -> Array:
    """One over each value, and zero for zero: a step that has nothing to act on."""
    return np.divide(1.0, values, out=np.zeros(values.shape), where=values > 0)


def unit_rows(normals: Array, limits: Array) -> tuple[Array, Array]:
    """The same constraints, with rows of length one or zero."""
    norms = np.linalg.norm(normals, axis=-1)
    norms = np.where(norms > 0, norms, 1.0)
    return normals / norms[..., None], limits / norms


def opposite_pairs(rows: Array) -> list[tuple[int, int]]:
    """Unit rows that are each other's negatives. No row is in two pairs."""
    pairs: list[tuple[int, int]] = []
    taken: set[int] = set()
    for first, second in np.argwhere(np.triu(rows @ rows.T < 1e-9 - 1)).tolist():
        if not taken & {first, second} and np.abs(rows[first] + rows[second]).max() < 1e-12:
            pairs.append((first, second))
            taken |= {first, second}
    return pairs
