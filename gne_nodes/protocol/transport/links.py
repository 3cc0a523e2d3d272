"""All of an agent's links: which are up, and the packets for all that keep them so."""

from __future__ import annotations

import math
import zlib
from collections.abc import Callable, Collection, Mapping
from typing import Any

from gne_nodes.names import wire_id
from gne_nodes.protocol.config import AgentConfig
from gne_nodes.protocol.messages import packets
from gne_nodes.protocol.messages.cdr import MalformedError, VersionError
from gne_nodes.protocol.messages.packets import (
    Absence,
    Ack,
    Greeting,
    Header,
    Packet,
    Pieces,
    Slot,
)
from gne_nodes.protocol.saves import SaveMarks
from gne_nodes.protocol.transport.delivery import (
    Delivery,
    Due,
    are_clean,
    lacking_among,
)
from gne_nodes.protocol.transport.exchange import TICK, Exchange
from gne_nodes.protocol.transport.link import SILENCE, Link

__all__ = ["REST_TICK", "TICK", "Links"]
REST_TICK = 0.25
_HEARTBEAT = 0.45
_OVERDUE = 0.9  # a neighbour that is this late is asked to answer
_PROBE, _SEARCH, _SEARCH_FOR = 0.035, 0.09, 5.0
_OUTAGE, _UNANSWERED, _LONG_OUTAGE = 0.5, 12, 2.0
_ABSENCES = {
    Absence.LOST_CHANGES: "has lost its saved changes: see its diagnostics",
    Absence.INPUTS_STOPPED: "has no fresh inputs: see to its controller",
    Absence.REMOVED: "was removed from the fleet",
}
_SLOTS = tuple(Slot)
_MOST_SLACK = 2.0
_PAUSE_HALF_LIFE = 10.0
_MOST_COPIES = 3


