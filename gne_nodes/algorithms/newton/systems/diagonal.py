"""The system of a schedule, which has a closed form."""

from __future__ import annotations

import numpy as np

from gne_nodes.algorithms.newton import settings
from gne_nodes.algorithms.newton.systems.interface import Blocks
from gne_nodes.game.blocks import Array, inverse
from gne_nodes.game.form import Form
from gne_nodes.game.lazy import lazy
from gne_nodes.game.sparse import sums_by


def is_schedule(form: Form) -> bool:
    """Whether all entries are curved, and only rows that do not overlap tie them together."""
    is_apart = form.K.is_diagonal and np.bincount(form.G.columns).max(initial=0) <= 1
    is_curved = bool((form.K.diagonal() > 0)[form.is_free].all())
    return bool(is_apart and is_curved and form.cones.are_linear and form.structure.ties is None)


class DiagonalSystem:
    """For a schedule: eliminating the entries leaves one equation for each row."""

    def __init__(self, form: Form, blocks: Blocks) -> None:
        self._form, self._left = form, blocks.left.sparse.diagonal()
        self.left = blocks.left
        self._give = np.where(blocks.is_held, 0.0, inverse(form.K.diagonal() + blocks.diagonal))
        self._squares = form.G.with_values(form.G.values**2) @ self._give
        self._pivots = self._left * self._squares + blocks.right.sparse.diagonal()

    def solve(self, top: Array, bottom: Array) -> tuple[Array, Array]:
        """As `System.solve`."""
        rows = self._form.G
        duals = (self._left * (rows @ (self._give * top)) - bottom) / self._pivots
        return self._give * (top - rows.T @ duals), duals

    @lazy
    def slope(self) -> Array:
        """As `System.slope`."""
        form, rows = self._form, self._form.G
        effects = form.structure.effects.scaled(columns=self._give).to_scipy()
        weights = sums_by(rows.columns, rows.values, len(form.q)) * self._give
        pushes = form.structure.pushes.to_scipy()
        on_rows = rows.with_values(weights[rows.columns]).scaled(self._left / self._pivots)
        through = (effects @ rows.T.to_scipy()), on_rows.to_scipy() @ pushes
        direct = (effects @ pushes).toarray()
        if len(rows) * len(direct) <= settings.MOST_AT_ONCE:
            return direct - through[0].toarray() @ through[1].toarray()
        return direct - (through[0] @ through[1]).toarray()
