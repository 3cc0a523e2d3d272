"""What every algorithm takes and gives."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np

from gne_nodes.errors import InputError
from gne_nodes.game.blocks import Array, squares
from gne_nodes.game.game import Game


class Spectrum(Protocol):
    """What a step rule knows of the graph."""

    degrees: Array

    @property
    def laplacian(self) -> Any: ...
    @property
    def lambda_2(self) -> float: ...
    @property
    def lambda_n(self) -> float: ...
    @property
    def nu_2(self) -> float: ...


@dataclass(frozen=True)
class Steps:
    """Step sizes: `common` to the fleet, `own` per agent held, and `rows` per constraint."""

    algorithm: str
    rule: str
    common: dict[str, float]
    own: dict[str, Array]
    rows: dict[str, Array]

    def of_agent(self, index: int) -> Steps:
        return replace(self, own={key: value[index : index + 1] for key, value in self.own.items()})


class Condition(NamedTuple):
    text: str
    holds: bool


class Candidate(NamedTuple):
    """An iterate put to the stopping test, in the user's units.

    Over the fleet, `balance` sums to the sum of actions, and `excess` to use minus capacity.
    """

    action: Array
    aggregate: Array
    multiplier: Array
    balance: Array
    excess: Array
    imbalance: Array
    """An agent's use less its share and what it trades with its neighbours."""

    def residuals(self, game: Game) -> Array:
        """Each agent's KKT residual, at its own estimates."""
        pull = game.gradient(self.action, self.aggregate) + game.charge(self.multiplier)
        own = self.action - game.sets.project(self.action - pull)
        return np.sqrt(squares(own) + squares(np.minimum(self.multiplier, -self.imbalance)))


class Algorithm(ABC):
    """The state of the agents held, which are the first axis of every array."""

    explicit_keys: ClassVar[tuple[str, ...]]
    step_keys: ClassVar[dict[str, tuple[str, ...]]]
    """What each part of its `Steps` holds."""
    default_limit: ClassVar[int] = 1_000_000
    shortest_period: ClassVar[int] = 41

    action: Array

    def __init__(self, game: Game, steps: Steps, degrees: Array) -> None:
        self.game, self.steps, self.degrees = game, steps, degrees
        self.caution = self.softening = 1.0
        self.action = game.start
        self._prepare()

    @classmethod
    @abstractmethod
    def tune(cls, game: Game, graph: Spectrum, modulus: float, request: Any) -> Steps:
        """Steps for the whole fleet. `request` is a rule's name or a mapping of explicit steps."""

    @staticmethod
    @abstractmethod
    def conditions(game: Game, graph: Spectrum, modulus: float, steps: Steps) -> list[Condition]:
        """Those of the proof of convergence."""

    @staticmethod
    def rounds_per_iteration(steps: Steps) -> int:
        return 1

    @abstractmethod
    def _prepare(self) -> None:
        """Derive what the recursion reads from the game, the steps and the caution."""

    @abstractmethod
    def candidate(self) -> Candidate: ...

    def adapt(self, caution: float, softening: float) -> None:
        """Follow a vote: `caution` multiplies the action's step, `softening` any price penalty."""
        if caution != self.caution:
            self.caution = caution
            self._prepare()

    def set_game(self, game: Game) -> None:
        """Go on from where the agents stand, with changed data."""
        self.game = game
        self.action = game.sets.project(self.action)
        self._prepare()


class LockstepAlgorithm(Algorithm):
    """Each round, every agent sends its row of `outgoing`, and gets its row of `L @ outgoing`."""

    outgoing: Array

    @abstractmethod
    def advance(self, spread: Array) -> None: ...

    @abstractmethod
    def warm_start(self) -> None:
        """Restore the algorithm's invariant. All agents must do so together."""

    @abstractmethod
    def width(self, round_number: int) -> int:
        """How many numbers an agent sends in this round since the last start."""


def explicit(request: dict[str, Any], key: str, count: int | None = None) -> Any:
    """One explicit step: a number, or with `count` an array that has a value per agent."""
    values = np.atleast_1d(np.asarray(request[key], dtype=float))
    if values.size not in (1, count):
        wanted = f"one number or {count}, one per agent" if count else "one number"
        raise InputError(f"{key} has {values.size} values: give {wanted}")
    return np.resize(values, count) if count else float(values[0])


def inverse(values: Array) -> Array:
    """One over each value, and zero for zero: a step that has nothing to act on."""
    return np.divide(1.0, values, out=np.zeros_like(values), where=values > 0)
