"""The rows of data below a header: without units, totals and notes, and only those wanted."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from gne_nodes.errors import InputError, notify
from gne_nodes.files.field import suggestion
from gne_nodes.files.tables import times, words
from gne_nodes.files.tables.cells import Grid, Row
from gne_nodes.files.tables.numbers import NumberReader
from gne_nodes.files.tables.selection import Selection
from gne_nodes.files.tables.words import folded
from gne_nodes.game.blocks import Array

_MOST_LISTED, _MOST_SUGGESTED = 6, 20
_LABEL_COLUMNS = 3  # in which the word of a total is looked for


class Body:
    """`rows` are the data, `wanted` those that `from` and `count` pick, and `left_out` the rest."""

    def __init__(self, grid: Grid, start: int, columns: Sequence[int], asked: Selection) -> None:
        """It begins at the grid's row `start`. `columns` are those that hold numbers."""
        self._grid, self._columns, self._asked = grid, columns, asked
        self.left_out: list[str] = []
        self._gaps: list[Row] = []
        self._totals: list[Row] = []
        if above := [row for row in grid.rows[:start] if not row.is_empty]:
            self._leave_out(above, "title and header" if len(above) > 1 else "header")
        rows = self._without_gaps(self._trimmed(grid.rows[start:]))
        self.rows = self._matching(self._without_totals(self._without_summary(rows)), above)
        if not self.rows:
            raise InputError(f"{grid.path} holds no numbers below its header")
        self.wanted = self.rows[asked.window(self._first_wanted(), len(self.rows))]
        if others := len(self.rows) - len(self.wanted):
            self.left_out.append(f"{others:,} rows outside 'from' and 'count'")
        self._warn_of_rows_among_the_wanted()
        if asked.rows is None and 0 not in columns:
            self._warn_of_a_summary()

    def _leave_out(self, rows: Sequence[Row], what: str) -> None:
        lines = ", ".join(str(row.line) for row in rows[:_MOST_LISTED])
        more = f" and {len(rows) - _MOST_LISTED:,} more" if len(rows) > _MOST_LISTED else ""
        self.left_out.append(f"{'lines' if len(rows) > 1 else 'line'} {lines}{more} ({what})")

    def _matching(self, rows: list[Row], above: list[Row]) -> list[Row]:
        """The rows that `where` keeps."""
        path, count = self._grid.path, len(rows)
        for header, wanted in self._asked.where:
            places = [
                k
                for row in above
                for k, text in enumerate(row.texts)
                if folded(text) == folded(header)
            ]
            if not places:
                known = suggestion(header, [text for row in above for text in row.texts])
                raise InputError(f"{path} has no column '{header}', as 'where' asks. {known}")
            cells = [row.cell(places[-1]) for row in rows]
            rows = [
                r for r, cell in zip(rows, cells, strict=True) if folded(cell) == folded(wanted)
            ]
            if cells and not rows:
                known = suggestion(wanted, sorted(set(cells))[:_MOST_SUGGESTED])
                raise InputError(f"{path} has no row whose {header} is '{wanted}'. {known}")
        if len(rows) < count:
            self.left_out.append(f"{count - len(rows):,} rows that 'where' does not keep")
        return rows

    def _without_summary(self, rows: list[Row]) -> list[Row]:
        """Below rows of times, a row with no time is a summary if it is called Max, say, or holds
        such a figure of those rows. If it has no number, it is a footer."""
        end = len(rows)
        while end and not times.is_timed(last := rows[end - 1]):
            is_short = len(last.cells) < len(rows[0].cells) or not any(
                map(last.cell, self._columns)
            )
            is_footer = is_short and not any(map(words.is_meant_as_number, last.texts))
            labels = last.texts[:_LABEL_COLUMNS]
            is_named = any(words.is_summary(text) or words.is_total(text) for text in labels)
            if not (is_footer or is_named or self._sums_up(last, rows[:end])):
                break
            end -= 1
        below = [row for row in rows[end:] if not any(map(words.is_total, row.texts))]
        if not below or not end or not all(map(times.is_timed, (rows[0], rows[end - 1]))):
            return rows
        self._leave_out(below, "a summary or a footer")
        if self._asked.rows is None:
            notify(
                f"{self._grid.place(below[0])}: has no time, and was left out as a summary or a "
                f"footer"
            )
        return [*rows[:end], *(row for row in rows[end:] if row not in below)]

    def _trimmed(self, rows: list[Row]) -> list[Row]:
        """Without a row of units at the top, and notes at the bottom."""
        start = next((k for k, row in enumerate(rows) if row.cells), len(rows))
        if start + 1 < len(rows) and self._is_of_units(rows[start], rows[start + 1]):
            self._leave_out([rows[start]], "units")
            start += 1
        end = len(rows)
        notes: list[Row] = []
        while end > start and (rows[end - 1].is_empty or self._is_a_note(rows, end - 1)):
            end -= 1
            if not rows[end].is_empty:
                notes.insert(0, rows[end])
        if notes:
            self._leave_out(notes, "notes")
            if self._asked.rows is None and not notes[0].cell(0).startswith("#"):
                notify(f"{self._grid.place(notes[0])}: has no number, and was left out as a note")
        return rows[start:end]

    def _is_of_units(self, row: Row, below: Row) -> bool:
        cells = [row.cell(column) for column in self._columns]
        if any(map(words.is_number, row.texts)) or words.is_date_or_time(row.cell(0)):
            return False
        # Beside the units of other columns, a dash or nothing says that this one has none.
        pairs = zip(row.texts, below.texts, strict=False)
        if any(words.is_unit(text) and words.is_number(under) for text, under in pairs):
            return all(cell in ("", "-") or not words.is_meant_as_number(cell) for cell in cells)
        if not any(cells):
            return False
        if row.cell(0).lower().rstrip("s:") in ("unit", "einheit"):
            return True
        lacks_label = not row.cell(0) and bool(below.cell(0))
        if any(map(words.is_meant_as_number, cells)):
            # A row with a label has missing numbers there, and one with none has no units.
            return lacks_label and 0 not in self._columns and set(row.texts) <= {"", "-"}
        return lacks_label or all(words.is_unit(cell) for cell in cells if cell)

    def _is_a_note(self, rows: list[Row], index: int) -> bool:
        first, *others = rows[index].texts
        if words.is_meant_as_number(first) or first[:1].isdigit():
            return False
        if first.startswith("#"):
            return True
        if any(words.is_meant_as_number(rows[index].cell(k)) for k in self._columns):
            return False
        is_prose = len(first.split()) > 3 or bool(re.search(r"[^\W\d]:|\u00a9", first))
        is_apart = index > 1 and rows[index - 1].is_empty and not rows[index - 3].is_empty
        return is_prose or (is_apart and not any(others))

    def _without_gaps(self, rows: list[Row]) -> list[Row]:
        """In a table of one column, an empty row may be a missing number."""
        filled = [row for row in rows if not row.is_empty]
        if len(filled) == len(rows) or not filled:
            return filled
        if any(sum(map(bool, row.texts)) > 1 for row in filled[:_MOST_LISTED]):
            self._leave_out([row for row in rows if row.is_empty], "empty")
            return filled
        kept = [row for row in rows if row.cells]
        is_double_spaced = len(kept) > 2 and len(rows) >= 2 * len(kept) - 1
        if blank := [row for row in rows if not row.cells and row.line > kept[0].line]:
            self._leave_out(blank, "empty")
            self._gaps = [] if is_double_spaced else blank
        return kept

    def _without_totals(self, rows: list[Row]) -> list[Row]:
        labels = [k for k in range(_LABEL_COLUMNS) if k not in self._columns]
        named = {
            cell for k in labels for cell in {row.cell(k) for row in rows} if cell[:1].isalpha()
        }
        totals = set(filter(words.is_total, named))
        if rows and self._is_the_sum(rows) and words.begins_as_total(rows[-1].cell(0)):
            totals.add(rows[-1].cell(0))
        is_total = [bool(totals) and any(row.cell(k) in totals for k in labels) for row in rows]
        # A word that most rows have, such as a zone called Total, marks no sum.
        if not any(is_total) or 2 * sum(is_total) > len(rows):
            return rows
        self._totals = [row for row, flag in zip(rows, is_total, strict=True) if flag]
        self._leave_out(self._totals, "a total")
        return [row for row, flag in zip(rows, is_total, strict=True) if not flag]

    def _plain_numbers(self, rows: Sequence[Row]) -> Array | None:
        try:
            return np.array(
                [[float(row.cell(k).replace(",", ".")) for k in self._columns] for row in rows]
            )
        except ValueError:
            return None

    def _sums_up(self, row: Row, rows: list[Row]) -> bool:
        """Whether a row that a word labels, in any language, has the least, the greatest, the mean
        or the sum of the rows of times."""
        if not any(text[:1].isalpha() for text in row.texts[:_LABEL_COLUMNS]):
            return False
        values = self._plain_numbers([*filter(times.is_timed, rows), row])
        if values is None or len(values) < 3:
            return False
        with np.errstate(all="ignore"):
            figures = [figure(values[:-1], 0) for figure in (np.min, np.max, np.mean, np.sum)]
            is_same = np.isclose(figures, values[-1], rtol=1e-9, atol=0)
            return bool(is_same.all(1).any() and (figures[0] < figures[1]).any())

    def _is_the_sum(self, rows: Sequence[Row]) -> bool:
        """Whether the last row adds up those before it."""
        if (values := self._plain_numbers(rows)) is None:
            return False
        with np.errstate(all="ignore"):
            is_equal = np.abs(values[:-1].sum(0) - values[-1]) <= 1e-9 * np.abs(values[-1])
        return bool(is_equal.all() and np.count_nonzero(values[:-1].any(1)) > 1)

    def _first_wanted(self) -> int:
        first = self._asked.first
        if not isinstance(first, str):
            return (first or 1) - 1
        labels = [self._label(row) for row in self.rows]
        for index, label in enumerate(labels):
            if label.startswith(first.strip()):
                return index
        for index, row in enumerate(self.rows):
            others = (text for k, text in enumerate(row.texts) if k not in self._columns)
            if any(text.startswith(first.strip()) for text in others):
                return index
        raise InputError(
            f"{self._grid.path} has no row or cell that begins with '{first}', as 'from' asks: "
            f"its rows "
            f"run from '{labels[0][:40]}' to '{labels[-1][:40]}'"
        )

    @staticmethod
    def _label(row: Row) -> str:
        return row.cell(0) or next(filter(None, row.texts), "")

    def _warn_of_rows_among_the_wanted(self) -> None:
        first = self.wanted[0].line if self._asked.first else 0
        last = self.wanted[-1].line if self._asked.rows else float("inf")
        for rows, what in (
            (
                self._gaps,
                "is empty, and was skipped. If a number is missing there, later ones shift",
            ),
            (self._totals, "is a total, and was left out. If it is data, rename it"),
        ):
            if among := [row for row in rows if first < row.line < last]:
                notify(f"{self._grid.place(among[0])}: {what}")
        end = self.wanted[-1]
        has_label = 0 not in self._columns and bool(end.cell(0))
        is_open = self._asked.rows is None and len(self.wanted) > 3
        if is_open and not has_label and self._is_the_sum(self.wanted):
            notify(
                f"{self._grid.place(end)}: is the sum of the rows above, and was read as data. If "
                f"it is a total, set count: {len(self.wanted) - 1}"
            )

    def _warn_of_a_summary(self) -> None:
        """Below rows that are labelled by time, a word such as Max or Peak labels no slot."""
        rows = self.wanted
        timed = next((k for k, row in enumerate(rows) if not row.cell(0)[:1].isdigit()), len(rows))
        if 1 < timed < len(rows) and all(row.cell(0)[:1].isalpha() for row in rows[timed:]):
            notify(
                f"{self._grid.place(rows[timed])}: is labelled '{rows[timed].cell(0)[:40]}', "
                f"unlike the rows above, and was read as data. If it is a summary, set "
                f"count: {timed}"
            )

    def numbers(self, columns: Sequence[int]) -> Array:
        """The numbers of the wanted rows, in these columns."""
        return NumberReader(self._grid, self.rows, columns, self._asked.decimal).read(self.wanted)

    @property
    def extent(self) -> str:
        """Where the wanted rows are, with their labels if they have any."""
        first, last = self.wanted[0], self.wanted[-1]
        lines = f"lines {first.line:,} to {last.line:,}"
        if 0 in self._columns or not first.cell(0):
            return lines
        return f"{lines}, '{first.cell(0)[:40]}' to '{last.cell(0)[:40]}'"

    def check_widths(self, header: Row) -> None:
        """In a row with more cells than the header, one may be another column's."""
        width = len(header.cells)
        for row in self.wanted:
            if len(row.cells) > width and any(row.texts[width:]):
                self._grid.fail(
                    row, width, "lies beyond the header: quote any cell that has a comma"
                )
        longest = max(len(row.cells) for row in self.wanted)
        if short := next(
            (row for row in self.wanted if len(row.cells) < min(longest, width)), None
        ):
            notify(
                f"{self._grid.place(short)}: has fewer cells than other rows, and its last ones "
                "were taken as the missing ones"
            )
