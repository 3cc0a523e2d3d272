"""The message on `<agent>/estimates`. docs/nodes.md gives its layout."""

from __future__ import annotations

import struct
import zlib
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from gne_nodes.algorithms.interface import Pace
from gne_nodes.game.blocks import Array
from gne_nodes.protocol.messages import cdr, stored
from gne_nodes.protocol.messages.cdr import MalformedError, VersionError

VERSION = 5
_HEADER = struct.Struct("<10d")
_NUMBER = struct.Struct("<d")
_START = cdr.BARE_PREFIX_BYTES
_BODY = _START + _HEADER.size


class Setting(NamedTuple):
    """All else that a round depended on, so that a replay can repeat it."""

    pace: Pace
    stiffness: float | None
    fleet_size: int = 0
    restarts: int = 0
    """How often the sender has dropped its iterates and gone back to its start."""
    question: bytes = b""

    def encode(self) -> bytes:
        """As bytes, padded to whole numbers of the message."""
        raw = stored.encode(self)
        return raw + bytes(-len(raw) % 8)


class Message(NamedTuple):
    """The numbers are floats because the topic carries nothing else."""

    version: float
    run: float
    sender: float
    token: float
    serial: float
    solve: float
    round: float
    changes: float
    """How often the sender's data had been changed when that solve began."""
    step_factor: float
    body: Array
    trailer: bytes

    @property
    def setting(self) -> Setting:
        """The steps that the sender used in this round."""
        if self.version == 1:
            return Setting(Pace(self.step_factor), None)
        return stored.Reader(self.trailer).read(Setting)


def encode(header: Sequence[float], body: bytes, trailer: bytes) -> bytes:
    """`header` holds the fields of a `Message` between its version and its body."""
    payload = _HEADER.pack(VERSION, *header, len(body) >> 3) + body + trailer
    return cdr.prefix((), len(payload) // 8 + 1) + payload + _NUMBER.pack(zlib.crc32(payload))


@lru_cache(maxsize=32)  # neighbours in one process read the same bytes
def decode(raw: bytes) -> Message:
    """Earlier versions are read too, for their bags."""
    if len(raw) < _BODY + 8:
        raise MalformedError("too short")
    header = _HEADER.unpack_from(raw, _START)
    end = _START + 8 * int.from_bytes(raw[12:16], "little") - 8
    if VERSION < header[0] < 100 and not header[0] % 1:
        raise VersionError(f"format version {header[0]:g}")
    if not _BODY <= end <= len(raw) - 8 or header[0] not in range(1, VERSION + 1):
        raise MalformedError("wrong length or version")
    if zlib.crc32(raw[_START:end]) != _NUMBER.unpack_from(raw, end)[0]:
        raise MalformedError("wrong checksum")
    if not (min(header) >= 0 and sum(header) < 2.0**52 and _BODY + 8 * header[9] <= end):
        raise MalformedError("header out of range")
    size = int(header[9])
    body = np.frombuffer(raw, "<f8", size, _BODY)
    if not body.dot(body) < 1e300:
        raise MalformedError("not finite")
    return Message._make((*header[:9], body, raw[_BODY + 8 * size : end]))


def join(*parts: Any) -> Array:
    """Lists of numbers as one list: how many, the length of each, and then each."""
    return np.concatenate([[len(parts)], [len(part) for part in parts], *parts], dtype="<f8")


def split(values: Array, count: int) -> list[Array]:
    """The `count` lists that `join` made into one."""
    head = values[: count + 1].tolist()
    if len(head) <= count or head[0] != count or sum(head) + 1 != len(values) or min(head) < 0:
        raise MalformedError("parts do not add up")
    parts, at = [], count + 1
    for length in head[1:]:
        parts.append(values[at : at + int(length)])
        at += int(length)
    return parts
