"""A `newton` solver. All its work is in the sweeps, and it has no rounds of its own."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gne_nodes.algorithms.first_order.stopping.assessment import Verdict
from gne_nodes.algorithms.interface import Candidate, Pace
from gne_nodes.algorithms.newton.method import rounds_for
from gne_nodes.algorithms.newton.records import Request
from gne_nodes.algorithms.newton.solver import Answered, Asked, NewtonAgents, NewtonRoot
from gne_nodes.game.blocks import Array
from gne_nodes.protocol.drivers.base import Answer, Ending, Solver
from gne_nodes.protocol.messages import encoding, round_message
from gne_nodes.protocol.messages.cdr import MalformedError
from gne_nodes.status import Status

_UNSAMPLED = 8  # sweeps of a warm solve, since those come many times a second


class Turn(NamedTuple):
    """The question of one sweep."""

    asked: Asked
    iteration: int
    rounds: int
    """The counts before this sweep."""


class Recorded(NamedTuple):
    """What a replay needs, to answer as the agent did."""

    asked: Asked
    standing: Array | None
    duals: Array | None
    """Its action, and the multipliers of its own rows, as the solve began."""


class _RecordedInVersion2(NamedTuple):
    request: Request
    standing: Array | None


def digest(answered: Answered) -> Array:
    """What an agent would contribute and use, for each candidate."""
    values = [np.zeros(0)]
    if answered.quick is not None:
        values += [each.model.value for each in answered.quick.outcomes if each.model is not None]
    if answered.conic is not None and answered.conic.measured is not None:
        values.append(answered.conic.measured.shared.value)
    return np.nan_to_num(np.concatenate(values)).clip(-1e100, 1e100)


def read_recorded(message: round_message.Message) -> Recorded:
    """From a recorded message, of this version or an earlier one."""
    if message.version > 2:
        return encoding.decode(Recorded, message.setting.question)
    request, standing = encoding.decode(_RecordedInVersion2, message.setting.question)
    return Recorded(Asked(request), standing, None)


class NewtonSolver(Solver):
    """Answers each sweep, and at the root also chooses the next."""

    question_type, sums_type = Turn, Answered

    def _reset(self) -> None:
        self._agents, self._is_warm = NewtonAgents(self.game, self._config.rules.money), False
        self._member = self._agents.member

    def _begin(self) -> None:
        self._agents.begin(self.game)
        self._heard: Turn | None = None
        self._due: Turn | None = None
        if self._is_root:
            rules, solve = self._config.rules, self.solve
            self._root = NewtonRoot(
                self.game.market,
                rules,
                solve.fleet_size,
                self._member.standing,
                is_warm=self._is_warm,
                is_conic=solve.is_conic,
            )
            self._due = Turn(self._root.asked, self.iteration, self.rounds)
            if rules.iterations is not None and self.iteration >= rules.iterations:
                self.ending = Ending(Verdict(Status.FINISHED), self.iteration, self.rounds)

    def standing(self) -> Candidate:
        return self._member.standing

    def hear(self, question: Turn) -> None:
        if question.iteration != self.iteration + (self._heard is not None):
            raise MalformedError("a sweep was missed, and each builds on the last")
        self._heard, self.iteration, self.rounds = question, question.iteration, question.rounds
        if question.asked.quick is not None:
            self._member.stand_at(question.asked.quick.best)
        if self.iteration - self.solve.iteration > (_UNSAMPLED if self._is_warm else 0):
            self._on_sample()

    def answer(self) -> Answer | None:
        assert self._heard is not None
        asked, before = self._heard.asked, self._member.standing
        done = self.iteration - self.solve.iteration
        answered = self._agents.answer(asked)
        self.steps_taken += 1
        if self._rounds.records:
            start = (None, None) if done else (before.action, before.duals)
            question = encoding.encode(Recorded(asked, *start))
            self._rounds.set_setting(
                round_message.Setting(Pace(), None, self.solve.fleet_size, 0, question)
            )
            self._rounds.send(self.solve.number, done, digest(answered).tobytes(), 0.0, 0.0)
        return Answer(answered, self._member.candidates, asked.proposals)

    def judge(self, sums: Answered, depth: int) -> Ending | None:
        root = self._root
        verdict, iteration = root.take(sums), self.iteration + 1
        rounds = self.solve.rounds + rounds_for(root.sweeps, depth, builds_tree=self.solve.is_first)
        if verdict.status is Status.SOLVING:
            verdict = self._limit(iteration, root.sweeps) or verdict
        if verdict.status is not Status.SOLVING:
            return Ending(verdict, iteration, rounds, root.choice)
        self._due = Turn(root.asked, iteration, rounds)
        return None

    def conclude(self, answer: Candidate | None, iteration: int, rounds: int) -> None:
        super().conclude(answer, iteration, rounds)
        if answer is not None:
            self._member.standing, self._is_warm = answer, True
