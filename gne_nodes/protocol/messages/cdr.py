"""`std_msgs/Float64MultiArray` and `UInt8MultiArray` as the bytes that DDS and bags carry.

Going straight to bytes spares a node two conversions a message, and lets the simulator and the
report use the same code without ROS.
"""

from __future__ import annotations

import struct
from collections.abc import Callable, Mapping
from functools import lru_cache, partial
from itertools import chain
from typing import Any

import numpy as np

from gne_nodes.game.blocks import Array

Layout = tuple[tuple[str, int], ...]
LITTLE_ENDIAN = b"\x00\x01\x00\x00"
_MOST_PARTS = 4096
BARE_PREFIX_BYTES = 20


class MalformedError(ValueError):
    """These bytes are not a message of ours."""


class VersionError(MalformedError):
    """The sender speaks another version of the format."""


@lru_cache(maxsize=256)
def prefix(layout: Layout, count: int) -> bytes:
    """All that comes before `count` numbers."""
    body = struct.pack("<I", len(layout))
    for label, size in layout:
        text = label.encode(errors="replace").replace(b"\0", b"") + b"\0"
        body += struct.pack("<I", len(text)) + text + bytes(-len(text) % 4)
        body += struct.pack("<II", size, size)
    body += struct.pack("<II", 0, count)
    return LITTLE_ENDIAN + body + bytes(-len(body) % 8 if count else 0)


def unpack(raw: bytes) -> tuple[Layout, Array]:
    """The layout and the values of a `Float64MultiArray`."""
    try:
        (parts,), at = struct.unpack_from("<I", raw, 4), 8
        if raw[:2] != LITTLE_ENDIAN[:2] or parts > _MOST_PARTS:
            raise ValueError
        layout = []
        for _ in range(parts):
            (length,) = struct.unpack_from("<I", raw, at)
            label = raw[at + 4 : at + 3 + length].decode(errors="replace")
            at += 4 + length + -length % 4
            layout.append((label, struct.unpack_from("<I", raw, at)[0]))
            at += 8
        (count,), at = struct.unpack_from("<I", raw, at + 4), at + 8
        return tuple(layout), np.frombuffer(raw, "<f8", count, at + (4 - at) % 8 if count else 0)
    except (struct.error, ValueError):
        raise MalformedError("not a Float64MultiArray") from None


def pack_parts(parts: Mapping[str, Any]) -> bytes:
    """A `Float64MultiArray`, from its parts by label. Each is a number or a flat array."""
    lists = [part.tolist() if isinstance(part, np.ndarray) else (part,) for part in parts.values()]
    return _packer(tuple(parts), tuple(map(len, lists)))(*chain.from_iterable(lists))


@lru_cache(maxsize=256)
def _packer(labels: tuple[str, ...], sizes: tuple[int, ...]) -> Callable[..., bytes]:
    head = prefix(tuple(zip(labels, sizes, strict=True)), sum(sizes))
    return partial(struct.Struct(f"<{len(head)}s{sum(sizes)}d").pack, head)


def unpack_parts(raw: bytes) -> dict[str, Array]:
    """A `Float64MultiArray`'s parts, by label."""
    layout, values = unpack(raw)
    parts, at = {}, 0
    for label, size in layout:
        if label in parts:
            raise MalformedError(f"the label {label!r} is there twice")
        parts[label], at = values[at : at + size], at + size
    if at != len(values):
        raise MalformedError(f"the sizes in layout.dim add up to {at}, but data has {len(values)}")
    return parts


def pack_bytes(data: bytes) -> bytes:
    """A `UInt8MultiArray` with no layout."""
    return LITTLE_ENDIAN + struct.pack("<III", 0, 0, len(data)) + data + bytes(-len(data) % 4)


def unpack_bytes(raw: bytes) -> bytes:
    """The data of a `UInt8MultiArray` with no layout."""
    return raw[16 : 16 + int.from_bytes(raw[12:16], "little")]
