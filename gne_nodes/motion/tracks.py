"""Where a robot is over time. Step `k` is the time `k` times `step` on the fleet's clocks."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gne_nodes.game.blocks import Array, inverse


class Track(NamedTuple):
    """A row for each step from `first` on. A robot moves in straight lines, and stays at the
    last."""

    first: int
    rows: Array

    @property
    def last(self) -> int:
        """The step of its last row."""
        return self.first + len(self.rows) - 1

    def window(self, first: int, count: int) -> Array:
        """The rows at so many steps from this one on."""
        return self.rows.take(np.arange(count) + (first - self.first), 0, mode="clip")

    def at(self, step: float) -> Array:
        """The position at this step, which need not be whole."""
        before, after = self.window(int(step // 1), 2)
        return before + (step % 1) * (after - before)

    def replaced_by(self, later: Track, since: int) -> Track:
        """This track from the step `since` on, and the later one from its first."""
        since = min(max(since, self.first), later.first)
        return Track(since, np.vstack([self.window(since, later.first - since), later.rows]))


def closest_points(relative: Array) -> Array:
    """The point of each segment that is nearest to zero. The last two axes are steps and places."""
    start, way = relative[..., :-1, :], np.diff(relative, axis=-2)
    along = -(start * way).sum(-1) * inverse((way * way).sum(-1))
    return start + np.clip(along, 0, 1)[..., None] * way


def least_distances(relative: Array) -> Array:
    """The least distance from the origin along each segment."""
    return np.linalg.norm(closest_points(relative), axis=-1)
