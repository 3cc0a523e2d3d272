"""The modulus of strong monotonicity, with no matrix over all agents.

The symmetric part of the game's Jacobian is block diagonal plus a term of rank 2p. By Haynsworth's
inertia formula, how many of its eigenvalues lie below a number follows from a count and a 2p x 2p
matrix, and both are sums over agents. So a fleet can test a claimed modulus too.

Only the directions in which agents can move count.
"""

from __future__ import annotations

import numpy as np

from gne_nodes.game.blocks import Array, symmetric_part, transposed
from gne_nodes.game.game import Game, Slopes


def flat_below(is_quadratic: bool) -> float:
    """A modulus within this fraction of the steepest slope is zero, as far as can be told."""
    return 1e-8 if is_quadratic else 1e-6


def own_curvatures(game: Game, own: Array) -> tuple[Array, Array]:
    """Each block's eigenvalues and eigenvectors. A direction that is forbidden has infinity."""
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


class Inertia:
    """Some agents' parts of the test."""

    def __init__(self, game: Game, slopes: Slopes) -> None:
        values, vectors = own_curvatures(game, slopes.own)
        both = np.concatenate([slopes.cross, transposed(game.contribution)], 2)
        self.values = values.ravel()
        self._factor = (transposed(vectors) @ both).reshape(values.size, -1)

    def parts(self, claim: float) -> tuple[int, Array]:
        gaps = self.values - claim
        gaps[gaps == 0] = -1e-12 * abs(claim) or -1e-100
        return int((gaps < 0).sum()), self._factor.T @ (self._factor / gaps[:, None])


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


def modulus(game: Game, slopes: Slopes, digits: int = 9) -> float:
    """The smallest eigenvalue of the symmetric part of the whole game's Jacobian, from below.

    It is exactly zero for a game that is monotone and no more.
    """
    lipschitz, inertia = game.lipschitz_of(slopes), Inertia(game, slopes)
    cross = np.linalg.norm(slopes.cross, axis=(1, 2)).max() * game.contribution_norms.max()
    steepest = float(lipschitz.own.max() + lipschitz.cross.max())

    def holds(claim: float) -> bool:
        return claim_holds(*inertia.parts(claim), game.count)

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
