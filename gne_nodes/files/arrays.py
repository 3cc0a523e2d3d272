"""`{file: PATH}` in a scenario, replaced by the numbers in that file."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from gne_nodes.errors import InputError
from gne_nodes.files.field import Field
from gne_nodes.files.stored_arrays import WRITERS, read_stored
from gne_nodes.files.tables.cells import Grid, read_grid
from gne_nodes.files.tables.records import Record, read_records
from gne_nodes.files.tables.selection import Reading, Selection, read_selection
from gne_nodes.files.tables.table import Expected, read_table
from gne_nodes.game.sparse import Matrix

_VECTORS = ("capacity", "q", "lower", "upper", "center", "h", "e", "share", "start")
_EXPECTED = {
    **dict.fromkeys(_VECTORS, Expected.VECTOR),
    **dict.fromkeys(("Q", "C", "R"), Expected.SQUARE),
    **dict.fromkeys(("usage", "contribution", "G", "E"), Expected.MATRIX),
}


class ArrayFiles:
    """Reads each file once, however many agents name it. `readings` says what came of each."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._grids: dict[tuple[Path, str | None], Grid] = {}
        self._read: dict[tuple[Selection, Expected], Matrix] = {}
        self.readings: list[Reading] = []

    def resolved(self, given: Field) -> Field:
        """The same value, with numbers in place of each `{file: PATH}` in it."""
        return replace(given, value=self._value(given))

    def records(self, given: Field) -> list[Record]:
        """The rows of the table that a `for_each` names."""
        asked = read_selection(
            given, self._folder, ("file", "from", "count", "decimal", "sheet", "where", "ignore")
        )
        try:
            records, reading = read_records(self._grid(asked), asked)
        except (InputError, ValueError) as error:
            given.fail(str(error))
        self.readings.append(reading)
        return records

    def _value(self, item: Field) -> Any:
        if not isinstance(item.value, Mapping):
            return item.value
        if "file" not in item or "python" in item:
            return {key: self._value(item[key]) for key in item.value}
        key = (
            read_selection(item, self._folder),
            _EXPECTED.get(str(item.route[-1]), Expected.ANYTHING),
        )
        if key not in self._read:
            try:
                self._read[key], reading = self._load(*key)
            except (InputError, ValueError, RuntimeError) as error:
                item.fail(str(error))
            self.readings.append(reading)
        return self._read[key]

    def _load(self, asked: Selection, expected: Expected) -> tuple[Matrix, Reading]:
        if asked.path.suffix.lower() in WRITERS:
            if asked.where:
                raise InputError(f"{asked.path} has no headers, so 'where' cannot apply: remove it")
            return read_stored(asked)
        if asked.variable is not None:
            raise InputError(f"{asked.path} is no .mat file: use 'column' in place of 'variable'")
        return read_table(self._grid(asked), asked, expected)

    def _grid(self, asked: Selection) -> Grid:
        if asked.path.suffix.lower() in (".xls", ".ods", ".numbers", *WRITERS):
            raise InputError(
                f"{asked.path} is not a table that can be read: save it as CSV or .xlsx"
            )
        key = asked.path, asked.sheet
        if key not in self._grids:
            self._grids[key] = read_grid(*key)
        return self._grids[key]
