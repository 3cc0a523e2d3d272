"""One agent's part of a game."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gne_nodes.game.blocks import Array
from gne_nodes.game.market import Market
from gne_nodes.game.parts import WHOLE, Parts
from gne_nodes.game.program import Program
from gne_nodes.game.readings import Limit, Reading
from gne_nodes.game.sets.action_set import ActionSet
from gne_nodes.game.sparse import Matrix
from gne_nodes.game.terms.python import PythonCost
from gne_nodes.game.terms.quadratic import QuadraticCost
from gne_nodes.game.terms.smooth import Atoms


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
    program: Program | None = None
    parameters: Mapping[str, Array] = field(default_factory=dict)
    """For a model: its numbers, and the values from which the cost and the set follow."""

    @property
    def hidden(self) -> int:
        """So many entries at the end are a model's own affair, and no part of the action shown."""
        return 0 if self.program is None else self.program.hidden

    @property
    def atoms(self) -> tuple[Atoms, ...]:
        """A model's smooth atoms."""
        return () if self.program is None else self.program.atoms

    @property
    def readings(self) -> tuple[Reading, ...]:
        """What a model reads of other agents."""
        return () if self.program is None else self.program.readings

    @property
    def limits(self) -> tuple[Limit, ...]:
        """A model's limits that name other agents."""
        return () if self.program is None else self.program.limits

    @property
    def named_parts(self) -> Parts:
        """An action with no `parts` is one variable."""
        return self.parts or ((WHOLE, (self.shown,)),)

    def changed(self, **fields: Any) -> Player:
        """As `dataclasses.replace`, which is too slow for every input."""
        return Player(**vars(self) | fields)

    def without_limits(self, is_gone: Callable[[Limit], bool]) -> Player:
        """The same player, with those of its limits taken out."""
        if not (gone := tuple(filter(is_gone, self.limits))):
            return self
        assert self.program is not None
        return self.changed(program=self.program.without(gone)).at(self.parameters)

    def others_in(self, action: Array, removed: Collection[str]) -> dict[str, dict[str, Array]]:
        """By agent and by variable: what it has read, from an action with all its entries."""
        others: dict[str, dict[str, Array]] = {}
        for reading in (each for each in self.readings if each.agent and each.agent not in removed):
            value = action[reading.columns].reshape(reading.shape)
            others.setdefault(reading.agent, {})[reading.variable] = value
        return others

    def at(self, parameters: Mapping[str, Array]) -> Player:
        """A model's player with other values. Raises `InputError` for one that it cannot take."""
        assert self.program is not None and isinstance(self.cost, QuadraticCost)
        numbers = self.program.at(parameters)
        return self.changed(
            cost=QuadraticCost(numbers.Q, self.cost.C, numbers.q, self.cost.R),
            set=numbers.set,
            usage=numbers.usage if len(numbers.usage) else self.usage,
            start=np.minimum(np.maximum(self.start, numbers.set.lower), numbers.set.upper),
            contribution=numbers.contribution if len(numbers.contribution) else self.contribution,
            parameters=parameters,
        )

    @property
    def aggregate_size(self) -> int:
        """The length of the aggregate."""
        return len(self.start if self.contribution is None else self.contribution)

    @property
    def shown(self) -> int:
        """The length of the action that users see."""
        return len(self.start) - self.hidden
