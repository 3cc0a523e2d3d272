"""`gne solve` against nashopt, Bemporad's solver for generalized Nash equilibria."""

import contextlib
import io
import time
from collections.abc import Iterator

import numpy as np

import gne_nodes
from benchmarks.table import Row
from gne_nodes.algorithms.first_order.dense_game import DenseGame


def _with_nashopt(game: DenseGame) -> np.ndarray:
    """Each agent's cost, written out over all agents' actions."""
    from nashopt import GNEP_LQ

    count, size = game.count, game.dimension
    mean, quadratic, linear = np.tile(np.eye(size), count) / count, [], []
    for index, player in enumerate(game.players):
        own, cost = np.eye(size, count * size, index * size), player.cost
        cross = own.T @ cost.C @ mean
        quadratic.append(own.T @ cost.Q @ own + cross + cross.T + mean.T @ cost.R @ mean)
        linear.append(own.T @ cost.q)
    lower, upper = game.sets.bounds()
    limits = {
        "lb": lower.ravel(),
        "ub": upper.ravel(),
        "A": np.hstack(game.usage),
        "b": game.capacity,
    }
    with contextlib.redirect_stdout(io.StringIO()):
        return GNEP_LQ([size] * count, quadratic, linear, **limits, variational=True).solve().x


def measure() -> Iterator[Row]:
    # The rendezvous game's discs do not bind, so the boxes around them give the same answer.
    for name in ("cournot_ring", "river_basin", "rendezvous"):
        scenario = gne_nodes.load_game(name)
        began = time.perf_counter()
        ours = gne_nodes.solve(scenario).actions.ravel()
        seconds = time.perf_counter() - began
        theirs = _with_nashopt(DenseGame(scenario.players))
        gap = float(np.linalg.norm(ours - theirs) / np.linalg.norm(theirs))
        yield Row(
            f"gne solve against nashopt, {name}",
            f"differs by {gap:.1e}; ours took {seconds:.2f} s",
            "<= 1e-6",
            gap <= 1e-6,
        )
