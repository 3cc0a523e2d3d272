"""A small system, as a dense matrix."""

from __future__ import annotations

from typing import Any

import numpy as np

from gne_nodes.algorithms.newton import settings
from gne_nodes.algorithms.newton.systems.interface import Blocks
from gne_nodes.game.blocks import Array, inverse
from gne_nodes.game.form import Form
from gne_nodes.game.lazy import lazy
from gne_nodes.game.scales import Scales


class DenseSystem:
    """Its columns are on their scales, and its rows have length one."""

    def __init__(self, form: Form, scales: Scales, blocks: Blocks, *, is_kept: bool) -> None:
        self._structure, self._moves = form.structure, np.where(blocks.is_held, 0.0, 1.0)
        size, moves, total = len(form.q), self._moves, len(form.q) + len(form.h)
        matrix, rows = np.empty((total, total)), form.G.dense * moves
        matrix[:size, :size] = form.K.dense * moves * moves[:, None]
        self.left, self._left = blocks.left, blocks.left.toarray()
        paid = rows if form.structure.ties is None else form.structure.paid.dense * moves
        matrix[:size, size:], matrix[size:, :size] = paid.T, self._left @ rows
        matrix[size:, size:] = -blocks.right.toarray()
        matrix.flat[: size * total : total + 1] += np.where(blocks.is_held, 1.0, blocks.diagonal)
        entries = np.where(blocks.is_held, 1.0, scales.entries)
        self._column_units = np.concatenate([entries, scales.cost_unit / scales.rows])
        matrix *= self._column_units
        self._row_units = inverse(np.sqrt(np.einsum("ij,ij->i", matrix, matrix)))
        self._matrix = matrix * self._row_units[:, None]
        if not np.isfinite(self._matrix).all():
            raise np.linalg.LinAlgError
        self._row_units[:size] *= moves
        self._factors: Any = None
        self._inverse = None
        if total >= settings.KEEPS_LU_FROM:
            from scipy.linalg import lapack

            *self._factors, failure = lapack.dgetrf(self._matrix)
            self._with_factors = lapack.dgetrs
            if failure:
                raise np.linalg.LinAlgError
        elif is_kept:
            self._inverse = np.linalg.inv(self._matrix)

    def _solved(self, right: Array) -> Array:
        if self._factors is not None:
            return self._with_factors(*self._factors, right)[0]
        if self._inverse is None:
            return np.asarray(np.linalg.solve(self._matrix, right), float)
        solved = self._inverse.dot(right)
        return solved + self._inverse.dot(right - self._matrix.dot(solved))

    def solve(self, top: Array, bottom: Array) -> tuple[Array, Array]:
        """As `System.solve`."""
        solved = self._column_units * self._solved(self._row_units * np.concatenate([top, bottom]))
        return solved[: len(top)], solved[len(top) :]

    @lazy
    def slope(self) -> Array:
        """As `System.slope`."""
        structure, size = self._structure, len(self._moves)
        right = np.zeros((len(self._matrix), len(structure.effects)))
        right[:size] = structure.pushes.dense
        if (ties := structure.ties) is not None:
            right[size:] = self._left @ ties.reads.dense
        solved = self._column_units[:, None] * self._solved(self._row_units[:, None] * right)
        slope = structure.effects.dense @ solved[:size]
        return slope if ties is None else slope + ties.forces.dense @ solved[size:]
