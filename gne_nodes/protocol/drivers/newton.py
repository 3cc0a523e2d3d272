"""A `newton` solver. All its work is in the sweeps, and it has no rounds of its own."""

from __future__ import annotations

from collections import defaultdict
from functools import partial
from typing import Any, ClassVar, NamedTuple

import numpy as np

from gne_nodes.algorithms.first_order.stopping.evidence import Proposal
from gne_nodes.algorithms.interface import Candidate, Pace
from gne_nodes.algorithms.newton import settings
from gne_nodes.algorithms.newton.agents import Agents, Root, candidate_of
from gne_nodes.algorithms.newton.course import Findings, Ports
from gne_nodes.algorithms.newton.elimination import Front, PortSteps
from gne_nodes.algorithms.newton.factors import Report
from gne_nodes.algorithms.newton.method import rounds_for
from gne_nodes.algorithms.newton.records import Measured, Question, Sums
from gne_nodes.algorithms.newton.trend import Trend
from gne_nodes.algorithms.verdict import Verdict
from gne_nodes.game.blocks import Array
from gne_nodes.game.form import Iterate
from gne_nodes.game.game import Game
from gne_nodes.game.sums import added
from gne_nodes.game.wiring import Wiring
from gne_nodes.protocol.drivers.base import Answer, Ending, Solver
from gne_nodes.protocol.messages import encoding, round_message, stored
from gne_nodes.protocol.messages.cdr import MalformedError
from gne_nodes.protocol.messages.encoding import Matrices
from gne_nodes.status import Status

_PARENT = -1
_UNSAMPLED = 8  # sweeps of a warm solve, since those come many times a second


class NumberedQuestion(NamedTuple):
    """A question, with the fleet's counts before its sweep."""

    question: Question
    iteration: int
    rounds: int
    ports: PortSteps | None = None


class Recorded(NamedTuple):
    """What a replay needs, to answer as the agent did."""

    question: Question
    kept: Iterate | None
    """Where it stood as the solve began."""
    is_afresh: bool

    def encode(self, wiring: Wiring | None) -> bytes:
        """An agent that has a wiring adds it."""
        return stored.encode(self) + (b"" if wiring is None else stored.encode(wiring))

    @classmethod
    def decode(cls, raw: bytes) -> tuple[Recorded, Wiring | None]:
        """The record, and the wiring if one follows it."""
        reader = stored.Reader(raw)
        return reader.read(cls), reader.read(Wiring) if reader.has_more else None


def digest(sums: Sums) -> Array:
    """What an agent would contribute and use, at each point that it has measured."""
    points = [*sums.trials, *filter(None, [sums.inside and sums.inside.measured])]
    values = [np.zeros(0), *(each.shared.value for each in points if each.shared is not None)]
    return np.nan_to_num(np.concatenate(values)).clip(-1e100, 1e100)


