"""Response steps: each agent answers `y` exactly, and gives its slope on the face where it stands.

They land on the answer once the faces are right, so they suit its neighbourhood and small changes.
"""

from __future__ import annotations

import numpy as np

from gne_nodes.algorithms.first_order.modulus import own_curvatures
from gne_nodes.algorithms.first_order.separable import Diagonals, InverseCurvature
from gne_nodes.algorithms.newton.moves import DenseMoves, Linearised, SeparableMoves, columns
from gne_nodes.algorithms.newton.records import Model
from gne_nodes.game.blocks import Array, squares
from gne_nodes.game.game import LEAST_CURVATURE, Game, Slopes


class _Local:
    """An agent's own conditions as `x = P[x - step (pull + hold (x - anchor))]`, linearised.

    `hold` ties an agent with no curvature to its anchor, so that it has just one response.
    `nearest` is the projection of `trial`, and `miss` the way there from the action.
    """

    def __init__(self, game: Game, slopes: Slopes) -> None:
        lipschitz, self._game, self._cross = game.lipschitz_of(slopes), game, slopes.cross
        least = own_curvatures(game, slopes.own)[0].min(1)
        self.hold = np.maximum(LEAST_CURVATURE * lipschitz.total - least, 0)[:, None]
        self.step = 1 / np.maximum(lipschitz.own[:, None] + self.hold, 1e-100)
        self._identity = identity = np.eye(game.dimension)
        self._relative_curvature = (
            self.step[:, None] * (slopes.own + self.hold[:, None] * identity) - identity
        )

    def _solve(self, faces: Array, right: Array) -> Array:
        return np.linalg.solve(self._identity + faces @ self._relative_curvature, right)

    def _pushes(self, faces: Array) -> Array:
        return faces @ (self.step[:, None] * columns(self._game, self._cross))

    def move(self, trial: Array, nearest: Array, miss: Array) -> Array:
        return self._solve(self._game.sets.faces(trial), miss[:, :, None])[:, :, 0]

    def linearised(self, trial: Array, nearest: Array, miss: Array) -> Linearised:
        faces = self._game.sets.faces(trial)
        right = np.concatenate([np.stack([miss, np.zeros_like(miss)], 2), self._pushes(faces)], 2)
        return Linearised.from_columns(self._game, self._solve(faces, right))

    def unbounded_slope(self) -> Array:
        movable = self._game.sets.movable
        return DenseMoves(self._game, self._solve(movable, self._pushes(movable))).summed()


class _SeparableLocal:
    """The same for a schedule, which has curvature and so needs no `hold`."""

    def __init__(self, game: Game, schedule: Diagonals) -> None:
        self._game, self._schedule = game, schedule
        self.step = 1 / np.maximum(game.lipschitz.own[:, None], 1e-100)
        self.hold = np.zeros_like(self.step)

    def move(self, trial: Array, nearest: Array, miss: Array) -> Array:
        return self.linearised(trial, nearest, miss).own

    def linearised(self, trial: Array, nearest: Array, miss: Array) -> Linearised:
        sets, own = self._game.sets, self._schedule.own
        is_loose = sets.loose_at(nearest)
        inverse_curvature = InverseCurvature(own, is_loose, sets.has_total)
        to_face = miss - InverseCurvature(np.ones_like(own), is_loose, sets.has_total)(miss)
        move = to_face + inverse_curvature(miss / self.step - own * to_face)
        moves = SeparableMoves(self._game, self._schedule, inverse_curvature)
        return Linearised(move, np.zeros_like(move), moves)

    def unbounded_slope(self) -> Array:
        sets = self._game.sets
        inverse_curvature = InverseCurvature(self._schedule.own, sets.free, sets.has_total)
        return SeparableMoves(self._game, self._schedule, inverse_curvature).summed()


class Responder:
    """Finds each agent's best action at a given aggregate and multiplier."""

    def __init__(self, game: Game) -> None:
        self._game = game
        self._fixed: _Local | _SeparableLocal | None = None
        if game.separable is not None:
            self._fixed = _SeparableLocal(game, game.separable)
        elif game.is_quadratic:
            self._fixed = _Local(game, game.start_slopes)
        # Slopes by differences are dear for a long action.
        self._most_steps = 12 if game.is_quadratic or game.dimension <= 4 else 4

    def _local(self, action: Array, aggregates: Array) -> _Local | _SeparableLocal:
        return self._fixed or _Local(self._game, self._game.slopes(action, aggregates))

    def respond(self, anchor: Array, aggregate: Array, multiplier: Array) -> tuple[Array, Model]:
        """The response need not be exact: the stopping test judges it like any candidate."""
        game, action = self._game, anchor
        aggregates, charge = game.everyone(aggregate), game.charge(game.everyone(multiplier))
        for remaining in range(self._most_steps, -1, -1):
            local = self._local(action, aggregates)
            pull = game.gradient(action, aggregates) + charge
            trial = action - local.step * (pull + local.hold * (action - anchor))
            nearest = game.sets.project(trial)
            is_off = squares(nearest - action) > 1e-26 * (squares(action) + squares(trial))
            if not remaining or not is_off.any():
                break
            move = local.move(trial, nearest, nearest - action)
            action = np.where(is_off[:, None], game.sets.project(action + move), action)
        if local.hold.any():
            # The next response is tied to this one.
            trial = action - local.step * pull
            nearest = game.sets.project(trial)
        return action, local.linearised(trial, nearest, nearest - action).model(action)

    def unbounded_slope(self, action: Array, aggregates: Array) -> Array:
        """The slope of the model if no agent had bounds."""
        return self._local(action, aggregates).unbounded_slope()
