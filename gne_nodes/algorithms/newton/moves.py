"""How the agents would move with `y`, and the model of the fleet that this adds up to."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gne_nodes.algorithms.first_order.separable import Diagonals, InverseCurvature
from gne_nodes.algorithms.newton.records import Model
from gne_nodes.game.blocks import Array, transposed
from gne_nodes.game.game import Game


class DenseMoves(NamedTuple):
    """`solved` has a column for each entry of `y`."""

    game: Game
    solved: Array

    def times(self, move: Array) -> Array:
        """How far each action falls for this move of `y`."""
        return self.solved @ move

    def summed(self) -> Array:
        """How the fleet's mean contribution and its use fall with `y`."""
        game, moves, axes = self.game, self.solved, ([0, 2], [0, 1])
        mean = moves.sum(0) if game.is_plain_mean else np.tensordot(game.contribution, moves, axes)
        return np.concatenate([mean / game.fleet_size, np.tensordot(game.usage, moves, axes)])


class SeparableMoves(NamedTuple):
    """As `DenseMoves`, for a schedule, whose matrices are diagonal."""

    game: Game
    schedule: Diagonals
    inverse_curvature: InverseCurvature

    def times(self, move: Array) -> Array:
        """How far each action falls for this move of `y`."""
        aggregate, prices = np.split(move, 2)
        return self.inverse_curvature(
            self.schedule.cross * aggregate + self.schedule.usage * prices
        )

    def summed(self) -> Array:
        """How the fleet's mean contribution and its use fall with `y`."""
        _, cross, contribution, usage = self.schedule
        return self.inverse_curvature.summed(
            [contribution / self.game.fleet_size, usage], [cross, usage]
        )


class Linearised(NamedTuple):
    """Each agent's step is `own + target * centring - moves.times(move)`."""

    own: Array
    centring: Array
    moves: DenseMoves | SeparableMoves

    @classmethod
    def from_columns(cls, game: Game, solved: Array) -> Linearised:
        """From solutions side by side: `own`, `centring`, and a column for each entry of `y`."""
        return cls(solved[:, :, 0], solved[:, :, 1], DenseMoves(game, solved[:, :, 2:]))

    def model(self, action: Array) -> Model:
        """These agents' part of the fleet's linear model."""
        game = self.moves.game

        def added(actions: Array, shares: Array | float = 0.0) -> Array:
            mean = game.contribute(actions).sum(0) / game.fleet_size
            return np.concatenate([mean, (game.use(actions) - shares).sum(0)])

        value = added(action, game.share) + added(self.own)
        return Model(value, self.moves.summed(), added(self.centring))


def columns(game: Game, cross: Array) -> Array:
    """How each agent's gradient and charge change with `y`."""
    return np.concatenate([cross, transposed(game.usage)], 2)
