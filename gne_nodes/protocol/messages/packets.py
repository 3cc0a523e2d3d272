"""The messages on `<agent>/sweep`, for all neighbours, and on `sweep/<neighbour>`, for one.

Each fits one Ethernet or Wi-Fi frame, unless its links lose none.
"""

from __future__ import annotations

import struct
import zlib
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple, TypeVar

from gne_nodes.protocol.messages import cdr, encoding
from gne_nodes.protocol.messages.cdr import MalformedError, VersionError

VERSION = 5
_SHORT = 128 + VERSION
PIECE_BYTES = 1024
ITEM_BYTES = 1200
"""For all that follows the header. DDS, UDP and IP add about 150 more."""
BUNDLE_BYTES = 12_000
"""The same, where the links lose nothing. IP then cuts the packet into frames."""
_HEADER, _ACK, _PIECES = map(struct.Struct, ("<BqqqhqqIB?qHH", "<qBIIQ", "<BIqIIH"))
_SHORT_HEADER = struct.Struct("<Bqqq?III")
_FIRST_BYTE = len(cdr.pack_bytes(b""))


class Slot(IntEnum):
    """An agent offers one document in each. A newer one takes the place of the last."""

    NOTICE = 0
    REPORT = 1
    NEWS = 2
    ROUND = 3
    PROGRESS = 4
    ROSTER = 5


OF_SWEEPS = (Slot.NOTICE, Slot.REPORT, Slot.NEWS)
"""The slots that short packets carry."""


class Absence(IntEnum):
    """Why an agent that runs stays out of its fleet."""

    NONE = 0
    LOST_CHANGES = 1
    INPUTS_STOPPED = 2
    REMOVED = 3


class SaveMark(NamedTuple):
    """How far an agent's saved changes have come. Its neighbours remember this for it."""

    seal: int
    """That of the robot's file which the changes apply to."""
    token: int
    revision: int
    keys: int
    """A checksum of the names of the values that were changed."""


class Greeting(NamedTuple):
    """Says that the sender hears the process with this token."""

    token: int
    is_refused: bool = False
    wants_reply: bool = False
    loss: int = 0
    """The percentage of that process's packets that do not arrive. It is at least 1 while the
    sender acknowledges at once."""
    yours: SaveMark | None = None
    mine: SaveMark | None = None
    is_held: bool = False
    """The sender keeps this link out of the tree, since it has lately failed."""
    is_clean: bool = False
    """None of that process's recent packets was lost."""


class Ack(NamedTuple):
    """Says which pieces of a document have arrived from the process with this token."""

    token: int
    slot: Slot
    revision: int
    prefix: int
    """So many pieces from the start have arrived."""
    beyond: int
    """A bit for each piece after those."""


class Pieces(NamedTuple):
    """One or more pieces of a document, in a row. A piece is short enough for one frame."""

    slot: Slot
    revision: int
    to: int
    """A token, or zero for all neighbours."""
    total: int
    first: int
    data: bytes


class Header(NamedTuple):
    """Who sent a packet, and how that process stands."""

    run: int
    sender: int
    token: int
    """Random for each start of a process, so that a restart shows."""
    terms: int
    """A checksum of the game's common shape."""
    serial: int
    age_ms: int
    pause_ms: int
    """How long the sender's process has lately been too busy to speak."""
    absence: Absence
    is_busy: bool
    """The sender is inside a slow cost, and a thread speaks for it."""
    busy_age_ms: int
    """Since the sender, or anyone it has heard of, last was. Below zero is never."""


class Greetings(NamedTuple):
    """The greetings of one packet, as one record."""

    all: tuple[Greeting, ...]


class Packet(NamedTuple):
    """One message on `sweep`."""

    header: Header
    greetings: tuple[Greeting, ...]
    acks: tuple[Ack, ...]
    pieces: tuple[Pieces, ...]


class ShortPacket(NamedTuple):
    """One message on a link's own topic. It counts only while that link is up."""

    token: int
    to: int
    """The tokens of its sender and of its reader."""
    serial: int
    ends_exchange: bool
    """It needs no acknowledgement: if it is lost, its reader repeats what it replies to."""
    whole: Sequence[int]
    """For each slot `OF_SWEEPS`, the reader's latest revision that has arrived whole."""
    pieces: Sequence[Pieces]