class NewtonSolver(Solver):
    """Answers each sweep, and at the root also chooses the next."""

    question_type: ClassVar[type[Any]] = NumberedQuestion
    sums_type: ClassVar[type[Any]] = Report

    def _reset(self) -> None:
        self._agents, self._findings = Agents(self.game, self._config.rules.cost_unit), Findings()
        self._is_warm = self._has_answered = False
        self._choice = 0
        self._join_tree()

    def _join_tree(self) -> None:
        """In one tree, a parent reads each report before its child is asked again, so both know
        the same slopes."""
        self._front, self._is_primed, self._trend = Front(self.game), False, Trend()
        self._slopes = self._with_forecast = defaultdict[int, Matrices](Matrices)
        """What both ends of a link know: by the index of the child, or of the `_PARENT`."""

    def _begin(self) -> None:
        self._agents.set_game(self.game)
        if self.solve.is_first or not self._is_primed:
            self._join_tree()
        elif self.solve.is_foreseen:
            # Only now is it sure that each parent has read the slopes in its children's forecasts.
            self._slopes = self._with_forecast
        self._heard = self._answers = self._choice = 0
        self._due = self._lead() if self._is_root else None

    def _lead(self) -> Any:
        """At the root: the first question of a solve."""
        game, rules, ports = self.game, self._config.rules, Ports.NONE
        if self._wiring is not None and self._wiring.ports:
            ports = Ports.KEPT if self._is_primed else Ports.NEW
        self._findings = Findings() if self.solve.is_first else self._findings
        y = self._agents.without_ports(self._agents.workspace.kept.y)
        self._root = Root(
            game.market,
            game.fleet_size,
            rules,
            y,
            self._findings,
            is_warm=self._is_warm,
            ports=ports,
            guess=self._trend.guess,
        )
        if rules.iterations is not None and self.iteration >= rules.iterations:
            self.ending = Ending(Verdict(Status.FINISHED), self.iteration, self.rounds)
        return NumberedQuestion(self._root.question, self.iteration, self.rounds)

    def forecast(self, game: Game, question: bytes, theirs: list[bytes]) -> bytes:
        own = self._agents.workspace.forecast(game.form, np.frombuffer(question, "<f8"))
        if own is None:
            return b""
        slopes = self._with_forecast = self._slopes.copy()
        for child, raw in enumerate(theirs):
            slopes[child] = slopes[child].copy()
            own = added(own, encoding.decode(Measured, raw, slopes[child]))
        if self._is_root:
            self._trend.correct(own)
            self.has_forecast = True
            return b""
        slopes[_PARENT] = slopes[_PARENT].copy()
        return encoding.encode(own, slopes[_PARENT])

    def standing(self) -> Candidate:
        return self._agents.standing()

    def hear(self, question: Any) -> Any:
        self._count(question.iteration, question.rounds)
        below = self._take(question.question, question.ports)
        return below and question._replace(ports=below)

    def _count(self, iteration: int, rounds: int) -> None:
        if iteration != self.iteration + (self._heard > 0):
            raise MalformedError("a sweep was missed, and each builds on the last")
        self._heard, self.iteration, self.rounds = self._heard + 1, iteration, rounds

    def _take(self, question: Question, heard: PortSteps | None) -> PortSteps | None:
        """Gives what the children need of the ports, unless neither they nor this agent have
        any."""
        self._question, below = self._front.down(question, heard or PortSteps())
        self._agents.workspace.keep(question.keeps)
        if self._answers > (_UNSAMPLED if self._is_warm else 0):
            self._on_sample()
        return below if below.ports or heard else None

    def answer(self) -> Answer | None:
        return self._answered()

    def _answered(self) -> Answer:
        question, done, game = self._question, self._answers, self.game
        kept, is_afresh = None if done else self._agents.workspace.kept, not self._has_answered
        sums, self._has_answered = self._agents.answer(question), True
        self.steps_taken, self._answers = self.steps_taken + 1, done + 1
        if self._rounds.records:
            recorded = Recorded(question, kept, is_afresh).encode(None if done else game.wiring)
            self._rounds.set_setting(
                round_message.Setting(Pace(), None, self.solve.fleet_size, 0, recorded)
            )
            self._rounds.send(self.solve.number, done, digest(sums).tobytes(), 0.0, 0.0)
        return Answer(
            self._front.report_of(sums), partial(self._tested, game, self._agents.iterates())
        )

    def combined(self, own: Any, theirs: list[Any]) -> Any:
        self._is_primed = True
        return self._front.up(own, theirs)

    def read_sums(self, child: int, raw: bytes) -> Any:
        return encoding.decode(self.sums_type, raw, self._slopes[child])

    def write_sums(self, sums: Any) -> bytes:
        return encoding.encode(sums, self._slopes[_PARENT])

    def _tested(
        self, game: Game, iterates: list[Iterate], choice: int
    ) -> tuple[Candidate, Proposal]:
        self._choice = choice
        found = candidate_of(game, iterates[min(choice, len(iterates) - 1)], is_answer=True)
        modulus = self._config.rules.modulus
        return found, Proposal(found.aggregate[0], found.multiplier[0], modulus, False, False)

    def _counts_after(self, depth: int) -> tuple[int, int]:
        """The iteration and the rounds, once the present sweep has come up a tree so deep."""
        solve, iteration = self.solve, self.iteration + 1
        rounds = rounds_for(iteration - solve.iteration, depth, builds_tree=solve.is_first)
        return iteration, solve.rounds + rounds

    def judge(self, sums: Any, depth: int) -> Ending | None:
        root, (iteration, rounds) = self._root, self._counts_after(depth)
        if self._wiring is not None and self._wiring.fault:
            verdict = Verdict(Status.DEGRADED, self._wiring.fault)
        else:
            verdict = root.take(sums.factors[0].sums)
        if verdict.status is Status.SOLVING:
            verdict = self._limit(iteration, iteration - self.solve.iteration) or verdict
        if verdict.status is not Status.SOLVING:
            foresees = self._foresee() if verdict.status is Status.CONVERGED else b""
            return Ending(verdict, iteration, rounds, root.course.choice, foresees=foresees)
        self._due = NumberedQuestion(root.question, iteration, rounds)
        return None

    def _foresee(self) -> bytes:
        """At the root, on an answer: the `y` that a forecast of the next is to answer, if any."""
        course = self._root.course
        if course.ports is not Ports.NONE:
            return b""
        y = self._trend.follow(course, self._question.trials[course.choice].y)
        return y.astype("<f8").tobytes() if len(y) <= settings.MOST_FORECAST else b""

    def conclude(self, answer: Candidate | None, iteration: int, rounds: int) -> None:
        super().conclude(answer, iteration, rounds)
        if answer is not None:
            self._front.keep(self._choice)
            self._agents.workspace.kept, self._is_warm = answer.iterate, True
