"""Takes variables that have no one value out of a compiled table."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from gne_nodes.modelling.table import Table

_MOST_PASSES = 3


def without_spare_variables(table: Table, shown: int) -> Table:
    """CVXPY writes `abs(x) <= 3` as `t >= x`, `t >= -x` and `t <= 3`. Such a t has no one value.
    This puts its one limit in its place, by Fourier and Motzkin's elimination."""
    for _ in range(_MOST_PASSES):
        if (smaller := _eliminated(table, shown)) is None:
            break
        table = smaller
    return table


def _eliminated(table: Table, shown: int) -> Table | None:
    rows, columns, inputs, values = table.entries()
    counts, span = table.counts, table.counts.rows_of("inequalities")
    is_hidden = (shown <= columns) & (columns < counts.gradient - 1)
    is_plain = (span.start <= rows) & (rows < span.stop) & (inputs == table.inputs - 1)
    is_needed = np.zeros(counts.gradient, bool)
    is_needed[columns[~is_plain]] = is_needed[rows[rows < counts.gradient]] = True
    # A limit keeps its rows, since their multipliers are its prices.
    is_needed[columns[table.labels[rows] >= 0]] = True
    hidden_in_row = np.bincount(rows[is_hidden], minlength=sum(counts))
    spare = np.flatnonzero(is_hidden & ~is_needed[columns])
    spare = spare[np.argsort(columns[spare], kind="stable")]
    mixing, limits, removed = sparse.identity(sum(counts), format="lil"), [], []
    touched: set[int] = set()
    for own in np.split(spare, np.flatnonzero(np.diff(columns[spare])) + 1) if len(spare) else ():
        sides = own[values[own] < 0], own[values[own] > 0]
        lone = [side[0] for side in sides if len(side) == 1 and hidden_in_row[rows[side[0]]] == 1]
        others = own[own != lone[0]] if lone else own
        if lone and touched.isdisjoint(rows[own].tolist()):
            mixing[rows[others], rows[lone[0]]] = (-values[others] / values[lone[0]])[:, None]
            touched.update(rows[own].tolist())
            limits.append(rows[lone[0]])
            removed.append(columns[own[0]])
    if not removed:
        return None
    rows, columns, inputs, values = table._replace(matrix=mixing.tocsr() @ table.matrix).entries()
    is_dropped = np.isin(np.arange(sum(counts)), [*removed, *limits])
    is_kept = ~is_dropped[rows] & ~np.isin(columns, removed)
    # A variable's column and the row of its gradient have one number.
    new_places = np.cumsum(~is_dropped) - 1
    counts = counts._replace(
        gradient=counts.gradient - len(removed), inequalities=counts.inequalities - len(limits)
    )
    places = new_places[rows[is_kept]], new_places[columns[is_kept]], inputs[is_kept]
    return Table.of(
        counts, table.labels[~is_dropped], table.cone_sizes, places, values[is_kept], table.inputs
    )
