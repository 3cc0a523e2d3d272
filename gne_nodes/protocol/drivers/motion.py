"""`newton` for robots that keep apart: each solve is one step of the fleet."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

from gne_nodes.motion.leader import Fleet, Leader, Order, Reply
from gne_nodes.motion.pace import Pace
from gne_nodes.motion.pilot import Pilot
from gne_nodes.motion.records import Feedback
from gne_nodes.protocol.config import AgentConfig
from gne_nodes.protocol.drivers.base import Answer, Ending
from gne_nodes.protocol.drivers.newton import NewtonSolver
from gne_nodes.protocol.transport.links import Links
from gne_nodes.protocol.transport.rounds import Rounds


class NumberedOrder(NamedTuple):
    """An order, with the fleet's counts before its sweep."""

    order: Order
    iteration: int
    rounds: int


class MotionSolver(NewtonSolver):
    """Its pilot answers the sweeps before and after the solver's. At the root it leads both."""

    question_type, sums_type = NumberedOrder, Reply

    def __init__(
        self,
        config: AgentConfig,
        links: Links,
        rounds: Rounds,
        on_sample: Callable[[], None],
        pilot: Pilot,
        clock: Callable[[], float],
    ) -> None:
        assert config.keep_apart is not None
        super().__init__(config, links, rounds, on_sample)
        self._pilot, self.place = pilot, config.keep_apart.variable
        self.leader = Leader(config.keep_apart, config.rules, clock)
        self._pace = Pace(config.keep_apart.step, clock)

    def is_due(self, *, is_wanted: bool) -> bool:
        return self._pace.is_due()

    def next_step(self) -> int:
        return self._pace.next_step(self._pilot.held.first)

    def _begin(self) -> None:
        self._pilot.begin()
        super()._begin()

    def _lead(self) -> NumberedOrder:
        assert self._wiring is not None
        solve, y = self.solve, self._agents.without_ports(self._agents.workspace.kept.y)
        fleet = Fleet(solve.missing, solve.removed)
        self._step = self.leader.step(solve.step, self.game, self._wiring, fleet, y)
        return NumberedOrder(next(self._step), self.iteration, self.rounds)

    def hear(self, question: Any) -> NumberedOrder | None:
        self._order = order = question.order
        self._count(question.iteration, question.rounds)
        below = order.question and self._take(order.question, order.ports)
        return question._replace(order=order._replace(ports=below)) if below else None

    def answer(self) -> Answer | None:
        (question, _, instruction), report, feedback = self._order, None, None
        if question is not None:
            self._answer = self._answered()
            report = self._answer.sums
        if instruction is not None:
            step, decision = self.solve.step, self._agents.answer_at
            feedback = self._pilot.answer(instruction, step, self.game, decision)
        return self._answer._replace(sums=Reply(report, feedback))

    def combined(self, own: Any, theirs: list[Any]) -> Reply:
        report = own.report and super().combined(own.report, [each.report for each in theirs])
        feedbacks = [each.feedback for each in (own, *theirs)]
        return Reply(report, own.feedback and reduce(Feedback.joined, feedbacks))

    def judge(self, sums: Any, depth: int) -> Ending | None:
        iteration, rounds = self._counts_after(depth)
        try:
            self._due = NumberedOrder(self._step.send(sums), iteration, rounds)
        except StopIteration as end:
            self._pace.ended()
            return Ending(end.value, iteration, rounds, self.leader.choice)
        return None
