"""One agent's admm state, with its links known by the tokens at their other ends."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gne_nodes.algorithms.admm import Admm
from gne_nodes.game.blocks import Array
from gne_nodes.game.game import Game
from gne_nodes.protocol import wire
from gne_nodes.protocol.brief import Brief
from gne_nodes.protocol.cdr import MalformedError
from gne_nodes.protocol.stance import NOTHING


class Step(NamedTuple):
    """The body of an admm message: what a step gave, and all that it depended on."""

    iteration: float
    fleet_size: float
    softening: float
    estimates: Array
    links: Array
    """A row per link: the token, the weight, the round used from it or zero, and the flow."""
    heard: list[float]
    """The tokens that the sender hears now. A link is live when both ends hear each other."""

    def encode(self) -> bytes:
        return wire.join(self[:3], self.estimates, self.links.ravel(), self.heard).tobytes()

    @classmethod
    def decode(cls, body: Array, width: int) -> Step:
        scalars, estimates, links, heard = wire.split(body, 4)
        if len(scalars) != 3 or len(estimates) != width or len(links) % (width + 3):
            raise MalformedError("a step of another shape")
        return cls._make(
            (*scalars.tolist(), estimates, links.reshape(-1, width + 3), heard.tolist())
        )

    def flow_to(self, token: float) -> Array | None:
        tokens = self.links[:, 0].tolist()
        return self.links[tokens.index(token), 3:] if token in tokens else None


class Input(NamedTuple):
    """A link for the next step, and the other end's step if there is a new one."""

    token: float
    weight: float
    round: float = 0
    estimates: Array = NOTHING
    flow: Array = NOTHING


class LinkedAdmm:
    def __init__(self, brief: Brief) -> None:
        game = Game([brief.player], brief.fleet_size)
        self.algorithm = Admm(game, brief.steps, np.zeros(0, dtype=np.intp), NOTHING)
        self._links: list[tuple[float, ...]] = []

    def step(
        self, inputs: list[Input], fleet_size: int, caution: float, softening: float
    ) -> tuple[Array, Array]:
        """The new `estimates` and `links` of a `Step`."""
        algorithm, links = self.algorithm, [tuple(link[:2]) for link in inputs]
        if links != self._links:
            kept = [self._links.index(link) if link in self._links else -1 for link in links]
            weights = np.array([link.weight for link in inputs])
            algorithm.relink(
                np.zeros(len(links), dtype=np.intp), weights, np.array(kept, dtype=np.intp)
            )
            self._links = links
        if fleet_size != algorithm.game.fleet_size:
            algorithm.set_game(Game(algorithm.game.players, fleet_size))
        algorithm.adapt(caution, softening)
        for index, link in enumerate(inputs):
            if link.round:
                algorithm.absorb(index, algorithm.message_from(index, link.estimates, link.flow))
        algorithm.step()
        record = np.array([link[:3] for link in inputs]).reshape(-1, 3)
        return algorithm.estimates()[0], np.concatenate((record, algorithm.flows()), 1)
