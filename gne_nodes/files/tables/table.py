"""Finds the numbers in a table: one column under its header, or all below any title and header."""

from __future__ import annotations

import re
from enum import Enum, auto

from gne_nodes.errors import InputError, notify
from gne_nodes.files.field import suggestion
from gne_nodes.files.tables import times, words
from gne_nodes.files.tables.body import Body
from gne_nodes.files.tables.cells import SPACES, Grid, Row
from gne_nodes.files.tables.selection import Reading, Selection
from gne_nodes.files.tables.words import folded
from gne_nodes.game.blocks import Array

_MOST_ABOVE = 1000  # rows above a header
_INDEX_NAMES = ("", "unnamed: 0")  # as pandas writes them


class Expected(Enum):
    """What the key that names the file can take. It settles some layouts."""

    VECTOR = auto()
    SQUARE = auto()
    MATRIX = auto()
    ANYTHING = auto()


def read_table(grid: Grid, asked: Selection, expected: Expected) -> tuple[Array, Reading]:
    """A vector if there is one column, and otherwise a matrix."""
    if _is_one_column(grid, asked, expected):
        grid = grid.as_one_column()
    if asked.column is None:
        body, columns = _whole(grid, asked, expected)
    else:
        start, column = _header_with(grid, asked.column)
        body, columns = Body(grid, start + 1, [column], asked), [column]
        body.check_widths(grid.rows[start])
    values = body.numbers(columns) * asked.scale
    times.warn_of_disorder(grid, body.wanted, columns)
    values = values[:, 0] if len(columns) == 1 else values
    ends = float(values.flat[0]), float(values.flat[-1])
    left_out = tuple(body.left_out)
    return values, Reading(str(grid.path), asked.column, values.shape, *ends, body.extent, left_out)


def _is_one_column(grid: Grid, asked: Selection, expected: Expected) -> bool:
    """Whether what looks like a delimiter is a mark within numbers, as in `0,25` or `1 200`."""
    if grid.delimiter not in (",", SPACES):
        return False
    filled = (k for k, row in enumerate(grid.rows) if any(map(words.is_number, row.texts)))
    start = next(filled, 0)
    above = [row for row in grid.rows[:start] if not row.is_empty]
    header, numbers = above[-1] if above else None, []
    for row in grid.rows[start:]:
        if len(row.cells) > 1:
            numbers.append((row, grid.delimiter.join(row.cells).strip()))
            if not words.is_number(numbers[-1][1].replace("\u2212", "-")):
                return False
    if not numbers or (header and len(header.cells) > 1 and not _is_named(header, asked)):
        return False
    if asked.decimal is not None:
        return all(words.NUMBER[asked.decimal].fullmatch(text) for _, text in numbers)
    rows = [row for row in grid.rows[start:] if not row.is_empty]
    is_ragged = len({len(row.cells) for row in rows}) > 1
    has_leading_zero = any(re.match(r"0\d", row.cell(1)) for row in rows)
    if header is None and grid.delimiter == ",":
        return is_ragged or has_leading_zero
    if asked.column is not None or is_ragged or has_leading_zero:
        return True
    row, text = numbers[0]
    choice = f"is {text}, which may be one number or several"
    if grid.delimiter == SPACES:
        grid.fail(row, None, f"{choice}: set 'decimal' for one, or put commas between several")
    choice += ': set decimal: "," for one, or decimal: "." for several'
    fits_as_matrix = {
        Expected.VECTOR: False,
        Expected.SQUARE: len(rows) == len(row.cells),
        Expected.MATRIX: True,
        Expected.ANYTHING: len(above[-1].cell(0).split()) > 3,
    }[expected]
    if fits_as_matrix:
        grid.fail(row, None, choice)
    if expected is Expected.ANYTHING or len(rows) == 1:
        notify(f"{grid.place(row)}: {choice}. It was read as one")
    return True


def _is_named(header: Row, asked: Selection) -> bool:
    """Whether the whole line is the column's name, though it has a space or a comma."""
    whole = " ".join(header.texts)
    return asked.column is not None and folded(whole) == folded(asked.column.replace(",", " "))


def _header_with(grid: Grid, name: str) -> tuple[int, int]:
    """The index of the header's row, and the column that has this name."""

    def columns_in(row: Row) -> list[int]:
        return [k for k, cell in enumerate(row.texts) if folded(cell) == folded(name)]

    top = grid.rows[:_MOST_ABOVE]
    start = next((k for k, row in enumerate(top) if columns_in(row)), None)
    if start is None:
        header = max(top[:20] or [Row(1, [])], key=lambda row: sum(map(bool, row.texts)))
        raise InputError(f"{grid.path} has no column '{name}'. {suggestion(name, header.texts)}")
    # A title may be the very word that heads the column.
    below = next((k for k in range(start + 1, len(top)) if not top[k].is_empty), start)
    if columns_in(top[below]) and not words.is_number(name):
        start = below
    columns = columns_in(top[start])
    columns = [k for k in columns if top[start].cell(k) == name] or columns
    if len(columns) > 1:
        grid.fail(top[start], columns[1], f"is a second column '{name}': rename one")
    return start, columns[0]


