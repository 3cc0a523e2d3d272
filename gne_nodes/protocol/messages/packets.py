"""The message on `<agent>/sweep`. Each fits one Ethernet or Wi-Fi frame."""

from __future__ import annotations

import zlib
from enum import IntEnum
from typing import NamedTuple

from gne_nodes.protocol.messages import cdr, encoding
from gne_nodes.protocol.messages.cdr import MalformedError, VersionError

VERSION = 3
PIECE_BYTES = 1024
ITEM_BYTES = 1200
"""For all that follows the header. DDS, UDP and IP add about 150 more."""


class Slot(IntEnum):
    """An agent offers one document in each. A newer one takes the place of the last."""

    NOTICE = 0
    REPORT = 1
    NEWS = 2
    ROUND = 3
    PROGRESS = 4


class Absence(IntEnum):
    """Why an agent that runs stays out of its fleet."""

    NONE = 0
    LOST_CHANGES = 1
    INPUTS_STOPPED = 2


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


class Ack(NamedTuple):
    token: int
    slot: Slot
    revision: int
    prefix: int
    """So many pieces from the start have arrived."""
    beyond: int
    """A bit for each piece after those."""


class Piece(NamedTuple):
    slot: Slot
    revision: int
    to: int
    """A token, or zero for all neighbours."""
    total: int
    place: int
    data: bytes


class Header(NamedTuple):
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


class Packet(NamedTuple):
    header: Header
    greetings: tuple[Greeting, ...]
    acks: tuple[Ack, ...]
    pieces: tuple[Piece, ...]


def encode(packet: Packet) -> bytes:
    body = bytes((VERSION,)) + encoding.encode(packet)
    return cdr.pack_bytes(body + zlib.crc32(body).to_bytes(4, "little"))


def decode(raw: bytes) -> Packet:
    data = cdr.unpack_bytes(raw)
    if len(data) < 5 or zlib.crc32(data[:-4]) != int.from_bytes(data[-4:], "little"):
        raise MalformedError("wrong checksum")
    if data[0] != VERSION:
        raise VersionError(f"format version {data[0]}")
    return encoding.decode(Packet, data[1:-4])


def filled(items: list[Greeting | Ack | Piece]) -> list[list[Greeting | Ack | Piece]]:
    """The items in order, in groups that each fit a packet. There is always one group."""
    groups: list[list[Greeting | Ack | Piece]] = [[]]
    room = ITEM_BYTES
    for item in items:
        size = 24 + len(item.data) if isinstance(item, Piece) else 28
        if isinstance(item, Greeting):
            size = 15 + 25 * (bool(item.yours) + bool(item.mine))
        if size > room:
            groups.append([])
            room = ITEM_BYTES
        groups[-1].append(item)
        room -= size
    return groups
