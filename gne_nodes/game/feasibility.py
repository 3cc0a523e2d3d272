"""Proof that no actions satisfy the shared constraints."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from gne_nodes.game.blocks import apply
from gne_nodes.game.game import Game

_MOST_CUTS = 40


def conflicting_constraints(game: Game) -> list[int]:
    """The rows that cannot hold together, or none where no conflict is proved.

    A linear programme minimises the worst excess over polytopes that contain the sets. Curved sets
    gain a tangent plane each time round, so a positive minimum is always a proof.
    """
    if not game.constraints:
        return []
    lower, upper = game.sets.bounds()
    rows = game.row_scale()
    usage = np.hstack(list(game.usage * rows[:, None]))
    unit = float(np.abs(game.capacity * rows).max() / game.count + np.abs(game.start).max()) or 1.0
    matrix = sparse.csr_matrix(np.hstack([usage, -np.ones((game.constraints, 1))]))
    limits = game.capacity * rows
    bounds = np.c_[np.r_[lower.ravel() / unit, 0], np.r_[upper.ravel() / unit, np.inf]]
    point = game.start
    for _ in range(_MOST_CUTS):
        values, normals, curvature = game.sets.inequalities(point)
        planes = sparse.bsr_matrix((normals, np.arange(game.count), np.arange(game.count + 1)))
        planes = sparse.hstack([planes, sparse.csr_matrix((values.size, 1))])
        matrix = sparse.vstack([matrix, planes])
        limits = np.r_[limits, (apply(normals, point) - values).ravel()]
        worst = linprog(
            np.r_[np.zeros(point.size), 1], matrix, limits / unit, bounds=bounds, method="highs"
        )
        if worst.status != 0:
            break
        if worst.fun > 1e-9:
            blame = np.abs(worst.ineqlin.marginals[: game.constraints])
            return np.flatnonzero(blame > 1e-9).tolist()
        if not curvature.any():
            break
        point = game.sets.project(unit * worst.x[:-1].reshape(point.shape))
    return []
