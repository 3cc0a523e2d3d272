"""Relaxed ADMM on the edges of the graph, which needs no lock-step."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gne_nodes.algorithms.first_order.dense_game import DenseGame
from gne_nodes.algorithms.first_order.method import FirstOrderMethod, explicit, following
from gne_nodes.algorithms.interface import (
    Candidate,
    Condition,
    Driver,
    Pace,
    Spectrum,
    Steps,
    Traits,
)
from gne_nodes.errors import InputError
from gne_nodes.game.blocks import Array, operator, spectral_norms, transposed

_LOCAL_STEPS = 3


class Admm(FirstOrderMethod):
    """The edge form of Bastianello, Carli, Schenato and Todescato (arXiv 1901.09252), applied to
    agreement on the aggregate s and the multiplier lam. An agent keeps a pair (p, r) per link:

        s(x) = (D x + sum p) / (1 + rho_s d)
        lam(x) = max(0, (A x - b + sum r) / (rho_lambda d))
        three times:  x = P[x - t (F(x, s(x)) + A' lam(x))]
        send on each link:  (2 rho_s w s - p, 2 rho_lambda w lam - r)
        on a message M:     (p, r) = (1 - eta) (p, r) + eta M

    Links are directed and numbered by the caller: `owners` says which agent holds each. With auto
    steps, early votes soften `rho_lambda` where few agents are free to answer a price.
    """

    name = "admm"
    traits = Traits(
        driver=Driver.ASYNCHRONOUS,
        reveals="does not hide private agents' actions from those who hear its messages",
    )
    explicit_keys = ("rho_s", "rho_lambda", "eta")
    step_keys = {"common": (*explicit_keys, "softest"), "own": (), "rows": ("scale",)}

    def __init__(
        self, game: DenseGame, steps: Steps, owners: NDArray[np.intp], weights: Array
    ) -> None:
        self._penalty = _penalties(game, steps, 1.0)
        self._estimates: Array = np.hstack([game.contribute(game.start), np.zeros_like(game.share)])
        self._price_factor = 1.0
        self._handed: Array | float = 0.0
        self._link(owners, weights)
        super().__init__(game, steps, _sums(owners, weights, game.count))
        self._pairs = self._link_penalty * self._estimates[owners]

    @classmethod
    def tune(cls, game: DenseGame, graph: Spectrum, modulus: float, request: Any) -> Steps:
        if request == "certified":
            raise InputError(
                "admm has no certified steps: use auto, or give rho_s, rho_lambda, eta"
            )
        if request != "auto":
            common = {key: explicit(request, key) for key in cls.explicit_keys} | {"softest": 1.0}
            return Steps(cls.name, "explicit", common, {}, {"scale": np.ones(game.constraints)})
        g = 1 / (float(graph.degrees.mean()) * (2 * graph.nu_2) ** 0.5) if game.count > 1 else 1.0
        softness = float((1 / game.lipschitz.total).mean())
        common = {"rho_s": 1.5 * g, "rho_lambda": 2 * g * softness, "eta": 0.85}
        # A soft penalty pays only where prices spread slowly.
        common["softest"] = min(1.0, 2 * graph.nu_2) ** 0.3 if game.count > 1 else 1.0
        return Steps(cls.name, "auto", common | following(game), {}, {"scale": game.row_scale()})

    @staticmethod
    def conditions(
        game: DenseGame, graph: Spectrum, modulus: float, steps: Steps
    ) -> list[Condition]:
        cross = game.start_slopes.cross
        is_one_price = (
            game.is_quadratic and game.is_plain_mean and np.allclose(cross, cross[0].T, atol=0)
        )
        return [
            Condition("mu > 0", modulus > 0),
            Condition(
                "one symmetric, positive semidefinite price for all agents",
                is_one_price and np.linalg.eigvalsh(cross[0])[0] >= 0,
            ),
            Condition("exact local solves; each step takes three projections instead", False),
        ]

    def _link(self, owners: NDArray[np.intp], weights: Array) -> None:
        self._owners, self._weights = owners, weights
        self._link_penalty = weights[:, None] * self._penalty
        width = len(self._penalty)
        self._cells = (owners[:, None] * width + np.arange(width)).ravel()

    def _prepare(self) -> None:
        game, common, self._scale = self.game, self.steps.common, self.steps.rows["scale"]
        usage = game.usage * self._scale[:, None]
        self._use, self._charge = operator(usage), operator(transposed(usage))
        self._share = game.share * self._scale
        self._units = np.concatenate((np.ones(game.aggregate_size), self._scale))
        degrees = self.degrees[:, None]
        # An agent with no link is held to its own last multiplier: the method of multipliers.
        rho_lambda = common["rho_lambda"] * self._price_factor
        self._alone = np.where(degrees > 0, 0.0, rho_lambda)
        self._any_alone = bool(self._alone.any())
        self._aggregate_gain = 1 / (1 + common["rho_s"] * degrees)
        self._price_gain = 1 / (rho_lambda * degrees + self._alone)
        stiffness = spectral_norms(game.without_constants(usage))[:, None] ** 2 * self._price_gain
        self._step = self.pace.step_factor / (self.lipschitz.total[:, None] + stiffness)

    def adapt(self, pace: Pace, stiffness: float | None = None) -> None:
        super().adapt(pace, stiffness)
        factor = max(pace.softening, self.steps.common["softest"]) * self.softness_factor()
        if factor != self._price_factor:
            self._price_factor, before = factor, self._link_penalty
            self._penalty = _penalties(self.game, self.steps, factor)
            self._link(self._owners, self._weights)
            self._pairs += (self._link_penalty - before) * self._estimates[self._owners]
            self._prepare()

    def resume(self, earlier: Candidate) -> None:
        self.action = self.game.sets.project(earlier.action)
        multiplier = self.game.market.allowed(earlier.multiplier)
        self._estimates = np.hstack([earlier.aggregate, multiplier]) / self._units
        self._pairs = self._link_penalty * self._estimates[self._owners]
        # These stand in for the flows that had evened out the agents' parts. They sum to zero.
        game = self.game
        parts = np.hstack([game.contribute(self.action), game.use(self.action) - game.share])
        self._handed = (parts.mean(0) - parts) * self._units

    def relink(self, owners: NDArray[np.intp], weights: Array, kept: NDArray[np.intp]) -> None:
        """Change the links. `kept` gives each one's old number, or -1 for one with no flow yet."""
        old_pairs = self._pairs
        self._link(owners, weights)
        self._pairs = self._link_penalty * self._estimates[owners]
        self._pairs[kept >= 0] = old_pairs[kept[kept >= 0]]
        self.degrees = _sums(owners, weights, self.game.count)
        self._prepare()

    def step(self) -> Array:
        """Update the actions, and give the message for each link."""
        game, size, x = self.game, self.game.aggregate_size, self.action
        sums = self._per_agent(self._pairs) + self._handed
        p, room = sums[:, :size], sums[:, size:] - self._share
        if self._any_alone:
            room = room + self._alone * self._estimates[:, size:]
        for remaining in range(_LOCAL_STEPS, -1, -1):
            s = (game.contribute(x) + p) * self._aggregate_gain
            lam = game.market.allowed((self._use(x) + room) * self._price_gain)
            if remaining:
                x = game.sets.project(x - self._step * (game.gradient(x, s) + self._charge(lam)))
        self.action, self._estimates = x, np.concatenate((s, lam), 1)
        return 2 * self._link_penalty * self._estimates.take(self._owners, 0) - self._pairs

    def absorb(self, links: Any, messages: Array) -> None:
        """Take a message on each of these links."""
        self._pairs[links] += self.steps.common["eta"] * (messages - self._pairs[links])

    def estimates(self) -> Array:
        """Each agent's aggregate and multiplier, side by side in the user's units."""
        return self._estimates * self._units

    def message_from(self, link: int, estimates: Array, flow: Array) -> Array:
        """The message on a link, from its other end's `estimates` and `flows`.

        Formed with this end's penalty, it keeps the answer exact while two ends' penalties differ.
        """
        return self._link_penalty[link] * estimates / self._units - flow * self._units

    def flows(self) -> Array:
        """What each link adds to its owner's action and use. At rest, its two ends cancel."""
        return (self._pairs - self._link_penalty * self._estimates[self._owners]) / self._units

    def _per_agent(self, values: Array) -> Array:
        sums = _sums(self._cells, values.ravel(), self._estimates.size)
        return sums.reshape(self._estimates.shape)

    def candidate(self) -> Candidate:
        game, size = self.game, self.game.aggregate_size
        aggregate, multiplier = self._estimates[:, :size], self._estimates[:, size:] * self._scale
        excess = game.use(self.action) - game.share
        traded = self._per_agent(self.flows()) + self._handed / self._units
        imbalance = excess + traded[:, size:]
        balance = game.contribute(self.action)
        return Candidate(
            self.action, aggregate, multiplier, balance, excess, imbalance, self.lipschitz
        )


def _sums(places: NDArray[np.intp], values: Array, count: int) -> Array:
    return np.asarray(np.bincount(places, values, count), dtype=float)


def _penalties(game: DenseGame, steps: Steps, price_factor: float) -> Array:
    both = [steps.common["rho_s"], steps.common["rho_lambda"] * price_factor]
    return np.repeat(both, [game.aggregate_size, game.constraints])
