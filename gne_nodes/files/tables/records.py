"""A table with a row for each agent, as a mapping from its headers to each row's values."""

from __future__ import annotations

from typing import Any, NamedTuple

from gne_nodes.errors import InputError
from gne_nodes.files.field import suggestion
from gne_nodes.files.tables import words
from gne_nodes.files.tables.body import Body
from gne_nodes.files.tables.cells import Grid, Row
from gne_nodes.files.tables.selection import Reading, Selection
from gne_nodes.files.tables.words import folded

NAME = "name"
_MOST_ABOVE = 30
_FLAGS = {"true": True, "false": False}


class Record(NamedTuple):
    """One row's values, and where it stands."""

    place: str
    values: dict[str, Any]


def read_records(grid: Grid, asked: Selection) -> tuple[list[Record], Reading]:
    """A column that has any number must have one in every row. Names stay as they were typed."""
    start = _header_index(grid)
    header, below = grid.rows[start], grid.rows[start + 1 :]
    for name in asked.ignore:
        if folded(name) not in map(folded, header.texts):
            raise InputError(
                f"{grid.path} has no column '{name}' to ignore. {suggestion(name, header.texts)}"
            )
    # A column by which rows are chosen is no keyword either.
    unused = {folded(name) for name in (*asked.ignore, *dict(asked.where))} - {NAME}
    skipped = {k for k, text in enumerate(header.texts) if folded(text) in unused}
    keys = _keys(grid, header, skipped)
    numeric = [
        column
        for column, key in keys.items()
        if key != NAME and any(words.is_meant_as_number(row.cell(column)) for row in below)
    ]
    body = Body(grid, start + 1, numeric, asked)
    body.check_widths(header)
    for column in sorted(set(range(len(header.cells))) - keys.keys() - skipped):
        if any(row.cell(column) for row in body.wanted):
            if column:
                grid.fail(header, column, "is empty, but must name its column")
            body.left_out.append("column 1 (an index)")
    columns = {
        key: _numbers(body, column) if column in numeric else _texts(grid, body, column, key)
        for column, key in keys.items()
    }
    records = [
        Record(grid.place(row), {key: values[index] for key, values in columns.items()})
        for index, row in enumerate(body.wanted)
    ]
    ends = (", ".join(f"{k} = {v}" for k, v in records[end].values.items()) for end in (0, -1))
    shape, first, last = (len(records), len(keys)), next(ends), next(ends)
    return records, Reading(
        str(grid.path), None, shape, first, last, body.extent, tuple(body.left_out)
    )


def _header_index(grid: Grid) -> int:
    """The first of the fullest rows that have no number."""
    top = grid.rows[:_MOST_ABOVE]
    fullness: dict[int, tuple[int, bool]] = {}
    for index, row in enumerate(top):
        if fullness and _is_of_units(row):
            continue
        if not any(map(words.is_number, row.texts)):
            fullness[index] = sum(map(bool, row.texts)), not any(" " in text for text in row.texts)
        elif fullness and max(fullness.values())[0] >= sum(map(bool, row.texts)) - 1:
            break
    if not fullness or not max(fullness.values())[0]:
        raise InputError(f"{grid.path} needs a header, which names each column's keyword")
    return max(fullness, key=fullness.__getitem__)


def _is_of_units(row: Row) -> bool:
    cells = [text for text in row.texts if text not in ("", "-")]
    # One letter, such as h or T, is as likely a keyword.
    return any(len(text) > 1 for text in cells) and all(map(words.is_unit, cells))


def _keys(grid: Grid, header: Row, skipped: set[int]) -> dict[int, str]:
    keys: dict[int, str] = {}
    for column, text in enumerate(header.texts):
        if column in skipped:
            continue
        key = NAME if folded(text) == NAME else text.removeprefix("#").strip()
        if key in keys.values():
            grid.fail(header, column, f"is a second column '{key}': rename one")
        if key and folded(key) != "unnamed: 0":
            keys[column] = key
    return keys


def _numbers(body: Body, column: int) -> list[float | int]:
    """Whole numbers as such, since a model may count or index with them."""
    values = body.numbers([column])[:, 0].tolist()
    return [int(value) if value.is_integer() and abs(value) < 2**53 else value for value in values]


def _texts(grid: Grid, body: Body, column: int, key: str) -> list[str | bool]:
    for row in body.wanted:
        if not row.cell(column):
            grid.fail(row, column, f"is empty, but must give {key}")
    texts = [row.cell(column) for row in body.wanted]
    return [text if key == NAME else _FLAGS.get(text.lower(), text) for text in texts]
