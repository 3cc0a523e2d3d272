"""How long the root waits for the inputs of a round. No answer depends on these heuristics.

Controllers that step together still send a little apart. A solve that begins at the first input
then misses the last, and a second solve must follow. So the root learns a short pause.

Where solves follow each other closely, a sweep between two would only delay the second, which can
move the allowances as well. So the root expects the next solve for a moment.
"""

from __future__ import annotations

import math

_LONGEST, _OF_A_SOLVE = 0.05, 0.5  # seconds, and the part of a solve's own time
_STEPS_UP, _DECAY = 4, 0.98  # so about one solve in fifteen still misses an input
_LONGEST_EXPECTED, _OF_THE_LAST_REST = 0.1, 2  # seconds, and a factor


class Batching:
    """The pause grows when an input comes during a solve, and shrinks slowly when none does."""

    def __init__(self) -> None:
        self._pause = self._longest = self._began_at = 0.0
        self.due_at = math.inf
        """When the solve that is wanted should begin."""
        self._rest = math.inf
        self._ended_at = self.expects_until = -math.inf

    def began(self, now: float) -> None:
        """A solve has begun."""
        self._began_at, self.due_at = now, math.inf
        self._rest, self.expects_until = now - self._ended_at, -math.inf

    def ended(self, at: float) -> None:
        """The last solve ended at this time."""
        self._ended_at, taken = at, at - self._began_at
        self._longest = min(_OF_A_SOLVE * taken, _LONGEST)
        if self._rest < taken:
            self.expects_until = at + min(_OF_THE_LAST_REST * self._rest, _LONGEST_EXPECTED)

    def wanted(self, now: float, *, is_solving: bool) -> None:
        """Some agent wants a new solve. Only the first wish since a solve began counts."""
        if self.due_at == math.inf:
            longer = self._pause + self._longest / _STEPS_UP
            self._pause = min(longer if is_solving else self._pause * _DECAY, self._longest)
            self.due_at = now + self._pause
