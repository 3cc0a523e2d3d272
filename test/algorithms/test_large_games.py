"""Long horizons stay sparse, and agree with another solver."""

import large_games
import numpy as np
import pytest
from answers import error
from program import gne, write
from scipy import sparse

from gne_nodes import build_game, simulate, solve

TIGHT = {"tol_gap_abs": 1e-11, "tol_gap_rel": 1e-11, "tol_feas": 1e-11}
GAMES = {
    "batteries": lambda: large_games.batteries(96),
    "vehicles": lambda: large_games.vehicles(120, 96),
    "reserves": lambda: large_games.reserves(5),
}


@pytest.mark.parametrize("name", GAMES)
def test_against_clarabel(name):
    keys = GAMES[name]()
    answer, game = large_games.by_cvxpy(**keys, **TIGHT), build_game(**keys)
    result = simulate(game, algorithm="newton")
    assert result.status == "converged"
    assert max(error(solve(game).actions, answer), error(result.actions, answer)) < 1e-5


def test_a_sparse_matrix_stays_sparse_from_its_file_to_a_robots(tmp_path):
    """Each entry is tied to the one before, so all of them equal the first, which wants 3."""
    size = 20_000
    sparse.save_npz("ties.npz", sparse.eye(size - 1, size) - sparse.eye(size - 1, size, k=1))
    sparse.save_npz("first.npz", sparse.eye(1, size).tocsr())
    agent = (
        "{cost: {Q: 1, q: -3}, set: {E: {file: ties.npz}, e: 0}, contribution: {file: first.npz}}"
    )
    game = write(f"version: 1\nagents: [{agent}, {agent}]\n")
    assert np.abs(np.array(gne("solve", game)["actions"]["agent_2"]) - 3).max() < 1e-6
    files = gne("split", game, "--output=robots")["agents"]
    assert (tmp_path / files["agent_1"]).stat().st_size < 200 * size
