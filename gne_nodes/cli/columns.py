"""Text in columns, within the terminal's width."""

from __future__ import annotations

import shutil
import textwrap
from collections.abc import Sequence

_NARROWEST = 40


def terminal_width() -> int:
    """`COLUMNS`, or the terminal's, or else 100."""
    return max(shutil.get_terminal_size((100, 24)).columns, _NARROWEST)


def table(rows: Sequence[Sequence[str]], indent: str = "") -> list[str]:
    """The lines of a table. The last column wraps, and long cells in the others are cut."""
    if not rows:
        return []
    room = terminal_width() - len(indent)
    widths = [max(len(row[column]) for row in rows) for column in range(len(rows[0]) - 1)]
    least = min(max(len(row[-1]) for row in rows), room // 4)
    for _ in range(sum(widths)):
        if sum(widths) + 2 * len(widths) + least <= room:
            break
        widths[widths.index(max(widths))] -= 1
    lines = []
    for *cells, last in rows:
        start = "".join(f"{_cut(cell, w):<{w}}  " for cell, w in zip(cells, widths, strict=True))
        pieces = textwrap.wrap(last, max(room - len(start), 1), break_on_hyphens=False) or [""]
        lines.append((indent + start + pieces[0]).rstrip())
        lines += [indent + " " * len(start) + piece for piece in pieces[1:]]
    return lines


def wrapped(text: str, indent: str = "") -> list[str]:
    """A sentence's lines. Paths and other long words stay whole."""
    return textwrap.wrap(
        text,
        terminal_width(),
        initial_indent=indent,
        subsequent_indent=f"{indent}  ",
        break_long_words=False,
        break_on_hyphens=False,
    )


def _cut(cell: str, width: int) -> str:
    """Shorten a name in its middle, since names often differ only at their ends."""
    if len(cell) <= width:
        return cell
    head = max((width - 1) // 2, 0)
    return f"{cell[:head]}~{cell[len(cell) - max(width - 1 - head, 0) :]}"
