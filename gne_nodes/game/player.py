"""One agent's part of a game."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from gne_nodes.game.blocks import Array
from gne_nodes.game.costs import PythonCost, QuadraticCost
from gne_nodes.game.market import Market
from gne_nodes.game.sets.action_set import ActionSet
from gne_nodes.game.sparse import Matrix

Parts = tuple[tuple[str, tuple[int, ...]], ...]
"""The name and the shape of each stretch of an action."""


@dataclass(frozen=True, eq=False)
class Player:
    """All that one agent knows of the game. Only the market is common knowledge."""

    name: str
    cost: QuadraticCost | PythonCost
    set: ActionSet
    usage: Matrix
    share: Array
    start: Array
    market: Market
    contribution: Matrix | None = None
    """None is the identity."""
    parts: Parts = ()
    hidden: int = 0
    """So many entries at the end are a model's own affair, and no part of the action shown."""

    @property
    def aggregate_size(self) -> int:
        return len(self.start if self.contribution is None else self.contribution)

    @property
    def shown(self) -> int:
        """The length of the action that users see."""
        return len(self.start) - self.hidden


def entry_label(parts: Parts, entry: int) -> str:
    """Such as `speed[3]`, or `action[13]` where the action has no named parts."""
    first = 0
    for name, shape in parts:
        if entry < first + math.prod(shape):
            place = ", ".join(map(str, np.unravel_index(entry - first, shape))) if shape else ""
            return f"{name}[{place}]" if place else name
        first += math.prod(shape)
    return "a variable inside the model" if parts else f"action[{entry}]"
