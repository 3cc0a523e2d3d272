"""Interior steps: the agents' part of a primal-dual interior-point method. They need no curvature.

An agent holds x, and slacks s and duals z for its own rows c(x) <= 0. With J the rows' Jacobian,
K and B the gradient's slopes, W = z/s, and a target t for the products s z:

    H = K + J'WJ        H d = -(F + A'lam + J'(t/s + W (c + s)))        H M = [B  A']
    the root gives a move dy and t:   dx = d - M dy,   ds = -(c + s) - J dx,   dz = t/s - z - W ds

The systems with H also hold the agent's equalities. Each agent takes its own fraction of the step.
"""

from __future__ import annotations

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from gne_nodes.algorithms.first_order.separable import Diagonals, InverseCurvature
from gne_nodes.algorithms.newton.moves import Linearised, SeparableMoves, columns
from gne_nodes.algorithms.newton.records import Model
from gne_nodes.errors import SolverError
from gne_nodes.game.blocks import Array, apply, inverse, squares, transposed
from gne_nodes.game.game import Game

_TO_BOUNDARY = 0.99
_MOST_RETREATS = 10
_SOFTNESS = 1e-11  # keeps H regular where nothing else holds an entry


class Middle(NamedTuple):
    """A point well inside each agent's bounds, and the room and the gradient there."""

    action: Array
    widths: Array
    forces: Array


def find_middle(game: Game) -> Middle:
    """A point well inside each set, from which the interior steps begin."""
    (lower, upper), start = game.sets.bounds(), game.start
    pull = np.abs(game.start_gradient).max(1)
    shared = (np.abs(game.share) * inverse(np.sqrt(game.row_squares))).max(1, initial=0)
    natural = np.maximum.reduce([pull / game.lipschitz.total, np.abs(start).max(1), shared])
    natural = np.where(natural > 0, natural, 1.0)[:, None]
    # A bound that is only a large number must not set the scale.
    widths = np.where(np.isfinite(upper - lower), np.minimum(upper - lower, 1e3 * natural), natural)
    action = np.clip(start, lower + widths / 2, upper - widths / 2)
    action = np.where(np.isfinite(game.sets.radius)[:, None], (start + action) / 2, action)
    for _ in range(_MOST_RETREATS):
        # A user's cost may be undefined in parts of its set that no answer is near.
        with suppress(SolverError):
            return _middle_at(game, action, widths)
        action, widths = (start + action) / 2, widths / 2
    return _middle_at(game, action, widths)


def _middle_at(game: Game, action: Array, widths: Array) -> Middle:
    own = game.contribute(action)
    forces = np.abs(game.gradient(action, own)).mean(1)
    forces += game.lipschitz_of(game.slopes(action, own)).total * widths.mean(1) / 4
    return Middle(action, widths, forces)


