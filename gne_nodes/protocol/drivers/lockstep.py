"""A solver that uses each neighbour's message of each round exactly once."""

from __future__ import annotations

import numpy as np

from gne_nodes.algorithms import ALGORITHMS
from gne_nodes.algorithms.interface import Candidate, LockstepMethod
from gne_nodes.algorithms.stopping.assessment import OVERFLOW
from gne_nodes.algorithms.stopping.voting import Tally
from gne_nodes.game.blocks import Array
from gne_nodes.game.game import Game
from gne_nodes.protocol.config import AgentConfig
from gne_nodes.protocol.drivers.base import Answer, Ending
from gne_nodes.protocol.drivers.first_order import FirstOrderSolver, Vote
from gne_nodes.protocol.messages import round_message
from gne_nodes.protocol.messages.cdr import MalformedError
from gne_nodes.protocol.transport.link import Link
from gne_nodes.protocol.transport.links import TICK
from gne_nodes.status import Status

_MOST_PATIENCE = 0.08
_MOST_ROUNDS_AT_ONCE = 200  # only an agent with no neighbour gets so far


def lockstep_algorithm(config: AgentConfig) -> LockstepMethod:
    """On the game of the robot's file, which its steps were sized for."""
    kind = ALGORITHMS[config.steps.algorithm]
    assert issubclass(kind, LockstepMethod)
    degree = np.array([sum(config.neighbours.values(), 0.0)])
    return kind(Game([config.player], config.fleet_size), config.steps, degree)


def set_data(algorithm: LockstepMethod, game: Game) -> None:
    if game.players[0] is not algorithm.game.players[0]:
        algorithm.set_game(game)
    algorithm.warm_start()


def advance(algorithm: LockstepMethod, weights: Array, frames: list[Array]) -> None:
    """One round, from the neighbours' frames in the order of the agent's file."""
    own = algorithm.outgoing
    algorithm.advance(weights.dot(own - np.array(frames))[None] if frames else np.zeros_like(own))


class LockstepSolver(FirstOrderSolver):
    """A message holds the sender's last two frames, since neighbours are never further apart.

    A vote takes a period to count, so its result takes effect at the next vote, for all at once.
    """

    algorithm: LockstepMethod

    def _reset(self) -> None:
        self.algorithm = lockstep_algorithm(self._config)
        self._per_iteration = self.algorithm.rounds_per_iteration(self._config.steps)
        self._names = list(self._config.neighbours)
        self._weights = np.array(list(self._config.neighbours.values()))
        self._patience, self._moved_at = 2 * TICK, 0.0
        if not self._restarts:
            self._ahead: dict[Link, round_message.Message] = {}

    def next_iteration(self, highest: int) -> int:
        return -(-highest // self._config.rules.period) * self._config.rules.period

    def _begin(self) -> None:
        super()._begin()
        set_data(self.algorithm, self.game)
        self.rounds = self.iteration * self._per_iteration
        self._round, self._is_between, self._has_sent = 0, True, False
        self._inbox: dict[str, Array] = {}
        self._early: dict[str, Array] = {}
        self._frames = (b"", self.algorithm.outgoing.tobytes())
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
        number, body, width = int(message.round), message.body, self.algorithm.width
        cut = width(number - 1) if number else 0
        if len(body) != cut + width(number):
            raise MalformedError("frames of another shape")
        if message.solve > self.solve.number:
            self._ahead[link] = message
        elif message.solve == self.solve.number and self.is_running:
            if number == self._round:
                self._inbox[link.name] = body[cut:]
            elif number == self._round + 1:
                self._inbox[link.name], self._early[link.name] = body[:cut], body[cut:]

    def work(self, now: float) -> None:
        if not self._has_sent and self._heard is not None:
            self._has_sent = True
            self._send(now)
        for _ in range(_MOST_ROUNDS_AT_ONCE):
            if self._is_between and not self._close_iteration():
                return
            if len(self._inbox) < len(self._names):
                return
            self._advance(now)
            if not self.is_running:
                return

    def _send(self, now: float) -> None:
        body = self._frames[0] + self._frames[1]
        self._rounds.send(self.solve.number, self._round, body, now, self._patience)

    def _advance(self, now: float) -> None:
        advance(self.algorithm, self._weights, [self._inbox[name] for name in self._names])
        frame = self.algorithm.outgoing[0]
        if not frame.dot(frame) < OVERFLOW**2:
            self._overflow()
            return
        self._inbox, self._early = self._early, {}
        self._frames = (self._frames[1], frame.tobytes())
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
