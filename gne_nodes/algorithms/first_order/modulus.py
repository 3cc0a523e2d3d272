"""The modulus of strong monotonicity, with no matrix over all agents.

The symmetric part of the game's Jacobian is block diagonal plus a term of rank 2p. By Haynsworth's
inertia formula, how many of its eigenvalues lie below a number follows from a count and a 2p x 2p
matrix, and both are sums over agents. So a fleet can test a claimed modulus too.

Only the directions in which agents can move count.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from gne_nodes.algorithms.first_order.dense_game import DenseGame, Slopes
from gne_nodes.algorithms.first_order.separable import Diagonals, InverseCurvature
from gne_nodes.game.blocks import Array, symmetric_part, transposed

NO_MODULUS = -1e-30


def flat_below(is_quadratic: bool) -> float:
    """A modulus within this fraction of the steepest slope is zero, as far as can be told."""
    return 1e-8 if is_quadratic else 1e-6


def flat_modulus(is_quadratic: bool, steepness: float) -> float:
    """The least claim that counts as strongly monotone."""
    return flat_below(is_quadratic) * steepness or 1e-30


def own_curvatures(game: DenseGame, own: Array) -> tuple[Array, Array]:
    """Each block's eigenvalues and eigenvectors. A direction that is forbidden has infinity."""
    if not game.is_quadratic:
        return _own_curvatures(game, own)
    return game.kept("own curvatures", partial(_own_curvatures, game, own))


def _own_curvatures(game: DenseGame, own: Array) -> tuple[Array, Array]:
    own, sets = symmetric_part(own), game.sets
    if sets.free.all() and not sets.equalities.normals.any():
        return np.linalg.eigh(own)
    wall = 3 * np.abs(own).sum(2).max(1)[:, None]
    wall[wall == 0] = 1
    walled = sets.movable @ own @ sets.movable
    values, vectors = np.linalg.eigh(
        walled + wall[:, None] * (np.eye(game.dimension) - sets.movable)
    )
    values[np.abs(values) < 1e-14 * wall] = 0
    return np.where(values > wall / 2, np.inf, values), vectors


def inertia_parts(game: DenseGame, slopes: Slopes) -> Callable[[float], tuple[int, Array]]:
    """These agents' parts of the test, as a function of the claim."""
    if (schedule := game.separable) is not None:
        return partial(_separable_parts, game, schedule)
    values, vectors = own_curvatures(game, slopes.own)
    both = np.concatenate([slopes.cross, transposed(game.contribution)], 2)
    factor = (transposed(vectors) @ both).reshape(values.size, -1)

    def parts(claim: float) -> tuple[int, Array]:
        gaps = _gaps(values.ravel(), claim)
        return int((gaps < 0).sum()), factor.T @ (factor / gaps[:, None])

    return parts


def inertia_at(game: DenseGame, slopes: Slopes, claim: float) -> tuple[int, Array]:
    """`inertia_parts` for one claimed modulus. It is cached for a quadratic game."""
    if not game.is_quadratic:
        return inertia_parts(game, slopes)(claim)
    return game.kept(("inertia", claim), lambda: inertia_parts(game, slopes)(claim))


def _separable_parts(game: DenseGame, schedule: Diagonals, claim: float) -> tuple[int, Array]:
    inverse_curvature = InverseCurvature(
        _gaps(schedule.own, claim), game.sets.free, game.sets.has_total
    )
    both = schedule.cross, schedule.contribution
    return inverse_curvature.negative_directions, inverse_curvature.summed(both, both)


def _gaps(values: Array, claim: float) -> Array:
    return np.where(values == claim, -1e-12 * abs(claim) or -1e-100, values - claim)


def claim_holds(below: int, gram: Array, fleet_size: int) -> bool:
    """Whether the modulus exceeds the claim that the summed `parts` were made for."""
    size = len(gram) // 2
    first, second = np.abs(gram[:size, :size]).max(), np.abs(gram[size:, size:]).max()
    if not (first and second):
        return not below
    swap = np.roll(np.eye(2 * size), size, axis=0)
    # A congruence keeps the inertia, and takes the cost's units out of the two halves.
    ratio = (second / first) ** 0.25
    balance = np.repeat([ratio, 1 / ratio], size)
    matrix = -(2 * fleet_size * swap + gram) * np.outer(balance, balance)
    return below + int((np.linalg.eigvalsh(matrix) < 0).sum()) == size


def modulus(game: DenseGame, slopes: Slopes, digits: int = 9) -> float:
    """The smallest eigenvalue of the symmetric part of the whole game's Jacobian, from below.

    It is exactly zero for a game that is monotone and no more.
    """
    lipschitz, parts = game.lipschitz_of(slopes), inertia_parts(game, slopes)
    cross = np.linalg.norm(slopes.cross, axis=(1, 2)).max() * game.contribution_norms.max()
    steepest = float(lipschitz.own.max() + lipschitz.cross.max())

    def holds(claim: float) -> bool:
        return claim_holds(*parts(claim), game.count)

    if not steepest:
        return 0.0
    flat = flat_below(game.is_quadratic) * steepest
    sign = 1 if holds(flat) else -1
    if sign < 0 and holds(-flat):
        return 0.0
    small, large = flat, 1.01 * (steepest + float(cross))
    for _ in range(60):
        middle = (small * large) ** 0.5
        small, large = (middle, large) if holds(sign * middle) == (sign > 0) else (small, middle)
        if large <= small * (1 + 10.0**-digits):
            break
    return small if sign > 0 else -large


def first_claim(mu: float) -> float:
    """The modulus that the stopping test begins by testing. Below zero it claims none."""
    return 0.9 * mu if mu > 0 else NO_MODULUS
