"""The root's side of the quick steps: it chooses what to ask, and when to stop.

Response steps go on for as long as they gain. Interior steps run beside them from a cold start, and
otherwise once they stop gaining. Near the end, agents also respond to the interior point's `y`,
which gives the response steps a new start on the right faces.
"""

from __future__ import annotations

import math
from contextlib import suppress
from enum import Enum, auto

import numpy as np

from gne_nodes.algorithms.first_order.stopping.assessment import Assessment, Assessor, Verdict
from gne_nodes.algorithms.first_order.stopping.evidence import Question
from gne_nodes.algorithms.interface import Rules
from gne_nodes.algorithms.newton import thresholds
from gne_nodes.algorithms.newton.prices import InteriorPrices, response_step
from gne_nodes.algorithms.newton.records import (
    STANDING,
    Evaluation,
    InteriorStep,
    Reply,
    Request,
    Survey,
)
from gne_nodes.game.blocks import Array
from gne_nodes.game.market import Market
from gne_nodes.status import Status

_FAILED = Assessment(Verdict(Status.SOLVING), math.inf, False, 0.0)


class State(Enum):
    """Which kinds of step the root is taking."""

    RESPONDING = auto()
    """Response steps alone, as after a small change."""
    SURVEYING = auto()
    """The agents also sum their sizes, from which the interior steps begin."""
    INTERIOR = auto()
    """Interior steps, with response steps beside them where those gain."""
    EXHAUSTED = auto()
    """Neither gains. The conic steps should take over."""


