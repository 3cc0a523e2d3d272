"""The root's part of an interior step: `y`, and a slack for each shared inequality."""

from __future__ import annotations

import numpy as np

from gne_nodes.algorithms.newton import settings
from gne_nodes.algorithms.newton.records import Inside, InteriorStep, Measured
from gne_nodes.algorithms.newton.systems.shared import column_sizes, plus_diagonal, scaled, solved
from gne_nodes.game.blocks import Array, inverse
from gne_nodes.game.market import Market
from gne_nodes.game.sums import Largest, largest


class SharedSlacks:
    """For each inequality, `sign (use - capacity) + slack = 0`, and `sign multiplier` is positive.
    An equality has a sign, a slack and a `_price` of zero."""

    def __init__(
        self, market: Market, start: Measured, cost_unit: float, step: InteriorStep
    ) -> None:
        assert start.shared is not None
        self._market, self._width, rows = market, start.shared.width, start.shared.row_scales
        self.aggregate, excess = np.split(start.shared.value, [self._width])
        self._signs, self._is_used = market.signs.copy(), np.ones(len(start.shared.value), bool)
        for first, second, ratio in market.opposites:
            # With no room between them, two rows have no interior. They are one equality.
            room = (market.signs * excess)[[first, second]] @ [ratio, 1]
            if abs(room) <= settings.NO_ROOM * (rows[second] + abs(excess[second])):
                self._signs[[first, second]], self._is_used[self._width + second] = 0, False
        self._is_inequality = self._signs != 0
        users = start.shared.sizes[self._width :] / rows
        self._weights = np.maximum(users / settings.USERS_PER_WEIGHT, 1) * self._is_inequality
        self._least = step.depth * rows * self._weights
        self._give = settings.INSIDE_PRICE_GIVE * rows**2 / cost_unit
        self._units = np.concatenate([start.shared.sizes[: self._width], rows])
        self._units[self._units == 0] = 1
        self._count = float(self._weights.sum())
        self._slack = np.maximum(np.abs(self._signs * excess), self._least)
        self._least_price = step.target * cost_unit * self._weights * inverse(self._slack)
        self.multiplier: Array = self._signs * self._least_price

    @property
    def y(self) -> Array:
        """The aggregate, and the same charges as prices that the market allows."""
        prices, signs = self.multiplier.copy(), self._market.signs
        for first, second, ratio in self._market.opposites:
            if signs[first] * prices[first] < 0:
                prices[first], prices[second] = 0, signs[second] * abs(prices[first]) / ratio
        return np.concatenate([self.aggregate, prices])

    @property
    def _price(self) -> Array:
        return self._signs * self.multiplier

    @property
    def products(self) -> float:
        """The sum of each slack times its price."""
        return float(self._slack @ self._price)

    def mean_product(self, inside: Inside) -> float:
        """Over the agents' cones and the shared rows."""
        return (inside.products + self.products) / max(inside.cones + self._count, 1)

    def _linearise(self, measured: Measured) -> None:
        assert measured.linear is not None
        value, slope = measured.linear
        give = self._give + settings.INSIDE_PRICE_GIVE * np.abs(slope.diagonal()[self._width :])
        diagonal = np.concatenate([np.ones(self._width), self._slack * inverse(self._price) + give])
        matrix = scaled(plus_diagonal(slope, diagonal), 1 / self._units, 1.0)
        if not self._is_used.all():
            is_used = self._is_used.astype(float)
            matrix = plus_diagonal(scaled(matrix, is_used, is_used), 1 - is_used)
        self._columns = inverse(column_sizes(matrix))
        self._matrix = scaled(matrix, 1.0, self._columns)
        self._residual = value - np.concatenate([self.aggregate, -self._signs * self._slack])

    def _move(self, change: Array, from_agents: Array | float) -> Array:
        """The move of `y` that changes the products so."""
        right = self._residual + from_agents
        right[self._width :] += self._signs * change * inverse(self._price)
        self._last_move = self._columns * solved(self._matrix, self._is_used * right / self._units)
        self._price_step = self._signs * self._last_move[self._width :]
        self._slack_step = (change - self._slack * self._price_step) * inverse(self._price)
        return self._last_move

    def predict(self, at: Measured) -> Array:
        """The move of `y` in Mehrotra's predictor."""
        self._linearise(at)
        return self._move(-self._slack * self._price, 0.0)

    def correct(self, at: Inside, predicted: Inside, target: float, weight: float) -> Array:
        """The move of `y` in Mehrotra's corrector, which aims the products at `target`."""
        assert predicted.correction is not None and at.centring is not None
        change = (
            target * self._weights
            - self._slack * self._price
            - weight * self._slack_step * self._price_step
        )
        from_agents = weight * predicted.correction + target * at.centring
        return self._move(change * self._is_inequality, from_agents)

    def own_step(self, at: Inside, target: float) -> Array:
        """Aim the products at `target`, and go as far as the slacks allow. Gives the whole move."""
        assert at.measured is not None and at.centring is not None
        self._linearise(at.measured)
        change = (target * self._weights - self._slack * self._price) * self._is_inequality
        move = self._move(change, target * at.centring)
        lengths = settings.TO_BOUNDARY / np.maximum(self._approach(), settings.TO_BOUNDARY)
        self.aggregate = self.aggregate + move[: self._width]
        self.multiplier = self.multiplier + lengths * move[self._width :]
        self._slack = self._slack + lengths * self._slack_step
        return move

    def _approach(self) -> Array:
        falls = -self._slack_step * inverse(self._slack), -self._price_step * inverse(self._price)
        return np.maximum(*falls)

    def with_own_part(self, tried: Inside) -> Inside:
        """The agents' sums for the last move, and the slacks' added to them."""
        linear = self._slack @ self._price_step + self._price @ self._slack_step
        return tried._replace(
            blocking=max(tried.blocking, Largest(largest(self._approach()))),
            growth=np.array([linear, self._slack_step @ self._price_step]) + tried.growth,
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
