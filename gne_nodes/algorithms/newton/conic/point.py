"""A point of the agents held, and how far it is from meeting their own conditions."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from gne_nodes.game.blocks import Array, inverse
from gne_nodes.game.checks import entrywise
from gne_nodes.game.form import ConicForm
from gne_nodes.game.scales import ROUNDING, Scales, force_scales
from gne_nodes.game.sums import Largest


class Point:
    """`duals` are the multipliers of the own rows. `pull` is what the bounds must hold back."""

    def __init__(
        self, form: ConicForm, scales: Scales, x: Array, duals: Array, shared: tuple[Array, Array]
    ) -> None:
        self.form, self.scales, self.x, self.duals = form, scales, x, duals
        self.aggregate, self.multiplier = aggregate, multiplier = shared
        self.gradient = form.gradient(x, aggregate)
        held = abs(form.A.T) @ np.abs(multiplier) + abs(form.G.T) @ np.abs(duals)
        self.rounding = ROUNDING * (form.gradient_terms(x, aggregate) + held)
        self.pull = self.gradient + form.A.T @ multiplier + form.G.T @ duals
        self.force_scales = force_scales(form, scales, np.abs(self.gradient) + held)
        self.room = entrywise.own_room(form, x)

    @cached_property
    def pushed(self) -> Array:
        """Where the pull takes each entry, if one force scale moves it by one scale."""
        pull = entrywise.beyond_rounding(self.pull, self.rounding)
        return self.x - self._move(pull)

    def _move(self, pull: Array) -> Array:
        return pull * self.scales.entries / self.force_scales

    @cached_property
    def dual_weights(self) -> Array:
        """For each own row, the error that a multiplier of one would cause."""
        weights = self.form.cones.pooled(abs(self.form.G) @ (1 / self.force_scales))
        return np.where(weights > 0, weights, self.scales.rows / self.scales.money)

    @cached_property
    def row_trial(self) -> Array:
        """Each row's multiplier less its room, both on their scales. Above zero, it binds."""
        return self.duals * self.dual_weights - self.room / self.scales.rows

    @cached_property
    def row_residual(self) -> Array:
        """Zero just where room and multiplier are in their cones, and complementary."""
        residual = self.duals * self.dual_weights - self.form.cones.project_dual(self.row_trial)
        binds = self.row_trial > 0
        binds[: self.form.cones.equalities], binds[self.form.cones.linear :] = True, False
        return np.where(binds, self.room / self.scales.rows, residual)

    def error(self) -> Largest:
        """The largest error of any entry or own row, on its own scale."""
        form, x = self.form, self.x
        wanted = self._move(entrywise.beyond_rounding(self.pull, self.rounding))
        allowed = np.minimum(np.maximum(wanted, x - form.upper), x - form.lower)
        entries = np.abs(allowed) * inverse(self.scales.entries)
        return entrywise.own_error(form, entries, np.abs(self.row_residual))

    def shared_sums(self) -> entrywise.SharedSums:
        """What these agents add to the aggregate and to the shared rows."""
        return entrywise.shared_sums(self.form, self.scales, self.x, self.force_scales)

    def regularisation(self, curved: float, flat: float, rows: float) -> tuple[Array, Array]:
        """What keeps a step finite where no curvature, or no entry, holds it: for the entries and
        for the rows, with these weights on their own scales. It changes steps, not the answer."""
        form, scales = self.form, self.scales
        usual = scales.money * inverse(scales.entries**2)
        entries = np.where(form.curvature > 0, curved * form.curvature, flat * usual)
        return entries, rows * scales.rows**2 / scales.money
