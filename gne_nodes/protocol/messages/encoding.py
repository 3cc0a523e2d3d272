"""Records to bytes and back, by the types of their fields, for messages between neighbours.

A field may be a bool, an int, an IntEnum, a float, text, bytes, an array, another record, a tuple
of one type, or any of these or None. Nothing in the bytes names a type, so they can run no code.

A record is a fixed header and then its buffers. The header has all numbers and lengths, also those
of the records inside it. An item of a tuple, and a field that may be None, have headers of their
own. Each type gets one flat function for either way, which is generated from its annotations, as
`dataclasses` does. Everything is padded to eight bytes, since numpy is slow on unaligned arrays.
"""

from __future__ import annotations

import struct
import zlib
from collections.abc import Callable
from functools import cache
from itertools import count
from typing import Any, NamedTuple, TypeVar, get_args, get_origin, get_type_hints

import numpy as np

from gne_nodes.game.blocks import Array
from gne_nodes.protocol.messages.cdr import MalformedError

Record = TypeVar("Record")
_DOUBLES, _MATRIX = np.dtype("<f8"), struct.Struct("<?B6xII")
_NO_VECTOR = -1
_MOST_REMEMBERED = 3  # a warm solve has one or two slopes, and each may take megabytes


class Matrices:
    """Writes and reads the arrays that are no vectors, such as slopes.

    One that `remembers` serves one end of one link. It keeps the last matrix in each place of a
    record, and does not send one of those again. So both ends must see every record. A checksum
    shows if they have not.
    """

    def __init__(self, *, remembers: bool = True) -> None:
        self._remembers = remembers
        self._known: dict[int, tuple[int, Any]] = {}

    def copy(self) -> Matrices:
        """For a record that the other end may never see."""
        other = Matrices()
        other._known = self._known.copy()
        return other

    def _remember(self, place: int, checksum: int, matrix: Any) -> None:
        if place not in self._known and len(self._known) >= _MOST_REMEMBERED:
            self._known.clear()
        self._known[place] = checksum, matrix

    def written(self, array: Array, place: int) -> bytes:
        """Its shape and its numbers, unless they are known."""
        sides = array.ndim
        data = struct.pack(f"<{sides}Q", *array.shape) + np.asarray(array, _DOUBLES).tobytes()
        for known_place, (checksum, before) in self._known.items():
            if data == before:
                return _MATRIX.pack(True, sides, known_place, checksum)
        checksum = 0
        if self._remembers:
            self._remember(place, checksum := zlib.crc32(data), data)
        return _MATRIX.pack(False, sides, place, checksum) + data

    def read(self, raw: bytes, at: int) -> tuple[Array, int]:
        """The matrix, and where the bytes go on after it."""
        is_known, sides, place, checksum = _MATRIX.unpack_from(raw, at)
        at += _MATRIX.size
        if is_known:
            if place not in self._known or self._known[place][0] != checksum:
                raise ValueError("a matrix was left out that was never sent")
            return self._known[place][1], at
        shape = struct.unpack_from(f"<{sides}Q", raw, at)
        matrix = np.ndarray(shape, _DOUBLES, raw, at + 8 * sides)
        if self._remembers:
            self._remember(place, checksum, matrix)
        return matrix, at + 8 * (sides + matrix.size)


_NONE_KNOWN = Matrices(remembers=False)


def printable(data: bytes) -> str:
    """Another's text, with a space for each control character but the newline."""
    text = data.decode(errors="replace")
    if text.isprintable():
        return text
    return "".join(letter if letter.isprintable() or letter == "\n" else " " for letter in text)


class _Code(NamedTuple):
    """How one value is written and read. The lines name it, and the variables of its header."""

    formats: str
    """For `struct`."""
    packed: list[str]
    unpacked: list[str]
    """The expressions that go into the header, and the variables that come out."""
    before: list[str]
    writing: list[str]
    reading: list[str]
    """Lines before the header is written, after it, and after it is read."""