Item = TypeVar("Item", bound=Greeting | Ack | Pieces)
_SLOTS, _ABSENCES = tuple(Slot), tuple(Absence)
_ABSENCE_AT = Header._fields.index("absence")


def encode(packet: Packet) -> bytes:
    """As a `UInt8MultiArray`, with a checksum at the end."""
    header, greetings, acks, pieces = packet
    greeted = encoding.encode(Greetings(greetings)) if greetings else b""
    parts = [_HEADER.pack(VERSION, *header, len(greeted), len(acks)), greeted]
    return _sealed(b"".join(parts + [_ACK.pack(*ack) for ack in acks]), pieces)


def encode_short(packet: ShortPacket) -> bytes:
    """The same for a link's own topic."""
    *header, whole, pieces = packet
    return _sealed(_SHORT_HEADER.pack(_SHORT, *header, *whole), pieces)


def _sealed(body: bytes, pieces: Sequence[Pieces]) -> bytes:
    for slot, revision, to, total, first, data in pieces:
        body += _PIECES.pack(slot, revision, to, total, first, len(data)) + data
    return cdr.pack_bytes(body + zlib.crc32(body).to_bytes(4, "little"))


def _unsealed(raw: bytes) -> bytes:
    data = cdr.unpack_bytes(raw)
    if len(data) < 5 or zlib.crc32(body := data[:-4]) != int.from_bytes(data[-4:], "little"):
        raise MalformedError("wrong checksum")
    return body


def is_short(raw: bytes) -> bool:
    """Whether it is a `ShortPacket`, if it is any."""
    return len(raw) > _FIRST_BYTE and raw[_FIRST_BYTE] == _SHORT


def decode_short(raw: bytes) -> ShortPacket:
    """The reverse of `encode_short`."""
    body = _unsealed(raw)
    try:
        _, token, to, serial, ends_exchange, *whole = _SHORT_HEADER.unpack_from(body)
        pieces = _pieces(body, _SHORT_HEADER.size, None)
        return ShortPacket(token, to, serial, ends_exchange, whole, pieces)
    except (struct.error, IndexError):
        raise MalformedError("not a packet") from None


def decode(raw: bytes, reader: int | None = None) -> Packet:
    """With a `reader`'s token, acknowledgements and pieces for others are left out."""
    body = _unsealed(raw)
    if body[0] != VERSION:
        raise VersionError(f"format version {body[0]}")
    try:
        return _parsed(body, reader)
    except (struct.error, IndexError):
        raise MalformedError("not a packet") from None


def _parsed(body: bytes, reader: int | None) -> Packet:
    _, *header, greeted_bytes, ack_count = _HEADER.unpack_from(body)
    header[_ABSENCE_AT] = _ABSENCES[header[_ABSENCE_AT]]
    at, acks = _HEADER.size + greeted_bytes, []
    greetings = encoding.decode(Greetings, body[_HEADER.size : at]).all if greeted_bytes else ()
    for _ in range(ack_count):
        token, slot, revision, prefix, beyond = _ACK.unpack_from(body, at)
        at += _ACK.size
        if reader in (None, token):
            acks.append(Ack(token, _SLOTS[slot], revision, prefix, beyond))
    return Packet(Header._make(header), greetings, tuple(acks), tuple(_pieces(body, at, reader)))


def _pieces(body: bytes, at: int, reader: int | None) -> list[Pieces]:
    found = []
    while at < len(body):
        slot, revision, to, total, first, size = _PIECES.unpack_from(body, at)
        at += _PIECES.size + size
        if reader is None or to in (0, reader):
            found.append(Pieces(_SLOTS[slot], revision, to, total, first, body[at - size : at]))
    return found


def filled(items: Sequence[Item], most: int) -> list[list[Item]]:
    """The items in order, in groups that each fit a packet. There is always one group."""
    groups: list[list[Item]] = [[]]
    room = most
    for item in items:
        size = _PIECES.size + len(item.data) if isinstance(item, Pieces) else _ACK.size
        if isinstance(item, Greeting):
            size = 32 + 32 * (bool(item.yours) + bool(item.mine))
        if size > room and groups[-1]:
            groups.append([])
            room = most
        groups[-1].append(item)
        room -= size
    return groups
