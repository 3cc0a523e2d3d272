"""The root's side of `newton`: it chooses what to ask, and when to stop.

Response steps go on for as long as they gain. Interior steps run beside them from a cold start, and
otherwise once they falter. Near the end, agents also respond to the interior point's `y`, which
gives the response steps a new start on the right faces.
"""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from gne_nodes.algorithms.base import Rules
from gne_nodes.algorithms.newton.member import SINGULAR, SMALL
from gne_nodes.algorithms.newton.prices import InteriorPrices, response_step
from gne_nodes.algorithms.newton.records import InteriorStep, Outcome, Reply, Request, Survey
from gne_nodes.algorithms.stopping.assessment import Assessment, Assessor, Verdict
from gne_nodes.algorithms.stopping.evidence import Question
from gne_nodes.game.blocks import Array
from gne_nodes.game.market import Market
from gne_nodes.status import Status

# How much of the slope that ignores all bounds goes into each trial, after the plain Newton step.
_BLENDS = (1.0, 0.5, 0.25, 0.1, 0.04, 0.01)
_CAUTIONS = (0.02, 0.2)  # of the interior steps, on their first and second attempt
_PATIENCE = 12  # sweeps without gain that end an attempt
_FAR, _UNBOUNDED = 300, 1e7  # times the size that the data suggest
_UNBOUNDED_NOTE = (
    "the game is unbounded: some agent gains without end. Give its set a bound, or its cost "
    "some curvature"
)
_STUCK_NOTE = (
    "Newton's steps no longer gain, and the tolerance is not shown to hold: check that the game is "
    "monotone and each gradient continuous, or loosen the tolerance"
)
_FAILED = Assessment(Verdict(Status.SOLVING), math.inf, False, 0.0)


