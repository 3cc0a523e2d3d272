"""A game as the first-order methods see it: dense matrices, projections and Lipschitz constants."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial, wraps
from typing import NamedTuple, TypeVar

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
from gne_nodes.game.form import Form
from gne_nodes.game.game import Game
from gne_nodes.game.lazy import lazy
from gne_nodes.game.player import Player
from gne_nodes.game.sets.action_set import LONGEST_DENSE
from gne_nodes.game.sets.stacked import StackedSets
from gne_nodes.game.sparse import MOST_DENSE, Mask, Sparse, block_diagonal, per_agent
from gne_nodes.game.terms.quadratic import QuadraticCost

LEAST_CURVATURE = 1e-6  # of an agent's steepest slope; less counts as none
_SHORTEST_SCHEDULE = 5  # below this, whole matrices are as quick
_MOST_DENSE = 2_000_000  # entries of the fleet's matrices, where its actions are long


Derived = TypeVar("Derived")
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


def _from_matrices(compute: Callable[[DenseGame], Derived]) -> lazy[Derived]:
    """A property that outlasts a change of values."""

    @wraps(compute)
    def kept(game: DenseGame) -> Derived:
        return game.kept(compute, partial(compute, game))

    return lazy(kept)


def dense_entries(game: Game) -> int:
    """How many numbers the whole fleet's matrices would hold, with their zeros."""
    side = max(game.dimension, game.aggregate_size)
    return game.fleet_size * side * (side + game.constraints)


