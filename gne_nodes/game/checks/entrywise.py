"""How far a point is from an equilibrium, with each entry and each row on its own scale."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gne_nodes.game.blocks import Array, inverse
from gne_nodes.game.form import ConicForm
from gne_nodes.game.market import Market, violations
from gne_nodes.game.scales import ROUNDING, Scales, typical_term
from gne_nodes.game.sums import Largest, largest


class SharedSums(NamedTuple):
    """Sums over agents. The first four hold the aggregate's entries, and then the shared rows."""

    value: Array
    """The mean contribution, and use less capacity."""
    rounding: Array
    sizes: Array
    squares: Array
    """Of what a move of one scale in each entry adds."""
    sensitivity: Array
    """For each row, the error that a price of one would cause."""

    @property
    def width(self) -> int:
        """The length of the aggregate."""
        return len(self.value) - len(self.sensitivity)

    @property
    def row_scales(self) -> Array:
        """A row that nobody uses has the size of its capacity."""
        typical = typical_term(self.sizes, self.squares)[self.width :]
        unused = np.abs(self.value[self.width :])
        return np.where(typical > 0, typical, np.where(unused > 0, unused, 1.0))


def shared_sums(form: ConicForm, scales: Scales, x: Array, force_scales: Array) -> SharedSums:
    """What the agents held add to the aggregate and to the shared rows, at `x`."""
    sizes, shares = abs(form.effects), np.concatenate([np.zeros(len(form.D)), form.share])
    terms = sizes.scaled(columns=scales.entries)
    return SharedSums(
        value=form.effects @ x - shares,
        rounding=ROUNDING * (sizes @ np.abs(x) + np.abs(shares)),
        sizes=terms.row_sums(),
        squares=terms.row_norms() ** 2,
        sensitivity=abs(form.A) @ (1 / force_scales),
    )


def beyond_rounding(values: Array, rounding: Array) -> Array:
    """With zero for what rounding alone could explain."""
    return values * ~(np.abs(values) <= rounding)


def shared_error(sums: SharedSums, market: Market, aggregate: Array, multiplier: Array) -> Largest:
    """Of the estimate of the aggregate, of the shared rows, and of prices on rows with room."""
    width, signs = sums.width, market.signs
    estimates = np.concatenate([aggregate, np.zeros_like(multiplier)])
    excess = beyond_rounding(sums.value - estimates, sums.rounding)
    drift = np.abs(excess[:width]) * inverse(sums.sizes[:width])
    rows = excess[width:] / sums.row_scales
    idle = np.minimum(np.abs(rows), np.abs(multiplier) * sums.sensitivity)
    wrong_sign = np.maximum(-signs * multiplier, 0) * sums.sensitivity
    errors = np.concatenate([drift, np.maximum.reduce([violations(rows, signs), idle, wrong_sign])])
    if not largest(errors):
        return Largest()
    worst = int(errors.argmax())
    where = f"aggregate[{worst}]" if worst < width else market.label(worst - width)
    return Largest(largest(errors), where)


def own_room(form: ConicForm, x: Array) -> Array:
    """`h - G x`, which must lie in the cones."""
    rounding = ROUNDING * (abs(form.G) @ np.abs(x) + np.abs(form.h))
    return beyond_rounding(form.h - form.G @ x, rounding)


def own_error(form: ConicForm, entry_errors: Array, row_errors: Array) -> Largest:
    """The largest of these errors, by name."""
    of_entries, of_rows = largest(entry_errors), largest(row_errors)
    if of_rows > of_entries:
        return Largest(of_rows, form.row_name(int(row_errors.argmax())))
    return Largest(of_entries, form.entry_name(int(entry_errors.argmax())) if of_entries else "")
