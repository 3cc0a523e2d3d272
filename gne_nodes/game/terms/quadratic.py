"""Quadratic costs, one by one and for all the agents held."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from gne_nodes.game.blocks import Array
from gne_nodes.game.lazy import lazy
from gne_nodes.game.sparse import Matrix, Sparse, block_diagonal

if TYPE_CHECKING:
    from gne_nodes.game.player import Player


@dataclass(frozen=True, eq=False)
class QuadraticCost:
    """`J = x'Qx/2 + q'x + (C s)'D x + s'Rs/2` for action `x`, contribution `D x` and aggregate
    `s`. Q and R are symmetric."""

    Q: Matrix
    C: Matrix
    q: Array
    R: Matrix


class StackedCosts:
    """`Q`, `C`, `R` and `D` as the players gave them, along the diagonals of sparse matrices.
    A Python cost's are zero."""

    def __init__(self, players: Sequence[Player], dimension: int, own_weight: Array) -> None:
        self._players, self._own_weight = players, own_weight
        self._dimension, self._width = dimension, players[0].aggregate_size

    def _of_costs(self, key: str, side: int) -> Sparse:
        none = Sparse.zeros(side, side)
        blocks = [
            getattr(player.cost, key) if isinstance(player.cost, QuadraticCost) else none
            for player in self._players
        ]
        return block_diagonal(blocks, side, side)

    @lazy
    def Q(self) -> Sparse:
        """The curvature of each cost in the agent's own action."""
        return self._of_costs("Q", self._dimension)

    @lazy
    def C(self) -> Sparse:
        """The tie of each cost to the aggregate."""
        return self._of_costs("C", self._width)

    @lazy
    def R(self) -> Sparse:
        """The curvature of each cost in the aggregate."""
        return self._of_costs("R", self._width)

    @lazy
    def _is_plain_mean(self) -> bool:
        return all(player.contribution is None for player in self._players)

    @lazy
    def D(self) -> Sparse:
        """The matrix that turns actions into contributions."""
        if self._is_plain_mean:
            return Sparse.from_diagonal(np.ones(len(self._players) * self._width))
        identity: Matrix = Sparse.from_diagonal(np.ones(self._width))
        blocks = [identity if p.contribution is None else p.contribution for p in self._players]
        return block_diagonal(blocks, self._width, self._dimension)

    @lazy
    def slopes(self) -> tuple[Sparse, Sparse]:
        """Of each agent's gradient, in its own action and in its own estimate of the aggregate."""
        weights = np.repeat(self._own_weight, self._width)
        own, cross = self.C.T.scaled(weights), self.C + self.R.scaled(weights)
        if not self._is_plain_mean:
            own, cross = self.D.T.times(own).times(self.D), self.D.T.times(cross)
        return self.Q + own.where(own.values != 0), cross.where(cross.values != 0)
