"""All that one agent is told before a run."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gne_nodes.algorithms.interface import Method, Rules, Steps
from gne_nodes.game.blocks import Array
from gne_nodes.game.player import Player
from gne_nodes.motion.settings import KeepApart
from gne_nodes.scenario.live import Live

FILE_VERSION = 4


class Mixing(NamedTuple):
    """An agent's part of the matrices of an `Algorithm`, which take turns round by round."""

    rows: tuple[dict[str, float], ...]
    """The weight on its own message, and on that of each agent that it hears in that round."""
    listeners: tuple[str, ...]
    """Those that hear it in some round."""
    needs_progress: bool
    """Some links are one-way or change, so a listener's own messages do not show how far it is."""


@dataclass(frozen=True)
class AgentConfig:
    """One agent's data, links, method and stopping rules."""

    player: Player
    neighbours: dict[str, float]
    """Their names, and the weights of the links."""
    fleet_size: int
    run: int
    """The same in all the files of one split."""
    rank: int
    """Of the agents that can reach each other, one with the lowest is the root of their tree."""
    method: type[Method]
    steps: Steps
    rules: Rules
    timeout: float
    """Seconds that a neighbour may be silent before an agent that does not stay gives up."""
    private: bool
    live: Live = Live()
    capacity: Array = field(default_factory=lambda: np.zeros(0))
    """With `keep_capacity`: the site's, until another is set."""
    file_version: int = FILE_VERSION
    """Of the robot's file, which decides what its seal covers."""
    mixing: Mixing | None = None
    """None is the Laplacian of `neighbours`."""

    keep_apart: KeepApart | None = None

    def has_link_topics(self, *, stays: bool) -> bool:
        """Whether its sweeps go on a topic for each link. Those pay only over many quick solves."""
        return stays and not self.method.traits.has_rounds

    def hears(self, neighbour: str) -> bool:
        """Whether that neighbour's rounds ever reach this agent."""
        return self.mixing is None or any(neighbour in row for row in self.mixing.rows)
