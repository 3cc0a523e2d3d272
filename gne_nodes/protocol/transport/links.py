"""All of an agent's links, and the packets that keep them alive and carry its documents."""

from __future__ import annotations

import math
import zlib
from collections.abc import Callable, Collection, Mapping
from typing import Any

from gne_nodes.names import wire_id
from gne_nodes.protocol.config import AgentConfig
from gne_nodes.protocol.messages import packets
from gne_nodes.protocol.messages.cdr import MalformedError, VersionError
from gne_nodes.protocol.messages.packets import Absence, Ack, Greeting, Header, Packet, Piece, Slot
from gne_nodes.protocol.saves import SaveMarks
from gne_nodes.protocol.transport.link import SILENCE, Link
from gne_nodes.protocol.transport.pieces import WINDOW, Outbox

TICK, REST_TICK = 0.02, 0.25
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
_SHORT_DOCUMENT = 600
_MOST_SLACK = 2.0
_PAUSE_HALF_LIFE = 10.0
_MOST_COPIES, _COPIED_PIECES = 3, 8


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
        self.direct: dict[str, Callable[[bytes], None]] = {}
        """By name: what gives a packet to that neighbour alone, where that is possible."""
        self._config, self.token, self._send, self._readers = config, token, send, readers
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
        self._outboxes: dict[Slot, Outbox] = {}
        self._undelivered: set[Slot] = set()
        self._parked: set[Slot] = set()
        """Delivered to all but a silent neighbour."""
        self._deferred: set[Slot] = set()
        """Delivered to all who need it at once."""
        self._owed: set[Link] = set()
        self._has_news = False
        self._born_at = self._ticked_at = now
        self._greeted_at = self.stranger_heard_at = -math.inf
        self._serial = self._revision = self.resends = self.rejected = 0
        self.slack = self.pause = 0.0
        """How much longer to wait for a reply, and how long this process has lately been held."""
        self.copies = 1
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

    def release(self, missing: Collection[str], now: float) -> None:
        """These agents are missing from the tree, so no link to them is held."""
        for name in self.all.keys() & missing:
            if now < self.all[name].flapping.held_until:
                self.greet_soon()
            self.all[name].flapping.needed(now)

    def greet_soon(self) -> None:
        """The next packet greets all neighbours."""
        self._greeted_at = -math.inf

    def _list_up(self) -> None:
        self.up = [link for link in self.all.values() if link.is_up]
        self._undelivered, self._has_news = set(self._outboxes), True

    def is_silent(self, link: Link, now: float) -> bool:
        """Whether that neighbour has not greeted this agent for too long."""
        patience = SILENCE + min(2 * max(self.pause, link.pause), self._config.timeout)
        return now - link.greeted_at > patience

    def post(
        self, slot: Slot, document: bytes, to: int = 0, urgent_for: Collection[Link] | None = None
    ) -> None:
        """Offer a document in place of the slot's last: to one process, or with zero to all.

        If it is `urgent_for` only some neighbours, it does not wake the others.
        """
        self._revision += 1
        last, deflates = self._outboxes.get(slot), self._is_worth_deflating(document)
        outbox = self._outboxes[slot] = Outbox(slot, self._revision, to, document, deflates)
        if urgent_for is not None and self.direct:
            outbox.urgent_for = {link.token for link in urgent_for}
            if last is not None and slot in self._undelivered:
                waiting = (each.token for each in self.up if last.is_urgent_for(each.token))
                outbox.urgent_for |= {token for token in waiting if last.lacking(token)}
        self._undelivered.add(slot)
        self._has_news = True

    def _are_clean(self) -> bool:
        return bool(self.up) and all(link.is_clean_there for link in self.up)

    def _is_worth_deflating(self, document: bytes) -> bool:
        """It costs more time than it saves, unless it saves packets."""
        # A link outside the tree carries too few packets of its own to prove clean soon.
        is_clean = any(link.is_clean_there for link in self.up) and not self.are_lossy
        return len(document) > (packets.BUNDLE_BYTES if is_clean else _SHORT_DOCUMENT)

    def is_under_way(self, slot: Slot) -> bool:
        """Whether a neighbour that needs the slot's document at once has yet to acknowledge it."""
        return slot in self._undelivered

    def is_delivered(self, slot: Slot) -> bool:
        """Whether all who should have the slot's document have acknowledged it."""
        return slot not in self._undelivered and slot not in self._deferred

    def receive(self, link: Link, raw: bytes, now: float) -> set[Slot] | None:
        """The slots that hold something new, or None if nothing has changed at all."""
        try:
            packet, was = self._decoded(link, raw, now), (link.token, link.is_up)
            silence = now - link.heard_at
            if not link.admit(packet.header, now):
                self._owed.add(link)
                return None
            if link.token == was[0] and self._drops and self._was_an_outage(link, silence):
                link.flapping.outage_ended(was_dropped=not link.is_up, now=now)
                link.is_up = link.is_up and not link.is_held(now)
                link.owes_greeting = True
            link.unanswered = 0
            if silence > SILENCE and Slot.ROSTER in self._outboxes:
                self._undelivered.add(Slot.ROSTER)
            self._take_header(link, packet.header, now)
            for greeting in packet.greetings:
                if greeting.token == self.token and link.name in self.all:
                    self._take_greeting(link, greeting, now)
            if is_changed := was != (link.token, link.is_up):
                self._list_up()
            for ack in packet.acks:
                if outbox := self._outboxes.get(ack.slot):
                    self._take_ack(link, outbox, ack, now)
            if link.owes_greeting or packet.pieces:
                self._owed.add(link)
            new = {piece.slot for piece in packet.pieces if self._take_piece(link, piece)}
        except MalformedError:
            self.rejected += 1
            return None
        return new if new or is_changed or self.marks.lost or self.refused_by else None

    def _was_an_outage(self, link: Link, silence: float) -> bool:
        """Lost packets explain a short silence, unless many went unanswered in it."""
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
            self._undelivered, self._parked = self._undelivered | self._parked, set()

    def _take_ack(self, link: Link, outbox: Outbox, ack: Ack, now: float) -> None:
        self._has_news |= len(outbox.pieces) > WINDOW
        if outbox.acknowledge(link.token, ack):
            # The least of recent ones, since the others include a loss.
            taken = max(now - outbox.first_sent_at, 0.0)
            link.round_trip = min(taken, 1.2 * link.round_trip + 0.003)

    def _take_piece(self, link: Link, piece: Piece) -> bool:
        document = link.inboxes[piece.slot].add(piece)
        if document is not None:
            link.documents[piece.slot] = self._readers[piece.slot](document)
        return document is not None

    def tick(self, now: float, expected: float) -> None:
        """`expected` is the time that should have passed since the last tick."""
        # Late ticks mean a busy host, where messages are queued and not lost.
        gap, self._ticked_at = now - self._ticked_at, now
        self.slack = min(max(0.9 * self.slack, 4 * (gap - expected)), _MOST_SLACK)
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
        loss = max((link.loss_there for link in self.up), default=0.0)
        self.copies = (
            min(1 + (loss > 0.05) + (loss > 0.12), _MOST_COPIES) if self.slack < 0.3 else 1
        )

    @property
    def are_lossy(self) -> bool:
        """Whether a neighbour has lately missed packets."""
        return any(link.loss_there for link in self.up)

    def is_busy(self, now: float) -> bool:
        """Whether something is due soon, so that ticks must be frequent."""
        return bool(self._undelivered) or self._greeting_period(now) < _HEARTBEAT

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

    def flush(self, now: float, *, on_tick: bool = False, is_eager: bool = False) -> None:
        """Send what is due. Unless it is eager, a lone acknowledgement waits for the next tick."""
        is_beat = self._greeted_at < self._born_at
        if is_beat := is_beat or (on_tick and now - self._greeted_at >= self._greeting_period(now)):
            self._end_deferral()
        # Between ticks, only what is new, or long and acknowledged in part, can be due.
        is_due = self._undelivered and (on_tick or is_eager or self._has_news)
        resends, due = self.resends, self._due_pieces(now) if is_due else []
        self._has_news = False
        replies = bool(self._owed) and (on_tick or is_eager or self._must_reply())
        if not (due or is_beat or replies):
            return
        # A packet of many frames is lost with any one of them, so nothing is resent in one.
        is_first_try = resends == self.resends
        by_link: dict[Link, list[Piece]] = {link: [] for link in self._owed if replies}
        for piece, links in due:
            for link in links:
                by_link.setdefault(link, []).append(piece)
        has_own_ways = all(link.name in self.direct and not link.owes_greeting for link in by_link)
        if has_own_ways and is_first_try and not is_beat:
            for link in sorted(by_link, key=lambda each: each.id):
                self._owed.discard(link)
                words = self._words_for(link, now, greets=False)
                self._send_all([*words, *by_link[link]], link.is_clean_there, now, link)
            return
        items: list[Greeting | Ack | Piece] = []
        for link in self.named.values() if is_beat else sorted(self._owed, key=lambda e: e.id):
            items += self._words_for(link, now, greets=is_beat or link.owes_greeting)
        self._owed.clear()
        self._greeted_at = now if is_beat else self._greeted_at
        self._send_all(
            [*items, *(piece for piece, _ in due)], is_first_try and self._are_clean(), now
        )

    def _end_deferral(self) -> None:
        for slot in self._deferred:
            outbox = self._outboxes[slot]
            outbox.urgent_for, outbox.sent_at = None, [-math.inf] * len(outbox.pieces)
            self._undelivered.add(slot)
            self._has_news = True
        self._deferred.clear()

    def _send_all(
        self,
        items: list[Greeting | Ack | Piece],
        is_bundled: bool,
        now: float,
        to: Link | None = None,
    ) -> None:
        """A link's own packets are numbered apart from those for all, and downwards."""
        groups = packets.filled(items, packets.BUNDLE_BYTES if is_bundled else packets.ITEM_BYTES)
        for group in groups * (self.copies if len(groups) <= _COPIED_PIECES else 1):
            if to is None:
                self._serial += 1
                self._send(self._packet(group, now, self._serial))
            else:
                to.sent_directly += 1
                self.direct[to.name](self._packet(group, now, -to.sent_directly))

    def _must_reply(self) -> bool:
        return any(
            (link.owes_greeting and not link.is_contested(self._ticked_at))
            or any(inbox.unacknowledged >= WINDOW // 3 for inbox in link.inboxes)
            for link in self._owed
        )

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
                    loss=int(100 * link.loss),
                    yours=theirs,
                    mine=mine,
                    is_held=now < link.flapping.held_until,
                    is_clean=link.is_clean,
                )
            )
        link.refused, link.owes_greeting = set(), False
        inboxes = zip(_SLOTS, link.inboxes, strict=True)
        return words + [
            inbox.ack(link.token, slot) for slot, inbox in inboxes if inbox.unacknowledged
        ]

    def _heard(self, now: float) -> list[Link]:
        return [link for link in self.named.values() if now - link.heard_at <= SILENCE]

    def _due_pieces(self, now: float) -> list[tuple[Piece, list[Link]]]:
        """Each with the neighbours that wait for its document."""
        due, all_awaited = [], set()
        for slot in sorted(self._undelivered):
            outbox, places, awaited, wait = self._outboxes[slot], set(), [], 0.0
            for link in self._heard(now) if slot is Slot.ROSTER else self.up:
                if outbox.to not in (0, link.token) or not (lacking := outbox.lacking(link.token)):
                    continue
                if not outbox.is_urgent_for(link.token):
                    self._deferred.add(slot)
                elif slot is not Slot.ROSTER and self.is_silent(link, now):
                    self._parked.add(slot)
                else:
                    places.update(lacking)
                    awaited.append(link)
                    wait = max(wait, 1.5 * link.round_trip + 1.5 * TICK + self.slack)
            if not places:
                self._undelivered.remove(slot)
            for place in sorted(places):
                if now - outbox.sent_at[place] >= wait:
                    self.resends += outbox.sent_at[place] > -math.inf
                    outbox.sent_at[place] = now
                    outbox.first_sent_at = min(outbox.first_sent_at, now)
                    due.append((outbox.pieces[place], awaited))
                    all_awaited.update(awaited)
        for link in all_awaited:
            link.unanswered += 1
        return due

    def _header(self, now: float, serial: int, *, is_busy: bool) -> Header:
        busy_age = 0.0 if is_busy else now - self.busy_at
        return Header(
            run=self._config.run,
            sender=self.id,
            token=self.token,
            terms=self._terms,
            serial=serial,
            age_ms=int(1e3 * (now - self._born_at)),
            pause_ms=int(1e3 * self.pause),
            absence=self.absence,
            is_busy=is_busy,
            busy_age_ms=max(int(1e3 * busy_age), 0) if busy_age < self._config.timeout else -1,
        )

    def busy_packet(self, now: float) -> bytes:
        """A sign of life while the agent computes. Another thread may call this."""
        return packets.encode(Packet(self._header(now, self._serial, is_busy=True), (), (), ()))

    def _packet(self, items: list[Greeting | Ack | Piece], now: float, serial: int) -> bytes:
        return packets.encode(
            Packet(
                self._header(now, serial, is_busy=False),
                tuple(item for item in items if isinstance(item, Greeting)),
                tuple(item for item in items if isinstance(item, Ack)),
                tuple(item for item in items if isinstance(item, Piece)),
            )
        )
