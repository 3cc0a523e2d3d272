"""The rows of pairs as more shared constraints, which only the root knows of.

A crowd has far more rows than positions. So each robot sends up its slope in its own positions, and
gets back the force on them. The root forms the rows' slope from those.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from gne_nodes.algorithms.newton import settings
from gne_nodes.algorithms.newton.elimination import PortSteps
from gne_nodes.algorithms.newton.factors import Layout, OpenPort, Report
from gne_nodes.algorithms.newton.records import Inside, Linear, Measured, Question, Sums
from gne_nodes.game.blocks import Array
from gne_nodes.game.checks.entrywise import SharedSums
from gne_nodes.game.market import Market
from gne_nodes.game.sparse import Indices, Sparse, placed, sums_by
from gne_nodes.game.sums import added
from gne_nodes.game.tolerances import SUM_ROUNDING
from gne_nodes.game.wiring import Port


@dataclass(frozen=True)
class MarketWithPairs(Market):
    """The game's shared constraints, and after them the rows of pairs."""

    own_rows: int = 0

    def label(self, row: int) -> str:
        return super().label(row) if row < self.own_rows else "the distance between two robots"

    @classmethod
    def of(cls, market: Market, rows: int) -> MarketWithPairs:
        """The game's market, with so many more rows for the pairs."""
        sense = market.sense + ("at_most",) * rows
        rest = market.resources, market.equilibrium, market.opposites, market.means
        return cls(sense, *rest, own_rows=len(market.sense))


class Places:
    """Where the robots' positions stand in the reports that reach the root."""

    def __init__(self, common: tuple[int, int], ports: Sequence[Port], report: Report) -> None:
        self.common, self.ports = common, ports
        self.layout = Layout(common, [OpenPort(port.number, port.size, 0, 0) for port in ports])
        self.entries = [Layout(common, f.ports).places_in(self.layout) for f in report.factors]
        self._all = np.concatenate(self.entries)
        self.span = slice(common[0], self.layout.width)
        self.size = self.layout.width - common[0]
        self._ports = (
            self._all[(common[0] <= self._all) & (self._all < self.layout.width)] - common[0]
        )

    def total(self, vectors: Sequence[Any]) -> Array:
        """The sum of one vector for each factor."""
        return sums_by(self._all, np.concatenate(vectors), self.layout.length)

    def of_ports(self, vectors: Sequence[Any]) -> Array:
        """The sum of vectors that have only each factor's ports."""
        return sums_by(self._ports, np.concatenate(vectors), self.size)

    def first_entry(self, port: Port) -> int:
        """The index of this port's first entry among all positions."""
        return (
            int(self.layout.entries_of([OpenPort(port.number, port.size, 0, 0)])[0])
            - self.common[0]
        )


