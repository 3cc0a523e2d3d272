"""The stopping vote: an echo wave that adds up evidence with no coordinator.

A question spreads from its caller. Each agent takes as its parent a neighbour that has joined, and
reports its subtree's sums once all its links have joined and its children have reported. The caller
judges, and the verdict spreads. Every message repeats the whole stance, so loss only delays this.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from gne_nodes.algorithms.base import Candidate
from gne_nodes.algorithms.evidence import Evidence, Witness
from gne_nodes.algorithms.stopping import OVERFLOW_NOTE, Outlook, Verdict, judge
from gne_nodes.game.blocks import Array
from gne_nodes.game.game import Game
from gne_nodes.names import wire_id
from gne_nodes.protocol.brief import Brief
from gne_nodes.protocol.peer import Peer
from gne_nodes.protocol.stance import NOTHING, Ballot, Phase, Stance
from gne_nodes.status import Status

_KEPT_SNAPSHOTS = 4


class Snapshot(NamedTuple):
    """What an agent put to one vote."""

    game: Game
    candidate: Candidate
    iteration: int
    changes: int
    links: Sequence[Peer]
    unlinked: Sequence[Peer] = ()
    masks: Array = NOTHING
    """Per link, what it adds to the sums and the other end takes away, to hide their actions."""


class Vote:
    def __init__(self, brief: Brief, token: float, *, leaves: bool) -> None:
        self._brief, self._token, self._leaves = brief, token, leaves
        self._id = wire_id(brief.player.name)
        self._dimension = len(brief.player.start)
        self._witness = Witness()
        self.stance: Stance | None = None
        self.outlook = Outlook(brief.fleet_size, brief.rules.modulus)
        self.snapshots: dict[Ballot, Snapshot] = {}

    def abandon(self) -> None:
        self.stance, self.outlook = None, self.outlook.afresh()

    def call(self, epoch: int, number: float, snapshot: Snapshot) -> None:
        proposal = np.concatenate(
            (snapshot.candidate.aggregate[0], snapshot.candidate.multiplier[0])
        )
        self._join(Stance(Ballot(epoch, number, self._token), self.outlook, proposal), 0, snapshot)

    def update(
        self, epoch: int, peers: Sequence[Peer], snapshot_for: Callable[[Stance], Snapshot | None]
    ) -> None:
        """Go as far as the neighbours' stances allow."""
        for peer in peers:
            theirs, mine = peer.stance, self.stance
            if theirs is None or theirs.ballot.epoch != epoch:
                continue
            if mine is not None and theirs.ballot == mine.ballot:
                if theirs.phase is Phase.DECIDED and mine.phase is not Phase.DECIDED:
                    self.stance, self.outlook = theirs, theirs.outlook
            elif (mine is None or theirs.ballot > mine.ballot) and self._token in theirs.links:
                if mine is not None and theirs.ballot.number > mine.ballot.number:
                    # The next question implies the last verdict, which may have been lost.
                    if mine.phase is not Phase.DECIDED:
                        self.stance = Stance(
                            mine.ballot, theirs.outlook, mine.proposal, Phase.DECIDED
                        )
                    self.outlook = theirs.outlook
                if snapshot := snapshot_for(theirs):
                    self._join(theirs, peer.token, snapshot)
        if self.stance is not None and self.stance.phase is Phase.JOINED:
            self._report(self.stance)

    def _join(self, asked: Stance, parent: float, snapshot: Snapshot) -> None:
        question, self.outlook = asked.question(self._dimension), asked.outlook
        evidence = self._witness.testify(
            snapshot.game, snapshot.candidate, question, snapshot.iteration
        )
        self._evidence = evidence
        self.snapshots[asked.ballot] = snapshot
        if len(self.snapshots) > _KEPT_SNAPSHOTS:
            del self.snapshots[next(iter(self.snapshots))]
        links = tuple(peer.token for peer in snapshot.links)
        self.stance = Stance(*asked[:3], parent=parent, links=links, masks=snapshot.masks)

    def _report(self, mine: Stance) -> None:
        snapshot, children = self.snapshots[mine.ballot], []
        mask = np.zeros(len(mine.proposal))
        for index, peer in enumerate(snapshot.links):
            theirs = peer.stance
            if theirs is None or theirs.ballot != mine.ballot or peer.token != mine.links[index]:
                return
            if theirs.parent == self._token:
                if theirs.phase is not Phase.REPORTED:
                    return
                children.append(theirs)
            if len(mine.masks) and self._token in theirs.links:
                mask += (mine.masks[index] - theirs.masks[theirs.links.index(self._token)]) / 2
        evidence, size = self._evidence, self._dimension
        sums = evidence._replace(
            drift=evidence.drift + mask[:size], excess=evidence.excess + mask[size:]
        ).flat()
        members, missing = [float(self._id)], {float(peer.id) for peer in snapshot.unlinked}
        for child in children:
            sums = sums + (child.sums if child.sums.shape == sums.shape else np.nan)
            members += child.members
            missing.update(child.missing)
        self.stance = mine._replace(
            phase=Phase.REPORTED,
            leavers=self._leaves + sum(child.leavers for child in children),
            changes=snapshot.changes + sum(child.changes for child in children),
            sums=sums,
            members=tuple(members),
            missing=tuple(sorted(missing.difference(members))),
        )
        if not mine.parent or not np.isfinite(sums).all():
            self._decide(self.stance)

    def _decide(self, tally: Stance) -> None:
        count, complete, asked = len(tally.members), not tally.missing, tally.outlook
        if not np.isfinite(tally.sums).all():
            verdict = Verdict(Status.DIVERGED, asked, note=OVERFLOW_NOTE)
        elif (count, complete) != (asked.fleet_size, asked.complete):
            # The evidence was given for a fleet of another size.
            verdict = Verdict(
                Status.SOLVING, asked.afresh()._replace(fleet_size=count, complete=complete)
            )
        else:
            question = tally.question(self._dimension)
            evidence = Evidence.from_flat(tally.sums, question)
            verdict = judge(evidence, question, asked, self._brief.rules, self._brief.steps.rule)
        if not complete and verdict.status is not Status.SOLVING:
            verdict = Verdict(Status.DEGRADED, verdict.outlook)
        self.outlook = verdict.outlook
        self.stance = Stance(
            tally.ballot,
            verdict.outlook,
            tally.proposal,
            Phase.DECIDED,
            verdict=verdict.status,
            leavers=tally.leavers,
            changes=tally.changes,
            missing=tally.missing,
            note=verdict.note,
        )
