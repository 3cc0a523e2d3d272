"""One agent's admm steps, with its links known by the tokens at their other ends."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gne_nodes.algorithms.first_order.admm import Admm
from gne_nodes.algorithms.first_order.dense_game import DenseGame
from gne_nodes.algorithms.interface import Pace
from gne_nodes.game.blocks import NOTHING, Array
from gne_nodes.protocol.config import AgentConfig
from gne_nodes.protocol.messages import round_message
from gne_nodes.protocol.messages.cdr import MalformedError


class Step(NamedTuple):
    """The body of an admm message: what a step gave, and which messages it used."""

    iteration: int
    fleet_size: int
    softening: float
    estimates: Array
    links: Array
    """A row per link: the token, the weight, the round used from it or zero, and the flow."""

    def encode(self) -> bytes:
        """As the body of a message."""
        scalars = (self.iteration, self.fleet_size, self.softening)
        return round_message.join(
            scalars, self.estimates, self.links.ravel(), self.links[:, 0]
        ).tobytes()

    @classmethod
    def decode(cls, body: Array, width: int) -> Step:
        """From the body of a message. `width` is the length of the estimates."""
        scalars, estimates, links, _ = round_message.split(body, 4)
        if len(scalars) != 3 or len(estimates) != width or len(links) % (width + 3):
            raise MalformedError("a step of another shape")
        iteration, fleet_size, softening = scalars.tolist()
        return cls(
            int(iteration), int(fleet_size), softening, estimates, links.reshape(-1, width + 3)
        )

    def flow_to(self, token: float) -> Array | None:
        """The flow on the link to this process, if the sender has that link."""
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
    """One agent's `Admm`, whose links may change from step to step."""

    def __init__(self, config: AgentConfig) -> None:
        game = DenseGame([config.player], config.fleet_size)
        self.algorithm = Admm(game, config.steps, np.zeros(0, dtype=np.intp), NOTHING)
        self._links: list[tuple[float, float]] = []

    def set_data(self, game: DenseGame) -> None:
        """Go on with changed data."""
        if not self.algorithm.game.is_of(game.players[0], game.fleet_size):
            self.algorithm.set_game(game)

    def step(self, inputs: list[Input], pace: Pace, stiffness: float | None) -> tuple[Array, Array]:
        """The new `estimates` and `links` of a `Step`."""
        algorithm, links = self.algorithm, [(link.token, link.weight) for link in inputs]
        if links != self._links:
            kept = [self._links.index(link) if link in self._links else -1 for link in links]
            weights = np.array([link.weight for link in inputs])
            owners = np.zeros(len(links), dtype=np.intp)
            algorithm.relink(owners, weights, np.array(kept, dtype=np.intp))
            self._links = links
        algorithm.adapt(pace, stiffness)
        for index, link in enumerate(inputs):
            if link.round:
                algorithm.absorb(index, algorithm.message_from(index, link.estimates, link.flow))
        algorithm.step()
        record = np.array([(link.token, link.weight, link.round) for link in inputs]).reshape(-1, 3)
        return algorithm.estimates()[0], np.concatenate((record, algorithm.flows()), 1)
