"""The matrices of the agents held, along the diagonals of sparse matrices."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from gne_nodes.game.blocks import Array
from gne_nodes.game.player import Player
from gne_nodes.game.sparse import Matrix, Sparse, block_diagonal
from gne_nodes.game.terms.python import QuadraticCost


class Matrices:
    """`Q`, `C`, `R`, `D` and `A` are as the players gave them. A Python cost's are zero."""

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

    @cached_property
    def Q(self) -> Sparse:
        """The curvature of each cost in the agent's own action."""
        return self._of_costs("Q", self._dimension)

    @cached_property
    def C(self) -> Sparse:
        """The tie of each cost to the aggregate."""
        return self._of_costs("C", self._width)

    @cached_property
    def R(self) -> Sparse:
        """The curvature of each cost in the aggregate."""
        return self._of_costs("R", self._width)

    @cached_property
    def _is_plain_mean(self) -> bool:
        return all(player.contribution is None for player in self._players)

    @cached_property
    def D(self) -> Sparse:
        """From actions to contributions."""
        if self._is_plain_mean:
            return Sparse.from_diagonal(np.ones(len(self._players) * self._width))
        identity: Matrix = Sparse.from_diagonal(np.ones(self._width))
        blocks = [identity if p.contribution is None else p.contribution for p in self._players]
        return block_diagonal(blocks, self._width, self._dimension)

    @cached_property
    def A(self) -> Sparse:
        """From actions to use."""
        usage = [player.usage for player in self._players]
        return block_diagonal(usage, len(usage[0]), self._dimension)

    @cached_property
    def slopes(self) -> tuple[Sparse, Sparse]:
        """Of each agent's gradient, in its own action and in its own estimate of the aggregate."""
        weights = np.repeat(self._own_weight, self._width)
        own, cross = self.C.T.scaled(weights), self.C + self.R.scaled(weights)
        if not self._is_plain_mean:
            own, cross = self.D.T.times(own).times(self.D), self.D.T.times(cross)
        return self.Q + own.where(own.values != 0), cross.where(cross.values != 0)


def per_agent(matrix: Sparse) -> Callable[[Array], Array]:
    """A block diagonal matrix, as a function on arrays that have a row per agent."""
    return lambda rows: (matrix @ rows.ravel()).reshape(len(rows), len(matrix) // len(rows))


def side_by_side(matrix: Sparse, height: int) -> Sparse:
    """The blocks of a block diagonal matrix in one row, which adds up the agents."""
    rows = matrix.rows % max(height, 1)
    return Sparse((height, matrix.shape[1]), rows, matrix.columns, matrix.values)