class Root:
    """One solve. `request` is the next sweep's, and `take` reads its summed reply."""

    def __init__(
        self, market: Market, rules: Rules, count: int, start: tuple[Array, Array], *, is_warm: bool
    ) -> None:
        self._market, self._rules, self._count = market, rules, count
        self.modulus, self.sweeps = rules.modulus, 0
        self.best, self.found = 0, _FAILED
        """The last sweep's best candidate, and what was found of it."""
        self._size, self._is_small = len(start[0]), len(start[0]) + len(start[1]) <= SMALL
        self._survey: Survey | None = None
        self._inside: InteriorPrices | None = None
        self._attempts, self._idle, self._failure = 0, 0, ""
        self._trial_rough = self._inside_rough = math.inf
        self._furthest = 0.0
        first = Question(*start, self.modulus, False, False)
        self.request = Request((first,), -1, None, False, not is_warm, -1)

    def take(self, reply: Reply) -> Verdict:
        self.sweeps += 1
        self._survey = reply.survey or self._survey
        found = list(map(self._assess, reply.outcomes, self.request.questions))
        self.best = min(range(len(found)), key=lambda k: (found[k].miss, found[k].rough))
        self.found = found[self.best]
        verdict = self._verdict(reply, found)
        if verdict.status is not Status.SOLVING:
            return verdict
        base, trials = self._next_trials(reply, found)
        interior = self._next_interior(reply, found[-1])
        surveys = self._survey is None and (not trials or self.sweeps >= 3)
        if not (trials or interior or surveys):
            if self._rules.iterations is None:
                is_running_away = self._furthest > _FAR and self.modulus <= 0
                cause = self._failure or _UNBOUNDED_NOTE * is_running_away
                status = Status.DIVERGED if cause else Status.ITERATION_LIMIT
                return Verdict(status, cause or _STUCK_NOTE)
            base, trials = self.best, [self.request.questions[self.best]]
        if surveys and not trials:
            base, trials = -1, [self.request.questions[self.best]]
        evidence = reply.outcomes[-1].evidence
        is_close = evidence is not None and found[-1].rough <= 0.01 * evidence.size**0.5
        shadows = interior is not None and (is_close or self._is_small)
        shown = self.best if self.found.rough < math.inf else -1
        self.request = Request(tuple(trials), base, interior, shadows, surveys, shown)
        return verdict

    def _assess(self, outcome: Outcome, question: Question) -> Assessment:
        if outcome.failure or outcome.evidence is None:
            self._failure = self._failure if outcome.failure == SINGULAR else outcome.failure
            return _FAILED
        assessor = Assessor(outcome.evidence, question, self._market.signs, self._count)
        found = assessor.assess(self._rules, shrink=30)
        self.modulus = min(self.modulus, found.modulus)
        return _FAILED if found.rough == math.inf else found

    def _verdict(self, reply: Reply, found: list[Assessment]) -> Verdict:
        for index in (self.best, *range(len(found))):
            verdict = found[index].verdict
            is_early = verdict.status is Status.CONVERGED and self._rules.iterations is not None
            if verdict.status is not Status.SOLVING and not is_early:
                return verdict
        evidence = reply.outcomes[-1].evidence
        if self.request.interior and evidence and self._survey and self._survey.widths:
            self._furthest = (evidence.size / self._survey.widths) ** 0.5
            if (
                self._furthest > _UNBOUNDED
                and self.modulus <= 0
                and found[-1].rough < 1e-4 * evidence.size**0.5
            ):
                return Verdict(Status.DIVERGED, _UNBOUNDED_NOTE)
        return Verdict(Status.SOLVING)

    def _question(self, point: Array, *, in_detail: bool) -> Question:
        return Question(point[: self._size], point[self._size :], self.modulus, in_detail, False)

    def _next_trials(self, reply: Reply, found: list[Assessment]) -> tuple[int, list[Question]]:
        asked = self.request
        count = len(asked.trials) + asked.shadows
        base = min(range(count), key=lambda index: found[index].rough, default=-1)
        # An exact answer cannot gain, but it may still await the test of the modulus.
        is_owed = base >= 0 and found[base].is_near and found[base].miss == math.inf
        if base >= 0 and found[base].rough >= 0.9 * self._trial_rough and not is_owed:
            base = count - 1 if asked.shadows else -1
        if base < 0:
            return -1, []
        evidence, model, _ = reply.outcomes[base]
        if evidence is None or model is None:
            return -1, []
        self._trial_rough = found[base].rough
        here, slopes = np.concatenate(asked.questions[base][:2]), [model.slope]
        if self._is_small and self._survey and not found[base].is_near:
            unbounded = self._survey.unbounded_slope
            slopes += [(1 - blend) * model.slope + blend * unbounded for blend in _BLENDS]
        trials: list[Question] = []
        for slope in slopes:
            with suppress(np.linalg.LinAlgError):
                point = response_step(self._market, here, model.value, slope, evidence.nominal)
                if np.abs(point).max() < 1e50:
                    trials.append(self._question(point, in_detail=not trials))
        return base, trials

    def _next_interior(self, reply: Reply, found: Assessment) -> InteriorStep | None:
        inside, model = self._inside, reply.outcomes[-1].model
        move: Array | None = None
        fraction = 0.0
        if inside is not None and reply.interior is not None:
            self._idle = 0 if found.rough < 0.9 * self._inside_rough else self._idle + 1
            self._inside_rough = min(self._inside_rough, found.rough)
            if model is None:
                # Some cost is not defined at that estimate. The true mean is a safer place.
                inside.aggregate, move = reply.interior.contribution / self._count, np.zeros(0)
                self._idle += _PATIENCE // 3
            else:
                with suppress(np.linalg.LinAlgError):
                    move, fraction = inside.step(
                        model, reply.interior, _CAUTIONS[self._attempts - 1]
                    )
            if move is None or not np.abs(move).sum() < 1e100 or self._idle > _PATIENCE:
                inside = self._inside = move = None
        if inside is None:
            if self._survey is None or self._attempts == len(_CAUTIONS):
                return None
            inside = self._inside = InteriorPrices(self._market, self._survey, self._count)
            self._attempts, self._idle, self._inside_rough = self._attempts + 1, 0, math.inf
        is_late = self.sweeps > 4
        question = Question(
            inside.aggregate, inside.allowed_multiplier, self.modulus, found.is_near, is_late
        )
        return InteriorStep(question, move, inside.target, fraction)
