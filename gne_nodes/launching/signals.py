"""Turns Ctrl-C, SIGTERM and the launcher's death into a request to stop."""

from __future__ import annotations

import os
import signal
import threading
import time

_POLL = 0.2
_PATIENCE = 2.2


class Stop:
    """Call it to ask. One that `insists` ends the process by force if it does not stop in time."""

    def __init__(self, launcher: int | None = None, *, insists: bool = False) -> None:
        self._asked_at: float | None = None
        self.insists = insists
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            # nohup means it.
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
                signal.signal(number, self._ask)
        if insists:
            threading.Thread(target=self._watch, args=(launcher,), daemon=True).start()

    def __call__(self) -> bool:
        return self._asked_at is not None

    def _ask(self, *_: object) -> None:
        self._asked_at = self._asked_at or time.monotonic()

    def _watch(self, launcher: int | None) -> None:
        while self._asked_at is None or time.monotonic() - self._asked_at < _PATIENCE:
            if launcher and os.getppid() != launcher:
                self._ask()
            time.sleep(_POLL)
        # A user's cost may never return.
        if self.insists:
            os._exit(130)
