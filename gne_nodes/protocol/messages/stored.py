"""Records inside a message on `estimates`. Bags keep these bytes, so their format never changes.

The fields follow each other with no names. A small whole number is one byte, and any other is its
length and then its bytes. A tuple or a text follows its length, an array its shape, and a field
that may be None a flag.
"""

from __future__ import annotations

import math
import struct
from functools import cache
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

import numpy as np

from gne_nodes.game.blocks import Array
from gne_nodes.protocol.messages.cdr import MalformedError
from gne_nodes.protocol.messages.encoding import printable

Record = TypeVar("Record")
_SMALL, _OFFSET, _LONGEST_WHOLE = range(-6, 240), 16, 9


@cache
def _fields(kind: Any) -> list[Any]:
    return list(get_type_hints(kind).values())


def encode(record: Any) -> bytes:
    """A record as bytes."""
    return _written(type(record), record)


def _written(kind: Any, value: Any) -> bytes:
    if kind is float:
        return struct.pack("<d", value)
    if kind in (bytes, str):
        data = value if kind is bytes else value.encode(errors="replace")
        return _written(int, len(data)) + data
    if kind == Array:
        return _written(tuple[int, ...], value.shape) + np.asarray(value, "<f8").tobytes()
    if get_origin(kind) is tuple:
        return _written(int, len(value)) + b"".join(_written(get_args(kind)[0], v) for v in value)
    if type(None) in get_args(kind):
        rest = b"" if value is None else _written(get_args(kind)[0], value)
        return _written(bool, value is not None) + rest
    if not issubclass(kind, int):
        return b"".join(map(_written, _fields(kind), value))
    if (number := int(value)) in _SMALL:
        return bytes([number + _OFFSET])
    size = number.bit_length() // 8 + 1
    return bytes([size]) + number.to_bytes(size, "little", signed=True)


class Reader:
    """Reads records that follow each other. Zeros after the last are padding."""

    def __init__(self, raw: bytes) -> None:
        self._raw, self._at = raw, 0

    @property
    def has_more(self) -> bool:
        """Whether another record follows."""
        return any(self._raw[self._at :])

    def read(self, kind: type[Record]) -> Record:
        """The next record. Raises `MalformedError` if it is not of this kind."""
        try:
            return self._value(kind)
        except ValueError as error:
            raise MalformedError(f"not a {kind.__name__}: {error}") from None

    def _bytes(self, size: int) -> bytes:
        start, self._at = self._at, self._at + size
        if not start <= self._at <= len(self._raw):
            raise ValueError("it ends early")
        return self._raw[start : self._at]

    def _whole(self) -> int:
        if (first := self._bytes(1)[0]) > _LONGEST_WHOLE:
            return first - _OFFSET
        return int.from_bytes(self._bytes(first), "little", signed=True)

    def _value(self, kind: Any) -> Any:
        if kind is float:
            return struct.unpack("<d", self._bytes(8))[0]
        if kind in (bytes, str):
            data = self._bytes(self._whole())
            return data if kind is bytes else printable(data)
        if kind == Array:
            shape = self._value(tuple[int, ...])
            return np.frombuffer(self._bytes(8 * math.prod(shape)), "<f8").reshape(shape)
        if get_origin(kind) is tuple:
            return tuple(self._value(get_args(kind)[0]) for _ in range(self._whole()))
        if type(None) in get_args(kind):
            return self._value(get_args(kind)[0]) if self._whole() else None
        if issubclass(kind, int):
            return kind(self._whole())
        return kind._make(map(self._value, _fields(kind)))
