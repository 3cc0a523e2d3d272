"""Gadjov and Pavel's single-timescale forward-backward algorithm."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from gne_nodes.algorithms import proof
from gne_nodes.algorithms.base import (
    Candidate,
    Condition,
    LockstepAlgorithm,
    Spectrum,
    Steps,
    explicit,
    inverse,
)
from gne_nodes.game.blocks import Array, operator, side_by_side, spectral_norms, transposed
from gne_nodes.game.game import Game


class ForwardBackward(LockstepAlgorithm):
    """Algorithm 1 of "Single-timescale distributed GNE seeking for aggregative games over networks
    via forward-backward operator splitting".

    With action x, aggregate estimate u, multiplier estimate lam and auxiliary z:

        round 1, send (u, lam):  x+ = P[x - tau (F(x, u) + A'lam + c Lu)]
                                 u+ = u - kappa c Lu + (x+ - x)
                                 z+ = z + upsilon gamma L lam
        round 2, send 2z+ - z:   lam+ = max(0, lam - alpha [gamma L lam + b - A (2x+ - x)
                                                            + gamma L (2z+ - z)])

    Sending `2z+ - z` for the paper's `z+` gives the same iterates, and spares an agent from
    remembering its neighbours' z. The conditions for convergence are in `proof`.
    """

    explicit_keys = ("c", "kappa", "tau", "upsilon", "alpha")
    step_keys = {"common": ("c", "kappa_c", "gamma"), "own": explicit_keys[2:], "rows": ("scale",)}

    def __init__(self, game: Game, steps: Steps, degrees: Array) -> None:
        super().__init__(game, steps, degrees)
        self._price: Array = np.zeros((game.count, game.constraints))
        self._auxiliary: Array = np.zeros_like(self._price)
        self._traded: Array = np.zeros_like(self._price)
        self.warm_start()

    @classmethod
    def tune(cls, game: Game, graph: Spectrum, modulus: float, request: Any) -> Steps:
        if request == "auto":
            return _auto_steps(game, graph)
        given = proof.certified_steps(game, graph, modulus) if request == "certified" else request
        c, kappa = explicit(given, "c"), explicit(given, "kappa")
        return Steps(
            algorithm="forward-backward",
            rule="certified" if request == "certified" else "explicit",
            common={"c": c, "kappa_c": kappa * c, "gamma": 1.0},
            own={key: explicit(given, key, game.count) for key in ("tau", "upsilon", "alpha")},
            rows={"scale": np.ones(game.constraints)},
        )

    @staticmethod
    def conditions(game: Game, graph: Spectrum, modulus: float, steps: Steps) -> list[Condition]:
        return proof.conditions(game, graph, modulus, steps)

    @staticmethod
    def rounds_per_iteration(steps: Steps) -> int:
        return 2

    def width(self, round_number: int) -> int:
        return self.game.constraints + (0 if round_number % 2 else self.game.dimension)

    def _prepare(self) -> None:
        common, own, self._scale = self.steps.common, self.steps.own, self.steps.rows["scale"]
        usage = self.game.usage * self._scale[:, None]
        self._use, self._charge = operator(usage), operator(transposed(usage))
        self._share = self.game.share * self._scale
        self._c, self._kappa_c, self._gamma = common["c"], common["kappa_c"], common["gamma"]
        self._tau = self.caution * own["tau"][:, None]
        self._upsilon, self._alpha = own["upsilon"][:, None], own["alpha"][:, None]

    def set_game(self, game: Game) -> None:
        if self.steps.rule == "auto":
            self.steps = _with_own_steps(self.steps, game, self.degrees)
        super().set_game(game)

    def warm_start(self) -> None:
        self._aggregate = self.action
        self._halfway: Array | None = None
        self.outgoing = side_by_side(self._aggregate, self._price)

    def advance(self, spread: Array) -> None:
        if self._halfway is None:
            x, u, size = self.action, self._aggregate, self.game.dimension
            l_u, l_lam = spread[:, :size], self._gamma * spread[:, size:]
            pull = self.game.gradient(x, u) + self._charge(self._price) + self._c * l_u
            self.action = self.game.sets.project(x - self._tau * pull)
            move = self.action - x
            self._aggregate = u - self._kappa_c * l_u + move
            z_move = self._upsilon * l_lam
            self._auxiliary = self._auxiliary + z_move
            self.outgoing = self._auxiliary + z_move
            self._halfway = l_lam + self._share - self._use(self.action + move)
        else:
            self._traded = self._gamma * spread
            self._price = np.maximum(
                self._price - self._alpha * (self._halfway + self._traded), 0.0
            )
            self._halfway = None
            self.outgoing = side_by_side(self._aggregate, self._price)

    def candidate(self) -> Candidate:
        excess = (self._use(self.action) - self._share - self._traded) / self._scale
        multiplier = self._price * self._scale
        return Candidate(self.action, self._aggregate, multiplier, self._aggregate, excess, excess)


def _auto_steps(game: Game, graph: Spectrum) -> Steps:
    """A heuristic that needs only bounds. The letters are those of docs/algorithms.md."""
    scale = game.row_scale()
    a = spectral_norms(game.usage * scale[:, None]) ** 2
    common = {"c": 0.0, "kappa_c": 0.0, "gamma": 0.0}
    if game.count > 1:
        common = {
            "c": 0.2 * float(game.lipschitz.cross.mean()) / graph.lambda_n,
            "kappa_c": 1.6 / graph.lambda_n,
            "gamma": float((a / game.lipschitz.total).mean()) / graph.lambda_2,
        }
    steps = Steps("forward-backward", "auto", common, {}, {"scale": scale})
    return _with_own_steps(steps, game, graph.degrees)


def _with_own_steps(steps: Steps, game: Game, d: Array) -> Steps:
    a = spectral_norms(game.usage * steps.rows["scale"][:, None]) ** 2
    c, gamma = steps.common["c"], steps.common["gamma"]
    tau = 0.4 / (game.lipschitz.total + 2 * c * d)
    own = {
        "tau": tau,
        "upsilon": inverse(2 * gamma * d),
        "alpha": inverse(3 * (tau * a + gamma * d)),
    }
    return replace(steps, own=own)
