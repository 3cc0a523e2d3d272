"""The paper's baseline, after Parise, Gentile and Lygeros."""

from __future__ import annotations

from typing import Any

import numpy as np

from gne_nodes.algorithms.first_order.dense_game import DenseGame
from gne_nodes.algorithms.first_order.method import LockstepMethod, explicit
from gne_nodes.algorithms.interface import Candidate, Condition, Driver, Spectrum, Steps, Traits
from gne_nodes.errors import InputError
from gne_nodes.game.blocks import Array, spectral_norms

_MOST_AGENTS = 1000


class Parise(LockstepMethod):
    """A reconstruction of "A distributed algorithm for almost-Nash equilibria of average
    aggregative games with coupling constraints". With `W = I - mixing L` and `B = N A`:

        nu rounds:  m = W^nu lam;  x+ = P[x - tau (dJ/dx + (W^nu)_ii dJ/ds + B'm)]
        nu rounds:  s+ = W^nu x+;  lam+ = max(0, lam - tau (b - B (2s+ - s)))

    It stops short of the equilibrium by an amount that shrinks as `nu` grows. The first `nu`
    rounds also mix the start into the first `s`.
    """

    name = "parise"
    traits = Traits(
        driver=Driver.LOCKSTEP,
        takes_changes=False,
        is_baseline=True,
        reveals="sends actions",
        takes_private_agents=False,
    )
    explicit_keys = ("nu", "tau")
    step_keys = {"common": ("nu", "tau", "mixing"), "own": ("own_weight",), "rows": ("capacity",)}
    default_limit = 1000
    shortest_period = 11

    def __init__(self, game: DenseGame, steps: Steps, degrees: Array) -> None:
        super().__init__(game, steps, degrees)
        self._price: Array = np.zeros((game.count, game.constraints))
        self.warm_start()

    @classmethod
    def tune(cls, game: DenseGame, graph: Spectrum, modulus: float, request: Any) -> Steps:
        if request == "certified":
            raise InputError("parise has no certified steps: use auto, or give nu and tau")
        if (game.usage != game.usage[0]).any():
            raise InputError("parise needs the same usage for every agent: use another algorithm")
        if not game.is_plain_mean:
            raise InputError(
                "parise needs the aggregate to be the mean action: use another algorithm"
            )
        if game.count > _MOST_AGENTS:
            raise InputError(f"parise takes at most {_MOST_AGENTS} agents: use another algorithm")
        if request == "auto":
            coupling = game.count * float(spectral_norms(game.without_constants(game.usage)[:1])[0])
            nu, tau = 200.0, 1 / max(5 * coupling, 2.5 * float(game.lipschitz.total.max()))
        else:
            nu, tau = explicit(request, "nu"), explicit(request, "tau")
        mixing = 1 / (float(graph.degrees.max()) + 1)
        values, vectors = np.linalg.eigh(graph.laplacian.toarray())
        return Steps(
            algorithm=cls.name,
            rule="auto" if request == "auto" else "explicit",
            common={"nu": nu, "tau": tau, "mixing": mixing},
            own={"own_weight": vectors**2 @ (1 - mixing * values) ** int(nu)},
            rows={"capacity": game.capacity},
        )

    @staticmethod
    def conditions(
        game: DenseGame, graph: Spectrum, modulus: float, steps: Steps
    ) -> list[Condition]:
        return [Condition("mixing without end; a finite nu stops short of the equilibrium", False)]

    @staticmethod
    def rounds_per_iteration(steps: Steps) -> int:
        return 2 * int(steps.common["nu"])

    def width(self, round_number: int) -> int:
        half = round_number // self._nu
        size, constraints = self.game.dimension, self.game.constraints
        return size if half % 2 else constraints + (0 if half else size)

    def _prepare(self) -> None:
        game, common = self.game, self.steps.common
        self._local = DenseGame(
            game.players, game.fleet_size, own_weight=self.steps.own["own_weight"]
        )
        self._nu, self._mixing = int(common["nu"]), common["mixing"]
        self._tau, self._capacity = (
            self.pace.step_factor * common["tau"],
            self.steps.rows["capacity"],
        )

    def resume(self, earlier: Candidate) -> None:
        self.action = self.game.sets.project(earlier.action)
        self._price = self.game.market.allowed(earlier.multiplier) / self.game.fleet_size
        self.warm_start()

    def warm_start(self) -> None:
        self._round = 0
        self._aggregate = self.action
        self.outgoing = np.hstack([self._price, self.action])

    def advance(self, spread: Array) -> None:
        self.outgoing = mixed = self.outgoing - self._mixing * spread
        self._round += 1
        half, within = divmod(self._round, self._nu)
        if within:
            return
        game, size = self._local, self.game.fleet_size
        if half == 1:
            mixed, self._aggregate = mixed[:, : game.constraints], mixed[:, game.constraints :]
        if half % 2:
            pull = game.gradient(self.action, self._aggregate) + size * game.charge(mixed)
            self.outgoing = self.action = game.sets.project(self.action - self._tau * pull)
        else:
            room = self._capacity - size * game.use(2 * mixed - self._aggregate)
            self._aggregate = mixed
            self.outgoing = self._price = game.market.allowed(self._price - self._tau * room)

    def candidate(self) -> Candidate:
        excess = self.game.use(self._aggregate) - self._capacity / self.game.fleet_size
        multiplier = self.game.fleet_size * self._price
        return self._candidate(self._aggregate, multiplier, excess)
