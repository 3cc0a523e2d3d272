"""When an agent passes on that a new solve is wanted. No answer depends on these heuristics.

Controllers that step together still send a little apart. A solve that begins at the first input
then misses the last, and a second solve must follow. So when some of those that had inputs for the
last solve have new ones, an agent holds the wish until the rest of them in its subtree have too.
The wish can then carry their *forecast*, from which the root makes a better first question.

Where solves follow each other closely, a sweep between two would only delay the second, which can
move the allowances as well. So the root expects the next solve for a moment.
"""

from __future__ import annotations

import math
from collections.abc import Callable

from gne_nodes.protocol.solving import Solving
from gne_nodes.protocol.transport.link import Link
from gne_nodes.protocol.tree.news import Newsboard, news_from
from gne_nodes.protocol.tree.sweep import Sweep

_SHORTEST_HOLD, _LONGEST_HOLD, _SOLVES_HELD = 0.01, 0.1, 2  # seconds, and a factor
_LONGEST_EXPECTED = 0.1


class Wishes:
    """A wish that is held for too long goes on as late, and nobody holds that one."""

    def __init__(self, news: Newsboard, sweep: Sweep, solving: Solving) -> None:
        self._news, self._sweep, self._solving = news, sweep, solving
        self._own = self._begun = 0
        self.due_at, self.expects_until = math.inf, -math.inf
        """When the wish that it holds must go on, and until when it expects the next."""
        self._wanted_at, self._ended_at = math.inf, -math.inf
        self._taken = self._began_at = self._busy_since = 0.0
        self._with_earlier_inputs: set[Link | None] = set()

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
        # A solve that follows at once has the inputs that the last one missed.
        follows_at_once = now - self._ended_at < self._taken
        self._with_earlier_inputs = self._solving.with_inputs if follows_at_once else set()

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
        news, wanted, children = self._news, self.wanted, self._sweep.fixed_children
        self._wanted_at = min(self._wanted_at, now)
        wishing = [child for child in children or () if news_from(child).wanted >= wanted]
        arrived = {None, *wishing} if has_input else set(wishing)
        is_late = children is None or (news.wish.is_late and news.wish.wanted == wanted)
        expected = self._solving.with_inputs | self._with_earlier_inputs
        if arrived < expected and not is_late:
            hold = min(max(_SOLVES_HELD * self._taken, _SHORTEST_HOLD), _LONGEST_HOLD)
            self.due_at = self._wanted_at + hold
            if now < self.due_at:
                return
            is_late = True
        below = [theirs for child in wishing if (theirs := news_from(child).forecast)]
        is_whole = not is_late and len(below) == len(children or ())
        news.tell(wanted=wanted, is_late=is_late, forecast=forecast(below) if is_whole else b"")
        self.due_at = math.inf
