"""A value from a file that knows where it stands, so that every error can say so."""

from __future__ import annotations

import difflib
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from numbers import Real
from typing import Any, NoReturn

import numpy as np

from gne_nodes.errors import InputError
from gne_nodes.files import limits
from gne_nodes.game.blocks import Array
from gne_nodes.game.sparse import Matrix, Sparse
from gne_nodes.game.sums import largest

Route = tuple[str | int, ...]
_DATA_FILE = re.compile(r".+\.(csv|tsv|txt|dat|xlsx|mat|npy|npz)", re.I)
ODD_SPACES = "\xa0\u2007\u202f"
ODD_SPACE_ADVICE = "has a no-break space, which YAML takes for a letter: retype the spaces there"


@dataclass(slots=True)
class Field:
    """A value, with the source, the keys and the lines that lead to it."""

    value: Any
    source: str
    route: Route = ()
    lines: Mapping[Route, int] = field(default_factory=dict)

    def fail(self, problem: str) -> NoReturn:
        """Raise an `InputError` that says where this value stands."""
        routes = (self.route[:end] for end in range(len(self.route), 0, -1))
        line = next((self.lines[route] for route in routes if route in self.lines), None)
        place = "".join(f"[{k}]" if isinstance(k, int) else f".{k}" for k in self.route).lstrip(".")
        where = self.source if line is None else f"{self.source}, line {line}"
        if isinstance(self.value, str) and set(self.value) & set(ODD_SPACES):
            problem = f"{problem}. It {ODD_SPACE_ADVICE}"
        raise InputError(f"{where}: {place}: {problem}" if place else f"{where}: {problem}")

    def __getitem__(self, key: str | int) -> Field:
        value = np.asarray(self.value) if isinstance(self.value, np.matrix) else self.value
        return Field(value[key], self.source, (*self.route, key), self.lines)

    def __contains__(self, key: str) -> bool:
        return isinstance(self.value, Mapping) and key in self.value

    def __iter__(self) -> Iterator[Field]:
        if not self.is_list:
            self.fail(f"is {self.shown}, but must be a list")
        return (self[index] for index in range(len(self.value)))

    def get(self, key: str, default: Any) -> Field:
        """The value under a key, or the default in its place."""
        return Field(self.value.get(key, default), self.source, (*self.route, key), self.lines)

    @property
    def is_list(self) -> bool:
        """Whether it is a list, a tuple or an array."""
        return isinstance(self.value, list | tuple) or getattr(self.value, "ndim", 0) > 0

    @property
    def shown(self) -> str:
        """The value, short enough for a message."""
        if self.value is None:
            return "empty"
        text = repr(self.value.item() if isinstance(self.value, np.generic) else self.value)
        return text if len(text) <= 60 else f"{text[:57]}..."

    def keys(self, allowed: Collection[str], required: Collection[str] = ()) -> Field:
        """Check that this is a mapping with just these keys."""
        if isinstance(self.value, str) and _DATA_FILE.fullmatch(self.value) and "file" in allowed:
            self.fail(f"is {self.shown}: to read that file, write {{file: {self.value}}}")
        if isinstance(self.value, str) and re.match(r"[A-Za-z_]+:\S", self.value):
            self.fail(f"is {self.shown}, which needs a space after its colon")
        if not isinstance(self.value, Mapping):
            self.fail(
                f"is {self.shown}, but must be a mapping with keys from: {', '.join(allowed)}"
            )
        for key in self.value:
            if key in allowed:
                continue
            if self.value[key] is None and str(key)[:1].isdigit():
                self[key].fail("is a stray number: write decimals with a point, not a comma")
            if set(str(key)) & set(ODD_SPACES):
                self[key].fail(ODD_SPACE_ADVICE)
            self[key].fail(f"is not a known key. {suggestion(str(key), allowed)}")
        for key in required:
            if key not in self.value:
                self.fail(f"needs the key '{key}': add it")
        return self

    def number(self, *, may_be_infinite: bool = False) -> float:
        """The value, which must be a finite number unless it may be infinite."""
        value = (
            self.value.item()
            if isinstance(self.value, np.ndarray) and not self.is_list
            else self.value
        )
        if may_be_infinite and re.fullmatch(r"[-+]?\.?inf(inity)?", str(value).lower()):
            return -np.inf if str(value).startswith("-") else np.inf
        if isinstance(value, str) and re.fullmatch(r"[-+]?[\d.]*\d,\d+([eE][-+]?\d+)?", value):
            self.fail(f"is {self.shown}: write decimals with a point, not a comma")
        if isinstance(value, str) and _DATA_FILE.fullmatch(value):
            self.fail(f"is {self.shown}: to read that file, write {{file: {value}}}")
        if isinstance(value, bool) or not isinstance(value, Real):
            self.fail(f"is {self.shown}, but must be a number, with no quotes or units")
        number: Any = value
        if not abs(number) <= limits.MAGNITUDE:
            self.fail(f"is {self.shown}, but must be a finite number within ±{limits.MAGNITUDE:g}")
        return float(value)

    def positive(self) -> float:
        """The value, which must be above zero."""
        if self.number() <= 0:
            self.fail(f"is {self.shown}, but must be above zero")
        return self.number()

    def whole(self) -> int:
        """The value, which must be a whole number, zero or more."""
        if self.number() % 1 or self.number() < 0:
            self.fail(f"is {self.shown}, but must be a whole number, zero or more")
        return int(self.number())

    def flag(self) -> bool:
        """The value, which must be true or false."""
        if not isinstance(self.value, bool):
            self.fail(f"is {self.shown}, but must be true or false")
        return self.value

    def text(self) -> str:
        """The value, which must be text or a whole number."""
        if isinstance(self.value, bool) or not isinstance(self.value, str | int):
            self.fail(f"is {self.shown}, but must be text")
        return str(self.value)

    def choice(self, allowed: Collection[str]) -> str:
        """The allowed word that the value is, in any letter case."""
        word, spellings = keyword(self.value), {keyword(each): each for each in allowed}
        if not isinstance(word, str) or word not in spellings:
            self.fail(f"is {self.shown}. {suggestion(str(word), allowed)}")
        return spellings[word]

    def array(self, *, may_be_infinite: bool = False) -> Array:
        """A number, a list of numbers, or a list of rows. A row of one may be a bare number."""
        if (quick := self._plain_array()) is not None:
            return quick
        if self.is_sparse:
            matrix = self.matrix(may_be_infinite=may_be_infinite)
            if matrix.size > limits.NONZEROS:
                self.fail(f"has {shape_of(matrix)}, which is too many for a list of numbers")
            return np.asarray(matrix)
        number = partial(Field.number, may_be_infinite=may_be_infinite)
        if not self.is_list:
            return np.array(number(self))
        if not any(item.is_list for item in self):
            return np.array([number(item) for item in self])
        rows = [[number(x) for x in item] if item.is_list else [number(item)] for item in self]
        if len({len(row) for row in rows}) > 1:
            self.fail(f"has rows of lengths {[len(row) for row in rows][:10]}: make them equal")
        return np.array(rows)

    @property
    def is_sparse(self) -> bool:
        """Whether it is a sparse matrix, or the list of one's non-zeros."""
        return hasattr(self.value, "toarray") or "nonzeros" in self

    def matrix(self, *, may_be_infinite: bool = False) -> Matrix:
        """As `array`, but what was given sparse stays so."""
        if not self.is_sparse:
            return self.array(may_be_infinite=may_be_infinite)
        if "nonzeros" in self:
            return self._from_nonzeros()
        if self.value.ndim != 2 or np.iscomplexobj(getattr(self.value, "data", 0)):
            return replace(self, value=self.value.toarray()).array(may_be_infinite=may_be_infinite)
        matrix = Sparse.of(self.value)
        if len(bad := np.flatnonzero(~(np.abs(matrix.values) <= limits.MAGNITUDE))):
            place = (*self.route, int(matrix.rows[bad[0]]), int(matrix.columns[bad[0]]))
            value = float(matrix.values[bad[0]])
            replace(self, value=value, route=place).number(may_be_infinite=may_be_infinite)
        return matrix

    def _plain_array(self) -> Array | None:
        """The quick way, for numbers with nothing wrong about them."""
        value = self.value
        if isinstance(value, np.ndarray):
            is_plain = value.dtype.kind in "fiu" and value.ndim <= 2
        elif type(value) is list:
            rows = value if value and type(value[0]) is list else [value]
            is_plain = all(
                type(row) is list and len(row) == len(rows[0]) and {*map(type, row)} <= {int, float}
                for row in rows
            )
        else:
            is_plain = type(value) in (int, float)
        try:
            values = np.array(value, float) if is_plain else None
        except OverflowError:
            return None
        return values if values is not None and largest(abs(values)) <= limits.MAGNITUDE else None

    def _from_nonzeros(self) -> Sparse:
        """A large matrix in a robot's file: its shape, and [row, column, value] for each entry."""
        shape = [side.whole() for side in self.keys(("shape", "nonzeros"), ["shape"])["shape"]]
        if len(shape) != 2 or max(shape) > limits.OWN_ROWS:
            self["shape"].fail(f"must be [rows, columns], each within {limits.OWN_ROWS:,}")
        entries = self["nonzeros"].array()
        if not entries.size:
            return Sparse.zeros(*shape)
        places = entries[..., :2]
        if entries.shape[1:] != (3,) or (places % 1 + (places < 0) + (places >= shape)).any():
            self["nonzeros"].fail("must list [row, column, value], counted from 0")
        rows, columns = places.astype(np.intp).T
        # Of two values for one place, the later counts.
        last = -1 - np.unique((rows * shape[1] + columns)[::-1], return_index=True)[1]
        return Sparse((shape[0], shape[1]), rows[last], columns[last], entries[last, 2])

    def vector(self, size: int, meaning: str, *, may_be_infinite: bool = False) -> Array:
        """A list of this size, or one number for all. `meaning` explains the size."""
        values = self.array(may_be_infinite=may_be_infinite)
        if values.shape not in ((), (size,), (size, 1), (1, size)):
            self.fail(
                f"has {shape_of(values)}, but needs one number, or a list of {size} ({meaning})"
            )
        return np.full(size, values.ravel())

    def check_version(self, kind: str, latest: int) -> int:
        """Any from 1 to the latest will do."""
        if not isinstance(self.value, Mapping):
            self.fail(f"is not a {kind}: it must be a mapping that starts with 'version: {latest}'")
        if "version" not in self:
            if set(ODD_SPACES) & set("".join(map(str, self.value))):
                self.fail(ODD_SPACE_ADVICE)
            typos = difflib.get_close_matches("version", [str(key) for key in self.value], 1)
            found = f" in place of '{typos[0]}'" if typos else ""
            self.fail(f"needs the key 'version': add the line 'version: {latest}'{found}")
        if self["version"].number() not in range(1, latest + 1):
            self["version"].fail(
                f"is {self['version'].shown}, but this release reads {kind} versions up to "
                f"{latest}: upgrade gne_nodes, or write the file in version {latest}"
            )
        return self["version"].whole()


def keyword(value: Any) -> Any:
    """`Small_World` is `small-world`."""
    return re.sub("[ _]", "-", value.strip().lower()) if isinstance(value, str) else value


def suggestion(word: str, allowed: Collection[str]) -> str:
    """The allowed words, and the one that was probably meant."""
    if not any(allowed):
        return "It has none"
    by_lower = {choice.lower(): choice for choice in allowed}
    close = difflib.get_close_matches(word.lower(), by_lower, 1)
    guess = f"Did you mean '{by_lower[close[0]]}'? " if close else ""
    return f"{guess}Allowed: {', '.join(list(allowed)[:20])}{', ...' if len(allowed) > 20 else ''}"


def shape_of(values: Matrix) -> str:
    """An array's shape, in words."""
    if values.ndim == 2:
        return f"{values.shape[0]} rows of {values.shape[1]}"
    return f"{values.size} number{'' if values.size == 1 else 's'}"


def spelt_as(word: str, known: Iterable[str]) -> str:
    """The one known word that differs from it only in letter case, or else the word itself."""
    alike = [each for each in known if each.casefold() == word.casefold()]
    return alike[0] if len(alike) == 1 else word