class _Source:
    """The lines of a type's two functions, and the objects that they name."""

    def __init__(self) -> None:
        self._objects: dict[str, Any] = {
            "new": tuple.__new__,
            "as_array": np.asarray,
            "from_buffer": np.frombuffer,
            "DOUBLES": _DOUBLES,
            "printable": printable,
        }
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

    def with_header(self, kind: Any, value: str) -> tuple[list[str], list[str]]:
        """Lines that pass the variable `value` to `put`, and lines that set it from `raw`."""
        code = self._code(kind, value)
        header = struct.Struct(f"<{code.formats}{-struct.calcsize('<' + code.formats) % 8}x")
        pack = f"put({self._named(header.pack)}({', '.join(code.packed)}))"
        unpack = f"{', '.join(code.unpacked)}, = {self._named(header.unpack_from)}(raw, at)"
        return [*code.before, pack, *code.writing], [unpack, f"at += {header.size}", *code.reading]

    def _code(self, kind: Any, value: str) -> _Code:
        if kind in (bool, int, float):
            return _Code({bool: "?", int: "q", float: "d"}[kind], [value], [value], [], [], [])
        if kind in (bytes, str):
            return self._of_bytes(value, is_text=kind is str)
        if kind == Array:
            return self._of_array(value)
        if get_origin(kind) is tuple:
            return self._of_tuple(get_args(kind)[0], value)
        if type(None) in get_args(kind):
            writing, reading = self.with_header(get_args(kind)[0], value)
            writing = [f"if {value} is not None:", *_indented(writing)]
            reading = [f"if {value}:", *_indented(reading), "else:", f"    {value} = None"]
            return _Code("?", [f"{value} is not None"], [value], [], writing, reading)
        if issubclass(kind, int):
            members = self._named({member.value: member for member in kind})
            return _Code("B", [value], [value], [], [], [f"{value} = {members}[{value}]"])
        return self._of_record(kind, value)

    def _of_bytes(self, value: str, *, is_text: bool) -> _Code:
        size = self._variable()
        before = [f"{value} = {value}.encode('utf-8', 'replace')"] * is_text
        writing = [f"if {value}:", f"    put({value} + bytes(-len({value}) % 8))"]
        data = f"raw[at : at + {size}]"
        taking = [f"{value} = printable({data})" if is_text else f"{value} = {data}"]
        taking.append(f"at += {size} + -{size} % 8")
        reading = [f"{value} = {'' if is_text else b''!r}", f"if {size}:", *_indented(taking)]
        return _Code("I", [f"len({value})"], [size], before, writing, reading)

    def _of_array(self, value: str) -> _Code:
        size = self._variable()
        before = [f"{size} = len({value}) if {value}.ndim == 1 else {_NO_VECTOR}"]
        vector = f"as_array({value}, DOUBLES).tobytes()"
        writing = [f"put({vector} if {size} >= 0 else matrices.written({value}, len(parts)))"]
        reading = [
            f"if {size} >= 0:",
            f"    {value}, at = from_buffer(raw, DOUBLES, {size}, at), at + 8 * {size}",
            "else:",
            f"    {value}, at = matrices.read(raw, at)",
        ]
        return _Code("i", [size], [size], before, writing, reading)

    def _of_tuple(self, kind: Any, value: str) -> _Code:
        size, item = self._variable(), self._variable()
        of_item = self.with_header(kind, item)
        writing = [f"for {item} in {value}:", *_indented(of_item[0])]
        loop = [f"for _ in range({size}):", *_indented([*of_item[1], f"{value}.append({item})"])]
        filling = [f"{value} = []", *loop, f"{value} = tuple({value})"]
        reading = [f"{value} = ()", f"if {size}:", *_indented(filling)]
        return _Code("I", [f"len({value})"], [size], [], writing, reading)

    def _of_record(self, kind: Any, value: str) -> _Code:
        fields = {self._variable(): hint for hint in get_type_hints(kind).values()}
        codes = [self._code(hint, field) for field, hint in fields.items()]
        listed = ", ".join(fields)
        return _Code(
            "".join(code.formats for code in codes),
            [each for code in codes for each in code.packed],
            [each for code in codes for each in code.unpacked],
            [f"{listed}, = {value}", *(line for code in codes for line in code.before)],
            [line for code in codes for line in code.writing],
            [
                *(line for code in codes for line in code.reading),
                f"{value} = new({self._named(kind)}, ({listed},))",
            ],
        )


def _indented(lines: list[str]) -> list[str]:
    return [f"    {line}" for line in lines]


@cache
def _functions(kind: Any) -> tuple[Callable[..., None], Callable[..., tuple[Any, int]]]:
    source = _Source()
    writing, reading = source.with_header(kind, "record")
    return (
        source.function("record, parts, matrices", ["put = parts.append", *writing]),
        source.function("raw, at, matrices", [*reading, "return record, at"]),
    )


def encode(record: Any, known: Matrices | None = None) -> bytes:
    """A record as bytes, without the matrices that are `known` to its reader."""
    parts: list[bytes] = []
    _functions(record.__class__)[0](record, parts, known or _NONE_KNOWN)
    return b"".join(parts)


def decode(kind: type[Record], raw: bytes, known: Matrices | None = None) -> Record:
    """Raises `MalformedError` if the bytes are no such record."""
    key: Any = kind
    try:
        record, end = _functions(key)[1](raw, 0, known or _NONE_KNOWN)
    except (ValueError, KeyError, OverflowError, TypeError, struct.error) as error:
        raise MalformedError(f"not a {kind.__name__}: {error}") from None
    if end > len(raw):
        raise MalformedError(f"not a {kind.__name__}: it ends early")
    return record
