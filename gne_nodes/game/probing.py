"""Looks for slips in a Python cost: a gradient that is not its value's, or a lack of convexity.

These are samples, so they can miss a fault. A point at which the cost fails is passed over.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from gne_nodes.errors import CostError
from gne_nodes.game.blocks import Array, length
from gne_nodes.game.costs import GuardedCost, has_method
from gne_nodes.game.game import Game

_DIRECTIONS = 6
_FRACTIONS = (
    0,
    1e-3,
    0.01,
    0.03,
    0.1,
    0.2,
    0.3,
    0.4,
    0.5,
    0.6,
    0.7,
    0.8,
    0.9,
    0.97,
    0.99,
    0.999,
    1,
)


def _far_points(game: Game, row: int, action: Array) -> Iterator[Array]:
    """Points on the rim of the agent's set, or well away where it is open."""
    region, rng = game.players[row].set, np.random.default_rng(0)
    width = region.upper - region.lower
    reach = np.where(np.isfinite(width), 3 * width, 10 * (np.abs(action).max() or 1.0))
    reach = reach if region.radius is None else np.minimum(reach, 6 * region.radius)
    for _ in range(1 if len(action) == 1 else _DIRECTIONS // 2):
        direction = rng.normal(size=len(action))
        direction *= reach / np.abs(direction).max()
        yield region.project(action + direction)
        yield region.project(action - direction)


def _shown(values: Array) -> str:
    return str([float(f"{value:.6g}") for value in values[:12]]) + "..." * (len(values) > 12)


def gradient_slip(game: Game, action: Array, aggregate: Array) -> str:
    """Where some cost's `gradient` and `value` disagree, or nothing."""
    for row, cost in game.python_costs:
        if not (has_method(cost.model, "value") and has_method(cost.model, "gradient")):
            continue
        here, slips = action[row, : game.sizes[row]], []
        ends = list(_far_points(game, row, here))[:2]
        for point in (here + part * (end - here) for end in ends for part in (0.137, 0.419, 0.773)):
            mean = (
                aggregate
                + game.contribution[row, :, : len(here)] @ (point - here) / game.fleet_size
            )
            with suppress(CostError):
                given, derived = (
                    cost.gradient(point, mean),
                    cost.gradient_by_differences(point, mean),
                )
                given = given * (cost.lower < cost.upper)
                noise = 1e-8 * abs(cost.value(point, mean)) / (length(point) or 1.0)
                if length(given - derived) > 1e-4 * (length(given) + length(derived)) + noise:
                    slips.append((point, mean, given, derived))
        # One point alone may lie on a kink.
        if len({tuple(slip[0]) for slip in slips}) > 1:
            at, around, by_gradient, by_value = map(_shown, slips[0])
            return (
                f"the cost of {cost.agent} has a gradient() that disagrees with its value(): at "
                f"action {at} and aggregate {around}, the slope in the agent's own action is "
                f"{by_gradient} by gradient() and {by_value} by value(). Check both parts of "
                "the pair, or remove gradient()"
            )
    return ""


def convexity_slip(game: Game, action: Array, aggregate: Array) -> str:
    """Where some cost bends the wrong way as its agent alone leaves this point, or nothing."""
    for row, cost in game.python_costs:
        here = action[row, : game.sizes[row]]
        for end in _far_points(game, row, here):
            if (point := _bend(cost, here, end - here, aggregate)) is not None:
                return (
                    f"the cost of {cost.agent} is not convex in its own action, between "
                    f"{_shown(here)} and {_shown(point)}, so a point where its slope is zero need "
                    "not be its best: narrow its set to where the cost is convex"
                )
    return ""


def _bend(cost: GuardedCost, start: Array, way: Array, aggregate: Array) -> Array | None:
    """Along a line, a convex cost's slope never falls, and its value keeps above each tangent."""
    last = None
    for fraction in _FRACTIONS if way.any() else ():
        point = np.clip(start + fraction * way, cost.lower, cost.upper)
        mean = aggregate + cost.feedback @ (point - start)
        try:
            gradient, value = cost.gradient(point, mean), cost.value(point, mean)
        except CostError:
            continue
        slope, size = gradient @ way, np.abs(gradient) @ np.abs(way)
        if last is not None:
            before, old_value, old_slope, old_size = last
            noise = 1e-5 * (size + old_size) + 1e-9 * np.nan_to_num(abs(value))
            if (
                slope < old_slope - noise
                or value < old_value + (fraction - before) * old_slope - noise
            ):
                return point
        last = fraction, value, slope, size
    return None
