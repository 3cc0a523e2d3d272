"""A model as numbers: all that a robot needs of it, with no CVXPY and none of the model's code.

The numbers form one table. It has a column for each variable, the action's first, and a last one
for constants. Its blocks of rows are the cost's gradient, the equalities (`row = 0`), the
inequalities (`row >= 0`), the second-order cones, the factors, the contribution and the usage. The
cost also has the product of the first half of the factors with the second. Each number is an
affine function of the parameters. The last column becomes an entry that is pinned to one.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any, NamedTuple, Protocol

import numpy as np

from gne_nodes.errors import InputError
from gne_nodes.game.blocks import Array
from gne_nodes.game.lazy import lazy
from gne_nodes.game.parts import Parts, entry_label, length_of
from gne_nodes.game.readings import Limit, Reading
from gne_nodes.game.sets.action_set import ActionSet, ConeRows
from gne_nodes.game.sparse import Indices, Mask, Matrix, Sparse, compact, stacked_rows, sums_by
from gne_nodes.game.terms.smooth import Atoms


class Parameter(NamedTuple):
    """A named input of a model. `sign` is 1 or -1 if it must keep that sign, and otherwise 0."""

    name: str
    shape: tuple[int, ...]
    sign: int = 0


class Counts(NamedTuple):
    """The rows in each block of the table. `gradient` is also the number of columns."""

    gradient: int
    equalities: int
    inequalities: int
    cones: int
    factors: int
    contribution: int
    usage: int

    def rows_of(self, block: str) -> range:
        """The rows of the table that are this block."""
        first = sum(self[: self._fields.index(block)])
        return range(first, first + getattr(self, block))


class Source(Protocol):
    """The model that a program was compiled from, which can quote its expressions."""

    def variable_names(self) -> tuple[dict[int, str], dict[int, str]]:
        """By identity: the variables of the action, and the others."""

    def quote_usage(self, row: int) -> str:
        """The expression of one entry of the usage."""

    def quote_cost(self) -> str:
        """The expression of the cost."""

    def explain_empty(self) -> str:
        """Constraints that cannot hold together, or nothing."""

    def explain_unbounded(self) -> str:
        """Why the cost falls without end, or nothing."""


class Numbers(NamedTuple):
    """A program at some values of its parameters."""

    Q: Matrix
    q: Array
    set: ActionSet
    contribution: Matrix
    usage: Matrix


@dataclass(frozen=True, eq=False, kw_only=True)
class Program:
    """The table's entry at (`rows[k]`, `columns[k]`) is row k of `terms` times the parameters'
    values, each row by row, with a one at the end."""

    parts: Parts
    parameters: tuple[Parameter, ...]
    counts: Counts
    cone_sizes: tuple[int, ...]
    rows: Indices
    columns: Indices
    terms: Sparse
    usage_curvature: tuple[int, ...]
    """For each row of the usage: 1 if it is convex, -1 if concave and 0 if affine."""
    atoms: tuple[Atoms, ...] = ()
    """The columns that are smooth functions of other columns."""
    readings: tuple[Reading, ...] = ()
    limits: tuple[Limit, ...] = ()
    pinned: tuple[int, ...] = ()
    """The columns of limits that have gone."""
    state: tuple[tuple[str, str], ...] = ()
    """Variables, each with the parameter that holds the row before its first."""
    source: Source | None = None
    _fixed: dict[Any, Any] = field(default_factory=dict)
    """What no parameter changes. It stays the same objects from input to input."""

    @property
    def hidden(self) -> int:
        """How many entries follow the action."""
        return self.counts.gradient - length_of(self.parts)

    def without_usage(self) -> Program:
        """The same program with no usage, for a game with no shared constraints."""
        return replace(self._without_rows(self.counts.rows_of("usage")), usage_curvature=())

    def without(self, limits: tuple[Limit, ...]) -> Program:
        """The same program with these limits taken out. Its columns stay."""
        if limits not in self._fixed:
            rows = [row for limit in limits for row in (*limit.rows, *limit.inner_rows)]
            self._fixed[limits] = replace(
                replace(self, limits=tuple(each for each in self.limits if each not in limits)),
                pinned=self.pinned + tuple(c for limit in limits for c in limit.inner_columns),
            )._without_rows(rows)
        return self._fixed[limits]

    def _without_rows(self, rows: Sequence[int]) -> Program:
        is_kept = ~np.isin(np.arange(sum(self.counts)), rows)
        new_rows, kept = np.cumsum(is_kept) - 1, np.flatnonzero(is_kept[self.rows])
        counts = [int(is_kept[self.counts.rows_of(block)].sum()) for block in Counts._fields]
        heads = self.counts.rows_of("cones").start + np.cumsum([0, *self.cone_sizes])[:-1]
        return replace(
            self,
            counts=Counts._make(counts),
            cone_sizes=tuple(compress(self.cone_sizes, is_kept[heads])),
            rows=new_rows[self.rows[kept]],
            columns=self.columns[kept],
            terms=self.terms.take_rows(kept),
            limits=tuple(
                limit._replace(
                    rows=tuple(new_rows[list(limit.rows)].tolist()),
                    inner_rows=tuple(new_rows[list(limit.inner_rows)].tolist()),
                )
                for limit in self.limits
            ),
            _fixed={},
        )

    def contributing(self, more: Sparse) -> Program:
        """With as many rows of contribution as `more` has, which is added to it."""
        span, added = self.counts.rows_of("contribution"), len(more) - self.counts.contribution
        count, inputs = len(more.values), self.terms.shape[1]
        constants = Sparse(
            (count, inputs), np.arange(count), np.full(count, inputs - 1), more.values
        )
        return replace(
            self,
            counts=self.counts._replace(contribution=len(more)),
            rows=np.append(self.rows + added * (self.rows >= span.stop), span.start + more.rows),
            columns=np.append(self.columns, more.columns),
            terms=stacked_rows([self.terms, constants]),
            _fixed={},
        )

    def prices(self, duals: Array) -> dict[str, Array]:
        """Of the `shared` limits, from the multipliers of the set's equalities and inequalities."""
        rows, prices = np.append(self._blocks["equalities"], self._blocks["inequalities"]), {}
        for limit in (each for each in self.limits if each.name):
            places = np.searchsorted(rows, limit.rows)
            least = np.where(places < self.counts.equalities, -np.inf, 0.0)
            prices[limit.name] = (np.maximum(duals[places], least) + 0.0).reshape(limit.shape)
        return prices

    @lazy
    def _read_columns(self) -> Indices:
        return np.concatenate([np.zeros(0, np.intp), *(each.columns for each in self.readings)])

    @lazy
    def _varies(self) -> Mask:
        is_parameter = self.terms.columns < self.terms.shape[1] - 1
        return np.isin(np.arange(len(self.rows)), self.terms.rows[is_parameter])

    @lazy
    def _is_variable(self) -> Mask:
        return self.columns < self.counts.gradient - 1

    @lazy
    def _bounds(self) -> Indices:
        """The entries that are alone in an inequality, and so are a bound."""
        span, in_row = self.counts.rows_of("inequalities"), self._is_variable
        is_alone = np.bincount(self.rows[in_row], minlength=sum(self.counts))[self.rows] == 1
        is_inside = (span.start <= self.rows) & (self.rows < span.stop)
        is_atom = np.isin(self.columns, [value for each in self.atoms for value in each.values])
        is_tied = np.isin(self.columns, self._read_columns) | np.isin(
            self.rows, [row for limit in self.limits for row in limit.rows]
        )
        return np.flatnonzero(in_row & is_alone & is_inside & ~self._varies & ~is_atom & ~is_tied)

    @lazy
    def _bounds_vary(self) -> bool:
        return bool(np.isin(self.rows[self._varies], self.rows[self._bounds]).any())

    @lazy
    def _blocks(self) -> dict[str, Indices]:
        blocks = {block: np.array(self.counts.rows_of(block), np.intp) for block in Counts._fields}
        blocks["inequalities"] = np.setdiff1d(blocks["inequalities"], self.rows[self._bounds])
        return blocks

    def _matrix(self, block: str, table: Array, sign: float = 1.0) -> Matrix:
        if block in self._fixed:
            return self._fixed[block]
        wanted, is_kept = self._blocks[block], np.isin(self.rows, self._blocks[block])
        if block not in ("contribution", "usage"):
            is_kept &= self._is_variable
        whole = Sparse((sum(self.counts), self.counts.gradient), self.rows, self.columns, table)
        matrix = compact(whole.where(is_kept & (table != 0)).take_rows(wanted) * sign)
        if not self._varies[is_kept].any():
            self._fixed[block] = matrix
        return matrix

    def at(self, values: Mapping[str, Array]) -> Numbers:
        """Raises `InputError` for a value of the wrong sign, or for bounds that cross."""
        for name, _, sign in self.parameters:
            if sign and (sign * values[name] < 0).any():
                word = "negative" if sign > 0 else "positive"
                raise InputError(f"{name} must not be {word}, as the model declares")
        flat = [values[parameter.name].ravel() for parameter in self.parameters]
        table = self.terms @ np.concatenate([*flat, [1.0]])
        is_constant = ~self._is_variable
        constants = sums_by(self.rows[is_constant], table[is_constant], sum(self.counts))
        limits = {block: constants[rows] for block, rows in self._blocks.items()}
        keys: dict[str, Any] = {}
        if len(limits["equalities"]):
            keys |= {"E": self._matrix("equalities", table, -1), "e": limits["equalities"]}
        if len(limits["inequalities"]):
            keys |= {"G": self._matrix("inequalities", table, -1), "h": limits["inequalities"]}
        if self.cone_sizes:
            keys["cones"] = ConeRows(
                self._matrix("cones", table, -1), limits["cones"], self.cone_sizes
            )
        Q, q = self._cost(table, limits["gradient"], limits["factors"])
        return Numbers(
            Q=Q,
            q=q,
            set=ActionSet(*self._lower_and_upper(table, constants), **keys),
            contribution=self._matrix("contribution", table),
            usage=self._matrix("usage", table),
        )

    def _cost(self, table: Array, q: Array, constants: Array) -> tuple[Matrix, Array]:
        """The cost, with the product of the factors whose constant terms are given."""
        Q, half = self._matrix("gradient", table), self.counts.factors // 2
        if not half:
            return Q, q
        factors, other = (
            Sparse.of(self._matrix("factors", table)),
            np.roll(np.arange(2 * half), half),
        )
        q = q + factors.T @ constants[other]
        q[-1] += constants[:half] @ constants[half:]
        if (whole := self._fixed.get("whole cost")) is None:
            whole = compact(Sparse.of(Q) + factors.T.times(factors.take_rows(other)))
            if {"gradient", "factors"} <= self._fixed.keys():
                self._fixed["whole cost"] = whole
        return whole, q

    def _lower_and_upper(self, table: Array, constants: Array) -> tuple[Array, Array]:
        if "bounds" in self._fixed:
            return self._fixed["bounds"]
        factors, entries = table[self._bounds], self.columns[self._bounds]
        bounds = -constants[self.rows[self._bounds]] / factors
        lower, upper = np.full(self.counts.gradient, -np.inf), np.full(self.counts.gradient, np.inf)
        np.maximum.at(lower, entries[factors > 0], bounds[factors > 0])
        np.minimum.at(upper, entries[factors < 0], bounds[factors < 0])
        for pinned, value in ((self._read_columns, 0.0), ([*self.pinned, -1], 1.0)):
            lower[pinned] = upper[pinned] = value
        if len(crossed := np.flatnonzero(lower - upper > 1e-12 * np.abs(upper))):
            entry = int(crossed[0])
            raise InputError(
                f"its set is empty: {entry_label(self.parts, entry)} must be at least "
                f"{lower[entry] + 0.0:g} and at most {upper[entry] + 0.0:g}"
            )
        both = lower + 0.0, np.maximum(lower, upper) + 0.0
        if not self._bounds_vary:
            self._fixed["bounds"] = both
        return both
