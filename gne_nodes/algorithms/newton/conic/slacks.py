"""The root's part of an interior step: `y`, and a slack for each shared inequality."""

from __future__ import annotations

import numpy as np

from gne_nodes.algorithms.newton.conic.records import Measured, Tried
from gne_nodes.game.blocks import Array, inverse
from gne_nodes.game.market import Market
from gne_nodes.game.sums import Largest, largest

_REGULARISATION = 1e-14


class SharedSlacks:
    """For each inequality, `sign (use - capacity) + slack = 0`, and `sign multiplier` is positive.
    An equality has a sign, a slack and a `_price` of zero."""

    def __init__(
        self, market: Market, start: Measured, money: float, depth: float, products: float
    ) -> None:
        self._signs, self._width = market.signs, start.shared.width
        self._is_inequality, rows = market.signs != 0, start.shared.row_scales
        self._least = depth * rows * self._is_inequality
        self._give = _REGULARISATION * rows**2 / money
        self._units = np.concatenate([start.shared.sizes[: self._width], rows])
        self._units[self._units == 0] = 1
        self.count = int(self._is_inequality.sum())
        self.aggregate, excess = np.split(start.shared.value, [self._width])
        self._slack = np.maximum(np.abs(self._signs * excess), self._least)
        self._least_price = products * money * inverse(self._slack)
        self.multiplier: Array = self._signs * self._least_price

    @property
    def _price(self) -> Array:
        return self._signs * self.multiplier

    @property
    def products(self) -> float:
        """The sum of each slack times its price."""
        return float(self._slack @ self._price)

    def linearise(self, measured: Measured) -> None:
        """Set up the root's linear system from the agents' model."""
        diagonal = np.concatenate([np.ones(self._width), self._slack * inverse(self._price)])
        diagonal[self._width :] += self._give + 1e-14 * np.abs(
            measured.slope.diagonal()[self._width :]
        )
        matrix = (measured.slope + np.diag(diagonal)) / self._units[:, None]
        self._columns = inverse(np.abs(matrix).max(0, initial=0))
        self._matrix = matrix * self._columns
        self._residual = measured.value - np.concatenate(
            [self.aggregate, -self._signs * self._slack]
        )

    def _move(self, change: Array, from_agents: Array | float) -> Array:
        """The move of `y` that changes the products so."""
        right = self._residual + from_agents
        right[self._width :] += self._signs * change * inverse(self._price)
        self._last_move = self._columns * np.linalg.solve(self._matrix, right / self._units)
        self._price_step = self._signs * self._last_move[self._width :]
        self._slack_step = (change - self._slack * self._price_step) * inverse(self._price)
        return self._last_move

    def predict(self) -> Array:
        """The move of `y` in Mehrotra's predictor."""
        return self._move(-self._slack * self._price, 0.0)

    def correct(self, predicted: Tried, target: float, weight: float) -> Array:
        """The move of `y` in Mehrotra's corrector, which aims the products at `target`."""
        change = target - self._slack * self._price - weight * self._slack_step * self._price_step
        from_agents = weight * predicted.correction + target * predicted.centring
        return self._move(change * self._is_inequality, from_agents)

    def with_own_part(self, tried: Tried) -> Tried:
        """The agents' sums for the last move, and the slacks' added to them."""
        falls = [-self._slack_step * inverse(self._slack), -self._price_step * inverse(self._price)]
        return tried._replace(
            blocking=max(tried.blocking, Largest(largest(np.concatenate(falls)))),
            linear=tried.linear + self._slack @ self._price_step + self._price @ self._slack_step,
            quadratic=tried.quadratic + self._slack_step @ self._price_step,
        )

    def advance(self, length: float) -> None:
        """Take this fraction of the last move."""
        self.aggregate = self.aggregate + length * self._last_move[: self._width]
        self.multiplier = self.multiplier + length * self._last_move[self._width :]
        self._slack = self._slack + length * self._slack_step

    def recentre(self) -> None:
        """As `Interior.recentre`."""
        self.advance(1.0)
        self._slack = np.maximum(np.abs(self._slack), self._least)
        price = np.maximum(np.abs(self.multiplier), self._least_price)
        self.multiplier = np.where(self._is_inequality, self._signs * price, self.multiplier)
