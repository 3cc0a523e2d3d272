"""The vote of the first-order algorithms: stop, go on, or go on with other steps."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gne_nodes.algorithms.first_order.dense_game import DenseGame
from gne_nodes.algorithms.first_order.stopping.assessment import OVERFLOW_NOTE, Assessor
from gne_nodes.algorithms.first_order.stopping.evidence import Evidence, Proposal, gather
from gne_nodes.algorithms.interface import Candidate, Pace, Rules
from gne_nodes.algorithms.verdict import Verdict
from gne_nodes.game.blocks import Array, inverse, length
from gne_nodes.game.market import Market
from gne_nodes.status import Status

_EPSILON = float(np.finfo(float).eps)
_LEAST_STEP_FACTOR = 2.0**-14
_FAILED_WINDOWS = 4  # that explicit steps are allowed
_STUCK_NOTE = (
    "the iterates no longer change beyond rounding, and the tolerance is still not shown to hold: "
    "use --algorithm newton, loosen the tolerance, or use larger or auto steps"
)
_GAVE_UP_NOTE = (
    "the algorithm gave up: its iterates cycle even with the smallest steps. Use --algorithm newton"
)


class Ballot(NamedTuple):
    """What the root asks in a vote."""

    proposal: Proposal
    begins_window: bool


class Tally(NamedTuple):
    """Sums over agents."""

    evidence: Evidence
    rounding: float
    stride: float
    travel: float
    """Squared distances, since the last vote and since the window began."""
    coupling: float
    softness: float
    """The slopes that common steps follow."""


class Voter:
    """Fills in ballots for the agents held, and remembers where they stood before."""

    def __init__(self, cost_unit: float) -> None:
        self._cost_unit = cost_unit
        self._last: Array | None = None
        self._anchor: Array | None = None
        self._largest = 0.0

    def answer(self, game: DenseGame, candidate: Candidate, ballot: Ballot, age: int) -> Tally:
        """These agents' part of the tally."""
        price = game.charge(candidate.multiplier) / candidate.lipschitz.total[:, None]
        place = np.concatenate((candidate.action, candidate.aggregate, price), 1)
        last = place if self._last is None else self._last
        if ballot.begins_window or self._anchor is None:
            self._anchor = last
        self._last = place
        first = length(game.contribute(game.start))
        self._largest = max(self._largest, length(candidate.aggregate), first)
        return Tally(
            gather(game, candidate, ballot.proposal, self._cost_unit),
            # Rounding wears on "the estimates average to the aggregate" like a random walk.
            rounding=_EPSILON * self._largest * (game.count * age) ** 0.5,
            stride=length(place - last) ** 2,
            travel=length(place - self._anchor) ** 2,
            coupling=float(candidate.lipschitz.cross @ inverse(game.contribution_norms**2)),
            softness=float((1 / candidate.lipschitz.total).sum()),
        )


class Judge:
    """Asks and judges the votes of one solve. A window is the votes over which progress shows."""

    def __init__(
        self, rules: Rules, step_rule: str, market: Market, count: int, pace: Pace
    ) -> None:
        self._rules, self._step_rule, self._market, self._count = rules, step_rule, market, count
        self.pace, self.modulus = pace, rules.modulus
        self._wants_detail, self._failed_windows = False, 0
        self._votes, self._path, self._peak, self._last_peak = 0, 0.0, 0.0, 0.0

    def ask(self, candidate: Candidate) -> Ballot:
        """About the estimates of the first agent held."""
        is_new = self._votes == 0
        is_late = is_new and self._last_peak > 0
        proposal = candidate.aggregate[0], candidate.multiplier[0]
        in_detail = (self._wants_detail or is_late) and self._rules.iterations is None
        return Ballot(Proposal(*proposal, self.modulus, in_detail, is_late), is_new)

    def judge(self, ballot: Ballot, tally: Tally) -> Verdict:
        """Whether to stop. It also adapts the pace for the next iterations."""
        if not math.isfinite(tally.travel):
            return Verdict(Status.DIVERGED, OVERFLOW_NOTE)
        assessor = Assessor(
            tally.evidence, ballot.proposal, self._market, self._count, tally.rounding
        )
        found = assessor.assess(self._rules, shrink=4)
        if found.verdict.status is not Status.SOLVING:
            return found.verdict
        self._wants_detail = found.is_near or found.modulus != self.modulus
        self.modulus = found.modulus
        if not self._last_peak:
            # Only in the first window: penalties that never stop changing need not converge.
            self.pace = self.pace._replace(softening=round(assessor.free_share**0.5, 2))
        if tally.evidence.python_costs and self._step_rule == "auto":
            self._follow(tally.coupling / self._count, tally.softness / self._count)
        self._votes += 1
        self._path += tally.stride**0.5
        self._peak = max(self._peak, found.rough)
        if self._votes < self._rules.window * 2**self._failed_windows / self.pace.step_factor**0.5:
            return Verdict(Status.SOLVING)
        return self._judge_window(tally)

    def _follow(self, coupling: float, softness: float) -> None:
        """Only large changes count, so that the steps come to rest."""
        pairs = ((coupling, self.pace.coupling), (softness, self.pace.softness))
        if any(not old / 1.5 <= new <= 1.5 * old for new, old in pairs):
            self.pace = self.pace._replace(coupling=coupling, softness=softness)

    def _judge_window(self, tally: Tally) -> Verdict:
        """Slow progress goes somewhere. A cycle comes back, and its residual does not fall."""
        rule, path, peak = self._step_rule, self._path, self._peak
        improving = peak < (0.9 if rule == "auto" else 0.99) * (self._last_peak or math.inf)
        self._votes, self._path, self._peak, self._last_peak = 0, 0.0, 0.0, peak
        may_stop = self._rules.iterations is None
        if improving or tally.travel**0.5 > 0.25 * path:
            return Verdict(Status.SOLVING)
        if peak <= 1e-12 * tally.evidence.size**0.5 or path == 0:
            return Verdict(Status.ITERATION_LIMIT if may_stop else Status.SOLVING, _STUCK_NOTE)
        if rule == "auto" and self.pace.step_factor > _LEAST_STEP_FACTOR:
            self.pace = self.pace._replace(step_factor=self.pace.step_factor / 2)
            return Verdict(Status.SOLVING)
        if self._failed_windows + 1 < _FAILED_WINDOWS or rule == "certified" or not may_stop:
            self._failed_windows = min(self._failed_windows + 1, 20)
            return Verdict(Status.SOLVING)
        if rule == "auto":
            return Verdict(Status.ITERATION_LIMIT, _GAVE_UP_NOTE)
        note = "the iterates cycle without settling: use smaller or auto steps"
        return Verdict(Status.DIVERGED, note)
