"""An agent that uses each neighbour's message of each round exactly once."""

from __future__ import annotations

import numpy as np

from gne_nodes.algorithms import ALGORITHMS
from gne_nodes.algorithms.base import LockstepAlgorithm
from gne_nodes.algorithms.stopping import OVERFLOW, OVERFLOW_NOTE
from gne_nodes.game.blocks import Array
from gne_nodes.game.game import Game
from gne_nodes.protocol import wire
from gne_nodes.protocol.brief import Brief
from gne_nodes.protocol.cdr import MalformedError
from gne_nodes.protocol.machine import RESEND, Machine
from gne_nodes.protocol.peer import Peer
from gne_nodes.protocol.stance import Ending, Phase, Stance
from gne_nodes.protocol.vote import Snapshot
from gne_nodes.status import Status

_MOST_PATIENCE = 0.08
_MOST_ROUNDS_AT_ONCE = 200  # only an agent with no neighbour gets so far


def lockstep_algorithm(brief: Brief) -> LockstepAlgorithm:
    degree = np.array([sum(brief.neighbours.values(), 0.0)])
    algorithm = ALGORITHMS[brief.steps.algorithm](
        Game([brief.player], brief.fleet_size), brief.steps, degree
    )
    assert isinstance(algorithm, LockstepAlgorithm)
    return algorithm


def advance(algorithm: LockstepAlgorithm, weights: Array, frames: list[Array]) -> None:
    """One round, from the neighbours' frames in the order of the agent's file."""
    own = algorithm.outgoing
    algorithm.advance(weights.dot(own - frames)[None] if frames else np.zeros_like(own))


class LockstepMachine(Machine):
    """A message holds the sender's last two frames, since neighbours are never further apart.

    A restart or a change begins an epoch, with a warm start. An epoch is named by the iteration at
    which it begins, so the count of iterations goes on.
    """

    algorithm: LockstepAlgorithm

    def _set_up(self) -> None:
        self.algorithm = lockstep_algorithm(self.brief)
        self._rounds = self.algorithm.rounds_per_iteration(self.brief.steps)
        self._weights = np.array(list(self.brief.neighbours.values()))
        self._patience = 2 * RESEND
        self._reset()

    def _reset(self) -> None:
        self.round, self.iteration = 0, self.epoch
        self._inbox: dict[str, Array] = {}
        self._early: dict[str, Array] = {}
        self._frames = (b"", self.algorithm.outgoing.tobytes())
        self._snapshot: Snapshot | None = None
        self._is_due = True

    def _enter(self, epoch: int) -> None:
        super()._enter(epoch)
        self.algorithm.warm_start()
        self._reset()
        for peer in self.peers.values():
            peer.heard_at = self._now

    def _next_epoch(self) -> int:
        period = self.brief.rules.period
        return (self.iteration // period + 1) * period

    def _check(self, message: wire.Message) -> None:
        number, width = int(message.round), self.algorithm.width
        if len(message.body) != width(number) + (width(number - 1) if number else 0):
            raise MalformedError("frames of another shape")

    def _take(self, peer: Peer, message: wire.Message, *, restarted: bool) -> None:
        if restarted:
            self._enter(self._next_epoch())
        if message.epoch != self.epoch:
            return
        lead = message.round - self.round
        if 0 <= lead <= 1:
            cut = len(message.body) - self.algorithm.width(int(message.round))
            if lead:
                self._inbox[peer.name] = message.body[:cut]
                self._early[peer.name] = message.body[cut:]
            else:
                self._inbox[peer.name] = message.body[cut:]

    def _work(self) -> None:
        if self._has_news:
            self._update_vote()
        if self._is_due and not self._close_iteration():
            if self.ending is None and self._vote.stance is not self._told[0]:
                self._send(self._patience)
            return
        for _ in range(_MOST_ROUNDS_AT_ONCE):
            if len(self._inbox) < len(self.peers):
                return
            if not self._serial or self._resend_at < 0:
                self._send(self._patience)
            self._advance()
            may_go_on = self.ending is None and (not self._is_due or self._close_iteration())
            if self.ending is None:
                self._send(self._patience)
            if not may_go_on:
                return

    def _advance(self) -> None:
        algorithm = self.algorithm
        advance(algorithm, self._weights, [self._inbox[name] for name in self.peers])
        frame = algorithm.outgoing[0]
        if not frame.dot(frame) < OVERFLOW**2:
            self._fail(Status.DIVERGED, OVERFLOW_NOTE)
            return
        self._inbox, self._early = self._early, {}
        self._frames = (self._frames[1], frame.tobytes())
        # Resend after some four of the quickest rounds, so that a slow host or link is not flooded.
        is_slow = 4 * (self._now - self._moved_at) > self._patience
        self._patience = (
            min(self._patience * 1.02, _MOST_PATIENCE)
            if is_slow
            else max(self._patience * 0.9, RESEND)
        )
        self._caution_used, self._moved_at = algorithm.caution, self._now
        self.round += 1
        self.steps_taken += 1
        if not self.round % self._rounds:
            self.iteration += 1
            self._is_due = True

    def _close_iteration(self) -> bool:
        """Do what falls between two iterations, and say whether the next may begin."""
        rules, vote, since = self.brief.rules, self._vote, self.iteration - self.epoch
        if since and not since % rules.period:
            # The last vote takes effect now, at the same iteration for everyone.
            if since > rules.period:
                if vote.stance is None or vote.stance.phase is not Phase.DECIDED:
                    return False
                if vote.stance.verdict is not Status.SOLVING:
                    self._obey(vote.stance)
                    return False
            self.algorithm.adapt(vote.outlook.caution, vote.outlook.softening)
            candidate, links = self.algorithm.candidate(), list(self.peers.values())
            self._snapshot = Snapshot(
                self.algorithm.game, candidate, self.iteration, self.changes, links
            )
            if self.brief.calls_votes:
                vote.call(self.epoch, self.iteration, self._snapshot)
            self._has_news = True
            self._update_vote()
        if status := rules.limit_reached(self.iteration, since):
            self._end(Ending(status, self.iteration, rules.limit_note(status)))
            return False
        if self.iteration and not self.iteration % rules.sample_every:
            self._publish()
        self._is_due = False
        return True

    def _follow(self, theirs: Ending) -> None:
        # Each agent reaches a limit by itself, so that all stop at the same iteration.
        if theirs.note != self.brief.rules.limit_note(Status.ITERATION_LIMIT):
            super()._follow(theirs)

    def _snapshot_for(self, asked: Stance) -> Snapshot | None:
        snapshot = self._snapshot
        return snapshot if snapshot and snapshot.iteration == asked.ballot.number else None

    def _watch(self) -> None:
        timeout, idle = self.brief.timeout, self._now - self._moved_at
        if self.ending is not None or idle < timeout:
            return
        for peer in self.peers.values():
            if self._now - peer.heard_at > timeout:
                self._fail(Status.STALLED, peer.silence_note(self.player.name, timeout))
                return
        if idle > 3 * timeout:
            awaited = ", ".join(self.waiting_for()) or "a vote"
            self._fail(Status.STALLED, f"{self.player.name} waited {idle:.0f} s for {awaited}")

    def _body(self) -> bytes:
        return self._frames[0] + self._frames[1]

    def waiting_for(self) -> list[str]:
        return [name for name in self.peers if name not in self._inbox and self.ending is None]
