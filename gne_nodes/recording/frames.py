"""The whole fleet at one iteration, and the figures of merit that follow from it."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from gne_nodes.game.blocks import Array, length
from gne_nodes.game.market import violations

Item = TypeVar("Item")


class Frame(NamedTuple):
    """Arrays have a row per agent, and NaN for what an agent keeps private."""

    iteration: int
    rounds: int
    action: Array
    """Padded with zeros, from the lengths in `sizes`."""
    aggregate: Array
    multiplier: Array
    use: Array
    share: Array
    residual: Array
    cost: Array
    contribution: Array
    sizes: Sequence[int]
    signs: Array
    is_changed: bool = False
    """Data were changed during the run, so the reference no longer applies."""
    gap: float = math.nan
    unique: bool = False
    prices: Sequence[Mapping[str, Array]] = ()
    """Of the `shared` limits that each agent has written, or none."""

    def prices_by(self, names: Sequence[str]) -> dict[str, dict[str, Array]]:
        """The prices of `shared` limits, by the names of the agents that have any."""
        return {name: dict(own) for name, own in zip(names, self.prices, strict=False) if own}


class Row(NamedTuple):
    """One line of the convergence curve. NaN is "not known"."""

    iteration: int
    error: float
    residual: float
    violation: float
    disagreement: float
    rounds: int


def measure(frame: Frame, reference: Array | None) -> Row:
    """A frame's point on the convergence curve."""
    estimates = np.concatenate((frame.aggregate.T, frame.multiplier.T))
    error = math.nan
    if reference is not None and not frame.is_changed and reference.shape == frame.action.shape:
        error = length(frame.action - reference) / (length(reference) or 1.0)
    return Row(
        iteration=frame.iteration,
        error=error,
        residual=length(frame.residual),
        violation=float(violations((frame.use - frame.share).sum(0), frame.signs).max(initial=0)),
        disagreement=float((estimates.max(1) - estimates.min(1)).max()),
        rounds=frame.rounds,
    )


class Thinned(Generic[Item]):
    """Keeps evenly spaced items, the first and the last, in bounded memory."""

    def __init__(self, most: int) -> None:
        self._most, self._stride, self._seen = most, 1, 0
        self._kept: list[Item] = []
        self._last: list[Item] = []

    def append(self, item: Item) -> None:
        """Offer one more item."""
        self._last = [item]
        if self._seen % self._stride == 0:
            self._kept.append(self._last.pop())
            if len(self._kept) > self._most | 1 and len(self._kept) % 2:
                self._kept, self._stride = self._kept[::2], 2 * self._stride
        self._seen += 1

    def items(self) -> list[Item]:
        """Those that were kept, in order."""
        return self._kept + self._last


def frame_store(numbers_per_frame: int) -> Thinned[Frame]:
    """A store that keeps as many frames of this size as fit in a few megabytes."""
    return Thinned(min(2000, max(16, 2_000_000 // numbers_per_frame)))
