"""`newton` with all agents in one place, which is also the central solver."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from gne_nodes.algorithms.base import Candidate, Rules
from gne_nodes.algorithms.newton.member import Member
from gne_nodes.algorithms.newton.root import Root
from gne_nodes.algorithms.stopping.assessment import Verdict
from gne_nodes.game.blocks import Array, length
from gne_nodes.game.game import Game
from gne_nodes.game.market import violations
from gne_nodes.status import Status

_AIM, _ENOUGH = 1e-11, 1e-6
_MOST_SWEEPS = 200
_EXTRA_SWEEPS = 4  # to gain more digits, once there are enough


class WholeFleet:
    """The root and all members, with no tree between them."""

    def __init__(
        self, game: Game, rules: Rules, start: Candidate | None = None, root: int = 0
    ) -> None:
        self.member = Member(game)
        if start is not None:
            self.member.standing = start._replace(action=game.sets.project(start.action))
        standing = self.member.standing
        first = standing.aggregate[root], standing.multiplier[root]
        self.root = Root(game.market, rules, game.count, first, is_warm=start is not None)

    def sweep(self) -> Verdict:
        verdict = self.root.take(self.member.answer(self.root.request))
        if self.root.found.rough < math.inf:
            self.member.stand_at(self.root.best)
        return verdict


@dataclass(frozen=True)
class Equilibrium:
    """`actions` has a row per agent, or is a list of arrays where their lengths differ.
    `residual` is the KKT residual in the game's own units."""

    actions: Array | list[Array]
    aggregate: Array
    multiplier: Array
    residual: float
    unique: bool = True
    gap: float | None = None


@dataclass(frozen=True)
class Solution:
    equilibrium: Equilibrium | None
    padded: Array
    miss: float
    """The least tolerance that it passes."""
    verdict: Verdict


def solve_centrally(game: Game, modulus: float) -> Solution:
    rules = Rules(_AIM, None, _MOST_SWEEPS, 1, 1, modulus, game.negligible, 1)
    fleet, least, extra = WholeFleet(game, rules), math.inf, 0
    best, passed = fleet.member.standing, Verdict(Status.SOLVING)
    with np.errstate(all="ignore"):
        for _ in range(_MOST_SWEEPS):
            verdict = fleet.sweep()
            if fleet.root.found.miss < least:
                least, best = fleet.root.found.miss, fleet.member.standing
                passed, extra = fleet.root.found.verdict, 0
            extra += least <= _ENOUGH
            if verdict.status is not Status.SOLVING or extra > _EXTRA_SWEEPS:
                break
    if least > _ENOUGH:
        return Solution(None, best.action, least, verdict)
    action = best.action * (length(best.action) > game.negligible)
    multiplier = game.market.netted(best.multiplier[0])
    rows = game.as_given(action)
    residual = _kkt_residual(game, action, multiplier)
    found = Equilibrium(rows, game.mean(action), multiplier, residual, passed.unique, passed.gap)
    return Solution(found, action, least, passed)


def _kkt_residual(game: Game, action: Array, multiplier: Array) -> float:
    pull = game.gradient(action, game.everyone(game.mean(action))) + multiplier @ game.usage
    excess, signs = game.use(action).sum(0) - game.capacity, game.market.signs
    shared = np.maximum(violations(excess, signs), np.minimum(np.abs(multiplier), np.abs(excess)))
    return math.hypot(length(action - game.sets.project(action - pull)), length(shared))
