"""Escrow of the shared resources, so that commands keep the limits whatever is lost.

Each agent *holds* an amount of each resource, and never commands more. Every sweep moves holdings:

1. An agent that needs less than it holds lowers its command first. Once its robot has had time to
   obey, it gives up the difference for good, and reports that as freed.
2. The root's pool is the capacity, less what is reserved for absent robots (see `groups`), less
   what is still held. That recovers anything that was lost. While a robot may still be obeying a
   command from before its agent restarted, all that nobody accounts for counts as held.
3. Each agent aims at the same part of what its answer uses. It gets the same fraction of what it
   lacks for that, and an equal part of the rest.
4. An agent takes a grant only if it has answered no later sweep, in any tree. One that restarts
   holds nothing, and has answered none.
5. An agent that hears of a cut, and does not soon learn that its group has made it, takes the whole
   cut from its own allowance.

Amounts are signed so that more is always the limited direction, and are never below zero.
"""

from __future__ import annotations

import math
import operator
from collections import deque
from typing import NamedTuple

import numpy as np

from gne_nodes.game.blocks import Array, inverse
from gne_nodes.protocol.tree.groups import Group

SweepId = tuple[int, int, int]
"""A tree's epoch and root, and the number of a sweep in it."""
_NEGLIGIBLE = 1e-9  # of what is held: a smaller pool is not worth a new command
_MARGIN = 1e-12
_CUT_PATIENCE = 1.2  # seconds, of the two within which a cut takes effect


class Bounds(NamedTuple):
    """What agents know of the fleet. The tree takes the least of each, and adds up the rest."""

    capacity: Array
    ceiling: Array
    share: Array
    unready: int
    """Agents that have yet to save which group they are in."""


class Claims(NamedTuple):
    """What comes up the tree. Sums over agents, per resource."""

    freed: Array
    allowed: Array
    """What the latest commands allow."""
    waiting: Array
    """What robots may still be using, while they obey a lower command."""
    wanted: Array
    spare: Array
    """The part of `allowed` that is above what the agents aim at."""
    needs: Array
    newcomers: int
    """Agents whose robots may still be obeying a command from before a restart."""
    bounds: Bounds

    def joined(self, other: Claims) -> Claims:
        """The accounts of both subtrees, added up."""
        mine, theirs = self.bounds, other.bounds
        bounds = Bounds(
            np.minimum(mine.capacity, theirs.capacity),
            np.minimum(mine.ceiling, theirs.ceiling),
            mine.share + theirs.share,
            mine.unready + theirs.unready,
        )
        return Claims._make((*map(operator.add, self[:-1], other[:-1]), bounds))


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
    part: Array
    """Of what each answer uses: below one only where the limit does not cover them all."""
    is_short: Array
    """One where needs remain, so that spare holdings should be freed."""
    total: Array
    """The most that the whole fleet's commands can allow, until the next grant."""
    ceiling: Array | None
    has_newcomers: bool


