"""Turns an agent's answers and its holdings into commands that are safe to apply at once."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gne_nodes.algorithms.newton.nearest import nearest_within
from gne_nodes.errors import EmptySetError, SolverError
from gne_nodes.game.blocks import NOTHING, Array
from gne_nodes.game.game import Game
from gne_nodes.game.parts import variables_in
from gne_nodes.game.sets.action_set import ActionSet
from gne_nodes.names import wire_id
from gne_nodes.protocol.config import AgentConfig
from gne_nodes.protocol.membership import Membership
from gne_nodes.protocol.memory import Keep, OnDisk
from gne_nodes.protocol.messages.documents import Solve
from gne_nodes.protocol.messages.telemetry import Command
from gne_nodes.protocol.tree.allowances import (
    Bounds,
    Claims,
    Escrow,
    Grant,
    SweepId,
    changes_anything,
    grant_for,
)
from gne_nodes.protocol.tree.groups import Account, Group, Ledger

_POLL = 0.02  # seconds between sweeps while something that was given up is still waiting
_POLL_FOR_NEWCOMERS = 0.25
_REPEAT_EVERY = 0.9
_NOTICEABLE = 1e-3  # of an answer's use
_LEFT_OVER = 1e-4  # of the capacity: ten times what an answer may be off by
_ROUND_DIGITS = 3  # after the first of the capacity
_MIXED_ROUNDING = 1e-13
_USE_MARGIN = 1e-9  # of a use's terms, by which a projected point may exceed its allowance


class Followed(NamedTuple):
    """The answer that commands follow, and the solve that it is from."""

    game: Game
    action: Array
    number: int
    members: int
    stamp: float
    taken: float


class Commander:
    """It publishes a lower command before any sweep hears of it. A higher one may wait."""

    def __init__(
        self,
        config: AgentConfig,
        membership: Membership,
        ledger: Ledger,
        *,
        publish: Callable[[Command], None],
        keep: Keep,
        found_by: float,
    ) -> None:
        """Until `found_by`, the robot's controller may not have found this process."""
        self._config, self._publish, self._signs = config, publish, config.player.market.signs
        self._membership, self.ledger, self._keep = membership, ledger, keep
        self._own_revision = membership.own.revision
        self.escrow = Escrow(
            len(self._signs), config.live.reaction, found_by + config.live.reaction
        )
        self._least_share: Array = np.full(len(self._signs), np.inf)
        self._solve, self._known_capacity, self._signed = Solve(), NOTHING, NOTHING
        self._basis: object = None
        self._followed: Followed | None = None
        self._limited: tuple[ActionSet, ActionSet] | None = None
        self._repeated_at, self.due_at = -math.inf, math.inf
        """At the root: when the holdings next need a sweep."""
        self.last_grant: Grant | None = None
        self._command()

    @property
    def _capacity(self) -> Array:
        if (capacity := self._membership.capacity) is not self._known_capacity:
            self._known_capacity, self._signed = capacity, np.maximum(self._signs * capacity, 0)
        return self._signed

    def follow(self, followed: Followed, multiplier: Array, now: float) -> None:
        """A solve has given a new answer."""
        self._followed, self.due_at, self._repeated_at = followed, now, now
        use = followed.game.use(followed.action[None])[0]
        self.escrow.want(self._signs * use, multiplier != 0, now)
        self._command()

    def account(self) -> Account:
        """What this agent holds, for the census of a new tree."""
        member = wire_id(self._config.player.name)
        return Account(member, tuple(self.escrow.owned.tolist()), self.ledger)

    def join(self, solve: Solve) -> None:
        """Trade with the members of this solve from now on."""
        self._solve, self.ledger = solve, self.ledger.after_joining(solve.group)

    def limit(self, group: Group | None) -> Array:
        """What a group that is cut off from the rest of the fleet may use."""
        if group is None:
            return np.zeros_like(self._signs)
        limit, ceiling = group.limit(self._capacity), np.array(group.ceiling)
        # What a group holds is an earlier answer with its error, and often a sum of bounds. Just
        # beside such a number, `admm` hardly moves the price. Commands keep the true limit anyway.
        if self._config.method.traits.has_rounds:
            unit = 10.0 ** np.floor(np.log10(np.where(ceiling > 0, ceiling, 1.0)) - _ROUND_DIGITS)
            rounded = np.round(limit / unit) * unit
            limit = np.where(np.abs(rounded - limit) <= _LEFT_OVER / 10 * ceiling, rounded, limit)
        # What that error alone has left over is not worth solving for.
        return self._signs * limit * (limit > _LEFT_OVER * ceiling) + 0.0

    def claims(self, sweep: SweepId, share: Array, now: float) -> Claims:
        """This agent's part of a sweep, with the least share that it has had since the last.

        Agents answer at different times. Their latest shares could add up to a capacity that never
        held, if one fell and another rose meanwhile.
        """
        latest, capacity = self._signs * share, self._capacity
        least, self._least_share = np.minimum(self._least_share, latest), latest
        if self._config.live.keep_capacity:
            least = capacity
        basis = (self.ledger, self._keep(), self._membership.roster, self._solve.fleet_size)
        if basis != self._basis:
            # These seldom change, and every sweep asks.
            self._basis, disk = basis, basis[1]
            ledgers = [self.ledger, *(memory.ledger for memory in disk.versions)]
            known = [ledger.ceiling for ledger in ledgers if ledger.ceiling]
            self._ceiling = np.min([(math.inf,) * len(least), *known], 0)
            self._unready = int(not self._is_ready(disk))
        return self.escrow.claims(sweep, Bounds(capacity, self._ceiling, least, self._unready), now)

    def _is_ready(self, disk: OnDisk) -> bool:
        """Whether it would know its fleet and its group after a restart.

        An agent that cannot save may trade too, unless its disk holds a group that it has left.
        """
        groups = set(self.ledger.groups)
        if disk.cannot_save:
            rosters = [self._membership.roster]
            has_groups = all(set(memory.ledger.groups) <= groups for memory in disk.versions)
        else:
            rosters = [memory.roster for memory in disk.versions]
            has_groups = all(set(memory.ledger.groups) == groups for memory in disk.versions)
        heard = min(sum(entry.share_revision > 0 for entry in each.members) for each in rosters)
        return has_groups and heard >= self._solve.fleet_size

    def remember_share(self, share: Array) -> None:
        """The agent has had this share since it last answered a sweep."""
        self._least_share = np.minimum(self._least_share, self._signs * share)

    def grant(self, claims: Claims, sweep: SweepId, now: float) -> Grant | None:
        """At the root: what the next call hands out."""
        solve, bounds, self.due_at = self._solve, claims.bounds, math.inf
        if solve.missing and solve.group is None:
            return None
        grant = grant_for(claims, sweep, solve.fleet_size, solve.group)
        is_rising = grant.ceiling is not None and (grant.ceiling > bounds.ceiling).any()
        is_unheard = (bounds.capacity < self._capacity).any()
        if changes_anything(grant, self.escrow.part):
            self.due_at = now
        elif is_rising or is_unheard or bounds.unready or (claims.waiting * claims.needs).any():
            self.due_at = now + _POLL
        elif claims.newcomers:
            self.due_at = now + _POLL_FOR_NEWCOMERS
        return grant

    def take(self, grant: Grant, now: float, *, is_solving: bool) -> None:
        """A grant from the root. During a solve, a rise waits for its answer or the next chores."""
        if self.escrow.take(grant, self._capacity, now):
            self.last_grant = grant
            if grant.ceiling is not None and np.isfinite(grant.ceiling).all():
                self.ledger = self.ledger._replace(ceiling=tuple(grant.ceiling.tolist()))
        allowed, shown = self.escrow.allowed, self._shown
        if np.count_nonzero(allowed < shown if is_solving else allowed != shown):
            self._command()

    def heed_roster(self, now: float) -> None:
        """Follow a cut that no sweep has made, and hold nothing once removed."""
        own = self._membership.own
        is_new_standing, self._own_revision = own.revision != self._own_revision, own.revision
        if is_new_standing:
            # The fleet has changed its ceiling without this agent, or will.
            self.ledger, self._followed = Ledger(), None
            self.escrow.want(np.zeros_like(self._signs), True, now)
        self.escrow.heed(self._capacity, now)
        if is_new_standing or self.escrow.allowed.tobytes() != self._shown.tobytes():
            self._command()

    def shortfall(self) -> str:
        """Why the allowance is less than the answer uses, unless that will pass at once."""
        grant, escrow, market = self.last_grant, self.escrow, self._config.player.market
        is_short = escrow.allowed < (1 - _NOTICEABLE) * escrow.wanted
        if grant is None or not (is_short & (escrow.wanted > _NOTICEABLE**2 * grant.total)).any():
            return ""
        if (cut := np.flatnonzero(is_short & (grant.part < 1 - _NOTICEABLE))).size:
            return (
                f"the answers together use more of {market.label(cut[0])} than can be allowed, so "
                f"each gets {grant.part[cut[0]]:.0%}. What one robot supplies is not allowed to "
                "another, since the supplier could be lost"
            )
        if grant.has_newcomers:
            return "an agent has just started, and its robot may still be obeying an older command"
        return "" if grant.ceiling is not None else "a robot has yet to save which group it is in"

    def repeat(self, now: float) -> None:
        """While the answer stands, so that a command's age shows that it still does."""
        if now - self._repeated_at >= _REPEAT_EVERY:
            self._repeated_at = now
            self._publish(self.latest)

    def _command(self) -> None:
        self._shown: Array = self.escrow.allowed
        allowance, followed = self._signs * self._shown + 0.0, self._followed
        action, use, variables = NOTHING, NOTHING, {}
        if followed is not None and (point := self._within(followed, allowance)) is not None:
            player = followed.game.players[0]
            action, use = point[: player.shown].copy(), player.usage @ point
            variables = variables_in(player.parts, action)
        self.latest = Command(
            action=action,
            allowance=allowance,
            number=followed.number if followed else 0,
            members=followed.members if followed else 0,
            time=math.nan,
            run=self._config.run,
            reaction=self._config.live.reaction,
            use=use,
            stamp=followed.stamp if followed else 0.0,
            taken=followed.taken if followed else math.nan,
            variables=variables,
        )
        self._publish(self.latest)

    def _within(self, followed: Followed, allowance: Array) -> Array | None:
        game, answer, signs = followed.game, followed.action, self._signs
        player = game.players[0]
        if (signs * (player.usage @ answer - allowance) <= 0).all():
            return answer
        # A projection mixes all entries, so each is rounded as the largest is.
        sizes = _USE_MARGIN * np.abs(answer) + _MIXED_ROUNDING * np.abs(answer).max()
        rounding = abs(player.usage) @ sizes + _USE_MARGIN * np.abs(allowance)

        def fits(point: Array | None) -> bool:
            return point is not None and bool(
                (signs * (player.usage @ point - allowance) <= rounding).all()
            )

        if player.set.is_easy_to_project and not player.hidden:
            with suppress(EmptySetError, SolverError):
                if fits(point := self._limited_set(game, allowance).project(answer)):
                    return point
        found = nearest_within(game, answer, allowance)
        return found if fits(found) else None

    def _limited_set(self, game: Game, allowance: Array) -> ActionSet:
        """The agent's set with the allowance as more rows. Only its limits are new each time."""
        region, usage = game.players[0].set, game.players[0].usage
        limits = np.append([] if region.h is None else region.h, self._signs * allowance)
        if self._limited is not None and self._limited[0].differs_only_in_limits(region):
            limited = self._limited[1].with_limits(e=region.e, h=limits)
        else:
            rows = self._signs[:, None] * np.asarray(usage)
            rows = rows if region.G is None else np.vstack([np.asarray(region.G), rows])
            limited = replace(region, G=rows, h=limits, earlier=None)
        self._limited = region, limited
        return limited