def _whole(grid: Grid, asked: Selection, expected: Expected) -> tuple[Body, list[int]]:
    """All columns that hold numbers, but for labels and an index."""
    start = _first_row_of_data(grid)
    rows = [row for row in grid.rows[start:] if not row.is_empty]
    header = next((row for row in reversed(grid.rows[:start]) if not row.is_empty), None)
    filled = [k for k in range(max(len(row.cells) for row in rows)) if any(r.cell(k) for r in rows)]
    columns = [k for k in filled if _holds_numbers([row.cell(k) for row in rows])]
    if not columns:
        raise InputError(f"{grid.path} holds no numbers")
    if len(columns) > 1 and columns[0] == filled[0] and header is not None:
        is_unnamed = folded(header.cell(columns[0])) in _INDEX_NAMES and header.cell(columns[1])
        is_counter = len(rows) > 1 and _counts_up([row.cell(columns[0]) for row in rows])
        if is_unnamed or (is_counter and expected is Expected.VECTOR):
            columns = columns[1:]
        elif is_counter and len(rows) > 2:
            notify(
                f"{grid.place(header, columns[0])}: counts the rows, and was read as data. If it "
                "is an index, empty its header or choose a 'column'"
            )
    # An empty column among the others is missing numbers, and so an error.
    columns = [k for k in range(columns[0], columns[-1] + 1) if k in columns or k not in filled]
    body = Body(grid, start, columns, asked)
    for column in sorted(set(filled) - set(columns)):
        kind = "labels or an index" if column < columns[0] else "text"
        body.left_out.append(f"column {column + 1} ({kind})")
        if column > columns[0]:
            notify(f"{grid.place(rows[0], column)}: this column has no numbers, and was left out")
    if asked.first is None:
        _question_the_top(grid, start, columns)
    return body, columns


def _first_row_of_data(grid: Grid) -> int:
    def is_data(row: Row) -> bool:
        is_comment = row.cell(0).startswith("# ")
        return not is_comment and any(map(words.is_meant_as_number, row.texts))

    rows = grid.rows
    start = next((k for k, row in enumerate(rows) if is_data(row)), None)
    if start is None:
        raise InputError(f"{grid.path} holds no numbers")
    below = rows[start + 1] if start + 1 < len(rows) else Row(0, [])
    # pandas numbers the columns that have no names, and leaves the corner above its index empty.
    names = rows[start].texts[1:]
    has_labels = not words.is_meant_as_number(below.cell(0))
    is_header = has_labels or (names[:1] == ["0"] and _counts_up(names))
    if not rows[start].cell(0) and below.cell(0) and is_header:
        return start + 1
    has_empty_cell_above = start > 1 and rows[start - 1].cells == [""] and grid.delimiter == ","
    return start - 1 if has_empty_cell_above else start


def _holds_numbers(cells: list[str]) -> bool:
    is_all_bad = all(words.is_meant_as_number(cell) for cell in cells if cell)
    return is_all_bad or any(map(words.is_number, cells))


def _counts_up(cells: list[str]) -> bool:
    if not all(cell.isascii() and cell.isdigit() for cell in cells) or cells[0] not in ("0", "1"):
        return False
    return [int(cell) for cell in cells] == list(range(int(cells[0]), int(cells[0]) + len(cells)))


def _question_the_top(grid: Grid, start: int, columns: list[int]) -> None:
    """The first row that was read may be a header, and the last that was not may be data."""
    first, above = grid.rows[start], [row for row in grid.rows[:start] if not row.is_empty]
    cells = [first.cell(k) for k in columns]
    has_label = columns[0] > 0 and bool(first.cell(0))
    if not above and _counts_up(cells) and (cells[0] == "0" or (has_label and len(cells) > 1)):
        notify(
            f"{grid.place(first)}: was read as data. If it is a header, as pandas writes one, set "
            "from: 2, and otherwise from: 1"
        )
    if len(above) < 2 or above[-1].line != above[-2].line + 1 or above[-1].cell(0).startswith("#"):
        return
    header, last = ([row.cell(k) for k in columns] for row in above[-2:])
    if not all(header) or len(above[-2].cells) < len(first.cells):
        return
    if has_label and above[-1].cell(0) and not all(last):
        column = columns[last.index("")]
        grid.fail(above[-1], column, "is empty, but must be a number: mend it, or set from: 1")
    if not all(map(words.is_unit, filter(None, last))):
        notify(
            f"{grid.place(above[-1])}: was left out as a header. If it is a row of data, mend it, "
            "and otherwise set from: 1 or choose a 'column'"
        )
