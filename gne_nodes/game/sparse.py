"""Sparse matrices that need only numpy.

A small agent must not load SciPy, which would double its memory. SciPy does the factorisations.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gne_nodes.game.blocks import Array
from gne_nodes.game.lazy import lazy

Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
MOST_DENSE = 1024
"""A matrix with up to so many entries is kept whole, however many of them are zero."""


class Sparse:
    """A matrix as a list of (row, column, value). No place is listed twice, and none changes."""

    ndim = 2

    def __init__(self, shape: tuple[int, int], rows: Indices, columns: Indices, values: Array):
        self.shape, self.rows, self.columns, self.values = shape, rows, columns, values

    @classmethod
    def of(cls, matrix: Any) -> Sparse:
        """From a numpy array, a SciPy sparse matrix or a `Sparse`."""
        if isinstance(matrix, Sparse):
            return matrix
        if hasattr(matrix, "tocoo"):
            listed = matrix.tocoo()
            return cls.summed(listed.shape, listed.row, listed.col, listed.data)
        rows, columns = np.nonzero(matrix)
        return cls(matrix.shape, rows, columns, matrix[rows, columns])

    @classmethod
    def summed(cls, shape: tuple[int, int], rows: Any, columns: Any, values: Any) -> Sparse:
        """From a list in which the values of one place are to be added."""
        width = max(shape[1], 1)
        places, which = np.unique(np.asarray(rows, np.intp) * width + columns, return_inverse=True)
        sums = sums_by(which, np.asarray(values, float), len(places))
        places, sums = places[sums != 0], sums[sums != 0]
        return cls(shape, places // width, places % width, sums)

    @classmethod
    def zeros(cls, height: int, width: int) -> Sparse:
        """A matrix with no values."""
        return cls((height, width), np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0))

    @classmethod
    def from_diagonal(cls, values: Array) -> Sparse:
        """A square matrix with these values on its diagonal."""
        places = np.flatnonzero(values)
        return cls((len(values), len(values)), places, places, values[places])

    def __len__(self) -> int:
        return self.shape[0]

    @property
    def size(self) -> int:
        """The number of entries, zeros included."""
        return self.shape[0] * self.shape[1]

    @lazy
    def T(self) -> Sparse:
        """The transpose."""
        return Sparse(self.shape[::-1], self.columns, self.rows, self.values)

    @property
    def is_diagonal(self) -> bool:
        """Whether it is square, with values only on its diagonal."""
        return self.shape[0] == self.shape[1] and bool((self.rows == self.columns).all())

    def with_values(self, values: Array) -> Sparse:
        """Other values in the same places."""
        return Sparse(self.shape, self.rows, self.columns, values)

    def with_last_column(self, values: Array) -> Sparse:
        """The same matrix, with these values in its last column."""
        last, rows = self.shape[1] - 1, np.arange(len(self))
        column = Sparse(self.shape, rows, np.full(len(rows), last), values)
        return self.where(self.columns != last) + column

    @lazy
    def _sizes(self) -> Sparse:
        return self.with_values(np.abs(self.values))

    def __abs__(self) -> Sparse:
        return self._sizes

    def __mul__(self, factor: float) -> Sparse:
        return self.with_values(self.values * factor)

    def __add__(self, other: Sparse) -> Sparse:
        if not len(self.values) or not len(other.values):
            return self if len(self.values) else other
        return Sparse.summed(self.shape, *_joined([(self, 0, 0), (other, 0, 0)]))

    def __matmul__(self, vector: Array) -> Array:
        if not len(self.values):
            return np.zeros(self.shape[0])
        return np.bincount(self.rows, self.values * vector[self.columns], self.shape[0])  # type: ignore[return-value]

    def times(self, other: Sparse) -> Sparse:
        """The matrix product."""
        mine, theirs = self.pairs_with(other)
        return Sparse.summed(
            (len(self), other.shape[1]),
            self.rows[mine],
            other.columns[theirs],
            self.values[mine] * other.values[theirs],
        )

    def pairs_with(self, other: Sparse) -> tuple[Indices, Indices]:
        """The listed values of both that meet in their product."""
        order = np.argsort(other.rows, kind="stable")
        row_starts = np.searchsorted(other.rows[order], np.arange(len(other) + 1))
        counts = np.diff(row_starts)[self.columns]
        mine = np.repeat(np.arange(len(counts)), counts)
        return mine, order[row_starts[self.columns[mine]] + places_within(counts)]

    def scaled(self, rows: Array | None = None, columns: Array | None = None) -> Sparse:
        """Each row and each column times its factor."""
        values = self.values if rows is None else self.values * rows[self.rows]
        return self.with_values(values if columns is None else values * columns[self.columns])

    def where(self, is_kept: Mask) -> Sparse:
        """The same matrix, with only some of its listed values."""
        return Sparse(self.shape, self.rows[is_kept], self.columns[is_kept], self.values[is_kept])

    def take_rows(self, wanted: Indices) -> Sparse:
        """These rows, in this order."""
        new_row = np.full(len(self), -1)
        new_row[wanted] = np.arange(len(wanted))
        kept = self.where(new_row[self.rows] >= 0)
        return Sparse((len(wanted), self.shape[1]), new_row[kept.rows], kept.columns, kept.values)

    def diagonal(self) -> Array:
        """The values on the diagonal."""
        return sums_by(self.rows, self.values * (self.rows == self.columns), len(self))

    def row_sums(self) -> Array:
        """The sum of each row."""
        return sums_by(self.rows, self.values, len(self))

    def row_norms(self) -> Array:
        """The Euclidean length of each row."""
        return np.sqrt(sums_by(self.rows, self.values**2, len(self)))

    def toarray(self) -> Array:
        """As a numpy array."""
        whole = np.zeros(self.shape)
        whole[self.rows, self.columns] = self.values
        return whole

    @lazy
    def dense(self) -> Array:
        """As a cached numpy array, which must not be changed."""
        return self.toarray()

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        return self.toarray()

    def to_scipy(self) -> Any:
        """As a SciPy matrix, stored by columns."""
        from scipy.sparse import csc_matrix

        return csc_matrix((self.values, (self.rows, self.columns)), shape=self.shape)


class Pattern:
    """Places that are sorted once, for many matrices whose values stand in them."""

    def __init__(self, shape: tuple[int, int], rows: Indices, columns: Indices) -> None:
        places, self._which = np.unique(rows * shape[1] + columns, return_inverse=True)
        self._shape, (self._rows, self._columns) = shape, np.divmod(places, shape[1])

    def filled(self, values: Array) -> Sparse:
        """The values of one place are added."""
        sums = sums_by(self._which, values, len(self._rows))
        return Sparse(self._shape, self._rows, self._columns, sums)


Matrix: TypeAlias = Array | Sparse


def sums_by(places: Indices, values: Array, count: int) -> Array:
    """The sum of the values at each of `count` places."""
    return np.bincount(places, values, count).astype(float, copy=False)


def places_within(counts: Indices) -> Indices:
    """0, 1, ... within each of several runs: [2, 3] gives [0, 1, 0, 1, 2]."""
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)


def compact(matrix: Matrix) -> Matrix:
    """Sparse if the matrix is large and mostly zeros, and otherwise a numpy array."""
    nonzeros = len(matrix.values) if isinstance(matrix, Sparse) else np.count_nonzero(matrix)
    is_sparse = matrix.size > max(MOST_DENSE, 4 * int(nonzeros))
    return Sparse.of(matrix) if is_sparse else np.asarray(matrix)


def diagonal_matrix(values: Array) -> Matrix:
    """A diagonal matrix: dense if it is small, and otherwise sparse."""
    return np.diag(values) if len(values) ** 2 <= MOST_DENSE else Sparse.from_diagonal(values)


def _joined(parts: Sequence[tuple[Sparse, int, int]]) -> tuple[Indices, Indices, Array]:
    return (
        np.concatenate([part.rows + top for part, top, _ in parts]),
        np.concatenate([part.columns + left for part, _, left in parts]),
        np.concatenate([part.values for part, _, _ in parts]),
    )


def placed(shape: tuple[int, int], parts: Sequence[tuple[Sparse, int, int]]) -> Sparse:
    """A matrix of parts that do not overlap, each with its first row and first column."""
    return Sparse(shape, *_joined(parts)) if parts else Sparse.zeros(*shape)


def stacked_rows(parts: Sequence[Sparse]) -> Sparse:
    """Each part below the last."""
    tops = np.cumsum([0, *map(len, parts)]).tolist()
    shape = (tops[-1], parts[0].shape[1])
    return placed(shape, [(part, top, 0) for part, top in zip(parts, tops, strict=False)])


def block_diagonal(blocks: Sequence[Matrix], height: int, width: int) -> Sparse:
    """The blocks along a diagonal, each padded to this height and width."""
    shape = (len(blocks) * height, len(blocks) * width)
    if all(type(block) is np.ndarray and block.shape == (height, width) for block in blocks):
        stack = np.array(blocks)
        block, rows, columns = np.nonzero(stack != 0)
        values = stack[block, rows, columns]
        return Sparse(shape, block * height + rows, block * width + columns, values)
    return placed(shape, [(Sparse.of(b), k * height, k * width) for k, b in enumerate(blocks)])


def side_by_side(matrix: Sparse, height: int) -> Sparse:
    """The blocks of a block diagonal matrix in one row, which adds up the agents."""
    rows = matrix.rows % max(height, 1)
    return Sparse((height, matrix.shape[1]), rows, matrix.columns, matrix.values)


def per_agent(matrix: Sparse, rows: Array) -> Array:
    """A block diagonal matrix times an array that has a row for each agent."""
    return (matrix @ rows.ravel()).reshape(len(rows), len(matrix) // len(rows))
