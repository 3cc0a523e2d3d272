"""Saves a robot's changes without holding up its agent."""

from __future__ import annotations

from concurrent.futures import Future, ThreadPoolExecutor, TimeoutError
from contextlib import suppress
from typing import Protocol

from gne_nodes.fleet.plans import PlanStore
from gne_nodes.fleet.saved import Saved

_MOST_WAIT = 30.0


class Store(Protocol):
    """Where a robot's changes are kept. `save` raises `OSError`."""

    @property
    def plans(self) -> PlanStore:
        """Where its plans are, with `keep_apart`."""

    def load(self) -> Saved | None:
        """What was last saved, if anything."""

    def save(self, saved: Saved) -> None:
        """Replace what was saved."""


class Saver:
    """One save at a time, on a thread of its own unless `in_background` is false."""

    def __init__(self, store: Store, *, in_background: bool) -> None:
        self._store = store
        self._thread = ThreadPoolExecutor(1, "gne_saver") if in_background else None
        self._pending: tuple[Saved, Future[None]] | None = None

    @property
    def is_idle(self) -> bool:
        """No save is under way, and none has a result to give."""
        return self._pending is None

    def begin(self, saved: Saved) -> None:
        """`finished` gives the result."""
        if self._thread is not None:
            self._pending = saved, self._thread.submit(self._store.save, saved)
            return
        self._pending = saved, Future()
        try:
            self._store.save(saved)
            self._pending[1].set_result(None)
        except OSError as error:
            self._pending[1].set_exception(error)

    def finished(self, *, waits: bool = False) -> tuple[Saved, str] | None:
        """What a save that has ended was to save, and why it failed if it did."""
        if self._pending is None or not (waits or self._pending[1].done()):
            return None
        (saved, future), cause = self._pending, "the disk does not answer"
        with suppress(TimeoutError):
            error = future.exception(_MOST_WAIT)
            cause = "" if error is None else getattr(error, "strerror", None) or str(error)
        self._pending = None
        return saved, cause

    def close(self) -> None:
        """Later saves happen on the caller's thread."""
        if self._thread is not None:
            self._thread.shutdown(wait=False)
        self._thread = None
