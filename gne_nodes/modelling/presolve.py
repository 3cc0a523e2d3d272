"""Rewrites a compiled table into one with the same answers that is easier to solve."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy import sparse

from gne_nodes.game.blocks import Array
from gne_nodes.game.costs import QuadraticCost
from gne_nodes.game.game import Game
from gne_nodes.game.market import Market
from gne_nodes.game.player import Player
from gne_nodes.game.program import Program
from gne_nodes.game.sparse import Sparse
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
    return Table.of(counts, table.cone_sizes, places, values[is_kept], table.inputs)


def with_balanced_cones(table: Table, program: Program, values: Mapping[str, Array]) -> Table:
    """CVXPY writes `t >= x^2` as the cone `|(t - 1, 2 x)| <= t + 1`. That 1 suits an x near 1, and
    loses all digits of an x in watts. A hyperbolic rotation keeps the cone, and gives it x's size.
    """
    numbers = program.at(values)
    assert numbers.set.cones is not None
    size, none = table.counts.gradient, np.zeros((1, 1))
    alone = Player(
        name="",
        cost=QuadraticCost(numbers.Q, none, numbers.q, none),
        set=replace(numbers.set, cones=None),
        usage=np.zeros((0, size)),
        share=np.zeros(0),
        start=np.clip(0, numbers.set.lower, numbers.set.upper),
        market=Market(),
        contribution=np.zeros((1, size)),
    )
    rows, limits = Sparse.of(numbers.set.cones.rows).to_scipy().tocsr(), numbers.set.cones.limits
    lengths = abs(rows) @ Game([alone]).start_scales.entries
    sizes = np.array(table.cone_sizes)
    heads, first = np.cumsum(sizes) - sizes, table.counts.rows_of("cones").start
    tails = np.sqrt(
        np.add.reduceat(lengths**2 * ~np.isin(np.arange(len(limits)), [heads, heads + 1]), heads)
    )
    heads, tails = heads[sizes > 2], tails[sizes > 2]
    parting, mixing = (sparse.identity(sum(table.counts), format="lil") for _ in range(2))
    for sign in (1.0, -1.0):
        is_constant = abs(rows[heads] + sign * rows[heads + 1]) @ np.ones(size) == 0
        constants = limits[heads] + sign * limits[heads + 1]
        is_rotated = (
            is_constant & (constants > 0) & (tails > 0) & (abs(rows[heads]) @ np.ones(size) > 0)
        )
        at = first + heads[is_rotated]
        factor = 2.0 ** np.round(np.log2(tails[is_rotated] / constants[is_rotated] / 2))
        if len(at):
            # In two stages, so that the constant side has exact zeros before it is made larger.
            parting[at, at + 1], parting[at + 1, at], parting[at + 1, at + 1] = sign, 1.0, -sign
            mixing[at, at], mixing[at, at + 1] = factor / 2, 1 / factor / 2
            mixing[at + 1, at], mixing[at + 1, at + 1] = sign * factor / 2, -sign / factor / 2
    return table._replace(matrix=mixing.tocsr() @ (parting.tocsr() @ table.matrix))
