"""Records to bytes and back, by the types of their fields.

A field may be a bool, an int, an IntEnum, a float, text, bytes, an array, another record, a tuple
of one type, or any of these or None. Nothing in the bytes names a type, so they can run no code.
"""

from __future__ import annotations

import math
import struct
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple, TypeVar, get_args, get_origin, get_type_hints

import numpy as np

from gne_nodes.game.blocks import Array
from gne_nodes.protocol.messages.cdr import MalformedError

Record = TypeVar("Record")
_ONE_BYTE = [bytes((number,)) for number in range(256)]
_FLOAT = struct.Struct("<d")


class _Reader:
    def __init__(self, raw: bytes) -> None:
        self._raw, self._at = raw, 0

    def take(self, count: int) -> bytes:
        start, self._at = self._at, self._at + count
        if count < 0 or self._at > len(self._raw):
            raise ValueError("it ends early")
        return self._raw[start : self._at]

    def whole(self) -> int:
        size = self._raw[self._at]
        self._at += 1
        return size - 16 if size > 9 else int.from_bytes(self.take(size), "little", signed=True)

    def count(self) -> int:
        if not 0 <= (count := self.whole()) <= len(self._raw):
            raise ValueError("a length is out of range")
        return count


class _Form(NamedTuple):
    write: Callable[[Any], bytes]
    read: Callable[[_Reader], Any]


def _whole(value: Any) -> bytes:
    """A small number is one byte. A larger one is its length and then its bytes."""
    if -7 < value < 240:
        return _ONE_BYTE[value + 16]
    size = int(value).bit_length() // 8 + 1
    return bytes((size,)) + int(value).to_bytes(size, "little", signed=True)


def _sized(raw: bytes) -> bytes:
    return _whole(len(raw)) + raw


def _write_array(array: Array) -> bytes:
    return b"".join(map(_whole, (array.ndim, *array.shape))) + np.asarray(array, "<f8").tobytes()


def _read_array(reader: _Reader) -> Array:
    shape = [reader.whole() for _ in range(reader.count())]
    return np.frombuffer(reader.take(8 * math.prod(shape)), "<f8").reshape(shape)


def _read_text(reader: _Reader) -> str:
    text = reader.take(reader.count()).decode(errors="replace")
    if text.isprintable():
        return text
    return "".join(letter if letter.isprintable() or letter == "\n" else " " for letter in text)


_PLAIN: dict[Any, _Form] = {
    int: _Form(_whole, _Reader.whole),
    float: _Form(_FLOAT.pack, lambda reader: _FLOAT.unpack(reader.take(8))[0]),
    bytes: _Form(_sized, lambda reader: reader.take(reader.count())),
    str: _Form(lambda text: _sized(text.encode(errors="replace")), _read_text),
    Array: _Form(_write_array, _read_array),
}


@cache
def _form(kind: Any) -> _Form:
    if kind in _PLAIN:
        return _PLAIN[kind]
    if get_origin(kind) is tuple:
        item = _form(get_args(kind)[0])
        return _Form(
            lambda items: _whole(len(items)) + b"".join(map(item.write, items)),
            lambda reader: tuple(item.read(reader) for _ in range(reader.count())),
        )
    if type(None) in get_args(kind):
        present = _form(get_args(kind)[0])
        return _Form(
            lambda value: _whole(0) if value is None else _whole(1) + present.write(value),
            lambda reader: present.read(reader) if reader.whole() else None,
        )
    if kind is bool:
        return _Form(lambda flag: _ONE_BYTE[16 + bool(flag)], lambda reader: reader.whole() != 0)
    if issubclass(kind, int):
        return _Form(_whole, lambda reader: kind(reader.whole()))
    writers, readers = zip(*map(_form, get_type_hints(kind).values()), strict=True)
    return _Form(
        lambda record: b"".join([write(v) for write, v in zip(writers, record, strict=True)]),
        lambda reader: tuple.__new__(kind, [read(reader) for read in readers]),
    )


def encode(record: Any) -> bytes:
    """A record as bytes."""
    return _form(record.__class__).write(record)


def decode(kind: type[Record], raw: bytes) -> Record:
    """Bytes after the record's end are padding."""
    key: Any = kind
    try:
        return _form(key).read(_Reader(raw))
    except (ValueError, IndexError, OverflowError) as error:
        raise MalformedError(f"not a {kind.__name__}: {error}") from None
