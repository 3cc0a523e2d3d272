"""The message on `<agent>/estimates`. docs/nodes.md gives its layout."""

from __future__ import annotations

import struct
import zlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gne_nodes.game.blocks import Array
from gne_nodes.protocol import cdr
from gne_nodes.protocol.cdr import MalformedError

VERSION = 1
_HEADER = struct.Struct("<10d")
_NUMBER = struct.Struct("<d")
_START = cdr.BARE_PREFIX_BYTES
_BODY = _START + _HEADER.size
_NOTE_BYTES = 600


class VersionError(MalformedError):
    """The sender speaks another version of the format."""


class Message(NamedTuple):
    run: float
    sender: float
    token: float
    """Random for each start of a process, so that a restart shows."""
    serial: float
    epoch: float
    round: float
    changes: float
    """How often the sender's parameters have been changed."""
    caution: float
    body: Array
    control: bytes
    """The vote and the ending, which seldom change and so are parsed only when they do."""


def encode(header: Sequence[float], body: bytes, control: bytes) -> bytes:
    """`header` holds the fields of a `Message` before its body."""
    payload = _HEADER.pack(VERSION, *header, len(body) >> 3) + body + control
    return cdr.prefix((), len(payload) // 8 + 1) + payload + _NUMBER.pack(zlib.crc32(payload))


def decode(raw: bytes) -> Message:
    if len(raw) < _BODY + 8:
        raise MalformedError("too short")
    header = _HEADER.unpack_from(raw, _START)
    end = _START + 8 * int.from_bytes(raw[12:16], "little") - 8
    if header[0] != VERSION and VERSION < header[0] < 100 and not header[0] % 1:
        raise VersionError(f"format version {header[0]:g}")
    if not _BODY <= end <= len(raw) - 8 or header[0] != VERSION:
        raise MalformedError("wrong length or version")
    if zlib.crc32(raw[_START:end]) != _NUMBER.unpack_from(raw, end)[0]:
        raise MalformedError("wrong checksum")
    if not (min(header) >= 0 and sum(header) < 2.0**52 and _BODY + 8 * header[9] <= end):
        raise MalformedError("header out of range")
    size = int(header[9])
    body = np.frombuffer(raw, "<f8", size, _BODY)
    if not body.dot(body) < 1e300:
        raise MalformedError("not finite")
    return Message._make((*header[1:9], body, raw[_BODY + 8 * size : end]))


def join(*parts: Any) -> Array:
    """Lists of numbers as one list: how many, the length of each, and then each."""
    return np.concatenate([[len(parts)], [len(part) for part in parts], *parts], dtype="<f8")


def split(values: Array, count: int) -> list[Array]:
    head = values[: count + 1].tolist()
    if len(head) <= count or head[0] != count or sum(head) + 1 != len(values) or min(head) < 0:
        raise MalformedError("parts do not add up")
    parts, at = [], count + 1
    for length in head[1:]:
        parts.append(values[at : at + int(length)])
        at += int(length)
    return parts


def from_text(note: str) -> list[int]:
    return list(note.encode(errors="replace")[:_NOTE_BYTES])


def to_text(values: Array) -> str:
    text = bytes(int(value) % 256 for value in values.tolist()).decode(errors="ignore")
    return "".join(letter if letter.isprintable() or letter == "\n" else " " for letter in text)