class Root:
    """One solve. `request` is the next sweep's, and `take` reads its summed reply."""

    def __init__(
        self, market: Market, rules: Rules, count: int, start: tuple[Array, Array], *, is_warm: bool
    ) -> None:
        self._market, self._rules, self._count = market, rules, count
        self.state = State.RESPONDING if is_warm else State.SURVEYING
        self.modulus, self.sweeps = rules.modulus, 0
        self.best, self.found = 0, _FAILED
        """The last sweep's best candidate, and what was found of it."""
        self._size = len(start[0])
        self._is_small = len(start[0]) + len(start[1]) <= thresholds.SMALL
        self._survey: Survey | None = None
        self._inside: InteriorPrices | None = None
        self._attempts = self._idle_sweeps = 0
        self._trial_residual = self._inside_residual = math.inf
        first = Question(*start, self.modulus, False, False)
        self.request = Request(
            trials=(first,),
            base=STANDING,
            interior=None,
            responds_inside=False,
            surveys=not is_warm,
            best=STANDING,
        )

    def take(self, reply: Reply) -> Verdict:
        """Read a sweep's sums, and choose the next request or end the solve."""
        self.sweeps += 1
        self._survey = reply.survey or self._survey
        found = list(map(self._assess, reply.outcomes, self.request.questions))
        self.best = min(range(len(found)), key=lambda k: (found[k].miss, found[k].rough))
        self.found = found[self.best]
        for verdict in (each.verdict for each in (self.found, *found)):
            is_early = verdict.status is Status.CONVERGED and self._rules.iterations is not None
            if verdict.status is not Status.SOLVING and not is_early:
                return verdict
        base, trials = self._next_trials(reply, found)
        interior = self._next_interior(reply, found[-1])
        self.state = self._next_state(reply, bool(trials), interior is not None)
        if not trials and interior is None:
            base = STANDING if self.state is State.SURVEYING else self.best
            trials = [self.request.questions[self.best]]
        evidence = reply.outcomes[-1].evidence
        near = thresholds.NEAR_FOR_RESPONSES * evidence.size**0.5 if evidence else -math.inf
        self.request = Request(
            trials=tuple(trials),
            base=base,
            interior=interior,
            responds_inside=interior is not None and (found[-1].rough <= near or self._is_small),
            surveys=self.state is State.SURVEYING,
            best=self.best if self.found.rough < math.inf else STANDING,
        )
        return Verdict(Status.SOLVING)

    def _next_state(self, reply: Reply, has_trials: bool, has_interior: bool) -> State:
        if self._survey is None:
            is_due = not has_trials or self.sweeps >= thresholds.SURVEY_AFTER
            return State.SURVEYING if is_due else State.RESPONDING
        evidence, usual = reply.outcomes[-1].evidence, self._survey.widths
        is_running_away = evidence and 0 < thresholds.RUNNING_AWAY**2 * usual < evidence.size
        is_late = self.sweeps >= thresholds.MOST_QUICK_SWEEPS
        if is_late or (is_running_away and self.modulus <= 0) or not (has_trials or has_interior):
            return State.EXHAUSTED
        return State.INTERIOR if has_interior else State.RESPONDING

    def _assess(self, outcome: Evaluation, question: Question) -> Assessment:
        if outcome.failure or outcome.evidence is None:
            return _FAILED
        assessor = Assessor(outcome.evidence, question, self._market, self._count)
        found = assessor.assess(self._rules, shrink=thresholds.CLAIM_SHRINK)
        self.modulus = min(self.modulus, found.modulus)
        return _FAILED if found.rough == math.inf else found

    def _base_of_trials(self, found: list[Assessment]) -> int | None:
        """The response from which to go on, if any gains."""
        asked = self.request
        count = len(asked.trials) + asked.responds_inside
        if not count:
            return None
        base = min(range(count), key=lambda index: found[index].rough)
        # An exact answer cannot gain, but it may still await the test of the modulus.
        awaits_test = found[base].is_near and found[base].miss == math.inf
        if found[base].rough < thresholds.GAIN * self._trial_residual or awaits_test:
            return base
        return count - 1 if asked.responds_inside else None

    def _next_trials(self, reply: Reply, found: list[Assessment]) -> tuple[int, list[Question]]:
        if (base := self._base_of_trials(found)) is None:
            return STANDING, []
        evidence, model, _ = reply.outcomes[base]
        if evidence is None or model is None:
            return STANDING, []
        self._trial_residual = found[base].rough
        here, slopes = np.concatenate(self.request.questions[base][:2]), [model.slope]
        if self._is_small and self._survey and not found[base].is_near:
            unbounded = self._survey.unbounded_slope
            slopes += [(1 - blend) * model.slope + blend * unbounded for blend in thresholds.BLENDS]
        trials: list[Question] = []
        for slope in slopes:
            with suppress(np.linalg.LinAlgError):
                point = response_step(self._market, here, model.value, slope, evidence.nominal)
                if np.abs(point).max() < thresholds.OUT_OF_RANGE:
                    aggregate, multiplier = point[: self._size], point[self._size :]
                    trials.append(Question(aggregate, multiplier, self.modulus, not trials, False))
        return base, trials

    def _next_interior(self, reply: Reply, found: Assessment) -> InteriorStep | None:
        move, fraction = self._interior_move(reply, found)
        if self._inside is None:
            if self._survey is None or self._attempts == len(thresholds.LEAST_CENTRING):
                return None
            self._inside = InteriorPrices(self._market, self._survey, self._count)
            self._attempts += 1
            self._idle_sweeps, self._inside_residual = 0, math.inf
        question = Question(
            aggregate=self._inside.aggregate,
            multiplier=self._inside.allowed_multiplier,
            modulus=self.modulus,
            in_detail=found.is_near,
            doubts_feasibility=self.sweeps > thresholds.FEASIBILITY_AFTER,
        )
        return InteriorStep(question, move, self._inside.target, fraction)

    def _interior_move(self, reply: Reply, found: Assessment) -> tuple[Array | None, float]:
        """The next step of this attempt, and the fraction of it to take. None ends the attempt."""
        inside, model = self._inside, reply.outcomes[-1].model
        if inside is None or reply.interior is None:
            return None, 0.0
        has_gained = found.rough < thresholds.GAIN * self._inside_residual
        self._idle_sweeps = 0 if has_gained else self._idle_sweeps + 1
        self._inside_residual = min(self._inside_residual, found.rough)
        move, fraction = np.zeros(0), 0.0
        if model is None:
            # Some cost is not defined at that estimate. The true mean is a safer place.
            inside.aggregate = reply.interior.contribution / self._count
            self._idle_sweeps += thresholds.IDLE_SWEEPS // 3
        else:
            least_centring = thresholds.LEAST_CENTRING[self._attempts - 1]
            try:
                move, fraction = inside.step(model, reply.interior, least_centring)
            except np.linalg.LinAlgError:
                move = np.full(1, np.inf)
        is_in_range = np.abs(move).sum() < thresholds.OUT_OF_RANGE
        if is_in_range and self._idle_sweeps <= thresholds.IDLE_SWEEPS:
            return move, fraction
        self._inside = None
        return None, 0.0
