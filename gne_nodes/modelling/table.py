"""A program's table while it is compiled, in a form in which rows can be combined."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from gne_nodes.errors import InputError
from gne_nodes.game.blocks import Array
from gne_nodes.game.program import Counts, Program
from gne_nodes.game.sparse import Indices, Sparse

NO_LIMIT, OWN_CONSTRAINT = -1, -2


class Table(NamedTuple):
    """`matrix` has the table's rows. For each of the table's columns it has `inputs` of its own:
    one for each number of the parameters, and a last one for what depends on none."""

    counts: Counts
    labels: Indices
    """For each row, the number of its limit, `OWN_CONSTRAINT` for another of the user's, or else
    `NO_LIMIT`."""
    cone_sizes: tuple[int, ...]
    matrix: Any
    inputs: int

    @classmethod
    def of(
        cls,
        counts: Counts,
        labels: Indices,
        cone_sizes: tuple[int, ...],
        places: tuple[Indices, Indices, Indices],
        values: Array,
        inputs: int,
    ) -> Table:
        """Build the table from each value's row, column and input."""
        rows, columns, which = places
        shape = sum(counts), counts.gradient * inputs
        matrix = sparse.csr_matrix((values, (rows, columns * inputs + which)), shape)
        return cls(counts, labels, cone_sizes, matrix, inputs)

    def entries(self) -> tuple[Indices, Indices, Indices, Array]:
        """Each value's row, column and input, and the value."""
        listed = self.matrix.tocoo()
        is_kept, places = listed.data != 0, listed.col.astype(np.intp)
        columns, inputs = np.divmod(places[is_kept], self.inputs)
        return listed.row[is_kept].astype(np.intp), columns, inputs, listed.data[is_kept]

    def program(self, **fields: Any) -> Program:
        """The program of this table, given the fields that the table does not hold."""
        rows, columns, inputs, values = self.entries()
        is_limit = (columns == self.counts.gradient - 1) & np.isin(
            rows, self.counts.rows_of("inequalities")
        )
        if np.isnan(values).any() or (np.isinf(values) & ~is_limit).any():
            raise InputError("its data hold NaN or infinity")
        places, which = np.unique(rows * self.counts.gradient + columns, return_inverse=True)
        return Program(
            counts=self.counts,
            cone_sizes=self.cone_sizes,
            rows=places // self.counts.gradient,
            columns=places % self.counts.gradient,
            # An infinite limit is "no bound", which files and solvers write as 1e20.
            terms=Sparse(
                (len(places), self.inputs),
                which,
                inputs,
                np.nan_to_num(values, posinf=1e20, neginf=-1e20),
            ),
            **fields,
        )
