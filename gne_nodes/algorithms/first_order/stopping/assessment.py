"""From the fleet's summed evidence to how far a candidate is from an equilibrium.

A candidate is the exact equilibrium of a slightly different game: one whose gradients are shifted
by some `e` and whose capacity by some `g`. With modulus `mu`, the first moves the equilibrium by at
most `|e| / mu`. The second moves it by about `sqrt(g' M^-1 g / mu)`, where `M` says how strongly
the use of resources answers to their prices on the candidate's face of the sets.

That bound must be small beside the actions, and beside the smallest scale of any entry. With no
modulus there is no bound, and the test is each entry's and each row's own error: the *gap*.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gne_nodes.algorithms.first_order.modulus import NO_MODULUS, claim_holds, flat_modulus
from gne_nodes.algorithms.first_order.stopping.evidence import Detail, Evidence, Proposal
from gne_nodes.algorithms.interface import Rules
from gne_nodes.algorithms.verdict import PROMISE, Verdict, infeasible_note
from gne_nodes.game.blocks import inverse, length
from gne_nodes.game.checks.entrywise import shared_error
from gne_nodes.game.market import Market, violations
from gne_nodes.status import Status

_LEAST_RESPONSE = 1e-8  # of the response that a constraint would have if no agent were at a bound
NEAR = 300  # tolerances; only then is the evidence in detail worth gathering

OVERFLOW = 1e100
OVERFLOW_NOTE = "the estimates grew without bound: use smaller steps, or auto steps"
NOT_MONOTONE_NOTE = "the game is not monotone: use newton, which may still find an answer"
_GAP_MARGIN, _STRICT_GAP_MARGIN = 10, 100  # an answer can be off by several times its residuals


class Assessment(NamedTuple):
    """A verdict, and the figures by which a method steers."""

    verdict: Verdict
    rough: float
    """A residual in the units of an action. It tracks progress, and bounds nothing."""
    is_near: bool
    modulus: float
    """The claim to test next."""
    miss: float = math.inf
    """The least tolerance that the candidate would pass."""


class Assessor:
    """`rounding` is how far rounding may have moved the sum of the aggregate's estimates."""

    def __init__(
        self,
        evidence: Evidence,
        proposal: Proposal,
        market: Market,
        count: int,
        rounding: float = 0.0,
    ) -> None:
        self._evidence, self._proposal, self._market, self._count = (
            evidence,
            proposal,
            market,
            count,
        )
        self._signs = signs = market.signs
        self._drift = (length(evidence.drift) + rounding) / count
        self._size = evidence.size**0.5
        # Blame each constraint's mismatch on its price or on its capacity, whichever is smaller.
        price, excess = np.abs(proposal.multiplier), signs * evidence.excess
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
        evidence, claim, detail = self._evidence, self._proposal.modulus, self._evidence.detail
        rows = self._idle * evidence.nominal + self._tight * evidence.excess
        rough = evidence.mismatch**0.5 + length(evidence.drift) / self._count**0.5
        rough += length(rows * np.sqrt(inverse(evidence.row_squares)))
        is_near = rough <= NEAR * (rules.tolerance * self._size + rules.negligible)
        found = Assessment(Verdict(Status.SOLVING), rough, is_near, claim)
        if not math.isfinite(rough) or (detail and not np.isfinite(detail.gram).all()):
            return found._replace(verdict=Verdict(Status.DIVERGED, OVERFLOW_NOTE), rough=math.inf)
        if evidence.shortfall > 0:
            weights = np.abs(self._proposal.multiplier) * np.sqrt(evidence.row_squares)
            named = np.flatnonzero(weights > 1e-3 * weights.max()).tolist()
            note = infeasible_note([self._market.label(row) for row in named])
            return found._replace(verdict=Verdict(Status.INFEASIBLE, note))
        # A Python cost's slopes speak only for where they were measured.
        if detail is None or (evidence.python_costs and not is_near):
            return found
        if detail.objection:
            return found._replace(verdict=Verdict(Status.DIVERGED, detail.objection))
        if claim <= 0:
            return self._by_gap(found, detail, rules)
        if not claim_holds(detail.below, detail.gram, self._count):
            flat = flat_modulus(not evidence.python_costs, evidence.steepness**0.5)
            return found._replace(modulus=claim / shrink if claim > shrink * flat else NO_MODULUS)
        distance = self._distance_bound(detail)
        miss = distance / self._size if self._size else math.inf
        if 2 * self._size + distance <= min(rules.negligible, rules.tolerance):
            miss = 0.0
        miss = max(miss, distance * detail.finest.value / PROMISE, detail.own_error.value)
        status = Status.CONVERGED if miss <= rules.tolerance else Status.SOLVING
        return found._replace(verdict=Verdict(status, "", True), miss=miss)

    def _by_gap(self, found: Assessment, detail: Detail, rules: Rules) -> Assessment:
        """With convex costs, a gap of zero is an equilibrium even if the game is not monotone."""
        proposal, is_unique = self._proposal, False
        if detail.curvature is not None:
            shape = len(proposal.aggregate), self._count
            if not detail.curvature.is_monotone(*shape):
                return found._replace(verdict=Verdict(Status.DIVERGED, NOT_MONOTONE_NOTE))
            is_unique = detail.curvature.is_strict(*shape)
        shared = shared_error(
            detail.shared, self._market, np.append(proposal.aggregate, proposal.multiplier)
        )
        gap = max(detail.own_error, shared).value
        miss = gap * (_STRICT_GAP_MARGIN if is_unique else _GAP_MARGIN)
        status = Status.CONVERGED if miss <= rules.tolerance else Status.SOLVING
        return found._replace(verdict=Verdict(status, "", is_unique, gap), miss=miss)

    def _distance_bound(self, detail: Detail) -> float:
        evidence, mu = self._evidence, self._proposal.modulus
        unused = evidence.row_squares == 0
        if (violations(evidence.excess, self._signs)[unused] > 1e-12).any():
            return math.inf
        tight = self._tight & ~unused
        shift = evidence.shift**0.5 + evidence.coupling**0.5 * self._drift
        shift += self._idle @ np.sqrt(evidence.row_squares)
        unit = evidence.nominal[tight] ** -0.5
        response = detail.response[np.ix_(tight, tight)] * np.outer(unit, unit)
        excess = evidence.excess[tight] * unit
        energy = excess @ np.linalg.solve(response + _LEAST_RESPONSE * np.eye(len(unit)), excess)
        return float(evidence.mismatch**0.5 + shift / mu + (abs(energy) / mu) ** 0.5)
