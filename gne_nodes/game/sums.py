"""How the records that agents send up the tree are added."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from gne_nodes.game.blocks import Array


class Largest(NamedTuple):
    """A number of which the fleet keeps the largest in place of the sum, and where that is."""

    value: float = 0.0
    where: str = ""


def largest(values: Array) -> float:
    """The largest of these values. NaN counts as infinite."""
    found = float(values.max(initial=0.0))
    return np.inf if np.isnan(found) else found


def added(one: Any, other: Any) -> Any:
    """The sum of two records, field by field. Of two texts, the first that says anything stays."""
    if one is None or other is None:
        return None
    if isinstance(one, str):
        return one or other
    if isinstance(one, Largest):
        return max(one, other)
    if not isinstance(one, tuple):
        return one + other
    parts = (added(*pair) for pair in zip(one, other, strict=True))
    return getattr(type(one), "_make", tuple)(parts)
