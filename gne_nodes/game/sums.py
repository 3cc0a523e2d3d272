"""How the records that agents send up the tree are added."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gne_nodes.game.blocks import Array


class Largest(NamedTuple):
    """A number of which the fleet keeps the largest in place of the sum, and where that is."""

    value: float = 0.0
    where: str = ""


def largest(values: Array) -> float:
    """The largest of these values, and at least zero. NaN counts as infinite."""
    found = float(values.item(values.argmax())) if values.size else 0.0
    return max(found, 0.0) if not math.isnan(found) else math.inf


def added(one: Any, other: Any) -> Any:
    """The sum of two records, field by field. Of two texts, the first that says anything stays."""
    if one is None or other is None:
        return None
    if (add := _ADDERS.get(type(one))) is not None:
        return add(one, other)
    if not isinstance(one, tuple):
        return one + other
    if len(one) != len(other):
        raise ValueError("records of unlike lengths cannot be added")
    return tuple.__new__(type(one), map(added, one, other))


_ADDERS: dict[type, Callable[[Any, Any], Any]] = {
    np.ndarray: np.add,
    float: operator.add,
    int: operator.add,
    str: lambda one, other: one or other,
    Largest: max,
}
