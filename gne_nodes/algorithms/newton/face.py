"""The agents' part of a face step: Newton's step with the bounds and rows that now seem to bind."""

from __future__ import annotations

import numpy as np

from gne_nodes.algorithms.newton import settings
from gne_nodes.algorithms.newton.point import Gauge, Point, with_moves
from gne_nodes.algorithms.newton.records import Linear, Measured, Trial
from gne_nodes.algorithms.newton.response import Responder
from gne_nodes.algorithms.newton.squares import SquaresResponder, has_only_squares_in_usage
from gne_nodes.algorithms.newton.systems import is_small, system_for
from gne_nodes.algorithms.newton.systems.interface import Blocks, System
from gne_nodes.game.blocks import Array
from gne_nodes.game.checks.entrywise import own_error
from gne_nodes.game.cones.low_rank import SparsePlusLowRank
from gne_nodes.game.form import Form, Iterate
from gne_nodes.game.lazy import lazy
from gne_nodes.game.sparse import Mask, sums_by
from gne_nodes.game.sums import Largest, largest


class Faces:
    """The systems of the faces that the agents have been on, with one set of scales.

    Where all terms and rows are linear, a system depends only on which bounds and rows bind.
    """

    def __init__(self, gauge: Gauge, damping: float, form: Form) -> None:
        """`form` has its terms still beside it."""
        self.gauge, self.damping = gauge, damping
        self._keeps = not form.terms and gauge.form.cones.are_linear
        self._systems: dict[bytes, System] = {}
        self._has_python_costs = form.python is not None
        self._worth = _worth(form, gauge)
        self._form = form
        self.shown_unit: Array | None = None
        """What an answer near the point of these scales has shown of the unit of cost."""

    @lazy
    def responder(self) -> Responder | None:
        """None unless the agents' own conditions are small, and linear at given prices."""
        form, atoms, scales = self._form, self._form.smooth, self.gauge.scales
        is_alone = form.structure.ties is None and form.python is None
        if not (is_alone and form.cones.are_linear and is_small(form)):
            return None
        if atoms is None:
            return Responder(form, scales)
        is_linear = has_only_squares_in_usage(form, atoms)
        return SquaresResponder(form, atoms, scales) if is_linear else None

    def suit(self, form: Form, iterate: Iterate, cost_unit: float, damping: float) -> bool:
        """Whether the scales still hold at this point, with these data."""
        gauge = self.gauge
        if (cost_unit, damping) != (gauge.scales.cost_unit, self.damping) or self._has_python_costs:
            return False
        if gauge.form.tangent is not None and not gauge.form.tangent.is_like(iterate.x):
            return False
        moved = largest(np.abs(iterate.x - gauge.x) * gauge.per_entry)
        worths = _worth(form, gauge), self._worth
        return moved <= settings.SCALES_HOLD and max(worths) <= settings.SCALES_HOLD * min(worths)

    def system(self, point: Point, is_held: Mask, binds: Array) -> System:
        """The linear system of the face on which these entries and linear rows are held."""
        key, is_kept = is_held.tobytes() + binds.tobytes(), self._keeps and is_small(point.form)
        if (system := self._systems.pop(key, None)) is None:
            blocks = self._blocks(point, is_held, binds)
            system = system_for(point.form, point.scales, blocks, is_kept=is_kept)
        if self._keeps:
            if len(self._systems) >= (settings.MOST_KEPT_FACES if is_kept else 1):
                del self._systems[next(iter(self._systems))]
            self._systems[key] = system
        return system

    def _blocks(self, point: Point, is_held: Mask, binds: Array) -> Blocks:
        cones, diagonal = point.form.cones, SparsePlusLowRank.from_diagonal
        entries, give = self.gauge.regularisation(point.form, settings.ON_A_FACE, self.damping)
        entries *= _flatness(point, is_held)
        linear = np.where(binds, give, 1.0)
        if cones.are_linear:
            return Blocks(entries, is_held, diagonal(binds.astype(float)), diagonal(linear))
        # A cone's residual has the derivative left G dx / rows - (1 - left) weights dz.
        trial = np.where(cones.is_curved, point.row_trial, np.where(binds, 1.0, -1.0))
        left = cones.projection_slope(trial, settings.TIE)
        weights = point.scales.rows * point.dual_weights
        right = left.scaled_and_shifted(
            (give - weights) * cones.is_curved, np.where(cones.is_curved, weights, linear)
        )
        return Blocks(entries, is_held, left, right)


def _worth(form: Form, gauge: Gauge) -> float:
    """What a move of one scale in every entry does to the linear part of the cost."""
    return float(np.abs(form.q) @ gauge.scales.entries)


def _flatness(point: Point, is_held: Mask) -> Array | float:
    """A factor on the regularisation, which would hide the way to a flat minimum."""
    form = point.form
    if form.tangent is None:
        return 1.0
    curvature, agents = form.structure.curvature, form.structure.entry_agents
    counts = form.tangent.may_flatten & form.structure.is_hidden & ~is_held & (curvature > 0)
    relative, least = (
        curvature * point.scales.entries**2 / point.scales.cost_unit,
        np.ones(agents[-1] + 1),
    )
    np.minimum.at(least, agents[counts], relative[counts])
    return np.where(curvature > 0, 1.0, np.maximum(least, settings.FLATTEST)[agents])


