"""An agent's own documents: who still waits for each, and which pieces are due."""

from __future__ import annotations

import math
from collections.abc import Callable

from gne_nodes.protocol.messages import packets
from gne_nodes.protocol.messages.packets import Pieces, Slot
from gne_nodes.protocol.transport.link import Link
from gne_nodes.protocol.transport.pieces import WINDOW, Outbox

Due = list[tuple[Pieces, list[Link]]]
"""Pieces, each with the neighbours that wait for their document."""
_SHORT_DOCUMENT = 600
_BUNDLED_PIECES = packets.BUNDLE_BYTES // packets.PIECE_BYTES


class Delivery:
    """A slot's latest document is offered until each neighbour that it is for has it."""

    def __init__(self) -> None:
        self.outboxes: dict[Slot, Outbox] = {}
        self.fresh: dict[Slot, Outbox] = {}
        """Those with pieces that have yet to go out for the first time."""
        self._revision = self._lasting = self.resends = 0

    def post(
        self, slot: Slot, document: bytes, to: int, waiting: list[Link], is_last_reply: bool
    ) -> None:
        """Whoever still waited for the last document of the slot now waits for this one."""
        self._revision += 1
        if not to and (last := self.outboxes.get(slot)) is not None and last.waiting:
            waiting = list(dict.fromkeys([*waiting, *last.waiting]))
        # Deflating costs more time than it saves, unless it saves packets.
        deflates = len(document) > _SHORT_DOCUMENT and slot is not Slot.ROUND
        deflates = deflates and (len(document) > packets.BUNDLE_BYTES or not are_clean(waiting))
        outbox = self.outboxes[slot] = Outbox(slot, self._revision, to, document, deflates)
        outbox.waiting, outbox.is_last_reply, self.fresh[slot] = waiting, is_last_reply, outbox

    def offer_lasting(self, receivers: Callable[[Slot], list[Link]]) -> None:
        """As `offer_to`, for the documents that were already there at the last call. In a stream
        of solves the others are soon replaced, and those who need them have them."""
        self.offer_to(receivers, self._lasting)
        self._lasting = self._revision

    def offer_to(self, receivers: Callable[[Slot], list[Link]], latest: float = math.inf) -> None:
        """From now on all of these wait for what they lack, and nobody else does."""
        for slot, outbox in self.outboxes.items():
            if outbox.revision > latest:
                continue
            before = outbox.waiting
            outbox.waiting = lacking_among(receivers(slot), outbox)
            if any(link not in before for link in outbox.waiting):
                outbox.sent_at, self.fresh[slot] = [-math.inf] * outbox.total, outbox

    def forget(self, link: Link) -> None:
        """Another process holds that link now, and nothing has been sent to it."""
        for outbox in self.outboxes.values():
            outbox.waiting = [each for each in outbox.waiting if each is not link]

    def acknowledge(self, link: Link, outbox: Outbox, prefix: int, beyond: int, now: float) -> None:
        """That neighbour has so much of this revision."""
        if link.token not in outbox.acks:
            link.measure_round_trip(now - outbox.first_sent_at)
        outbox.acknowledge(link.token, prefix, beyond)
        if prefix < outbox.total:
            if outbox.total > WINDOW:
                self.fresh[outbox.slot] = outbox
        elif link in outbox.waiting:
            outbox.waiting = outbox.waiting.copy()
            outbox.waiting.remove(link)

    def first_tries(self, now: float) -> Due:
        """A packet of many frames is lost with any one of them, so only clean links get those."""
        due: Due = []
        fresh, self.fresh = self.fresh, {}
        for outbox in fresh.values():
            if not (waiting := outbox.waiting):
                continue
            longest = 1 if outbox.total == 1 or not are_clean(waiting) else _BUNDLED_PIECES
            if outbox.total <= longest and not outbox.acks:
                outbox.sent_at = [now] * outbox.total
                due.append((outbox.stretch(0, outbox.total), waiting))
            else:
                due += _sent_before(-math.inf, outbox, waiting, longest, now)
            outbox.first_sent_at = min(outbox.first_sent_at, now)
        return due

    def resend(self, outbox: Outbox, to: list[Link], sent_by: float, now: float) -> Due:
        """What these neighbours lack, of all that last went out by that time."""
        due = _sent_before(sent_by, outbox, to, 1, now)
        outbox.resends += bool(due)
        self.resends += len(due)
        return due


def are_clean(links: list[Link]) -> bool:
    """Whether none of these neighbours has lately missed a packet."""
    return all(link.is_clean_there for link in links)


def lacking_among(links: list[Link], outbox: Outbox) -> list[Link]:
    """Those that the document is for, and that have not acknowledged all of it."""
    return [link for link in links if outbox.to in (0, link.token) and outbox.lacking(link.token)]


def lacking_places(outbox: Outbox, links: list[Link]) -> list[int]:
    """The pieces to send next, to any of these neighbours."""
    return sorted({place for link in links for place in outbox.lacking(link.token)})


def _sent_before(moment: float, outbox: Outbox, to: list[Link], longest: int, now: float) -> Due:
    places = [place for place in lacking_places(outbox, to) if outbox.sent_at[place] <= moment]
    for place in places:
        outbox.sent_at[place] = now
    return [(pieces, to) for pieces in outbox.stretches(places, longest)]
