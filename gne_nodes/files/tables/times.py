"""Notices of times that repeat or are out of order, as in an export with several zones."""

from __future__ import annotations

import re
from collections.abc import Sequence

from gne_nodes.errors import notify
from gne_nodes.files.tables import words
from gne_nodes.files.tables.cells import Grid, Row

_DATE = re.compile(r"(\d{1,4})[-/.](\d{1,2})[-/.](\d{1,4})")
_CLOCK = re.compile(r"(\d{1,2}):(\d\d)(?::(\d\d))?\s*(?:([ap])\.?m)?", re.I)
Moment = tuple[int, ...]


def is_timed(row: Row) -> bool:
    """Whether any of its cells is a date or a time."""
    return any(map(words.is_date_or_time, row.texts))


def _moment(text: str, *, is_day_first: bool) -> Moment:
    """Numbers that sort as the times do."""
    date, clock, numbers = _DATE.search(text), _CLOCK.search(text), []
    if date is not None:
        first, second, third = map(int, date.groups())
        year_last = [third, second, first] if is_day_first else [third, first, second]
        numbers += [first, second, third] if len(date[1]) == 4 else year_last
    if clock is not None:
        hour = int(clock[1]) % 12 + 12 * (clock[4] in "pP") if clock[4] else int(clock[1])
        numbers += [hour, int(clock[2]), int(clock[3] or 0)]
    return tuple(numbers)


def _first_step_back(times: Sequence[str], *, is_day_first: bool) -> int:
    """The index of the first time that is earlier than the one before, or their number."""
    moments = [_moment(text, is_day_first=is_day_first) for text in times]
    back = [k for k in range(1, len(moments)) if moments[k] < moments[k - 1]]
    # With no date, a series may pass midnight.
    if not _DATE.search(times[0]) and 2 * len(back) < len(times) - 1:
        back = [k for k in back if moments[k - 1][:1] < (18,) or moments[k][:1] > (6,)]
    return back[0] if back else len(times)


def warn_of_disorder(grid: Grid, rows: Sequence[Row], number_columns: Sequence[int]) -> None:
    """A date alone may stand beside a column of hours, so it may repeat."""
    columns = [k for k, cell in enumerate(rows[0].texts) if words.is_date_or_time(cell)]
    if not columns or not all(row.cell(columns[0]) for row in rows):
        return
    times = [" ".join(row.cell(k) for k in columns) for row in rows]
    repeated = next((k for k in range(1, len(rows)) if times[k] == times[k - 1]), len(rows))
    if repeated < len(rows) and not _CLOCK.search(times[0]):
        cells = zip(rows[repeated - 1].texts, rows[repeated].texts, strict=False)
        if any(
            a != b and b[:1].isdigit() for k, (a, b) in enumerate(cells) if k < min(number_columns)
        ):
            repeated = len(rows)
    back = max(_first_step_back(times, is_day_first=choice) for choice in (True, False))
    if (first := min(repeated, back)) < len(rows):
        what = "repeats the time of" if first == repeated else "has an earlier time than"
        notify(
            f"{grid.place(rows[first])}: {what} the row before, and the rows were read in the "
            "file's order. If it holds several series, choose one with 'where'"
        )
