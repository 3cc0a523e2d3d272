"""How far a point is from an equilibrium, with each entry and each row on its own scale."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gne_nodes.game.blocks import NOTHING, Array, inverse
from gne_nodes.game.form import Form, beyond_rounding
from gne_nodes.game.market import Market, violations
from gne_nodes.game.scales import Scales, typical_term
from gne_nodes.game.sums import Largest, largest
from gne_nodes.game.tolerances import SUM_ROUNDING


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
    port_errors: Array
    """The same for a change of one in each entry of a port."""

    @property
    def width(self) -> int:
        """The length of the aggregate."""
        return len(self.value) - len(self.sensitivity)

    @property
    def row_scales(self) -> Array:
        """A row that nobody uses has the size of its capacity."""
        width = self.width
        typical = typical_term(self.sizes[width:], self.squares[width:])
        if np.count_nonzero(typical > 0) == len(typical):
            return typical
        unused = np.abs(self.value[width:])
        return np.where(typical > 0, typical, np.where(unused > 0, unused, 1.0))


def spreads(form: Form, scales: Scales) -> tuple[Array, Array]:
    """The `sizes` and `squares` of the shared sums."""
    terms = abs(form.structure.effects).scaled(columns=scales.entries)
    return terms.row_sums(), terms.row_norms() ** 2


def shared_sums(
    form: Form,
    spreads: tuple[Array, Array],
    x: Array,
    per_force: Array,
    duals: Array = NOTHING,
    row_scales: Array = NOTHING,
) -> SharedSums:
    """What the agents held add at this point. `per_force` is one over each entry's force scale.
    Only a form with ties needs its own rows' multipliers and scales."""
    structure, shares = form.structure, np.concatenate([np.zeros(form.width), form.share])
    terms, port_errors = abs(structure.effects) @ np.abs(x) + np.abs(shares), NOTHING
    if (ties := structure.ties) is not None and ties.ports:
        terms += abs(ties.forces) @ np.abs(duals)
        errors = abs(structure.pushes.T) @ per_force + abs(ties.reads.T) @ (1 / row_scales)
        port_errors = errors[form.width - ties.ports : form.width]
    value = structure.effect_of(x, duals) - shares
    return SharedSums(value, SUM_ROUNDING * terms, *spreads, abs(form.A) @ per_force, port_errors)


def shared_error(sums: SharedSums, market: Market, y: Array) -> Largest:
    """Of the estimate of the aggregate, of the shared rows, and of prices on rows with room."""
    width, signs = sums.width, market.signs
    multiplier, estimates = y[width:], np.concatenate([y[:width], np.zeros(len(signs))])
    excess = beyond_rounding(sums.value - estimates, sums.rounding)
    drift = np.abs(excess[:width]) * inverse(sums.sizes[:width])
    rows = excess[width:] / sums.row_scales
    idle = np.minimum(np.abs(rows), np.abs(multiplier) * sums.sensitivity)
    wrong_sign = np.maximum(-signs * multiplier, 0) * sums.sensitivity
    errors = np.concatenate(
        [drift, np.maximum(np.maximum(violations(rows, signs), idle), wrong_sign)]
    )
    if not (error := largest(errors)):
        return Largest()
    worst = int(errors.argmax())
    where = f"aggregate[{worst}]" if worst < width else market.label(worst - width)
    return Largest(error, where)


def own_error(form: Form, entry_errors: Array, row_errors: Array) -> Largest:
    """The largest of these errors, by name."""
    of_entries, of_rows = largest(entry_errors), largest(row_errors)
    if of_rows > of_entries:
        return Largest(of_rows, form.structure.row_name(int(row_errors.argmax())))
    return Largest(
        of_entries, form.structure.entry_name(int(entry_errors.argmax())) if of_entries else ""
    )
