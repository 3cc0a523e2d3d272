"""The scale of each entry and each row, by which accuracy is judged in any units.

`cost_unit` is what a typical entry's move is worth. An entry's scale is the move that is worth that
much, by its curvature or by its gradient, and at most the width between its bounds. An entry with
no cost takes its scale from the rows that tie it to others. None of this depends on units or on
origins, unless the data hold no length at all. Then the size of the action stands in.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gne_nodes.game import tolerances
from gne_nodes.game.blocks import Array, inverse
from gne_nodes.game.cone_widths import lengths_in_cones, widths_in_cones
from gne_nodes.game.form import Form
from gne_nodes.game.sparse import Sparse, stacked_rows, sums_by


class Scales(NamedTuple):
    """`entries` is zero for a pinned entry. `rows` are those of the agents' own sets."""

    entries: Array
    rows: Array
    cost_unit: float


def find_scales(form: Form, x: Array, aggregate: Array, cost_unit: float) -> Scales:
    """The scales of the game's entries and rows at this point."""
    width, tangent = form.upper - form.lower, form.tangent
    quadratic = form.structure if tangent is None else tangent.before.structure
    with np.errstate(divide="ignore"):
        move = np.minimum(
            np.sqrt(cost_unit / (quadratic.curvature + quadratic.tie_curvature)),
            10 * cost_unit / _force(form, x, aggregate),
        )
    longest = width
    if tangent is not None:
        # An atom in a row sets no scale, since its multiplier may be zero. It only limits one.
        longest = tangent.shortened(np.minimum(width, tangent.moves_worth(cost_unit)))
        move = np.where(tangent.is_costed, np.minimum(move, longest), move)
    is_known = np.isfinite(move) | ~form.is_free
    # A power of two gives no private gradient away.
    move = np.where(is_known, np.ldexp(0.5, np.frexp(move)[1]), np.inf)
    entries = np.minimum(move, longest)
    if not is_known.all():
        entries = _spread(form, np.where(is_known, entries, np.inf), longest)
    if np.isinf(entries).any():
        entries = np.where(np.isinf(entries), np.minimum(_guessed(form, x), longest), entries)
    # Errors in a row reach each of its entries, however stiff.
    tied = stacked_rows([form.G, form.A])
    terms = abs(tied).scaled(columns=entries)
    by_others = moves_for(tied, typical_term(terms.row_sums(), terms.row_norms() ** 2))
    by_rounding = tolerances.LEAST_SCALE * moves_for(tied, abs(tied) @ np.abs(x))
    floors = (
        np.minimum(tolerances.ROW_SPILL * by_others, tolerances.MOST_ROW_SPILL * entries),
        np.minimum(by_rounding, entries / tolerances.LEAST_SCALE),
    )
    entries = np.minimum(
        np.maximum.reduce([entries, *floors, tolerances.LEAST_SCALE * np.abs(x)]), width
    )
    entries = entries if tangent is None else tangent.shortened(entries)
    rows = _row_scales(form, form.G, entries)
    return Scales(
        entries, np.where(rows > 0, rows, form.cones.total(np.abs(form.h)) + 1.0), cost_unit
    )


def _curvature(form: Form, moves: Array | None = None) -> Array:
    return form.curvature_over(moves) + form.structure.tie_curvature


def _force(form: Form, x: Array, aggregate: Array) -> Array:
    force = np.abs(form.gradient(x, aggregate))
    return force * (force > tolerances.NOISE * form.gradient_terms(x, aggregate))


def typical_term(sizes: Array, squares: Array) -> Array:
    """From the sums of a row's terms and of their squares: a mean that leans to the largest."""
    return squares * inverse(sizes)


def _row_scales(form: Form, rows: Sparse, entries: Array) -> Array:
    terms = abs(rows).scaled(columns=entries)
    return typical_term(*map(form.cones.total, (terms.row_sums(), terms.row_norms() ** 2)))


def shared_row_scales(form: Form, scales: Scales) -> Array:
    """What a typical entry's move of one scale adds to each shared row."""
    terms = abs(form.A).scaled(columns=scales.entries)
    return typical_term(terms.row_sums(), terms.row_norms() ** 2)


