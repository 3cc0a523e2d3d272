"""The reference solution, computed in one place by second-order methods.

Josephy-Newton steps linearise the gradients, an interior-point method solves each linearised game,
and semismooth Newton steps then land on the active constraints exactly.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from gne_nodes.game.blocks import Array, apply, length, transposed
from gne_nodes.game.game import Game
from gne_nodes.game.interior_point import AffineGame, CoupledSystem, solve_affine
from gne_nodes.game.sets import projection_slopes


@dataclass(frozen=True)
class Equilibrium:
    """`actions` has a row per agent; `residual` is the KKT residual in the game's own units."""

    actions: Array
    aggregate: Array
    multiplier: Array
    residual: float


def relative_error(actions: Array, reference: Array) -> float:
    return length(actions - reference) / (length(reference) or 1.0)


def kkt_residual(
    game: Game, action: Array, multiplier: Array, step: float = 1.0, rows: Array | float = 1.0
) -> float:
    """The size of the two mismatches; `step` and `rows` put both in the units of an action."""
    pull = game.gradient(action, game.everyone(action.mean(0))) + multiplier @ game.usage
    excess = game.use(action).sum(0) - game.capacity
    own = action - game.sets.project(action - step * pull)
    shared = np.minimum(step * multiplier / rows, -rows * excess)
    return float(np.hypot(length(own), length(shared)))


def find_equilibrium(game: Game) -> Equilibrium | None:
    """The variational equilibrium, or None where it was not found to about nine digits."""
    solver = _Solver(game)
    with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
        for _ in range(3 if game.is_quadratic else 60):
            solver.linearised_step()
            for _ in range(8):
                if not solver.polish():
                    break
            if solver.is_within(1e-12):
                break
    if not solver.is_within(1e-9):
        return None
    action, multiplier = solver.action, solver.multiplier
    if length(action) <= game.negligible:
        action = np.zeros_like(action)
    return Equilibrium(action, action.mean(0), multiplier, kkt_residual(game, action, multiplier))


class _Solver:
    def __init__(self, game: Game) -> None:
        self._game = game
        self._rows = game.row_scale() / game.count**0.5
        self._step = 1 / float(game.lipschitz.total.mean())
        self.action, self.multiplier = game.start, np.zeros(game.constraints)

    def _miss(self, action: Array, multiplier: Array) -> float:
        return kkt_residual(self._game, action, multiplier, self._step, self._rows)

    def is_within(self, precision: float) -> bool:
        rounding = 1e-14 * self._step * length(self.multiplier / self._rows)
        allowed = precision * length(self.action) + rounding + 1e-3 * self._game.negligible
        return self._miss(self.action, self.multiplier) <= allowed

    def _linearised(self) -> AffineGame:
        game, aggregate = self._game, self._game.everyone(self.action.mean(0))
        own, cross = game.slopes(self.action, aggregate)
        self._step = 1 / (float(np.abs(own).sum(2).mean() + np.abs(cross).sum(2).mean()) or 1.0)
        offset = game.gradient(self.action, aggregate) - apply(own, self.action)
        offset -= apply(cross, aggregate)
        own, cross, offset = self._step * own, self._step * cross, self._step * offset
        usage = game.usage * self._rows[:, None]
        return AffineGame(own, cross, offset, game.sets, usage, game.capacity * self._rows)

    def _accept(self, move: Array, price_move: Array, fractions: Array) -> bool:
        """Take the first fraction of a move that lowers the residual."""
        before = self._miss(self.action, self.multiplier)
        if not (np.isfinite(move).all() and np.isfinite(price_move).all()):
            return False
        for fraction in fractions:
            action = self._game.sets.project(self.action + fraction * move)
            multiplier = np.maximum(self.multiplier + fraction * price_move, 0)
            if self._miss(action, multiplier) < before * (1 - 1e-3 * fraction):
                self.action, self.multiplier = action, multiplier
                return True
        return False

    def linearised_step(self) -> None:
        action, price = solve_affine(self._linearised(), self.action)
        move, price_move = action - self.action, price * self._rows / self._step - self.multiplier
        if not self._accept(move, price_move, 0.5 ** np.arange(12)) and not self.is_within(1e-6):
            # The residual has kinks, and a short step leads off one.
            self.action = self._game.sets.project(self.action + 0.1 * np.nan_to_num(move))
            self.multiplier = self.multiplier + 0.1 * np.nan_to_num(price_move)

    def polish(self) -> bool:
        affine, action = self._linearised(), self.action
        price = self.multiplier * self._step / self._rows
        trial, excess = action - affine.pull(action, price), affine.excess(action)
        identity = np.broadcast_to(np.eye(action.shape[1]), affine.own.shape)
        face = projection_slopes(affine.sets, trial, identity)
        active = price + excess > 0
        system = CoupledSystem(
            identity * (1 + 1e-13) - face + face @ affine.own,
            face @ np.concatenate([affine.cross, transposed(affine.usage)], 2),
            affine.usage * active[:, None],
            np.where(active, 1e-10, 1.0),
        )
        move, price_move = system.solve(
            affine.sets.project(trial) - action, np.where(active, -excess, price)
        )
        return self._accept(move, price_move * self._rows / self._step, np.ones(1))
