"""What the first-order solvers share: the vote, carried by the sweep."""

from __future__ import annotations

from typing import NamedTuple

from gne_nodes.algorithms.first_order.dense_game import DenseGame
from gne_nodes.algorithms.first_order.method import FirstOrderMethod
from gne_nodes.algorithms.first_order.stopping.assessment import OVERFLOW_NOTE
from gne_nodes.algorithms.first_order.stopping.voting import Ballot, Judge, Tally, Voter
from gne_nodes.algorithms.interface import Candidate, Pace
from gne_nodes.algorithms.verdict import Verdict
from gne_nodes.protocol.drivers.base import Answer, Ending, Solver
from gne_nodes.protocol.messages import round_message
from gne_nodes.status import Status


class Vote(NamedTuple):
    """The pace from this iteration on. With a ballot, it also asks about that iteration."""

    iteration: int
    pace: Pace
    ballot: Ballot | None


class FirstOrderSolver(Solver):
    """A solver whose sweeps are votes on the present iterate."""

    question_type, sums_type = Vote, Tally
    algorithm: FirstOrderMethod
    game: DenseGame

    def _begin(self) -> None:
        pace = self.algorithm.pace
        # Steps that were halved for other data get another chance.
        pace = pace._replace(step_factor=min(2 * pace.step_factor, 1.0))
        rules, step_rule = self._config.rules, self._config.steps.rule
        self._judge = Judge(rules, step_rule, self.game.market, self.solve.fleet_size, pace)
        self._voter = Voter(rules.cost_unit)
        self._heard: Vote | None = None
        self._due: Vote | None = Vote(self.iteration + rules.period, pace, None)

    def standing(self) -> Candidate:
        return self.algorithm.candidate()

    def _ask(self, candidate: Candidate) -> None:
        self._due = Vote(self.iteration, self._judge.pace, self._judge.ask(candidate))
        self.needs_attention = True

    def _fill_in(self, ballot: Ballot, candidate: Candidate, age: int) -> Answer:
        tally = self._voter.answer(self.game, candidate, ballot, age)
        return Answer(tally, lambda choice: (candidate, ballot.proposal))

    def _verdict(self, tally: Tally) -> Verdict:
        assert self._heard is not None and self._heard.ballot is not None
        return self._judge.judge(self._heard.ballot, tally)

    def _record_setting(self, pace: Pace) -> None:
        stiffness = float(self.algorithm.lipschitz.total[0])
        self._rounds.set_setting(
            round_message.Setting(pace, stiffness, self.solve.fleet_size, self._restarts)
        )

    def _end(self, verdict: Verdict, *, is_own: bool = False) -> None:
        self.ending = Ending(verdict, self.iteration, self.rounds, is_own=is_own)
        self.is_running, self.needs_attention = False, True

    def _overflow(self) -> None:
        self._end(Verdict(Status.DIVERGED, OVERFLOW_NOTE))