class DenseGame(Game):
    """Its products are stacks of small dense ones, unless the actions are long."""

    def _is_like(self, other: Game) -> bool:
        def has_same_plane(one: Player, earlier: Player) -> bool:
            # With other limits, two opposite rows may become an equality, or cease to be one.
            may_differ = one.set.G is not None and one.set.is_easy_to_project
            return not may_differ or np.array_equal(one.set.rows[1][0], earlier.set.rows[1][0])

        is_like = self.is_quadratic and super()._is_like(other)
        return is_like and all(map(has_same_plane, self.players, other.players))

    @lazy
    def sets(self) -> StackedSets:
        """The agents' sets, stacked for projection."""
        return StackedSets([player.set for player in self.players], self.names)

    @property
    def _is_sparse(self) -> bool:
        side = max(self.dimension, self.aggregate_size)
        return side > LONGEST_DENSE or (side**2 > MOST_DENSE and dense_entries(self) > _MOST_DENSE)

    @_from_matrices
    def usage(self) -> Array:
        """Each agent's matrix A, stacked and dense."""
        return padded([player.usage for player in self.players])

    @_from_matrices
    def _is_variable(self) -> Mask:
        """All entries but a model's last, which is always one and carries its constants."""
        constant = [
            size - 1 if p.program else -1 for size, p in zip(self.sizes, self.players, strict=True)
        ]
        return np.arange(self.dimension) != np.array(constant)[:, None]

    def without_constants(self, matrices: Array) -> Array:
        """For norms, from which steps follow: a base load must not make a row look steep."""
        return matrices if self._is_variable.all() else matrices * self._is_variable[:, None, :]

    @_from_matrices
    def row_squares(self) -> Array:
        """The squared length of each agent's part of each shared row."""
        if self._is_sparse:
            rows = self.stacked_usage.scaled(columns=self._is_variable.ravel().astype(float))
            return rows.row_norms().reshape(self.share.shape) ** 2
        usage = self.without_constants(self.usage)
        return np.einsum("kij,kij->ki", usage, usage)

    @_from_matrices
    def contribution(self) -> Array:
        """Each agent's matrix D, stacked and dense."""
        identity = np.eye(self.aggregate_size)
        if self.is_plain_mean:
            return np.broadcast_to(identity, (self.count, *identity.shape))
        return padded(
            [identity if p.contribution is None else p.contribution for p in self.players]
        )

    @_from_matrices
    def contribution_norms(self) -> Array:
        """The spectral norm of each D."""
        if self.is_plain_mean:
            return np.ones(self.count)
        return spectral_norms(self.without_constants(self.contribution))

    @_from_matrices
    def _use(self) -> Operator:
        return partial(per_agent, self.stacked_usage) if self._is_sparse else operator(self.usage)

    def use(self, action: Array) -> Array:
        return self._use(action)

    @_from_matrices
    def charge(self) -> Operator:
        """What these multipliers add to each agent's gradient."""
        if self._is_sparse:
            return partial(per_agent, self.stacked_usage.T)
        return operator(transposed(self.usage))

    @_from_matrices
    def _contribute(self) -> Operator:
        return operator(self.contribution)

    def contribute(self, action: Array) -> Array:
        if self.is_plain_mean:
            return action
        return super().contribute(action) if self._is_sparse else self._contribute(action)

    @_from_matrices
    def distribute(self) -> Operator:
        """The transpose of `contribute`."""
        if self.is_plain_mean:
            return lambda aggregate: aggregate
        if self._is_sparse:
            return partial(per_agent, self.stacked_costs.D.T)
        return operator(transposed(self.contribution))

    @lazy
    def linear_terms(self) -> Array:
        """Each quadratic cost's q, and zero for a Python cost."""
        if self.substitution is not None:
            return self.form.q.reshape(self.start.shape)
        return padded(
            [p.cost.q if isinstance(p.cost, QuadraticCost) else 0 * p.start for p in self.players]
        )

    @_from_matrices
    def _slopes(self) -> Slopes:
        if self.substitution is not None:
            K, B, size = self.form.K, self.form.B, self.dimension
            own = Sparse((len(K), size), K.rows, K.columns % size, K.values).toarray()
            return Slopes(*(each.reshape(self.count, size, -1) for each in (own, B.toarray())))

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

    @_from_matrices
    def _gradient_operators(self) -> tuple[Operator, ...]:
        if self._is_sparse and self.substitution is None:
            return tuple(partial(per_agent, slope) for slope in self.stacked_costs.slopes)
        return tuple(map(operator, self._slopes))

    def gradient(self, action: Array, aggregate: Array) -> Array:
        """Each agent's gradient at its own estimate of the aggregate."""
        own, cross = self._gradient_operators
        gradient = own(action) + cross(aggregate) + self.linear_terms
        for row, cost in self.python_costs:
            size = self.sizes[row]
            gradient[row, :size] = cost.gradient(action[row, :size], aggregate[row])
        return gradient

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

    def form_with(self, slopes: Slopes, action: Array, aggregate: Array) -> Form:
        """With each Python cost's gradient replaced by a tangent that has these slopes."""
        if self.is_quadratic:
            return self.form
        x = self.form.clipped(action.ravel())
        own = block_diagonal(list(slopes.own), self.dimension, self.dimension)
        cross = Sparse.of(slopes.cross.reshape(len(x), self.aggregate_size))
        gradient = self.gradient(x.reshape(action.shape), self.everyone(aggregate)).ravel()
        return self.form.changed(K=own, B=cross, q=gradient - own @ x - cross @ aggregate)

    def lipschitz_of(self, slopes: Slopes) -> Lipschitz:
        """The Lipschitz constants that follow from these slopes."""
        own, cross = self._quadratic_norms if self.is_quadratic else self._norms_of(slopes)
        total = own + cross
        return Lipschitz(own, cross, total if total.all() else np.where(total, total, self._flat))

    def _norms_of(self, slopes: Slopes) -> tuple[Array, Array]:
        moves = self._is_variable[:, :, None]
        own = spectral_norms(self.without_constants(slopes.own) * moves)
        return own, spectral_norms(slopes.cross * moves) * self.contribution_norms

    @_from_matrices
    def _quadratic_norms(self) -> tuple[Array, Array]:
        return self._norms_of(self._slopes)

    @lazy
    def _flat(self) -> Array:
        """The curvature at which the first gradient would carry an agent across its set."""
        pull = np.sqrt(squares(self.start_gradient))
        usual = np.where(np.isfinite(self.diameters), self.diameters, 0) + np.sqrt(
            squares(self.start)
        )
        return np.where(pull > 0, pull, 1.0) / np.where(usual > 0, usual, 1.0)

    @lazy
    def diameters(self) -> Array:
        """The diameter of a box around each set; infinite for an open set."""
        lower, upper = self.sets.bounds()
        return np.sqrt(squares(upper - lower))

    @lazy
    def start_gradient(self) -> Array:
        """Each agent's gradient at the start point."""
        return self.gradient(self.start, self.everyone(self.mean(self.start)))

    @lazy
    def start_slopes(self) -> Slopes:
        """The gradients' derivatives at the start point."""
        return self.slopes(self.start, self.everyone(self.mean(self.start)))

    @lazy
    def lipschitz(self) -> Lipschitz:
        """The Lipschitz constants at the start point."""
        return self.lipschitz_of(self.start_slopes)

    @lazy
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

    @lazy
    def negligible(self) -> float:
        """The length below which the whole fleet's actions are zero to within rounding."""
        if not self.sets.are_easy_to_project or any(player.hidden for player in self.players):
            return 0.0
        moved = self.sets.project(self.start - self.start_gradient / self.lipschitz.total[:, None])
        return 1e-11 * float(np.linalg.norm(self.start) + np.linalg.norm(moved))

    def row_scale(self) -> Array:
        """Per constraint, one over the root mean square of the agents' row norms."""
        size = np.sqrt(self.row_squares.mean(0))
        return 1 / np.where(size > 0, size, 1.0)
