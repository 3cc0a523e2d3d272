"""The steps that take one sweep each: on faces, and inside with own lengths.

Face steps go on for as long as they gain. Interior steps run beside them from a cold start, and
otherwise once they stop gaining. Near the end, agents also try the face that the interior point
shows, which gives the face steps a new start.
"""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from gne_nodes.algorithms.newton import settings
from gne_nodes.algorithms.newton.course import Course, Sweeps
from gne_nodes.algorithms.newton.interior import centring_after
from gne_nodes.algorithms.newton.prices import face_move, in_square_roots
from gne_nodes.algorithms.newton.records import (
    INTERIOR,
    KEPT,
    Inside,
    InteriorStep,
    Measured,
    Question,
    Stage,
    Trial,
)
from gne_nodes.algorithms.newton.slacks import SharedSlacks
from gne_nodes.algorithms.newton.systems.shared import plus_diagonal
from gne_nodes.game.blocks import Array
from gne_nodes.game.market import violations


def next_trials(
    course: Course,
    origin: int,
    y: Array,
    measured: Measured,
    free_slope: Array | None = None,
    *,
    is_stalling: bool = False,
    trust: float = 1.0,
) -> list[Trial]:
    """Newton's step from a trial, with a `free_slope` some more cautious ones, and if the steps are
    stalling one with less regularisation."""
    assert measured.linear is not None and measured.shared is not None
    value, slope = measured.linear
    if measured.squared_use is not None:
        value, slope = in_square_roots(measured.linear, measured.squared_use)
    nominal, trials = measured.shared.row_scales**2 / course.cost_unit, []
    models = [(slope, 1.0)]
    if is_stalling and course.has_room_for_trials:
        models.append((slope, settings.LESS_PRICE_GIVE))
    if free_slope is not None and not np.allclose(slope, free_slope, atol=0):
        models += [((1 - blend) * slope + blend * free_slope, 1.0) for blend in settings.BLENDS]
    for each, damping in models:
        with suppress(np.linalg.LinAlgError):
            move = face_move(course.market, y, value, each, nominal, damping)
            if course.limits_prices:
                move = _trusted(course, y, measured, move, nominal, trust)
            if np.abs(move).max(initial=0) < settings.OUT_OF_RANGE:
                trials.append(Trial(origin, course.market.allowed_in(y + move), move))
    return trials


def _trusted(
    course: Course, y: Array, measured: Measured, move: Array, nominal: Array, trust: float
) -> Array:
    """The move, or a shorter one if it takes some price far beyond its usual size.

    A robot at full thrust answers no price, so Newton's step for a row that it breaks has no end.
    Each such row then gets the slope at which its price would double. Steps can still go round in
    a cycle, so each setback lowers the `trust`, and prices that fall are then limited too.
    """
    assert measured.linear is not None and measured.shared is not None
    (value, slope), width = measured.linear, measured.shared.width
    usual = trust * (np.abs(y[width:]) + course.cost_unit / measured.shared.row_scales)
    if (np.abs(move[width:]) <= settings.TRUSTED_PRICE_MOVE * usual).all():
        return move
    least = settings.LEAST_CAUTION * min(course.error_of(measured, y).value, 1) * nominal
    off = violations(value[width:], course.market.signs)
    if trust < 1:
        off = np.where(y[width:] != 0, np.abs(value[width:]), off)
    caution = off / usual + least
    slope = plus_diagonal(slope, np.concatenate([np.zeros(width), caution]))
    return face_move(course.market, y, value, slope, nominal, 1.0)


def _is_on_face(trial: Trial, error: float) -> bool:
    """One step from an interior point puts the entries that bind on their bounds."""
    return trial.origin != INTERIOR or error <= settings.LAST_DIGITS


def _is_final(error: float, before: float, tolerance: float) -> bool:
    """Where limits are nearly parallel, steps gain slowly and the answer is far further off than
    its error. An error that has only just crept under the aim therefore takes one more step."""
    aim = settings.AIM * tolerance
    has_crept = error > settings.WELL_WITHIN * aim and aim < before < error / settings.NEWTON_GAIN
    return error <= aim and not has_crept


def face_steps(course: Course, origin: int, y: Array | None = None) -> Sweeps[bool]:
    """Face steps alone, from the point that is kept or from the interior point."""
    trials, least, setbacks = [Trial(origin, course.best_y if y is None else y)], math.inf, 0
    for _ in range(settings.MOST_FACE_STEPS):
        sums, (error,) = yield from course.ask(Question(tuple(trials)))
        may_gain = course.is_central and settings.LAST_DIGITS < error.value < least / 10
        is_on_face = _is_on_face(trials[0], error.value)
        if is_on_face and error.value <= settings.AIM * course.tolerance and not may_gain:
            return True
        setbacks += error.value > settings.GAIN * least
        least = min(least, error.value)
        if setbacks >= settings.MOST_FACE_SETBACKS or error.value == math.inf:
            break
        if not (trials := next_trials(course, 0, trials[0].y, sums.trials[0])):
            break
    return False


