"""Forward-backward as the package runs it: the state between rounds, starts and changed data."""

from __future__ import annotations

from typing import Any

import numpy as np

from gne_nodes.algorithms.first_order.dense_game import DenseGame
from gne_nodes.algorithms.first_order.forward_backward import proof
from gne_nodes.algorithms.first_order.forward_backward.recursion import (
    Data,
    first_round,
    second_round,
)
from gne_nodes.algorithms.first_order.forward_backward.steps import (
    COUPLING,
    MIXING,
    common_steps,
    own_steps,
)
from gne_nodes.algorithms.first_order.method import LockstepMethod, explicit, following
from gne_nodes.algorithms.interface import Candidate, Condition, Driver, Spectrum, Steps, Traits
from gne_nodes.game.blocks import Array, operator, side_by_side, transposed


class ForwardBackward(LockstepMethod):
    """Gadjov and Pavel's algorithm. `recursion` has its two rounds, and the meaning of its letters.

    The shared rows are multiplied by `_scale`, so `_lam` is the multiplier over that.
    """

    _u: Array
    name = "forward-backward"
    traits = Traits(driver=Driver.LOCKSTEP)
    explicit_keys = ("c", "kappa", "tau", "upsilon", "alpha")
    step_keys = {"common": ("c", "kappa_c", "gamma"), "own": explicit_keys[2:], "rows": ("scale",)}

    def __init__(self, game: DenseGame, steps: Steps, degrees: Array) -> None:
        self._lam: Array = np.zeros((game.count, game.constraints))
        self._z: Array = np.zeros_like(self._lam)
        self._traded: Array = np.zeros_like(self._lam)
        """gamma L z: the part of its share that each agent has passed to its neighbours."""
        self._share_moved: Array = np.zeros_like(self._lam)
        """What stands in for that after `resume`."""
        self._gamma, self._resizes = steps.common["gamma"], False
        super().__init__(game, steps, degrees)
        self.warm_start()

    @classmethod
    def tune(cls, game: DenseGame, graph: Spectrum, modulus: float, request: Any) -> Steps:
        if request == "auto":
            scale = game.row_scale()
            common = common_steps(game, graph, scale)
            c, gamma, h = common["c"], common["gamma"], game.lipschitz.total
            own = own_steps(game, scale, h=h, c=c, gamma=gamma, degrees=graph.degrees)
            return Steps(cls.name, "auto", common | following(game), own, {"scale": scale})
        given = proof.certified_steps(game, graph, modulus) if request == "certified" else request
        c, kappa = explicit(given, "c"), explicit(given, "kappa")
        return Steps(
            algorithm=cls.name,
            rule="certified" if request == "certified" else "explicit",
            common={"c": c, "kappa_c": kappa * c, "gamma": 1.0},
            own={key: explicit(given, key, game.count) for key in ("tau", "upsilon", "alpha")},
            rows={"scale": np.ones(game.constraints)},
        )

    @staticmethod
    def conditions(
        game: DenseGame, graph: Spectrum, modulus: float, steps: Steps
    ) -> list[Condition]:
        return proof.conditions(game, graph, modulus, steps)

    @staticmethod
    def rounds_per_iteration(steps: Steps) -> int:
        return 2

    def width(self, round_number: int) -> int:
        return self.game.constraints + (0 if round_number % 2 else self.game.aggregate_size)

    def advance(self, spread: Array) -> None:
        if self._round == 1:
            self._after_first_round(spread)
        else:
            self._after_second_round(spread)

    def _after_first_round(self, spread: Array) -> None:
        width, z = self.game.aggregate_size, self._z
        self._last_x, self._L_lam = self.action, spread[:, width:]
        self.action, self._u, self._z = first_round(
            self._data, self.action, self._u, z, self._lam, spread[:, :width], self._L_lam
        )
        self.outgoing, self._round = 2 * self._z - z, 2

    def _after_second_round(self, spread: Array) -> None:
        self._traded = self._gamma * spread
        self._lam = second_round(
            self._data, self._last_x, self.action, self._lam, self._L_lam, spread
        )
        self._begin_iteration(self._u)

    def _begin_iteration(self, u: Array) -> None:
        self._u, self._round = u, 1
        self.outgoing = side_by_side(u, self._lam)

    def _prepare(self) -> None:
        game, common, own = self.game, self.steps.common, self.steps.own
        self._scale = scale = self.steps.rows["scale"]
        usage, c = game.usage * scale[:, None], common["c"]
        if self.follows_slopes and self.pace.softness:
            c = COUPLING / MIXING * common["kappa_c"] * self.pace.coupling
        gamma = common["gamma"] * self.softness_factor()
        if gamma != self._gamma:
            # What agents trade is gamma L z, and that must not jump.
            self._z, self._gamma = self._z * (self._gamma / gamma), gamma
        if self._resizes or self.follows_slopes:
            h = self.lipschitz.total
            own = own_steps(game, scale, h=h, c=c, gamma=gamma, degrees=self.degrees)
        self._data = Data(
            F=game.gradient,
            P=game.sets.project,
            A=operator(usage),
            A_T=operator(transposed(usage)),
            D=game.contribute,
            D_T=game.distribute,
            allowed=game.market.allowed,
            b=(game.share + self._share_moved) * scale,
            c=c,
            kappa_c=common["kappa_c"],
            gamma=gamma,
            tau=self.pace.step_factor * own["tau"][:, None],
            upsilon=own["upsilon"][:, None],
            alpha=own["alpha"][:, None],
        )

    def set_game(self, game: DenseGame) -> None:
        self._resizes = self.steps.rule == "auto"
        super().set_game(game)

    def resume(self, earlier: Candidate) -> None:
        game = self.game
        self.action = game.sets.project(earlier.action)
        self._lam = game.market.allowed(earlier.multiplier) / self._scale
        # Shares that fit each agent's use stand in for the z that traded them. Their sum stays.
        excess = game.use(self.action) - game.share
        self._share_moved = excess - excess.mean(0)
        self._prepare()
        self._begin_iteration(game.everyone(game.mean(self.action)))

    def warm_start(self) -> None:
        self._begin_iteration(self.game.contribute(self.action))

    def candidate(self) -> Candidate:
        excess = (self._data.A(self.action) - self._data.b - self._traded) / self._scale
        return self._candidate(self._u, self._lam * self._scale, excess)
