"""One agent's cost: quadratic, or written by the user in Python."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from gne_nodes.errors import CostError
from gne_nodes.game.blocks import Array


@dataclass(frozen=True, eq=False)
class QuadraticCost:
    """`J = x'Qx/2 + (C s + q)'x + s'Rs/2` for action `x` and aggregate `s`; Q and R symmetric."""

    Q: Array
    C: Array
    q: Array
    R: Array


@dataclass(frozen=True, eq=False)
class PythonCost:
    """A user's object, guarded so that its failures name the agent."""

    agent: str
    model: Any
    source: dict[str, Any]
    """How a file names it: `python` and the keyword arguments."""

    def gradient(self, action: Array, aggregate: Array, own_weight: float) -> Array:
        def evaluate() -> Array:
            pair = self.model.gradient(action.copy(), aggregate.copy())
            if not hasattr(pair, "__len__") or len(pair) != 2:
                raise ValueError("it must return the pair (dJ/d action, dJ/d aggregate)")
            if np.iscomplexobj(pair[0]) or np.iscomplexobj(pair[1]):
                raise ValueError("it returned a complex number")
            own, shared = (np.asarray(part, dtype=float).ravel() for part in pair)
            if own.shape != action.shape or shared.shape != action.shape:
                raise ValueError(
                    f"it returned {own.size} and {shared.size} numbers, not {action.size} each"
                )
            total = own + own_weight * shared
            if not np.isfinite(total).all():
                raise ValueError("it returned NaN or infinity")
            return total

        return np.asarray(self._guarded("gradient", evaluate, action, aggregate))

    def slopes(
        self, action: Array, aggregate: Array, own_weight: float, lower: Array, upper: Array
    ) -> tuple[Array, Array]:
        """The gradient's two Jacobians, by differences that keep the action between its bounds."""
        extent = max(np.abs(action).max(), np.abs(aggregate).max())
        step = 1e-6 * (extent or min((upper - lower).max(), 1.0) or 1.0)
        inward = np.where(upper - action >= np.minimum(step, action - lower), step, -step)
        base = self.gradient(action, aggregate, own_weight)
        own = [self.gradient(action + move, aggregate, own_weight) for move in np.diag(inward)]
        cross = [
            self.gradient(action, aggregate + move, own_weight) for move in step * np.eye(len(base))
        ]
        return (own - base).T / inward, (cross - base).T / step

    def value(self, action: Array, aggregate: Array) -> float:
        """The cost, for reports; NaN where the class has no `value` method."""
        if not hasattr(self.model, "value"):
            return float("nan")

        def evaluate() -> float:
            return float(np.asarray(self.model.value(action.copy(), aggregate.copy())).item())

        return float(self._guarded("value", evaluate, action, aggregate))

    def _guarded(
        self, method: str, call: Callable[[], Any], action: Array, aggregate: Array
    ) -> Any:
        try:
            with np.errstate(all="ignore"):
                return call()
        except (Exception, SystemExit) as error:
            raise CostError(
                f"the cost of {self.agent} failed in {method}(): {type(error).__name__}: {error}"
                f"\n  at action {action.tolist()}, aggregate {aggregate.tolist()}"
            ) from error
