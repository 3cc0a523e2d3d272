"""Names for the stretches of an action."""

from __future__ import annotations

import math

import numpy as np

from gne_nodes.game.blocks import Array
from gne_nodes.game.sparse import Indices

Parts = tuple[tuple[str, tuple[int, ...]], ...]
"""The name and the shape of each stretch, in order. A matrix stands row by row."""
WHOLE = "action"
"""The one variable of an action that has no named parts."""


def length_of(parts: Parts) -> int:
    """The length of the action that has these parts."""
    return sum(math.prod(shape) for _, shape in parts)


def variables_in(parts: Parts, action: Array) -> dict[str, Array]:
    """The action by name, in its shapes."""
    found, first = {}, 0
    for name, shape in parts or ((WHOLE, (len(action),)),):
        found[name] = action[first : first + math.prod(shape)].reshape(shape)
        first += math.prod(shape)
    return found


def places_of(parts: Parts) -> dict[str, Indices]:
    """The entries of each variable, row by row."""
    ends = np.cumsum([0, *(math.prod(shape) for _, shape in parts)])
    return {name: np.arange(ends[k], ends[k + 1]) for k, (name, _) in enumerate(parts)}


def entry_label(parts: Parts, entry: int) -> str:
    """Such as `speed[3]`, or `action[13]` where the action has no named parts."""
    first = 0
    for name, shape in parts:
        if entry < first + math.prod(shape):
            place = ", ".join(map(str, np.unravel_index(entry - first, shape))) if shape else ""
            return f"{name}[{place}]" if place else name
        first += math.prod(shape)
    return "a variable inside the model" if parts else f"{WHOLE}[{entry}]"
