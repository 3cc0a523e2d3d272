"""The conditions under which forward-backward is proved to converge, and steps that meet them."""

from __future__ import annotations

from typing import Any

import numpy as np

from gne_nodes.algorithms.first_order.dense_game import DenseGame
from gne_nodes.algorithms.interface import Condition, Spectrum, Steps
from gne_nodes.errors import InputError
from gne_nodes.game.blocks import Array

_MARGIN = 1.02  # also covers the error of the eigenvalues of a large graph


def _least_delta(game: DenseGame, graph: Spectrum, mu: float, c: float, gamma: float) -> float:
    """1 / (2 beta); infinite where `c` is too small for the game."""
    l_x, l_u = float(game.lipschitz.own.max()), float(game.lipschitz.cross.max())
    if game.count > 1 and l_u > 0:
        mu = float(np.linalg.eigvalsh([[mu, -l_u / 2], [-l_u / 2, c * graph.lambda_2]])[0])
    elif game.count > 1:
        mu = min(mu, c * graph.lambda_2)
    # The paper's theta can fall below the true Lipschitz constant; this one cannot.
    theta = float(np.linalg.norm([[l_x + l_u, l_u], [0, c * graph.lambda_n]], 2))
    return max(theta**2 / mu, gamma * graph.lambda_n) / 2 if mu > 0 else np.inf


def _row_sums(usage: Array) -> tuple[Array, Array]:
    """The largest absolute row sums of each agent's A' and A."""
    return np.abs(usage).sum(1).max(1, initial=0), np.abs(usage).sum(2).max(1, initial=0)


def certified_steps(game: DenseGame, graph: Spectrum, mu: float) -> dict[str, Any]:
    """Steps that meet every condition of the proof."""
    if mu <= 0:
        raise InputError("certified steps need a strongly monotone game: use auto steps")
    l_x, l_u = float(game.lipschitz.own.max()), float(game.lipschitz.cross.max())
    c = 1.0
    if game.count > 1:
        floor = max(l_u**2 / (4 * mu), 1e-3 * l_x) / graph.lambda_2
        choices = floor * np.geomspace(1.1, 1e3, 60)
        c = min(choices, key=lambda c: _least_delta(game, graph, mu, c, 1.0))
    delta = _MARGIN * _least_delta(game, graph, mu, c, 1.0)
    columns, rows = _row_sums(game.usage)
    # kappa = 1 / (2 delta) makes 1 / (kappa (1 - kappa delta)) least, at 4 delta.
    return {
        "c": c,
        "kappa": 1 / (2 * delta),
        "tau": 1 / (columns + 5 * delta),
        "upsilon": 1 / (2 * graph.degrees + delta),
        "alpha": 1 / (rows + 2 * graph.degrees + delta),
    }


def conditions(game: DenseGame, graph: Spectrum, mu: float, steps: Steps) -> list[Condition]:
    """Each condition at the least delta allowed, which is the kindest to every step."""
    c, gamma, own = steps.common["c"], steps.common["gamma"], steps.own
    kappa = steps.common["kappa_c"] / c if c > 0 else np.inf
    delta = _least_delta(game, graph, mu, c, gamma) * (1 + 1e-9)
    columns, rows = _row_sums(game.usage * steps.rows["scale"][:, None])
    degrees = gamma * graph.degrees
    spare = kappa * (1 - kappa * delta)

    def within(step: Array, bound: Array) -> bool:
        return bool(np.isfinite(bound).all() and (step * bound <= 1).all())

    tau_holds = spare > 0 and within(own["tau"], columns + delta + 1 / spare)
    return [
        Condition("mu > 0", mu > 0),
        *([] if game.is_plain_mean else [Condition("the aggregate is the mean action", False)]),
        Condition("c lambda_2 > l_u^2 / (4 mu)", bool(np.isfinite(delta))),
        Condition(f"kappa < 1 / delta, with delta = {delta:.6g}", bool(spare > 0)),
        Condition("1/tau >= |A'| + delta + 1 / (kappa (1 - kappa delta))", bool(tau_holds)),
        Condition("1/upsilon >= 2 d + delta", within(own["upsilon"], 2 * degrees + delta)),
        Condition("1/alpha >= |A| + 2 d + delta", within(own["alpha"], rows + 2 * degrees + delta)),
    ]
