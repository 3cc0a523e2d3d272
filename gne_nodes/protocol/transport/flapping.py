"""Keeps a link that comes and goes out of the tree, for as long as the fleet can do without it.

Each outage stalls the sweeps that cross the link. So one that fails again and again is *held*: its
ends go on greeting each other, but treat it as down until it has been steady for a while.
"""

from __future__ import annotations

import math

_MEMORY = 60.0  # seconds for which an outage counts
_FIRST_HOLD, _LONGEST_HOLD = 15.0, 120.0


class Flapping:
    """One link's recent outages."""

    def __init__(self) -> None:
        self.held_until = self._outage_at = self._needed_at = -math.inf
        self._hold = _FIRST_HOLD

    def outage_ended(self, *, was_dropped: bool, now: float) -> None:
        """A link that was dropped is held at once, since the tree already does without it."""
        is_repeated = now - self._outage_at < _MEMORY
        self._hold = min(2 * self._hold, _LONGEST_HOLD) if is_repeated else _FIRST_HOLD
        self._outage_at = now
        if (was_dropped or is_repeated) and now - self._needed_at > _MEMORY:
            self.held_until = now + self._hold

    def needed(self, now: float) -> None:
        """The fleet cannot do without this link now."""
        self.held_until, self._needed_at = -math.inf, now
