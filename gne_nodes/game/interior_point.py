"""A primal-dual interior-point method for a game with affine gradients.

It is Mehrotra's predictor and corrector. Agents meet only through the aggregate and the shared
constraints, so each Newton system is solved agent by agent, around one small dense system.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gne_nodes.game.blocks import Array, apply, transposed
from gne_nodes.game.sets import ConvexSet

_MOST_STEPS = 120
_SOFTNESS = 1e-11  # keeps the system regular when a set has no interior


@dataclass(frozen=True)
class AffineGame:
    """Gradients `own x + cross mean(x) + offset`, scaled so that slopes and rows are near one."""

    own: Array
    cross: Array
    offset: Array
    sets: ConvexSet
    usage: Array
    capacity: Array

    def pull(self, action: Array, multiplier: Array) -> Array:
        shared = self.cross @ action.mean(0) + multiplier @ self.usage
        return apply(self.own, action) + shared + self.offset

    def excess(self, action: Array) -> Array:
        return apply(self.usage, action).sum(0) - self.capacity


class CoupledSystem:
    """`blocks dx + columns (mean(dx), dy) = left`, with `rows dx - softness dy = right`."""

    def __init__(self, blocks: Array, columns: Array, rows: Array, softness: Array) -> None:
        count, size, _ = blocks.shape
        self._blocks = blocks
        self._response = np.linalg.solve(blocks, columns)
        mean = np.broadcast_to(np.eye(size) / count, blocks.shape)
        self._rows = np.concatenate([mean, rows], 1)
        schur = np.tensordot(self._rows, self._response, ([0, 2], [0, 1]))
        self._schur = schur + np.diag(np.concatenate([np.ones(size), softness]))

    def solve(self, left: Array, right: Array) -> tuple[Array, Array]:
        size = left.shape[1]
        alone = np.linalg.solve(self._blocks, left[:, :, None])[:, :, 0]
        target = apply(self._rows, alone).sum(0) - np.concatenate([np.zeros(size), right])
        shared = np.linalg.solve(self._schur, target)
        return alone - self._response @ shared, shared[size:]


def solve_affine(game: AffineGame, start: Array) -> tuple[Array, Array]:
    """Actions and multipliers near the equilibrium; the caller judges how near."""
    action, constraints = start.copy(), len(game.capacity)

    def values(action: Array) -> Array:
        return np.concatenate([game.excess(action), game.sets.inequalities(action).values.ravel()])

    pull = np.abs(game.pull(action, np.zeros(constraints))).max()
    unit = max(float(pull), float(values(action).max())) or 1.0
    slack = np.maximum(-values(action), unit)
    dual = unit**2 / slack
    best = (np.inf, action, dual)
    for _ in range(_MOST_STEPS):
        newton = _Newton(game, action, slack, dual, values(action))
        gap = float(slack @ dual) / len(slack)
        miss = max(newton.infeasibility, float(np.minimum(slack, dual).max()))
        if miss < best[0]:
            best = (miss, action, dual)
        if not miss > 1e-11 * float(np.abs(action).max()) or gap < 1e-30 * unit**2:
            break
        _, slack_move, dual_move, step = newton.direction(slack * dual)
        predicted = float((slack + step * slack_move) @ (dual + step * dual_move)) / len(slack)
        target = gap * max((predicted / gap) ** 3, 1e-3)
        second_order = step**2 * slack_move * dual_move
        move, slack_move, dual_move, step = newton.direction(slack * dual + second_order - target)
        action = action + step * move
        slack = slack + step * slack_move
        dual = dual + step * dual_move
    return best[1], best[2][:constraints]


class _Newton:
    """The linearised conditions. Slacks and duals hold the shared rows, then every agent's own."""

    def __init__(
        self, game: AffineGame, action: Array, slack: Array, dual: Array, values: Array
    ) -> None:
        self._shared = shared = len(game.capacity)
        self._slack, self._dual, self._miss = slack, dual, values + slack
        _, self._normals, curvature = game.sets.inequalities(action)
        own_dual = dual[shared:].reshape(curvature.shape)
        self._pull = game.pull(action, dual[:shared]) + apply(transposed(self._normals), own_dual)
        relative_miss = np.abs(self._miss) - 1e-15 * slack
        self.infeasibility = float(max(np.abs(self._pull).max(), relative_miss.max()))
        softness = slack / dual + _SOFTNESS
        self._weights = 1 / softness[shared:].reshape(curvature.shape)
        bend = (curvature * own_dual).sum(1)[:, None, None] + _SOFTNESS
        barrier = transposed(self._normals) @ (self._weights[:, :, None] * self._normals)
        blocks = game.own + barrier + bend * np.eye(action.shape[1])
        columns = np.concatenate([game.cross, transposed(game.usage)], 2)
        self._system = CoupledSystem(blocks, columns, game.usage, softness[:shared])

    def direction(self, products: Array) -> tuple[Array, Array, Array, float]:
        """The move that removes `products` from slack times dual, and how far it can be taken."""
        push = self._miss - products / self._dual
        own_push = push[self._shared :].reshape(self._weights.shape)
        left = -self._pull - apply(transposed(self._normals), self._weights * own_push)
        move, shared_move = self._system.solve(left, -push[: self._shared])
        own_move = self._weights * (apply(self._normals, move) + own_push)
        dual_move = np.concatenate([shared_move, own_move.ravel()])
        slack_move = -(products + self._slack * dual_move) / self._dual
        steepest = max((-dual_move / self._dual).max(), (-slack_move / self._slack).max())
        return move, slack_move, dual_move, 0.99 / max(float(steepest), 0.99)
