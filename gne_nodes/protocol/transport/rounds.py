"""Sends an agent's message of each round, and sends it again until the next takes its place."""

from __future__ import annotations

import math
from collections.abc import Callable

from gne_nodes.protocol.config import AgentConfig
from gne_nodes.protocol.messages import round_message
from gne_nodes.protocol.messages.packets import Slot
from gne_nodes.protocol.transport.links import REST_TICK, TICK, Links

_WIDEST = 32  # numbers in an estimate, beyond which a message soon outgrows a frame
_BACKOFF = 1.25


def is_wide(config: AgentConfig) -> bool:
    """Such rounds go in acknowledged pieces, and the topic only serves to record them."""
    # Pieces reach every neighbour, and rounds must follow one-way links.
    if config.mixing is not None and config.mixing.needs_progress:
        return False
    return config.player.aggregate_size + len(config.player.share) > _WIDEST


def hears_rounds(config: AgentConfig) -> bool:
    """Whether the agent subscribes to its neighbours' `estimates`."""
    return config.method.traits.has_rounds and not is_wide(config)


class Rounds:
    """An agent's messages on `estimates`."""

    def __init__(
        self, config: AgentConfig, links: Links, send: Callable[[bytes], None], *, records: bool
    ) -> None:
        self._links, self._send, self.records = links, send, records
        self._identity = (config.run, links.id, links.token)
        self.in_pieces = is_wide(config) and config.method.traits.has_rounds
        self._repeats = hears_rounds(config)
        self.serial = self.resends = self.changes = 0
        self._raw, self._pause, self._resend_at = b"", TICK, math.inf
        self._step_factor, self._trailer = 1.0, b""

    def set_setting(self, setting: round_message.Setting) -> None:
        """The steps that later messages record."""
        self._step_factor, self._trailer = setting.pace.step_factor, setting.encode()

    def send(self, solve: int, number: int, body: bytes, now: float, patience: float) -> None:
        """Send a round, and resend it after `patience` seconds unless another follows."""
        self.serial += 1
        header = (*self._identity, self.serial, solve, number, self.changes, self._step_factor)
        self._raw = raw = round_message.encode(header, body, self._trailer)
        self._send(raw)
        if self._repeats:
            self._pause, self._resend_at = patience, now + patience + self._links.slack
            for _ in range(1, self._links.exchange.copies):
                self._send(raw)
        elif self.in_pieces:
            self._links.post(Slot.ROUND, raw)

    def resend(self, now: float) -> None:
        """Send the last round again, if that is due."""
        if now + TICK / 4 >= self._resend_at:
            self.resends += 1
            self._pause = min(self._pause * _BACKOFF, REST_TICK)
            self._resend_at = now + self._pause + self._links.slack
            for _ in range(self._links.exchange.copies):
                self._send(self._raw)
