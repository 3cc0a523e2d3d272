"""A model's logarithms, entropies, exponentials and powers, as a term that has a tangent.

An atom is `t = φ(u)`, or its perspective `t = b φ(u / b)`, where `t`, `u` and `b` are entries of
`x`. The cost and the rows are linear in `t`, so its column holds the atom's weights. A tangent
moves those weights to the columns of `u` and `b`, and leaves `t` pinned and unused.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from gne_nodes.game import tolerances
from gne_nodes.game.blocks import Array
from gne_nodes.game.form import Form, Iterate
from gne_nodes.game.lazy import lazy
from gne_nodes.game.scales import filled_in, lengths_from_limits
from gne_nodes.game.sparse import Indices, Mask, Pattern, Sparse, sums_by
from gne_nodes.game.structure import Structure
from gne_nodes.game.terms.functions import FUNCTIONS, Exp, Function, Power

NO_DIVISOR = -1


class Atoms(NamedTuple):
    """Atoms with one function, by the places of their `t`, `u` and `b` in an action."""

    function: str
    exponent: float
    values: Indices
    arguments: Indices
    divisors: Indices

    def shifted(self, first: int) -> Atoms:
        """The same atoms, for an action that begins at this entry."""
        divisors = np.where(self.divisors == NO_DIVISOR, NO_DIVISOR, self.divisors + first)
        return self._replace(
            values=self.values + first, arguments=self.arguments + first, divisors=divisors
        )


class SmoothTerm:
    """All atoms of the agents held. It holds no weights, so it serves any form of theirs."""

    def __init__(self, atoms: Sequence[Atoms]) -> None:
        atoms = sorted(atoms, key=lambda each: each[:2])
        self.values, self.arguments, self.divisors = (
            np.concatenate([each[field] for each in atoms]) for field in (2, 3, 4)
        )
        self.has_divisor = self.divisors != NO_DIVISOR
        counts: dict[tuple[str, float], int] = {}
        for each in atoms:
            counts[each[:2]] = counts.get(each[:2], 0) + len(each.values)
        self._functions = [FUNCTIONS[name](exponent) for name, exponent in counts]
        self._counts = list(counts.values())
        ends = np.cumsum(self._counts).tolist()
        self._spans = [slice(end - n, end) for end, n in zip(ends, self._counts, strict=True)]
        self._layout: Layout | None = None
        self.needs_positive = self._repeated(lambda function: function.needs_positive)
        self.is_exp = self._repeated(lambda function: isinstance(function, Exp))
        self.powers = self._repeated(lambda f: f.exponent if isinstance(f, Power) else 0.0)
        """The exponent of each power above 1, and otherwise zero."""

    def _repeated(self, of_function: Callable[[Function], float]) -> Any:
        return np.repeat([of_function(function) for function in self._functions], self._counts)

    def each(self, method: str, *arrays: Array) -> Array:
        """That method of each atom's function. The last axis is the atoms. It may overflow, so
        callers silence numpy's warnings."""
        if len(self._functions) == 1:
            return getattr(self._functions[0], method)(*arrays)
        results = [
            getattr(function, method)(*[array[span] for array in arrays])
            for function, span in zip(self._functions, self._spans, strict=True)
        ]
        return np.concatenate(results, -1)

    def layout(self, structure: Structure) -> Layout:
        """Where the tangents' values go. It is cached for the last structure."""
        if self._layout is None or self._layout.structure is not structure:
            self._layout = Layout(self, structure)
        return self._layout

    def operands(self, x: Array) -> tuple[Array, Array]:
        """`u` and `b`, inside their domains."""
        u, least = x[self.arguments], tolerances.LEAST_ARGUMENT
        b = np.where(self.has_divisor, np.maximum(x[self.divisors], least), 1.0)
        return np.where(self.needs_positive, np.maximum(u, least), u), b

    def evaluated(self, u: Array, b: Array) -> Array:
        """Each atom's `t`."""
        with np.errstate(all="ignore"):
            return np.minimum(b * self.each("value", u / b), tolerances.LARGEST_VALUE)

    def completed(self, x: Array) -> Array:
        """With each `t` at its value, so that the linear cost and usage are the true ones."""
        completed = x.copy()
        completed[self.values] = self.evaluated(*self.operands(x))
        return completed

    def slopes(self, ratio: Array) -> tuple[Array, Array]:
        """Of each atom's `t`, where `u / b` has this value: by `u`, and by `b`."""
        slope = self.each("slope", ratio)
        return slope, self.each("value", ratio) - ratio * slope

    def on_operands(self, pull: Array, x: Array) -> Array:
        """By the chain rule: the pull on each `t` passes to its `u` and `b`."""
        with np.errstate(all="ignore"):
            by_u, by_b = self.slopes(np.divide(*self.operands(x)))
            weights, has = pull[self.values], self.has_divisor
            pull = pull + sums_by(self.arguments, weights * by_u, len(x))
            pull += sums_by(self.divisors[has], (weights * by_b)[has], len(x))
        pull[self.values] = 0
        return pull

    def positive_entries(self, form: Form) -> Mask:
        """Those that must stay above zero. An atom whose weights are all zero asks for nothing."""
        counts = (form.q[self.values] != 0) | self.layout(form.structure).is_in_any_row
        is_positive = np.zeros(len(form.q), bool)
        is_positive[self.arguments[counts & self.needs_positive]] = True
        is_positive[self.divisors[counts & self.has_divisor]] = True
        return is_positive & form.is_free

    def start_inside(self, form: Form) -> Array:
        """The start, with a length that the limits suggest for each argument that is zero there.
        A tangent at zero is flat or vertical, and shows no scale."""
        entries = np.append(self.arguments[~self.is_exp], self.divisors[self.has_divisor])
        lengths, is_power = lengths_from_limits(form), self.powers > 0
        of_powers = lengths[self.values[is_power]] ** (1 / self.powers[is_power])
        arguments = self.arguments[is_power]
        lengths[arguments] = np.where(of_powers > 0, of_powers, lengths[arguments])
        # The argument of an exponential has no unit, and limits far above 1 say little of it.
        ones = np.zeros_like(lengths)
        ones[self.arguments[self.is_exp]] = 1
        tied = filled_in(form, ones)
        lengths = np.where((tied > 0) & ~((lengths > 0) & (lengths < tied)), tied, lengths)
        wanted = np.minimum(np.where(lengths > 0, lengths, 1.0), form.upper) / 2
        start = form.start.copy()
        start[entries] = np.where(start == 0, wanted, start)[entries]
        return form.clipped(start)

    def added_to(self, form: Form, at: Iterate) -> Form:
        """The form with the atoms' tangents, and with their curvature at these multipliers."""
        with np.errstate(all="ignore"):
            return SmoothTangent(self, form, at).form


