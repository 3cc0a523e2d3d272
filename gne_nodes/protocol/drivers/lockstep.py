"""A solver that uses each neighbour's message of each round exactly once."""

from __future__ import annotations

from collections import deque

from gne_nodes.algorithms.first_order.method import LockstepMethod
from gne_nodes.algorithms.first_order.stopping.assessment import OVERFLOW
from gne_nodes.algorithms.first_order.stopping.voting import Tally
from gne_nodes.algorithms.interface import Candidate
from gne_nodes.errors import SolverError
from gne_nodes.game.blocks import Array
from gne_nodes.protocol.drivers.base import Answer, Ending
from gne_nodes.protocol.drivers.first_order import FirstOrderSolver, Vote
from gne_nodes.protocol.drivers.frames import Mixer, lockstep_method, set_data
from gne_nodes.protocol.messages import encoding, round_message
from gne_nodes.protocol.messages.cdr import MalformedError
from gne_nodes.protocol.messages.documents import Progress
from gne_nodes.protocol.messages.packets import Slot
from gne_nodes.protocol.transport.link import Link
from gne_nodes.protocol.transport.links import TICK
from gne_nodes.status import Status

_MOST_PATIENCE = 0.08
_MOST_ROUNDS_AT_ONCE = 200  # only an agent with no neighbour gets so far


class LockstepSolver(FirstOrderSolver):
    """A message holds the sender's last few frames, and it waits before it drops one that a
    listener may still need.

    A vote takes a period to count, so its result takes effect at the next vote, for all at once.
    """

    algorithm: LockstepMethod

    def _reset(self) -> None:
        self.algorithm = lockstep_method(self._config)
        self._per_iteration = self.algorithm.rounds_per_iteration(self._config.steps)
        self._mixer = Mixer(self._config)
        self._patience, self._moved_at = 2 * TICK, 0.0
        self._misfit = ""
        if not self._restarts:
            self._ahead: dict[Link, round_message.Message] = {}

    def next_iteration(self, highest: int) -> int:
        return -(-highest // self._config.rules.period) * self._config.rules.period

    def _begin(self) -> None:
        super()._begin()
        set_data(self.algorithm, self.game)
        self.rounds = self.iteration * self._per_iteration
        self._round, self._is_between, self._has_sent = 0, True, False
        self._inbox: dict[str, dict[int, Array]] = {name: {} for name in self._config.neighbours}
        self._frames = deque([self.algorithm.outgoing.tobytes()], self._mixer.depth(self.algorithm))
        self._misfit = ""
        self._voted: tuple[int, Candidate] | None = None
        ahead, self._ahead = self._ahead, {}
        for link, message in ahead.items():
            if message.token == link.token:
                self.take(link, message)

    def hear(self, question: Vote) -> None:
        if self._heard is None:
            self.algorithm.adapt(question.pace)
            self._record_setting(question.pace)
        self._heard = question

    def take(self, link: Link, message: round_message.Message) -> None:
        try:
            frames = list(self._mixer.frames_in(self.algorithm, message))
        except MalformedError:
            if self._config.mixing is None:
                raise
            frames, self._misfit = [], link.name
        if message.solve > self.solve.number:
            self._ahead[link] = message
        elif message.solve == self.solve.number and self.is_running:
            for number, frame in frames:
                if number >= self._round and link.name in self._mixer.senders(number):
                    self._inbox[link.name][number] = frame

    def work(self, now: float) -> None:
        if self._misfit:
            raise SolverError(
                f"the algorithm {self.algorithm.name} failed for {self._config.player.name}: its "
                f"messages have another shape than those of {self._misfit}, but all must be alike"
            )
        if not self._has_sent and self._heard is not None:
            self._has_sent = True
            self._send(now)
        for _ in range(_MOST_ROUNDS_AT_ONCE):
            if self._is_between and not self._close_iteration():
                return
            if not self._may_advance():
                return
            self._advance(now)
            if not self.is_running:
                return

    def _may_advance(self) -> bool:
        number, mixing = self._round, self._config.mixing
        if any(number not in self._inbox[name] for name in self._mixer.senders(number)):
            return False
        oldest_kept = number + 2 - (self._frames.maxlen or 0)
        if mixing is None or not mixing.needs_progress or oldest_kept <= 0:
            return True
        told = (self._links.all[name].documents[Slot.PROGRESS] for name in mixing.listeners)
        return all(each and each >= (self.solve.number, oldest_kept) for each in told)

    def _send(self, now: float) -> None:
        self._rounds.send(
            self.solve.number, self._round, b"".join(self._frames), now, self._patience
        )
        if self._mixer.needs_progress and not self._round % ((self._frames.maxlen or 0) // 2):
            self._links.post(
                Slot.PROGRESS, encoding.encode(Progress(self.solve.number, self._round))
            )
            self.needs_attention = True

    def _advance(self, now: float) -> None:
        frames = [self._inbox[name].pop(self._round) for name in self._mixer.senders(self._round)]
        self._mixer.advance(self.algorithm, self._round, frames)
        frame = self.algorithm.outgoing[0]
        if not frame.dot(frame) < OVERFLOW**2:
            self._overflow()
            return
        self._frames.append(frame.tobytes())
        # Resend after some four of the quickest rounds, so that a slow host or link is not flooded.
        if 4 * (now - self._moved_at) > self._patience:
            self._patience = min(self._patience * 1.02, _MOST_PATIENCE)
        else:
            self._patience = max(self._patience * 0.9, TICK)
        self._moved_at = now
        self._round += 1
        self.steps_taken += 1
        self._send(now)
        if not self._round % self._per_iteration:
            self.iteration += 1
            self.rounds += self._per_iteration
            self._is_between = True

    def _close_iteration(self) -> bool:
        """Do what falls between two iterations, and say whether the next may begin."""
        rules, since, heard = self._config.rules, self.iteration - self.solve.iteration, self._heard
        if heard is None:
            return False
        if since and not since % rules.period:
            self.needs_attention = True
            if heard.iteration != self.iteration:
                return False
            self.algorithm.adapt(heard.pace)
            self.algorithm.measure_slopes()
            self._record_setting(heard.pace)
            self._voted = (self.iteration, self.algorithm.candidate())
            if self._is_root:
                self._ask(self._voted[1])
        if limit := self._limit(self.iteration, since):
            self._end(limit, is_own=True)
            return False
        if since and not self.iteration % rules.sample_every:
            self._on_sample()
        self._is_between = False
        return True

    def answer(self) -> Answer | None:
        heard, voted = self._heard, self._voted
        if heard is None or heard.ballot is None or voted is None or voted[0] != heard.iteration:
            return None
        return self._fill_in(heard.ballot, voted[1], voted[0] - self.solve.iteration)

    def judge(self, sums: Tally, depth: int) -> Ending | None:
        assert self._voted is not None
        verdict, then = self._verdict(sums), self._voted[0] + self._config.rules.period
        if verdict.status is not Status.SOLVING:
            return Ending(verdict, then, then * self._per_iteration)
        self._due = Vote(then, self._judge.pace, None)
        return None

    def has_reached(self, iteration: int) -> bool:
        return self.iteration >= iteration
