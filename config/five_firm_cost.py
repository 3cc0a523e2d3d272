"""The cost of one firm in the oligopoly of Murphy, Sherali and Soyster (1982)."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]


class Firm:
    def __init__(self, unit_cost: float, beta: float, firms: int = 5) -> None:
        self.unit_cost, self.beta, self.firms = unit_cost, beta, firms

    def price(self, aggregate: Vector) -> tuple[Vector, Vector]:
        """The price and its slope."""
        # An estimate of the mean output can dip below zero, where the true mean never goes.
        mean = np.maximum(aggregate, 1e-3)
        price = (5000 / (self.firms * mean)) ** (1 / 1.1)
        return price, -price / (1.1 * mean)

    def gradient(self, action: Vector, aggregate: Vector) -> tuple[Vector, Vector]:
        price, slope = self.price(aggregate)
        return self.unit_cost + (action / 5) ** (1 / self.beta) - price, -action * slope

    def value(self, action: Vector, aggregate: Vector) -> float:
        """Optional: only reports use it."""
        rising = self.beta / (1 + self.beta) * (action / 5) ** (1 / self.beta)
        return float((self.unit_cost + rising - self.price(aggregate)[0]) @ action)
