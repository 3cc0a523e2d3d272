"""The root's side of `newton`: which step comes next, and when to stop.

Each method yields a question, and gets back the fleet's sums. So it reads from top to bottom,
though every `yield` is a sweep of the tree.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from gne_nodes.algorithms.newton import settings
from gne_nodes.algorithms.newton.course import Course, EndOfSolve, Ports, StepsFailed, Sweeps
from gne_nodes.algorithms.newton.mehrotra import mehrotra_steps
from gne_nodes.algorithms.newton.quick import face_steps, quick_steps
from gne_nodes.algorithms.newton.records import KEPT, Question, Sums, Trial
from gne_nodes.algorithms.verdict import Verdict
from gne_nodes.status import Status

Way = Callable[[], Sweeps[bool]]
"""Some steps, which say whether they have reached the aim."""


class Strategy:
    """One solve. `question` is the next sweep's, and `take` reads its sums."""

    def __init__(self, course: Course, *, is_warm: bool) -> None:
        self.course = course
        self._sweeps = self._solve(is_warm)
        self.question = next(self._sweeps)

    def take(self, sums: Sums) -> Verdict:
        """Read a sweep's sums, and choose the next question or end the solve."""
        try:
            self.question = self._sweeps.send(sums)
        except StopIteration as end:
            return end.value
        except EndOfSolve as end:
            return end.verdict
        return Verdict(Status.SOLVING)

    def _attempts(self, attempts: tuple[settings.Attempt, ...]) -> list[Way]:
        return [partial(mehrotra_steps, self.course, attempt) for attempt in attempts]

    def _ways(self, is_warm: bool) -> deque[Way]:
        """A fleet saves sweeps, and the central solver factorisations."""
        course, ways = self.course, self._attempts(settings.ATTEMPTS + settings.OTHER_UNITS)
        if not course.is_central:
            ways.insert(0, partial(quick_steps, course, is_warm=is_warm))
        elif is_warm:
            ways.insert(0, partial(face_steps, course, KEPT))
        else:
            # Face steps keep clear of the middle of a set, where a Python cost may be undefined.
            ways.insert(len(settings.ATTEMPTS), partial(quick_steps, course, is_warm=False))
        return deque(ways)

    def _solve(self, is_warm: bool) -> Sweeps[Verdict]:
        course, ways, shortfalls = self.course, self._ways(is_warm), 0
        if course.ports is Ports.NEW:
            yield from course.ask(Question())
        while ways:
            is_done = False
            with suppress(StepsFailed, np.linalg.LinAlgError):
                is_done = yield from ways.popleft()()
            if not is_done and course.best.value > settings.NEAR:
                continue
            # A point that falls short of the aim is accepted only once other steps have had a try.
            shortfalls += not is_done
            if not is_done and shortfalls == 1 and ways:
                continue
            try:
                is_done, factor = yield from self._review(is_done)
            except StepsFailed:
                continue
            if factor < settings.FINER:
                course.change_cost_unit(course.cost_factor * factor)
                course.is_refining = True
                ways = deque(self._attempts(settings.ATTEMPTS))
                if factor > settings.OTHER_FACE:
                    ways.appendleft(partial(face_steps, course, KEPT))
            elif is_done and course.passes_check():
                return course.converged()
        return course.gave_up()

    def _review(self, is_done: bool) -> Sweeps[tuple[bool, float]]:
        """At the best point: whether it will do, and the factor on the unit of cost that it shows.

        The first scales come from the start. If the answer shows smaller ones, it is refined.
        """
        course = self.course
        is_stale = course.shown_factor < settings.STALE_UNIT
        wants_unit = course.is_central or course.cost_factor != 1 or is_stale
        if is_done and course.is_tested and not wants_unit:
            return True, 1.0
        trial = Trial(KEPT, course.best_y)
        question = Question((trial,), wants_cost_unit=wants_unit, tests_costs=not course.is_tested)
        _, (error,) = yield from course.ask(question)
        course.choice = 0
        return error.value <= settings.ENOUGH * course.tolerance, course.shown_factor
