"""From the fleet's summed evidence to a verdict: stop, go on, or go on with smaller steps."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

from gne_nodes.algorithms.evidence import (
    Evidence,
    Question,
    distance_bound,
    free_share,
    rough_distance,
)
from gne_nodes.game.blocks import Array
from gne_nodes.game.monotonicity import claim_holds
from gne_nodes.status import Status

OVERFLOW = 1e100
_NEAR = 300  # tolerances; only then is the costly evidence worth gathering
_LEAST_CAUTION = 2.0**-14
_EXPLICIT_STRIKES = 4


@dataclass(frozen=True)
class Rules:
    """What the whole fleet knows about stopping."""

    tolerance: float
    iterations: int | None
    """Run exactly so many, with no stopping test."""
    max_iterations: int
    period: int
    """Iterations from one vote to the next."""
    window: int
    """Votes over which progress is judged."""
    modulus: float
    """The first claim of the modulus of strong monotonicity. Votes test it."""
    negligible: float
    sample_every: int
    """Iterations from one published action to the next."""

    def limit_reached(self, iteration: int, since_start: int) -> Status | None:
        if self.iterations is not None:
            return Status.FINISHED if iteration >= self.iterations else None
        return Status.ITERATION_LIMIT if since_start >= self.max_iterations else None

    def limit_note(self, status: Status) -> str:
        if status is Status.FINISHED:
            return ""
        return (
            f"no equilibrium within {self.max_iterations:,} iterations: raise --max-iterations, "
            "loosen the tolerance, use auto steps, or give the graph more links"
        )


class Outlook(NamedTuple):
    """What one vote hands to the next, so that any agent can call it."""

    fleet_size: float
    modulus: float
    complete: float = 1
    caution: float = 1.0
    softening: float = 1.0
    near: float = 0
    votes: float = 0
    strikes: float = 0
    path: float = 0.0
    peak: float = 0.0
    best_peak: float = 0.0
    """Of earlier windows; zero before there is one."""

    def afresh(self) -> Outlook:
        """Forget past progress, because the problem has changed."""
        return Outlook(*self[:5])

    def question(self, aggregate: Array, multiplier: Array) -> Question:
        is_new = self.votes == 0
        is_late = is_new and self.best_peak > 0
        return Question(aggregate, multiplier, self.modulus, bool(self.near), is_new, is_late)


class Verdict(NamedTuple):
    status: Status
    outlook: Outlook
    note: str = ""


def judge(
    evidence: Evidence, question: Question, outlook: Outlook, rules: Rules, step_rule: str
) -> Verdict:
    count = int(outlook.fleet_size)
    rough, size = rough_distance(evidence, question, count), evidence.size**0.5
    if not math.isfinite(rough + evidence.travel):
        return Verdict(Status.DIVERGED, outlook, note=OVERFLOW_NOTE)
    if evidence.overdraft > 0:
        return Verdict(Status.INFEASIBLE, outlook, note=_INFEASIBLE_NOTE)
    if question.in_detail and not claim_holds(int(evidence.below), evidence.gram, count):
        outlook = outlook._replace(modulus=outlook.modulus / 4)
        if outlook.modulus < 1e-10 * rules.modulus:
            return Verdict(Status.DIVERGED, outlook, note=_NOT_MONOTONE_NOTE)
    elif question.in_detail:
        bound = distance_bound(evidence, question, count)
        is_zero = 2 * size + bound <= min(rules.negligible, rules.tolerance)
        if bound <= rules.tolerance * size or is_zero:
            return Verdict(Status.CONVERGED, outlook)
    near = rules.iterations is None and rough <= _NEAR * (rules.tolerance * size + rules.negligible)
    if not outlook.best_peak:
        # Only in the first window: penalties that never stop changing need not converge.
        outlook = outlook._replace(softening=round(free_share(evidence, question) ** 0.5, 2))
    outlook = outlook._replace(
        near=near,
        votes=outlook.votes + 1,
        path=outlook.path + evidence.stride**0.5,
        peak=max(outlook.peak, rough),
    )
    if outlook.votes < rules.window * 2**outlook.strikes / outlook.caution**0.5:
        return Verdict(Status.SOLVING, outlook)
    return _judge_window(evidence, outlook, rules, step_rule)


def _judge_window(evidence: Evidence, outlook: Outlook, rules: Rules, step_rule: str) -> Verdict:
    """Slow progress goes somewhere. A cycle comes back, and its residual does not fall."""
    best = outlook.best_peak or math.inf
    improving = outlook.peak < (0.9 if step_rule == "auto" else 0.99) * best
    returning = evidence.travel**0.5 <= 0.25 * outlook.path
    following = outlook._replace(votes=0, path=0.0, peak=0.0, best_peak=outlook.peak)
    if improving or not returning:
        return Verdict(Status.SOLVING, following)
    may_stop = rules.iterations is None
    if outlook.peak <= 1e-12 * evidence.size**0.5 or outlook.path == 0:
        status = Status.ITERATION_LIMIT if may_stop else Status.SOLVING
        return Verdict(status, following, note=_STUCK_NOTE)
    if step_rule == "auto" and outlook.caution > _LEAST_CAUTION:
        return Verdict(Status.SOLVING, following._replace(caution=outlook.caution / 2))
    if outlook.strikes + 1 < _EXPLICIT_STRIKES or step_rule == "certified" or not may_stop:
        return Verdict(Status.SOLVING, following._replace(strikes=min(outlook.strikes + 1, 20)))
    advice = (
        "check that the game is monotone" if step_rule == "auto" else "use smaller or auto steps"
    )
    return Verdict(
        Status.DIVERGED, following, note=f"the iterates cycle without settling: {advice}"
    )


OVERFLOW_NOTE = "the estimates grew without bound: use smaller steps, or auto steps"
_NOT_MONOTONE_NOTE = (
    "the game is not strongly monotone where the agents settled, so that point may not be its only "
    "equilibrium: make each cost more convex in the agent's own action"
)
_INFEASIBLE_NOTE = (
    "no actions within the agents' sets fit the capacity: raise a share, or widen a set"
)
_STUCK_NOTE = (
    "the iterates no longer change beyond rounding, and the tolerance is still not shown to hold: "
    "loosen the tolerance, or use larger or auto steps"
)
