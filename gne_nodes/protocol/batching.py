"""How long agents wait for the inputs of a round. No answer depends on these heuristics.

Controllers that step together still send a little apart. A solve that begins at the first input
then misses the last, and a second solve must follow. So the root learns a short pause.

A root that gets such inputs too needs nobody's wish to begin. So the others hold theirs back for
as long as a solve takes, and mostly need not send them.

Where solves follow each other closely, a sweep between two would only delay the second, which can
move the allowances as well. So the root expects the next solve for a moment.
"""

from __future__ import annotations

import math

_LONGEST, _OF_A_SOLVE = 0.05, 0.5  # seconds, and the part of a solve's own time
_STEPS_UP, _DECAY = 4, 0.98  # so about one solve in fifteen still misses an input
_LONGEST_EXPECTED, _OF_THE_LAST_REST = 0.1, 2  # seconds, and a factor
_LONGEST_HOLD, _STREAM = 0.1, 1.0  # seconds: for a wish, and from a solve to the next input


class Batching:
    """The pause grows when an input comes during a solve, and shrinks slowly when none does."""

    def __init__(self) -> None:
        self._pause = self._taken = self._began_at = 0.0
        self.due_at = self.wish_at = math.inf
        """At the root, when the solve that is wanted should begin. At any other agent, when the
        wish that it holds back should go out."""
        self._rest = math.inf
        self._ended_at = self.expects_until = -math.inf

    def began(self, now: float) -> None:
        """A solve has begun, on the agent's latest data."""
        self._began_at, self.due_at, self.wish_at = now, math.inf, math.inf
        self._rest, self.expects_until = now - self._ended_at, -math.inf

    def ended(self, now: float) -> None:
        """The solve has ended."""
        self._ended_at, self._taken = now, now - self._began_at
        if self._rest < self._taken:
            self.expects_until = now + min(_OF_THE_LAST_REST * self._rest, _LONGEST_EXPECTED)

    def hold_wish(self, now: float) -> None:
        """The agent's data have changed, and the root had an input for the last solve."""
        hold = min(self._taken, _LONGEST_HOLD) if now - self._ended_at < _STREAM else 0.0
        self.wish_at = min(self.wish_at, now + hold)

    @property
    def holds_wish(self) -> bool:
        """Whether the agent has a change that the others do not know of."""
        return self.wish_at < math.inf

    def wanted(self, now: float, *, is_solving: bool) -> None:
        """Some agent wants a new solve. Only the first wish since a solve began counts."""
        if self.due_at == math.inf:
            longest = min(_OF_A_SOLVE * self._taken, _LONGEST)
            longer = self._pause + longest / _STEPS_UP
            self._pause = min(longer if is_solving else self._pause * _DECAY, longest)
            self.due_at = now + self._pause
