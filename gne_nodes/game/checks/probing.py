"""Looks for faults in a Python cost: a gradient that is not its value's, a lack of convexity, or a
kink. A fault is reported only where it exceeds the error of the differences.

These are samples, so they can miss a fault. A point at which the cost fails is passed over.
"""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise

import numpy as np

from gne_nodes.errors import CostError, SolverError
from gne_nodes.game.blocks import Array
from gne_nodes.game.game import Game
from gne_nodes.game.terms.differences import VALUE_ROUNDING
from gne_nodes.game.terms.python import GuardedCost, has_method

_DIRECTIONS = 6
_FRACTIONS = (0, 1e-3, 0.01, 0.03, *np.arange(1, 10) / 10, 0.97, 0.99, 0.999, 1)
_MOST_SECONDS = 2.0  # for one probe of all costs; what is left then goes unprobed


def _costs_in_time(game: Game) -> Iterator[tuple[int, GuardedCost]]:
    deadline = time.monotonic() + _MOST_SECONDS
    return (each for each in game.python_costs if time.monotonic() < deadline)


def _far_points(game: Game, row: int, action: Array) -> Iterator[Array]:
    """Points on the rim of the agent's set, or well away where it is open."""
    region, rng = game.players[row].set, np.random.default_rng(0)
    width = region.upper - region.lower
    distance = np.where(np.isfinite(width), 3 * width, 10 * (np.abs(action).max() or 1.0))
    distance = distance if region.radius is None else np.minimum(distance, 6 * region.radius)
    for _ in range(1 if len(action) == 1 else _DIRECTIONS // 2):
        direction = rng.normal(size=len(action))
        direction *= distance / np.abs(direction).max()
        for point in (action + direction, action - direction):
            if region.kind == "box":
                yield np.clip(point, region.lower, region.upper)
            elif region.is_easy_to_project:
                with suppress(SolverError):
                    yield region.project(point)


def _contribution(game: Game, row: int) -> Array:
    given = game.players[row].contribution
    return np.eye(game.aggregate_size) if given is None else np.asarray(given)


def _shown(values: Array) -> str:
    text = str([float(f"{value:.6g}") for value in values[:12]])
    return f"{text}..." if len(values) > 12 else text


def gradient_fault(game: Game, action: Array, aggregate: Array) -> str:
    """Where some cost's `gradient` and `value` disagree, or nothing."""
    for row, cost in _costs_in_time(game):
        if not (has_method(cost.model, "value") and has_method(cost.model, "gradient")):
            continue
        here, faults = action[row, : game.sizes[row]], []
        ends = list(_far_points(game, row, here))[:2]
        for point in (here + part * (end - here) for end in ends for part in (0.137, 0.419, 0.773)):
            mean = aggregate + _contribution(game, row) @ (point - here) / game.count
            with suppress(CostError):
                given = cost.gradient(point, mean) * (cost.lower < cost.upper)
                derived, error, _ = np.transpose(cost.differences(point, mean))
                allowed = 1e-4 * (np.abs(given) + np.abs(derived)) + 100 * error
                # A difference of a flat stretch has no error of its own to go by.
                allowed += 1e-9 * np.abs(given).max()
                if len(wrong := np.flatnonzero(np.abs(given - derived) > allowed)):
                    faults.append((point, mean, given, derived, wrong[0]))
        # One point alone may lie on a kink.
        if len({tuple(fault[0]) for fault in faults}) > 1:
            at, around, by_gradient, by_value = map(_shown, faults[0][:4])
            return (
                f"the cost of {cost.agent} has a gradient() that disagrees with its value(), in "
                f"{game.form.structure.entry_name(row * game.dimension + faults[0][4])}: at "
                f"action {at} and "
                f"aggregate {around}, the slope in the agent's own action is {by_gradient} by "
                f"gradient() and {by_value} by value(). Check both parts of the pair, or remove "
                "gradient()"
            )
    return ""


def convexity_fault(game: Game, action: Array, aggregate: Array) -> str:
    """Where some cost curves the wrong way as its agent alone leaves this point, or nothing."""
    deadline = time.monotonic() + _MOST_SECONDS
    for row, cost in _costs_in_time(game):
        here = action[row, : game.sizes[row]]
        for end in _far_points(game, row, here):
            if (point := _concave_point(cost, here, end - here, aggregate, deadline)) is not None:
                return (
                    f"the cost of {cost.agent} is not convex in its own action, between "
                    f"{_shown(here)} and {_shown(point)}, so a point where its slope is zero need "
                    "not be its best: narrow its set to where the cost is convex"
                )
    return ""


def _concave_point(
    cost: GuardedCost, start: Array, way: Array, aggregate: Array, deadline: float
) -> Array | None:
    """Along a line, a convex cost's slope never falls."""
    has_value = has_method(cost.model, "value")
    samples = []
    for fraction in _FRACTIONS:
        if not way.any() or time.monotonic() > deadline:
            break
        point = np.clip(start + fraction * way, cost.lower, cost.upper)
        mean = aggregate + cost.feedback @ (point - start)
        with suppress(CostError):
            if has_value:
                samples.append((fraction, cost.value(point, mean), 0.0))
            else:
                terms = cost.gradient(point, mean) * way
                samples.append((fraction, terms.sum(), 1e-5 * np.abs(terms).sum()))
    if has_value:
        # Far from the origin, the points themselves are rounded.
        blurred = 10 * VALUE_ROUNDING * np.abs(start[way != 0] / way[way != 0]).max(initial=0)
        spread = np.ptp([value for _, value, _ in samples] or [0.0])
        samples = [
            (
                far,
                (high - low) / (far - near),
                (1e3 * VALUE_ROUNDING * (abs(high) + abs(low)) + (1e-9 + blurred) * spread)
                / (far - near),
            )
            for (near, low, _), (far, high, _) in pairwise(samples)
        ]
    for (_, before, old_error), (fraction, slope, error) in pairwise(samples):
        if slope < before - old_error - error:
            return start + fraction * way
    return None


def kink_fault(game: Game, action: Array, radii: Array) -> str:
    """Where a cost that gives only values has a kink within these radii of a point, or nothing."""
    aggregate, radii = game.mean(action), radii.reshape(action.shape)
    for row, cost in _costs_in_time(game):
        here = action[row, : game.sizes[row]]
        for entry in () if has_method(cost.model, "gradient") else range(len(here)):
            with suppress(CostError):
                if (at := _kink(cost, here, aggregate, entry, radii[row, entry])) is not None:
                    return (
                        f"the cost of {cost.agent} has a kink near the answer, "
                        f"at about {at:.3g} in "
                        f"{game.form.structure.entry_name(row * game.dimension + entry)}. A "
                        "Python cost must be smooth there. Write this agent as a gne_nodes.Model, "
                        "which takes kinks"
                    )
    return ""


def _kink(
    cost: GuardedCost, action: Array, aggregate: Array, entry: int, radius: float
) -> float | None:
    """Closes in on the largest jump of the slope. Only at a kink does the jump stay."""
    low = max(-radius, cost.lower[entry] - action[entry])
    high, jumps = min(radius, cost.upper[entry] - action[entry]), []
    for _ in range(8 if high > low else 0):
        places = np.linspace(low, high, 9)
        values = np.array([cost.value_along(action, aggregate, entry, at) for at in places])
        step, bends = places[1] - places[0], np.diff(values, 2)
        worst = int(bends.argmax())
        jumps.append((bends[worst] - 1e3 * VALUE_ROUNDING * np.abs(values).max()) / step)
        low, high = places[worst], places[worst + 2]
    is_kink = len(jumps) > 4 and 0 < 0.3 * jumps[-4] < jumps[-1] < 3 * jumps[-4]
    return round(float(action[entry] + (low + high) / 2) / radius, 3) * radius if is_kink else None
