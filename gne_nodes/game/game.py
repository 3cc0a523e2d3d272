"""A game as arrays whose first axis is the agents held: all of them, or one robot.

Actions are padded with zeros to the longest one's length.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from gne_nodes.algorithms.first_order.separable import Diagonals
from gne_nodes.game.blocks import (
    Array,
    diagonals,
    operator,
    padded,
    spectral_norms,
    squares,
    transposed,
)
from gne_nodes.game.checks.curvature import Curvature, curvature_sums
from gne_nodes.game.form import NO_BOUND, ConicForm, own_rows
from gne_nodes.game.parts import entry_label, variables_in
from gne_nodes.game.player import Player
from gne_nodes.game.scales import Scales, find_scales, money_at_start
from gne_nodes.game.sets.action_set import LONGEST_DENSE
from gne_nodes.game.sets.stacked import StackedSets
from gne_nodes.game.sparse import MOST_DENSE, Mask, Sparse, block_diagonal
from gne_nodes.game.terms.python import GuardedCost, PythonCost, QuadraticCost
from gne_nodes.game.terms.quadratic import Matrices, per_agent, side_by_side

LEAST_CURVATURE = 1e-6  # of an agent's steepest slope; less counts as none
_SHORTEST_SCHEDULE = 5  # below this, whole matrices are as quick
_MOST_DENSE = 2_000_000  # entries of the fleet's matrices, where its actions are long


_FROM_MATRICES = {
    *("usage", "row_squares", "contribution", "contribution_norms"),
    *("use", "charge", "contribute", "distribute", "_slopes", "_gradient_operators"),
    *("needs_conic_steps", "start_slopes", "curvature"),
}
Kept = TypeVar("Kept")
Operator = Callable[[Array], Array]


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


def _matrices_of(player: Player) -> list[object]:
    region, of_cost = player.set, [getattr(player.cost, key, None) for key in "QCR"]
    cones = None if region.cones is None else region.cones.rows
    return [*of_cost, player.usage, player.contribution, region.G, region.E, cones]


def _have_the_same_matrices(one: Player, other: Player) -> bool:
    """The same objects, and the same directions in which the action can move."""
    new, old = one.set, other.set
    if any(a is not b for a, b in zip(_matrices_of(one), _matrices_of(other), strict=True)):
        return False
    if ((new.lower < new.upper) != (old.lower < old.upper)).any():
        return False
    # With other limits, two opposite rows may become an equality, or cease to be one.
    may_differ = new.G is not None and new.is_easy_to_project
    return not may_differ or np.array_equal(new.rows[1].normals, old.rows[1].normals)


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
        self.shown_sizes = [player.shown for player in players]
        self.sets = StackedSets([player.set for player in players], self.names)
        self.share = np.array([player.share for player in players])
        self.start = padded([player.start for player in players])
        (self.count, self.dimension), self.constraints = self.start.shape, self.share.shape[1]
        self.is_plain_mean = all(player.contribution is None for player in players)
        if own_weight is None:
            own_weight = np.full(self.count, 1 / self.fleet_size)
        self.own_weight = own_weight * (self.market.equilibrium == "nash")
        self.derived: dict[Hashable, Any] = {}
        self._earlier_conic: ConicForm | None = None
        self.matrices = Matrices(self.players, self.dimension, self.own_weight)
        side = max(self.dimension, self.aggregate_size)
        self.dense_entries = self.fleet_size * side * (side + self.constraints)
        """How many numbers the whole fleet's matrices would hold, with their zeros."""
        self._is_sparse = side > LONGEST_DENSE or (
            side**2 > MOST_DENSE and self.dense_entries > _MOST_DENSE
        )
        self.python_costs = [
            (row, self._guarded(row, player.cost))
            for row, player in enumerate(players)
            if isinstance(player.cost, PythonCost)
        ]

    def _guarded(self, row: int, cost: PythonCost) -> GuardedCost:
        player = self.players[row]
        given = np.eye(self.aggregate_size) if player.contribution is None else player.contribution
        feedback = self.own_weight[row] * np.asarray(given)
        return GuardedCost(player.name, cost.model, feedback, player.set.lower, player.set.upper)

    @cached_property
    def usage(self) -> Array:
        """Each agent's matrix A, stacked and dense."""
        return padded([player.usage for player in self.players])

    @cached_property
    def _is_variable(self) -> Mask:
        """All entries but a model's last, which is always one and carries its constants."""
        constant = [
            size - 1 if p.program else -1 for size, p in zip(self.sizes, self.players, strict=True)
        ]
        return np.arange(self.dimension) != np.array(constant)[:, None]

    def without_constants(self, matrices: Array) -> Array:
        """For norms, from which steps follow: a base load must not make a row look steep."""
        return matrices if self._is_variable.all() else matrices * self._is_variable[:, None, :]

    @cached_property
    def row_squares(self) -> Array:
        """The squared length of each agent's part of each shared row."""
        if self._is_sparse:
            rows = self.matrices.A.scaled(columns=self._is_variable.ravel().astype(float))
            return rows.row_norms().reshape(self.share.shape) ** 2
        usage = self.without_constants(self.usage)
        return np.einsum("kij,kij->ki", usage, usage)

    @cached_property
    def contribution(self) -> Array:
        """Each agent's matrix D, stacked and dense."""
        identity = np.eye(self.aggregate_size)
        if self.is_plain_mean:
            return np.broadcast_to(identity, (self.count, *identity.shape))
        return padded(
            [identity if p.contribution is None else p.contribution for p in self.players]
        )

    @cached_property
    def contribution_norms(self) -> Array:
        """The spectral norm of each D."""
        if self.is_plain_mean:
            return np.ones(self.count)
        return spectral_norms(self.without_constants(self.contribution))

    @cached_property
    def use(self) -> Operator:
        """From actions to what each uses of the shared resources."""
        return per_agent(self.matrices.A) if self._is_sparse else operator(self.usage)

    @cached_property
    def charge(self) -> Operator:
        """From multipliers to what they add to each agent's gradient."""
        return per_agent(self.matrices.A.T) if self._is_sparse else operator(transposed(self.usage))

    @cached_property
    def contribute(self) -> Operator:
        """From actions to what each adds to the aggregate."""
        if self.is_plain_mean:
            return lambda action: action
        return per_agent(self.matrices.D) if self._is_sparse else operator(self.contribution)

    @cached_property
    def distribute(self) -> Operator:
        """The transpose of `contribute`."""
        if self.is_plain_mean:
            return self.contribute
        if self._is_sparse:
            return per_agent(self.matrices.D.T)
        return operator(transposed(self.contribution))

    @cached_property
    def linear_terms(self) -> Array:
        """Each quadratic cost's q, and zero for a Python cost."""
        return padded(
            [p.cost.q if isinstance(p.cost, QuadraticCost) else 0 * p.start for p in self.players]
        )

    @cached_property
    def _slopes(self) -> Slopes:
        def stack(key: str, sides: Sequence[int]) -> Array:
            return padded(
                [
                    getattr(p.cost, key) if isinstance(p.cost, QuadraticCost) else np.zeros((n, n))
                    for p, n in zip(self.players, sides, strict=True)
                ]
            )

        ties, weight = (
            stack("C", [self.aggregate_size] * self.count),
            self.own_weight[:, None, None],
        )
        own = weight * transposed(ties)
        cross = ties + weight * stack("R", [self.aggregate_size] * self.count)
        if not self.is_plain_mean:
            back = transposed(self.contribution)
            own, cross = back @ own @ self.contribution, back @ cross
        return Slopes(stack("Q", self.sizes) + own, cross)

    @cached_property
    def _gradient_operators(self) -> tuple[Operator, ...]:
        if self._is_sparse:
            return tuple(map(per_agent, self.matrices.slopes))
        return tuple(map(operator, self._slopes))

    @cached_property
    def needs_conic_steps(self) -> bool:
        """Whether dense matrices and projections are too slow here, or not exact enough."""
        if not self.sets.are_easy_to_project or any(player.hidden for player in self.players):
            return True
        if not self._is_sparse:
            return False
        given = (*self.matrices.slopes, self.matrices.D, self.matrices.A)
        is_schedule = self.sets.are_boxes_or_totals and all(each.is_diagonal for each in given)
        is_long = self.dimension > LONGEST_DENSE and not is_schedule and self.is_quadratic
        return is_long or self.dense_entries > _MOST_DENSE

    @cached_property
    def conic(self) -> ConicForm:
        """With the terms of quadratic costs alone. `conic_at` adds the others."""
        lower, upper = self.sets.lower.ravel(), self.sets.upper.ravel()
        vectors: dict[str, Any] = {
            "q": self.linear_terms.ravel(),
            "share": self.capacity,
            "lower": np.where((lower <= -NO_BOUND) & (lower < upper), -np.inf, lower),
            "upper": np.where((upper >= NO_BOUND) & (lower < upper), np.inf, upper),
            "start": self.start.ravel(),
        }
        if self._earlier_conic is not None:
            return self._earlier_conic.with_vectors(h=self.players[0].set.conic_limits, **vectors)
        rows, width = own_rows([p.set for p in self.players], self.dimension), self.aggregate_size
        shown = np.array(self.shown_sizes)
        return ConicForm(
            K=self.matrices.slopes[0],
            B=side_by_side(self.matrices.slopes[1].T, width).T,
            D=side_by_side(self.matrices.D, width),
            A=side_by_side(self.matrices.A, self.constraints),
            G=rows.G,
            h=rows.h,
            cones=rows.cones,
            **vectors,
            is_hidden=(np.arange(self.dimension) >= shown[:, None]).ravel(),
            is_shared=np.zeros(len(rows.h), bool),
            market=self.market,
            fleet_size=self.fleet_size,
            entry_name=self.entry_name,
            row_name=lambda row: f"the set of {self.names[rows.owners[row]]}",
        )

    def conic_at(self, x: Array, aggregate: Array, slopes: Slopes | None = None) -> ConicForm:
        """With each Python cost's gradient replaced by its tangent at this point."""
        if self.is_quadratic:
            return self.conic
        x, aggregates = self.conic.clipped(x.ravel()), self.everyone(aggregate)
        action = x.reshape(self.start.shape)
        slopes = slopes or self.slopes(action, aggregates)
        own = block_diagonal(list(slopes.own), self.dimension, self.dimension)
        cross = Sparse.of(slopes.cross.reshape(len(x), self.aggregate_size))
        linear = self.gradient(action, aggregates).ravel() - own @ x - cross @ aggregate
        return replace(self.conic, K=own, B=cross, q=linear)

    @cached_property
    def start_form(self) -> ConicForm:
        """The conic form at the start point."""
        slopes = None if self.is_quadratic else self.start_slopes
        return self.conic_at(self.start, self.mean(self.start), slopes)

    @cached_property
    def start_money(self) -> float:
        """The unit of cost, as the data at the start point suggest it."""
        return money_at_start(self.start_form, self.mean(self.start))

    @cached_property
    def start_scales(self) -> Scales:
        """The scale of each entry and row at the start point."""
        x = self.start.ravel()
        return find_scales(self.start_form, x, self.mean(self.start), self.start_money)

    @cached_property
    def curvature(self) -> Curvature | None:
        """These agents' part of the test of monotonicity. A Python cost's slopes prove nothing."""
        if not self.is_quadratic:
            return None
        return curvature_sums(self.conic, self.start_scales, is_whole=self.count == self.fleet_size)

    def entry_name(self, entry: int) -> str:
        """For messages. `entry` counts through all padded actions."""
        player = self.players[entry // self.dimension]
        return f"{entry_label(player.parts, entry % self.dimension)} of {player.name}"

    @property
    def is_quadratic(self) -> bool:
        """Whether no agent held has a Python cost."""
        return not self.python_costs

    @property
    def capacity(self) -> Array:
        """The sum of the shares of the agents held."""
        return self.share.sum(0)

    def with_player(self, player: Player, fleet_size: int) -> Game:
        """One robot's game with changed data. What follows from its matrices alone is kept, if
        those are the same objects, as they are when only vectors change."""
        game = Game([player], fleet_size)
        is_alike = game.is_quadratic and self.is_quadratic and fleet_size == self.fleet_size
        if is_alike and _have_the_same_matrices(player, self.players[0]):
            game.matrices, game.derived = self.matrices, self.derived
            game._earlier_conic = self.__dict__.get("conic", self._earlier_conic)
            for name in _FROM_MATRICES & self.__dict__.keys():
                game.__dict__[name] = self.__dict__[name]
            if "lipschitz" in self.__dict__ and (self.lipschitz.own + self.lipschitz.cross).all():
                game.__dict__["lipschitz"] = self.lipschitz
        return game

    def kept(self, key: Hashable, compute: Callable[[], Kept]) -> Kept:
        """A result that follows from a quadratic game's matrices alone, computed once."""
        if not self.is_quadratic:
            return compute()
        if key not in self.derived:
            self.derived[key] = compute()
        return self.derived[key]

    def is_of(self, player: Player, fleet_size: int) -> bool:
        """Whether one robot's game already holds these data."""
        return self.players[0] is player and self.fleet_size == fleet_size

    def shown(self, actions: Array) -> Array:
        """Without the entries that are a model's own affair, and padded again."""
        if self.shown_sizes == self.sizes:
            return actions
        longest = max(self.shown_sizes)
        is_shown = np.arange(longest) < np.array(self.shown_sizes)[:, None]
        return np.where(is_shown, actions[:, :longest], 0.0)

    def as_given(self, actions: Array) -> Array | list[Array]:
        """As users see them: one array where all lengths agree, and otherwise a list."""
        if len(set(self.shown_sizes)) == 1:
            return actions[:, : self.shown_sizes[0]]
        return [action[:size] for action, size in zip(actions, self.shown_sizes, strict=True)]

    def variables(self, actions: Array) -> dict[str, dict[str, Array]]:
        """By agent and by name."""
        rows = zip(self.players, self.as_given(actions), strict=True)
        return {player.name: variables_in(player.parts, action) for player, action in rows}

    def mean(self, action: Array) -> Array:
        """The aggregate of the agents held."""
        return self.contribute(action).mean(0)

    def everyone(self, common: Array) -> Array:
        """One value as every agent's own."""
        return np.repeat(common[None], self.count, 0)

    def gradient(self, action: Array, aggregate: Array) -> Array:
        """Each agent's gradient at its own estimate of the aggregate."""
        own, cross = self._gradient_operators
        gradient = own(action) + cross(aggregate) + self.linear_terms
        for row, cost in self.python_costs:
            size = self.sizes[row]
            gradient[row, :size] = cost.gradient(action[row, :size], aggregate[row])
        return gradient

    def costs(self, action: Array, aggregate: Array) -> Array:
        """Each agent's cost, at its own estimate of the aggregate."""
        Q, C, R = (per_agent(getattr(self.matrices, key)) for key in "QCR")
        price = Q(action) / 2 + self.distribute(C(aggregate)) + self.linear_terms
        costs = (price * action).sum(1) + (R(aggregate) * aggregate / 2).sum(1)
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
        """The Lipschitz constants that follow from these slopes."""
        if self.is_quadratic and "lipschitz" in self.__dict__:
            return self.lipschitz
        moves = self._is_variable[:, :, None]
        own = spectral_norms(self.without_constants(slopes.own) * moves)
        cross = spectral_norms(slopes.cross * moves)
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
    def diameters(self) -> Array:
        """Of a box around each set; infinite where that is open."""
        lower, upper = self.sets.bounds()
        return np.sqrt(squares(upper - lower))

    @cached_property
    def start_gradient(self) -> Array:
        """Each agent's gradient at the start point."""
        return self.gradient(self.start, self.everyone(self.mean(self.start)))

    @cached_property
    def start_slopes(self) -> Slopes:
        """The gradients' derivatives at the start point."""
        return self.slopes(self.start, self.everyone(self.mean(self.start)))

    @cached_property
    def lipschitz(self) -> Lipschitz:
        """The Lipschitz constants at the start point."""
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
        if self.needs_conic_steps:
            return 0.0
        moved = self.sets.project(self.start - self.start_gradient / self.lipschitz.total[:, None])
        return 1e-11 * float(np.linalg.norm(self.start) + np.linalg.norm(moved))

    def row_scale(self) -> Array:
        """Per constraint, one over the root mean square of the agents' row norms."""
        size = np.sqrt(self.row_squares.mean(0))
        return 1 / np.where(size > 0, size, 1.0)
