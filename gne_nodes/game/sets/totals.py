"""The nearest point of a box whose entries sum to a total, for a row of points at once."""

from __future__ import annotations

import numpy as np

from gne_nodes.game.blocks import Array


def with_total(points: Array, lower: Array, upper: Array, total: Array) -> Array:
    """The answer is clip(points - shift). Its sum falls piecewise linearly as the shift grows, so
    find the two kinks around the total and solve the linear piece between them."""
    if not np.isfinite(upper - lower).all():
        # No entry of the answer is as far out as this.
        inside = np.abs(points) + np.abs(np.clip(points, lower, upper))
        far = 4 * (inside.sum(1) + np.abs(total))[:, None] + 1e-300
        lower, upper = np.maximum(lower, -far), np.minimum(upper, far)
    leaves_upper, meets_lower = points - upper, points - lower
    kinks = np.sort(np.concatenate([leaves_upper, meets_lower], 1), axis=1)
    left, right = _kinks_around(kinks, points, lower, upper, total)
    free = (leaves_upper <= left) & (meets_lower >= right)
    clipped = np.where(free, points, np.where(leaves_upper > left, upper, lower))
    shift = (clipped.sum(1) - total) / np.maximum(free.sum(1), 1)
    return np.minimum(np.maximum(clipped - free * shift[:, None], lower), upper)


def _kinks_around(
    kinks: Array, points: Array, lower: Array, upper: Array, total: Array
) -> tuple[Array, Array]:
    rows, last = np.arange(len(points)), kinks.shape[1] - 1
    if len(points) == 1 and last < 200:
        # For one short action, trying every kink is quicker than a loop.
        sums = np.minimum(np.maximum(points - kinks.T[1:-1], lower), upper).sum(1)
        passed = np.count_nonzero(sums >= total)
        return kinks[:, passed, None], kinks[:, passed + 1, None]
    low, high = np.zeros_like(rows), np.full_like(rows, last)
    for _ in range((last - 1).bit_length()):
        middle = (low + high) // 2
        shifted = points - kinks[rows, middle, None]
        above = np.minimum(np.maximum(shifted, lower), upper).sum(1) >= total
        low, high = np.where(above, middle, low), np.where(above, high, middle)
    return kinks[rows, low, None], kinks[rows, high, None]
