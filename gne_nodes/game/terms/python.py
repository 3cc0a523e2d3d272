"""A cost that the user has written in Python."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import combinations_with_replacement
from typing import Any, ClassVar

import numpy as np

from gne_nodes.errors import CostError
from gne_nodes.game.blocks import Array
from gne_nodes.game.terms.differences import VALUE_ROUNDING, Slope, slope

_AGGREGATE_STEP = 1e-4  # of its size, for second differences


@dataclass(frozen=True, eq=False)
class PythonCost:
    """A user's object, with a method `gradient`, or `value`, or both."""

    model: Any
    source: dict[str, Any]
    """How a file names it: `python` and the keyword arguments."""


def has_method(model: Any, name: str) -> bool:
    """Whether a user's object has a method of this name."""
    return callable(getattr(model, name, None))


@dataclass(frozen=True, eq=False)
class GuardedCost:
    """A Python cost in its place in a game. Its failures name the agent."""

    agent: str
    model: Any
    feedback: Array
    """How the agent counts the aggregate to move with its action."""
    lower: Array
    upper: Array
    calls: ClassVar[int] = 0
    """Of all costs in this process. While it rises, a process that is silent is not stuck."""

    def gradient(self, action: Array, aggregate: Array) -> Array:
        """The slope in the agent's own action, with its effect on the aggregate."""
        if has_method(self.model, "gradient"):
            return self._guarded("gradient", self._given_gradient, action, aggregate)
        return self.gradient_by_differences(action, aggregate)

    def _given_gradient(self, action: Array, aggregate: Array) -> Array:
        pair = self.model.gradient(action.copy(), aggregate.copy())
        if not hasattr(pair, "__len__") or len(pair) != 2:
            raise ValueError("it must return the pair (dJ/d action, dJ/d aggregate)")
        if np.iscomplexobj(pair[0]) or np.iscomplexobj(pair[1]):
            raise ValueError("it returned a complex number")
        own, shared = (np.asarray(part, dtype=float).ravel() for part in pair)
        if own.shape != action.shape or shared.shape != aggregate.shape:
            raise ValueError(
                f"it returned {own.size} and {shared.size} numbers, but the action's length is "
                f"{action.size} and the aggregate's {aggregate.size}. If the action should be "
                "longer, give 'start' or a bound as a list"
            )
        total = own + shared @ self.feedback
        if not np.isfinite(total).all():
            raise ValueError("it returned NaN or infinity")
        return total

    def gradient_by_differences(self, action: Array, aggregate: Array) -> Array:
        """That slope, from values alone."""
        return np.array([found.estimate for found in self.differences(action, aggregate)])

    def differences(self, action: Array, aggregate: Array) -> list[Slope]:
        """Each entry's slope from values alone, with its error."""
        middle, extent = self.value(action, aggregate), self._extent(action, aggregate)
        return [
            slope(
                partial(self.value_along, action, aggregate, entry),
                middle,
                max(abs(action[entry]), extent / 10),
                action[entry] - self.lower[entry],
                self.upper[entry] - action[entry],
            )
            if self.lower[entry] < self.upper[entry]
            else Slope(0.0, 0.0)
            for entry in range(len(action))
        ]

    def value_along(self, action: Array, aggregate: Array, entry: int, distance: float) -> float:
        """The cost after the agent alone has moved one entry."""
        point = action.copy()
        point[entry] += distance
        return self.value(point, aggregate + distance * self.feedback[:, entry])

    def _extent(self, action: Array, aggregate: Array) -> float:
        usual = min((self.upper - self.lower).max(), 1.0) or 1.0
        return float(max(np.abs(action).max(), np.abs(aggregate).max(), 1e-3 * usual))

    def slopes(self, action: Array, aggregate: Array) -> tuple[Array, Array]:
        """The gradient's two Jacobians, by differences that keep the action between its bounds."""
        has_gradient = has_method(self.model, "gradient")
        # A gradient that is itself made of differences is noisier.
        fraction, extent = 1e-6 if has_gradient else 1e-4, self._extent(action, aggregate)
        width = self.upper - self.lower
        steps = fraction * np.minimum(extent, 100 * width)
        base = self.gradient(action, aggregate)
        if not has_gradient:
            # A large fixed cost leaves few digits, and only a longer step sees past that.
            noise = (
                VALUE_ROUNDING * abs(self.value(action, aggregate)) / (np.abs(base).max() or np.inf)
            )
            steps = np.maximum(steps, np.minimum(1e4 * noise, width / 20))
        above, below = self.upper - action, action - self.lower
        inward = np.where(above >= np.minimum(steps, below), np.minimum(steps, above), -steps)
        own = [self.gradient(action + m, aggregate) if m.any() else base for m in np.diag(inward)]
        step = fraction * extent
        cross = [
            self.gradient(action, aggregate + move)
            if has_gradient or self._feels(action, aggregate, move, inward)
            else base
            for move in step * np.eye(len(aggregate))
        ]
        return (own - base).T / np.where(inward == 0, 1, inward), (cross - base).T / step

    def slopes_from_values(
        self, action: Array, aggregate: Array, steps: Array
    ) -> tuple[Array, Array]:
        """The same, more roughly, by second differences with about an eighth of the calls.

        `steps` are those that the first differences found.
        """
        moves = np.diag(np.where(self.upper - action >= 2 * steps, steps, -steps))
        free, size = np.flatnonzero(steps).tolist(), len(action)

        def value(move: Array, shift: Array | float = 0.0) -> float:
            return self.value(action + move, aggregate + self.feedback @ move + shift)

        middle, singles = value(0 * action), {k: value(moves[k]) for k in free}
        hessian, cross = np.zeros((size, size)), np.zeros((size, len(aggregate)))
        for one, other in combinations_with_replacement(free, 2):
            bend = value(moves[one] + moves[other]) - singles[one] - singles[other] + middle
            hessian[one, other] = hessian[other, one] = bend / moves[one, one] / moves[other, other]
        step = _AGGREGATE_STEP * self._extent(action, aggregate)
        for entry, shift in enumerate(step * np.eye(len(aggregate))):
            if self._feels(action, aggregate, shift, moves.diagonal()):
                shifted = value(0 * action, shift)
                for k in free:
                    bend = value(moves[k], shift) - singles[k] - shifted + middle
                    cross[k, entry] = bend / moves[k, k] / step
        return hessian - cross @ self.feedback, cross

    def _feels(self, action: Array, aggregate: Array, move: Array, inward: Array) -> bool:
        """Whether this move of the aggregate changes the cost at all. Most costs feel only a few
        entries of a long aggregate, and four values are far cheaper than a gradient."""
        nearby = action + inward * np.sqrt(np.linspace(0.3, 1, len(action)))
        return any(
            self.value(point, aggregate + move) != self.value(point, aggregate)
            for point in (action, nearby)
        )

    def value(self, action: Array, aggregate: Array) -> float:
        """NaN where the class has no `value` method."""
        if not has_method(self.model, "value"):
            return float("nan")
        return self._guarded("value", self._given_value, action, aggregate)

    def _given_value(self, action: Array, aggregate: Array) -> float:
        value = self.model.value(action.copy(), aggregate.copy())
        if isinstance(value, float) and math.isfinite(value):
            return value
        value = np.asarray(value)
        if value.size != 1 or np.iscomplexobj(value):
            raise ValueError(
                f"it must return one real number, for an action of length {len(action)}"
            )
        if not np.isfinite(value.astype(float)).all() and not has_method(self.model, "gradient"):
            raise ValueError("it returned NaN or infinity")
        return float(value.item())

    def _guarded(
        self, method: str, call: Callable[[Array, Array], Any], action: Array, aggregate: Array
    ) -> Any:
        GuardedCost.calls += 1
        try:
            with np.errstate(all="ignore"):
                return call(action, aggregate)
        except (Exception, SystemExit) as error:
            raise CostError(
                f"the cost of {self.agent} failed in {method}(): {type(error).__name__}: {error}"
                f"\n  at an action of length {len(action)}, {action.tolist()}, and the aggregate "
                f"{aggregate.tolist()}"
            ) from error
