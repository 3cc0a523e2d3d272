"""What an agent tells its neighbours besides its estimates: where it stands in a vote, and why it
has stopped."""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from gne_nodes.algorithms.evidence import Question
from gne_nodes.algorithms.stopping import Outlook
from gne_nodes.game.blocks import Array
from gne_nodes.protocol import wire
from gne_nodes.protocol.cdr import MalformedError
from gne_nodes.status import Status

NOTHING = np.zeros(0)


class Ballot(NamedTuple):
    """A later ballot displaces an earlier one."""

    epoch: float = 0
    number: float = 0
    caller: float = 0


class Phase(IntEnum):
    JOINED = 0
    REPORTED = 1
    DECIDED = 2


class Stance(NamedTuple):
    ballot: Ballot
    outlook: Outlook
    """That of the question; once decided, that for the next vote."""
    proposal: Array
    """The caller's aggregate and multiplier."""
    phase: Phase = Phase.JOINED
    parent: float = 0
    verdict: Status = Status.SOLVING
    leavers: float = 0
    """How many of those counted will exit at the end."""
    changes: float = 0
    links: tuple[float, ...] = ()
    masks: Array = NOTHING
    sums: Array = NOTHING
    members: tuple[float, ...] = ()
    missing: tuple[float, ...] = ()
    """Neighbours of members that are not known to be members themselves."""
    note: str = ""

    def question(self, dimension: int) -> Question:
        return self.outlook.question(self.proposal[:dimension], self.proposal[dimension:])

    def flat(self) -> Array:
        lists = (self.links, self.masks.ravel(), self.sums, self.members, self.missing)
        scalars = (*self.ballot, *self[3:8])
        return wire.join(scalars, self.outlook, self.proposal, *lists, wire.from_text(self.note))

    @classmethod
    def from_flat(cls, flat: Array, width: int) -> Stance:
        scalars, outlook, proposal, links, masks, sums, members, missing, note = wire.split(flat, 9)
        epoch, number, caller, phase, parent, verdict, leavers, changes = scalars.tolist()
        if len(proposal) != width or len(masks) not in (0, width * len(links)):
            raise MalformedError("a vote of another shape")
        return cls(
            Ballot(epoch, number, caller),
            Outlook._make(outlook.tolist()),
            proposal,
            Phase(phase),
            parent,
            Status(verdict),
            leavers,
            changes,
            tuple(links.tolist()),
            masks.reshape(-1, width),
            sums,
            tuple(members.tolist()),
            tuple(missing.tolist()),
            wire.to_text(note),
        )


class Ending(NamedTuple):
    status: Status
    iteration: int
    note: str = ""
    decision: Stance | None = None
    """The vote that settled the fleet, if one did."""
    audience: tuple[float, ...] = ()
    """The sender's neighbours. A robot that is not among them had no part in the vote."""

    @property
    def can_resume(self) -> bool:
        """A fleet can wake again if nobody leaves, or if it only waits for a missing robot."""
        if self.decision is None:
            return False
        return self.status is Status.DEGRADED or not self.decision.leavers

    def flat(self) -> Array:
        decision = NOTHING if self.decision is None else self.decision.flat()
        return wire.join(self[:2], wire.from_text(self.note), decision, self.audience)

    @classmethod
    def from_flat(cls, flat: Array, width: int) -> Ending:
        scalars, note, decision, audience = wire.split(flat, 4)
        status, iteration = scalars.tolist()
        vote = Stance.from_flat(decision, width) if len(decision) else None
        if (vote is None) == Status(status).is_settled:
            raise MalformedError("only a vote settles a fleet")
        return cls(
            Status(status), int(iteration), wire.to_text(note), vote, tuple(audience.tolist())
        )


def encode_control(stance: Stance | None, ending: Ending | None) -> bytes:
    return wire.join(
        *(NOTHING if part is None else part.flat() for part in (stance, ending))
    ).tobytes()


def decode_control(control: bytes, width: int) -> tuple[Stance | None, Ending | None]:
    flat = np.frombuffer(control, "<f8")
    if not np.isfinite(flat).all():
        raise MalformedError("not finite")
    try:
        stance, ending = wire.split(flat, 2)
        return (
            Stance.from_flat(stance, width) if len(stance) else None,
            Ending.from_flat(ending, width) if len(ending) else None,
        )
    except (ValueError, TypeError) as error:
        raise MalformedError(str(error)) from None
