"""A `newton` solver. All its work is in the sweeps, and it has no rounds of its own."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gne_nodes.algorithms.base import Candidate, Pace
from gne_nodes.algorithms.newton.member import Member
from gne_nodes.algorithms.newton.method import rounds_for
from gne_nodes.algorithms.newton.records import Reply, Request
from gne_nodes.algorithms.newton.root import Root
from gne_nodes.algorithms.stopping.assessment import Verdict
from gne_nodes.game.blocks import Array
from gne_nodes.protocol.drivers.base import Answer, Finding, Solver
from gne_nodes.protocol.messages import encoding, round_message
from gne_nodes.protocol.messages.cdr import MalformedError
from gne_nodes.status import Status

_UNSAMPLED = 4  # sweeps of a warm solve, since those come many times a second


class Turn(NamedTuple):
    request: Request
    iteration: int
    rounds: int
    """The counts before this sweep."""


class Recorded(NamedTuple):
    """What a replay needs, to answer as the agent did."""

    request: Request
    standing: Array | None
    """Its action as the solve began."""


def digest(reply: Reply) -> Array:
    """What an agent would contribute and use, for each candidate."""
    values = [outcome.model.value for outcome in reply.outcomes if outcome.model is not None]
    return np.nan_to_num(np.concatenate([np.zeros(0), *values])).clip(-1e100, 1e100)


class NewtonSolver(Solver):
    question_type, sums_type = Turn, Reply

    def _reset(self) -> None:
        self._member, self._is_warm = Member(self.game), False

    def _begin(self) -> None:
        self._member.set_game(self.game)
        self._heard: Turn | None = None
        self._due: Turn | None = None
        if self._is_root:
            here, rules = self._member.standing, self._config.rules
            start = here.aggregate[0], here.multiplier[0]
            size = self.solve.fleet_size
            self._root = Root(self.game.market, rules, size, start, is_warm=self._is_warm)
            self._due = Turn(self._root.request, self.iteration, self.rounds)
            if rules.iterations is not None and self.iteration >= rules.iterations:
                self.ending = Finding(Verdict(Status.FINISHED), self.iteration, self.rounds)

    def standing(self) -> Candidate:
        return self._member.standing

    def hear(self, question: Turn) -> None:
        if question.iteration != self.iteration + (self._heard is not None):
            raise MalformedError("a sweep was missed, and each builds on the last")
        self._heard, self.iteration, self.rounds = question, question.iteration, question.rounds
        self._member.stand_at(question.request.best)
        if self.iteration - self.solve.iteration > self._is_warm * _UNSAMPLED:
            self._on_sample()

    def answer(self) -> Answer | None:
        assert self._heard is not None
        request, member = self._heard.request, self._member
        done = self.iteration - self.solve.iteration
        standing = None if done else member.standing.action
        reply = member.answer(request)
        self.steps_taken += 1
        if self._rounds.records:
            asked = encoding.encode(Recorded(request, standing))
            self._rounds.set_setting(
                round_message.Setting(Pace(), None, self.solve.fleet_size, 0, asked)
            )
            self._rounds.send(self.solve.number, done, digest(reply).tobytes(), 0.0, 0.0)
        return Answer(reply, member.candidates, request.questions)

    def judge(self, sums: Reply, depth: int) -> Finding | None:
        root = self._root
        verdict, iteration = root.take(sums), self.iteration + 1
        rounds = self.solve.rounds + rounds_for(root.sweeps, depth, builds_tree=self.solve.is_first)
        if verdict.status is Status.SOLVING:
            verdict = self._limit(iteration, root.sweeps) or verdict
        if verdict.status is not Status.SOLVING:
            return Finding(verdict, iteration, rounds, root.best)
        self._due = Turn(root.request, iteration, rounds)
        return None

    def conclude(self, answer: Candidate | None) -> None:
        super().conclude(answer)
        if answer is not None:
            self._member.standing, self._is_warm = answer, True
