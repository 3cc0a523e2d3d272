"""A point of the agents held, and how far it is from meeting their own conditions."""

from __future__ import annotations

import numpy as np

from gne_nodes.algorithms.newton import settings
from gne_nodes.game.blocks import Array, inverse
from gne_nodes.game.checks import entrywise
from gne_nodes.game.form import Form, Iterate, beyond_rounding
from gne_nodes.game.lazy import lazy
from gne_nodes.game.scales import ForceScales, Scales, find_scales
from gne_nodes.game.sums import Largest
from gne_nodes.game.tolerances import SUM_ROUNDING


class Gauge:
    """The scales that were found at one point, and all that follows from them alone."""

    def __init__(self, form: Form, at: Iterate, cost_unit: float) -> None:
        self.form, self.x = form, form.clipped(at.x)
        self.scales = find_scales(form, self.x, at.y[: form.width], cost_unit)
        self.per_entry = inverse(self.scales.entries)
        self.forces = ForceScales(form, self.scales)
        self.spreads = entrywise.spreads(form, self.scales)

    def regularisation(
        self, form: Form, weights: settings.Regularisation, damping: float
    ) -> tuple[Array, Array]:
        """The regularisation of the entries, and that of the rows."""
        curvature, unit = form.structure.curvature, self.scales.cost_unit
        flat = weights.flat * unit * self.per_entry**2
        entries = np.where(curvature > 0, weights.curved * curvature, flat)
        return damping * entries, damping * weights.rows * self.scales.rows**2 / unit


def dual_weights(form: Form, scales: Scales, per_force: Array) -> Array:
    """For each own row, the error that a multiplier of one would cause."""
    weights = form.cones.total(abs(form.G) @ per_force)
    return np.where(weights > 0, weights, scales.rows / scales.cost_unit)


def with_moves(shared: entrywise.SharedSums, slope: Array) -> entrywise.SharedSums:
    """At a flat minimum, a price that is worth next to nothing still moves an agent far. So with
    smooth atoms, a row's sensitivity is at least what its slope shows."""
    moves = np.abs(slope.diagonal()[shared.width :]) / shared.row_scales
    return shared._replace(sensitivity=np.maximum(shared.sensitivity, settings.STEP_WEIGHT * moves))


class Point:
    """`pull` is what the bounds must hold back. `form` has its tangents at this point."""

    def __init__(self, form: Form, gauge: Gauge, iterate: Iterate) -> None:
        self.form, self.gauge, self.scales, self.iterate = form, gauge, gauge.scales, iterate
        self.x, self.duals, y = iterate
        self.aggregate, self.multiplier = y[: form.width], y[form.width :]
        self.gradient = form.gradient(self.x, self.aggregate)
        paid, ties = form.structure.paid.T, form.structure.ties
        held = abs(form.A.T) @ np.abs(self.multiplier) + abs(paid) @ np.abs(self.duals)
        self.pull = self.gradient + form.A.T @ self.multiplier + paid @ self.duals
        if ties is not None:
            held, self.pull = held + abs(ties.charges) @ np.abs(y), self.pull + ties.charges @ y
        terms = form.gradient_terms(self.x, self.aggregate) + held
        self.rounding = SUM_ROUNDING * terms + form.noise
        is_as_gauged = form.structure is gauge.form.structure
        forces = gauge.forces if is_as_gauged else ForceScales(form, self.scales)
        self.per_force = 1 / forces.at(form, np.abs(self.gradient) + held)
        self.room = form.room(self.x)
        self.push = beyond_rounding(self.pull, self.rounding) * self.scales.entries * self.per_force
        """How far the pull lowers each entry, if one force scale moves it by one scale."""

    @lazy
    def dual_weights(self) -> Array:
        """As the function of that name, at this point."""
        return dual_weights(self.form, self.scales, self.per_force)

    @lazy
    def row_trial(self) -> Array:
        """Each row's multiplier less its room, both on their scales. Above zero, it binds."""
        return self.duals * self.dual_weights - self.room / self.scales.rows

    @lazy
    def binds(self) -> Array:
        """Which of the linear rows bind."""
        return (self.row_trial > -settings.TIE) | self.form.cones.is_equality

    @lazy
    def row_residual(self) -> Array:
        """Zero just where room and multiplier are in their cones, and complementary."""
        cones, weighted = self.form.cones, self.duals * self.dual_weights
        linear = np.where(self.binds, self.room / self.scales.rows, weighted)
        if cones.are_linear:
            return linear
        return np.where(cones.is_curved, weighted - cones.project_dual(self.row_trial), linear)

    @lazy
    def error(self) -> Largest:
        """The largest error of any entry or own row, on its own scale."""
        form, x = self.form, self.x
        allowed = np.minimum(np.maximum(self.push, x - form.upper), x - form.lower)
        entries = np.abs(allowed) * self.gauge.per_entry
        return entrywise.own_error(form, entries, np.abs(self.row_residual))

    @lazy
    def trust_region(self) -> tuple[Array, Array] | None:
        """How far one step may take each entry, if there are smooth atoms."""
        tangent = self.form.tangent
        return None if tangent is None else tangent.trusted(self.scales.entries)

    def trusted(self, x: Array) -> Array:
        """The nearest point to which one step may go."""
        return x if self.trust_region is None else np.clip(x, *self.trust_region)

    def shared_sums(self) -> entrywise.SharedSums:
        """What these agents add to the aggregate and to the shared rows."""
        form, gauge = self.form, self.gauge
        is_as_gauged = form.A is gauge.form.A
        spreads = gauge.spreads if is_as_gauged else entrywise.spreads(form, self.scales)
        return entrywise.shared_sums(
            form, spreads, self.x, self.per_force, self.duals, self.scales.rows
        )
