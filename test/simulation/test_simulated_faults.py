import answers
import numpy as np
import pytest
from answers import error
from program import gne, refusal
from seeded_games import seeded_game

from gne_nodes import Faults, load_game, simulate


def settles(topology, faults):
    history = simulate(
        load_game(), topology, algorithm="admm", iterations=1500, faults=faults
    ).history
    errors = np.array([error(actions, answers.COURNOT) for actions in history.actions])
    return history.iteration[np.flatnonzero(errors >= 1e-6).max() + 1]


@pytest.mark.parametrize("topology", ["ring", "star"])
def test_heavy_loss_at_most_doubles_the_rounds(topology):
    clean = settles(topology, None)
    assert all(settles(topology, Faults(loss=0.3, seed=seed)) <= 2 * clean for seed in range(3))


@pytest.mark.parametrize(
    "seed", [pytest.param(s, marks=[pytest.mark.slow] * (s >= 6)) for s in range(160)]
)
def test_seeded_games_under_faults(seed):
    game, topology, answer = seeded_game(seed)
    faults = Faults(loss=0.3, delay=seed % 4, link_failures=seed % 3, seed=seed)
    result = simulate(game, topology, algorithm="admm", faults=faults)
    assert result.status == "converged"
    assert error(result.actions, answer) <= 1e-5


def test_a_seed_repeats_a_run_and_a_cut_link_leaves_the_answer_exact():
    words = (
        "simulate",
        "--algorithm=admm",
        "--record=none",
        "--loss=0.2",
        "--cut",
        "agent_1",
        "agent_2",
        30,
        "never",
    )
    first, again, other = (gne(*words, "--seed", seed)["actions"] for seed in (1, 1, 2))
    assert first == again != other
    assert error(first, answers.COURNOT) <= 1e-5


def test_faults_that_make_no_sense_are_refused():
    assert "admm" in refusal("simulate", "--loss=0.1")
    assert "below 1" in refusal("simulate", "--algorithm=admm", "--loss=1")
    assert "not neighbours" in refusal(
        "simulate", "--algorithm=admm", "--cut", "agent_1", "agent_3", 1, 2
    )
