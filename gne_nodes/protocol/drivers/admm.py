"""An admm solver, which waits for nobody for long."""

from __future__ import annotations

from collections import defaultdict, deque

import numpy as np

from gne_nodes.algorithms.first_order.admm import Admm
from gne_nodes.algorithms.first_order.stopping.assessment import OVERFLOW
from gne_nodes.algorithms.first_order.stopping.voting import Tally
from gne_nodes.protocol.drivers.admm_steps import Input, LinkedAdmm, Step
from gne_nodes.protocol.drivers.base import Answer, Ending
from gne_nodes.protocol.drivers.first_order import FirstOrderSolver, Vote
from gne_nodes.protocol.messages import round_message
from gne_nodes.protocol.messages.packets import Slot
from gne_nodes.protocol.transport.link import Link
from gne_nodes.status import Status

_STEP_TIMEOUT = 0.05
_MOST_STEPS_AT_ONCE = 200  # only an agent with no link gets so far


class AdmmSolver(FirstOrderSolver):
    """Steps when it has heard from all live neighbours, or after a short wait."""

    algorithm: Admm

    def _reset(self) -> None:
        self._admm = LinkedAdmm(self._config)
        self.algorithm = self._admm.algorithm
        self._width = self.game.aggregate_size + self.game.constraints
        self._queues: dict[int, deque[Input]] = defaultdict(lambda: deque(maxlen=2))
        self._rounds_seen: dict[int, float] = {}
        self._furthest = 0

    def _begin(self) -> None:
        super()._begin()
        self._admm.set_data(self.game)
        self._linked = list(self._links.up)
        for token in set(self._rounds_seen) - {link.token for link in self._linked}:
            del self._rounds_seen[token]
        for token in set(self._queues) - set(self._rounds_seen):
            del self._queues[token]
        self._moved_at, self._since_start = -np.inf, 0
        self._since_vote: int | None = 0

    def hear(self, question: Vote) -> None:
        self._heard = question
        if question.ballot is not None:
            self.algorithm.measure_slopes()
        self._record_setting(question.pace)

    def take(self, link: Link, message: round_message.Message) -> None:
        step = Step.decode(message.body, self._width)
        # What was sent before this solve may come from iterates that have since been dropped.
        if message.solve < self.solve.number or message.round <= self._rounds_seen.get(
            link.token, 0
        ):
            return
        self._rounds_seen[link.token] = message.round
        self._furthest = max(self._furthest, step.iteration)
        flow = step.flow_to(self._links.token)
        if flow is not None:
            self._queues[link.token].append(
                Input(link.token, link.weight, message.round, step.estimates, flow)
            )

    def work(self, now: float) -> None:
        for _ in range(1 if self._linked else _MOST_STEPS_AT_ONCE):
            is_asking = self._is_root and self._due is not None
            if self._heard is None or is_asking or not (self.is_running and self._is_ready(now)):
                return
            self._advance(self._heard, now)

    def _is_ready(self, now: float) -> bool:
        if all(self._queues[link.token] for link in self._linked):
            return True
        # A new message would displace one whose pieces are still on their way.
        is_held = self._since_start and not self._links.is_delivered(Slot.ROUND)
        return now - self._moved_at >= _STEP_TIMEOUT + self._links.slack and not is_held

    def _advance(self, heard: Vote, now: float) -> None:
        rules, inputs = self._config.rules, []
        for link in self._linked:
            queue = self._queues[link.token]
            idle = Input(link.token, link.weight)
            inputs.append(queue.popleft()._replace(weight=link.weight) if queue else idle)
        estimates, links = self._admm.step(inputs, heard.pace, None)
        if not np.vdot(links, links) + np.vdot(estimates, estimates) < OVERFLOW**2:
            self._overflow()
            return
        # Counts follow the furthest neighbour, so that the agents' samples line up.
        before, self.iteration = self.iteration, self.iteration + 1
        if rules.iterations is None:
            self.iteration = max(self.iteration, self._furthest - 1)
        self.rounds, self._moved_at = self.iteration, now
        self.steps_taken += 1
        self._since_start += 1
        step = Step(self.iteration, self.solve.fleet_size, heard.pace.softening, estimates, links)
        self._rounds.send(
            self.solve.number, self.steps_taken, step.encode(), now, 2 * _STEP_TIMEOUT
        )
        if limit := self._limit(self.iteration, self._since_start):
            self._end(limit, is_own=limit.status is Status.FINISHED)
            return
        if self.iteration // rules.sample_every > before // rules.sample_every:
            self._on_sample()
        if self._is_root and self._since_vote is not None:
            self._since_vote += 1
            if self._since_vote >= rules.period:
                self._since_vote = None
                self._ask(self.algorithm.candidate())

    def answer(self) -> Answer | None:
        if self._heard is None or self._heard.ballot is None:
            return None
        return self._fill_in(self._heard.ballot, self.algorithm.candidate(), self._since_start)

    def judge(self, sums: Tally, depth: int) -> Ending | None:
        assert self._heard is not None
        verdict, self._since_vote = self._verdict(sums), self.iteration - self._heard.iteration
        is_over = verdict.status is not Status.SOLVING
        return Ending(verdict, self.iteration, self.rounds) if is_over else None
