"""What every agent does whatever its algorithm: listen, resend, vote, end, and wake again."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from gne_nodes.algorithms.base import Algorithm, Candidate
from gne_nodes.errors import CostError, InputError
from gne_nodes.game.game import Game, Player
from gne_nodes.names import wire_id
from gne_nodes.protocol import wire
from gne_nodes.protocol.brief import Brief
from gne_nodes.protocol.cdr import MalformedError
from gne_nodes.protocol.peer import Peer
from gne_nodes.protocol.recovery import best_response
from gne_nodes.protocol.stance import NOTHING, Ending, Stance, encode_control
from gne_nodes.protocol.telemetry import Sample
from gne_nodes.protocol.vote import Snapshot, Vote
from gne_nodes.status import Status

RESEND = 0.02
HEARTBEAT = 0.25
_BACKOFF = 1.25
_FAREWELL = 0.4  # twenty resends, for a neighbour that has ended but not yet heard that we have
_SHORT_WAIT = 1.0
_MOST_SLACK = 0.6
_REPORT_EVERY = 1.0
_AT_A_LIMIT = (Status.FINISHED, Status.ITERATION_LIMIT)


class Machine(ABC):
    """Call `receive` with each neighbour's bytes, and `tick` every `RESEND` seconds or sooner.

    `now` is any clock of this robot's that never steps back. An epoch is a stretch of a run in
    which nobody restarts or changes; the highest one spreads.
    """

    algorithm: Algorithm
    sample: Sample

    def __init__(
        self,
        brief: Brief,
        *,
        token: int,
        now: float,
        stay: bool,
        send: Callable[[bytes], None],
        report: Callable[[Sample], None],
    ) -> None:
        self.brief, self.stay, self._token = brief, stay, token
        self._transmit, self._report = send, report
        self.player = brief.player
        self.peers = {name: Peer(name, weight, now) for name, weight in brief.neighbours.items()}
        self._identity = (brief.run, wire_id(brief.player.name), token)
        self._width = len(self.player.start) + len(self.player.share)
        self._vote = Vote(brief, token, leaves=not stay)
        self.epoch = self.round = self.iteration = self.changes = 0
        self.steps_taken = self.resends = self.rejected = self._serial = 0
        self.ending: Ending | None = None
        self.is_done = False
        self._now = self._moved_at = self._needed_at = self._ended_at = self._ticked_at = now
        self._slack = 0.0
        self._resend_at = self._reported_at = -math.inf
        self._pause, self._caution_used = RESEND, 1.0
        self._told: tuple[Stance | None, Ending | None] = (None, None)
        self._control, self._has_news = encode_control(None, None), False
        self._dependants: list[Peer] = []
        self._set_up()
        # Before any message can move it, so that the first sample is the start point.
        try:
            self._publish()
        except CostError as error:
            self._fail(Status.DIVERGED, str(error))

    @abstractmethod
    def _set_up(self) -> None: ...

    @abstractmethod
    def _check(self, message: wire.Message) -> None:
        """Raise `MalformedError` unless the body has this algorithm's shape."""

    @abstractmethod
    def _take(self, peer: Peer, message: wire.Message, *, restarted: bool) -> None: ...

    @abstractmethod
    def _work(self) -> None:
        """Iterate as far as the messages at hand allow."""

    @abstractmethod
    def _watch(self) -> None:
        """Act on the passing of time."""

    @abstractmethod
    def _body(self) -> bytes: ...

    @abstractmethod
    def _snapshot_for(self, asked: Stance) -> Snapshot | None: ...

    @abstractmethod
    def _next_epoch(self) -> int: ...

    @abstractmethod
    def waiting_for(self) -> list[str]: ...

    @property
    def status(self) -> Status:
        if self.ending is not None:
            return self.ending.status
        if not self._vote.outlook.complete:
            return Status.DEGRADED
        return Status.WAITING if self._now - self._moved_at > _SHORT_WAIT else Status.SOLVING

    @property
    def is_at_rest(self) -> bool:
        """Whether a tick every `HEARTBEAT` seconds will do."""
        return self.ending is not None and self._now - self._needed_at > _FAREWELL

    def receive(self, neighbour: str, raw: bytes, now: float) -> None:
        peer = self.peers.get(neighbour)
        if peer is None or self.is_done:
            return
        self._now, known = now, peer.token
        try:
            message = peer.read(raw, self.brief.run)
            if message is None:
                return
            self._check(message)
            is_news = peer.accept(message, self._width, now)
        except MalformedError:
            self.rejected += 1
            return
        self._has_news |= is_news
        try:
            if self.ending is None or self.ending.can_resume:
                if message.epoch > self.epoch:
                    self._enter(int(message.epoch))
                self._take(peer, message, restarted=bool(known) and known != peer.token)
                if peer.ending is not None:
                    self._follow(peer.ending)
            if self.ending is None:
                self._work()
        except CostError as error:
            self._fail(Status.DIVERGED, str(error))

    def tick(self, now: float) -> None:
        if self.is_done:
            return
        # Late ticks mean a busy host, where messages are queued and not lost: wait longer for them.
        lateness = now - self._ticked_at - RESEND
        self._slack = min(max(0.9 * self._slack, 4 * lateness), _MOST_SLACK) * (self.ending is None)
        self._now = self._ticked_at = now
        try:
            if self.ending is None or self.ending.can_resume:
                for peer in self.peers.values():
                    if peer.is_doubled:
                        self._fail(Status.STALLED, f"two processes run as {peer.name}: stop one")
                self._watch()
            if self.ending is None:
                self._work()
        except CostError as error:
            self._fail(Status.DIVERGED, str(error))
        if self.ending is not None:
            self._linger(self.ending)
        if now + RESEND / 4 >= self._resend_at:
            self.resends += self.ending is None and self._serial > 0
            is_urgent = self.ending is not None and now - self._ended_at < 2 * _FAREWELL
            self._send(RESEND if is_urgent else min(self._pause * _BACKOFF, HEARTBEAT))
        if now - self._reported_at >= _REPORT_EVERY:
            self._tell(self.sample._replace(state=self.status))

    def interrupt(self) -> None:
        """Stop here. The neighbours are not told: to them, this robot may yet come back."""
        if self.ending is None or self.ending.status is Status.DEGRADED:
            self.ending = Ending(Status.INTERRUPTED, self.iteration, "interrupted")
            self._publish(measured=False)
        self.is_done = True

    def check_can_change(self) -> None:
        if self.ending is not None and not self.ending.can_resume:
            raise InputError("this run has ended: start every robot with --stay to change a fleet")

    def change(self, player: Player, now: float) -> None:
        """Solve again, from where the fleet stands, with new data for this agent."""
        self.check_can_change()
        self._now, self.player = now, player
        self.changes += 1
        self.algorithm.set_game(Game([player], self.algorithm.game.fleet_size))
        self._enter(self._next_epoch())

    def _enter(self, epoch: int) -> None:
        self.epoch, self.ending, self._moved_at, self._has_news = epoch, None, self._now, True
        self._vote.abandon()
        self._resend_at, self._pause, self._ticked_at = -math.inf, RESEND, self._now
        if self.sample.state.is_final:
            self._tell(self.sample._replace(state=Status.SOLVING, note="", changes=self.changes))

    def _update_vote(self) -> None:
        if self._has_news:
            self._has_news = False
            self._vote.update(self.epoch, list(self.peers.values()), self._snapshot_for)

    def _send(self, pause: float) -> None:
        stance, ending = self._vote.stance, self.ending
        if stance is not self._told[0] or ending is not self._told[1]:
            self._told, self._control = (stance, ending), encode_control(stance, ending)
        self._serial += 1
        self._pause, self._resend_at = pause, self._now + pause + self._slack
        header = (
            *self._identity,
            self._serial,
            self.epoch,
            self.round,
            self.changes,
            self._caution_used,
        )
        self._transmit(wire.encode(header, self._body(), self._control))

    def _obey(self, decision: Stance) -> None:
        found = decision.verdict.is_settled
        self._end(
            Ending(decision.verdict, self.iteration, decision.note, decision if found else None)
        )

    def _follow(self, theirs: Ending) -> None:
        if theirs.decision is None:
            if theirs.status is not Status.FINISHED:
                self._end(theirs)
        elif theirs.can_resume:
            if (
                self.ending is None
                and theirs.decision.ballot.epoch == self.epoch
                and theirs.decision.ballot in self._vote.snapshots
            ):
                self._end(theirs)
        elif self._identity[1] in theirs.audience:
            self._end(theirs)

    def _fail(self, status: Status, note: str) -> None:
        self._end(Ending(status, self.iteration, note))

    def _end(self, ending: Ending) -> None:
        answer, decision = None, ending.decision
        self._dependants = list(self.peers.values()) if ending.status in _AT_A_LIMIT else []
        if decision is not None:
            snapshot = self._vote.snapshots.get(decision.ballot)
            if snapshot is not None and snapshot.changes == self.changes:
                answer, self._dependants = snapshot.candidate, list(snapshot.links)
            elif not self.changes and not decision.changes:
                game = Game([self.player], int(decision.outlook.fleet_size))
                answer = best_response(game, decision, self.brief.rules.tolerance)
            if answer is None:
                note = (
                    f"{self.player.name} restarted or changed as the fleet finished: run it again"
                )
                ending = Ending(Status.STALLED, ending.iteration, note)
        self.ending = ending._replace(audience=tuple(peer.id for peer in self.peers.values()))
        self.iteration = max(self.iteration, ending.iteration)
        self._ended_at = self._needed_at = self._now
        self._publish(answer, measured=ending.decision is not None or ending.status in _AT_A_LIMIT)
        self._send(RESEND)

    def _linger(self, ending: Ending) -> None:
        waited = self._now - self._ended_at
        patient = self._dependants if waited < self.brief.timeout else []
        for peer in self.peers.values() if waited < _SHORT_WAIT else patient:
            if peer.ending is None or peer.ending.can_resume != ending.can_resume:
                self._needed_at = self._now
        stays = ending.can_resume or (self.stay and ending.status.exit_code == 0)
        self.is_done = not stays and self._now - self._needed_at > _FAREWELL

    def _publish(self, answer: Candidate | None = None, *, measured: bool = True) -> None:
        game, residual, cost = self.algorithm.game, math.nan, math.nan
        candidate = answer or self.algorithm.candidate()
        if measured:
            residual = float(candidate.residuals(game)[0])
            if self.ending is not None:
                cost = float(game.costs(candidate.action, candidate.aggregate)[0])
        self._tell(
            Sample(
                candidate.action[0],
                candidate.aggregate[0],
                candidate.multiplier[0],
                game.use(candidate.action)[0],
                game.share[0],
                self.status,
                self.iteration,
                self.iteration * self.algorithm.rounds_per_iteration(self.brief.steps),
                residual,
                cost,
                self.changes,
                self.brief.run,
                "" if self.ending is None else self.ending.note,
            )
        )

    def _tell(self, sample: Sample) -> None:
        self.sample, self._reported_at = sample, self._now
        if self.brief.private:
            # Until the estimates have mixed, the aggregate estimate is the action itself.
            unmixed = np.array_equal(sample.aggregate, sample.action)
            aggregate = np.full_like(sample.aggregate, math.nan) if unmixed else sample.aggregate
            sample = sample._replace(
                action=NOTHING, use=NOTHING, cost=math.nan, aggregate=aggregate
            )
        self._report(sample)
