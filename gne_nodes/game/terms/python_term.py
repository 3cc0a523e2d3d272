"""The Python costs of the agents held, as a term that has a tangent."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gne_nodes.game.blocks import Array
from gne_nodes.game.form import Form, Iterate
from gne_nodes.game.sparse import Sparse, placed
from gne_nodes.game.terms.differences import VALUE_ROUNDING
from gne_nodes.game.terms.python import GuardedCost, has_method

_NEARBY = 10  # steps of the differences. Within these, second differences are not taken again


class PythonTerm:
    """Each cost comes with the place in `x` where its agent's action begins."""

    def __init__(self, costs: Sequence[tuple[int, GuardedCost]]) -> None:
        self._costs = costs
        self._last: dict[int, tuple[Array, Array, tuple[Array, Array]]] = {}

    def added_to(self, form: Form, at: Iterate) -> Form:
        """The form with these costs' tangents in it."""
        x, aggregate = form.clipped(at.x), at.y[: form.width]
        linear, noise, owns, crosses = form.q.copy(), np.zeros_like(x), [], []
        for first, cost in self._costs:
            span = slice(first, first + len(cost.lower))
            gradient, noise[span], (own, cross) = self._measured(first, cost, x[span], aggregate)
            linear[span] = gradient - own @ x[span] - cross @ aggregate
            owns.append((Sparse.of(own), first, first))
            crosses.append((Sparse.of(cross), first, 0))
        K, B = form.K + placed(form.K.shape, owns), form.B + placed(form.B.shape, crosses)
        return form.changed(K=K, B=B, q=linear, noise=noise)

    def _measured(
        self, key: int, cost: GuardedCost, action: Array, aggregate: Array
    ) -> tuple[Array, Array | float, tuple[Array, Array]]:
        """The gradient, how far off it may be, and its slopes."""
        if has_method(cost.model, "gradient"):
            return cost.gradient(action, aggregate), 0.0, cost.slopes(action, aggregate)
        gradient, _, steps = np.transpose(cost.differences(action, aggregate))
        noise = VALUE_ROUNDING * abs(cost.value(action, aggregate)) / np.where(steps, steps, np.inf)
        if key in self._last:
            was, was_aggregate, slopes = self._last[key]
            is_near = (np.abs(action - was) <= _NEARBY * steps).all()
            reach = _NEARBY * (np.abs(cost.feedback) @ steps + 1e-3 * np.abs(aggregate))
            if is_near and (np.abs(aggregate - was_aggregate) <= reach).all():
                return gradient, noise, slopes
        self._last[key] = action, aggregate, cost.slopes_from_values(action, aggregate, steps / 16)
        return gradient, noise, self._last[key][2]
