"""What the root knows in the course of one solve, whichever steps it takes."""

from __future__ import annotations

import math
from collections.abc import Callable, Generator
from dataclasses import dataclass
from enum import Enum, auto
from typing import TypeVar

from gne_nodes.algorithms.newton import certificates, settings
from gne_nodes.algorithms.newton.records import KEPT, Inside, Measured, Question, Sums
from gne_nodes.algorithms.verdict import NOT_MONOTONE_CAUSE, Verdict
from gne_nodes.errors import SINGULAR
from gne_nodes.game.blocks import Array
from gne_nodes.game.checks.entrywise import shared_error
from gne_nodes.game.market import Market
from gne_nodes.game.sums import Largest
from gne_nodes.status import Status

Result = TypeVar("Result")
Sweeps = Generator[Question, Sums, Result]


class StepsFailed(Exception):
    """These steps cannot go on, though others may."""


class EndOfSolve(Exception):
    """There is proof that the game has no answer, or the budget is spent."""

    def __init__(self, verdict: Verdict) -> None:
        self.verdict = verdict


@dataclass
class Findings:
    """What the last test of the costs showed. The root keeps it from solve to solve."""

    is_tested: bool = False
    is_monotone: bool = True
    is_unique: bool = False


class Ports(Enum):
    """Whether `y` has entries that the root does not see, since they are eliminated below it."""

    NONE = auto()
    NEW = auto()
    """They have no values yet."""
    KEPT = auto()
    PLACES = auto()
    """They have values, and some are robots' places, on which the root has rows."""


class Course:
    """Every sweep goes through `ask`, which counts it and notes the best point.

    The central solver has tested the costs before, and wants all the digits that it can get. It has
    a `check`, which gives the fault of the best point, if that has one.
    """

    def __init__(
        self,
        market: Market,
        y: Array,
        findings: Findings,
        *,
        agents: int = 1,
        tolerance: float = settings.CENTRAL_TOLERANCE,
        budget: float = settings.MOST_SWEEPS,
        check: Callable[[], str] | None = None,
        ports: Ports = Ports.NONE,
        guess: Array | None = None,
    ) -> None:
        self.guess = guess
        """Where the answer is expected, if not at `y`."""
        self.ports, self.limits_prices = ports, ports is Ports.PLACES
        self.market, self.agents, self.tolerance = market, agents, tolerance
        self.is_central, self._check = check is not None, check
        self._findings, self._budget, self._fault = findings, budget, ""
        self.sweeps, self.damping, self.cost_factor, self.cost_unit = 0, 1.0, 1.0, 1.0
        self.best, self.best_y = Largest(math.inf), y
        """The least error on any face so far, and where."""
        self.first_y, self.is_refining = y, False
        self.error, self.choice = Largest(math.inf), 0
        """The least error in the last sweep, and which of its trials had that."""
        self.shown_factor = 1.0
        """On the unit of cost, as the agents that gave one found it in the last sweep."""
        self._keeps, self._failure, self._has_tangents = KEPT, "", False

    @property
    def has_room_for_trials(self) -> bool:
        """Whether slopes are so small that a sweep can carry several."""
        return self.ports is Ports.NONE and len(self.best_y) <= settings.FEW_SHARED

    @property
    def is_tested(self) -> bool:
        """Whether the costs have been tested, as they are now."""
        return self._findings.is_tested or self.is_central

    @property
    def is_test_due(self) -> bool:
        """A test of tangents is put off until the answer is near."""
        return not self.is_tested and (
            not self._has_tangents or self.best.value <= settings.RESPONDS_INSIDE
        )

    def change_cost_unit(self, factor: float) -> None:
        """Errors on the old scales cannot be compared with those on the new."""
        self.cost_factor, self.best = factor, Largest(math.inf)

    def ask(self, question: Question) -> Sweeps[tuple[Sums, list[Largest]]]:
        """The sums, and the error of each trial."""
        if self.sweeps >= self._budget:
            raise EndOfSolve(self.gave_up())
        self.sweeps += 1
        sums = yield question._replace(
            keeps=self._keeps, damping=self.damping, cost_factor=self.cost_factor
        )
        self._keeps, self.cost_unit = KEPT, math.exp(sums.log_cost_units / self.agents)
        shown = sums.shown_units
        self.shown_factor = math.exp(shown[0] / shown[1]) if shown is not None and shown[1] else 1.0
        errors = [
            self.error_of(each, t.y) for each, t in zip(sums.trials, question.trials, strict=True)
        ]
        if errors:
            self.error, self.choice = min(zip(errors, range(len(errors)), strict=True))
            if self.error < self.best:
                self.best, self._keeps = self.error, self.choice
                self.best_y = question.trials[self.choice].y
        self._read_test(sums, len(self.best_y) - len(self.market.sense))
        return sums, errors

    def _read_test(self, sums: Sums, width: int) -> None:
        findings = self._findings
        if sums.test is None:
            findings.is_tested = findings.is_tested and not sums.untested
            return
        if sums.test.tangents and self.error.value > settings.FLAT_ERROR:
            self._has_tangents = True
            return
        if sums.test.objection:
            raise EndOfSolve(Verdict(Status.DIVERGED, sums.test.objection))
        curvature, findings.is_tested = sums.test.curvature, True
        findings.is_monotone = curvature is None or curvature.is_monotone(width, self.agents)
        findings.is_unique = curvature is not None and curvature.is_strict(width, self.agents)

    def error_of(self, measured: Measured, y: Array) -> Largest:
        """Of the agents' own conditions and the shared ones. It is infinite if an agent failed."""
        if measured.shared is None:
            self._failure = self._failure if measured.failure == SINGULAR else measured.failure
            return Largest(math.inf)
        return max(measured.error, shared_error(measured.shared, self.market, y))

    def check_certificates(self, inside: Inside, move: Array, at: Measured) -> None:
        """End the solve if this direction proves that there is no answer."""
        if inside.farkas is not None and inside.ray is not None and at.shared is not None:
            prices, rows = move[at.shared.width :], at.shared.row_scales
            proof = certificates.infeasible(inside.farkas, self.market, prices, rows)
            if proof := proof or certificates.unbounded(inside.ray, self.market):
                raise EndOfSolve(proof)

    def passes_check(self) -> bool:
        """If the best point does not, it no longer counts as the best."""
        if self._check is not None and (fault := self._check()):
            self._fault, self.best = fault, Largest(math.inf)
            return False
        return True

    def converged(self) -> Verdict:
        """The answer is the trial `choice` of the last sweep."""
        is_unique = self._findings.is_unique
        return Verdict(Status.CONVERGED, "", is_unique, None if is_unique else self.error.value)

    def gave_up(self) -> Verdict:
        """A verdict of giving up, with the likeliest cause."""
        if self._failure:
            return Verdict(Status.DIVERGED, self._failure)
        if self._fault:
            note = f"the solver gave up: its answer failed the check, since {self._fault}"
            return Verdict(Status.ITERATION_LIMIT, note)
        where = f": the error in {self.best.where} stayed at {self.best.value:.1g} of its scale"
        cause = "It has no evidence that the game is at fault"
        cause = cause if self._findings.is_monotone else NOT_MONOTONE_CAUSE
        note = f"the solver gave up{where if self.best.where else ''}. {cause}"
        return Verdict(Status.ITERATION_LIMIT, note)
