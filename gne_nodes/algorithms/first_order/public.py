"""`gne_nodes.Algorithm`, the class from which users write a method of their own."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, ClassVar

from gne_nodes.algorithms.first_order.dense_game import DenseGame
from gne_nodes.game.blocks import Array

MIXINGS = ("laplacian", "row", "column", "doubly")


class LocalGame:
    """What the agents held know of the game. Every array has a row for each of them.

    `start` is where they begin: after a change of data, that is where they stood.
    """

    def __init__(self, game: DenseGame, start: Array) -> None:
        self._game, self.fleet_size = game, game.fleet_size
        self.start, self.share = start.copy(), game.share.copy()

    def gradient(self, action: Array, aggregate: Array) -> Array:
        """The slope of each agent's cost in its own action, at its estimate of the aggregate."""
        return self._game.gradient(action, aggregate)

    def project(self, action: Array) -> Array:
        """The nearest point of each agent's set."""
        return self._game.sets.project(action)

    def contribute(self, action: Array) -> Array:
        """What each action adds to the aggregate, which is the fleet's mean of these."""
        return self._game.contribute(action).copy()

    def use(self, action: Array) -> Array:
        """What each action uses of each shared resource."""
        return self._game.use(action)

    def charge(self, multiplier: Array) -> Array:
        """What these prices add to each agent's gradient."""
        return self._game.charge(multiplier)

    def allowed(self, multiplier: Array) -> Array:
        """The nearest prices that have the right signs."""
        return self._game.market.allowed(multiplier)


class FleetFacts:
    """What automatic steps may depend on.

    `lipschitz` bounds how fast any agent's gradient changes. `row_norms` has, for each shared
    constraint, the root mean square of the lengths of the agents' rows.
    """

    def __init__(self, game: DenseGame, spectral_gap: Callable[[], float]) -> None:
        self.fleet_size, self._spectral_gap = game.fleet_size, spectral_gap
        self.lipschitz = float(game.lipschitz.total.max())
        self.row_norms = 1 / game.row_scale()

    @property
    def spectral_gap(self) -> float:
        """One less the second-largest modulus among the mixing's eigenvalues, per round."""
        return self._spectral_gap()


class Algorithm:
    """A distributed method in rounds. Write `start` and `step`.

    Every array has a row per agent held: all of them in the simulator, and one on a node. After
    either call, `action`, `aggregate` and `multiplier` are recorded and put to the stopping test.
    When data change, a new object takes over. Its `game.start` is the last action, and before its
    `start` its `multiplier` is the last multiplier.
    """

    mixing: ClassVar[str] = "laplacian"
    """The matrix of each round: `laplacian`, `row`, `column` or `doubly`."""
    defaults: ClassVar[Mapping[str, float]] = {}
    """Step sizes by name. A run's `steps` override them, and `steps` holds the result."""

    game: LocalGame
    steps: dict[str, Any]
    action: Array
    aggregate: Array
    multiplier: Array

    @classmethod
    def automatic_steps(cls, fleet: FleetFacts) -> Mapping[str, Any]:
        """Steps that go ahead of `defaults`: each a number, or one per shared constraint.

        They are worked out once, before a run. If the iterates cycle, all of them are halved.
        """
        return {}

    def start(self) -> Array:
        """Set the first iterate, and give the first message."""
        raise NotImplementedError("write start(self), which gives the first message")

    def step(self, mixed: Array) -> Array:
        """One round: give the next message. `mixed` is this round's matrix times the messages."""
        raise NotImplementedError("write step(self, mixed), which gives the next message")
