"""`converged` as a lease, which the whole fleet keeps renewing.

A sweep that comes up whole shows that every agent was alive, with unchanged data, at some time
after the root asked. The root asked only after this agent's report to the sweep before. So a lease
that runs from that report needs no common clock, and no delay can lengthen it.
"""

from __future__ import annotations

import math

LEASE = 7.0
_RENEW_EVERY = 0.95
_COMFORT = 3.0


class Lease:
    """How long one agent may go on saying `converged`."""

    def __init__(self, now: float) -> None:
        self._reports = (now, now)
        self._until = self._asked_at = -math.inf

    def reported(self, now: float) -> None:
        """This agent has answered a sweep."""
        self._reports = (self._reports[1], now)

    def confirm(self) -> None:
        """The sweep that this agent last reported to came up whole."""
        self._until = self._reports[0] + LEASE

    def revoke(self) -> None:
        """End it at once."""
        self._until = -math.inf

    def holds(self, now: float) -> bool:
        """Whether it has not yet expired."""
        return now < self._until

    def asked(self, now: float) -> None:
        """At the root: a sweep has begun."""
        self._asked_at = now

    def is_due(self, now: float) -> bool:
        """At the root, between two sweeps: whether the lease should be renewed."""
        is_short = self._until > -math.inf and self._until - now < _COMFORT
        return is_short or now - self._asked_at >= _RENEW_EVERY
