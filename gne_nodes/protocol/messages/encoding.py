"""Records to bytes and back, by the types of their fields.

A field may be a bool, an int, an IntEnum, a float, text, bytes, an array, another record, a tuple
of one type, or any of these or None. Nothing in the bytes names a type, so they can run no code.

An agent reads and writes thousands of fields for each decision. So each type of record gets one
flat function for either way, which is generated from its annotations, as `dataclasses` does.
"""

from __future__ import annotations

import math
import struct
from collections.abc import Callable, Iterator
from functools import cache, lru_cache
from itertools import count
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

import numpy as np

from gne_nodes.game.blocks import Array
from gne_nodes.protocol.messages.cdr import MalformedError

Record = TypeVar("Record")
_FLOAT, _DOUBLES = struct.Struct("<d"), np.dtype("<f8")
_ONE_BYTE = {number: bytes((number + 16,)) for number in range(-6, 240)}


def _write_whole(value: Any) -> bytes:
    """A small number is one byte. A larger one is its length and then its bytes."""
    if value in _ONE_BYTE:
        return _ONE_BYTE[value]
    size = int(value).bit_length() // 8 + 1
    return bytes((size,)) + int(value).to_bytes(size, "little", signed=True)


def _read_whole(raw: bytes, at: int) -> tuple[int, int]:
    """Like the other readers, it gives the value and the place after it."""
    if (size := raw[at]) > 9:
        return size - 16, at + 1
    return int.from_bytes(raw[at + 1 : at + 1 + size], "little", signed=True), at + 1 + size


def _read_count(raw: bytes, at: int) -> tuple[int, int]:
    number, at = _read_whole(raw, at)
    if not 0 <= number <= len(raw):
        raise ValueError("a length is out of range")
    return number, at


def _write_bytes(data: bytes) -> bytes:
    return _write_whole(len(data)) + data


def _read_bytes(raw: bytes, at: int) -> tuple[bytes, int]:
    size, at = _read_count(raw, at)
    return raw[at : at + size], at + size


def _write_text(text: str) -> bytes:
    return _write_bytes(text.encode(errors="replace"))


def _read_text(raw: bytes, at: int) -> tuple[str, int]:
    data, at = _read_bytes(raw, at)
    text = data.decode(errors="replace")
    if text.isprintable():
        return text, at
    return "".join(letter if letter.isprintable() or letter == "\n" else " " for letter in text), at


@lru_cache(maxsize=256)
def _shape_bytes(shape: tuple[int, ...]) -> bytes:
    return b"".join(map(_write_whole, (len(shape), *shape)))


def _write_array(array: Array) -> bytes:
    return _shape_bytes(array.shape) + np.asarray(array, _DOUBLES).tobytes()


def _read_array(raw: bytes, at: int) -> tuple[Array, int]:
    shape, (sides, at) = [], _read_count(raw, at)
    for _ in range(sides):
        side, at = _read_whole(raw, at)
        shape.append(side)
    if min(shape, default=0) < 0:
        raise ValueError("a length is out of range")
    return np.ndarray(shape, _DOUBLES, raw, at), at + 8 * math.prod(shape)


_WRITERS: dict[Any, Callable[[Any], bytes]] = {
    float: _FLOAT.pack,
    bytes: _write_bytes,
    str: _write_text,
    Array: _write_array,
}
_READERS: dict[Any, Callable[[bytes, int], tuple[Any, int]]] = {
    bytes: _read_bytes,
    str: _read_text,
    Array: _read_array,
}


