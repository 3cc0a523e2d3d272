"""The agents' part of the interior steps: a primal-dual method with Nesterov and Todd's scaling.

Bounds and own rows are all `T x + s = t`, with a slack s and a multiplier z inside a cone. The
steps drive the products of s and z to zero together.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gne_nodes.algorithms.newton import settings
from gne_nodes.algorithms.newton.certificates import farkas_sums, ray_sums
from gne_nodes.algorithms.newton.point import Gauge, Point
from gne_nodes.algorithms.newton.records import Inside, InteriorStep, Linear, Measured, Stage
from gne_nodes.algorithms.newton.systems import system_for
from gne_nodes.algorithms.newton.systems.interface import Blocks
from gne_nodes.game.blocks import NOTHING, Array, inverse
from gne_nodes.game.form import Form, Iterate, beyond_rounding
from gne_nodes.game.sparse import Sparse, sums_by
from gne_nodes.game.sums import Largest, largest
from gne_nodes.game.tolerances import FAR_BOUND, SUM_ROUNDING


class Direction(NamedTuple):
    """A change to each variable of the interior-point method."""

    x: Array
    slack: Array
    dual: Array


class Interior:
    """`slack` and `dual` hold the finite bounds, and then the own rows."""

    _predicted: Direction
    _corrected: Direction

    def __init__(self, game: Form, around: Iterate, cost_unit: float, start: InteriorStep) -> None:
        self._game, self._cones, self._y = game, game.cones, around.y
        form = game.at(around)
        self._gauge = Gauge(form, around, cost_unit)
        scales = self._gauge.scales
        below, above = (
            np.flatnonzero(form.is_free & np.isfinite(side)) for side in (form.lower, form.upper)
        )
        self._bounded = np.concatenate([below, above])
        self._signs = np.repeat([-1.0, 1.0], [len(below), len(above)])
        self._bounds = np.concatenate([form.lower[below], form.upper[above]])
        self._of_bounds, self._of_rows = slice(len(self._bounded)), slice(len(self._bounded), None)
        self._centre = np.append(np.ones(len(self._bounded)), self._cones.identity)
        half = (form.upper - form.lower) / 2
        margin = np.minimum(start.depth * scales.entries, half)
        if start.is_wide and game.smooth is None:
            usual = np.maximum(scales.entries, np.abs(around.x)) if not game.terms else np.inf
            margin = np.where(
                half < np.minimum(settings.WIDEST_START * usual, FAR_BOUND**2), half, margin
            )
        self.x = np.clip(around.x, form.lower + margin, form.upper - margin)
        self._least = np.append(margin[self._bounded], start.depth * scales.rows)
        self._product = start.target * cost_unit
        room = np.append(self._room_to_bounds(), form.h - form.G @ self.x)
        self.slack = self._inside(room, self._least)
        self.dual = self._product * self._quotient(self._centre, self.slack)
        if start.is_wide and not game.terms:
            forces = np.abs(form.gradient(self.x, around.y[: form.width]))
            agents = np.append(
                form.structure.entry_agents[self._bounded], form.structure.row_agents
            )
            count = np.maximum(np.bincount(form.structure.entry_agents, form.is_free), 1)
            work = sums_by(form.structure.entry_agents, forces * margin, len(count)) / count
            self.dual *= np.maximum(work / cost_unit, 1)[agents]

    @property
    def iterate(self) -> Iterate:
        """The interior point, without the multipliers of its bounds."""
        return Iterate(self.x, self.dual[self._of_rows], self._y)

    def _room_to_bounds(self) -> Array:
        return self._signs * (self._bounds - self.x[self._bounded])

    def _inside(self, values: Array, least: Array) -> Array:
        bounds, rows = self._of_bounds, self._of_rows
        of_bounds = np.maximum(np.abs(values[bounds]), least[bounds])
        return np.append(of_bounds, self._cones.inside(values[rows], least[rows]))

    def _quotient(self, product: Array, left: Array) -> Array:
        bounds, rows = self._of_bounds, self._of_rows
        return np.append(
            product[bounds] / left[bounds], self._cones.quotient(product[rows], left[rows])
        )

    def _on_entries(self, of_bounds: Array) -> Array:
        return sums_by(self._bounded, of_bounds, len(self.x))

    def take(self, step: InteriorStep, damping: float) -> Inside:
        """Carry out one stage."""
        if step.stage in (Stage.PREDICT, Stage.CORRECT):
            return self._try(step)
        found = Inside()
        if step.stage is Stage.OWN_STEP:
            lengths, found = self._own_step(step)
            found = found._replace(lengths=float(lengths.sum()))
        elif step.stage is Stage.RECENTRE:
            self._recentre(self._predicted)
        elif step.length:
            self._advance(self._corrected, step.length, step.length)
        self._y = step.y
        point = self._measured_here()
        shared, effects, linear = point.shared_sums(), point.form.structure.effects, None
        if step.stage is not Stage.START:
            self._linearise(point, damping)
            linear, centring = Linear(shared.value, np.zeros((0, 0))), np.zeros(0)
            if len(effects):
                move = self._effect(-self._products(), np.zeros(len(effects)))
                linear = Linear(shared.value + move, self._system.slope)
                centring = self._effect(self._centre, None)
            found = found._replace(centring=centring)
        return found._replace(
            measured=Measured(point.error, shared, linear),
            products=float(self.slack @ self.dual),
            cones=int(self._centre.sum()),
            smooth=int(self._game.smooth is not None),
        )

    def _measured_here(self) -> Point:
        form = self._game.at(self.iterate)
        if self._game.terms:
            self._gauge = Gauge(form, self.iterate, self._gauge.scales.cost_unit)
        self._point = Point(form, self._gauge, self.iterate)
        return self._point

    def step_alone(self, centring: float) -> tuple[float, float]:
        """One step with `y` held. Gives the error before it, and the shortest of the own
        lengths."""
        point = self._measured_here()
        self._linearise(point, 1.0)
        target = centring * float(self.slack @ self.dual) / max(self._centre.sum(), 1)
        step = InteriorStep(Stage.OWN_STEP, self._y, 0 * self._y, target=target)
        return point.error.value, float(self._own_step(step)[0].min())

    def _try(self, step: InteriorStep) -> Inside:
        change, effects = -self._products(), self._point.form.structure.effects
        correction = None
        if step.stage is Stage.PREDICT:
            direction = self._predicted = self._direction(change, step.move)
            correction = self._effect(-self._products(direction), None) if len(effects) else NOTHING
        else:
            change += step.target * self._centre - step.weight * self._products(self._predicted)
            direction = self._corrected = self._direction(change, step.move)
        linear = self.slack @ direction.dual + self.dual @ direction.slack
        return self._certificates(step, direction)._replace(
            blocking=Largest(
                max(largest(self._approach(direction)), largest(self._overreach(direction)))
            ),
            growth=np.array([linear, direction.slack @ direction.dual]),
            correction=correction,
        )

    def _certificates(self, step: InteriorStep, direction: Direction) -> Inside:
        if not step.seeks_certificate:
            return Inside()
        point = self._point
        farkas = farkas_sums(point, direction.dual[self._of_rows], step.move)
        return Inside(farkas=farkas, ray=ray_sums(point, direction.x))

    def _own_step(self, step: InteriorStep) -> tuple[Array, Inside]:
        direction = self._direction(step.target * self._centre - self._products(), step.move)
        structure, found = self._game.structure, self._certificates(step, direction)
        agents = np.append(structure.entry_agents[self._bounded], structure.row_agents)
        blocking = np.full(structure.entry_agents.max() + 1, settings.TO_BOUNDARY)
        np.maximum.at(blocking, agents, self._approach(direction))
        np.maximum.at(blocking, structure.entry_agents, self._overreach(direction))
        lengths = settings.TO_BOUNDARY / blocking
        self._advance(direction, lengths[structure.entry_agents], lengths[agents])
        return lengths, found

    def _linearise(self, point: Point, damping: float) -> None:
        form, bounds, rows = point.form, self._of_bounds, self._of_rows
        slack, dual = self.slack, self.dual
        pull = point.pull + self._on_entries(self._signs * dual[bounds])
        self._pull = beyond_rounding(pull, point.rounding)
        sizes = np.append(np.abs(self.x[self._bounded]), abs(form.G) @ np.abs(self.x))
        miss = slack - np.append(self._room_to_bounds(), point.room)
        self._miss = beyond_rounding(miss, SUM_ROUNDING * sizes)
        entries, give = self._gauge.regularisation(form, settings.INSIDE, damping)
        self._scaling, self._unscaling = self._cones.scaling(slack[rows], dual[rows])
        self._scaled_point = self._scaling @ dual[rows]
        give *= self._unscaling.sparse.diagonal() * ~self._cones.is_curved
        right = self._scaling._replace(sparse=self._scaling.sparse + Sparse.from_diagonal(give))
        diagonal = entries + self._on_entries(dual[bounds] / slack[bounds])
        blocks = Blocks(diagonal, ~form.is_free, self._unscaling, right)
        self._system = system_for(form, self._gauge.scales, blocks)

    def _products(self, along: Direction | None = None) -> Array:
        """Of slacks and multipliers, row by row; or of their changes along a direction."""
        slack, dual = (self.slack, self.dual) if along is None else along[1:]
        scaled = self._unscaling @ slack[self._of_rows], self._scaling @ dual[self._of_rows]
        return np.append((slack * dual)[self._of_bounds], self._cones.product(*scaled))

    def _effect(self, change: Array, move: Array | None) -> Array:
        """What that `_direction` adds to each entry of `y`."""
        direction = self._direction(change, move)
        return self._point.form.structure.effect_of(direction.x, direction.dual[self._of_rows])

    def _direction(self, change: Array, move: Array | None) -> Direction:
        """The step that changes the products so. With a `move` of `y` it also removes the
        residuals, and with none it leaves them as they are."""
        form, cones, bounds, rows = self._point.form, self._cones, self._of_bounds, self._of_rows
        slack, dual, miss = self.slack, self.dual, self._miss * (move is not None)
        if move is not None and form.structure.ties is not None:
            miss[rows] += form.structure.ties.reads @ move
        top = -self._on_entries(self._signs * (change + dual * miss)[bounds] / slack[bounds])
        if move is not None:
            top -= self._pull + form.structure.pushes @ move
        bottom = -(self._unscaling @ miss[rows]) - cones.quotient(change[rows], self._scaled_point)
        x, duals = self._system.solve(top, bottom)
        of_rows = np.where(cones.is_equality, 0.0, -miss[rows] - form.G @ x)
        slack_step = np.append(-miss[bounds] - self._signs * x[self._bounded], of_rows)
        dual_step = np.append((change - dual * slack_step)[bounds] / slack[bounds], duals)
        is_small = slack[rows] < settings.SMALL_SLACK * self._least[rows]
        binds = rows.start + np.flatnonzero(is_small & ~(cones.is_curved | cones.is_equality))
        slack_step[binds] = (change - slack * dual_step)[binds] / dual[binds]
        return Direction(x, slack_step, dual_step)

    def _approach(self, direction: Direction) -> Array:
        """For each bound and row, one over the longest step that stays inside."""
        bounds, rows, rates = self._of_bounds, self._of_rows, []
        for inside, step in ((self.slack, direction.slack), (self.dual, direction.dual)):
            of_rows = self._cones.approach(inside[rows], step[rows])
            rates.append(np.append(-step[bounds] / inside[bounds], of_rows))
        return np.maximum(*rates)

    def _overreach(self, direction: Direction) -> Array:
        """For each entry, one over the longest step that its tangents can be trusted for."""
        if (region := self._point.trust_region) is None:
            return np.zeros_like(self.x)
        return direction.x * inverse(np.where(direction.x > 0, region[1], region[0]) - self.x)

    def _advance(self, direction: Direction, of_x: Array | float, of_rows: Array | float) -> None:
        self.x = self.x + of_x * direction.x
        self.slack = self.slack + of_rows * direction.slack
        self.dual = self.dual + of_rows * direction.dual

    def _recentre(self, direction: Direction) -> None:
        """Gertz and Wright's start: a whole step shows how large slacks and multipliers must be."""
        least_dual = self._product / np.maximum(self._least, self._inside(self.slack, self._least))
        if self._game.smooth is not None:
            # A whole step could leave the atoms' domains.
            direction.x[:] = direction.slack[self._of_bounds] = 0
        self._advance(direction, 1.0, 1.0)
        self.slack = self._inside(self.slack, self._least)
        is_free = np.append(np.zeros(len(self._bounded), bool), self._cones.is_equality)
        self.dual = np.where(is_free, self.dual, self._inside(self.dual, least_dual))


def response_from_inside(form: Form, around: Iterate, cost_unit: float) -> Iterate:
    """Near each agent's response to this `y`, where face steps alone have not found that."""
    start = InteriorStep(Stage.START, around.y, target=1, depth=1, is_wide=True)
    interior, centring = Interior(form, around, cost_unit, start), settings.FIRST_CENTRING
    for _ in range(settings.MOST_QUICK_SWEEPS):
        error, length = interior.step_alone(centring)
        if not settings.FLAT_ERROR < error < settings.OUT_OF_RANGE:
            break
        centring = centring_after(length)
    return interior.iterate


def centring_after(length: float) -> float:
    """With own lengths: the part of the mean product to aim at, after a step of this length."""
    return min(max((1 - length) ** 2, settings.LEAST_CENTRING), settings.MOST_CENTRING)
