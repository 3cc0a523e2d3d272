"""Forward-backward's automatic steps: a heuristic that needs only bounds.

The letters are those of docs/algorithms.md. `proof` has the steps that are certified.
"""

from __future__ import annotations

from gne_nodes.algorithms.first_order.dense_game import DenseGame
from gne_nodes.algorithms.interface import Spectrum
from gne_nodes.game.blocks import Array, inverse, spectral_norms

COUPLING, MIXING = 0.2, 1.6


def common_steps(game: DenseGame, graph: Spectrum, scale: Array) -> dict[str, float]:
    """Those that all agents share. `scale` is the factor on each shared row."""
    if game.count == 1:
        return {"c": 0.0, "kappa_c": 0.0, "gamma": 0.0}
    a = spectral_norms(game.without_constants(game.usage) * scale[:, None]) ** 2
    coupling = game.lipschitz.cross * inverse(game.contribution_norms**2)
    return {
        "c": COUPLING * float(coupling.mean()) / graph.lambda_n,
        "kappa_c": MIXING / graph.lambda_n,
        "gamma": float((a / game.lipschitz.total).mean()) / graph.lambda_2,
    }


def own_steps(
    game: DenseGame, scale: Array, *, h: Array, c: float, gamma: float, degrees: Array
) -> dict[str, Array]:
    """Each agent's, from its own Lipschitz constant `h`."""
    a = spectral_norms(game.without_constants(game.usage) * scale[:, None]) ** 2
    tau = 0.4 / (h + 2 * c * degrees * game.contribution_norms**2)
    return {
        "tau": tau,
        "upsilon": inverse(2 * gamma * degrees),
        "alpha": inverse(3 * (tau * a + gamma * degrees)),
    }
