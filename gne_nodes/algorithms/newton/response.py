"""Response steps: each agent answers `y` exactly, and gives its slope on the face where it stands.

They land on the answer once the faces are right, so they suit its neighbourhood and small changes.
"""

from __future__ import annotations

import numpy as np

from gne_nodes.algorithms.newton.records import Model, columns, model_of, summed
from gne_nodes.game.blocks import Array, squares
from gne_nodes.game.game import Game, Slopes
from gne_nodes.game.monotonicity import own_curvatures

_LEAST_CURVATURE = 1e-6  # of an agent's steepest slope


class _Local:
    """An agent's own conditions as `x = P[x - step (pull + hold (x - anchor))]`, linearised.

    `hold` ties an agent with no curvature to its anchor, so that it has just one response.
    """

    def __init__(self, game: Game, slopes: Slopes) -> None:
        lipschitz, self.slopes = game.lipschitz_of(slopes), slopes
        least = own_curvatures(game, slopes.own)[0].min(1)
        self.hold = np.maximum(_LEAST_CURVATURE * lipschitz.total - least, 0)[:, None]
        self.step = 1 / np.maximum(lipschitz.own[:, None] + self.hold, 1e-100)
        identity = np.eye(game.dimension)
        self._identity = identity
        self._bend = self.step[:, None] * (slopes.own + self.hold[:, None] * identity) - identity

    def solve(self, faces: Array, right: Array) -> Array:
        return np.linalg.solve(self._identity + faces @ self._bend, right)


class Responder:
    def __init__(self, game: Game) -> None:
        self._game = game
        self._fixed = _Local(game, game.start_slopes) if game.is_quadratic else None
        # Slopes by differences are dear for a long action.
        self._most_steps = 12 if game.is_quadratic or game.dimension <= 4 else 4

    def _local(self, action: Array, aggregates: Array) -> _Local:
        return self._fixed or _Local(self._game, self._game.slopes(action, aggregates))

    def respond(self, anchor: Array, aggregate: Array, multiplier: Array) -> tuple[Array, Model]:
        """The response need not be exact: the stopping test judges it like any candidate."""
        game, action = self._game, anchor
        aggregates, charge = game.everyone(aggregate), game.charge(game.everyone(multiplier))
        for remaining in range(self._most_steps, -1, -1):
            local = self._local(action, aggregates)
            pull = game.gradient(action, aggregates) + charge
            trial = action - local.step * (pull + local.hold * (action - anchor))
            miss = game.sets.project(trial) - action
            is_off = squares(miss) > 1e-26 * (squares(action) + squares(trial))
            if not remaining or not is_off.any():
                break
            move = local.solve(game.sets.faces(trial), miss[:, :, None])[:, :, 0]
            action = np.where(is_off[:, None], game.sets.project(action + move), action)
        if local.hold.any():
            # The next response is tied to this one.
            trial = action - local.step * pull
            miss = game.sets.project(trial) - action
        faces = game.sets.faces(trial)
        pushes = faces @ (local.step[:, None] * columns(game, local.slopes.cross))
        right = np.concatenate([miss[:, :, None], np.zeros_like(miss)[:, :, None], pushes], 2)
        return action, model_of(game, action, local.solve(faces, right))

    def unbounded_slope(self, action: Array, aggregates: Array) -> Array:
        game, local = self._game, self._local(action, aggregates)
        pushes = game.sets.movable @ (local.step[:, None] * columns(game, local.slopes.cross))
        return summed(game, local.solve(game.sets.movable, pushes))
