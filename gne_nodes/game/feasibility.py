"""Proof that no actions satisfy the shared constraints."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from gne_nodes.game.blocks import squares, unit_rows
from gne_nodes.game.game import Game

_MOST_CUTS = 40


def conflicting_constraints(game: Game) -> list[int]:
    """The rows that cannot hold together, or none where no conflict is proved.

    A linear programme minimises the worst excess over polytopes that contain the sets. Curved sets
    gain a tangent plane each time round, so a positive minimum is always a proof.
    """
    if not game.constraints:
        return []
    sets, scale, signs = game.sets, game.row_scale(), game.market.signs
    # An equality is two inequalities.
    rows = np.concatenate([np.flatnonzero(signs >= 0), np.flatnonzero(signs <= 0)])
    factors = scale[rows] * np.where(np.arange(len(rows)) < (signs >= 0).sum(), 1, -1)
    usage = sparse.csr_matrix(np.hstack(list(game.usage))[rows] * factors[:, None])
    matrix = sparse.hstack([usage, -np.ones((len(rows), 1))])
    limits = game.capacity[rows] * factors
    unit = float(np.abs(limits).max() / game.count + np.abs(game.start).max()) or 1.0
    lower, upper = sets.bounds()
    bounds = np.c_[np.r_[lower.ravel() / unit, 0], np.r_[upper.ravel() / unit, np.inf]]
    level, levels = sets.equalities
    pending, has_ball = (
        [sets.inequalities, (level, levels), (-level, -levels)],
        sets.radius < np.inf,
    )
    for _ in range(_MOST_CUTS):
        for normals, own_limits in (part for part in pending if part[1].size):
            planes = sparse.bsr_matrix((normals, np.arange(game.count), np.arange(game.count + 1)))
            planes = sparse.hstack([planes, sparse.csr_matrix((own_limits.size, 1))])
            matrix, limits = sparse.vstack([matrix, planes]), np.r_[limits, own_limits.ravel()]
        cost = np.r_[np.zeros(lower.size), 1]
        worst = linprog(cost, matrix, limits / unit, bounds=bounds, method="highs")
        if worst.status != 0:
            break
        if worst.fun > 1e-9:
            return np.unique(rows[np.abs(worst.ineqlin.marginals[: len(rows)]) > 1e-9]).tolist()
        if not has_ball.any():
            break
        outward = (unit * worst.x[:-1].reshape(lower.shape) - sets.center) * has_ball[:, None]
        rim = np.where(has_ball, sets.radius, 0) * np.sqrt(squares(outward))
        pending = [unit_rows(outward[:, None], ((outward * sets.center).sum(1) + rim)[:, None])]
    return []
