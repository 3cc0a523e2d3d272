"""What all agents know of the shared constraints, and which equilibrium they seek."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gne_nodes.game.blocks import Array, inverse, opposite_pairs, unit_rows
from gne_nodes.game.lazy import lazy
from gne_nodes.game.sparse import Sparse

SIGNS = {"at_most": 1.0, "at_least": -1.0, "equal": 0.0}
EQUILIBRIA = ("nash", "wardrop")


@dataclass(frozen=True)
class Market:
    """The sense and the name of each shared constraint, and the kind of equilibrium."""

    sense: tuple[str, ...] = ()
    resources: tuple[str, ...] = ()
    """A name for each constraint, or none."""
    equilibrium: str = "nash"
    opposites: tuple[tuple[int, int, float], ...] = ()
    """Two inequalities that limit one quantity from both sides, and how many times as long the
    second's row is."""
    means: tuple[tuple[str, int, int], ...] = ()
    """Each variable in a `Mean` or a `Total`, with its first entry in the aggregate and its
    length."""

    @lazy
    def signs(self) -> Array:
        """The sign that each price must have, or zero where it is free."""
        return np.array([SIGNS[word] for word in self.sense])

    @lazy
    def _range(self) -> tuple[Array, Array | None]:
        highest = np.where(self.signs < 0, 0.0, np.inf)
        return np.where(self.signs > 0, 0.0, -np.inf), highest if (self.signs < 0).any() else None

    def allowed(self, prices: Array) -> Array:
        """The nearest prices with the right signs."""
        lowest, highest = self._range
        prices = np.maximum(prices, lowest)
        return prices if highest is None else np.minimum(prices, highest)

    def allowed_in(self, y: Array) -> Array:
        """The same for the prices at the end of `y`, netted."""
        width = len(y) - len(self.sense)
        return np.append(y[:width], self.netted(self.allowed(y[width:])))

    def netted(self, prices: Array) -> Array:
        """The same charges, with a price on just one of any two opposite rows."""
        prices = prices.copy() if self.opposites else prices
        for first, second, ratio in self.opposites:
            net = np.abs(prices[..., first]) - ratio * np.abs(prices[..., second])
            prices[..., first] = self.signs[first] * np.maximum(net, 0) + 0.0
            prices[..., second] = self.signs[second] * np.maximum(-net, 0) / ratio + 0.0
        return prices

    def stricter(self, capacities: Sequence[Any]) -> Array:
        """For each row, the strictest of these capacities."""
        return np.where(self.signs < 0, np.max(capacities, 0), np.min(capacities, 0))

    def label(self, row: int) -> str:
        """A shared constraint's name, for messages."""
        return self.resources[row] if self.resources else f"capacity[{row}]"


def violations(excess: Array, signs: Array) -> Array:
    """How far use less capacity is on the wrong side of zero."""
    return np.where(signs == 0, np.abs(excess), np.maximum(signs * excess, 0))


def find_opposites(usage: Sparse, signs: Array) -> tuple[tuple[int, int, float], ...]:
    """Find the rows that are opposites, from all agents' usage side by side."""
    norms = usage.row_norms()
    rows = usage.scaled(signs * inverse(norms))
    # Two rows are opposite if their products with random vectors are. Sorting finds the likely
    # ones.
    probes = np.random.default_rng(0).normal(size=(4, usage.shape[1]))
    sketch = np.column_stack([rows @ probe for probe in probes])
    pairs: list[tuple[int, int]] = []
    order = np.flatnonzero(sketch[:, 0])
    order = order[np.argsort(np.abs(sketch[order, 0]), kind="stable")]
    runs = np.split(order, np.flatnonzero(np.diff(np.abs(sketch[order, 0])) > 1e-11) + 1)
    for run in (np.sort(run) for run in runs if len(run) > 1):
        found = opposite_pairs(unit_rows(sketch[run], signs[run])[0])
        pairs += [(int(run[first]), int(run[second])) for first, second in found]
    pairs.sort()
    return tuple((first, second, float(norms[second] / norms[first])) for first, second in pairs)
