"""Numbers from a CSV or TSV table, as people and spreadsheets save one."""

from __future__ import annotations

import csv
import io
import re
from pathlib import Path
from typing import NamedTuple, NoReturn

import numpy as np

from gne_nodes.errors import InputError
from gne_nodes.files import limits
from gne_nodes.files.field import suggestion
from gne_nodes.files.text import read_text
from gne_nodes.game.blocks import Array

_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?|[-+]?inf(inity)?", re.ASCII | re.I)
_MEANT_AS_NUMBER = re.compile(r"[-+.]?\d[\d.,e+\- ]*.{0,3}|nan|#?n/?a|#\w+[!?]", re.I)
_MAY_BE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


class _Row(NamedTuple):
    line: int
    cells: list[str]


def read_table(path: Path, column: str | None) -> Array:
    """The column under this header, or else all that is below any title and header."""
    rows, delimiter = _split(read_text(path), path)
    table = _Table(path, rows, delimiter)
    return table.whole() if column is None else table.column(column)


def _split(text: str, path: Path) -> tuple[list[_Row], str]:
    def rows_by(delimiter: str) -> list[_Row]:
        reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, strict=True)
        rows = [_Row(reader.line_num, [_cleaned(cell) for cell in cells]) for cells in reader]
        return [row for row in rows if any(row.cells) and not row.cells[0].startswith("sep=")]

    failure = "holds no numbers"
    for delimiter in "\t;,":
        try:
            rows = rows_by(delimiter)
            if delimiter == "," and rows and _is_one_column(rows):
                return rows_by(";"), ";"
        except csv.Error as error:
            failure = f"is not a CSV or TSV table ({error}): check its quotes"
            continue
        # The last rows are surely data, where the first may be a title with anything in it.
        if rows and (delimiter == "," or any(len(row.cells) > 1 for row in rows[1:][-2:] or rows)):
            return rows, delimiter
    raise InputError(f"{path} {failure}")


def _cleaned(cell: str) -> str:
    return cell.strip().strip("\ufeff\u200b").replace("\u2212", "-")


def _is_one_column(rows: list[_Row]) -> bool:
    """Under a lone header, `0,25` is one number and not two."""
    texts = [row for row in rows if not any(_NUMBER.fullmatch(cell) for cell in row.cells)]
    numbers = [",".join(row.cells) for row in rows if row.line > texts[-1].line] if texts else []
    is_plain = all(_NUMBER.fullmatch(number) for number in numbers)
    return bool(numbers) and len(texts[-1].cells) == 1 and is_plain


def _folded(name: str) -> str:
    return " ".join(name.casefold().split())


class _Table:
    def __init__(self, path: Path, rows: list[_Row], delimiter: str) -> None:
        self._path, self._rows = path, rows
        numbers = [cell for row in rows for cell in row.cells if _NUMBER.fullmatch(cell)]
        self._commas = [number for number in numbers if "," in number]
        self._is_doubtful = delimiter != ";" and all(map(_MAY_BE_THOUSANDS.fullmatch, self._commas))

    def _fail(self, row: _Row, index: int, problem: str) -> NoReturn:
        raise InputError(f"{self._path}, line {row.line}, column {index + 1}: {problem}")

    def _number(self, row: _Row, index: int) -> float:
        cell = row.cells[index] if index < len(row.cells) else ""
        if not _NUMBER.fullmatch(cell):
            found = repr(cell[:40]) if cell else "empty"
            advice = "with no units or thousands separators (or choose a 'column')"
            self._fail(row, index, f"is {found}, but must be a number, {advice}")
        if "." in cell and self._commas:
            problem = f"is {cell}, where another cell is {self._commas[0]}: use one decimal mark"
            self._fail(row, index, problem)
        if "," in cell and self._is_doubtful:
            self._fail(row, index, f"is {cell}, which may be thousands or decimals: use a point")
        value = float(cell.replace(",", "."))
        if abs(value) > limits.MAGNITUDE and "inf" not in cell.lower():
            self._fail(row, index, f"is {cell}, but must be within ±{limits.MAGNITUDE:g}")
        return value

    def column(self, name: str) -> Array:
        found = [
            (at, places)
            for at, row in enumerate(self._rows)
            if (places := [i for i, cell in enumerate(row.cells) if _folded(cell) == _folded(name)])
        ]
        if not found:
            header = max(self._rows[:10], key=lambda row: sum(map(bool, row.cells))).cells
            raise InputError(f"{self._path} has no column '{name}'. {suggestion(name, header)}")
        # A title may be the very word that heads the column.
        at, places = found[0] if _NUMBER.fullmatch(name) else found[:2][-1]
        at, places = (at, places) if at == found[0][0] + 1 else found[0]
        header_row, body = self._rows[at], self._rows[at + 1 :]
        exact = [index for index in places if header_row.cells[index] == name]
        if len(places := exact or places) > 1:
            self._fail(header_row, places[1], f"is a second column '{name}': rename one")
        if not body:
            self._fail(header_row, places[0], "has no numbers below it")
        width = max(index for index, cell in enumerate(header_row.cells) if cell) + 1
        for row in body:
            # In a row with too many or too few cells, this one may be another column's.
            if any(row.cells[max(width, len(header_row.cells)) :]):
                self._fail(row, width, "lies beyond the header: quote any cell that has a comma")
            if len(row.cells) < width:
                self._fail(row, len(row.cells), "is missing: give each row all of its cells")
        return np.array([self._number(row, places[0]) for row in body])

    def whole(self) -> Array:
        def is_data(row: _Row) -> bool:
            return any(_NUMBER.fullmatch(c) or _MEANT_AS_NUMBER.fullmatch(c) for c in row.cells)

        first = next((at for at, row in enumerate(self._rows) if is_data(row)), None)
        if first is None:
            raise InputError(f"{self._path} holds no numbers")
        body = self._rows[first:]
        filled = [index for row in body for index, cell in enumerate(row.cells) if cell]
        columns = range(min(filled), max(filled) + 1)
        values = np.array([[self._number(row, index) for index in columns] for row in body])
        return values[:, 0] if len(columns) == 1 else values
