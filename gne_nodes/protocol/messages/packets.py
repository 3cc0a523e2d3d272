"""The message on `<agent>/sweep`. Each fits one Ethernet or Wi-Fi frame, unless no link loses any.

An agent reads dozens for each decision, so the frequent parts have fixed layouts.
"""

from __future__ import annotations

import struct
import zlib
from enum import IntEnum
from typing import NamedTuple

from gne_nodes.protocol.messages import cdr, encoding
from gne_nodes.protocol.messages.cdr import MalformedError, VersionError

VERSION = 4
PIECE_BYTES = 1024
ITEM_BYTES = 1200
"""For all that follows the header. DDS, UDP and IP add about 150 more."""
BUNDLE_BYTES = 12_000
"""The same, where the links lose nothing. IP then cuts the packet into frames."""
_HEADER, _ACK, _PIECE = map(struct.Struct, ("<BqqqhqqIB?qHHH", "<qBIIQ", "<BIqIIH"))


class Slot(IntEnum):
    """An agent offers one document in each. A newer one takes the place of the last."""

    NOTICE = 0
    REPORT = 1
    NEWS = 2
    ROUND = 3
    PROGRESS = 4
    ROSTER = 5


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
    """The percentage of that process's packets that do not arrive."""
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


class Piece(NamedTuple):
    """A stretch of a document, short enough for one frame."""

    slot: Slot
    revision: int
    to: int
    """A token, or zero for all neighbours."""
    total: int
    place: int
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
    pieces: tuple[Piece, ...]


_SLOTS, _ABSENCES = tuple(Slot), tuple(Absence)
_ABSENCE_AT = Header._fields.index("absence")


def encode(packet: Packet) -> bytes:
    """As a `UInt8MultiArray`, with a checksum at the end."""
    header, greetings, acks, pieces = packet
    greeted = encoding.encode(Greetings(greetings)) if greetings else b""
    parts = [_HEADER.pack(VERSION, *header, len(greeted), len(acks), len(pieces)), greeted]
    parts += [_ACK.pack(*ack) for ack in acks]
    for piece in pieces:
        parts += [_PIECE.pack(*piece[:-1], len(piece.data)), piece.data]
    body = b"".join(parts)
    return cdr.pack_bytes(body + zlib.crc32(body).to_bytes(4, "little"))


def decode(raw: bytes, reader: int | None = None) -> Packet:
    """With a `reader`'s token, acknowledgements and pieces for others are left out."""
    data = cdr.unpack_bytes(raw)
    if len(data) < 5 or zlib.crc32(data[:-4]) != int.from_bytes(data[-4:], "little"):
        raise MalformedError("wrong checksum")
    if data[0] != VERSION:
        raise VersionError(f"format version {data[0]}")
    try:
        return _parsed(data, reader)
    except (struct.error, IndexError):
        raise MalformedError("not a packet") from None


def _parsed(data: bytes, reader: int | None) -> Packet:
    _, *header, greeted_bytes, ack_count, piece_count = _HEADER.unpack_from(data)
    header[_ABSENCE_AT] = _ABSENCES[header[_ABSENCE_AT]]
    at, acks, pieces = _HEADER.size + greeted_bytes, [], []
    greetings = encoding.decode(Greetings, data[_HEADER.size : at]).all if greeted_bytes else ()
    for _ in range(ack_count):
        token, slot, revision, prefix, beyond = _ACK.unpack_from(data, at)
        at += _ACK.size
        if reader in (None, token):
            acks.append(Ack(token, _SLOTS[slot], revision, prefix, beyond))
    for _ in range(piece_count):
        slot, revision, to, total, place, size = _PIECE.unpack_from(data, at)
        at += _PIECE.size + size
        if reader is None or to in (0, reader):
            pieces.append(Piece(_SLOTS[slot], revision, to, total, place, data[at - size : at]))
    return Packet(Header._make(header), greetings, tuple(acks), tuple(pieces))


def filled(items: list[Greeting | Ack | Piece], most: int) -> list[list[Greeting | Ack | Piece]]:
    """The items in order, in groups that each fit a packet. There is always one group."""
    groups: list[list[Greeting | Ack | Piece]] = [[]]
    room = most
    for item in items:
        size = _PIECE.size + len(item.data) if isinstance(item, Piece) else _ACK.size
        if isinstance(item, Greeting):
            size = 32 + 32 * (bool(item.yours) + bool(item.mine))
        if size > room:
            groups.append([])
            room = most
        groups[-1].append(item)
        room -= size
    return groups
