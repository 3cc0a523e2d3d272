"""What an agent asks of its solver."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import reduce
from typing import Any, ClassVar, NamedTuple

from gne_nodes.algorithms.first_order.stopping.evidence import Proposal
from gne_nodes.algorithms.interface import Candidate
from gne_nodes.algorithms.verdict import Verdict
from gne_nodes.game.game import Game
from gne_nodes.game.sums import added
from gne_nodes.game.wiring import Wiring
from gne_nodes.protocol.config import AgentConfig
from gne_nodes.protocol.messages import encoding, round_message
from gne_nodes.protocol.messages.documents import Solve
from gne_nodes.protocol.transport.link import Link
from gne_nodes.protocol.transport.links import Links
from gne_nodes.protocol.transport.rounds import Rounds


class Answer(NamedTuple):
    """An agent's own part of a sweep, and what it put to the test there."""

    sums: Any
    tested: Callable[[int], tuple[Candidate, Proposal]]
    """By the number of the root's choice."""


class Ending(NamedTuple):
    """The end of a solve."""

    verdict: Verdict
    iteration: int
    rounds: int
    choice: int = 0
    is_own: bool = False
    foresees: bytes = b""


class Solver(ABC):
    """Runs a method for one agent: its rounds, and its part in the sweeps."""

    question_type: ClassVar[type[Any]]
    sums_type: ClassVar[type[Any]]
    place = ""
    """The variable that is kept apart, if any."""

    def __init__(
        self, config: AgentConfig, links: Links, rounds: Rounds, on_sample: Callable[[], None]
    ) -> None:
        self._config, self._links, self._rounds, self._on_sample = config, links, rounds, on_sample
        self.game = config.method.game_type([config.player], config.fleet_size)
        self.solve = Solve()
        self.iteration = self.rounds = self.steps_taken = self._restarts = 0
        self.is_running = self._is_root = False
        self.has_forecast = False
        """At the root: the whole fleet's, for the next solve."""
        self.needs_attention = False
        """A round has brought on a question, an answer or an end."""
        self.ending: Ending | None = None
        """An end that this agent came to by itself."""
        self._due: Any = None
        self._reset()

    def begin(self, solve: Solve, game: Game, wiring: Wiring | None, *, is_root: bool) -> None:
        """Rounds wait for the first question. `wiring` is the whole fleet's."""
        self._wiring, self.has_forecast = wiring, False
        self.solve, self.game, self._is_root, self.ending = solve, game, is_root, None
        self.iteration, self.rounds, self.is_running = solve.iteration, solve.rounds, True
        if solve.is_afresh:
            self._restarts += 1
            self._reset()
        self._begin()

    @abstractmethod
    def _reset(self) -> None:
        """Go back to the start point."""

    @abstractmethod
    def _begin(self) -> None: ...

    @abstractmethod
    def standing(self) -> Candidate:
        """The agent's present iterate."""

    def is_due(self, *, is_wanted: bool) -> bool:
        """At the root, between two solves: whether to begin the next."""
        return is_wanted

    def next_step(self) -> int:
        """At the root, as a solve begins: its `Solve.step`."""
        return 0

    def next_question(self) -> Any:
        """At the root: the one that is due, if any. One is due as a solve begins."""
        due, self._due = self._due, None
        return due

    def _limit(self, iteration: int, since_start: int) -> Verdict | None:
        rules = self._config.rules
        status = rules.limit_reached(iteration, since_start)
        if status is None:
            return None
        return Verdict(status, rules.limit_note(status, self._config.method.traits))

    @abstractmethod
    def hear(self, question: Any) -> Any:
        """Take the root's question. Gives the children's, or None if that is the same."""

    @abstractmethod
    def answer(self) -> Answer | None:
        """To the question last heard, as soon as there is one to give."""

    def combined(self, own: Any, theirs: list[Any]) -> Any:
        """The subtree's sums, from the agent's own and its children's."""
        return reduce(added, theirs, own)

    def read_sums(self, child: int, raw: bytes) -> Any:
        """The sums that the child with this index has sent."""
        return encoding.decode(self.sums_type, raw)

    def write_sums(self, sums: Any) -> bytes:
        """The sums as they go to the parent."""
        return encoding.encode(sums)

    @abstractmethod
    def judge(self, sums: Any, depth: int) -> Ending | None:
        """At the root: the verdict on a sweep's sums."""

    def forecast(self, game: Game, question: bytes, theirs: list[bytes]) -> bytes:
        """The subtree's answer to an outcome's `foresees`, on the latest data, or nothing."""
        return b""

    def take(self, link: Link, message: round_message.Message) -> None:  # noqa: B027
        """A neighbour's round. Raises `MalformedError` if it has another shape."""

    def work(self, now: float) -> None:  # noqa: B027
        """Iterate as far as the messages at hand allow."""

    def next_iteration(self, highest: int) -> int:
        """The count that a new solve goes on from."""
        return highest

    def has_reached(self, iteration: int) -> bool:
        """Whether a verdict for this iteration may take effect."""
        return True

    def conclude(self, answer: Candidate | None, iteration: int, rounds: int) -> None:
        """The solve has ended, at these counts."""
        self.is_running = False
        self.iteration, self.rounds = max(self.iteration, iteration), max(self.rounds, rounds)
