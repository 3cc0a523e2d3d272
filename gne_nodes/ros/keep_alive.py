"""Speaks for the agents of a process while a slow Python cost holds up their loop."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable

from gne_nodes.game.terms.python import GuardedCost

_EVERY, _LATE = 0.3, 0.6


class KeepAlive:
    """Call `alive` from the loop. When that is late, a thread calls `speak`.

    It does so only while costs keep being called. One call that lasts beyond `patience` may never
    end, and the fleet must then notice.
    """

    _all: list[KeepAlive] = []
    _lock = threading.Lock()
    _thread: threading.Thread | None = None

    def __init__(
        self, speak: Callable[[float], None], patience: float, *, has_python_cost: bool
    ) -> None:
        """The thread starts with the first Python cost, and then speaks for all agents."""
        self._speak, self._patience = speak, patience
        self._called_at = 0.0
        self.alive(time.monotonic())
        with self._lock:
            self._all.append(self)
            if has_python_cost and KeepAlive._thread is None:
                KeepAlive._thread = threading.Thread(target=KeepAlive._run, daemon=True)
                KeepAlive._thread.start()

    def alive(self, now: float) -> None:
        """Note that the agent's own loop still runs."""
        self._alive_at, self._calls, self._called_at = now, GuardedCost.calls, 0.0

    def close(self) -> None:
        """After this, `speak` is not called again."""
        with self._lock:
            if self in self._all:
                self._all.remove(self)

    def _look(self, now: float) -> None:
        if GuardedCost.calls != self._calls:
            self._calls, self._called_at = GuardedCost.calls, now
        if now - self._alive_at > _LATE and 0 < self._called_at > now - self._patience:
            self._speak(now)

    @classmethod
    def _run(cls) -> None:
        """Keep the agents' links alive, until the last agent has closed."""
        while True:
            time.sleep(_EVERY)
            with cls._lock:
                if not cls._all:
                    KeepAlive._thread = None
                    return
                for each in cls._all:
                    each._look(time.monotonic())
