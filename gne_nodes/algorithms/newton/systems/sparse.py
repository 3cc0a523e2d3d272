"""A large system. Each outer product of a long cone adds unknowns, so that it stays sparse."""

from __future__ import annotations

import numpy as np

from gne_nodes.algorithms.newton.systems.factors import BlockFactors
from gne_nodes.algorithms.newton.systems.interface import Blocks
from gne_nodes.game.blocks import Array, inverse
from gne_nodes.game.form import Form
from gne_nodes.game.lazy import lazy
from gne_nodes.game.scales import Scales
from gne_nodes.game.sparse import Sparse, placed


class SparseSystem:
    """The agents' linear system, scaled and factorised."""

    def __init__(self, form: Form, scales: Scales, blocks: Blocks) -> None:
        self._form, self._size, self._moves = form, len(form.q), np.where(blocks.is_held, 0.0, 1.0)
        size, total, moves = self._size, len(form.q) + len(form.h), self._moves
        rows = form.G.scaled(columns=moves)
        diagonal = np.where(blocks.is_held, 1.0, form.K.diagonal() + blocks.diagonal)
        self.left, left = blocks.left, blocks.left.sparse
        parts = [
            (form.K.where(form.K.rows != form.K.columns).scaled(moves, moves), 0, 0),
            (Sparse.from_diagonal(diagonal), 0, 0),
            (form.structure.paid.scaled(columns=moves).T, 0, size),
            (rows.scaled(left.diagonal()) if left.is_diagonal else left.times(rows), size, 0),
            (blocks.right.sparse * -1.0, size, size),
        ]
        entries = np.where(blocks.is_held, 1.0, scales.entries)
        units = [entries, scales.cost_unit / scales.rows]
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
        self._factors = BlockFactors(matrix.where(matrix.values != 0).to_scipy())

    def solve(self, top: Array, bottom: Array) -> tuple[Array, Array]:
        """As `System.solve`."""
        right = np.zeros(len(self._row_units))
        right[: self._size], right[self._duals] = top * self._moves, bottom
        solved = self._column_units * self._factors.solve(self._row_units * right)
        return solved[: self._size], solved[self._duals]

    @lazy
    def slope(self) -> Array:
        """As `System.slope`."""
        structure, total, size = self._form.structure, len(self._row_units), self._size
        effects, pushes = (
            [(structure.effects, 0, 0)],
            [(structure.pushes.scaled(self._moves), 0, 0)],
        )
        if (ties := structure.ties) is not None:
            sparse, tall, wide = self.left
            effects.append((ties.forces, 0, size))
            pushes.append((sparse.times(ties.reads) + tall.times(wide.times(ties.reads)), size, 0))
        left = placed((len(structure.effects), total), effects).scaled(columns=self._column_units)
        right = placed((total, len(structure.effects)), pushes).scaled(self._row_units)
        return self._factors.between(left.to_scipy(), right.to_scipy())