class InteriorPoint:
    """Rows are the lower bounds, the upper bounds, G, and the ball. Those an agent lacks have a
    slack of one and a dual of zero."""

    def __init__(self, game: Game, middle: Middle, target: float) -> None:
        self._game, sets = game, game.sets
        self._normals, self._limits = sets.inequalities
        self._has_ball = np.isfinite(sets.radius)[:, None]
        self._radius = np.where(self._has_ball, sets.radius[:, None], 1.0)
        bounded = [sets.free & np.isfinite(side) for side in (sets.lower, sets.upper)]
        self._is_real = np.hstack([*bounded, self._normals.any(2), self._has_ball])
        self.action = action = middle.action
        width = middle.widths.max(1, keepdims=True)
        room = [action - sets.lower, sets.upper - action, np.maximum(-self._values(), width / 4)]
        self._slack = np.where(self._is_real, np.hstack(room), 1.0)
        self._dual = self._is_real * target / self._slack
        self._softness = _SOFTNESS * target * inverse(width**2)
        self.fractions = np.zeros(game.count)

    @property
    def products(self) -> tuple[float, int]:
        """The sum of slacks times multipliers, and how many of them there are."""
        return float((self._slack * self._dual).sum()), int(self._is_real.sum())

    def _outward(self) -> Array:
        return self._has_ball * (self.action - self._game.sets.center) / self._radius

    def _values(self) -> Array:
        """Of the rows beyond the bounds, which unlike the bounds may be broken on the way."""
        ball = (squares(self._outward())[:, None] - 1) * self._radius / 2
        return np.hstack([apply(self._normals, self.action) - self._limits, ball])

    def _gathered(self, forces: Array) -> Array:
        """J' times a value for each row."""
        size = self._game.dimension
        return (
            forces[:, size : 2 * size]
            - forces[:, :size]
            + apply(transposed(self._rows), forces[:, 2 * size :])
        )

    def linearise(self, aggregate: Array, multiplier: Array) -> Model:
        """The agents' linear model at this aggregate and multiplier."""
        game, action, size = self._game, self.action, self._game.dimension
        aggregates = game.everyone(aggregate)
        slopes = game.slopes(action, aggregates)
        pull = game.gradient(action, aggregates) + game.charge(game.everyone(multiplier))
        self._rows = np.concatenate([self._normals, self._outward()[:, None]], 1)
        self._miss = np.zeros_like(self._slack)
        self._miss[:, 2 * size :] = self._values() + self._slack[:, 2 * size :]
        self._miss *= self._is_real
        weights = self._dual / self._slack
        diagonal = weights[:, :size] + weights[:, size : 2 * size] + self._softness
        diagonal += self._dual[:, -1:] / self._radius
        own = -pull - self._gathered(weights * self._miss)
        centring = -self._gathered(self._is_real / self._slack)
        if (schedule := game.separable) is not None:
            self._step = self._solve_separable(schedule, diagonal, own, centring)
        else:
            bent = transposed(self._rows) @ (weights[:, 2 * size :, None] * self._rows)
            right = np.concatenate([np.stack([own, centring], 2), columns(game, slopes.cross)], 2)
            solved = self._solve(slopes.own + bent, diagonal, right)
            self._step = Linearised.from_columns(game, solved)
        return self._step.model(action)

    def _solve_separable(
        self, schedule: Diagonals, diagonal: Array, own: Array, centring: Array
    ) -> Linearised:
        sets = self._game.sets
        inverse_curvature = InverseCurvature(schedule.own + diagonal, sets.free, sets.has_total)
        lacking = (sets.totals - self.action.sum(1))[:, None]
        moves = SeparableMoves(self._game, schedule, inverse_curvature)
        return Linearised(
            inverse_curvature(own) + inverse_curvature.spread * lacking,
            inverse_curvature(centring),
            moves,
        )

    def _solve(self, matrix: Array, diagonal: Array, right: Array) -> Array:
        sets, size = self._game.sets, self._game.dimension
        normals, limits = sets.equalities
        count, free = size + limits.shape[1], sets.free
        system = np.zeros((len(matrix), count, count))
        system[:, :size, :size] = matrix * free[:, :, None] * free[:, None, :]
        system[:, size:, :size], system[:, :size, size:] = normals, transposed(normals)
        along = np.arange(count)
        system[:, along, along] += np.hstack([np.where(free, diagonal, 1.0), ~normals.any(2)])
        whole = np.zeros((len(matrix), count, right.shape[2]))
        whole[:, :size] = right * free[:, :, None]
        whole[:, size:, 0] = limits - apply(normals, self.action)
        return np.linalg.solve(system, whole)[:, :size]

    def step(self, move: Array, target: float, most: float) -> None:
        """Follow the root's move of `y`, each agent as far as its own set allows."""
        step, sets = self._step, self._game.sets
        change = step.own + target * step.centring - step.moves.times(move)
        rise = np.hstack([-change, change, apply(self._rows, change)])
        slack_change = -(self._miss + rise) * self._is_real
        dual_change = (target - self._dual * (self._slack + slack_change)) / self._slack
        dual_change *= self._is_real
        steepest = np.maximum(-slack_change / self._slack, -dual_change * inverse(self._dual)).max(
            1
        )
        self.fractions = np.minimum(_TO_BOUNDARY / np.maximum(steepest, 1e-9), most)
        fraction = self.fractions[:, None]
        self.action = np.clip(self.action + fraction * change, sets.lower, sets.upper)
        self._slack = self._slack + fraction * slack_change
        self._dual = self._dual + fraction * dual_change
