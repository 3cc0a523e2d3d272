"""A lock-step agent's frames: what it sends in each round, and how it mixes those that it hears."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gne_nodes.algorithms.first_order.dense_game import DenseGame
from gne_nodes.algorithms.first_order.method import LockstepMethod
from gne_nodes.game.blocks import Array
from gne_nodes.protocol.config import AgentConfig
from gne_nodes.protocol.messages.cdr import MalformedError
from gne_nodes.protocol.messages.round_message import Message

_MOST_FRAMES, _MOST_NUMBERS = 8, 120  # in a message, which should fit one network frame


def lockstep_method(config: AgentConfig) -> LockstepMethod:
    """On the game of the robot's file, which its steps were sized for."""
    assert issubclass(config.method, LockstepMethod)
    degree = np.array([sum(config.neighbours.values(), 0.0)])
    return config.method(DenseGame([config.player], config.fleet_size), config.steps, degree)


def set_data(method: LockstepMethod, game: DenseGame) -> None:
    """Begin a solve."""
    if game.players[0] is not method.game.players[0]:
        method.set_game(game)
    method.warm_start()


class Mixer:
    """Knows whose frames each round needs, and their weights."""

    def __init__(self, config: AgentConfig) -> None:
        name, mixing = config.player.name, config.mixing
        rows = [config.neighbours] if mixing is None else mixing.rows
        self._senders = [[sender for sender in row if sender != name] for row in rows]
        self._weights = [np.array([w for s, w in row.items() if s != name]) for row in rows]
        self._own_weights = None if mixing is None else [row.get(name, 0.0) for row in rows]
        self.needs_progress = mixing is not None and mixing.needs_progress

    def senders(self, round_number: int) -> list[str]:
        """Those that the agent hears in this round."""
        return self._senders[round_number % len(self._senders)]

    def advance(self, method: LockstepMethod, round_number: int, frames: list[Array]) -> None:
        """One round, from the frames of its `senders`."""
        turn, own = round_number % len(self._senders), method.outgoing
        theirs = np.array(frames).reshape(len(frames), own.shape[1])
        if self._own_weights is None:
            method.advance(self._weights[turn].dot(own - theirs)[None])
        else:
            method.advance(self._own_weights[turn] * own + self._weights[turn].dot(theirs))

    def depth(self, method: LockstepMethod) -> int:
        """How many of the latest frames a message holds.

        Two suffice where neighbours hear each other in every round, since they are then never
        further apart. Elsewhere more of them let listeners tell their progress less often.
        """
        if not self.needs_progress:
            return 2
        return min(max(_MOST_NUMBERS // max(method.width(0), 1), 2), _MOST_FRAMES)

    def frames_in(self, method: LockstepMethod, message: Message) -> Iterator[tuple[int, Array]]:
        """Each round in a message, and its frame. Raises `MalformedError` for another shape."""
        last = int(message.round)
        rounds = range(max(last + 1 - self.depth(method), 0), last + 1)
        widths, start = [method.width(number) for number in rounds], 0
        if sum(widths) != len(message.body):
            raise MalformedError("frames of another shape")
        for number, width in zip(rounds, widths, strict=True):
            yield number, message.body[start : start + width]
            start += width
