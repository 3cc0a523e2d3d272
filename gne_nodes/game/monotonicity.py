"""The modulus of strong monotonicity, with no matrix over all agents.

The symmetric part of the game's Jacobian is block diagonal plus a term of rank 2n. By Haynsworth's
inertia formula, how many of its eigenvalues lie below a number follows from a count and a 2n x 2n
matrix, and both are sums over agents. So a fleet can test a claimed modulus too.
"""

from __future__ import annotations

import numpy as np

from gne_nodes.game.blocks import Array, symmetric_part, transposed
from gne_nodes.game.game import Lipschitz, Slopes


class Inertia:
    """Some agents' parts of the test."""

    def __init__(self, slopes: Slopes) -> None:
        self._values, vectors = np.linalg.eigh(symmetric_part(slopes.own))
        turned = transposed(vectors)
        self._factor = np.concatenate([turned @ slopes.cross, turned], 2).reshape(
            self._values.size, -1
        )

    def parts(self, claim: float) -> tuple[int, Array]:
        gaps = self._values.ravel() - claim
        gaps[gaps == 0] = -1e-12 * abs(claim) or -1e-100
        return int((gaps < 0).sum()), self._factor.T @ (self._factor / gaps[:, None])


def claim_holds(below: int, gram: Array, fleet_size: int) -> bool:
    """Whether the modulus exceeds the claim that the summed `parts` were made for."""
    size = len(gram) // 2
    swap = np.roll(np.eye(2 * size), size, axis=0)
    # A congruence keeps the inertia, and takes the cost's units out of the two halves.
    first, second = np.abs(gram[:size, :size]).max(), np.abs(gram[size:, size:]).max()
    ratio = (second / first) ** 0.25 if first > 0 and second > 0 else second**0.5 or 1.0
    balance = np.repeat([ratio, 1 / ratio], size)
    matrix = -(2 * fleet_size * swap + gram) * np.outer(balance, balance)
    return below + int((np.linalg.eigvalsh(matrix) < 0).sum()) == size


def modulus(slopes: Slopes) -> float:
    """The smallest eigenvalue of the symmetric part of the whole game's Jacobian."""
    lipschitz = Lipschitz.of(slopes)
    reach = 1.01 * float(lipschitz.own.max() + lipschitz.cross.max())
    low, high, inertia = -reach, reach, Inertia(slopes)
    for _ in range(42 if reach else 0):
        middle = (low + high) / 2
        if claim_holds(*inertia.parts(middle), len(slopes.own)):
            low = middle
        else:
            high = middle
    return low
