"""The root's two small problems: the next `y` from a summed model, by either kind of step."""

from __future__ import annotations

import numpy as np

from gne_nodes.algorithms.newton.records import InteriorSums, Model, Survey
from gne_nodes.game.blocks import Array, inverse
from gne_nodes.game.market import Market

_MOST_PIVOTS = 60


def response_step(market: Market, here: Array, value: Array, slope: Array, nominal: Array) -> Array:
    """The `y` at which a linear model meets all conditions, by pivoting on the tight rows."""
    size, signs = len(here) - len(nominal), market.signs
    both = np.column_stack([value[:size] - here[:size], slope[:size, size:]])
    followed = np.linalg.solve(np.eye(size) + slope[:size, :size], both)
    matrix = slope[size:, size:] - slope[size:, :size] @ followed[:, 1:]
    # Rows may repeat each other, and nobody may be free to answer a price.
    matrix += np.diag(1e-10 * np.abs(matrix.diagonal()) + 1e-12 * np.where(nominal, nominal, 1.0))
    price = here[size:]
    at_zero = value[size:] - slope[size:, :size] @ followed[:, 0] + matrix @ price
    unit = np.abs(matrix.diagonal())
    is_tight = (signs == 0) | (signs * (unit * price + at_zero - matrix @ price) > 0)
    for first, second, _ in market.opposites:
        is_tight[second] &= ~is_tight[first]
    new = price
    for pivot in range(_MOST_PIVOTS if len(price) else 0):
        new = np.zeros_like(price)
        new[is_tight] = np.linalg.solve(matrix[np.ix_(is_tight, is_tight)], at_zero[is_tight])
        wrong = signs * np.where(is_tight, -unit * new, at_zero - matrix @ new)
        flips = np.flatnonzero(wrong > 1e-9 * np.abs(at_zero))
        if not len(flips):
            break
        # All at once is quick, and one at a time cannot cycle.
        is_tight[flips if pivot < _MOST_PIVOTS // 4 else flips[:1]] ^= True
    new = market.netted(market.allowed(new))
    return np.concatenate([here[:size] + followed[:, 0] - followed[:, 1:] @ (new - price), new])


class InteriorPrices:
    """The root's part of the interior-point method: `y`, and a slack for each inequality."""

    def __init__(self, market: Market, survey: Survey, count: int) -> None:
        self._market, self._count = market, count
        self._signs, self._is_used = market.signs.copy(), survey.row_widths > 0
        for first, second, ratio in market.opposites:
            # With no room between them, two rows have no interior. They are one equality.
            room = self._signs[[first, second]] * survey.capacity[[first, second]] @ [ratio, 1]
            if abs(room) <= 1e-11 * survey.share_sizes[second]:
                self._signs[first], self._is_used[second] = 0, False
        self._signs *= self._is_used
        self.target = survey.work / max(survey.entries, 1) or 1.0
        usual = np.sqrt(survey.row_widths / count)
        self._slack = np.where(self._signs, np.maximum(-self._signs * survey.excess, usual), 0)
        self._softness = 1e-13 * survey.row_widths / self.target
        self.aggregate: Array = survey.contribution / count
        self.multiplier: Array = self._signs * self.target * inverse(self._slack)
        self._is_new = True

    @property
    def allowed_multiplier(self) -> Array:
        """The same charges, in the rows as the agents know them."""
        prices, signs = self.multiplier.copy(), self._market.signs
        for first, second, ratio in self._market.opposites:
            if signs[first] * prices[first] < 0:
                prices[first], prices[second] = 0, signs[second] * abs(prices[first]) / ratio
        return prices

    def step(self, model: Model, sums: InteriorSums, least_centring: float) -> tuple[Array, float]:
        """Moves `y`, and gives the whole move and the fraction of it that was taken.

        `least_centring` is the least share of the products that a step keeps as its target.
        """
        size, signs, prices = len(self.aggregate), self._signs, np.abs(self.multiplier)
        products = sums.products + self._slack @ prices
        kept = 0.3 if self._is_new else (1 - sums.fractions / self._count) ** 2
        self.target = float(np.clip(kept, least_centring, 0.5) * products)
        self.target /= max(sums.rows + int(np.count_nonzero(signs)), 1)
        self._is_new = False
        inverses = np.abs(signs) * inverse(prices)
        diagonal = np.concatenate([np.ones(size), self._slack * inverses + self._softness])
        right = model.value + self.target * model.centring
        right += np.concatenate([-self.aggregate, signs * self.target * inverses])
        used, move = (
            np.concatenate([np.ones(size, dtype=bool), self._is_used]),
            np.zeros_like(right),
        )
        matrix = (model.slope + np.diag(diagonal))[np.ix_(used, used)]
        matrix += np.diag(1e-14 * np.abs(matrix.diagonal()))
        unit = inverse(np.sqrt(np.abs(matrix.diagonal())))
        move[used] = unit * np.linalg.solve(matrix * np.outer(unit, unit), unit * right[used])
        rise = signs * move[size:]
        slack_change = (self.target - self._slack * (prices + rise)) * inverses
        falls = np.concatenate([-rise * inverses, -slack_change * inverse(self._slack), [1e-9]])
        fraction = float(min(0.99 / falls.max(), 1.0))
        self.aggregate = self.aggregate + fraction * move[:size]
        self.multiplier = self.multiplier + fraction * move[size:]
        self._slack = self._slack + fraction * slack_change
        return move, fraction
