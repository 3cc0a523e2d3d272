"""The polygon that a planar game's shared constraints allow the fleet's centre."""

from __future__ import annotations

from itertools import combinations

import numpy as np

from gne_nodes.game.blocks import Array


def outline(region: Array) -> Array:
    """The corners, in order, of the points with a x + b y <= c for each row (a, b, c).

    An open region is cut off a few times further out than its furthest side.
    """
    sizes = np.linalg.norm(region[:, :2], axis=1)
    sides = region[sizes > 0] / sizes[sizes > 0, None]
    extent = 4 * np.abs(sides[:, 2]).max(initial=1)
    sides = np.vstack([sides, np.c_[np.vstack([np.eye(2), -np.eye(2)]), np.full(4, extent)]])
    pairs = np.array(list(combinations(sides, 2)))
    pairs = pairs[np.abs(np.linalg.det(pairs[:, :, :2])) > 1e-9]
    corners = np.linalg.solve(pairs[:, :, :2], pairs[:, :, 2:])[:, :, 0]
    corners = corners[(corners @ sides[:, :2].T <= sides[:, 2] + 1e-9 * extent).all(1)]
    if not len(corners):
        return corners
    return corners[np.argsort(np.arctan2(*(corners - corners.mean(0)).T))]
