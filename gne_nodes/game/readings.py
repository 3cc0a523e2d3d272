"""What a model reads of other agents, and the limits in which it does so."""

from __future__ import annotations

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from gne_nodes.game.sparse import Indices


class Kind(IntEnum):
    """The names are those of the expressions in a model."""

    OTHER = 0
    MEAN = 1
    TOTAL = 2


class Reading(NamedTuple):
    """Columns of a model that stand for another agent's variable, or for a sum over agents.

    In the agent's own set they are pinned to zero. `ties` puts the true values in their place.
    """

    kind: Kind
    agent: str
    """Empty for a mean or a total."""
    variable: str
    shape: tuple[int, ...]
    is_shared: bool = False
    """It stands in `shared` limits, whose prices that agent pays too."""
    is_needed: bool = False
    """The cost depends on it, so that agent cannot be removed."""
    first: int = 0

    @property
    def size(self) -> int:
        """Its number of entries."""
        return math.prod(self.shape)

    @property
    def columns(self) -> Indices:
        """The column of each of its entries, row by row."""
        return np.arange(self.first, self.first + self.size)

    @property
    def text(self) -> str:
        """As a user would write it."""
        if self.kind is Kind.OTHER:
            return f"Other({self.agent!r}, {self.variable!r})"
        return f"{self.kind.name.title()}({self.variable})"


class Limit(NamedTuple):
    """A `shared` limit, or with no name one of the `constraints` that names other agents."""

    name: str
    shape: tuple[int, ...]
    agents: tuple[str, ...]
    rows: tuple[int, ...] = ()
    """Of the model's table. Their multipliers are the limit's prices."""
    inner_rows: tuple[int, ...] = ()
    inner_columns: tuple[int, ...] = ()
    """What was added to write it as cones and atoms. These go when the limit does."""
