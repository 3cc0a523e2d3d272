"""An admm agent, which waits for nobody for long."""

from __future__ import annotations

from collections import defaultdict, deque

import numpy as np

from gne_nodes.algorithms.stopping import OVERFLOW, OVERFLOW_NOTE
from gne_nodes.game.game import Game
from gne_nodes.protocol import wire
from gne_nodes.protocol.links import Input, LinkedAdmm, Step
from gne_nodes.protocol.machine import Machine
from gne_nodes.protocol.peer import Peer
from gne_nodes.protocol.stance import NOTHING, Ending, Phase, Stance
from gne_nodes.protocol.vote import Snapshot
from gne_nodes.status import Status

STEP_TIMEOUT = 0.05
LINK_TIMEOUT = 3.0
_MOST_STEPS_AT_ONCE = 20  # only an agent with no link gets so far


class AsynchronousMachine(Machine):
    """Any change of its live links begins an epoch, so within one the graph stands still and a
    vote always ends. The first agent to tire of waiting calls an epoch's votes."""

    def _set_up(self) -> None:
        self._admm = LinkedAdmm(self.brief)
        self.algorithm = self._admm.algorithm
        blank = np.zeros(self._width), np.zeros((0, self._width + 3))
        self._step = Step(0, self.brief.fleet_size, 1.0, *blank, [])
        self._live: dict[str, float] = {}
        self._queues: dict[str, deque[Input]] = defaultdict(lambda: deque(maxlen=2))
        self._rounds_seen: dict[str, float] = {}
        self._began_at = self._whole_at = self._now
        self._since_epoch = self._since_vote = self._furthest = 0
        self._missing: tuple[float, ...] = ()

    def set_neighbours(self, neighbours: dict[str, float], now: float) -> None:
        self.check_can_change()
        self._now = self._whole_at = now
        self.peers = {
            name: self.peers.get(name) or Peer(name, w, now) for name, w in neighbours.items()
        }
        for name, weight in neighbours.items():
            self.peers[name].weight = weight
        self._live = {name: token for name, token in self._live.items() if name in neighbours}
        self.changes += 1
        self._enter(self._next_epoch())

    def _enter(self, epoch: int) -> None:
        super()._enter(epoch)
        self._since_epoch = self._since_vote = 0

    def _next_epoch(self) -> int:
        return self.epoch + 1

    def _check(self, message: wire.Message) -> None:
        self._incoming = Step.decode(message.body, self._width)

    def _take(self, peer: Peer, message: wire.Message, *, restarted: bool) -> None:
        step, name = self._incoming, peer.name
        self._link(peer, self._token in step.heard)
        self._furthest = max(self._furthest, int(step.iteration))
        if name in self._live and message.round > self._rounds_seen.get(name, 0):
            self._rounds_seen[name] = message.round
            if (flow := step.flow_to(self._token)) is not None:
                self._queues[name].append(
                    Input(peer.token, peer.weight, message.round, step.estimates, flow)
                )

    def _link(self, peer: Peer, is_live: bool) -> None:
        if self._live.get(peer.name) != (peer.token if is_live else None):
            for known in (self._live, self._queues, self._rounds_seen):
                known.pop(peer.name, None)
            if is_live:
                self._live[peer.name] = peer.token
            self._enter(self._next_epoch())

    def _hears(self, peer: Peer) -> bool:
        return bool(peer.token) and self._now - peer.heard_at < LINK_TIMEOUT

    def _watch(self) -> None:
        for peer in self.peers.values():
            if not self._hears(peer):
                self._link(peer, False)
        timeout = self.brief.timeout
        if self._vote.outlook.complete and self.round:
            self._whole_at = self._now
        elif not self.stay and (waited := self._now - self._whole_at) > timeout:
            # Those who know that the missing robot is theirs speak first.
            knows_none = not self.round or waited > 2 * timeout
            for peer in self.peers.values():
                if (peer.id in self._missing or knows_none) and peer.name not in self._live:
                    self._fail(Status.STALLED, peer.silence_note(self.player.name, timeout))
                    return

    def _work(self) -> None:
        self._update_vote()
        for _ in range(1 if self.peers else _MOST_STEPS_AT_ONCE):
            if self._heed_vote() or not self._is_ready():
                return
            self._advance()

    def _heed_vote(self) -> bool:
        """Whether the vote has ended this agent's iterations."""
        stance = self._vote.stance
        if self.ending is None and stance is not None and stance.phase is Phase.DECIDED:
            self._missing = stance.missing or (() if stance.outlook.complete else self._missing)
            if stance.verdict is not Status.SOLVING:
                self._obey(stance)
        return self.ending is not None

    def _is_ready(self) -> bool:
        if not self.round:
            # Alone, it has nothing to learn by starting. With some links, it waits briefly for all.
            has_waited = bool(self._live) and self._now - self._began_at > LINK_TIMEOUT
            return len(self._live) == len(self.peers) or has_waited
        if self._now - self._moved_at >= STEP_TIMEOUT + self._slack or not self.peers:
            return True
        return bool(self._live) and all(self._queues[name] for name in self._live)

    def _advance(self) -> None:
        rules, outlook = self.brief.rules, self._vote.outlook
        inputs = [
            self._queues[peer.name].popleft()._replace(weight=peer.weight)
            if self._queues[peer.name]
            else Input(peer.token, peer.weight)
            for peer in self._linked()
        ]
        estimates, links = self._admm.step(
            inputs, int(outlook.fleet_size), outlook.caution, outlook.softening
        )
        if not np.vdot(links, links) + np.vdot(estimates, estimates) < OVERFLOW**2:
            self._fail(Status.DIVERGED, OVERFLOW_NOTE)
            return
        # Counts follow the furthest neighbour, so that a restarted robot's samples line up.
        before, self.iteration = self.iteration, self.iteration + 1
        if rules.iterations is None:
            self.iteration = max(self.iteration, self._furthest - 1)
        self._step = Step(
            self.iteration, outlook.fleet_size, outlook.softening, estimates, links, []
        )
        self._caution_used, self._moved_at = outlook.caution, self._now
        self.round += 1
        self.steps_taken += 1
        self._since_vote += 1
        self._since_epoch += bool(outlook.complete)
        self._call_vote()
        if status := rules.limit_reached(self.iteration, self._since_epoch):
            self._end(Ending(status, self.iteration, rules.limit_note(status)))
            return
        if self.iteration // rules.sample_every > before // rules.sample_every:
            self._publish()
        self._send(2 * STEP_TIMEOUT)

    def _call_vote(self) -> None:
        stance = self._vote.stance
        is_caller = stance is None or (
            stance.phase is Phase.DECIDED and stance.ballot.caller == self._token
        )
        if is_caller and self._since_vote >= self.brief.rules.period:
            self._since_vote = 0
            number = 1 if stance is None else stance.ballot.number + 1
            self._vote.call(self.epoch, number, self._snapshot(self._vote.outlook.fleet_size))
            self._has_news = True

    def _linked(self) -> list[Peer]:
        return [peer for peer in self.peers.values() if peer.name in self._live]

    def _snapshot_for(self, asked: Stance) -> Snapshot | None:
        return self._snapshot(asked.outlook.fleet_size)

    def _snapshot(self, fleet_size: float) -> Snapshot:
        game, links = self.algorithm.game, self._linked()
        if game.fleet_size != fleet_size:
            game = Game([self.player], int(fleet_size))
        flows = [self._step.flow_to(peer.token) for peer in links]
        masks = (
            np.array([np.zeros(self._width) if f is None else f for f in flows])
            if links
            else NOTHING
        )
        unlinked = [peer for peer in self.peers.values() if peer.name not in self._live]
        return Snapshot(
            game, self.algorithm.candidate(), self.round, self.changes, links, unlinked, masks
        )

    def _body(self) -> bytes:
        heard = [peer.token for peer in self.peers.values() if self._hears(peer)]
        return self._step._replace(heard=heard).encode()

    def waiting_for(self) -> list[str]:
        has_left = self.ending is not None and not self.ending.can_resume
        return [name for name in self.peers if name not in self._live and not has_left]
