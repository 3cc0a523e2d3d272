"""Rotated cones, `a b >= |u|^2`, whose rows are `(a + b, a - b, 2 u)`.

CVXPY writes `t >= x^2` with `a = t` and `b = 1`, which suits an x near 1. For an x in watts the
rows lose all digits of one side, and a point far outside the cone looks as if it were on it. A
factor on a and its inverse on b keep the cone. It is *balanced* if a and b have the size of u.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from gne_nodes.game.blocks import Array, inverse
from gne_nodes.game.sets.action_set import ConeRows
from gne_nodes.game.sparse import Sparse, places_within, stacked_rows

_OUTGROWN = 3e4  # times a constant side. Beyond it, rounding alone misplaces u by 1e-6 of itself


class RotatedCones:
    """The cones whose sides, the first row plus and minus the second, share no entry."""

    def __init__(self, cones: ConeRows) -> None:
        self._rows, self._limits = rows, _ = Sparse.of(cones.rows), cones.limits
        sizes, width = np.array(cones.sizes), rows.shape[1]
        self._cone, self._place = np.repeat(np.arange(len(sizes)), sizes), places_within(sizes)
        first_two = rows.where(self._place[rows.rows] < 2)
        a, b = (
            Sparse.summed(
                (len(sizes), width),
                self._cone[first_two.rows],
                first_two.columns,
                first_two.values * np.where(self._place[first_two.rows], sign, 1),
            )
            for sign in (1, -1)
        )
        in_both = np.intersect1d(a.rows * width + a.columns, b.rows * width + b.columns) // width
        a_varies, b_varies = (np.bincount(side.rows, minlength=len(sizes)) > 0 for side in (a, b))
        self._is_rotated = is_rotated = (sizes > 2) & (a_varies | b_varies)
        is_rotated[in_both] = False
        self._a_varies, self._b_varies = a_varies[is_rotated], b_varies[is_rotated]
        self.heads = (np.cumsum(sizes) - sizes)[is_rotated]
        self._a, self._b = a, b

    @cached_property
    def _terms(self) -> tuple[Sparse, Sparse, Sparse]:
        """The sizes of the entries' factors in a, in b and in u, with a row for each cone."""
        tails = abs(self._rows.where(self._place[self._rows.rows] > 1))
        u = Sparse.summed(self._a.shape, self._cone[tails.rows], tails.columns, tails.values)
        rotated = np.flatnonzero(self._is_rotated)
        return (
            abs(self._a).take_rows(rotated),
            abs(self._b).take_rows(rotated),
            u.take_rows(rotated),
        )

    def are_plain_squares(self, shown: int) -> bool:
        """Whether each has a constant side, and on the other only inner variables that are in no u.
        The entries before `shown` are the action."""
        a, b, u = self._terms
        in_sides = np.concatenate([a.columns, b.columns])
        is_nested = (in_sides < shown).any() or np.isin(u.columns, in_sides).any()
        return not (is_nested or (self._a_varies & self._b_varies).any())

    def terms_at(self, x: Array) -> Sparse:
        """The rows of all a, then of all b and of all u. The last column has their sizes at x."""
        room = self._limits - self._rows @ x
        sizes = np.concatenate([*self._sides(room), self._length_of_u(room)])
        return stacked_rows(self._terms).with_last_column(sizes)

    def _length_of_u(self, values: Array) -> Array:
        return np.sqrt(np.bincount(self._cone, values**2 * (self._place > 1)))[self._is_rotated]

    def _sides(self, room: Array) -> tuple[Array, Array]:
        first, second = room[self.heads], room[self.heads + 1]
        return np.abs(first + second), np.abs(first - second)

    def lengths(self, scales: Array, x: Array) -> Array:
        """Of each u at x, over its scale."""
        sizes = self._length_of_u(abs(self._rows) @ scales)
        return self._length_of_u(self._limits - self._rows @ x) * inverse(sizes)

    def balancing_factors(self, scales: Array, x: Array | None = None) -> Array:
        """On a, as powers of two. The size of u is its scale, plus its length at x if that is
        known. A constant side gets that size. If both vary, the larger at x comes down to it."""
        size = self._length_of_u(abs(self._rows) @ scales)
        found = np.ones(len(size))
        with np.errstate(all="ignore"):
            if x is not None:
                room = self._limits - self._rows @ x
                (a, b), size = self._sides(room), size + self._length_of_u(room)
                even = np.maximum(size, np.sqrt(a * b))
                found = np.where(a > b, np.minimum(even / a, 1), np.maximum(b / even, 1))
            a, b = self._sides(self._limits)
            found = np.where(self._a_varies, found, size / a / 2)
            found = np.where(self._b_varies, found, 2 * b / size)
        return powers_of_two(found)

    def are_outgrown_by(self, x: Array, limits: Array) -> bool:
        """Whether, with these new limits, some u is far too long for its cone's constant side."""
        a, b = self._sides(limits)
        constants = np.where(self._a_varies, np.where(self._b_varies, np.inf, b), a)
        lengths = self._length_of_u(limits - self._rows @ x)
        return bool(((constants > 0) & (lengths > _OUTGROWN * constants)).any())


def powers_of_two(factors: Array) -> Array:
    """The nearest, which scale without rounding. One stands in for what is no positive number."""
    factors = np.where(np.isfinite(factors) & (factors > 0), factors, 1.0)
    return np.ldexp(1.0, np.round(np.log2(factors)).astype(int))
