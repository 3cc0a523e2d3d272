"""Turns an agent's answers and its holdings into commands that are safe to apply at once."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gne_nodes.algorithms.newton.conic.projection import nearest_within
from gne_nodes.errors import EmptySetError, SolverError
from gne_nodes.game.blocks import Array
from gne_nodes.game.game import Game
from gne_nodes.game.parts import variables_in
from gne_nodes.game.sets.action_set import ActionSet
from gne_nodes.protocol.config import AgentConfig
from gne_nodes.protocol.messages.telemetry import NOTHING, Command
from gne_nodes.protocol.tree.allowances import (
    Claims,
    Escrow,
    Grant,
    SweepId,
    changes_anything,
    grant_for,
)

_POLL = 0.02  # seconds between sweeps while something that was given up is still waiting
_REPEAT_EVERY = 0.9
_MIXED_ROUNDING = 1e-13
_ROUNDING = 1e-9  # of a use's terms, by which a projected point may exceed its allowance


class Followed(NamedTuple):
    """The answer that commands follow, and the solve that it is from."""

    game: Game
    action: Array
    number: int
    members: int
    stamp: float
    taken: float


class Commander:
    """It publishes a command before any sweep hears of a change that the command shows."""

    def __init__(self, config: AgentConfig, publish: Callable[[Command], None], now: float) -> None:
        self._config, self._publish, self._signs = config, publish, config.player.market.signs
        self.escrow = Escrow(len(self._signs), config.live.reaction, now)
        self._least_share: Array = np.full(len(self._signs), np.inf)
        self._followed: Followed | None = None
        self._limited: tuple[ActionSet, ActionSet] | None = None
        self._repeated_at, self.due_at = now, math.inf
        """At the root: when the holdings next need a sweep."""
        self._command()

    def follow(self, followed: Followed, multiplier: Array, now: float) -> None:
        """A solve has given a new answer."""
        self._followed, self.due_at, self._repeated_at = followed, now, now
        use = followed.game.use(followed.action[None])[0]
        self.escrow.want(self._signs * use, multiplier != 0, now)
        self._command()

    def budget(self) -> Array:
        """This agent's share in a group that is cut off from the rest of the fleet."""
        return self._signs * self.escrow.owned

    def claims(self, sweep: SweepId, share: Array, now: float) -> Claims:
        """This agent's part of a sweep, with the least share that it has had since the last.

        Agents answer at different times. Their latest shares could add up to a capacity that never
        held, if one fell and another rose meanwhile.
        """
        self.remember_share(share)
        least, self._least_share = self._least_share, self._signs * share
        return self.escrow.claims(sweep, least, now)

    def remember_share(self, share: Array) -> None:
        """The agent has had this share since it last answered a sweep."""
        self._least_share = np.minimum(self._least_share, self._signs * share)

    def grant(
        self, claims: Claims, sweep: SweepId, members: int, is_whole: bool, now: float
    ) -> Grant:
        """At the root, which takes its own part at once."""
        grant = grant_for(claims, sweep, members, is_whole=is_whole)
        is_waiting = claims.newcomers or (claims.waiting * claims.needs).any()
        self.due_at = now if changes_anything(grant) else now + _POLL if is_waiting else math.inf
        self.take(grant, now)
        return grant

    def take(self, grant: Grant, now: float) -> None:
        """A grant from the root."""
        before = self.escrow.allowed
        self.escrow.take(grant, now)
        if (self.escrow.allowed != before).any():
            self._command()

    def repeat(self, now: float) -> None:
        """While the fleet stands converged, so that a command's age shows that it still does."""
        if now - self._repeated_at >= _REPEAT_EVERY:
            self._repeated_at = now
            self._publish(self.latest)

    def _command(self) -> None:
        allowance, followed = self._signs * self.escrow.allowed + 0.0, self._followed
        self.latest = Command(
            action=NOTHING,
            allowance=allowance,
            number=0,
            members=0,
            time=math.nan,
            run=self._config.run,
            reaction=self._config.live.reaction,
        )
        if followed is not None:
            self.latest = self.latest._replace(
                number=followed.number,
                members=followed.members,
                stamp=followed.stamp,
                taken=followed.taken,
            )
            if (point := self._within(followed, allowance)) is not None:
                player = followed.game.players[0]
                action = point[: player.shown].copy()
                variables = variables_in(player.parts, action)
                self.latest = self.latest._replace(
                    action=action, use=player.usage @ point, variables=variables
                )
        self._publish(self.latest)

    def _within(self, followed: Followed, allowance: Array) -> Array | None:
        game, answer, signs = followed.game, followed.action, self._signs
        player = game.players[0]
        if (signs * (player.usage @ answer - allowance) <= 0).all():
            return answer
        # A projection mixes all entries, so each is rounded as the largest is.
        sizes = _ROUNDING * np.abs(answer) + _MIXED_ROUNDING * np.abs(answer).max()
        rounding = abs(player.usage) @ sizes + _ROUNDING * np.abs(allowance)

        def fits(point: Array | None) -> bool:
            return point is not None and bool(
                (signs * (player.usage @ point - allowance) <= rounding).all()
            )

        if not game.needs_conic_steps:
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
            limited = replace(region, G=rows, h=limits)
        self._limited = region, limited
        return limited
