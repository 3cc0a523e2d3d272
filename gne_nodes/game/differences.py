"""Slopes of a function that gives only values.

Libraries for automatic differentiation need a cost written in their own numpy, and those for
differences need SciPy, which a robot need not have.
"""

from __future__ import annotations

from collections.abc import Callable

_FIRST_STEP = 2e-3
_TRIES = 5


def slope(function: Callable[[float], float], size: float, below: float, above: float) -> float:
    """The derivative at zero, to fourth order, with calls only from `-below` to `above`.

    `size` is the distance over which the function is thought to bend. The step shrinks until two
    estimates agree, as it must near a pole or a kink.
    """
    step, middle = min(_FIRST_STEP * size, max(below, above) / 4), function(0.0)
    best = (float("inf"), 0.0)
    for _ in range(_TRIES):
        if 2 * step <= min(below, above):
            near = (function(step) - function(-step)) / (2 * step)
            far = (function(2 * step) - function(-2 * step)) / (4 * step)
            estimate = (4 * near - far) / 3
        else:
            inward = step if above >= below else -step
            one, two, three, four = (function(k * inward) - middle for k in (1, 2, 3, 4))
            near = (4 * one - two) / (2 * inward)
            estimate = (48 * one - 36 * two + 16 * three - 3 * four) / (12 * inward)
        doubt, rounding = abs(estimate - near), 1e-15 * abs(middle) / step
        best = min(best, (doubt + rounding, estimate))
        if doubt <= 1e-5 * abs(estimate) + 1e5 * rounding:
            break
        step /= 8
    return best[1]
