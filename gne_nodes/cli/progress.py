"""A live line on a terminal, and a plain line now and then anywhere else."""

from __future__ import annotations

import math
import sys
import time
from typing import TYPE_CHECKING, Any

from gne_nodes.cli.console import say

if TYPE_CHECKING:
    from gne_nodes.algorithms.interface import Traits
    from gne_nodes.recording.frames import Row

_LIVE_EVERY, _PLAIN_EVERY = 0.1, 2.0
_SLOW_SECONDS, _SLOW_ROUNDS = 30, 20_000


class Progress:
    """Shows how a long command is going, on standard error."""

    def __init__(self, *, with_bar: bool = False, method: Traits | None = None) -> None:
        """With the run's `method`, a slow run gets advice."""
        self._may_suggest = bool(
            method and method.has_rounds and not (method.is_baseline or method.takes_changing_links)
        )
        self._began_at = time.monotonic()
        self._due, self._last = 0.0, ""
        self._live: Any = None
        if sys.stderr.isatty():
            from rich import progress
            from rich.console import Console

            words = progress.TextColumn("{task.description}", markup=False)
            columns = (
                [progress.BarColumn(), progress.TimeRemainingColumn()]
                if with_bar
                else [progress.SpinnerColumn()]
            )
            self._live = progress.Progress(
                *columns,
                words,
                console=Console(stderr=True),
                transient=True,
                auto_refresh=False,
                redirect_stdout=False,
            )
            self._task = self._live.add_task("", total=1 if with_bar else None)

    def __enter__(self) -> Progress:
        if self._live is not None:
            self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._live is not None:
            self._live.stop()

    def show(self, text: str, fraction: float | None = None) -> None:
        """Show this text, unless the last was shown a moment ago."""
        if time.monotonic() < self._due:
            return
        self._due = time.monotonic() + (_PLAIN_EVERY if self._live is None else _LIVE_EVERY)
        if self._live is not None:
            self._live.update(self._task, description=text, completed=fraction, refresh=True)
        elif fraction is not None:
            say(f"[{'#' * int(20 * fraction):<20}] {fraction:4.0%} {text}")
        elif text != self._last:
            say(text)
        self._last = text

    def row(self, row: Row | None, situation: str = "solving") -> None:
        """Show a run's latest figures."""
        if time.monotonic() < self._due:
            return
        if row is not None:
            is_long = time.monotonic() - self._began_at > _SLOW_SECONDS or row.rounds > _SLOW_ROUNDS
            if self._may_suggest and is_long and situation == "solving":
                self._may_suggest = False
                say("notice: this is slow: --algorithm newton usually needs far fewer rounds")
            figures = [
                f"{key} {getattr(row, key):.1e}"
                for key in ("error", "residual", "violation")
                if not math.isnan(getattr(row, key))
            ]
            situation = "  ".join([f"iteration {row.iteration:,}", *figures, situation])
        self.show(situation)
