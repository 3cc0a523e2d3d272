"""The agents' side of `newton`: a question in, the sums of the agents held out."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from gne_nodes.algorithms.newton import settings
from gne_nodes.algorithms.newton.face import Face, Faces
from gne_nodes.algorithms.newton.interior import Interior, response_from_inside
from gne_nodes.algorithms.newton.point import Gauge, Point
from gne_nodes.algorithms.newton.records import (
    INTERIOR,
    KEPT,
    Inside,
    InteriorStep,
    Measured,
    Question,
    Stage,
    Sums,
    Trial,
)
from gne_nodes.algorithms.newton.systems.diagonal import is_schedule
from gne_nodes.errors import SINGULAR, SolverError
from gne_nodes.game.blocks import Array
from gne_nodes.game.form import Form, Iterate
from gne_nodes.game.scales import cost_unit_at_answer, find_scales
from gne_nodes.game.sums import Largest


class Workspace:
    """What the agents held keep from sweep to sweep, and from solve to solve: the point where they
    stand, their scales, and the factors of the faces that they have been on."""

    _interior: Interior

    def __init__(self, form: Form, cost_unit: float, agents: int = 1) -> None:
        self.form, self._cost_unit, self._agents = form, cost_unit, agents
        self.kept = form.first_iterate
        self.faces: list[Face | None] = []
        """Where each trial of the last sweep has ended."""
        self._factors: Faces | None = None

    def set_form(self, form: Form) -> None:
        """Go on from the point that is kept, with changed data."""
        if not self._has_same_faces(form):
            self._factors = None
        is_alike = len(form.h) == len(self.kept.duals)
        duals = self.kept.duals if is_alike else np.zeros_like(form.h)
        x = form.clipped(self.kept.x)
        if form.smooth is not None:
            is_outside = form.smooth.positive_entries(form) & (x <= 0)
            x = np.where(is_outside, form.start, x) if np.count_nonzero(is_outside) else x
        y, prices = self.kept.y, len(form.share)
        if len(y) != form.width + prices:
            # The ports have changed. A sweep will give them their values.
            size = form.width - (form.structure.ties.ports if form.structure.ties else 0)
            y = np.concatenate([y[:size], np.zeros(form.width - size), y[len(y) - prices :]])
        self.form, self.kept = form, Iterate(x, duals, y)

    def _has_same_faces(self, form: Form) -> bool:
        is_pinned_alike = form.is_free.tobytes() == self.form.is_free.tobytes()
        return form.structure is self.form.structure and is_pinned_alike

    def forecast(self, form: Form, y: Array) -> Measured | None:
        """The response under data that no solve has yet taken, if known faces give it. The agents
        then stand on its face, where the next solve is likely to end."""
        responder = self._factors and self._has_same_faces(form) and self._factors.responder
        if not responder or not (response := responder.respond(form, self.kept, y)):
            return None
        self.kept = Iterate(response.iterate.x, response.iterate.duals, self.kept.y)
        return response.measured

    @property
    def _is_cheap(self) -> bool:
        """Whether a whole interior solve for each trial takes less than the sweeps that it
        saves."""
        form = self.form
        is_small = len(form.q) + len(form.h) <= settings.MOST_DENSE * self._agents
        return form.cones.are_linear and (is_small or is_schedule(form))

    @property
    def _reads_others(self) -> bool:
        """Such an agent takes no steps of its own between two sweeps. Its rows may have no point at
        all while the others' values are stale, and it would then lose the face of the answer."""
        ties = self.form.structure.ties
        return ties is not None and len(ties.reads.values) > 0

    def keep(self, trial: int) -> None:
        """Stand where this trial of the last sweep has ended."""
        if 0 <= trial < len(self.faces) and (best := self.faces[trial]) is not None:
            self.kept = best.iterate

    def answer(self, question: Question) -> Sums:
        """These agents' part of the sums."""
        self.keep(question.keeps)
        cost_unit, inside = self._cost_unit * question.cost_factor, None
        if not question.trials and question.interior is None:
            given = self.form.structure.effect_of(self.kept.x, self.kept.duals)
            return Sums((), None, self._agents * math.log(cost_unit), 0, given=given)
        if question.interior is not None:
            inside = self._step_inside(question.interior, cost_unit, question.damping)
        tried = [self._attempt(partial(self._try, trial, question)) for trial in question.trials]
        if tried:
            self.faces = [face for face, _ in tried]
        sums = Sums(tuple(each for _, each in tried), inside, self._agents * math.log(cost_unit), 0)
        if tried and (first := self.faces[0]) is not None:
            if question.wants_free_slope:
                sums = sums._replace(free_slope=first.free_slope())
            if question.wants_cost_unit:
                sums = sums._replace(shown_units=self._shown_unit(first.point))
        if self.form.smooth is not None and not question.wants_cost_unit and tried:
            face, measured = min(tried, key=lambda each: each[1].error)
            if face is not None and measured.error.value <= settings.FLAT_ERROR:
                if face.factors.shown_unit is None:
                    face.factors.shown_unit = self._shown_unit(face.point)
                sums = sums._replace(shown_units=face.factors.shown_unit)
        return sums

    def _shown_unit(self, point: Point) -> Array:
        form, x = point.form, point.form.clipped(point.x)
        last = find_scales(form, x, point.aggregate, point.scales.cost_unit)
        shown = cost_unit_at_answer(form, x, point.aggregate, last)
        return (
            self._agents * np.array([math.log(shown / last.cost_unit), 1]) if shown else np.zeros(2)
        )

    @staticmethod
    def _attempt(work: Callable[[], Face]) -> tuple[Face | None, Measured]:
        try:
            face = work()
            return face, face.measured
        except (SolverError, np.linalg.LinAlgError) as error:
            return None, _failure(error)

    def _try(self, trial: Trial, question: Question) -> Face:
        if trial.origin == INTERIOR:
            begins = self._interior.iterate._replace(y=trial.y)
            face = self._face_at(begins, question, is_new=True)
        elif trial.origin == KEPT:
            face = self._face_at(Iterate(self.kept.x, self.kept.duals, trial.y), question)
            if found := self._known_response(face, trial, question):
                return found
        elif (origin := self.faces[trial.origin]) is not None:
            if question.responds and origin.is_response_to(trial):
                return origin
            if found := self._known_response(origin, trial, question):
                return found
            face = self._face_at(origin.stepped(trial.y, trial.move), question, origin.factors)
        else:
            raise np.linalg.LinAlgError
        if not question.responds or self._reads_others:
            return face
        # Near the answer, an agent with no curvature must stay where the interior point has put it.
        waits_below = math.inf if trial.origin == INTERIOR else settings.FLAT_ERROR
        nearest, is_done = self._responded(face, question, waits_below)
        if not is_done and self._is_cheap:
            with suppress(SolverError, np.linalg.LinAlgError):
                inside = response_from_inside(self.form, face.iterate, face.point.scales.cost_unit)
                again = self._responded(
                    self._face_at(inside, question, face.factors), question, math.inf
                )[0]
                return min(nearest, again, key=lambda each: each.point.error)
        return nearest

    def _known_response(self, origin: Face, trial: Trial, question: Question) -> Face | None:
        """The exact response, if products with the inverses of known faces find it."""
        responder = origin.factors.responder if question.responds else None
        if responder is None or not (
            response := responder.respond(self.form, origin.iterate, trial.y)
        ):
            return None
        face = Face(self.form, response.iterate, origin.factors)
        face.measured = response.measured
        return face

    def _face_at(
        self,
        iterate: Iterate,
        question: Question,
        factors: Faces | None = None,
        *,
        is_new: bool = False,
    ) -> Face:
        """The factors are cached for as long as the scales hold."""
        if factors is not None and not self.form.terms:
            return Face(self.form, iterate, factors)
        cost_unit, kept = self._cost_unit * question.cost_factor, self._factors
        if kept and not is_new and kept.suit(self.form, iterate, cost_unit, question.damping):
            return Face(self.form, iterate, kept)
        gauge = Gauge(self.form.at(iterate), iterate, cost_unit)
        self._factors = Faces(gauge, question.damping, self.form)
        face = Face(self.form, iterate, self._factors)
        # A Python cost is not called again for the same tangent.
        face.point = Point(gauge.form, gauge, iterate)
        return face

    def _responded(self, face: Face, question: Question, waits_below: float) -> tuple[Face, bool]:
        """After the agents' own face steps, and whether those have come to an end."""
        best = face
        for _ in range(settings.MOST_LOCAL_STEPS):
            if face.point.error.value <= settings.RESPONDED:
                return face, True
            try:
                if (nearer := face.responded(waits_below)) is None:
                    return face, True
                face = self._face_at(nearer, question, face.factors)
            except (SolverError, np.linalg.LinAlgError):
                break
            best = min(best, face, key=lambda each: each.point.error)
        return best, best.point.error.value <= settings.FLAT_ERROR

    def _step_inside(self, step: InteriorStep, cost_unit: float, damping: float) -> Inside:
        try:
            if step.stage is Stage.START:
                around = self.form.first_iterate if step.is_afresh else self.kept
                self._interior = Interior(self.form, around._replace(y=step.y), cost_unit, step)
            return self._interior.take(step, damping)
        except (SolverError, np.linalg.LinAlgError) as error:
            return Inside(_failure(error))


def _failure(error: Exception) -> Measured:
    cause = str(error) if isinstance(error, SolverError) else SINGULAR
    return Measured(Largest(math.inf), None, failure=cause)
