"""A `newton` solver. All its work is in the sweeps, and it has no rounds of its own."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from gne_nodes.algorithms.first_order.stopping.evidence import Proposal
from gne_nodes.algorithms.interface import Candidate, Pace
from gne_nodes.algorithms.newton.agents import Agents, Root, candidate_of
from gne_nodes.algorithms.newton.course import Findings, Ports
from gne_nodes.algorithms.newton.elimination import Front, PortSteps
from gne_nodes.algorithms.newton.factors import Report
from gne_nodes.algorithms.newton.method import rounds_for
from gne_nodes.algorithms.newton.records import Question, Sums
from gne_nodes.algorithms.verdict import Verdict
from gne_nodes.game.blocks import Array
from gne_nodes.game.form import Iterate
from gne_nodes.game.game import Game
from gne_nodes.game.wiring import Wiring
from gne_nodes.protocol.drivers.base import Answer, Ending, Solver
from gne_nodes.protocol.drivers.slopes import KnownSlopes
from gne_nodes.protocol.messages import encoding, round_message
from gne_nodes.protocol.messages.cdr import MalformedError
from gne_nodes.status import Status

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
    wiring: Wiring | None


def digest(sums: Sums) -> Array:
    """What an agent would contribute and use, at each point that it has measured."""
    points = [*sums.trials, *filter(None, [sums.inside and sums.inside.measured])]
    values = [np.zeros(0), *(each.shared.value for each in points if each.shared is not None)]
    return np.nan_to_num(np.concatenate(values)).clip(-1e100, 1e100)


class NewtonSolver(Solver):
    """Answers each sweep, and at the root also chooses the next."""

    question_type, sums_type = NumberedQuestion, Report

    def _reset(self) -> None:
        self._agents, self._findings = Agents(self.game, self._config.rules.cost_unit), Findings()
        self._is_warm = self._has_answered = self._is_primed = False

    def _begin(self) -> None:
        self._agents.set_game(self.game)
        ports = Ports.KEPT if self._wiring is not None and self._wiring.ports else Ports.NONE
        if self.solve.is_first or self.solve.is_afresh or not self._is_primed:
            self._front, self._slopes, self._is_primed = Front(self.game), KnownSlopes(), False
            ports = Ports.NEW if ports is Ports.KEPT else ports
        self._heard: Question | None = None
        self._due: NumberedQuestion | None = None
        if self._is_root:
            rules, y = self._config.rules, self._agents.without_ports(self._agents.workspace.kept.y)
            self._findings = Findings() if self.solve.is_first else self._findings
            self._root = Root(
                self.game, rules, y, self._findings, is_warm=self._is_warm, ports=ports
            )
            self._due = NumberedQuestion(self._root.question, self.iteration, self.rounds)
            if rules.iterations is not None and self.iteration >= rules.iterations:
                self.ending = Ending(Verdict(Status.FINISHED), self.iteration, self.rounds)

    def standing(self) -> Candidate:
        return self._agents.standing()

    def hear(self, question: NumberedQuestion) -> NumberedQuestion | None:
        if question.iteration != self.iteration + (self._heard is not None):
            raise MalformedError("a sweep was missed, and each builds on the last")
        own, below = self._front.down(question.question, question.ports or PortSteps())
        self._heard, self.iteration, self.rounds = own, question.iteration, question.rounds
        self._agents.workspace.keep(question.question.keeps)
        if self.iteration - self.solve.iteration > (_UNSAMPLED if self._is_warm else 0):
            self._on_sample()
        return question._replace(ports=below) if below.ports or question.ports else None

    def answer(self) -> Answer | None:
        assert self._heard is not None
        question, done = self._heard, self.iteration - self.solve.iteration
        recorded = Recorded(
            question,
            None if done else self._agents.workspace.kept,
            not self._has_answered,
            None if done else self.game.wiring,
        )
        sums, self._has_answered = self._agents.answer(question), True
        self.steps_taken += 1
        if self._rounds.records:
            setting = round_message.Setting(
                Pace(), None, self.solve.fleet_size, 0, encoding.encode(recorded)
            )
            self._rounds.set_setting(setting)
            self._rounds.send(self.solve.number, done, digest(sums).tobytes(), 0.0, 0.0)
        tested = partial(self._tested, self.game, self._agents.iterates())
        return Answer(self._front.report_of(sums), tested)

    def combined(self, own: Report, theirs: list[Report]) -> Report:
        report = self._front.up(own, [self._slopes.filled(*each) for each in enumerate(theirs)])
        self._is_primed = True
        return report if self._is_root else self._slopes.left_out(report)

    def _tested(
        self, game: Game, iterates: list[Iterate], choice: int
    ) -> tuple[Candidate, Proposal]:
        self._choice = choice
        found = candidate_of(game, iterates[min(choice, len(iterates) - 1)], is_answer=True)
        modulus = self._config.rules.modulus
        return found, Proposal(found.aggregate[0], found.multiplier[0], modulus, False, False)

    def judge(self, sums: Report, depth: int) -> Ending | None:
        root, solve, iteration = self._root, self.solve, self.iteration + 1
        if self._wiring is not None and self._wiring.fault:
            verdict = Verdict(Status.DEGRADED, self._wiring.fault)
        else:
            verdict = root.take(sums.factors[0].sums)
        sweeps = iteration - solve.iteration
        rounds = solve.rounds + rounds_for(sweeps, depth, builds_tree=solve.is_first)
        if verdict.status is Status.SOLVING:
            verdict = self._limit(iteration, sweeps) or verdict
        if verdict.status is not Status.SOLVING:
            return Ending(verdict, iteration, rounds, root.course.choice)
        self._due = NumberedQuestion(root.question, iteration, rounds)
        return None

    def conclude(self, answer: Candidate | None, iteration: int, rounds: int) -> None:
        super().conclude(answer, iteration, rounds)
        if answer is not None:
            self._front.keep(self._choice)
            self._agents.workspace.kept, self._is_warm = answer.iterate, True