class Face:
    """A Newton step that holds the bounds and rows which bind at a point."""

    def __init__(self, form: Form, iterate: Iterate, factors: Faces) -> None:
        """`form` has its terms still beside it."""
        self._form, self.iterate, self.factors = form, iterate, factors

    @lazy
    def point(self) -> Point:
        """The iterate, with its errors."""
        return Point(self._form.at(self.iterate), self.factors.gauge, self.iterate)

    @lazy
    def _held(self) -> tuple[Mask, Array]:
        """The entries that are held, and where."""
        point, form = self.point, self.point.form
        nearest = form.clipped(pushed := point.x - point.push)
        is_held = (nearest != pushed) | ~form.is_free
        if form.tangent is not None:
            # The answer is never where a slope is infinite, though it may be too near to tell.
            is_far = form.tangent.is_positive & (point.x >= point.scales.entries)
            is_held &= ~(is_far & (nearest <= 0))
        return is_held, point.trusted(nearest)

    @lazy
    def _system(self) -> System:
        return self.factors.system(self.point, self._held[0], self.point.binds)

    @lazy
    def _right_side(self) -> tuple[Array, Array]:
        point, form, cones = self.point, self.point.form, self.point.form.cones
        to_bounds = np.where(self._held[0], self._held[1] - point.x, 0.0)
        rise = form.G @ to_bounds
        bottom = np.where(point.binds, point.room - rise, point.duals)
        if not cones.are_linear:
            left = cones.projection_slope(point.row_trial, settings.TIE)
            curved = point.scales.rows * point.row_residual - left @ rise
            bottom = np.where(cones.is_curved, curved, bottom)
        return -point.pull - form.K @ to_bounds, bottom

    def stepped(self, y: Array, move: Array | None = None) -> Iterate:
        """Where the step ends, if the aggregate and the prices make this move, to `y`."""
        point, (top, bottom) = self.point, self._right_side
        if move is not None:
            top, ties = top - point.form.structure.pushes @ move, point.form.structure.ties
            bottom = bottom if ties is None else bottom - self._system.left @ (ties.reads @ move)
        x, duals = self._system.solve(top, bottom)
        return Iterate(np.where(*self._held, point.trusted(point.x + x)), point.duals + duals, y)

    @lazy
    def _at_rest(self) -> Iterate:
        return self.stepped(self.iterate.y)

    def responded(self, waits_below: float) -> Iterate | None:
        """Where each agent's own step ends, or None if none has one to take.

        An agent waits if only the regularisation holds its step, and its pull is below that error.
        """
        point, there = self.point, self._at_rest
        form, structure, gauge = point.form, point.form.structure, point.gauge
        move = (there.x - point.x) * ~self._held[0]
        given = gauge.regularisation(form, settings.ON_A_FACE, self.factors.damping)[0] * move
        # The work of the rows counts too, since a step may only be making them hold.
        held = np.abs(move * (form.K @ move)) + np.abs(
            move * (form.G.T @ (there.duals - point.duals))
        )
        agents = structure.entry_agents
        is_flat = sums_by(agents, held - settings.FLAT_STEP * move * given, agents[-1] + 1) < 0
        if is_flat.any():
            is_pulled = np.abs(point.push) * gauge.per_entry * ~self._held[0] > waits_below
            is_flat &= sums_by(agents, is_pulled.astype(float), len(is_flat)) == 0
        if not is_flat.any():
            return there
        x = np.where(is_flat[agents], form.clipped(point.x), there.x)
        duals = np.where(is_flat[structure.row_agents], point.duals, there.duals)
        moved = np.abs(x - point.x) * gauge.per_entry
        return Iterate(x, duals, there.y) if largest(moved) > settings.RESPONDED else None

    def _remaining_step(self) -> Largest:
        """At a flat minimum, or where two curved rows only touch, a small residual proves little.
        The length of Newton's step then shows how far the answer is."""
        point, form = self.point, self.point.form
        if form.cones.are_linear and form.tangent is None:
            return Largest()
        step = np.abs(self._at_rest.x - point.x) * point.gauge.per_entry
        errors = settings.STEP_WEIGHT * step * (form.structure.curvature > 0)
        return own_error(form, errors, np.zeros(0))

    def is_response_to(self, trial: Trial) -> bool:
        """Whether nothing is left to do, as for a robot that is far from all others."""
        has_moved = np.count_nonzero(trial.move) or not np.array_equal(trial.y, self.iterate.y)
        return not has_moved and self.measured.error.value <= settings.RESPONDED

    @lazy
    def measured(self) -> Measured:
        """The point's errors, and the linear model on its face."""
        point, shared = self.point, self.point.shared_sums()
        effects = point.form.structure.effects
        error = max(point.error, self._remaining_step())
        if not len(effects):
            return Measured(error, shared, Linear(shared.value, np.zeros((0, 0))))
        if point.form.tangent is not None:
            shared = with_moves(shared, self._system.slope)
        step = self._at_rest.x - point.x, self._at_rest.duals - point.duals
        value = shared.value + point.form.structure.effect_of(*step)
        return Measured(error, shared, Linear(value, self._system.slope))

    def free_slope(self) -> Array | None:
        """The slope if only pinned entries and equalities were held."""
        form = self.point.form
        try:
            return self.factors.system(self.point, ~form.is_free, form.cones.is_equality).slope
        except np.linalg.LinAlgError:
            return None
