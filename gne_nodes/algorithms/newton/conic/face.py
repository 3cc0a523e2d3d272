"""The agents' part of a face step: Newton's step with the bounds and rows that now seem to bind."""

from __future__ import annotations

import numpy as np

from gne_nodes.algorithms.newton.conic.point import Point
from gne_nodes.algorithms.newton.conic.systems import Blocks, system_for
from gne_nodes.game.blocks import Array
from gne_nodes.game.cones.low_rank import SparsePlusLowRank

_TIE = 1e-12  # a row with neither room nor a multiplier is taken to bind


class Face:
    """A Newton step that holds the bounds and rows which bind at a point."""

    def __init__(self, point: Point, damping: float) -> None:
        form, cones, rows = point.form, point.form.cones, point.scales.rows
        self._point, nearest = point, form.clipped(point.pushed)
        self._is_held = (nearest != point.pushed) | ~form.is_free
        self._to_bounds = np.where(self._is_held, nearest - point.x, 0.0)
        self._bounds = nearest
        binds = point.row_trial[: cones.linear] > -_TIE
        binds[: cones.equalities] = True
        if cones.second_order.count:
            curved = cones.second_order.projection_slope(point.row_trial[cones.linear :], _TIE)
            left = curved.after_diagonal(binds.astype(float))
        else:
            left = SparsePlusLowRank.from_diagonal(binds.astype(float))
        entries, give = point.regularisation(1e-9 * damping, 1e-8 * damping, 1e-12 * damping)
        # The residual's derivative is left G dx / rows - (1 - left) weights dz.
        weights = rows * point.dual_weights
        right = left.scaled_and_shifted(give - weights, weights)
        self._bottom = rows * point.row_residual - left @ (form.G @ self._to_bounds)
        self._top = -point.pull - form.K @ self._to_bounds
        self.system = system_for(form, point.scales, Blocks(entries, self._is_held, left, right))

    def stepped(self, move: Array) -> tuple[Array, Array]:
        """The actions and the multipliers of the own rows, after this move of `y`."""
        point = self._point
        x, duals = self.system.solve(self._top - point.form.pushes @ move, self._bottom)
        return np.where(self._is_held, self._bounds, point.x + x), point.duals + duals
