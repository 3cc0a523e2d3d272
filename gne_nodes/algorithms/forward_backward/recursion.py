"""Gadjov and Pavel's single-timescale forward-backward algorithm."""

from __future__ import annotations

from typing import Any

import numpy as np

from gne_nodes.algorithms.forward_backward import proof
from gne_nodes.algorithms.interface import (
    Candidate,
    Condition,
    LockstepMethod,
    Spectrum,
    Steps,
    explicit,
    following,
)
from gne_nodes.game.blocks import Array, inverse, operator, side_by_side, spectral_norms, transposed
from gne_nodes.game.game import Game

_COUPLING, _MIXING = 0.2, 1.6


class ForwardBackward(LockstepMethod):
    """Algorithm 1 of "Single-timescale distributed GNE seeking for aggregative games over networks
    via forward-backward operator splitting".

    With action x, aggregate estimate u, multiplier estimate lam and auxiliary z:

        round 1, send (u, lam):  x+ = P[x - tau (F(x, u) + A'lam + c Lu)]
                                 u+ = u - kappa c Lu + (x+ - x)
                                 z+ = z + upsilon gamma L lam
        round 2, send 2z+ - z:   lam+ = max(0, lam - alpha [gamma L lam + b - A (2x+ - x)
                                                            + gamma L (2z+ - z)])

    Sending `2z+ - z` for the paper's `z+` gives the same iterates, and spares an agent from
    remembering its neighbours' z. With a contribution D, which the paper does not have, `c Lu`
    enters as `c D'Lu` and `x+ - x` as `D (x+ - x)`; the max follows each row's sense.
    The conditions for convergence are in `proof`.
    """

    explicit_keys = ("c", "kappa", "tau", "upsilon", "alpha")
    step_keys = {"common": ("c", "kappa_c", "gamma"), "own": explicit_keys[2:], "rows": ("scale",)}

    def __init__(self, game: Game, steps: Steps, degrees: Array) -> None:
        self._price: Array = np.zeros((game.count, game.constraints))
        self._auxiliary: Array = np.zeros_like(self._price)
        self._traded: Array = np.zeros_like(self._price)
        self._handed: Array = np.zeros_like(self._price)
        self._gamma, self._resizes = steps.common["gamma"], False
        super().__init__(game, steps, degrees)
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
        return self.game.constraints + (0 if round_number % 2 else self.game.aggregate_size)

    def _prepare(self) -> None:
        game, common, own = self.game, self.steps.common, self.steps.own
        self._scale = self.steps.rows["scale"]
        usage = game.usage * self._scale[:, None]
        self._use, self._charge = operator(usage), operator(transposed(usage))
        self._share = (game.share + self._handed) * self._scale
        self._c, self._kappa_c = common["c"], common["kappa_c"]
        if self.follows_slopes and self.pace.softness:
            self._c = _COUPLING / _MIXING * self._kappa_c * self.pace.coupling
        gamma = common["gamma"] * self.softness_factor()
        if gamma != self._gamma:
            # What agents trade is gamma L z, and that must not jump.
            self._auxiliary, self._gamma = self._auxiliary * (self._gamma / gamma), gamma
        if self._resizes or self.follows_slopes:
            own = _own_steps(game, self._scale, self.lipschitz.total, self._c, gamma, self.degrees)
        self._tau = self.pace.step_factor * own["tau"][:, None]
        self._upsilon, self._alpha = own["upsilon"][:, None], own["alpha"][:, None]

    def set_game(self, game: Game) -> None:
        self._resizes = self.steps.rule == "auto"
        super().set_game(game)

    def resume(self, earlier: Candidate) -> None:
        game = self.game
        self.action = game.sets.project(earlier.action)
        self._price = game.market.allowed(earlier.multiplier) / self._scale
        # Shares in which everyone is content stand in for the z that traded them. Their sum stays.
        excess = game.use(self.action) - game.share
        self._handed = excess - excess.mean(0)
        self._prepare()
        self._begin_with(game.everyone(game.mean(self.action)))

    def warm_start(self) -> None:
        self._begin_with(self.game.contribute(self.action))

    def _begin_with(self, estimates: Array) -> None:
        self._aggregate = estimates
        self._halfway: Array | None = None
        self.outgoing = side_by_side(self._aggregate, self._price)

    def advance(self, spread: Array) -> None:
        if self._halfway is None:
            game, x, u, size = self.game, self.action, self._aggregate, self.game.aggregate_size
            l_u, l_lam = spread[:, :size], self._gamma * spread[:, size:]
            pull = game.gradient(x, u) + self._charge(self._price) + game.distribute(self._c * l_u)
            self.action = game.sets.project(x - self._tau * pull)
            move = self.action - x
            self._aggregate = u - self._kappa_c * l_u + game.contribute(move)
            z_move = self._upsilon * l_lam
            self._auxiliary = self._auxiliary + z_move
            self.outgoing = self._auxiliary + z_move
            self._halfway = l_lam + self._share - self._use(self.action + move)
        else:
            self._traded = self._gamma * spread
            self._price = self.game.market.allowed(
                self._price - self._alpha * (self._halfway + self._traded)
            )
            self._halfway = None
            self.outgoing = side_by_side(self._aggregate, self._price)

    def candidate(self) -> Candidate:
        excess = (self._use(self.action) - self._share - self._traded) / self._scale
        multiplier = self._price * self._scale
        return self._candidate(self._aggregate, multiplier, excess)


def _auto_steps(game: Game, graph: Spectrum) -> Steps:
    """A heuristic that needs only bounds. The letters are those of docs/algorithms.md."""
    scale = game.row_scale()
    a = spectral_norms(game.usage * scale[:, None]) ** 2
    common = {"c": 0.0, "kappa_c": 0.0, "gamma": 0.0}
    if game.count > 1:
        coupling = game.lipschitz.cross * inverse(game.contribution_norms**2)
        common = {
            "c": _COUPLING * float(coupling.mean()) / graph.lambda_n,
            "kappa_c": _MIXING / graph.lambda_n,
            "gamma": float((a / game.lipschitz.total).mean()) / graph.lambda_2,
        }
    own = _own_steps(game, scale, game.lipschitz.total, common["c"], common["gamma"], graph.degrees)
    return Steps("forward-backward", "auto", common | following(game), own, {"scale": scale})


def _own_steps(
    game: Game, scale: Array, h: Array, c: float, gamma: float, d: Array
) -> dict[str, Array]:
    a = spectral_norms(game.usage * scale[:, None]) ** 2
    tau = 0.4 / (h + 2 * c * d * game.contribution_norms**2)
    return {
        "tau": tau,
        "upsilon": inverse(2 * gamma * d),
        "alpha": inverse(3 * (tau * a + gamma * d)),
    }
