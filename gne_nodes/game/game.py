"""A game as arrays whose first axis is the agents held: all of them, or one robot.

Actions are padded with zeros to the longest one's length.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gne_nodes.game.blocks import (
    Array,
    apply,
    diagonals,
    inverse,
    operator,
    padded,
    spectral_norms,
    squares,
    transposed,
)
from gne_nodes.game.costs import GuardedCost, PythonCost, QuadraticCost
from gne_nodes.game.market import Market
from gne_nodes.game.separable import Diagonals
from gne_nodes.game.sets.action_set import ActionSet
from gne_nodes.game.sets.stacked import StackedSets

LEAST_CURVATURE = 1e-6  # of an agent's steepest slope; less counts as none
_SHORTEST_SCHEDULE = 5  # below this, whole matrices are as quick


@dataclass(frozen=True, eq=False)
class Player:
    """All that one agent knows of the game. Only the market is common knowledge."""

    name: str
    cost: QuadraticCost | PythonCost
    set: ActionSet
    usage: Array
    share: Array
    start: Array
    market: Market
    contribution: Array | None = None
    """None is the identity."""

    @property
    def aggregate_size(self) -> int:
        return len(self.start if self.contribution is None else self.contribution)


class Slopes(NamedTuple):
    """The derivatives of each agent's gradient in its own action and in the aggregate."""

    own: Array
    cross: Array


class Lipschitz(NamedTuple):
    """How fast each agent's gradient changes with its action: the paper's l_x and l_u."""

    own: Array
    cross: Array
    total: Array
    """Their sum. A cost that is flat where it was measured has a stand-in, to size its steps."""