def cost_unit_at_start(form: Form, aggregate: Array) -> float:
    """From the data alone. It is too large where the start lies far from the answer."""
    x, width = form.start, form.upper - form.lower
    force, curvature = _force(form, x, aggregate), _curvature(form)
    room, pulled = _room_in_rows(form), force * inverse(curvature)
    modest = filled_in(form, np.where(width < tolerances.FAR_BOUND**2, width, 0.0))
    # Limits that were computed can be rounding errors in place of zero.
    room *= room > tolerances.NOISE * modest
    has_cost = force > 0 if force[form.is_free].any() else curvature > 0
    if not (room + pulled)[has_cost].all():
        room = filled_in(form, np.minimum(room, width))
    moves = np.where(
        pulled * room > 0, np.minimum(pulled, tolerances.LONGEST_PULL * room), pulled + room
    )
    if form.tangent is not None:
        moves = np.where(form.tangent.is_positive, np.minimum(moves, x), moves)
    lengths = (
        moves * (moves > tolerances.NOISE * modest),
        modest,
        np.abs(x) * (np.abs(x) > tolerances.NOISE),
        np.ones_like(x),
    )
    return next((worth for each in lengths if (worth := _worth(form, force, each))), 1.0)


def lengths_from_limits(form: Form) -> Array:
    """How large each entry may be, by its rows and bounds alone. Zero where they do not say."""
    width, room = form.upper - form.lower, _room_in_rows(form)
    lengths = np.where(
        (width < tolerances.FAR_BOUND**2) & ~((room > 0) & (room < width)), width, room
    )
    return filled_in(form, lengths)


def filled_in(form: Form, lengths: Array) -> Array:
    """With lengths from the same rows, where there are any, in place of zeros."""
    if not lengths.any() or lengths[form.is_free].all():
        return lengths
    filled = _spread(form, np.where((lengths > 0) | ~form.is_free, lengths, np.inf))
    return np.where(np.isfinite(filled), filled, 0.0)


def cost_unit_at_answer(form: Form, x: Array, aggregate: Array, last: Scales) -> float:
    """At an answer that was found with the scales `last`, and never more than their cost_unit.

    It is zero if the answer shows no length that stands out from its own error.
    """
    force = _force(form, x, aggregate)
    force *= force * last.entries > tolerances.SOLVED * last.cost_unit
    to_bound = np.minimum(np.abs(x - form.lower), np.abs(form.upper - x))
    to_bound[
        (to_bound > tolerances.FAR_BOUND * np.abs(x))
        | (to_bound < tolerances.SOLVED * last.entries)
    ] = 0
    pulled = force * inverse(_curvature(form))
    if not form.cones.are_linear:
        # A cone may hold an entry, through any rows, long before its own slight curvature would.
        seen = lengths_in_cones(form, x, tolerances.SOLVED * last.rows)
        seen = np.minimum(seen, np.where(to_bound > 0, to_bound, np.inf))
        pulled = np.minimum(pulled, 10 * _spread(form, np.where(form.is_free, seen, 0.0)))
    found = _worth(form, force, np.maximum(to_bound, pulled))
    if not found:
        # A model's inner variables may have any of many values, which show no length.
        shows = ~form.structure.is_hidden | (form.tangent is not None and form.tangent.is_costed)
        sizes = np.abs(x) * (np.abs(x) > tolerances.SOLVED * last.entries) * shows
        # A model's curvature may all be in inner variables, which are zero at such an answer.
        found = _worth(
            form,
            force,
            filled_in(form, np.minimum(tolerances.PART_OF_SIZE * sizes, _widths(form))),
        )
    return min(max(found, tolerances.SOLVED**2 * last.cost_unit), last.cost_unit) if found else 0.0


def _widths(form: Form) -> Array:
    widths = np.minimum(form.upper - form.lower, widths_in_cones(form))
    return widths if form.tangent is None else form.tangent.shortened(widths)


