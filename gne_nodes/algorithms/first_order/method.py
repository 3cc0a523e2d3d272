"""What the first-order methods have in common."""

from __future__ import annotations

from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np

from gne_nodes.algorithms.first_order.dense_game import DenseGame, Lipschitz
from gne_nodes.algorithms.interface import FOLLOWS, Candidate, Method, Pace, Steps
from gne_nodes.errors import InputError
from gne_nodes.game.blocks import Array

_GROWTH = 8


class FirstOrderMethod(Method):
    """A first-order method's state. The agents held are the first axis of every array."""

    action: Array
    game_type = DenseGame

    def __init__(self, game: DenseGame, steps: Steps, degrees: Array) -> None:
        self.game, self.steps, self.degrees = game, steps, degrees
        self.pace, self.lipschitz, self.action = Pace(), game.lipschitz, game.start
        self._prepare()

    @abstractmethod
    def _prepare(self) -> None:
        """Derive what the recursion reads from the game, the steps, the pace and the slopes."""

    @abstractmethod
    def candidate(self) -> Candidate:
        """The present iterate, for the stopping test."""

    @abstractmethod
    def resume(self, earlier: Candidate) -> None:
        """Begin where another run ended."""

    @property
    def follows_slopes(self) -> bool:
        """Whether the steps are sized again as Python costs' slopes change."""
        return FOLLOWS in self.steps.common

    def adapt(self, pace: Pace, stiffness: float | None = None) -> None:
        """Follow a vote. A replay also gives the `stiffness` that its one agent had measured."""
        is_new = pace != self.pace
        if stiffness is not None and stiffness != self.lipschitz.total[0]:
            self.lipschitz, is_new = self.lipschitz._replace(total=np.array([stiffness])), True
        if is_new:
            self.pace = pace
            self._prepare()

    def measure_slopes(self) -> None:
        """Size each Python cost's step where its agent stands. A step grows only by stages, since
        a cost may be flat just there."""
        if self.follows_slopes and not self.game.is_quadratic:
            here = self.candidate()
            found = self.game.lipschitz_of(self.game.slopes(here.action, here.aggregate))
            self.lipschitz = Lipschitz._make(
                np.maximum(new, old / _GROWTH)
                for new, old in zip(found, self.lipschitz, strict=True)
            )
            self._prepare()

    def softness_factor(self) -> float:
        """How much softer the fleet's costs are now than where its steps were sized."""
        is_known = self.follows_slopes and self.pace.softness
        return self.pace.softness / self.steps.common[FOLLOWS] if is_known else 1.0

    def set_game(self, game: DenseGame) -> None:
        """Go on from where the agents stand, with changed data."""
        if game.is_quadratic or not self.follows_slopes:
            self.lipschitz = game.lipschitz
        self.game, self.action = game, game.sets.project(self.action)
        self._prepare()


class LockstepMethod(FirstOrderMethod):
    """Each round, every agent sends its row of `outgoing`, and gets its row of `M @ outgoing`.

    M is the Laplacian of the fixed graph, unless `mixing` names another matrix.
    """

    outgoing: Array
    mixing: ClassVar[str | None] = None

    @abstractmethod
    def advance(self, spread: Array) -> None:
        """One round. `spread` is the matrix times all agents' `outgoing`."""

    @abstractmethod
    def warm_start(self) -> None:
        """Restore the algorithm's invariant. All agents must do so together."""

    @abstractmethod
    def width(self, round_number: int) -> int:
        """How many numbers an agent sends in this round since the last start."""

    def _candidate(self, aggregate: Array, multiplier: Array, excess: Array) -> Candidate:
        """In lock-step the estimates keep their sums, so they are their own balances."""
        return Candidate(
            self.action, aggregate, multiplier, aggregate, excess, excess, self.lipschitz
        )


def explicit(request: dict[str, Any], key: str, count: int | None = None) -> Any:
    """One explicit step: a number, or with `count` an array that has a value per agent."""
    values = np.atleast_1d(np.asarray(request[key], dtype=float))
    if values.size not in (1, count):
        wanted = f"one number or {count}, one per agent" if count else "one number"
        raise InputError(f"{key} has {values.size} values: give {wanted}")
    return np.resize(values, count) if count else float(values[0])


def following(game: DenseGame) -> dict[str, float]:
    """The entry of auto steps that lets them follow slopes which can change."""
    return {} if game.is_quadratic else {FOLLOWS: float((1 / game.lipschitz.total).mean())}