class Links:
    """Delivers an agent's documents to the neighbours that are up, and takes theirs."""

    def __init__(
        self,
        config: AgentConfig,
        token: int,
        now: float,
        send: Callable[[bytes], None],
        readers: Mapping[Slot, Callable[[bytes], Any]],
    ) -> None:
        """`send` gives a packet to all neighbours."""
        self._config, self.token, self._send = config, token, send
        self.id = wire_id(config.player.name)
        self.named = {name: Link(name, weight, now) for name, weight in config.neighbours.items()}
        self.all = dict(self.named)
        """Without the links to removed robots, which stay only to tell those so."""
        self.up: list[Link] = []
        # Lock-step cannot go on without a link, so it waits for one that is silent.
        self._drops = not config.method.traits.needs_every_link
        player = config.player
        shape = (
            config.steps.algorithm,
            config.live.allowances,
            config.live.keep_capacity,
            config.live.same_stamp,
            player.aggregate_size,
            player.market.sense,
        )
        self._terms = zlib.crc32(repr((*shape, player.market.equilibrium)).encode()) % 2**15
        self.delivery = Delivery()
        self.exchange = Exchange(token, self.delivery, readers)
        self._born_at = self._ticked_at = now
        self._greeted_at = self.stranger_heard_at = -math.inf
        self._serial, self.rejected, self._greets_every = 0, 0, _SEARCH
        self.slack = self.pause = 0.0
        """How much longer to wait for a reply, and how long this process has lately been held."""
        self.marks = SaveMarks(token)
        """Greetings carry these. An agent that has lost saved changes greets nobody."""
        self.refused_by, self._inputs_stopped, self._is_removed = "", False, False
        self.busy_at = -math.inf
        """When some agent of the fleet was last known to be inside a slow cost."""

    def set_neighbours(self, neighbours: Mapping[str, float], now: float) -> None:
        """Keep the links that stay, and begin the new ones."""
        removed = {name: link for name, link in self.named.items() if name not in self.all}
        self.all = {
            name: self.named.get(name) or Link(name, w, now) for name, w in neighbours.items()
        }
        self.named = removed | self.all
        for name, weight in neighbours.items():
            self.all[name].weight = weight
        self._list_up()

    def set_removed(self, neighbours: Collection[str], *, is_removed: bool) -> None:
        """Which neighbours an operator has removed from the fleet, and whether this agent too."""
        kept = {name: link for name, link in self.named.items() if name not in neighbours}
        if (kept, is_removed) != (self.all, self._is_removed):
            self.all, self._is_removed = kept, is_removed
            for link in self.named.values():
                link.is_up = link.is_up and link.name in kept and not is_removed
            self._list_up()
            self.greet_soon()

    @property
    def absence(self) -> Absence:
        """Why this agent stays out, if it does."""
        if self._is_removed:
            return Absence.REMOVED
        if self.marks.lost is not None:
            return Absence.LOST_CHANGES
        return Absence.INPUTS_STOPPED if self._inputs_stopped else Absence.NONE

    def set_inputs_stopped(self, have_stopped: bool) -> None:
        """The neighbours hear of it at once."""
        self._inputs_stopped = have_stopped
        for link in self.up if have_stopped else ():
            link.is_up = False
        self._list_up()
        self.greet_soon()

    def release(self, needed: Collection[str], now: float) -> None:
        """The fleet needs any link to these agents, so none of those is held."""
        for name in self.all.keys() & needed:
            if now < self.all[name].flapping.held_until:
                self.greet_soon()
            self.all[name].flapping.needed(now)

    def greet_soon(self) -> None:
        """The next packet greets all neighbours."""
        self._greeted_at, self.exchange.replies_now = -math.inf, True

    def _list_up(self) -> None:
        self.up = [link for link in self.all.values() if link.is_up]
        self.delivery.offer_to(self._receivers)
        self.exchange.unread.update(Slot)

    def _receivers(self, slot: Slot) -> list[Link]:
        """The roster also crosses links that are down, so that a removed robot hears of that."""
        if slot is not Slot.ROSTER:
            return self.up
        return [link for link in self.named.values() if self._ticked_at - link.heard_at <= SILENCE]

    def is_silent(self, link: Link, now: float) -> bool:
        """Whether that neighbour has not greeted this agent for too long."""
        patience = SILENCE + min(2 * max(self.pause, link.pause), self._config.timeout)
        return now - link.greeted_at > patience

    def post(
        self,
        slot: Slot,
        document: bytes,
        to: int = 0,
        urgent_for: list[Link] | None = None,
        *,
        is_last_reply: bool = False,
    ) -> None:
        """Offer a document in place of the slot's last: to one process, or with zero to all.

        If it is `urgent_for` only some neighbours, the others get it with later greetings.
        """
        if urgent_for is None or not self.exchange.direct:
            urgent_for = [link for link in self._receivers(slot) if to in (0, link.token)]
        self.delivery.post(slot, document, to, urgent_for, is_last_reply)

    def is_delivered(self, slot: Slot) -> bool:
        """Whether all who should have the slot's document, and are not silent, have it."""
        outbox = self.delivery.outboxes.get(slot)
        lacking = [] if outbox is None else lacking_among(self._receivers(slot), outbox)
        return all(self.is_silent(link, self._ticked_at) for link in lacking)

    def receive_short(self, link: Link, raw: bytes, now: float) -> bool:
        """Whether it has brought a new document. It changes nothing else of the link."""
        try:
            token, to, serial, ends_exchange, whole, pieces = packets.decode_short(raw)
            is_expected = link.is_up and token == link.token and to == self.token
            silence = now - link.heard_at
            if not is_expected or silence > SILENCE or self._was_an_outage(link, silence):
                # What it holds will come again on `sweep`, after the greetings.
                return False
            link.count(serial, now, is_short=True)
            link.unanswered = 0
            for outbox in self.delivery.outboxes.values():
                # No two documents have the same revision, whatever their slots.
                if link in outbox.waiting and outbox.revision in whole:
                    self.delivery.acknowledge(link, outbox, outbox.total, 0, now)
            if not pieces:
                return False
            return bool(self.exchange.take_pieces(link, pieces, now, is_owed=not ends_exchange))
        except MalformedError:
            self.rejected += 1
            return False

    def receive(self, link: Link, raw: bytes, now: float) -> set[Slot] | None:
        """The slots that hold something new, or None if nothing has changed at all."""
        try:
            packet, was = self._decoded(link, raw, now), (link.token, link.is_up)
            silence = now - link.heard_at
            if not link.admit(packet.header, now):
                self._owe_greeting(link, now)
                return None
            if link.token == was[0] and self._drops and self._was_an_outage(link, silence):
                link.flapping.outage_ended(was_dropped=not link.is_up, now=now)
                link.is_up = link.is_up and not link.is_held(now)
                link.owes_greeting = True
            link.unanswered = 0
            self._take_header(link, packet.header, now)
            for greeting in packet.greetings:
                if greeting.token == self.token and link.name in self.all:
                    self._take_greeting(link, greeting, now)
            if link.token != was[0]:
                self.delivery.forget(link)
            if (is_changed := was != (link.token, link.is_up)) or silence > SILENCE:
                self._list_up()
            for _, slot, revision, prefix, beyond in packet.acks:
                if (outbox := self.delivery.outboxes.get(slot)) and outbox.revision == revision:
                    self.delivery.acknowledge(link, outbox, prefix, beyond, now)
            self._owe_greeting(link, now)
            new = self.exchange.take_pieces(link, packet.pieces, now) if packet.pieces else set()
            if Slot.REPORT not in new and any(each.slot is Slot.REPORT for each in packet.pieces):
                # A child that repeats its sums may have missed the verdict.
                self.delivery.offer_to(self._receivers)
        except MalformedError:
            self.rejected += 1
            return None
        return new if new or is_changed or self.marks.lost or self.refused_by else None

    def _owe_greeting(self, link: Link, now: float) -> None:
        """Twins would answer each other without end, so they wait for a tick."""
        if link.owes_greeting or link.refused:
            self.exchange.owe(link, now + TICK * link.is_contested(now), now)

    def _was_an_outage(self, link: Link, silence: float) -> bool:
        """Lost packets explain a short silence, unless many went unanswered in it."""
        if silence <= _OUTAGE:
            return False
        silence -= self.slack + 2 * max(self.pause, link.pause)
        return silence > _LONG_OUTAGE or (silence > _OUTAGE and link.unanswered >= _UNANSWERED)

    def _take_header(self, link: Link, header: Header, now: float) -> None:
        if header.absence:
            link.is_up, link.complaint = False, f"{link.name} {_ABSENCES[header.absence]}"
        elif header.is_busy and link.is_up:
            link.greeted_at = now
        if header.busy_age_ms >= 0:
            self.busy_at = max(self.busy_at, now - header.busy_age_ms / 1e3)

    def _decoded(self, link: Link, raw: bytes, now: float) -> Packet:
        try:
            packet = packets.decode(raw, self.token)
        except VersionError as error:
            link.complaint = f"{link.name} speaks {error}: run one release on every robot"
            raise
        header = packet.header
        if (header.run, header.terms) != (self._config.run, self._terms):
            link.complaint = (
                f"{link.name} runs a file from a different split: give every robot its file from "
                "one 'gne split'"
            )
            self.stranger_heard_at = now
            raise MalformedError("another run")
        if header.sender != link.id or header.token <= 0:
            raise MalformedError("another sender")
        return packet

    def _take_greeting(self, link: Link, greeting: Greeting, now: float) -> None:
        if greeting.is_refused:
            self.refused_by = link.name
            return
        self.marks.hear(link.name, greeting.yours, greeting.mine)
        if not self.absence:
            link.is_held_there, link.is_clean_there = greeting.is_held, greeting.is_clean
            is_up = not link.is_held(now)
            link.owes_greeting |= greeting.wants_reply or is_up != link.is_up
            link.is_up, link.greeted_at, link.loss_there = is_up, now, greeting.loss / 100

    def tick(self, now: float, late: float) -> None:
        """`late` is the seconds since this tick was due."""
        # Late ticks mean a busy host, where messages are queued and not lost.
        gap, self._ticked_at = now - self._ticked_at, now
        self.slack = min(max(0.9 * self.slack, 4 * late), _MOST_SLACK)
        self.exchange.slack = self.slack
        # A host that is often late earns patience. One that was frozen once does not.
        held = gap - REST_TICK
        self.pause = max(
            self.pause * 0.5 ** (gap / _PAUSE_HALF_LIFE), min(held, 2 * self.pause + 0.5)
        )
        for link in self.up:
            # Nobody can be blamed for a silence while this process was not listening.
            link.greeted_at = min(link.greeted_at + max(held, 0.0), now)
            if self._drops and self.is_silent(link, now):
                link.is_up = False
                self._list_up()
        self._greets_every = self._greeting_period(now)
        loss = max((link.loss_there for link in self.up), default=0.0)
        self.exchange.copies = (
            min(1 + (loss > 0.05) + (loss > 0.12), _MOST_COPIES) if self.slack < 0.3 else 1
        )

    @property
    def is_probing(self) -> bool:
        """Whether it greets more often than at rest, so that ticks must be frequent."""
        return self._greets_every < _HEARTBEAT

    def is_greeting_due(self, now: float) -> bool:
        """Whether a tick now greets all neighbours."""
        return now - self._greeted_at >= self._greets_every

    def _is_overdue(self, link: Link, now: float) -> bool:
        if not link.is_up:
            return (
                bool(link.token)
                and not link.is_held(now)
                and now - link.met_at < SILENCE + self.slack
            )
        is_late = now - link.greeted_at > _OVERDUE + self.slack and not self.is_silent(link, now)
        return is_late or link.is_contested(now)

    def _greeting_period(self, now: float) -> float:
        if any(self._is_overdue(link, now) for link in self.all.values()):
            return _PROBE + self.slack
        is_searching = len(self.up) < len(self.all) and now - self._born_at < _SEARCH_FOR
        return (_SEARCH if is_searching else _HEARTBEAT) + self.slack

    def flush(self, now: float, *, on_tick: bool = False) -> None:
        """Send what is due. Between ticks, that is what has been posted, and urgent replies."""
        exchange = self.exchange
        if on_tick or exchange.replies_now or self.delivery.fresh:
            exchange.replies_now = False
            is_beat = self._greeted_at < self._born_at or (on_tick and self.is_greeting_due(now))
            if is_beat:
                self.delivery.offer_lasting(self._receivers)
            due = self.delivery.first_tries(now)
            again = exchange.overdue_pieces(self.is_silent, now) if on_tick else []
            if is_beat or again or not exchange.send_directly(due, now, on_tick):
                self._send_to_all(due, again, now, is_beat)
            exchange.await_acks(due + again, now)

    def _send_to_all(self, due: Due, again: Due, now: float, is_beat: bool) -> None:
        items: list[Greeting | Ack | Pieces] = []
        for link in (
            self.named.values() if is_beat else sorted(self.exchange.owed, key=lambda e: e.id)
        ):
            items += self._words_for(link, now, greets=is_beat or link.owes_greeting)
        self.exchange.owed.clear()
        self._greeted_at = now if is_beat else self._greeted_at
        is_bundled = not again and bool(self.up) and are_clean(self.up)
        for group in self.exchange.packed(
            items + [pieces for pieces, _ in due + again], is_bundled
        ):
            self._serial += 1
            self._send(self._packet(group, now))

    def _words_for(self, link: Link, now: float, *, greets: bool) -> list[Greeting | Ack]:
        words: list[Greeting | Ack] = [Greeting(token, is_refused=True) for token in link.refused]
        is_welcome = not self.absence and link.name in self.all
        if greets and is_welcome and now - link.heard_at < SILENCE + 2 * self.pause:
            # Its own mark only once the other has said what it remembers, lest that be overwritten.
            own, theirs = self.marks.own, self.marks.remembered.get(link.name)
            mine = own if link.is_up and own and own.revision else None
            is_overdue = self._is_overdue(link, now)
            words.append(
                Greeting(
                    link.token,
                    wants_reply=is_overdue,
                    loss=max(int(100 * link.loss), link.is_lossy),
                    yours=theirs,
                    mine=mine,
                    is_held=now < link.flapping.held_until,
                    is_clean=link.is_clean,
                )
            )
        link.refused, link.owes_greeting, link.needs_full_ack = set(), False, set()
        inboxes = zip(_SLOTS, link.inboxes, strict=True)
        return words + [
            inbox.ack(link.token, slot) for slot, inbox in inboxes if inbox.unacknowledged
        ]

    def _header(self, now: float, *, is_busy: bool) -> Header:
        busy_age = 0.0 if is_busy else now - self.busy_at
        return Header(
            run=self._config.run,
            sender=self.id,
            token=self.token,
            terms=self._terms,
            serial=self._serial,
            age_ms=int(1e3 * (now - self._born_at)),
            pause_ms=int(1e3 * self.pause),
            absence=self.absence,
            is_busy=is_busy,
            busy_age_ms=max(int(1e3 * busy_age), 0) if busy_age < self._config.timeout else -1,
        )

    def busy_packet(self, now: float) -> bytes:
        """A sign of life while the agent computes. Another thread may call this."""
        return packets.encode(Packet(self._header(now, is_busy=True), (), (), ()))

    def _packet(self, items: list[Greeting | Ack | Pieces], now: float) -> bytes:
        return packets.encode(
            Packet(
                self._header(now, is_busy=False),
                tuple(item for item in items if isinstance(item, Greeting)),
                tuple(item for item in items if isinstance(item, Ack)),
                tuple(item for item in items if isinstance(item, Pieces)),
            )
        )
