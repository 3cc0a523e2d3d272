"""A game as arrays whose first axis is the agents held: all of them, or one robot."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gne_nodes.game import sets
from gne_nodes.game.blocks import Array, apply, operator, spectral_norms, transposed
from gne_nodes.game.costs import PythonCost, QuadraticCost


@dataclass(frozen=True, eq=False)
class Player:
    """All that is private to one agent."""

    name: str
    cost: QuadraticCost | PythonCost
    set: sets.ConvexSet
    usage: Array
    share: Array
    start: Array


class Slopes(NamedTuple):
    """The derivatives of each agent's gradient in its own action and in the aggregate."""

    own: Array
    cross: Array


class Lipschitz(NamedTuple):
    """The norms of the `Slopes`: the paper's l_x and l_u, agent by agent."""

    own: Array
    cross: Array

    @classmethod
    def of(cls, slopes: Slopes) -> Lipschitz:
        return cls(spectral_norms(slopes.own), spectral_norms(slopes.cross))

    @property
    def total(self) -> Array:
        total = self.own + self.cross
        # A cost that is flat where it was measured still needs a finite step.
        return np.where(total > 0, total, 1.0)


class Game:
    """Some players of a game with `fleet_size` in all.

    `own_weight` is the effect that each counts its action to have on the aggregate.
    """

    def __init__(
        self,
        players: Sequence[Player],
        fleet_size: int | None = None,
        *,
        own_weight: Array | None = None,
    ) -> None:
        self.players = tuple(players)
        self.fleet_size = fleet_size or len(players)
        self.names = [player.name for player in players]
        self.sets = sets.stack([player.set for player in players])
        self.usage = np.array([player.usage for player in players])
        self.share = np.array([player.share for player in players])
        self.start = np.array([player.start for player in players])
        self.count, self.constraints, self.dimension = self.usage.shape
        self.row_squares = (self.usage**2).sum(2)
        self.use = operator(self.usage)
        self.charge = operator(transposed(self.usage))

        self._weight = (
            np.full(self.count, 1 / self.fleet_size) if own_weight is None else own_weight
        )
        self._python = [
            (row, player.cost)
            for row, player in enumerate(players)
            if isinstance(player.cost, PythonCost)
        ]
        square = np.zeros((self.dimension, self.dimension))
        nothing = QuadraticCost(square, square, square[0], square)
        costs = [p.cost if isinstance(p.cost, QuadraticCost) else nothing for p in players]
        self._terms = QuadraticCost(*(np.array([getattr(c, t) for c in costs]) for t in "QCqR"))
        weight = self._weight[:, None, None]
        self._slopes = Slopes(
            self._terms.Q + weight * transposed(self._terms.C),
            self._terms.C + weight * self._terms.R,
        )
        self._own, self._cross = operator(self._slopes.own), operator(self._slopes.cross)

    @property
    def is_quadratic(self) -> bool:
        return not self._python

    @property
    def capacity(self) -> Array:
        return self.share.sum(0)

    def gradient(self, action: Array, aggregate: Array) -> Array:
        """Each agent's gradient at its own estimate of the aggregate."""
        gradient = self._own(action) + self._cross(aggregate) + self._terms.q
        for row, cost in self._python:
            gradient[row] = cost.gradient(action[row], aggregate[row], self._weight[row])
        return gradient

    def costs(self, action: Array, aggregate: Array) -> Array:
        terms = self._terms
        price = apply(terms.Q, action) / 2 + apply(terms.C, aggregate) + terms.q
        costs = (price * action + apply(terms.R, aggregate) * aggregate / 2).sum(1)
        for row, cost in self._python:
            costs[row] = cost.value(action[row], aggregate[row])
        return costs

    def everyone(self, common: Array) -> Array:
        """One value as every agent's own."""
        return np.repeat(common[None], self.count, 0)

    def slopes(self, action: Array, aggregate: Array) -> Slopes:
        """Exact for quadratic costs; by finite differences at this point for the others."""
        if self.is_quadratic:
            return self._slopes
        own, cross = self._slopes.own.copy(), self._slopes.cross.copy()
        lower, upper = self.sets.bounds()
        for row, cost in self._python:
            own[row], cross[row] = cost.slopes(
                action[row], aggregate[row], self._weight[row], lower[row], upper[row]
            )
        return Slopes(own, cross)

    @cached_property
    def start_slopes(self) -> Slopes:
        return self.slopes(self.start, self.everyone(self.start.mean(0)))

    @cached_property
    def lipschitz(self) -> Lipschitz:
        return Lipschitz.of(self.start_slopes)

    @cached_property
    def negligible(self) -> float:
        """The length below which the whole fleet's actions are zero to within rounding."""
        pull = self.gradient(self.start, self.everyone(self.start.mean(0)))
        moved = self.sets.project(self.start - pull / self.lipschitz.total[:, None])
        return 1e-11 * float(np.linalg.norm(self.start) + np.linalg.norm(moved))

    def row_scale(self) -> Array:
        """Per constraint, one over the root mean square of the agents' row norms."""
        size = np.sqrt(self.row_squares.mean(0))
        return 1 / np.where(size > 0, size, 1.0)