class _OwnLengths:
    """The root's part of the interior steps with own lengths. `step` is None once they have
    ended."""

    _slacks: SharedSlacks
    _at: Measured

    def __init__(self, course: Course) -> None:
        self._course, self._least, self._idle, self.error = course, math.inf, 0, math.inf
        self.step: InteriorStep | None = InteriorStep(
            Stage.START, course.best_y, target=1, depth=1, is_wide=True
        )

    def take(self, inside: Inside) -> None:
        """Read the agents' sums for `step`, and choose the next."""
        course, last, self.step = self._course, self.step, None
        assert last is not None and inside.measured is not None
        if last.seeks_certificate:
            course.check_certificates(inside, last.move, self._at)
        self._at, self.error = inside.measured, course.error_of(inside.measured, last.y).value
        self._idle = 0 if self.error < settings.GAIN * self._least else self._idle + 1
        self._least = min(self._least, self.error)
        if self.error == math.inf or self._idle > settings.MOST_IDLE_SWEEPS:
            return
        if last.stage is Stage.START:
            self._slacks = SharedSlacks(
                course.market,
                self._at,
                max(course.cost_unit, inside.products / max(inside.cones, 1)),
                last,
            )
            self.step = InteriorStep(Stage.LINEARISE, self._slacks.y)
            return
        slacks, length = self._slacks, inside.lengths / course.agents
        centring = (
            centring_after(length) if last.stage is Stage.OWN_STEP else settings.FIRST_CENTRING
        )
        target = centring * slacks.mean_product(inside)
        with suppress(np.linalg.LinAlgError):
            move = slacks.own_step(inside, target)
            if np.abs(move).sum() < settings.OUT_OF_RANGE:
                doubts = self._idle > 0 or length < settings.DOUBTED_STEP
                self.step = InteriorStep(
                    Stage.OWN_STEP, slacks.y, move, target=target, seeks_certificate=doubts
                )


def quick_steps(course: Course, *, is_warm: bool) -> Sweeps[bool]:
    """Take face steps and interior steps. Gives whether they reached the aim."""
    is_small, guess, course.guess = course.has_room_for_trials, course.guess, None
    first = course.best_y if guess is None else guess
    trials, least, free_slope = [Trial(KEPT, first)], math.inf, None
    inside, trust = None if is_warm else _OwnLengths(course), 1.0
    for sweep in range(
        1, settings.MOST_QUICK_SWEEPS + course.limits_prices * settings.PATIENT_SWEEPS
    ):
        step = None if inside is None else inside.step
        shows_face = inside is not None and (is_small or inside.error <= settings.RESPONDS_INSIDE)
        if shows_face and step is not None and step.stage is not Stage.START:
            trials.append(Trial(INTERIOR, step.y))
        if not trials and step is None:
            break
        question = Question(
            tuple(trials),
            step,
            responds=True,
            wants_free_slope=is_small and inside is not None and free_slope is None,
            tests_costs=course.is_test_due,
        )
        sums, errors = yield from course.ask(question)
        free_slope = sums.free_slope if free_slope is None else free_slope
        error, origin = course.error.value if trials else math.inf, course.choice
        if sweep == 1 and guess is not None and error == math.inf:
            # Some cost is not defined there.
            return (yield from quick_steps(course, is_warm=is_warm))
        if _is_final(error, least, course.tolerance) and _is_on_face(trials[origin], error):
            return True
        # Steps with limited prices gain slowly, and not in every sweep, but they seldom go astray.
        is_patient = course.limits_prices and sweep < settings.PATIENT_SWEEPS
        trust *= settings.LOST_TRUST if error > least else 1
        is_quick = is_patient or error < settings.QUICK_GAIN * least
        if not (is_patient or error < settings.GAIN * least):
            # The face of the interior point is a new start, even if it is no better.
            origin = len(trials) - 1
            error = errors[-1].value if trials and trials[-1].origin == INTERIOR else math.inf
        if error < math.inf:
            # More trials help only where each is an exact response.
            is_exact = sums.trials[origin].error.value <= settings.FLAT_ERROR
            cautious = free_slope if is_exact and error > settings.NEAR else None
            # Newton's steps square the error.
            is_stalling = max(settings.NEAR, least) * least < error < settings.NEAR
            least = error
            trials = next_trials(
                course,
                origin,
                trials[origin].y,
                sums.trials[origin],
                cautious,
                is_stalling=is_stalling,
                trust=trust,
            )
        else:
            trials = []
        if inside is not None and sums.inside is not None:
            inside.take(sums.inside)
        elif inside is None and (not trials or (sweep >= settings.INTERIOR_AFTER and not is_quick)):
            inside = _OwnLengths(course)
    return False
