"""The whole fleet at one iteration, and the figures of merit that follow from it."""

from __future__ import annotations

import math
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from gne_nodes.game.blocks import Array, length
from gne_nodes.game.central import relative_error

Item = TypeVar("Item")


class Frame(NamedTuple):
    """Arrays have a row per agent, and NaN for what an agent keeps private."""

    iteration: int
    rounds: int
    action: Array
    aggregate: Array
    multiplier: Array
    use: Array
    share: Array
    residual: Array
    cost: Array
    is_changed: bool = False
    """Parameters were changed during the run, so the reference no longer applies."""


class Row(NamedTuple):
    """One line of the convergence curve. NaN is "not known"."""

    iteration: int
    error: float
    residual: float
    violation: float
    disagreement: float
    rounds: int


def measure(frame: Frame, reference: Array | None) -> Row:
    estimates = np.concatenate((frame.aggregate.T, frame.multiplier.T))
    return Row(
        iteration=frame.iteration,
        error=math.nan
        if reference is None or frame.is_changed
        else relative_error(frame.action, reference),
        residual=length(frame.residual),
        violation=float((frame.use - frame.share).sum(0).max(initial=0)),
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
        self._last = [item]
        if self._seen % self._stride == 0:
            self._kept.append(self._last.pop())
            if len(self._kept) > self._most | 1 and len(self._kept) % 2:
                self._kept, self._stride = self._kept[::2], 2 * self._stride
        self._seen += 1

    def items(self) -> list[Item]:
        return self._kept + self._last


def frame_store(numbers_per_frame: int) -> Thinned[Frame]:
    return Thinned(min(2000, max(16, 2_000_000 // numbers_per_frame)))
