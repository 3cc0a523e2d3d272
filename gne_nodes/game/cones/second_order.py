"""Second-order cones.

A second-order cone holds the vectors (t, u) with |u| <= t. Here t is the *head* and u the *tail*.
The formulas are those of Vandenberghe, "The CVXOPT linear and quadratic cone program solvers".
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gne_nodes.game.blocks import Array, inverse
from gne_nodes.game.cones.interface import Cone
from gne_nodes.game.cones.low_rank import SparsePlusLowRank
from gne_nodes.game.lazy import lazy
from gne_nodes.game.sparse import Indices, Sparse, places_within, stacked_rows, sums_by

_LONGEST_WRITTEN_OUT = 24  # rows of a cone, beyond which a dense block slows the factorisation


class SecondOrderCones(Cone):
    """Several cones, whose vectors stand one after another in one array."""

    def __init__(self, lengths: Sequence[int]) -> None:
        sizes = np.array(lengths, np.intp)
        self.sizes, self.count = sizes, len(sizes)
        self.heads = np.cumsum(sizes) - sizes
        self.cone = np.repeat(np.arange(self.count), sizes)
        self.identity = (places_within(sizes) == 0).astype(float)
        self._is_long = sizes > _LONGEST_WRITTEN_OUT
        self._tail, self._sign = 1 - self.identity, 2 * self.identity - 1

    def total(self, values: Array) -> Array:
        return sums_by(self.cone, values, self.count)[self.cone]

    def head(self, vectors: Array) -> Array:
        """Each cone's head, repeated on each of its rows."""
        return vectors[self.heads][self.cone]

    def tail_length(self, vectors: Array) -> Array:
        """The length of each cone's tail, repeated on each of its rows."""
        return np.sqrt(self.total(self._tail * vectors**2))

    def _determinant(self, vectors: Array) -> Array:
        head, tail = self.head(vectors), self.tail_length(vectors)
        return (head - tail) * (head + tail)

    def inside(self, vectors: Array, least: Array) -> Array:
        tail = self.tail_length(vectors)
        depth = np.maximum(np.abs(self.head(vectors) - tail), self.head(least))
        return np.where(self.identity > 0, tail + depth, vectors)

    def product(self, left: Array, right: Array) -> Array:
        tails = self.head(left) * right + self.head(right) * left
        return self.identity * self.total(left * right) + self._tail * tails

    def quotient(self, product: Array, left: Array) -> Array:
        head = self.total(self._sign * left * product) / self._determinant(left)
        return self.identity * head + self._tail * (product - head * left) / self.head(left)

    def approach(self, inside: Array, move: Array) -> Array:
        size = np.sqrt(self._determinant(inside))
        point, move = inside / size, move / size
        head = self.total(self._sign * point * move)
        tail = move - (head + self.head(move)) / (self.head(point) + 1) * point
        return self.tail_length(tail) - head

    @lazy
    def _pairs(self) -> tuple[Indices, Indices]:
        """Every row and column of a block for each short cone."""
        counts = np.where(self._is_long, 0, self.sizes)[self.cone]
        rows = np.repeat(np.arange(len(self.cone)), counts)
        return rows, self.heads[self.cone[rows]] + places_within(counts)

    def _blocks(self, diagonal: Array, *outer_products: tuple[Array, Array]) -> SparsePlusLowRank:
        """For each cone, its part of the diagonal plus the outer products of its parts."""
        rows, columns = self._pairs
        values = diagonal[rows] * (rows == columns)
        for left, right in outer_products:
            values = values + left[rows] * right[columns]
        size = len(diagonal)
        written_out = Sparse((size, size), rows, columns, values)
        if not self._is_long.any():
            return SparsePlusLowRank(written_out, Sparse.zeros(size, 0), Sparse.zeros(0, size))
        is_in_long_cone = self._is_long[self.cone]
        rows = np.flatnonzero(is_in_long_cone)
        which, shape = np.cumsum(self._is_long)[self.cone[rows]] - 1, (self._is_long.sum(), size)
        lefts, rights = (
            stacked_rows([Sparse(shape, which, rows, vector[rows]) for vector in side])
            for side in zip(*outer_products, strict=True)
        )
        sparse = written_out + Sparse.from_diagonal(diagonal * is_in_long_cone)
        return SparsePlusLowRank(sparse, lefts.T, rights)

    def scaling(self, slack: Array, dual: Array) -> tuple[SparsePlusLowRank, SparsePlusLowRank]:
        slack_size, dual_size = np.sqrt(self._determinant(slack)), np.sqrt(self._determinant(dual))
        slack, dual = slack / slack_size, dual / dual_size
        middle = (slack + self._sign * dual) / np.sqrt(2 + 2 * self.total(slack * dual))
        root = (middle + self.identity) / np.sqrt(2 * self.head(middle) + 2)
        factor, mirrored = np.sqrt(slack_size / dual_size), self._sign * root
        return (
            self._blocks(-self._sign * factor, (2 * factor * root, root)),
            self._blocks(-self._sign / factor, (2 * mirrored / factor, mirrored)),
        )

    def _spectrum(self, vectors: Array) -> tuple[Array, Array, Array, Array]:
        """Two eigenvalues and two directions: a vector is (high * up + low * down) / 2."""
        head, length = self.head(vectors), self.tail_length(vectors)
        direction = self._tail * vectors * inverse(length)
        return head + length, head - length, self.identity + direction, self.identity - direction

    def project_dual(self, vectors: Array) -> Array:
        high, low, up, down = self._spectrum(vectors)
        return (np.maximum(high, 0) * up + np.maximum(low, 0) * down) / 2

    def projection_slope(self, vectors: Array, tie: float) -> SparsePlusLowRank:
        high, low, up, down = self._spectrum(vectors)
        across = np.where(low > -tie, 1.0, np.maximum(high, 0) * inverse(high - low))
        along_up, along_down = (np.where(value > -tie, 1.0, 0.0) - across for value in (high, low))
        return self._blocks(across, (along_up * up / 2, up), (along_down * down / 2, down))