class Game:
    """Some players of a game with `fleet_size` in all.

    `own_weight` is the effect that each counts its contribution to have on the aggregate.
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
        self.market, self.aggregate_size = players[0].market, players[0].aggregate_size
        self.names = [player.name for player in players]
        self.sizes = [len(player.start) for player in players]
        self.sets = StackedSets([player.set for player in players], self.names)
        self.usage = padded([player.usage for player in players])
        self.share = np.array([player.share for player in players])
        self.start = padded([player.start for player in players])
        self.count, self.constraints, self.dimension = self.usage.shape
        self.row_squares = np.einsum("kij,kij->ki", self.usage, self.usage)
        self.use = operator(self.usage)
        self.charge = operator(transposed(self.usage))
        self._read_contributions()
        if own_weight is None:
            own_weight = np.full(self.count, 1 / self.fleet_size)
        self._read_costs(own_weight * (self.market.equilibrium == "nash"))

    def _read_contributions(self) -> None:
        identity = np.eye(self.aggregate_size)
        given = [player.contribution for player in self.players]
        self.is_plain_mean = all(matrix is None for matrix in given)
        self.contribution: Array = np.broadcast_to(identity, (self.count, *identity.shape))
        self.contribution_norms: Array = np.ones(self.count)
        self.contribute: Callable[[Array], Array] = lambda action: action
        self.distribute: Callable[[Array], Array] = self.contribute
        if not self.is_plain_mean:
            self.contribution = padded([identity if each is None else each for each in given])
            self.contribution_norms = spectral_norms(self.contribution)
            self.contribute = operator(self.contribution)
            self.distribute = operator(transposed(self.contribution))

    def _read_costs(self, own_weight: Array) -> None:
        self.python_costs: list[tuple[int, GuardedCost]] = []
        costs = []
        for row, player in enumerate(self.players):
            cost, size = player.cost, self.sizes[row]
            if isinstance(cost, PythonCost):
                feedback = own_weight[row] * self.contribution[row, :, :size]
                guarded = GuardedCost(
                    player.name, cost.model, feedback, player.set.lower, player.set.upper
                )
                self.python_costs.append((row, guarded))
                shared = np.zeros((self.aggregate_size,) * 2)
                cost = QuadraticCost(np.zeros((size, size)), shared, np.zeros(size), shared)
            costs.append(cost)
        self._terms = terms = QuadraticCost(
            *(padded([getattr(c, t) for c in costs]) for t in "QCqR")
        )
        weight = own_weight[:, None, None]
        own, cross = weight * transposed(terms.C), terms.C + weight * terms.R
        if not self.is_plain_mean:
            back = transposed(self.contribution)
            own, cross = back @ own @ self.contribution, back @ cross
        self._slopes = Slopes(terms.Q + own, cross)
        self._own, self._cross = operator(self._slopes.own), operator(self._slopes.cross)

    @property
    def is_quadratic(self) -> bool:
        return not self.python_costs

    @property
    def capacity(self) -> Array:
        return self.share.sum(0)

    def is_of(self, player: Player, fleet_size: int) -> bool:
        """Whether one robot's game already holds these data."""
        return self.players[0] is player and self.fleet_size == fleet_size

    def as_given(self, actions: Array) -> Array | list[Array]:
        """One array where all lengths agree, and otherwise a list with no padding."""
        if len(set(self.sizes)) == 1:
            return actions
        return [action[:size] for action, size in zip(actions, self.sizes, strict=True)]

    def mean(self, action: Array) -> Array:
        """The aggregate of the agents held."""
        return self.contribute(action).mean(0)

    def everyone(self, common: Array) -> Array:
        """One value as every agent's own."""
        return np.repeat(common[None], self.count, 0)

    def gradient(self, action: Array, aggregate: Array) -> Array:
        """Each agent's gradient at its own estimate of the aggregate."""
        gradient = self._own(action) + self._cross(aggregate) + self._terms.q
        for row, cost in self.python_costs:
            size = self.sizes[row]
            gradient[row, :size] = cost.gradient(action[row, :size], aggregate[row])
        return gradient

    def costs(self, action: Array, aggregate: Array) -> Array:
        terms = self._terms
        price = apply(terms.Q, action) / 2 + self.distribute(apply(terms.C, aggregate)) + terms.q
        costs = (price * action).sum(1) + (apply(terms.R, aggregate) * aggregate / 2).sum(1)
        for row, cost in self.python_costs:
            costs[row] = cost.value(action[row, : self.sizes[row]], aggregate[row])
        return costs

    def slopes(self, action: Array, aggregate: Array) -> Slopes:
        """Exact for quadratic costs; by finite differences at this point for the others."""
        if self.is_quadratic:
            return self._slopes
        own, cross = self._slopes.own.copy(), self._slopes.cross.copy()
        for row, cost in self.python_costs:
            size = self.sizes[row]
            own[row, :size, :size], cross[row, :size] = cost.slopes(
                action[row, :size], aggregate[row]
            )
        return Slopes(own, cross)

    def lipschitz_of(self, slopes: Slopes) -> Lipschitz:
        if self.is_quadratic and "lipschitz" in self.__dict__:
            return self.lipschitz
        own, cross = spectral_norms(slopes.own), spectral_norms(slopes.cross)
        cross = cross * self.contribution_norms
        total = own + cross
        return Lipschitz(own, cross, total if total.all() else np.where(total, total, self._flat))

    @cached_property
    def _flat(self) -> Array:
        """The curvature at which the first gradient would carry an agent across its set."""
        pull = np.sqrt(squares(self.start_gradient))
        usual = np.where(np.isfinite(self.diameters), self.diameters, 0) + np.sqrt(
            squares(self.start)
        )
        return np.where(pull > 0, pull, 1.0) / np.where(usual > 0, usual, 1.0)

    @cached_property
    def usual_sizes(self) -> Array:
        """How long each agent's data suggest that its action is."""
        pull = np.sqrt(squares(self.start_gradient))
        shared = np.sqrt(squares(self.share * inverse(np.sqrt(self.row_squares))))
        return np.sqrt(squares(self.start)) + shared + pull / self.lipschitz.total

    @cached_property
    def diameters(self) -> Array:
        """Of a box around each set; infinite where that is open."""
        lower, upper = self.sets.bounds()
        return np.sqrt(squares(upper - lower))

    @cached_property
    def start_gradient(self) -> Array:
        return self.gradient(self.start, self.everyone(self.mean(self.start)))

    @cached_property
    def start_slopes(self) -> Slopes:
        return self.slopes(self.start, self.everyone(self.mean(self.start)))

    @cached_property
    def lipschitz(self) -> Lipschitz:
        return self.lipschitz_of(self.start_slopes)

    @cached_property
    def separable(self) -> Diagonals | None:
        """Where the game is a schedule with curved costs, its matrices' diagonals."""
        is_long = self.dimension >= _SHORTEST_SCHEDULE
        if not (is_long and self.is_quadratic and self.sets.are_boxes_or_totals):
            return None
        own, cross, usage = map(diagonals, (*self._slopes, self.usage))
        part = np.ones_like(self.start) if self.is_plain_mean else diagonals(self.contribution)
        if own is None or cross is None or usage is None or part is None:
            return None
        is_flat = self.sets.free & (own < LEAST_CURVATURE * self.lipschitz.total[:, None])
        return None if is_flat.any() else Diagonals(own, cross, part, usage)

    @cached_property
    def negligible(self) -> float:
        """The length below which the whole fleet's actions are zero to within rounding."""
        moved = self.sets.project(self.start - self.start_gradient / self.lipschitz.total[:, None])
        return 1e-11 * float(np.linalg.norm(self.start) + np.linalg.norm(moved))

    def row_scale(self) -> Array:
        """Per constraint, one over the root mean square of the agents' row norms."""
        size = np.sqrt(self.row_squares.mean(0))
        return 1 / np.where(size > 0, size, 1.0)
