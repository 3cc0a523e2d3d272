"""When an agent passes on that a new solve is wanted. No answer depends on these heuristics.

Controllers that step together still send a little apart. A solve that begins at the first input
then misses the last, and a second solve must follow. So each agent holds the wish back until those
in its subtree that lately had inputs have new ones. Its wish can then carry their *forecast*, from
which the root makes a better first question.

Where solves follow each other closely, a sweep between two would only delay the second, which can
move the allowances as well. So the root expects the next solve for a moment.
"""

from __future__ import annotations

import math
from collections.abc import Callable

from gne_nodes.protocol.solving import Solving
from gne_nodes.protocol.tree.news import Newsboard, news_from
from gne_nodes.protocol.tree.sweep import Sweep

_SHORTEST_HOLD, _LONGEST_HOLD, _SOLVES_HELD = 0.01, 0.1, 2  # seconds, and a factor
_LONGEST_EXPECTED = 0.1


class Wishes:
    """A wish that is held for too long goes on as late, and nobody holds that one."""

    def __init__(self, news: Newsboard, sweep: Sweep, solving: Solving) -> None:
        self._news, self._sweep, self._solving = news, sweep, solving
        self._own = self._begun = 0
        self.due_at = self._wanted_at = math.inf
        """When the wish that it holds must go on."""
        self._taken = self._began_at = self._busy_since = 0.0
        self._ended_at = self.expects_until = -math.inf

    def want(self) -> None:
        """The agent's own data have changed."""
        self._own = self._begun + 1

    @property
    def wanted(self) -> int:
        """The first solve to include every change that this agent knows of."""
        return max(self._own, self._news.wish.wanted)

    def began(self, solve: int, now: float) -> None:
        """This solve has begun, on the agent's latest data."""
        self._begun, self._began_at, self.due_at = solve, now, math.inf
        self._busy_since = min(self._wanted_at, now)
        self._wanted_at, self.expects_until = math.inf, -math.inf

    def ended(self, now: float) -> None:
        """The solve has ended."""
        rest, work = self._busy_since - self._ended_at, now - self._busy_since
        self._ended_at, self._taken = now, now - self._began_at
        if rest < work:
            self.expects_until = now + min(max(rest, 0) + work, _LONGEST_EXPECTED)

    @property
    def is_untold(self) -> bool:
        """Whether a solve is wanted that has neither begun nor been asked for."""
        return self.wanted > max(self._begun, self._news.own.wanted)

    def pass_on(
        self, forecast: Callable[[list[bytes]], bytes], now: float, *, has_input: bool
    ) -> None:
        """Tell the wish, unless it is to be held. `forecast` adds the agent's to its children's."""
        news, expected, children = self._news, self._solving.with_inputs, self._sweep.fixed_children
        wanted, self._wanted_at = self.wanted, min(self._wanted_at, now)
        is_late = children is None or (news.wish.is_late and news.wish.wanted == wanted)
        is_ready, forecasts = has_input or None not in expected, []
        for child in children or ():
            if (theirs := news_from(child)).wanted >= wanted:
                forecasts.append(theirs.forecast)
            else:
                is_ready &= child not in expected
                forecasts.append(b"")
        if not (is_ready or is_late):
            hold = min(max(_SOLVES_HELD * self._taken, _SHORTEST_HOLD), _LONGEST_HOLD)
            self.due_at = self._wanted_at + hold
            if now < self.due_at:
                return
            is_late = True
        own = forecast(forecasts) if not is_late and all(forecasts) else b""
        news.tell(wanted=wanted, is_late=is_late, forecast=own)
        self.due_at = math.inf
