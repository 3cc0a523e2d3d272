"""Cells to numbers. `1.200` and `1,200` can each be read two ways, so the others must tell."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from typing import NoReturn

import numpy as np

from gne_nodes.errors import notify
from gne_nodes.files import limits
from gne_nodes.files.tables.cells import Grid, Row
from gne_nodes.files.tables.words import GROUP_MARKS, NUMBER
from gne_nodes.game.blocks import Array

_OTHER = {".": ",", ",": "."}
_TWO_WAYS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_HUNDREDS = re.compile(r"[-+]?[1-9]\d\d", re.ASCII)
_TO_PYTHON = {
    mark: str.maketrans({mark: ".", **dict.fromkeys(other + GROUP_MARKS)})
    for mark, other in _OTHER.items()
}
_ROWS_LOOKED_AT = 200  # for the marks of other columns


class NumberReader:
    """Reads some columns with one decimal mark: the one that is given, or that their cells show."""

    def __init__(
        self, grid: Grid, rows: Sequence[Row], columns: Sequence[int], decimal: str | None
    ) -> None:
        """`rows` are all rows of data, also those that are not wanted."""
        self._grid, self._rows, self._columns, self._given = grid, rows, columns, decimal

    def read(self, wanted: Sequence[Row]) -> Array:
        """A row for each that is wanted. The first cell that is no number is an error."""
        cells = [row.cell(column) for row in wanted for column in self._columns]
        distinct = set(cells)
        mark = self._given or self._decimal_mark(distinct, wanted)
        values = {}
        for cell in distinct:
            if NUMBER[mark].fullmatch(cell):
                value = float(cell.translate(_TO_PYTHON[mark]))
                if abs(value) <= limits.MAGNITUDE or "inf" in cell.lower():
                    values[cell] = value
        if len(values) < len(distinct):
            self._refuse(*next(self._where(wanted, lambda cell: cell not in values)), mark)
        return np.array([values[cell] for cell in cells]).reshape(len(wanted), len(self._columns))

    def _where(
        self, rows: Sequence[Row], matches: Callable[[str], object]
    ) -> Iterator[tuple[Row, int]]:
        return ((row, k) for row in rows for k in self._columns if matches(row.cell(k)))

    def _refuse(self, row: Row, column: int, mark: str) -> NoReturn:
        cell = row.cell(column)
        if NUMBER[mark].fullmatch(cell):
            problem = f"is {cell}, but must be within ±{limits.MAGNITUDE:g}"
        elif NUMBER[_OTHER[mark]].fullmatch(cell):
            source = "'decimal' says" if self._given else "other cells show"
            problem = f"is {cell}, but {source} that the decimal mark is '{mark}': use one mark"
        elif cell.startswith("="):
            problem = "is a formula with no result: open the file in a spreadsheet, and save it"
        else:
            problem = (
                f"is {repr(cell[:40]) if cell else 'empty'}, but must be a number with no unit: "
                "mend it, or choose other cells with 'column', 'from' and 'count'"
            )
        self._grid.fail(row, column, problem)

    def _decimal_mark(self, wanted_cells: set[str], wanted: Sequence[Row]) -> str:
        doubtful = {cell for cell in wanted_cells if _TWO_WAYS.fullmatch(cell)}
        if not doubtful:
            points, commas = (len(_only_with(mark, wanted_cells)) for mark in ".,")
            return "," if commas > points else "."
        cells = {row.cell(column) for row in self._rows for column in self._columns}
        shown = [mark for mark in ".," if _only_with(mark, cells)]
        marks = {cell[-4] for cell in doubtful}
        if len(shown) == 1:
            # A mark is taken for thousands only where some cell surely uses it so.
            mark, other = shown[0], _OTHER[shown[0]]
            if marks == {mark} or any(other in cell for cell in _only_with(mark, cells)):
                return mark
            doubtful = {cell for cell in doubtful if other in cell}
        row, column = next(self._where(wanted, doubtful.__contains__))
        cell = row.cell(column)
        choice = (
            f'is {cell}, which may be thousands or decimals: set decimal: "{cell[-4]}" to read it '
            f'as {float(cell.replace(",", ".")):g}, or decimal: "{_OTHER[cell[-4]]}" for '
            f"{cell.replace(cell[-4], '')}"
        )
        if shown or len(marks) > 1 or self._suggests_thousands(cells, doubtful, cell[-4]):
            self._grid.fail(row, column, choice)
        is_usual = self._has_commas_between_cells() and not any(map(_HUNDREDS.fullmatch, cells))
        if not is_usual and not _only_with(cell[-4], self._cells_of_all_columns()):
            notify(f"{self._grid.place(row, column)}: {choice}. It was read as decimals")
        return cell[-4]

    def _suggests_thousands(self, cells: set[str], doubtful: set[str], mark: str) -> bool:
        if mark == "," and self._grid.delimiter not in (";", ""):
            return True
        if _only_with(_OTHER[mark], self._cells_of_all_columns()):
            return True
        # What writes 950 with no decimals would not write 1.2 as 1.200.
        is_padded = any(cell.endswith("0") for cell in doubtful)
        has_hundreds = any(map(_HUNDREDS.fullmatch, cells))
        return has_hundreds and (is_padded or not self._has_commas_between_cells())

    def _has_commas_between_cells(self) -> bool:
        return self._grid.delimiter == "," and len(self._rows[0].cells) > 1

    def _cells_of_all_columns(self) -> set[str]:
        return {cell for row in self._rows[:_ROWS_LOOKED_AT] for cell in row.texts}


def _only_with(mark: str, cells: set[str]) -> list[str]:
    """Those that are numbers with this decimal mark, and not with the other."""
    own, other = NUMBER[mark], NUMBER[_OTHER[mark]]
    return [cell for cell in cells if own.fullmatch(cell) and not other.fullmatch(cell)]
