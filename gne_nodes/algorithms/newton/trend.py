"""Where a warm solve first tries `y`. This is a heuristic, and no answer depends on it."""

from __future__ import annotations

import numpy as np

from gne_nodes.algorithms.newton import settings
from gne_nodes.algorithms.newton.course import Course
from gne_nodes.algorithms.newton.quick import next_trials
from gne_nodes.algorithms.newton.records import KEPT, Measured
from gne_nodes.game.blocks import Array


class Trend:
    """A controller's inputs change smoothly, and so do the answers. One step further along their
    way, most agents are already on the faces of the next answer. Newton's step from there then
    lands on that answer."""

    def __init__(self) -> None:
        self._answers: list[Array] = []
        self.guess: Array | None = None
        """None stands for the last answer."""
        self.is_corrected = False

    def follow(self, course: Course, y: Array) -> Array:
        """A solve has ended at this `y`. Gives where the next answer is expected."""
        if course.sweeps == 1 and not self.is_corrected:
            # Where many prices are right, a guess that nothing corrects would drift for ever.
            self._answers = []
        self._answers, self._course = [*self._answers[-2:], y], course
        self._expected, self.guess, self.is_corrected = y, None, False
        if len(self._answers) == 3:
            oldest, last, _ = self._answers
            # An entry that has jumped or turned is not expected to do so again.
            most = settings.TREND_GROWTH * (last - oldest)
            move = np.minimum(np.maximum(y - last, np.minimum(most, 0)), np.maximum(most, 0))
            self._expected = self.guess = course.market.allowed_in(y + move)
        return self._expected

    def correct(self, forecast: Measured) -> None:
        """Take the fleet's response, with its new inputs, to the `y` that `follow` gave."""
        course, y = self._course, self._expected
        if forecast.linear is None or forecast.shared is None:
            return
        is_right = course.error_of(forecast, y).value <= settings.AIM * course.tolerance
        if not is_right and (trials := next_trials(course, KEPT, y, forecast)):
            self.guess, self.is_corrected = trials[0].y, True
