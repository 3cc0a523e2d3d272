"""A text file or a sheet as rows of cells. Nothing is yet known of what they mean."""

from __future__ import annotations

import csv
import datetime
import io
import re
import warnings
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

from gne_nodes.errors import InputError, notify, require
from gne_nodes.files import limits
from gne_nodes.files.field import suggestion
from gne_nodes.files.tables.words import is_number
from gne_nodes.files.text import read_text

SHEET, SPACES = "a sheet", " "
"""In place of a delimiter."""
_SAMPLE = 40  # lines from each end, by which the delimiter is found
_MINUS_SIGNS = str.maketrans("\u2212\u2013", "--")


class Row(NamedTuple):
    """An empty line has no cells. A line with one empty cell has one."""

    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        """Without spaces around it, and empty if the row is too short."""
        text = self.cells[column].strip() if column < len(self.cells) else ""
        return text if text.isascii() else text.strip("\ufeff\u200b").translate(_MINUS_SIGNS)

    @property
    def texts(self) -> list[str]:
        """All its cells."""
        return [self.cell(column) for column in range(len(self.cells))]

    @property
    def is_empty(self) -> bool:
        """Whether no cell holds anything."""
        return not "".join(self.cells).strip()


class Grid(NamedTuple):
    """All rows of a table, and what was between their cells."""

    path: Path
    rows: list[Row]
    delimiter: str

    def place(self, row: Row, column: int | None = None) -> str:
        """Where a cell is, in words for a message."""
        line = f"{self.path}, {'row' if self.delimiter == SHEET else 'line'} {row.line}"
        return line if column is None else f"{line}, column {column + 1}"

    def fail(self, row: Row, column: int | None, problem: str) -> NoReturn:
        """Refuse a cell, or with no column a row."""
        raise InputError(f"{self.place(row, column)}: {problem}")

    def as_one_column(self) -> Grid:
        """The grid as one column, with its delimiters read as marks within numbers."""
        rows = [
            Row(line, [self.delimiter.join(cells)] if cells else []) for line, cells in self.rows
        ]
        return Grid(self.path, rows, "")


def read_grid(path: Path, sheet: str | None) -> Grid:
    """Read the cells of an `.xlsx` file, or of a text file."""
    if path.suffix.lower() in (".xlsx", ".xlsm"):
        return Grid(path, _sheet_rows(path, sheet), SHEET)
    if sheet is not None:
        raise InputError(f"{path} has no sheets: remove 'sheet'")
    text = read_text(path, limits.TABLE_BYTES)
    lines = io.StringIO(text, newline=None).readlines()
    told = re.fullmatch(r'"?sep=(.)"?\s*', lines[0]) if lines else None
    delimiter = told[1] if told else _delimiter(lines)
    if delimiter == SPACES:
        rows = [Row(k, line.removeprefix("# ").split()) for k, line in enumerate(lines, 1)]
        return Grid(path, rows, SPACES)
    lines = [line if line.strip(" \n") else "\n" for line in lines]
    reader = csv.reader(lines, delimiter=delimiter, strict=True, skipinitialspace=delimiter != "\t")
    try:
        rows = [Row(reader.line_num, cells) for cells in reader]
    except csv.Error as error:
        raise InputError(
            f"{path}, line {reader.line_num}: is not a CSV or TSV table ({error}): check its quotes"
        ) from None
    return Grid(path, rows[1:] if told else rows, delimiter)


def _delimiter(lines: list[str]) -> str:
    """The one that most lines of data have. A title may hold anything."""
    sample = lines if len(lines) <= 2 * _SAMPLE else lines[:_SAMPLE] + lines[-_SAMPLE:]
    unquoted = [re.sub(r'"[^"]*"', '"0"', line).strip("\n ") for line in sample]
    data = [line for line in unquoted if re.search(r"\d", line) and not line.startswith("#")]
    data = [line for line in data if not _is_a_sentence(line)] or data or unquoted
    for delimiter in "\t;|":
        if 2 * sum(delimiter in line for line in data) > len(data):
            return delimiter
    words = [line.split() for line in data]
    # A date and its time, or a number and its unit, are one cell.
    spaced = sum(len(each) > 1 and is_number(each[-1]) for each in words)
    has_commas = any(re.search(r"\D,|,\D", line) for line in data[-2:])
    return SPACES if 2 * spaced > len(data) and not has_commas else ","


def _is_a_sentence(line: str) -> bool:
    return not any(map(is_number, re.split(r"[\t;|,]", line))) and bool(
        re.search(r"[^\W\d]{3}", line)
    )


def _sheet_rows(path: Path, sheet: str | None) -> list[Row]:
    openpyxl = require("openpyxl", "an .xlsx table")
    if not path.is_file():
        raise InputError(f"cannot read {path}: there is no such file")
    try:
        with warnings.catch_warnings():
            # Of styles and extensions, which do not matter here.
            warnings.simplefilter("ignore")
            with closing(openpyxl.load_workbook(path, read_only=True)) as book:
                chosen = _chosen_sheet(path, book, sheet)
                rows = _rows_of(chosen, path)
            if any(cell.startswith("=") for row in rows for cell in row.cells):
                with closing(openpyxl.load_workbook(path, read_only=True, data_only=True)) as book:
                    _put_in_results(rows, book[chosen.title])
            return rows
    except InputError:
        raise
    except Exception as error:  # zipfile, the XML parser and openpyxl each have their own
        raise InputError(f"{path} is not an .xlsx workbook ({error}): save it again") from None


def _chosen_sheet(path: Path, book: Any, wanted: str | None) -> Any:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if wanted is None:
        shown = [name for name, sheet in sheets.items() if sheet.sheet_state == "visible"]
        if len(shown) > 1:
            notify(f"{path} has the sheets {', '.join(shown)}. The first was read: set 'sheet'")
        return sheets[shown[0]]
    for name in sorted(sheets, key=lambda name: name != wanted):
        if name.casefold().strip() == wanted.casefold().strip():
            return sheets[name]
    raise InputError(f"{path} has no sheet '{wanted}'. {suggestion(wanted, sheets)}")


def _rows_of(sheet: Any, path: Path) -> list[Row]:
    # Some programs write a size that is too small, and rows would then be lost.
    sheet.reset_dimensions()
    rows, count = [], 0
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        rows.append(Row(line, [_as_text(value) for value in values] or [""]))
        if (count := count + len(values) + 1) > limits.TABLE_CELLS:
            raise InputError(f"{path} is over the limit of {limits.TABLE_CELLS:,} cells")
    return rows


def _put_in_results(rows: list[Row], sheet: Any) -> None:
    """A formula that was never calculated stays, so that it is not taken for an empty cell."""
    sheet.reset_dimensions()
    for row, cells in zip(rows, sheet.iter_rows(), strict=True):
        for column, cell in enumerate(cells):
            if cell.value is not None or cell.data_type == "str":
                row.cells[column] = _as_text(cell.value)


def _as_text(value: Any) -> str:
    if hasattr(value, "ref"):  # a formula over a range of cells
        return getattr(value, "text", None) or "="
    if isinstance(value, float):
        # With an exponent, 1.125 cannot be taken for thousands.
        text = repr(value)
        return f"{text}e0" if re.fullmatch(r"-?\d{1,3}\.\d{3}", text) else text
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ")
    return "" if value is None else str(value)
