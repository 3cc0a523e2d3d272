"""Algorithms as a user would write them."""

import numpy as np

from gne_nodes import Algorithm


class Averaging(Algorithm):
    """Dynamic average consensus on the aggregate, the excess use and the multiplier."""

    mixing = "doubly"
    defaults = {"tau": 0.1, "alpha": 0.1}

    def start(self):
        self.action = self.game.start
        self.aggregate = self.game.contribute(self.action)
        self.multiplier = np.zeros_like(self.game.share)
        excess = self.game.use(self.action) - self.game.share
        return np.hstack([self.aggregate, excess, self.multiplier])

    def step(self, mixed):
        game, width = self.game, self.aggregate.shape[1]
        self.aggregate, excess, price = np.split(mixed, [width, width + game.share.shape[1]], 1)
        self.multiplier = game.allowed(price + self.steps["alpha"] * excess)
        pull = game.gradient(self.action, self.aggregate) + game.charge(self.multiplier)
        move = game.project(self.action - self.steps["tau"] * pull) - self.action
        self.action += move
        return np.hstack(
            [self.aggregate + game.contribute(move), excess + game.use(move), self.multiplier]
        )


class IgnoresTheLimit(Averaging):
    defaults = {"tau": 0.1, "alpha": 0.0}


class Raises(Averaging):
    def step(self, mixed):
        raise KeyError("gain")


class RaisesAtOnce(Averaging):
    def start(self):
        raise KeyError("gain")


class GivesNan(Averaging):
    def step(self, mixed):
        message = super().step(mixed)
        self.action[self.game.gradient(0 * self.action, 0 * self.aggregate) > -40] = np.nan
        return message


class LosesAColumn(Averaging):
    def step(self, mixed):
        return super().step(mixed)[:, 1:]
