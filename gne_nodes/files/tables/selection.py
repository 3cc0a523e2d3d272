"""What a scenario asks of a file, and what it got."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from gne_nodes.errors import InputError
from gne_nodes.files.field import Field

KEYS = ("file", "column", "from", "count", "scale", "decimal", "sheet", "variable", "where")


class Selection(NamedTuple):
    """The keys beside `file`, with `first` for `from` and `rows` for `count`."""

    path: Path
    column: str | None = None
    first: str | int | None = None
    rows: int | None = None
    scale: float = 1.0
    decimal: str | None = None
    sheet: str | None = None
    variable: str | None = None
    where: tuple[tuple[str, str], ...] = ()
    """Headers, each with the cell that a row must have under it."""
    ignore: tuple[str, ...] = ()

    def window(self, first: int, total: int) -> slice:
        """The wanted rows among so many, where `first` counts from zero."""
        if first >= total:
            raise InputError(
                f"{self.path} has {total:,} rows of data, but 'from' is {first + 1}. If that is "
                "text with which a row begins, put it in quotes"
            )
        if first + (self.rows or 0) > total:
            raise InputError(
                f"{self.path} has {total - first:,} rows of data from row {first + 1:,} on, but "
                f"'count' is {self.rows:,}"
            )
        return slice(first, first + self.rows if self.rows else total)


class Reading(NamedTuple):
    """What was read from a file, for `gne check`."""

    file: str
    column: str | None
    shape: tuple[int, ...]
    first: float | str
    last: float | str
    rows: str = ""
    """Where they stand in a table."""
    left_out: tuple[str, ...] = ()


def read_selection(given: Field, folder: Path, keys: tuple[str, ...] = KEYS) -> Selection:
    """Read which part of a table `{file: PATH, ...}` asks for."""
    name = given.keys(keys, ["file"])["file"].value
    path = folder / Path(name if isinstance(name, Path) else given["file"].text()).expanduser()
    texts = {key: given[key].text() for key in ("column", "sheet", "variable") if key in given}
    first = given.get("from", None)
    if isinstance(first.value, float) and first.value % 1:
        first.fail(f"is {first.shown}: put it in quotes, if rows begin with that text")
    is_text = isinstance(first.value, str | None)
    for item in (first, given.get("count", None)):
        if not (item is first and is_text) and item.value is not None and not item.whole():
            item.fail("is 0, but must be at least 1")
    decimal = given.get("decimal", None)
    if decimal.value not in (None, ".", ","):
        decimal.fail(f'is {decimal.shown}, but must be "." or ",", in quotes')
    if "decimal" in given and decimal.value is None:
        decimal.fail('is empty: write "," in quotes')
    return Selection(
        path=path,
        column=texts.get("column"),
        first=first.value if is_text else first.whole(),
        rows=None if given.get("count", None).value is None else given["count"].whole(),
        scale=given.get("scale", 1).number(),
        decimal=decimal.value,
        sheet=texts.get("sheet"),
        variable=texts.get("variable"),
        where=_conditions(given.get("where", {})),
        ignore=_headers(given.get("ignore", [])),
    )


def _conditions(given: Field) -> tuple[tuple[str, str], ...]:
    if not isinstance(given.value, Mapping):
        given.fail(f"is {given.shown}, but must give headers and cells, such as {{zone: North}}")
    return tuple((str(header), given[header].text()) for header in given.value)


def _headers(given: Field) -> tuple[str, ...]:
    return tuple(each.text() for each in (given if given.is_list else [given]))
