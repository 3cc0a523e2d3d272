"""What every method takes and gives, and what it declares that it can do."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np

from gne_nodes.algorithms.first_order.dense_game import DenseGame, Lipschitz
from gne_nodes.errors import InputError
from gne_nodes.game.blocks import NOTHING, Array, squares
from gne_nodes.game.form import Iterate
from gne_nodes.game.game import Game
from gne_nodes.status import Status

FOLLOWS = "softness"


class Spectrum(Protocol):
    """What a step rule knows of the graph."""

    degrees: Array

    @property
    def laplacian(self) -> Any:
        """The graph's Laplacian, as a sparse matrix."""

    @property
    def lambda_2(self) -> float:
        """The Laplacian's smallest eigenvalue above zero."""

    @property
    def lambda_n(self) -> float:
        """The Laplacian's largest eigenvalue."""

    @property
    def nu_2(self) -> float:
        """The second eigenvalue of the normalised Laplacian."""

    def spectral_gap(self, mixing: str) -> float:
        """One less the second-largest modulus among this mixing's eigenvalues."""


class Driver(Enum):
    """How a method's agents talk to each other."""

    LOCKSTEP = auto()
    """In rounds, each of which waits for every neighbour."""
    ASYNCHRONOUS = auto()
    """In rounds that go on with whatever has arrived."""
    SWEEPS = auto()
    """Down and up a tree."""


@dataclass(frozen=True, kw_only=True)
class Traits:
    """What a method can do. The rest of the package asks this, and never a method's name."""

    driver: Driver
    takes_any_game: bool = False
    """Also models with cones or kinks, and games too large for dense matrices."""
    takes_changes: bool = True
    takes_one_way_links: bool = False
    takes_changing_links: bool = False
    is_baseline: bool = False
    """It is here to be compared with, so its slowness is no news."""
    reveals: str = ""
    """How its messages give an action away, if they do."""
    takes_private_agents: bool = True

    @property
    def needs_every_link(self) -> bool:
        """Such a method waits for a silent neighbour. The others go on over the links that live,
        so robots can join and leave."""
        return self.driver is Driver.LOCKSTEP

    @property
    def has_rounds(self) -> bool:
        """Whether it sends on `estimates`. Otherwise its iterations are sweeps."""
        return self.driver is not Driver.SWEEPS


@dataclass(frozen=True)
class Steps:
    """Step sizes: `common` to the fleet, `own` per agent held, and `rows` per constraint."""

    algorithm: str
    rule: str
    common: dict[str, float]
    own: dict[str, Array]
    rows: dict[str, Array]

    def of_agent(self, index: int) -> Steps:
        """The steps that one agent needs."""
        return replace(self, own={key: value[index : index + 1] for key, value in self.own.items()})


@dataclass(frozen=True)
class Rules:
    """What the whole fleet knows about stopping."""

    tolerance: float
    iterations: int | None
    """Run exactly so many, with no stopping test."""
    max_iterations: int
    period: int
    """Iterations from one vote to the next."""
    window: int
    """Votes over which progress is judged."""
    modulus: float
    """The first claim of the modulus of monotonicity. The stopping test checks it."""
    negligible: float
    sample_every: int
    """Iterations from one published action to the next."""
    cost_unit: float = 0.0
    """The unit of cost from which the scales follow. With zero, each agent takes its own."""

    def limit_reached(self, iteration: int, since_start: int) -> Status | None:
        """The status to end with, if a limit on iterations has been reached."""
        if self.iterations is not None:
            return Status.FINISHED if iteration >= self.iterations else None
        return Status.ITERATION_LIMIT if since_start >= self.max_iterations else None

    def limit_note(self, status: Status, traits: Traits) -> str:
        """What to tell the user when a run ends with that status."""
        if status is Status.FINISHED:
            return ""
        advice = "raise --max-iterations, or loosen the tolerance"
        if traits.has_rounds:
            advice = f"use --algorithm newton or auto steps, {advice}"
        return f"no equilibrium within {self.max_iterations:,} iterations: {advice}"


class Pace(NamedTuple):
    """What the votes have made of the steps."""

    step_factor: float = 1.0
    softening: float = 1.0
    """A factor on admm's price penalty."""
    coupling: float = 0.0
    softness: float = 0.0
    """The fleet's mean l_u and mean 1/h where it stands now, or zero if they cannot change."""


class Condition(NamedTuple):
    """One condition of a proof, and whether this run meets it."""

    text: str
    holds: bool


class Candidate(NamedTuple):
    """An iterate put to the stopping test, in the user's units.

    Only the first-order methods' test has `balance`, `excess` and `lipschitz`. Over the fleet,
    `balance` sums to the contributions, and `excess` to use minus capacity.
    """

    action: Array
    aggregate: Array
    multiplier: Array
    balance: Array = NOTHING
    excess: Array = NOTHING
    imbalance: Array | float = 0.0
    """An agent's use less its share and what it trades with its neighbours. Without such trades
    it cannot tell its part of a shared row's residual, so that counts as zero."""
    lipschitz: Lipschitz = Lipschitz(NOTHING, NOTHING, NOTHING)
    duals: Array | None = None
    """The multipliers of the agents' own rows, where the method has them."""
    ports: Array = NOTHING

    @property
    def iterate(self) -> Iterate:
        """The present iterate, with the estimates of the first agent held."""
        duals = NOTHING if self.duals is None else self.duals
        y = np.concatenate([self.aggregate[0], self.ports, self.multiplier[0]])
        return Iterate(self.action.ravel(), duals, y)

    def residuals(self, game: Game) -> Array:
        """Each agent's KKT residual, at its own estimates."""
        if self.duals is None:
            assert isinstance(game, DenseGame)
            pull = game.gradient(self.action, self.aggregate) + game.charge(self.multiplier)
            own = self.action - game.sets.project(self.action - pull)
        else:
            own = game.form.residual(self.iterate).reshape(self.action.shape)
        shared = self.multiplier - game.market.allowed(self.multiplier + self.imbalance)
        return np.sqrt(squares(own) + squares(shared))


class Method(ABC):
    """What a scenario needs to know of an algorithm."""

    name: ClassVar[str]
    traits: ClassVar[Traits]
    explicit_keys: ClassVar[tuple[str, ...]]
    step_keys: ClassVar[dict[str, tuple[str, ...]]]
    """What each part of its `Steps` holds."""
    game_type: ClassVar[type[Game]] = Game
    """Its view of a game."""
    default_limit: ClassVar[int] = 1_000_000
    shortest_period: ClassVar[int] = 41

    @classmethod
    @abstractmethod
    def tune(cls, game: Any, graph: Spectrum, modulus: float, request: Any) -> Steps:
        """Steps for the whole fleet. `request` is a rule's name or a mapping of explicit steps."""

    @staticmethod
    @abstractmethod
    def conditions(game: Any, graph: Spectrum, modulus: float, steps: Steps) -> list[Condition]:
        """The conditions of the proof of convergence."""

    @classmethod
    def check_steps(cls, given: Collection[str]) -> None:
        """Raises `InputError` unless these are the names of its explicit steps."""
        if not cls.explicit_keys:
            raise InputError(
                f"does not apply to {cls.name}, which has nothing to tune: use auto steps"
            )
        if set(given) != set(cls.explicit_keys):
            raise InputError(
                f"has {', '.join(given)}, but {cls.name} needs {', '.join(cls.explicit_keys)}; or "
                "use auto steps"
            )

    @staticmethod
    def rounds_per_iteration(steps: Steps) -> int:
        """How many messages an agent sends for one update of its action."""
        return 1