def _worth(form: Form, force: Array, moves: Array) -> float:
    """The median, over the entries for which such a move is worth anything; or else zero."""
    moves = np.minimum(moves, _widths(form))
    worth = (force + _curvature(form, moves) * moves) * moves
    # What is far less than the most may be a rounding error in place of zero.
    worth = worth[worth > tolerances.SLIGHTEST_WORTH * worth.max(initial=0)]
    return float(np.exp(np.median(np.log(worth)))) if len(worth) else 0.0


def moves_for(rows: Sparse, amounts: Array) -> Array:
    """The move of each entry that changes its rows by these amounts: a geometric mean, or zero."""
    rows = rows.where((amounts[rows.rows] > 0) & (rows.values != 0))
    logarithms = np.log(amounts[rows.rows] / np.abs(rows.values))
    counts = sums_by(rows.columns, np.ones_like(logarithms), rows.shape[1])
    return np.exp(sums_by(rows.columns, logarithms, len(counts)) * inverse(counts)) * (counts > 0)


def _room_in_rows(form: Form) -> Array:
    """The move of each entry that would fill a row of its, or zero."""
    x = form.clipped(np.zeros_like(form.q))
    rows, limits = stacked_rows([form.G, form.A]), np.concatenate([form.h, form.share])
    room = np.abs(limits - rows @ x)
    return moves_for(rows, room * (room > tolerances.NOISE * (abs(rows) @ np.abs(x))))


def _spread(form: Form, entries: Array, longest: Array | None = None) -> Array:
    """Fills in infinite scales from those of other entries in the same rows, where it can."""
    width = form.upper - form.lower if longest is None else longest
    rows = stacked_rows([form.G, form.A, form.D])
    shared = abs(stacked_rows([form.A, form.D]))
    for _ in range(tolerances.MOST_PASSES):
        known = np.where(np.isfinite(entries), entries, 0.0)
        terms = shared.scaled(columns=known)
        amounts = typical_term(terms.row_sums(), terms.row_norms() ** 2)
        of_own_rows = _row_scales(form, form.G, known)
        found = moves_for(rows, np.concatenate([of_own_rows, amounts]))
        if form.tangent is not None:
            # Another agent's level tangent can make a shared row look a billion times finer.
            found = np.maximum(found, form.tangent.is_operand * moves_for(form.G, of_own_rows))
        is_new = np.isinf(entries) & (found > 0)
        entries = np.where(is_new, np.minimum(found, width), entries)
        if np.isfinite(entries).all() or not is_new.any():
            break
    return entries


def _guessed(form: Form, x: Array) -> Array:
    """For an entry that has no cost, and no row in common with one that has."""
    guess, width = _room_in_rows(form), form.upper - form.lower
    guess = np.where(guess > 0, guess, np.maximum(np.abs(x), 1.0))
    return np.where(width < tolerances.FAR_BOUND * guess, width, guess)


class ForceScales:
    """The error in each entry's gradient that counts as much as a move of one scale."""

    def __init__(self, form: Form, scales: Scales) -> None:
        structure, entries, tangent = form.structure, scales.entries, form.tangent
        self._is_flat = structure.curvature == 0
        if tangent is not None:
            self._is_flat = (tangent.before.structure.curvature == 0) & ~tangent.is_costed
        # A flat entry's gradient may be zero at the answer, and then only the aggregate moves it.
        own = (form.curvature_over(entries) + self._is_flat * structure.tie_curvature) * entries
        self._own = np.where(form.is_free, own, np.inf)
        # Of the forces, a curved entry may be wrong by only so much as leaves its place right.
        self._weights = np.where(self._is_flat, 1.0, tolerances.CURVED_FORCE)
        self._floor = self._is_flat * scales.cost_unit * inverse(entries)
        self._are_curved = not (self._is_flat & form.is_free).any()

    def least(self, form: Form) -> Array:
        """What `at` gives at least, wherever the agents stand, so errors on it are no smaller."""
        return self._own if self._are_curved else self.at(form, self._is_flat * np.abs(form.q))

    def at(self, form: Form, forces: Array) -> Array:
        """`forces` are the sizes of the gradient and of the multipliers' terms, which cancel at an
        answer. An entry with no cost has the unit of cost instead."""
        q = form.q if form.tangent is None else form.tangent.before.q
        return self._own + self._weights * forces + self._floor * (q * forces == 0)
