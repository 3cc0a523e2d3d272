"""From the fleet's summed evidence to how far a candidate is from an equilibrium.

A candidate is the exact equilibrium of a slightly different game: one whose gradients are shifted
by some `e` and whose capacity by some `g`. With modulus `mu`, the first moves the equilibrium by at
most `|e| / mu`. The second moves it by about `sqrt(g' M^-1 g / mu)`, where `M` says how strongly
the use of resources answers to their prices on the candidate's face of the sets.

With no modulus there is no such bound, and the test is the gap.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gne_nodes.algorithms.base import Rules
from gne_nodes.algorithms.stopping.evidence import Detail, Evidence, Question
from gne_nodes.game.blocks import Array, inverse, length
from gne_nodes.game.market import violations
from gne_nodes.game.monotonicity import claim_holds, flat_modulus
from gne_nodes.status import Status

_LEAST_RESPONSE = 1e-8  # of the response that a constraint would have if no agent were at a bound
NEAR = 300  # tolerances; only then is the evidence in detail worth gathering

OVERFLOW = 1e100
OVERFLOW_NOTE = "the estimates grew without bound: use smaller steps, or auto steps"
NOT_MONOTONE_ADVICE = (
    "Make each cost more convex in the agent's own action (a larger Q), or its tie to the "
    "aggregate (C) weaker"
)
_INFEASIBLE_NOTE = (
    "no actions within the agents' sets fit the capacity: change a share, or widen a set"
)


class Verdict(NamedTuple):
    status: Status
    note: str = ""
    unique: bool = False
    gap: float | None = None


class Assessment(NamedTuple):
    verdict: Verdict
    rough: float
    """A residual in the units of an action. It tracks progress, and bounds nothing."""
    is_near: bool
    modulus: float
    """The claim to test next."""
    miss: float = math.inf
    """The least tolerance that the candidate would pass."""


class Assessor:
    """`blur` is how far rounding may have moved the sum of the aggregate's estimates."""

    def __init__(
        self, evidence: Evidence, question: Question, signs: Array, count: int, blur: float = 0.0
    ) -> None:
        self._evidence, self._question, self._signs, self._count = evidence, question, signs, count
        self._drift = (length(evidence.drift) + blur) / count
        self._size = evidence.size**0.5
        # Blame each constraint's mismatch on its price or on its capacity, whichever is smaller.
        price, excess = np.abs(question.multiplier), signs * evidence.excess
        price_counts = price * evidence.nominal < -excess
        self._idle = price * price_counts
        self._tight: NDArray[np.bool_] = ~price_counts & ((price > 0) | (excess > 0) | (signs == 0))

    @property
    def free_share(self) -> float:
        """How much of the fleet answers the prices that matter, from 0 to 1."""
        shares = np.where(self._tight, self._evidence.free * inverse(self._evidence.nominal), 1.0)
        return min(float(shares.mean()), 1.0) if shares.size else 1.0

    def assess(self, rules: Rules, shrink: float) -> Assessment:
        """A claimed modulus that fails is divided by `shrink`."""
        evidence, claim, detail = self._evidence, self._question.modulus, self._evidence.detail
        rows = self._idle * evidence.nominal + self._tight * evidence.excess
        rough = evidence.mismatch**0.5 + length(evidence.drift) / self._count**0.5
        rough += length(rows * np.sqrt(inverse(evidence.reach)))
        is_near = rough <= NEAR * (rules.tolerance * self._size + rules.negligible)
        found = Assessment(Verdict(Status.SOLVING), rough, is_near, claim)
        if not math.isfinite(rough) or (detail and not np.isfinite(detail.gram).all()):
            return found._replace(verdict=Verdict(Status.DIVERGED, OVERFLOW_NOTE), rough=math.inf)
        if evidence.overdraft > 0:
            return found._replace(verdict=Verdict(Status.INFEASIBLE, _INFEASIBLE_NOTE))
        # A Python cost's slopes speak only for where they were measured.
        if detail is None or (evidence.python_costs and not is_near):
            return found
        if detail.objection:
            return found._replace(verdict=Verdict(Status.DIVERGED, detail.objection))
        # A zero gap of convex costs is an equilibrium, whether or not the game is monotone there.
        is_excused = claim <= 0 and evidence.python_costs
        if not is_excused and not claim_holds(detail.below, detail.gram, self._count):
            return self._lower_claim(found, shrink)
        distance, gap = rough, None
        if claim > 0:
            distance = self._distance_bound(detail)
        miss = distance / self._size if self._size else math.inf
        if claim <= 0:
            gap = self._relative_gap(detail)
            miss = max(miss, gap, 10 * self._relative_violation())
        if 2 * self._size + distance <= min(rules.negligible, rules.tolerance):
            miss, gap = 0.0, gap and 0.0
        status = Status.CONVERGED if miss <= rules.tolerance else Status.SOLVING
        return found._replace(verdict=Verdict(status, "", claim > 0, gap), miss=miss)

    def _lower_claim(self, found: Assessment, shrink: float) -> Assessment:
        evidence, claim = self._evidence, found.modulus
        flat = flat_modulus(not evidence.python_costs, evidence.steepness**0.5)
        if claim <= -flat:
            note = f"the game is not monotone. {NOT_MONOTONE_ADVICE}"
            return found._replace(verdict=Verdict(Status.DIVERGED, note))
        return found._replace(modulus=claim / shrink if claim > shrink * flat else -2 * flat)

    def _distance_bound(self, detail: Detail) -> float:
        evidence, mu = self._evidence, self._question.modulus
        unused = evidence.reach == 0
        if (violations(evidence.excess, self._signs)[unused] > 1e-12).any():
            return math.inf
        tight = self._tight & ~unused
        shift = evidence.shift**0.5 + evidence.coupling**0.5 * self._drift
        shift += self._idle @ np.sqrt(evidence.reach)
        unit = evidence.nominal[tight] ** -0.5
        response = detail.response[np.ix_(tight, tight)] * np.outer(unit, unit)
        excess = evidence.excess[tight] * unit
        energy = excess @ np.linalg.solve(response + _LEAST_RESPONSE * np.eye(len(unit)), excess)
        return float(evidence.mismatch**0.5 + shift / mu + (abs(energy) / mu) ** 0.5)

    def _relative_gap(self, detail: Detail) -> float:
        slackness = np.abs(self._question.multiplier) @ np.abs(self._evidence.excess)
        gap = float(detail.gap + detail.gap_coupling * self._drift + slackness)
        return gap / detail.gap_scale if detail.gap_scale else math.inf if gap else 0.0

    def _relative_violation(self) -> float:
        beyond = violations(self._evidence.excess, self._signs)
        usual = np.sqrt(self._evidence.reach) * self._size
        return float(np.where(usual > 0, beyond * inverse(usual), beyond > 0).max(initial=0))
