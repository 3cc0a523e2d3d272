"""`tracking`, for one-way and changing links. It uses the public `Algorithm` and nothing else."""

from __future__ import annotations

from typing import Any

import numpy as np

from gne_nodes.algorithms.first_order.public import Algorithm, FleetFacts
from gne_nodes.game.blocks import Array


class Tracking(Algorithm):
    """Push-sum with dynamic tracking. It is a heuristic, with no proof.

    Each agent divides a weight, its part of the aggregate, its part of the excess use and its part
    of the multiplier among those that hear it. Over the weight, each tends to the fleet's mean.
    """

    mixing = "column"

    @classmethod
    def automatic_steps(cls, fleet: FleetFacts) -> dict[str, Any]:
        """No faster than the mixing, so that the estimates keep up with the actions."""
        pace = min(2 * fleet.spectral_gap, 0.5)
        return {
            "tau": pace / fleet.lipschitz,
            "alpha": pace * fleet.lipschitz / 4 / fleet.row_norms**2,
        }

    def start(self) -> Array:
        """A weight of one, and the agent's own contribution, excess use and multiplier."""
        game = self.game
        self.action = game.start
        self.aggregate = game.contribute(self.action)
        weight, excess = np.ones((len(self.action), 1)), game.use(self.action) - game.share
        return np.hstack([weight, self.aggregate, excess, self.multiplier])

    def step(self, mixed: Array) -> Array:
        """Divide by the weight to get the means, take a projected step, and add its effect."""
        game, before = self.game, self.action
        ends = np.cumsum([1, self.aggregate.shape[1], game.share.shape[1]])
        weight, aggregate, excess, multiplier = np.split(mixed, ends, axis=1)
        self.aggregate = aggregate / weight
        self.multiplier = game.allowed((multiplier + self.steps["alpha"] * excess) / weight)
        pull = game.gradient(before, self.aggregate) + game.charge(self.multiplier)
        self.action = game.project(before - self.steps["tau"] * pull)
        aggregate = aggregate + game.contribute(self.action - before)
        excess = excess + game.use(self.action - before)
        return np.hstack([weight, aggregate, excess, weight * self.multiplier])