class _RowsWithPlanes:
    """Rows in which each atom's column gives way to its operands' columns."""

    def __init__(self, rows: Sparse, planes: Sparse, is_value: Mask) -> None:
        self._rows, kept = rows, rows.where(~is_value[rows.columns])
        weights, self._slopes = rows.pairs_with(planes)
        self._kept, self._weights = kept.values, rows.values[weights]
        self._pattern = Pattern(
            rows.shape,
            np.append(kept.rows, rows.rows[weights]),
            np.append(kept.columns, planes.columns[self._slopes]),
        )

    def at(self, slopes: Array) -> Sparse:
        if not len(self._weights):
            return self._rows
        values = np.concatenate([self._kept, self._weights * slopes[self._slopes]])
        return self._pattern.filled(values)


class Layout:
    """Where the tangents of a term stand in one structure, at whichever point they are taken."""

    def __init__(self, term: SmoothTerm, structure: Structure) -> None:
        self.structure, size, has = structure, len(structure.K), term.has_divisor
        self.is_value = np.isin(np.arange(size), term.values)
        atoms = np.append(term.values, term.values[has])
        operands = np.append(term.arguments, term.divisors[has])
        self.planes = Sparse((size, size), atoms, operands, np.ones(len(atoms)))
        self.G, self.A = (
            _RowsWithPlanes(rows, self.planes, self.is_value) for rows in (structure.G, structure.A)
        )
        u, b, K = term.arguments[has], term.divisors[has], structure.K
        self.K = Pattern(
            K.shape,
            np.concatenate([operands, u, b, K.rows]),
            np.hstack([operands, b, u, K.columns]),
        )
        self.is_in_own_row = np.isin(term.values, structure.G.columns)
        self.is_in_any_row = self.is_in_own_row | np.isin(term.values, structure.A.columns)


