"""A game with all its agents, as a single agent who shares nothing."""

from __future__ import annotations

import numpy as np

from gne_nodes.game.blocks import inverse
from gne_nodes.game.form import Form, Iterate, Values
from gne_nodes.game.market import Market
from gne_nodes.game.sparse import Sparse, placed, stacked_rows
from gne_nodes.game.structure import SHARED, Structure, Ties


class WholeGame:
    """The aggregate becomes more entries, and the shared constraints more rows. One sparse
    factorisation then serves where sums over agents would need a dense matrix."""

    def __init__(self, game: Form) -> None:
        self._game, self._size, width = game, len(game.q), game.width
        size, signs, count = self._size, game.market.signs, game.structure.fleet_size
        self._factors = np.where(signs, signs, 1.0)
        cones, self._order = game.cones.with_rows(signs == 0)
        rows = stacked_rows([game.G, game.A.scaled(self._factors)]).take_rows(self._order)
        # This weight gives the equation of the aggregate the units of a gradient.
        weight = abs(game.B.T).row_sums() * inverse(abs(game.D).row_sums()) * count
        # An entry of the aggregate that no agent feels is pinned, and computed afterwards.
        self._room, total = np.where(weight > 0, np.inf, 0.0), size + width
        slopes = [
            (game.K, 0, 0),
            (game.B, 0, size),
            (game.D.scaled(-weight / count), size, 0),
            (Sparse.from_diagonal(weight), size, size),
        ]
        structure = Structure(
            K=placed((total, total), slopes),
            B=Sparse.zeros(total, 0),
            D=Sparse.zeros(0, total),
            A=Sparse.zeros(0, total),
            G=placed((len(rows), total), [(rows, 0, 0)]),
            cones=cones,
            is_hidden=np.append(game.structure.is_hidden, np.ones(width, bool)),
            entry_agents=np.zeros(total, np.intp),
            row_agents=np.where(self._order < len(game.h), 0, SHARED),
            market=Market(),
            fleet_size=1,
            entry_name=self._entry_name,
            row_name=self._row_name,
            ties=self._ties(len(rows), total),
        )
        values = Values(
            q=np.append(game.q, np.zeros(width)),
            share=np.zeros(0),
            lower=np.append(game.lower, -self._room),
            upper=np.append(game.upper, self._room),
            h=np.append(game.h, self._factors * game.share)[self._order],
            start=self.joined(game.first_iterate).x,
        )
        self.form = Form(structure, values, smooth=game.smooth)

    def _ties(self, height: int, total: int) -> Ties | None:
        """A game whose rows read the aggregate is never made whole."""
        if (ties := self._game.structure.ties) is None:
            return None
        unpaid = placed((height, total), [(ties.unpaid, 0, 0)]).take_rows(self._order)
        return Ties(
            Sparse.zeros(height, 0), Sparse.zeros(0, height), Sparse.zeros(total, 0), unpaid, 0
        )

    def _entry_name(self, entry: int) -> str:
        if entry < self._size:
            return self._game.structure.entry_name(entry)
        return f"aggregate[{entry - self._size}]"

    def _row_name(self, row: int) -> str:
        game, row = self._game, int(self._order[row])
        own = len(game.h)
        return game.structure.row_name(row) if row < own else game.market.label(row - own)

    def joined(self, iterate: Iterate) -> Iterate:
        """An iterate of the agents, as one of the single agent."""
        aggregate, multiplier = np.split(iterate.y, [self._game.width])
        x = np.append(iterate.x, np.clip(aggregate, -self._room, self._room))
        duals = np.append(iterate.duals, self._factors * multiplier)[self._order]
        return Iterate(x, duals, np.zeros(0))

    def parted(self, iterate: Iterate) -> Iterate:
        """An iterate of the single agent, as one of the agents."""
        game, x = self._game, iterate.x[: self._size]
        duals, prices = np.split(iterate.duals[np.argsort(self._order)], [len(game.h)])
        aggregate = game.D @ x / game.structure.fleet_size
        return Iterate(x, duals, np.append(aggregate, self._factors * prices))
