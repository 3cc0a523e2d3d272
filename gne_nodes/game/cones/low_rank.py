"""A square matrix that is sparse but for a few outer products, which are not multiplied out."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gne_nodes.game.blocks import Array
from gne_nodes.game.sparse import Indices, Sparse, placed

_STAGE = 8  # terms of a long sum in each equation


class Chain(NamedTuple):
    """Outer products times a vector v are `tall @ y`, where `wide @ v + links @ y = 0`."""

    tall: Sparse
    wide: Sparse
    links: Sparse
    products: Indices
    """The outer product to which each entry of y belongs."""


class SparsePlusLowRank(NamedTuple):
    """The matrix `sparse + tall @ wide`."""

    sparse: Sparse
    tall: Sparse
    wide: Sparse

    @classmethod
    def from_diagonal(cls, values: Array) -> SparsePlusLowRank:
        """A diagonal matrix, with no outer products."""
        size = len(values)
        return cls(Sparse.from_diagonal(values), Sparse.zeros(size, 0), Sparse.zeros(0, size))

    @property
    def rank(self) -> int:
        """How many outer products it has."""
        return len(self.wide)

    def __matmul__(self, vector: Array) -> Array:
        product = self.sparse @ vector
        return product + self.tall @ (self.wide @ vector) if self.rank else product

    @classmethod
    def along_diagonal(cls, blocks: Sequence[SparsePlusLowRank]) -> SparsePlusLowRank:
        """A block-diagonal matrix."""
        if len(blocks) == 1:
            return blocks[0]
        sparse, tall, wide, size, rank = [], [], [], 0, 0
        for block in blocks:
            sparse.append((block.sparse, size, size))
            tall.append((block.tall, size, rank))
            wide.append((block.wide, rank, size))
            size, rank = size + len(block.sparse), rank + block.rank
        return cls(
            placed((size, size), sparse), placed((size, rank), tall), placed((rank, size), wide)
        )

    def toarray(self) -> Array:
        """As a numpy array."""
        whole = self.sparse.toarray()
        return whole + self.tall.toarray() @ self.wide.toarray() if self.rank else whole

    def scaled_and_shifted(self, rows: Array, diagonal: Array) -> SparsePlusLowRank:
        """Each row times its factor, and then with this diagonal added."""
        sparse = Sparse.from_diagonal(diagonal) + self.sparse.scaled(rows)
        return SparsePlusLowRank(sparse, self.tall.scaled(rows), self.wide)

    def chained(self) -> Chain:
        """The outer products with no long row or column, which would fill a factorisation."""
        tall, wide, size = self.tall, self.wide, len(self.sparse)
        of_wide = wide.rows * size + wide.columns // _STAGE
        of_tall = tall.columns * size + tall.rows // _STAGE
        stages = np.unique(np.concatenate([of_wide, of_tall]))
        products, count = stages // size, len(stages)
        sums, copies = np.arange(count), count + np.arange(count)
        goes_on = np.diff(products, append=-1) == 0
        # Each stage adds to the sum of the one before. The last sum is copied back through all.
        targets = np.concatenate([sums[goes_on] + 1, copies])
        sources = np.concatenate([sums[goes_on], np.where(goes_on, copies + 1, sums)])
        links = Sparse((2 * count, 2 * count), targets, sources, np.ones(len(targets)))
        return Chain(
            Sparse((size, 2 * count), tall.rows, copies[stages.searchsorted(of_tall)], tall.values),
            Sparse((2 * count, size), stages.searchsorted(of_wide), wide.columns, wide.values),
            links + Sparse.from_diagonal(-np.ones(2 * count)),
            np.tile(products, 2),
        )
