"""A model's readings and `shared` limits: their checks, and their places in its table."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from cvxpy.constraints import Equality, Inequality, NonNeg, Zero
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from gne_nodes.errors import InputError
from gne_nodes.game.readings import Kind, Limit, Reading
from gne_nodes.game.sparse import Indices
from gne_nodes.game.terms.smooth import NO_DIVISOR, Atoms
from gne_nodes.modelling.expressions import flat, quoted
from gne_nodes.modelling.others import reading_of, readings_in, variable_for
from gne_nodes.modelling.table import NO_LIMIT, Table


def checked_shared(given: Any) -> dict[str, Any]:
    """The limits by name. Raises `InputError` for one that cannot have a price."""
    example = "such as shared={'gap': front - position >= 1}"
    if not isinstance(given := {} if given is None else given, Mapping):
        raise InputError(f"its shared limits must be by name, {example}")
    for name, limit in given.items():
        if not (isinstance(name, str) and name.strip() and name.isprintable()):
            raise InputError(
                f"has a shared limit called {name!r}, but each needs a name, {example}"
            )
        what = f"its shared limit '{name}', {quoted(limit)},"
        if not isinstance(limit, Inequality | Equality):
            raise InputError(f"{what} must be one comparison with <=, >= or ==, {example}")
        if not limit.is_dcp():
            raise InputError(
                f"{what} is not convex in all its variables together, by CVXPY's rules (DCP). To "
                "keep robots a distance apart, use keep_apart"
            )
        if sums := [r for r in readings_of([limit]) if r.kind is not Kind.OTHER]:
            raise InputError(
                f"{what} has {sums[0].text}. For a limit on the whole fleet, give each model a "
                "'usage' and the game a 'capacity'"
            )
    return dict(given)


def readings_of(parts: Sequence[Any]) -> list[Reading]:
    """All that these expressions and constraints read, each once."""
    found = (reading_of(variable) for part in parts for variable in readings_in(part))
    return list(dict.fromkeys(filter(None, found)))


def with_one_variable_per_reading(parts: list[Any], *, is_shared: bool) -> list[Any]:
    """A model may call `Other` twice for one thing, and use it in its cost and in `shared`."""
    own = {each: variable_for(each._replace(is_shared=is_shared)) for each in readings_of(parts)}
    copies = {id(v): own[r] for part in parts for v in part.variables() if (r := reading_of(v))}
    return [part.tree_copy(copies) if readings_in(part) else part for part in parts]


def as_rows(limit: Any) -> Any:
    """A comparison as rows in their order, whose multipliers have the signs of CVXPY's."""
    excess = flat(limit.args[0] - limit.args[1])
    return NonNeg(-excess) if isinstance(limit, Inequality) else Zero(excess)


def placed_limits(
    limits: Sequence[Limit], table: Table, atoms: Sequence[Atoms], own_columns: int
) -> tuple[Limit, ...]:
    """With their rows, and with the rows and columns that only serve them. The first
    `own_columns` are the user's variables."""
    if not limits:
        return ()
    counts, height = table.counts, sum(table.counts)
    groups = _groups(table, atoms, own_columns)
    is_row = np.isin(np.arange(height), range(counts.gradient, counts.rows_of("cones").stop))
    placed = []
    for number, limit in enumerate(limits):
        is_own = table.labels == number
        is_reached = np.isin(groups, groups[:height][is_own])
        inner_rows, inner_columns = is_reached[:height] & ~is_own, is_reached[height:]
        limit = limit._replace(rows=tuple(np.flatnonzero(is_own).tolist()))
        # Where CVXPY has used one helper for two expressions, the helpers stay.
        if (is_row & (table.labels == NO_LIMIT))[inner_rows].all():
            limit = limit._replace(
                inner_rows=tuple(np.flatnonzero(inner_rows).tolist()),
                inner_columns=tuple(np.flatnonzero(inner_columns).tolist()),
            )
        placed.append(limit)
    return tuple(placed)


def _groups(table: Table, atoms: Sequence[Atoms], own_columns: int) -> Indices:
    """A number for each row and then each column, which is the same where helpers join them."""
    rows, columns, _, _ = table.entries()
    counts, height = table.counts, sum(table.counts)
    is_helper = (own_columns <= columns) & (columns < counts.gradient - 1)
    has_cost = (own_columns <= rows) & (rows < counts.gradient - 1)
    pairs = [
        (rows[is_helper], height + columns[is_helper]),
        (rows[has_cost], height + rows[has_cost]),
    ]
    cone_rows = np.array(counts.rows_of("cones"), np.intp)
    heads = cone_rows[np.cumsum([0, *table.cone_sizes])[:-1]]
    pairs.append((cone_rows, np.repeat(heads, table.cone_sizes)))
    for each in atoms:
        for operands in (each.arguments, each.divisors):
            joins = (operands != NO_DIVISOR) & (operands >= own_columns)
            pairs.append((height + each.values[joins], height + operands[joins]))
    one, other = map(np.concatenate, zip(*pairs, strict=True))
    graph = sparse.coo_matrix((np.ones(len(one)), (one, other)), (height + counts.gradient,) * 2)
    return connected_components(graph, directed=False)[1]
