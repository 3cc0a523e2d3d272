"""All that one agent is told before a run."""

from __future__ import annotations

from dataclasses import dataclass

from gne_nodes.algorithms.interface import Rules, Steps
from gne_nodes.game.player import Player


@dataclass(frozen=True)
class AgentConfig:
    player: Player
    neighbours: dict[str, float]
    """Their names, and the weights of the links."""
    fleet_size: int
    run: int
    """The same in all the files of one split."""
    rank: int
    """Of the agents that can reach each other, one with the lowest is the root of their tree."""
    steps: Steps
    rules: Rules
    timeout: float
    """Seconds that a neighbour may be silent before an agent that does not stay gives up."""
    private: bool
