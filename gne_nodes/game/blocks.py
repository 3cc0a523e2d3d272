"""Arithmetic on stacks of small matrices, one per agent."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.floating]


def apply(blocks: Array, vectors: Array) -> Array:
    """Each agent's matrix times its vector."""
    return np.einsum("kij,kj->ki", blocks, vectors)


def operator(blocks: Array) -> Callable[[Array], Array]:
    """`apply` for fixed blocks, as one elementwise product where their shape allows."""
    _, rows, columns = blocks.shape
    if columns == 1:
        return partial(np.multiply, blocks[:, :, 0].copy())
    if rows == columns:
        diagonal = np.einsum("kii->ki", blocks).copy()
        if np.count_nonzero(diagonal) == np.count_nonzero(blocks):
            return partial(np.multiply, diagonal)
    return partial(apply, np.ascontiguousarray(blocks))


def side_by_side(left: Array, right: Array) -> Array:
    """Stored column by column, which is much the faster way for many agents and few columns."""
    return np.concatenate((left.T, right.T)).T


def transposed(blocks: Array) -> Array:
    return np.swapaxes(blocks, -1, -2)


def symmetric_part(blocks: Array) -> Array:
    return (blocks + transposed(blocks)) / 2


def spectral_norms(blocks: Array) -> Array:
    if min(blocks.shape[1:]) <= 1:
        return np.sqrt(np.einsum("kij,kij->k", blocks, blocks))
    return np.linalg.norm(blocks, 2, axis=(1, 2))


def squares(vectors: Array) -> Array:
    """Each agent's squared length."""
    return np.einsum("ki,ki->k", vectors, vectors)


def length(values: Array) -> float:
    """The Euclidean norm over all agents."""
    return float(np.vdot(values, values)) ** 0.5
