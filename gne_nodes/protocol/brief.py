"""All that one agent is told before a run."""

from __future__ import annotations

from dataclasses import dataclass

from gne_nodes.algorithms.base import Steps
from gne_nodes.algorithms.stopping import Rules
from gne_nodes.game.game import Player


@dataclass(frozen=True)
class Brief:
    player: Player
    neighbours: dict[str, float]
    """Their names, and the weights of the links."""
    fleet_size: int
    run: int
    """The same in all the files of one split."""
    calls_votes: bool
    """Under lock-step, true for one agent. It counts votes, and has no other privilege."""
    steps: Steps
    rules: Rules
    timeout: float
    """Seconds that a neighbour may be silent before the run ends as stalled."""
    private: bool