class _Source:
    """The lines of a generated function, and the objects that they name."""

    def __init__(self) -> None:
        self._objects: dict[str, Any] = {"new": tuple.__new__, "small": _ONE_BYTE}
        self._numbers = count()

    def _variable(self) -> str:
        return f"v{next(self._numbers)}"

    def _named(self, thing: Any) -> str:
        self._objects[name := self._variable()] = thing
        return name

    def function(self, arguments: str, lines: list[str]) -> Any:
        """The function with this body."""
        exec("\n".join([f"def generated({arguments}):", *_indented(lines)]), self._objects)
        return self._objects["generated"]

    def writing(self, kind: Any, value: str) -> Iterator[str]:
        """Lines that pass the bytes of the variable `value` to `put`."""
        if kind in _WRITERS:
            yield f"put({self._named(_WRITERS[kind])}({value}))"
        elif get_origin(kind) is tuple:
            yield f"put({self._named(_write_whole)}(len({value})))"
            yield f"for {(item := self._variable())} in {value}:"
            yield from _indented(list(self.writing(get_args(kind)[0], item)))
        elif type(None) in get_args(kind):
            yield f"put(small[{value} is not None])"
            yield f"if {value} is not None:"
            yield from _indented(list(self.writing(get_args(kind)[0], value)))
        elif kind is bool:
            yield f"put(small[1 if {value} else 0])"
        elif issubclass(kind, int):
            yield f"put(small.get({value}) or {self._named(_write_whole)}({value}))"
        else:
            fields = {self._variable(): hint for hint in get_type_hints(kind).values()}
            yield f"{', '.join(fields)}, = {value}"
            for field, hint in fields.items():
                yield from self.writing(hint, field)

    def reading(self, kind: Any, value: str) -> Iterator[str]:
        """Lines that set the variable `value` from `raw`, and move `at` on."""
        if kind in _READERS:
            yield f"{value}, at = {self._named(_READERS[kind])}(raw, at)"
        elif kind is float:
            yield f"{value}, at = {self._named(_FLOAT.unpack_from)}(raw, at)[0], at + 8"
        elif get_origin(kind) is tuple:
            number, item = self._variable(), self._variable()
            yield f"{value}, ({number}, at) = [], {self._named(_read_count)}(raw, at)"
            yield f"for _ in range({number}):"
            yield from _indented(
                [*self.reading(get_args(kind)[0], item), f"{value}.append({item})"]
            )
            yield f"{value} = tuple({value})"
        elif type(None) in get_args(kind):
            yield f"{value}, at = None, at + 1"
            yield "if raw[at - 1] != 16:"
            yield from _indented(list(self.reading(get_args(kind)[0], value)))
        elif kind is bool:
            yield f"{value}, at = raw[at] != 16, at + 1"
        elif issubclass(kind, int):
            longer = f"{self._named(_read_whole)}(raw, at)"
            yield f"{value}, at = (raw[at] - 16, at + 1) if raw[at] > 9 else {longer}"
            if kind is not int:
                yield f"{value} = {self._named(kind)}({value})"
        else:
            fields = {self._variable(): hint for hint in get_type_hints(kind).values()}
            for field, hint in fields.items():
                yield from self.reading(hint, field)
            yield f"{value} = new({self._named(kind)}, ({', '.join(fields)},))"


def _indented(lines: list[str]) -> list[str]:
    return [f"    {line}" for line in lines]


@cache
def _writer(kind: Any) -> Callable[[Any, Callable[[bytes], None]], None]:
    source = _Source()
    return source.function("record, put", list(source.writing(kind, "record")))


@cache
def _reader(kind: Any) -> Callable[[bytes, int], tuple[Any, int]]:
    source = _Source()
    return source.function("raw, at", [*source.reading(kind, "record"), "return record, at"])


def encode(record: Any) -> bytes:
    """A record as bytes."""
    parts: list[bytes] = []
    _writer(record.__class__)(record, parts.append)
    return b"".join(parts)


def decode(kind: type[Record], raw: bytes) -> Record:
    """Bytes after the record's end are padding."""
    key: Any = kind
    try:
        record, end = _reader(key)(raw, 0)
    except (ValueError, IndexError, OverflowError, TypeError, struct.error) as error:
        raise MalformedError(f"not a {kind.__name__}: {error}") from None
    if end > len(raw):
        raise MalformedError(f"not a {kind.__name__}: it ends early")
    return record