class SmoothTangent:
    """The atoms at one point. `weights` are what the cost and the multipliers put on each."""

    def __init__(self, term: SmoothTerm, before: Form, at: Iterate) -> None:
        self._term, self.before, self._x = term, before, before.clipped(at.x)
        self._layout = layout = term.layout(before.structure)
        self._u, self._b = u, b = term.operands(self._x)
        self._ratio, has = u / b, term.has_divisor
        pull = before.pull(at._replace(x=self._x))
        self._weights = np.maximum(pull[term.values], 0) * before.is_free[term.arguments]
        self._slope, by_b = term.slopes(self._ratio)
        self._curvature = np.minimum(term.each("curvature", self._ratio), tolerances.LARGEST_VALUE)

        slopes = np.concatenate([self._slope, by_b[has]])
        planes = layout.planes.with_values(slopes * before.is_free[layout.planes.columns])
        constants = -sums_by(planes.rows, planes.values * np.concatenate([u, b[has]]), len(pull))
        constants[term.values] += term.evaluated(u, b)
        second = self._second_derivatives((pull + planes.T @ pull)[term.arguments])
        K = layout.K.filled(np.concatenate([second, before.K.values]))
        added = layout.K.filled(np.concatenate([second, 0 * before.K.values]))
        self.form = before.changed(
            K=K,
            q=before.q * ~layout.is_value + planes.T @ before.q - added @ self._x,
            G=layout.G.at(planes.values),
            A=layout.A.at(planes.values),
            h=before.h - before.G @ constants,
            share=before.share - before.A @ constants,
            lower=np.where(layout.is_value, 0.0, before.lower),
            upper=np.where(layout.is_value, 0.0, before.upper),
        )
        self.form.tangent = self

    def _secant(self, to: Array) -> Array:
        """The mean curvature from each ratio to that one."""
        way = to - self._ratio
        is_near = ~(np.abs(way) > tolerances.SHORTEST_SECANT * np.abs(self._ratio))
        mean = (self._term.each("slope", to) - self._slope) / np.where(is_near, 1.0, way)
        return np.where(is_near | ~np.isfinite(mean), self._curvature, mean)

    def _second_derivatives(self, pull: Array) -> Array:
        """In the order of `Layout.K`, with the secant to where each atom's slope would cancel the
        pull on its argument.

        That is the tangent's at an answer. Far from one, it makes a step land where the tangent's
        would only halve or double the argument.
        """
        term, ratio, has = self._term, self._ratio, self._term.has_divisor
        wanted = self._slope - pull / np.where(self._weights > 0, self._weights, np.inf)
        mean = np.where(has, self._curvature, self._secant(term.each("towards", ratio, wanted)))
        own = self._weights * mean / self._b
        diagonal = np.concatenate([own, (own * ratio**2)[has]])
        mixed = -(own * ratio)[has]
        is_free = self.before.is_free[self._layout.planes.columns]
        return np.concatenate([diagonal * is_free, mixed, mixed])

    def _on_entries(self, of_u: Array, of_b: Array) -> Array:
        has, size = self._term.has_divisor, len(self._x)
        return sums_by(self._layout.planes.columns, np.concatenate([of_u, of_b[has]]), size)

    def _least(self, of_u: Array, of_b: Array | None = None) -> Array:
        term, has, least = self._term, self._term.has_divisor, np.full(len(self._x), np.inf)
        np.fmin.at(least, term.arguments, of_u)
        if of_b is not None:
            np.fmin.at(least, term.divisors[has], of_b[has])
        return least

    @lazy
    def is_costed(self) -> Mask:
        """The entries that an atom of the cost curves."""
        weights = np.abs(self.before.q[self._term.values])
        return self._on_entries(weights, weights) > 0

    @lazy
    def is_operand(self) -> Mask:
        """The entries that any atom reads."""
        return self._on_entries(np.ones_like(self._u), np.ones_like(self._u)) > 0

    @lazy
    def is_positive(self) -> Mask:
        """The entries that must stay above zero."""
        return self._term.positive_entries(self.before)

    @lazy
    def may_flatten(self) -> Mask:
        """The arguments whose curvature can be far less here than it is one scale away."""
        is_flat = ((self._term.powers > 2) | self._term.is_exp) * (self._weights > 0) * 1.0
        return self._on_entries(is_flat, 0 * is_flat) > 0

    def is_like(self, x: Array) -> bool:
        """Whether the atoms would set much the same scales at that point."""
        has_moved = np.abs(x - self._x) > tolerances.LIKE_ARGUMENT * np.abs(self._x)
        return not (has_moved & self._sets_scales).any()

    @lazy
    def _sets_scales(self) -> Mask:
        """A square's curvature is the same everywhere, though its slope in a row is not."""
        term = self._term
        varies = 1.0 * ((term.powers != 2) | self._layout.is_in_own_row | term.has_divisor)
        return self._on_entries(varies, varies) > 0

    def curvature_over(self, moves: Array) -> Array:
        """What the atoms add to each entry's curvature, as a mean over a move of this length."""
        term, ratio, has = self._term, self._ratio, self._term.has_divisor
        outwards = np.where(term.powers * ratio < 0, -1.0, 1.0)
        with np.errstate(all="ignore"):
            of_u = self._secant(ratio + outwards * moves[term.arguments] * ~has) / self._b
            # A perspective's slopes depend on its ratio alone, however near the tip it is.
            turn_u = np.fmin(1, np.abs(self._u) / moves[term.arguments])
            turn_b = np.fmin(1, self._b / moves[term.divisors])
        of_u = self._weights * of_u
        return self._on_entries(of_u * np.where(has, turn_u, 1), of_u * ratio**2 * turn_b)

    def moves_worth(self, cost_unit: float) -> Array:
        """For each entry, the move that its atoms make worth this much. Infinite if none does."""
        term, size = self._term, np.abs(self._ratio)
        with np.errstate(all="ignore"):
            worth = cost_unit / self._weights
            near_tip = worth / (size * self._curvature)
            divided = np.fmax(np.sqrt(worth * self._b / self._curvature), near_tip)
            of_u = np.where(term.has_divisor, divided, term.each("move_worth", self._ratio, worth))
            return self._least(of_u, divided / size)

    def shortened(self, scales: Array) -> Array:
        """These scales, but no longer than the tangents describe the atoms."""
        term = self._term
        counts = ~term.needs_positive | self.is_positive[term.arguments]
        with np.errstate(all="ignore"):
            longest = term.each("longest_scale", self._ratio, scales[term.arguments])
        return np.minimum(scales, self._least(np.where(counts, longest, np.inf)))

    def trusted(self, scales: Array) -> tuple[Array, Array]:
        """The least and the most that one step may make of each entry."""
        term = self._term
        with np.errstate(all="ignore"):
            least, most = term.each("trusted", self._u, scales[term.arguments])
        least = -self._least(np.where(term.needs_positive | term.has_divisor, np.inf, -least))
        least = np.where(self.is_positive, self._x / tolerances.TRUSTED_FACTOR, least)
        return least, self._least(np.where(term.has_divisor, np.inf, most))
