"""The agents' part of Mehrotra's interior-point method, with Nesterov and Todd's scaling.

Bounds, inequalities and second-order cones are all rows `T x + s = t`, with a slack s and a
multiplier z inside a cone. The steps drive the products of s and z to zero together.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gne_nodes.algorithms.newton.conic.point import Point
from gne_nodes.algorithms.newton.conic.systems import Blocks, system_for
from gne_nodes.game.blocks import Array
from gne_nodes.game.checks.entrywise import beyond_rounding
from gne_nodes.game.cones.low_rank import SparsePlusLowRank
from gne_nodes.game.form import ConicForm
from gne_nodes.game.scales import ROUNDING, Scales
from gne_nodes.game.sparse import sums_by
from gne_nodes.game.sums import largest


class Direction(NamedTuple):
    """A change to each variable of the interior-point method."""

    x: Array
    equality_duals: Array
    slack: Array
    dual: Array


class Interior:
    """`slack` and `dual` hold the bounds, then the inequalities, then the second-order cones."""

    def __init__(
        self, form: ConicForm, scales: Scales, around: Array, depth: float, products: float
    ) -> None:
        self.scales, self._cones = scales, form.cones.second_order
        below, above = (
            np.flatnonzero(form.is_free & np.isfinite(side)) for side in (form.lower, form.upper)
        )
        self._bounded = np.concatenate([below, above])
        self._signs = np.repeat([-1.0, 1.0], [len(below), len(above)])
        self._bounds = np.concatenate([form.lower[below], form.upper[above]])
        self._equalities, self._first_row = form.cones.equalities, len(self._bounded)
        self._linear = self._first_row + form.cones.inequalities
        self.count = self._linear + self._cones.count
        margin = np.minimum(depth * scales.entries, (form.upper - form.lower) / 2)
        self.x = np.clip(around, form.lower + margin, form.upper - margin)
        self._least = np.concatenate(
            [margin[self._bounded], depth * scales.rows[self._equalities :]]
        )
        self._product = products * scales.money
        room = (form.h - form.G @ self.x)[self._equalities :]
        self.slack = self._inside(np.concatenate([self._room_to_bounds(), room]), self._least)
        self.dual = self._product * self._inverse(self.slack)
        self.equality_duals = np.zeros(self._equalities)

    def _room_to_bounds(self) -> Array:
        return self._signs * (self._bounds - self.x[self._bounded])

    def _inside(self, values: Array, least: Array) -> Array:
        """As far inside the cones as the values were inside or outside, and at least `least`."""
        inside, cones, cut = np.maximum(np.abs(values), least), self._cones, self._linear
        if cones.count:
            tail = cones.tail_length(values[cut:])
            depth = np.maximum(np.abs(cones.head(values[cut:]) - tail), least[cut:])
            inside[cut:] = np.where(cones.identity > 0, tail + depth, values[cut:])
        return inside

    def _inverse(self, values: Array) -> Array:
        cut = self._linear
        rest = self._cones.quotient(self._cones.identity, values[cut:])
        return np.concatenate([1 / values[:cut], rest])

    @property
    def duals(self) -> Array:
        """Of the rows of G."""
        return np.concatenate([self.equality_duals, self.dual[self._first_row :]])

    def _on_entries(self, of_bounds: Array) -> Array:
        return sums_by(self._bounded, of_bounds, len(self.x))

    def linearise(self, point: Point, damping: float) -> None:
        """`point` is this one, with the agents' data there."""
        form, first, cut = point.form, self._first_row, self._linear
        self._form, slack, dual = form, self.slack, self.dual
        pull = point.pull + self._on_entries(self._signs * dual[:first])
        self._pull = beyond_rounding(pull, point.rounding)
        to_bounds = beyond_rounding(
            slack[:first] - self._room_to_bounds(), ROUNDING * np.abs(self.x[self._bounded])
        )
        rounding = ROUNDING * (abs(form.G) @ np.abs(self.x))[self._equalities :]
        to_rows = beyond_rounding(slack[first:] - point.room[self._equalities :], rounding)
        self._miss = np.concatenate([to_bounds, to_rows])
        self._equality_room = point.room[: self._equalities]
        entries, rows = point.regularisation(1e-9 * damping, 1e-10 * damping, 1e-14)
        linear = form.cones.linear
        ratios = np.concatenate([np.zeros(self._equalities), (slack / dual)[first:cut]])
        ones, ratios = np.ones(linear), ratios + rows[:linear]
        if self._cones.count:
            self._scaling, self._unscaling = self._cones.scaling(slack[cut:], dual[cut:])
            self._scaled_point = self._scaling @ dual[cut:]
            left, right = self._unscaling.after_diagonal(ones), self._scaling.after_diagonal(ratios)
        else:
            left, right = map(SparsePlusLowRank.from_diagonal, (ones, ratios))
        diagonal = entries + self._on_entries(dual[:first] / slack[:first])
        self.system = system_for(form, self.scales, Blocks(diagonal, ~form.is_free, left, right))

    def products(self, first: Direction | None = None) -> Array:
        """Of slacks and multipliers, row by row; or of their changes along a direction."""
        slack, dual = (self.slack, self.dual) if first is None else (first.slack, first.dual)
        products, cut = slack * dual, self._linear
        if self._cones.count:
            scaled = self._unscaling @ slack[cut:], self._scaling @ dual[cut:]
            products[cut:] = self._cones.product(*scaled)
        return products

    @property
    def centre(self) -> Array:
        """The products where each is one."""
        return np.concatenate([np.ones(self._linear), self._cones.identity])

    def direction(self, change: Array, move: Array | None) -> Direction:
        """The step that changes the products so. With a `move` of the aggregate and multiplier it
        also removes the residuals, and with none it leaves them as they are."""
        form, first, cut = self._form, self._first_row, self._linear
        slack, dual, share = self.slack, self.dual, float(move is not None)
        miss = share * self._miss
        top = -self._on_entries(self._signs * (change + dual * miss)[:first] / slack[:first])
        if move is not None:
            top -= self._pull + form.pushes @ move
        bottom = [share * self._equality_room, -(miss + change / dual)[first:cut]]
        if self._cones.count:
            wanted = self._cones.quotient(change[cut:], self._scaled_point)
            bottom.append(-(self._unscaling @ miss[cut:]) - wanted)
        x, duals = self.system.solve(top, np.concatenate(bottom))
        rise = np.concatenate([self._signs * x[self._bounded], (form.G @ x)[self._equalities :]])
        slack_step = -miss - rise
        of_bounds = (change - dual * slack_step)[:first] / slack[:first]
        dual_step = np.concatenate([of_bounds, duals[self._equalities :]])
        # Where a row binds, its small slack follows more exactly from the product.
        binds = first + np.flatnonzero(slack[first:cut] < 1e-3 * self._least[first:cut])
        slack_step[binds] = (change - slack * dual_step)[binds] / dual[binds]
        return Direction(x, duals[: self._equalities], slack_step, dual_step)

    def blocking(self, direction: Direction) -> float:
        """One over the longest step that stays inside the cones."""
        cut, rates = self._linear, []
        for inside, step in ((self.slack, direction.slack), (self.dual, direction.dual)):
            rates.append(largest(-step[:cut] / inside[:cut]))
            if self._cones.count:
                rates.append(largest(self._cones.approach(inside[cut:], step[cut:])))
        return max(rates)

    def dual_step(self, direction: Direction) -> Array:
        """The direction's change to `duals`."""
        return np.concatenate([direction.equality_duals, direction.dual[self._first_row :]])

    def advance(self, direction: Direction, length: float) -> None:
        """Take this fraction of a step."""
        self.x = self.x + length * direction.x
        self.equality_duals = self.equality_duals + length * direction.equality_duals
        self.slack = self.slack + length * direction.slack
        self.dual = self.dual + length * direction.dual

    def recentre(self, direction: Direction) -> None:
        """Gertz and Wright's start: a whole step shows how large slacks and multipliers must be."""
        least_dual = self._product / np.maximum(self._least, self._inside(self.slack, self._least))
        if self._cones.count:
            least_dual[self._linear :] = self._cones.head(least_dual[self._linear :])
        self.advance(direction, 1.0)
        self.slack = self._inside(self.slack, self._least)
        self.dual = self._inside(self.dual, least_dual)
