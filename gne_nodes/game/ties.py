"""Puts what the agents read in the place of their models' readings.

The agents held begin as separate problems, in which each reading is a pinned entry. With `S`, `Y`
and `T` from here, an entry that is read has the value `S x + Y y`, and `T` passes the pull on it
to those who feel that: the owner of a variable in a `shared` limit, and under Nash each agent for
its own part of a mean. An agent that is not held is reached through ports, which are entries of `y`
between the aggregate and the prices.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gne_nodes.game.blocks import Array
from gne_nodes.game.lazy import lazy
from gne_nodes.game.parts import places_of
from gne_nodes.game.player import Player
from gne_nodes.game.readings import Kind, Reading
from gne_nodes.game.sparse import Indices, Sparse, placed, stacked_rows
from gne_nodes.game.structure import Structure, Ties
from gne_nodes.game.wiring import Role, Wiring


class _Entries:
    """A sparse matrix, as it is gathered."""

    def __init__(self, height: int, width: int) -> None:
        self._shape = height, width
        self._listed = [(np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0))]

    def add(self, rows: Indices, columns: Indices, value: float = 1.0) -> None:
        self._listed.append((rows, columns, np.full(len(rows), value)))

    @lazy
    def matrix(self) -> Sparse:
        return Sparse.summed(self._shape, *map(np.concatenate, zip(*self._listed, strict=True)))


class Substitution:
    """For the agents held. `own_weight` is each one's effect on the aggregate, as it counts it."""

    def __init__(
        self, players: Sequence[Player], wiring: Wiring, fleet_size: int, own_weight: Array
    ) -> None:
        self._players, self._fleet_size = players, fleet_size
        self._dimension = max(len(player.start) for player in players)
        self._rows = {player.name: row for row, player in enumerate(players)}
        self._aggregate_size, size = players[0].aggregate_size, len(players) * self._dimension
        ends = self._aggregate_size + np.cumsum([0, *(port.size for port in wiring.ports)])
        self._ports = {p[1:4]: np.arange(*ends[k : k + 2]) for k, p in enumerate(wiring.ports)}
        self.width = width = int(ends[-1])
        self._S, self._T, self._Y = (
            _Entries(size, size),
            _Entries(size, size),
            _Entries(size, width),
        )
        self._forces, self._given = _Entries(width, size), _Entries(width, size)
        self._charges, self.is_read = _Entries(size, width), np.zeros(size, bool)
        means = players[0].market.means
        holders = wiring.holders or [self._count_holders(name) for name, _, _ in means]
        self._means = {name: (first, n) for (name, first, _), n in zip(means, holders, strict=True)}
        for row, player in enumerate(players):
            for reading in player.readings:
                entries = row * self._dimension + reading.columns
                self.is_read[entries] = True
                if reading.kind is Kind.OTHER:
                    self._read_other(entries, reading)
                else:
                    self._read_sum(entries, reading, player.name, own_weight[row])
        for (agent, variable, role), port in self._ports.items():
            if (own := self._entries_of(agent, variable)) is not None:
                if role is not Role.FORCE:
                    self._given.add(port, own)
                if role is not Role.VALUE:
                    self._charges.add(own, port)

    def _count_holders(self, variable: str) -> int:
        """A robot that has no wiring runs a first-order method, under which all have it."""
        lacking = sum(variable not in dict(player.named_parts) for player in self._players)
        return self._fleet_size - lacking

    def _entries_of(self, agent: str, variable: str) -> Indices | None:
        if (row := self._rows.get(agent)) is None:
            return None
        places = places_of(self._players[row].named_parts).get(variable)
        return None if places is None else row * self._dimension + places

    def _read_other(self, entries: Indices, reading: Reading) -> None:
        agent, variable = reading.agent, reading.variable
        if (theirs := self._entries_of(agent, variable)) is not None:
            self._S.add(entries, theirs)
            if reading.is_shared:
                self._T.add(theirs, entries)
        elif (agent, variable, Role.VALUE) in self._ports:
            self._Y.add(entries, self._ports[agent, variable, Role.VALUE])
            if reading.is_shared:
                self._forces.add(self._ports[agent, variable, Role.FORCE], entries)

    def _read_sum(self, entries: Indices, reading: Reading, reader: str, weight: float) -> None:
        """The aggregate is a mean over all agents, whether they have the variable or not."""
        first, holders = self._means[reading.variable]
        factor = self._fleet_size / (max(holders, 1) if reading.kind is Kind.MEAN else 1)
        self._Y.add(entries, first + np.arange(len(entries)), factor)
        if (own := self._entries_of(reader, reading.variable)) is not None:
            self._T.add(own, entries, factor * weight)

    def filled(self, x: Array, shared: Array) -> Array:
        """With the value of each reading, from the aggregate and any ports in `shared`. Readings
        through ports that it lacks stay as they are."""
        Y = self._Y.matrix.where(self._Y.matrix.columns < len(shared))
        is_kept = np.ones(len(x), bool)
        is_kept[Y.rows] = is_kept[self._S.matrix.rows] = False
        return np.where(is_kept, x, self._S.matrix @ x + Y @ shared)

    def passed_on(self, pull: Array) -> Array:
        """The gradient, with that of each reading added to the variable that it reads."""
        return pull * ~self.is_read + self._T.matrix @ pull

    def tied(self, separate: Structure) -> Structure:
        """The structure in which no reading is left."""
        S, T, Y, size = self._S.matrix, self._T.matrix, self._Y.matrix, len(self.is_read)
        kept = Sparse.from_diagonal(1.0 * ~self.is_read)
        felt, both = (kept + T).times(separate.K), self.width + len(separate.A)
        given = self._given.matrix.take_rows(np.arange(self._aggregate_size, self.width))
        ties = Ties(
            reads=placed((len(separate.G), both), [(separate.G.times(Y), 0, 0)]),
            forces=placed(
                (both, len(separate.G)), [(self._forces.matrix.times(separate.G.T), 0, 0)]
            ),
            charges=placed((size, both), [(self._charges.matrix, 0, 0)]),
            unpaid=separate.G.times(S + T.T * -1.0),
            ports=len(given),
        )
        is_plain = not ties.ports and not any(len(each.values) for each in ties[:4])
        return replace(
            separate,
            K=felt.times(kept + S),
            B=placed((size, self.width), [(separate.B, 0, 0)]) + felt.times(Y),
            D=stacked_rows([separate.D, given * self._fleet_size]),
            G=separate.G.times(kept + S),
            ties=None if is_plain else ties,
        )
