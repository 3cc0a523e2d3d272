"""Solves with a sparse matrix whose rows have length one, by SciPy's SuperLU.

Pivoting is always accurate, but where agents share many rows it can fill the factors sixty-fold.
These matrices are quasi-definite, so they also factor in a symmetric order with no pivoting, at
some loss of accuracy. A large one is tried that way first, and each solution is checked.

SuperLU can crash the process on an exactly singular matrix. So what is factored always has its
diagonal shifted, and solutions are refined against the true matrix.
"""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np

from gne_nodes.algorithms.newton import settings
from gne_nodes.game.blocks import Array


class SparseFactors:
    """Raises `LinAlgError`, here or in `solve`, if the matrix is singular."""

    def __init__(self, matrix: Any) -> None:
        self._matrix = matrix
        self._unpivoted: Any = None
        self._pivoted: Any = None
        if matrix.shape[0] > settings.UNPIVOTED_FROM:
            with suppress(np.linalg.LinAlgError):
                self._unpivoted = _factors(matrix, settings.PIVOT_SHIFT, "MMD_AT_PLUS_A", 0.0)
        if self._unpivoted is None:
            self._pivoted = _factors(matrix, settings.LEAST_PIVOT_SHIFT, "COLAMD", 0.1)

    def solve_roughly(self, right: Array) -> Array:
        """For many systems, which are not refined if their sum shows that they need not be."""
        if self._pivoted is None:
            solved = self._unpivoted.solve(right)
            wanted, found = right.sum(1), solved.sum(1)
            size = np.abs(wanted).max() + np.abs(found).max()
            if np.abs(wanted - self._matrix @ found).max() <= settings.ROUGHLY_ACCURATE * size:
                return solved
        return self.solve(right)

    def solve(self, right: Array) -> Array:
        """`right` has a column for each system."""
        if self._pivoted is None:
            if (solved := self._refined(right)) is not None:
                return solved
            self._pivoted = _factors(self._matrix, settings.LEAST_PIVOT_SHIFT, "COLAMD", 0.1)
        solved = self._pivoted.solve(right)
        return solved + self._pivoted.solve(right - self._matrix @ solved)

    def _refined(self, right: Array) -> Array | None:
        solved, last = self._unpivoted.solve(right), np.inf
        for _ in range(settings.MOST_REFINEMENTS):
            residual = right - self._matrix @ solved
            sizes = np.abs(right).max(0) + np.abs(solved).max(0)
            error = (np.abs(residual).max(0) / np.where(sizes > 0, sizes, 1.0)).max()
            if error <= settings.ACCURATE:
                return solved
            if not error < 0.7 * last:
                break
            solved, last = solved + self._unpivoted.solve(residual), error
        return None


class BlockFactors:
    """The same for a matrix that falls apart into independent blocks, as that of many agents does.
    They are factored in groups that fit the processor's cache."""

    def __init__(self, matrix: Any) -> None:
        self._groups: list[tuple[Any, SparseFactors]] = []
        if matrix.shape[0] <= 2 * settings.GROUP_UNKNOWNS:
            self._groups.append((slice(None), SparseFactors(matrix)))
            return
        from scipy.sparse.csgraph import connected_components

        blocks = connected_components(matrix, directed=False)[1]
        groups = (np.cumsum(np.bincount(blocks)) // settings.GROUP_UNKNOWNS)[blocks]
        order = np.argsort(groups, kind="stable")
        ordered, first = matrix.tocsr()[order][:, order], 0
        for own in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1):
            span = slice(first, first := first + len(own))
            self._groups.append((own, SparseFactors(ordered[span, span])))

    def solve(self, right: Array) -> Array:
        """Solve the system for one right side."""
        solved = np.empty_like(right)
        for own, factors in self._groups:
            solved[own] = factors.solve(right[own, None])[:, 0]
        return solved

    def between(self, left: Any, right: Any) -> Array:
        """`left` times the inverse times `right`, both of which are sparse."""
        product, left, right = (
            np.zeros((left.shape[0], right.shape[1])),
            left.tocsc(),
            right.tocsr(),
        )
        for own, factors in self._groups:
            own_left, own_right = left[:, own], right[own].tocsc()
            used = np.flatnonzero(np.diff(own_right.indptr))
            stride = max(settings.MOST_AT_ONCE // own_right.shape[0], 1)
            for first in range(0, len(used), stride):
                some = used[first : first + stride]
                product[:, some] += own_left @ factors.solve_roughly(own_right[:, some].toarray())
        return product


def _factors(matrix: Any, shift: float, order: str, pivot_threshold: float) -> Any:
    from scipy.sparse import diags
    from scipy.sparse.linalg import splu

    # Away from zero, and by unequal amounts, since equal ones can cancel.
    shifts = np.copysign(np.linspace(shift, 2 * shift, matrix.shape[0]), matrix.diagonal())
    matrix = (matrix + diags(shifts)).tocsc()
    options = {"SymmetricMode": not pivot_threshold}
    try:
        return splu(matrix, order, pivot_threshold, relax=1, panel_size=4, options=options)
    except RuntimeError:
        raise np.linalg.LinAlgError from None
