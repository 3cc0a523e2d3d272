"""The linear system of one Newton step, for the agents held:

    [K + diagonal     G'] [dx]   [top   ]
    [left G       -right] [dz] = [bottom]

Entries that are held do not move. The system is solved whole, sparsely, or in closed form. Each
outer product of a long cone adds unknowns and their equations, so that the matrix stays sparse.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from gne_nodes.algorithms.newton.systems.factors import SparseFactors
from gne_nodes.game.blocks import Array, inverse
from gne_nodes.game.cones.low_rank import SparsePlusLowRank
from gne_nodes.game.form import ConicForm
from gne_nodes.game.scales import Scales
from gne_nodes.game.sparse import Mask, Sparse, placed, sums_by

_MOST_DENSE = 150  # unknowns, up to which numpy is as quick as a sparse factorisation
_MOST_AT_ONCE = 2_000_000  # numbers in a block of solutions


class Blocks(NamedTuple):
    """`left` and `right` are diagonal, but for a block on each second-order cone."""

    diagonal: Array
    is_held: Mask
    left: SparsePlusLowRank
    right: SparsePlusLowRank


def is_schedule(form: ConicForm) -> bool:
    """Whether all entries are curved, and only rows that do not overlap tie them together."""
    is_apart = form.K.is_diagonal and np.bincount(form.G.columns).max(initial=0) <= 1
    is_curved = bool((form.K.diagonal() > 0)[form.is_free].all())
    return bool(is_apart and is_curved and not form.cones.second_order.count)


def system_for(form: ConicForm, scales: Scales, blocks: Blocks) -> Factorised | Eliminated:
    """Raises `LinAlgError` if it is singular."""
    is_large = len(form.q) + len(form.h) > _MOST_DENSE
    if is_large and is_schedule(form):
        return Eliminated(form, blocks)
    return Factorised(form, scales, blocks)


class Factorised:
    """The agents' linear system, scaled and factorised."""

    def __init__(self, form: ConicForm, scales: Scales, blocks: Blocks) -> None:
        self._form, self._size, self._moves = form, len(form.q), np.where(blocks.is_held, 0.0, 1.0)
        size, total, moves = self._size, len(form.q) + len(form.h), self._moves
        rows = form.G.scaled(columns=moves)
        diagonal = np.where(blocks.is_held, 1.0, form.K.diagonal() + blocks.diagonal)
        left = blocks.left.sparse
        parts = [
            (form.K.where(form.K.rows != form.K.columns).scaled(moves, moves), 0, 0),
            (Sparse.from_diagonal(diagonal), 0, 0),
            (rows.T, 0, size),
            (rows.scaled(left.diagonal()) if left.is_diagonal else left.times(rows), size, 0),
            (blocks.right.sparse * -1.0, size, size),
        ]
        entries = np.where(blocks.is_held, 1.0, scales.entries)
        units = [entries, scales.money / scales.rows]
        self._duals = slice(size, total)
        if blocks.left.rank:
            on_x, on_duals = blocks.left.chained(), blocks.right.chained()
            for (tall, wide, links, products), first, known_units in (
                (on_x._replace(wide=on_x.wide.times(rows)), 0, units[0]),
                (on_duals._replace(tall=on_duals.tall * -1.0), size, units[1]),
            ):
                parts += [(tall, size, total), (wide, total, first), (links, total, total)]
                squares = np.bincount(products, wide.scaled(columns=known_units).row_norms() ** 2)
                units.append(np.sqrt(np.where(squares > 0, squares, 1.0))[products])
                total += len(wide)
        self._column_units = np.concatenate(units)
        matrix = placed((total, total), parts).scaled(columns=self._column_units)
        self._row_units = inverse(matrix.row_norms())
        matrix = matrix.scaled(self._row_units)
        if not np.isfinite(matrix.values).all():
            raise np.linalg.LinAlgError
        self._factors: Any = None
        if total <= _MOST_DENSE:
            self._matrix: Any = matrix.toarray()
        else:
            self._matrix = matrix.where(matrix.values != 0).to_scipy()
            self._factors = SparseFactors(self._matrix)

    def _solved(self, right: Array) -> Array:
        """`right` has a column for each system."""
        right = self._row_units[:, None] * right
        if self._factors is None:
            solved = np.linalg.solve(self._matrix, right)
        else:
            solved = self._factors.solve(right)
        return self._column_units[:, None] * solved

    def solve(self, top: Array, bottom: Array) -> tuple[Array, Array]:
        """The steps of the entries and of the own multipliers, for these right-hand sides."""
        right = np.zeros((len(self._row_units), 1))
        right[: self._size, 0], right[self._duals, 0] = top * self._moves, bottom
        solved = self._solved(right)[:, 0]
        return solved[: self._size], solved[self._duals]

    def slope(self) -> Array:
        """How far the agents' effects fall, for each entry of the aggregate and the multiplier."""
        form, total = self._form, len(self._row_units)
        pushes, width = form.pushes.scaled(self._moves).T, len(form.effects)
        slope, used = np.zeros((width, width)), np.unique(pushes.rows)
        effects = form.effects.toarray() if self._factors is None else form.effects.to_scipy()
        stride = max(_MOST_AT_ONCE // total, 1)
        for first in range(0, len(used), stride):
            some = used[first : first + stride]
            right = placed((total, len(some)), [(pushes.take_rows(some).T, 0, 0)]).toarray()
            slope[:, some] = effects @ self._solved(right)[: self._size]
        return slope


class Eliminated:
    """For a schedule: eliminating the entries leaves one equation for each row."""

    def __init__(self, form: ConicForm, blocks: Blocks) -> None:
        self._form, self._left = form, blocks.left.sparse.diagonal()
        self._give = np.where(blocks.is_held, 0.0, inverse(form.K.diagonal() + blocks.diagonal))
        self._squares = form.G.with_values(form.G.values**2) @ self._give
        self._pivots = self._left * self._squares + blocks.right.sparse.diagonal()

    def solve(self, top: Array, bottom: Array) -> tuple[Array, Array]:
        """As `Factorised.solve`."""
        rows = self._form.G
        duals = (self._left * (rows @ (self._give * top)) - bottom) / self._pivots
        return self._give * (top - rows.T @ duals), duals

    def slope(self) -> Array:
        """As `Factorised.slope`."""
        form, rows = self._form, self._form.G
        effects = form.effects.scaled(columns=self._give).to_scipy()
        weights = sums_by(rows.columns, rows.values, len(form.q)) * self._give
        pushes = form.pushes.to_scipy()
        on_rows = rows.with_values(weights[rows.columns]).scaled(self._left / self._pivots)
        through = (effects @ rows.T.to_scipy()), on_rows.to_scipy() @ pushes
        direct = (effects @ pushes).toarray()
        if len(rows) * len(direct) <= _MOST_AT_ONCE:
            return direct - through[0].toarray() @ through[1].toarray()
        return direct - (through[0] @ through[1]).toarray()