class Escrow:
    """One agent's holdings. `allowed` is what its command may use."""

    def __init__(self, resources: int, reaction: float, known_from: float) -> None:
        """Until `known_from`, the robot may be obeying a command of an earlier process."""
        self.allowed, self.wanted = np.zeros(resources), np.zeros(resources)
        self.part = np.ones(resources)
        self._reaction, self._known_from = reaction, known_from
        self._given_up: deque[tuple[float, Array]] = deque()
        self._answered: SweepId | None = None
        self._needs, self._fleet_total = np.zeros(resources), np.zeros(resources)
        self._cut_heard_at = math.inf

    @property
    def owned(self) -> Array:
        """Its allowance, plus what it has given up and not yet reported."""
        return sum([amount for _, amount in self._given_up], self.allowed)

    def is_obeyed(self, now: float) -> bool:
        """Whether the robot has had time to obey the latest command."""
        return now >= max(self._known_from, self._given_up[-1][0] if self._given_up else now)

    def want(self, use: Array, is_scarce: Array | bool, now: float) -> None:
        """A new answer uses this much. Of a scarce resource, no more than that is kept."""
        self.wanted = np.maximum(use, 0)
        self._lower(np.where(is_scarce, self.wanted, np.inf), now)

    def _lower(self, most: Array, now: float) -> None:
        lower = np.minimum(self.allowed, most)
        if np.count_nonzero(lower < self.allowed):
            self._given_up.append((now + self._reaction, self.allowed - lower))
            self.allowed = lower

    def claims(self, sweep: SweepId, bounds: Bounds, now: float) -> Claims:
        """Answer a sweep. The command must already show `allowed`."""
        freed, aim = np.zeros(len(self.allowed)), self.part * self.wanted
        while self._given_up and self._given_up[0][0] <= now:
            freed += self._given_up.popleft()[1]
        self._answered, self._needs = sweep, np.maximum(aim - self.allowed, 0)
        return Claims(
            freed=freed,
            allowed=self.allowed,
            waiting=self.owned - self.allowed,
            wanted=self.wanted,
            spare=np.maximum(self.allowed - aim, 0),
            needs=self._needs,
            newcomers=int(now < self._known_from),
            bounds=bounds,
        )

    def may_take(self, grant: Grant) -> bool:
        """True if this agent has answered no sweep since the one that the grant is for."""
        return grant[:3] == self._answered

    def take(self, grant: Grant, capacity: Array, now: float) -> bool:
        """Whether the grant counts. It adds nothing if it predates a cut to this `capacity`."""
        if not self.may_take(grant):
            return False
        self._answered, self.part, self._fleet_total = None, grant.part, grant.total
        gain = grant.fraction * self._needs + grant.extra
        self.allowed = self.allowed + gain * (self._excess(capacity) == 0)
        most = np.where(grant.is_short > 0, self.part * self.wanted, np.inf)
        self._lower(np.minimum(most, grant.kept * self.allowed), now)
        return True

    def _excess(self, capacity: Array) -> Array:
        is_over = self._fleet_total > capacity * (1 + _NEGLIGIBLE)
        return np.where(is_over, self._fleet_total - capacity, 0.0)

    def heed(self, capacity: Array, now: float) -> None:
        """Take the whole of a cut, if no grant has shown in time that the group has taken it."""
        excess = self._excess(capacity)
        self._cut_heard_at = min(self._cut_heard_at, now) if excess.any() else math.inf
        if now - self._cut_heard_at >= _CUT_PATIENCE:
            self._lower(np.maximum(self.allowed - excess, 0), now)
            self._fleet_total = np.minimum(self._fleet_total, capacity)


def grant_for(claims: Claims, sweep: SweepId, members: int, group: Group | None) -> Grant:
    """At the root. With no `group`, the whole fleet has taken part."""
    capacity, ceiling, share, unready = claims.bounds
    if group is None:
        aim, reserved = np.minimum(capacity, np.maximum(share, 0)), np.zeros_like(capacity)
    else:
        aim, reserved = np.minimum(capacity, group.ceiling), np.array(group.reserved)
    held, unknown = claims.allowed + claims.waiting, np.zeros_like(aim)
    # A capacity counts only up to the ceiling that everyone has saved.
    room = np.minimum(aim, ceiling) - reserved
    if claims.newcomers:
        unknown = np.maximum(ceiling - reserved - held - claims.freed, 0)
        room = np.minimum(room, held + claims.freed - np.maximum(ceiling - aim, 0))
    room = np.maximum(room, 0)
    pool = np.maximum(room * (1 - _MARGIN) - held, 0) * (not unready)
    pool *= pool > _NEGLIGIBLE * claims.allowed
    fraction = np.minimum(pool * inverse(claims.needs), 1.0)
    least, limit = _NEGLIGIBLE * claims.allowed, np.maximum(aim - reserved, 0)
    is_short = (claims.needs - pool - claims.waiting > least) & (claims.spare > least)
    total = reserved + unknown + claims.allowed + pool
    # An agent that is cut off takes back what it has given up and not yet freed.
    owned = total + claims.waiting
    return Grant(
        *sweep,
        fraction=fraction,
        extra=np.maximum(pool - fraction * claims.needs, 0) / members,
        kept=np.where(claims.allowed > room, room * (1 - _MARGIN) * inverse(claims.allowed), 1.0),
        part=np.where(claims.wanted > limit, limit * inverse(claims.wanted), 1.0),
        is_short=is_short.astype(float),
        total=np.maximum(total, np.minimum(owned, aim)),
        ceiling=None if unready else np.maximum(aim, np.minimum(owned, ceiling)),
        has_newcomers=bool(claims.newcomers),
    )


def changes_anything(grant: Grant, part: Array) -> bool:
    """Whether it is worth a sweep of its own. `part` is that of the grant before."""
    moves = grant.fraction + grant.extra + grant.is_short + (grant.kept < 1)
    return bool(moves.any() or (np.abs(grant.part - part) > 1e3 * _NEGLIGIBLE).any())
