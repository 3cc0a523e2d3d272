"""Slopes of a function that gives only values.

Libraries for automatic differentiation need a cost written in their own numpy, and those for
differences need SciPy, which a robot need not have.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

VALUE_ROUNDING = 1e-15
_FIRST_STEP = 2e-3
_TRIES = 10
_FEW_DIGITS = 1e-8  # of the value: a change below this is mostly rounding


class Slope(NamedTuple):
    """A derivative, and how far off it may be."""

    estimate: float
    error: float
    step: float = 0.0
    """That of the differences, over which the function is smooth."""


def slope(
    function: Callable[[float], float], middle: float, size: float, below: float, above: float
) -> Slope:
    """The derivative at zero, to fourth order, with calls only from `-below` to `above`.

    `middle` is the value at zero, and `size` the distance over which the slope is thought to
    change. The step shrinks until two estimates agree, as it must near a pole or a kink. It grows
    where a large constant hides the change.
    """
    longest = max(below, above) / 4
    step, best, may_grow = min(_FIRST_STEP * size, longest), Slope(0.0, math.inf), True
    for _ in range(_TRIES):
        estimate, coarser, change = _two_estimates(function, middle, step, below, above)
        doubt, rounding = abs(estimate - coarser), VALUE_ROUNDING * abs(middle) / step
        if doubt + rounding < best.error:
            best = Slope(estimate, doubt + rounding, step)
        is_hidden = change < _FEW_DIGITS * abs(middle) and doubt <= 4 * rounding
        if may_grow and is_hidden and step < longest:
            step = min(8 * step, longest)
        elif doubt <= 1e-5 * abs(estimate) + 1e5 * rounding:
            break
        else:
            step, may_grow = step / 8, False
    return best


def _two_estimates(
    function: Callable[[float], float], middle: float, step: float, below: float, above: float
) -> tuple[float, float, float]:
    """Of fourth and of second order, and the largest change of the value that they saw."""
    if 2 * step <= min(below, above):
        one, back, two, far_back = (function(k * step) for k in (1, -1, 2, -2))
        near, far = (one - back) / (2 * step), (two - far_back) / (4 * step)
        change = max(abs(two - middle), abs(far_back - middle), VALUE_ROUNDING * abs(middle))
        return (4 * near - far) / 3, near, change
    inward = step if above >= below else -step
    one, two, three, four = (function(k * inward) - middle for k in (1, 2, 3, 4))
    estimate = (48 * one - 36 * two + 16 * three - 3 * four) / (12 * inward)
    return estimate, (4 * one - two) / (2 * inward), max(abs(four), VALUE_ROUNDING * abs(middle))