class PairRows:
    """`A p <= b + give * price`, for all robots' positions `p`."""

    def __init__(self, places: Places, A: Sparse, b: Array, give: Array) -> None:
        self._places, self._A, self._b, self._give = places, A, b, give
        (size, rows), length = places.common, places.layout.length
        self._common: Indices = np.delete(np.arange(length), places.span)
        kept = Sparse(
            (size + rows, length), np.arange(size + rows), self._common, np.ones(size + rows)
        )
        self._to_rows = placed(
            (size + rows + len(b), length), [(kept, 0, 0), (A, size + rows, size)]
        )
        self._all_give = np.concatenate([np.zeros(size + rows), give])
        self._blocks = list(map(self._block_of, places.entries))
        self.positions: list[Array] = []
        """Where the robots are, in each trial of the last sweep."""

    def down(self, question: Question) -> tuple[Question, PortSteps]:
        """The question with no prices of pairs in it, and the forces that follow from those."""
        count, ports = len(self._common), self._places.ports
        points: list[Any] = [*filter(None, [question.interior]), *question.trials]
        values, moves = (
            np.array(
                [
                    self._A.T @ each[count:] if len(each) else np.zeros(self._places.size)
                    for each in both
                ]
            )
            for both in ([point.y for point in points], [point.move for point in points])
        )
        short = [point._replace(y=point.y[:count], move=point.move[:count]) for point in points]
        interior = None if question.interior is None else short.pop(0)
        steps = PortSteps(
            tuple(p.number for p in ports), tuple(p.size for p in ports), values, moves
        )
        return question._replace(interior=interior, trials=tuple(short)), steps

    def up(self, question: Question, report: Report) -> Sums:
        """The fleet's sums, as if each agent had had these rows among its usage."""
        parts = [factor.sums for factor in report.factors]
        trials = [
            self._measured([part.trials[k] for part in parts], trial.y)
            for k, trial in enumerate(question.trials)
        ]
        if trials:
            self.positions = [positions for _, positions in trials]
        inside = None
        if question.interior is not None:
            inside = self._inside(
                [part.inside for part in parts if part.inside], question.interior.y
            )
        sums = reduce(added, (Sums((), None, *part[2:]) for part in parts))
        return sums._replace(trials=tuple(measured for measured, _ in trials), inside=inside)

    def _inside(self, parts: list[Inside], y: Array) -> Inside:
        """A proof that there is no answer would need the rows' part, so none is kept."""
        inside = reduce(added, (Inside(None, *part[1:7]) for part in parts))
        measured: list[Any] = [part.measured for part in parts]
        if failed := [each for each in measured if each is not None and each.shared is None]:
            return Inside(failed[0])

        def on_rows(vectors: list[Any]) -> Array | None:
            return None if vectors[0] is None else self._to_rows @ self._places.total(vectors)

        return inside._replace(
            measured=measured[0] and self._measured(measured, y)[0],
            correction=on_rows([part.correction for part in parts]),
            centring=on_rows([part.centring for part in parts]),
        )

    def _measured(self, parts: list[Any], y: Array) -> tuple[Measured, Array]:
        places, to_rows = self._places, self._to_rows
        if failed := [each for each in parts if each.shared is None]:
            return failed[0], np.zeros(0)
        value, rounding, sizes, squares = (
            places.total([p.shared[k] for p in parts]) for k in range(4)
        )
        limits = np.concatenate([np.zeros(len(self._common)), self._b]) + self._all_give * y
        port_errors = places.of_ports([part.shared.port_errors for part in parts])
        shared = SharedSums(
            value=to_rows @ value - limits,
            rounding=abs(to_rows) @ rounding + SUM_ROUNDING * np.abs(limits),
            sizes=abs(to_rows) @ sizes,
            squares=to_rows.with_values(to_rows.values**2) @ squares,
            sensitivity=np.concatenate(
                [sum(p.shared.sensitivity for p in parts), abs(self._A) @ port_errors]
            ),
            port_errors=np.zeros(0),
        )
        linear = None
        if parts[0].linear is not None:
            model = to_rows @ places.total([part.linear.value for part in parts]) - limits
            linear = Linear(model, self._slope([part.linear.slope for part in parts]))
        return Measured(max(part.error for part in parts), shared, linear), value[places.span]

    def _slope(self, slopes: list[Array]) -> Any:
        """A SciPy matrix in a large hall, where most rows have no robot in common."""
        count, both = len(self._all_give), zip(self._blocks, slopes, strict=True)
        blocks = [(touched, own @ slope @ own.T) for (touched, own), slope in both]
        if count <= settings.MOST_DENSE_ROWS or sum(b.size for _, b in blocks) > count**2 / 4:
            whole = np.diag(self._all_give)
            for touched, block in blocks:
                whole[touched[:, None], touched] += block
            return whole
        from scipy import sparse

        rows = np.concatenate([np.repeat(touched, len(touched)) for touched, _ in blocks])
        columns = np.concatenate([np.tile(touched, len(touched)) for touched, _ in blocks])
        values = np.concatenate([block.ravel() for _, block in blocks])
        listed = sparse.csr_matrix((values, (rows, columns)), (count, count))
        return listed + sparse.diags(self._all_give)

    def _block_of(self, entries: Indices) -> tuple[Indices, Array]:
        """The rows that one factor's entries stand in, and their coefficients there."""
        own = self._to_rows.T.take_rows(entries).T
        touched = np.unique(own.rows)
        return touched, own.take_rows(touched).toarray()
