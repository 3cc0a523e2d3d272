"""When the root begins a step, and for which time. Safety does not depend on it."""

from __future__ import annotations

import math
from collections.abc import Callable

_LEAST_LEAD = 2  # steps. With less, one slow solve would cost a plan
_LEAD, _SPARE, _WEIGHT = 2.0, 1.3, 0.3  # of the time that a solve takes, and of the last such time


class Pace:
    """Each step gets a solve, as long as solves take less than a step. Slower ones skip steps, and
    plan further ahead."""

    def __init__(self, step: float, clock: Callable[[], float]) -> None:
        self._step, self._clock = step, clock
        self._last, self._began_at, self._takes = 0, -math.inf, step
        self._took = step

    @property
    def _lead(self) -> float:
        return max(_LEAST_LEAD * self._step, _LEAD * self._takes)

    def is_due(self) -> bool:
        """Whether the next step should begin. It does at once if the clock was set back."""
        now = self._clock()
        return now < self._began_at or now >= (self._last + 1) * self._step - self._lead

    def next_step(self, held: int) -> int:
        """The step at which the plans of a solve that begins now are to start. `held` is that of
        the root's own plan, which an earlier root may have chosen."""
        self._began_at = now = self._clock()
        earliest, latest = (int((now + s) / self._step) + 1 for s in (self._takes, self._lead))
        self._last = min(max(self._last + 1, held + 1, earliest), latest)
        return self._last

    def ended(self) -> None:
        """The solve has ended. One slow solve, such as the first, says little about the next."""
        now, before = self._clock(), self._took
        self._took = _SPARE * max(now - self._began_at, 0)
        took = min(self._took, before)
        self._takes += (1 if now > self._last * self._step else _WEIGHT) * (took - self._takes)
