"""The root's side of Mehrotra's predictor and corrector, with one step length for all."""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from gne_nodes.algorithms.newton import settings
from gne_nodes.algorithms.newton.course import Course, StepsFailed, Sweeps
from gne_nodes.algorithms.newton.quick import face_steps
from gne_nodes.algorithms.newton.records import (
    INTERIOR,
    Inside,
    InteriorStep,
    Measured,
    Question,
    Stage,
)
from gne_nodes.algorithms.newton.slacks import SharedSlacks


def _ask(course: Course, step: InteriorStep) -> Sweeps[Inside]:
    inside = (yield from course.ask(Question(interior=step)))[0].inside
    assert inside is not None
    if inside.measured is not None:
        course.error = course.error_of(inside.measured, step.y)
    is_measure = step.stage not in (Stage.PREDICT, Stage.CORRECT)
    if (
        not math.isfinite(course.error.value)
        or (inside.measured if is_measure else inside.growth) is None
    ):
        raise StepsFailed
    return inside


def mehrotra_steps(course: Course, attempt: settings.Attempt) -> Sweeps[bool]:
    """One attempt, which ends with face steps. Whether those reached the aim."""
    course.damping = attempt.damping
    if attempt.cost_factor != 1:
        course.change_cost_unit(attempt.cost_factor)
    is_afresh = course.best.value > settings.NEAR and not course.is_refining
    y = course.first_y if is_afresh else course.best_y
    first = InteriorStep(
        Stage.START, y, target=attempt.products, depth=attempt.depth, is_afresh=is_afresh
    )
    start = (yield from _ask(course, first)).measured
    assert start is not None
    slacks = SharedSlacks(course.market, start, course.cost_unit, first)
    with suppress(StepsFailed, np.linalg.LinAlgError):
        if (is_done := (yield from _follow_path(course, slacks))) is not None:
            return is_done
    return (yield from face_steps(course, INTERIOR, slacks.y))


def _follow_path(course: Course, slacks: SharedSlacks) -> Sweeps[bool | None]:
    """What the face steps on the way came to, or None if the interior steps ended first."""
    face_errors, short_steps = list(settings.FACE_ERRORS), 0
    stage, length = Stage.LINEARISE, 0.0
    for count in range(settings.MOST_INTERIOR_STEPS):
        inside = yield from _ask(course, InteriorStep(stage, slacks.y, length=length))
        if course.error.value < face_errors[0]:
            face_errors = [error for error in face_errors if error <= course.error.value]
            if (is_done := (yield from face_steps(course, INTERIOR, slacks.y))) or not face_errors:
                return is_done
            course.error = course.error._replace(value=0.0)
        if 0 < slacks.mean_product(inside) < settings.SMALLEST_PRODUCTS * course.cost_unit:
            break
        assert inside.measured is not None
        predicted = yield from _predict(course, slacks, inside.measured, length)
        if not count:
            slacks.recentre()
            stage = Stage.RECENTRE
            continue
        stage, length = Stage.LINEARISE, (yield from _correct(course, slacks, inside, predicted))
        slacks.advance(length)
        short_steps = short_steps + 1 if length < settings.SHORT_STEP else 0
        if short_steps > settings.MOST_SHORT_STEPS:
            break
    return None


def _predict(course: Course, slacks: SharedSlacks, at: Measured, last: float) -> Sweeps[Inside]:
    """`last` is the length of the step before."""
    move, doubts = slacks.predict(at), last < settings.DOUBTED_STEP
    step = InteriorStep(Stage.PREDICT, slacks.y, move, seeks_certificate=doubts)
    tried = yield from _ask(course, step)
    course.check_certificates(tried, move, at)
    return slacks.with_own_part(tried)


def _correct(course: Course, slacks: SharedSlacks, at: Inside, predicted: Inside) -> Sweeps[float]:
    """Gives the length of the step to take."""
    assert predicted.growth is not None
    length, products = 1 / max(predicted.blocking.value, 1.0), at.products + slacks.products
    left = products + float(predicted.growth @ [length, length**2])
    target = slacks.mean_product(at) * min(max(left / products, 0.0), 1.0) ** 3 if products else 0.0
    if at.smooth:
        target = max(target, settings.LEAST_SMOOTH_CENTRING * slacks.mean_product(at))
    weight = 1.0 if length > settings.TRUSTED_PREDICTION else length
    move = slacks.correct(at, predicted, target, weight)
    step = InteriorStep(Stage.CORRECT, slacks.y, move, target=target, weight=weight)
    blocking = slacks.with_own_part((yield from _ask(course, step))).blocking.value
    if not math.isfinite(blocking):
        raise StepsFailed
    return settings.TO_BOUNDARY / max(blocking, settings.TO_BOUNDARY)
