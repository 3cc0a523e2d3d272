"""When documents are acknowledged and sent again, and the short packets that carry sweeps."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from gne_nodes.protocol.messages import packets
from gne_nodes.protocol.messages.packets import OF_SWEEPS, Item, Pieces, ShortPacket, Slot
from gne_nodes.protocol.transport.delivery import Delivery, Due, lacking_places
from gne_nodes.protocol.transport.link import Link
from gne_nodes.protocol.transport.pieces import WINDOW

TICK = 0.02
REPLY_TIME = 0.04
"""On a link with a topic of its own, an acknowledgement waits so long for a reply to carry it."""
_QUICKEST_RESEND = 0.003  # beyond a round trip, for a neighbour that acknowledges at once
_EARLY = 0.001  # by which a timer may fire before its time
_COPIED_PIECES = 8


def _takes_short_reply(link: Link) -> bool:
    """A short packet acknowledges only whole documents, and only those of sweeps."""
    return not (link.needs_full_ack or link.refused)


class Exchange:
    """An agent's side of the exchange of documents with all its neighbours."""

    def __init__(
        self, token: int, delivery: Delivery, readers: Mapping[Slot, Callable[[bytes], Any]]
    ) -> None:
        self._token, self._delivery, self._readers = token, delivery, readers
        self.direct: dict[str, Callable[[bytes], None]] = {}
        """By name: what gives a packet to that neighbour alone. The node sets them as it finds
        readers on the links' topics."""
        self.slack, self.copies = 0.0, 1
        """How much longer to wait for a reply, and how often each packet goes out."""
        self.owed: dict[Link, float] = {}
        """The neighbours that wait for a reply, and when it goes out alone if nothing else has."""
        self.replies_now = True
        self.unread: set[Slot] = set()
        """Slots in which some neighbour has a new document. Whoever reads those takes it out."""

    @property
    def due_at(self) -> float:
        """When a reply or a resending is next due, so that a tick is needed."""
        due_at = min(self.owed.values()) if self.owed else math.inf
        for outbox in self._delivery.outboxes.values():
            if outbox.waiting and outbox.resend_at < due_at:
                due_at = outbox.resend_at
        return due_at

    def owe(self, link: Link, due_at: float, now: float) -> None:
        """That neighbour needs a packet by then."""
        if due_at < self.owed.get(link, math.inf):
            self.owed[link] = due_at
        if due_at <= now:
            self.replies_now = True

    def take_pieces(
        self, link: Link, pieces: Sequence[Pieces], now: float, *, is_owed: bool = True
    ) -> set[Slot]:
        """On a clean link, the reply that comes soon is the acknowledgement. On one that loses
        packets, the sender must know at once."""
        new, is_urgent = set(), link.is_lossy and link.name in self.direct
        for each in pieces:
            inbox = link.inboxes[each.slot]
            if (document := inbox.add(each)) is not None:
                link.documents[each.slot] = self._readers[each.slot](document)
                new.add(each.slot)
                self.unread.add(each.slot)
            elif inbox.unacknowledged >= WINDOW // 3 and inbox.is_partial:
                is_urgent = True
            if each.slot in OF_SWEEPS and not inbox.is_partial:
                link.needs_full_ack.discard(each.slot)
            else:
                link.needs_full_ack.add(each.slot)
        if is_owed:
            self.owe(link, now if is_urgent else now + self._ack_delay(link), now)
        return new

    def _ack_delay(self, link: Link) -> float:
        return REPLY_TIME if link.name in self.direct else TICK

    def await_acks(self, due: Due, now: float) -> None:
        """These pieces go out now."""
        asked = set()
        for pieces, links in due:
            outbox = self._delivery.outboxes[pieces.slot]
            for link in links:
                outbox.resend_at = min(outbox.resend_at, now + self._patience(link, outbox.resends))
                asked.add(link)
        for link in asked:
            link.unanswered += 1

    def _patience(self, link: Link, resends: int = 0) -> float:
        """How long to wait for a neighbour's acknowledgement."""
        usual = 1.5 * link.round_trip + self._ack_delay(link) + TICK
        if link.loss_there and link.name in self.direct:
            # It acknowledges at once, but it may be computing, so each try waits longer.
            usual = min(usual, (link.round_trip + _QUICKEST_RESEND) * 1.5 ** min(resends, 20))
        return usual + self.slack

    def overdue_pieces(self, is_silent: Callable[[Link, float], bool], now: float) -> Due:
        """What must be sent again, but not to a silent neighbour."""
        again = []
        for slot, outbox in self._delivery.outboxes.items():
            outbox.resend_at = math.inf
            heard = [e for e in outbox.waiting if slot is Slot.ROSTER or not is_silent(e, now)]
            if heard:
                patience = min(self._patience(link, outbox.resends) for link in heard)
                again += self._delivery.resend(outbox, heard, now - patience + _EARLY, now)
                places = lacking_places(outbox, heard)
                sent_at = min((outbox.sent_at[place] for place in places), default=now)
                outbox.resend_at = sent_at + patience
        return again

    def send_directly(self, due: Due, now: float, on_tick: bool) -> bool:
        """Each neighbour's pieces or reply, on the topic of its link. False if one has none, or
        needs more than a short packet holds."""
        by_link: dict[Link, list[Pieces]] = {}
        for link, due_at in self.owed.items():
            if due_at <= now + _EARLY or (on_tick and link.name not in self.direct):
                if not _takes_short_reply(link):
                    return False
                by_link[link] = []
        for pieces, links in due:
            if pieces.slot not in OF_SWEEPS:
                return False
            for link in links:
                by_link.setdefault(link, []).append(pieces)
        for link in by_link:
            if link.name not in self.direct or link.owes_greeting or not link.is_up:
                return False
        for link, own in by_link.items():
            self._send_short(link, own, now)
        return True

    def _send_short(self, link: Link, pieces: list[Pieces], now: float) -> None:
        ends_exchange = False
        if link in self.owed and _takes_short_reply(link):
            del self.owed[link]
            ends_exchange = len(pieces) == 1 and self._goes_once(link, pieces[0].slot)
        notice, report, news = link.inboxes[: len(OF_SWEEPS)]
        whole, send = (notice.whole, report.whole, news.whole), self.direct[link.name]
        for group in self.packed(pieces, link.is_clean_there):
            link.sent_directly += 1
            packet = ShortPacket(
                self._token, link.token, link.sent_directly, ends_exchange, whole, group
            )
            send(packets.encode_short(packet))

    def _goes_once(self, link: Link, slot: Slot) -> bool:
        """Where a link loses nothing, a last reply is not waited for. Greetings offer it again."""
        outbox = self._delivery.outboxes[slot]
        if not outbox.is_last_reply or outbox.total > 1 or link.is_lossy or link.loss_there:
            return False
        outbox.waiting = [each for each in outbox.waiting if each is not link]
        return True

    def packed(self, items: list[Item], is_bundled: bool) -> list[list[Item]]:
        """The items of each packet. Where links lose many, each packet goes out more than once."""
        most = packets.BUNDLE_BYTES if is_bundled else packets.ITEM_BYTES
        groups = [items] if len(items) <= 1 else packets.filled(items, most)
        return groups * self.copies if len(groups) <= _COPIED_PIECES else groups
