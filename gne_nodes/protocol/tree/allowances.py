"""Escrow of the shared resources, so that commands keep the limits whatever is lost.

Each agent *holds* an amount of each resource, and never commands more. Every sweep moves holdings:

1. An agent that needs less than it holds lowers its command first. Once its robot has had time to
   obey, it gives up the difference for good, and reports that as freed.
2. The root's pool is what was freed. Where the whole fleet took part, it is the capacity less what
   is still held, which recovers anything that was lost.
3. Each agent gets the same fraction of its need, and an equal part of the rest.
4. An agent takes a grant only if it has answered no later sweep, in any tree. One that restarts
   holds nothing, and has answered none.

Amounts are signed so that more is always the limited direction, and are never below zero.
"""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

import numpy as np

from gne_nodes.game.blocks import Array, inverse

SweepId = tuple[int, int, int]
"""A tree's epoch and root, and the number of a sweep in it."""
_NEGLIGIBLE = 1e-9  # of what is held: a smaller pool is not worth a new command
_ROUNDING = 1e-12


class Claims(NamedTuple):
    """What comes up the tree. Sums over agents, per resource."""

    freed: Array
    allowed: Array
    """What the latest commands allow."""
    waiting: Array
    """What robots may still be using, while they obey a lower command."""
    spare: Array
    """The part of `allowed` that no answer needs."""
    needs: Array
    share: Array
    newcomers: int
    """Agents whose robots may still be obeying a command from before a restart."""


class Grant(NamedTuple):
    """What goes down with the next sweep."""

    epoch: int
    root: int
    number: int
    """The sweep whose claims it answers."""
    fraction: Array
    """Of each need."""
    extra: Array
    """For each agent, beyond that."""
    kept: Array
    """Of each holding: below one only where the capacity has fallen under what is allowed."""
    is_short: Array
    """One where needs remain, so that spare holdings should be freed."""


class Escrow:
    """One agent's holdings. `allowed` is what its command may use."""

    def __init__(self, resources: int, reaction: float, now: float) -> None:
        self.allowed, self._wanted = np.zeros(resources), np.zeros(resources)
        self._reaction, self._known_from = reaction, now + reaction
        self._given_up: deque[tuple[float, Array]] = deque()
        self._answered: SweepId | None = None
        self._needs = np.zeros(resources)

    @property
    def owned(self) -> Array:
        """With what it has given up and not yet reported."""
        return sum((amount for _, amount in self._given_up), self.allowed)

    def want(self, use: Array, is_scarce: Array, now: float) -> None:
        """A new answer uses this much. Of a scarce resource, no more than that is kept."""
        self._wanted = np.maximum(use, 0)
        self._lower(np.where(is_scarce, self._wanted, np.inf), now)

    def _lower(self, most: Array, now: float) -> None:
        lower = np.minimum(self.allowed, most)
        if (lower < self.allowed).any():
            self._given_up.append((now + self._reaction, self.allowed - lower))
            self.allowed = lower

    def claims(self, sweep: SweepId, share: Array, now: float) -> Claims:
        """Answer a sweep. The command must already show `allowed`."""
        freed = np.zeros_like(self.allowed)
        while self._given_up and self._given_up[0][0] <= now:
            freed += self._given_up.popleft()[1]
        self._answered, self._needs = sweep, np.maximum(self._wanted - self.allowed, 0)
        return Claims(
            freed=freed,
            allowed=self.allowed,
            waiting=self.owned - self.allowed,
            spare=np.maximum(self.allowed - self._wanted, 0),
            needs=self._needs,
            share=share,
            newcomers=int(now < self._known_from),
        )

    def may_take(self, grant: Grant) -> bool:
        """Rule 4."""
        return grant[:3] == self._answered

    def take(self, grant: Grant, now: float) -> None:
        """A grant counts once."""
        if self.may_take(grant):
            self._answered = None
            self.allowed = self.allowed + grant.fraction * self._needs + grant.extra
            most = np.where(grant.is_short > 0, self._wanted, np.inf)
            self._lower(np.minimum(most, grant.kept * self.allowed), now)


def grant_for(claims: Claims, sweep: SweepId, members: int, *, is_whole: bool) -> Grant:
    """At the root. `is_whole` says that no agent of the fleet is missing."""
    pool, kept = claims.freed, np.ones_like(claims.freed)
    if is_whole:
        capacity = np.maximum(claims.share, 0) * (1 - _ROUNDING)
        left = np.maximum(capacity - claims.allowed - claims.waiting, 0)
        pool = np.minimum(pool, left) if claims.newcomers else left
        pool = pool * (pool > _NEGLIGIBLE * claims.allowed)
        is_over = claims.allowed > np.maximum(claims.share, 0)
        kept = np.where(is_over, capacity * inverse(claims.allowed), 1.0)
    pool = pool * (1 - _ROUNDING)
    fraction = np.minimum(pool * inverse(claims.needs), 1.0)
    extra = np.maximum(pool - fraction * claims.needs, 0) / members
    least = _NEGLIGIBLE * claims.allowed
    is_short = (claims.needs - pool - claims.waiting > least) & (claims.spare > least)
    return Grant(*sweep, fraction, extra, kept, is_short.astype(float))


def changes_anything(grant: Grant) -> bool:
    """Whether it is worth a sweep of its own."""
    return bool((grant.fraction + grant.extra + grant.is_short).any() or (grant.kept < 1).any())
