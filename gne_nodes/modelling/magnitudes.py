"""Guesses how large each variable of a model will be, from the model's numbers alone.

CVXPY writes `x^3` as a chain of rotated cones, through variables of the sizes x, x^2 and x^3. No
one cone shows those sizes. So they are fitted together, by least squares on their logarithms, as
in Curtis and Reid's scaling. The terms of one sum should have one size, and `a b = u^2` should
hold in each cone. A change of units moves the fit by just that change.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from gne_nodes.game.blocks import Array
from gne_nodes.game.player import Player
from gne_nodes.game.sets.rotated_cones import RotatedCones
from gne_nodes.game.sparse import Sparse, stacked_rows
from gne_nodes.game.terms.quadratic import QuadraticCost

# The weights of the equations. A cone's is a fact, and a bound may only stand for "no bound".
_CONE, _USUAL, _DOUBTED, _BOUND, _NEAR_ONE = 30.0, 1.0, 0.1, 0.03, 1e-4


class Trust(NamedTuple):
    """The weights of what may mislead the fit: a loose limit, or a small regularising square."""

    limits: float
    squares: float


TRUSTS = (Trust(_USUAL, _DOUBTED), Trust(_DOUBTED, _USUAL), Trust(_DOUBTED, _DOUBTED))


def likely_sizes(player: Player, cones: RotatedCones, trust: Trust) -> tuple[Array, Array]:
    """Of the sides a and b of each rotated cone."""
    parts = cones.terms_at(player.start), _linear_terms(player), _cost_terms(player)
    weights = np.repeat(
        [_USUAL, trust.limits, _USUAL, trust.squares], [len(parts[0]), len(parts[1]), 1, 1]
    )
    terms = stacked_rows(parts)
    terms = terms.where(terms.values != 0)
    entries, sums, count = len(player.start), len(terms), len(cones.heads)
    # The unknowns are the entries' logarithms, and then the sums'. The last entry is always one.
    each = np.arange(len(terms.values))
    powers = np.where(terms.rows == sums - 1, 2.0, 1.0) * (terms.columns < entries - 1)
    sum_of = entries + np.minimum(terms.rows, sums - 2)
    in_sums = sparse.coo_matrix(
        (np.r_[powers, -np.ones(len(each))], (np.r_[each, each], np.r_[terms.columns, sum_of])),
        shape=(len(each), entries + sums),
    )
    unknowns = sparse.identity(entries + sums, format="csr")
    a, b, u = (unknowns[entries + k * count : entries + (k + 1) * count] for k in range(3))
    widths = player.set.upper - player.set.lower
    bounded = np.flatnonzero(np.isfinite(widths) & (widths > 0))
    blocks: list[tuple[Array | float, Any, Array]] = [
        (weights[terms.rows], in_sums, -np.log(np.abs(terms.values))),
        (_CONE, a + b - 2 * u, np.zeros(count)),
        (_BOUND, unknowns[bounded], np.log(widths[bounded])),
        (_NEAR_ONE, unknowns, np.zeros(entries + sums)),
    ]
    weights = np.concatenate([np.broadcast_to(weight, len(values)) for weight, _, values in blocks])
    matrix = sparse.diags(weights) @ sparse.vstack([rows for _, rows, _ in blocks])
    wanted = weights * np.concatenate([values for _, _, values in blocks])
    fitted = spsolve((matrix.T @ matrix).tocsc(), matrix.T @ wanted)
    return np.exp(a @ fitted), np.exp(b @ fitted)


def _linear_terms(player: Player) -> Sparse:
    """A row for each own linear row and each resource, with its room at the start."""
    equalities, inequalities, _ = player.set.conic_rows
    blocks = [*equalities, *inequalities, (Sparse.of(player.usage), player.share)]
    rows = stacked_rows([matrix for matrix, _ in blocks])
    room = np.concatenate([limits for _, limits in blocks]) - rows @ player.start
    return rows.with_last_column(room)


def _cost_terms(player: Player) -> Sparse:
    """Two rows of one sum: the linear terms, and the factors of the entries' squares."""
    assert isinstance(player.cost, QuadraticCost)
    curvature = Sparse.of(player.cost.Q)
    terms = np.array([player.cost.q + curvature @ player.start, curvature.diagonal()])
    return Sparse.of(terms).with_last_column(np.zeros(2))
