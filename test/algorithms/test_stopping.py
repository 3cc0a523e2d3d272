"""`converged` is never wrong, and the other endings say why."""

from dataclasses import replace

import answers
import numpy as np
import pytest
from answers import ALGORITHMS, FIRST_ORDER, error
from seeded_games import seeded_game
from virtual_fleet import problem

from gne_nodes import build_game, load_game, simulate, solve
from gne_nodes.simulation.run import Simulation

SEEDS = [pytest.param(seed, marks=[pytest.mark.slow] * (seed >= 6)) for seed in range(240)]


@pytest.mark.parametrize("seed", SEEDS)
def test_seeded_games(seed):
    game, topology, answer = seeded_game(seed)
    tolerance = (1e-6, 1e-4, 1e-6, 1e-8)[seed % 4]
    assert error(solve(game).actions, answer) < 1e-8
    for algorithm in FIRST_ORDER:
        result = simulate(game, topology, algorithm=algorithm, tolerance=tolerance)
        assert result.status == "converged", (algorithm, result.message)
        assert error(result.actions, answer) <= 10 * tolerance


def steps(size):
    return {"c": 1, "kappa": size, "tau": size, "upsilon": size, "alpha": size}


@pytest.mark.parametrize("size", [1e-7, 1e-12, 1e-20])
def test_tiny_steps_do_not_stop_early(size):
    result = simulate(load_game(), steps=steps(size), max_iterations=2000)
    assert result.status == "iteration_limit"


@pytest.mark.parametrize("size", [0.6, 5, 1e6])
def test_explicit_steps_that_are_too_large_end_as_diverged(size):
    result = simulate(load_game(), steps=steps(size))
    assert result.status == "diverged"
    assert "steps" in result.message


@pytest.mark.parametrize("factor", [8, 100])
def test_auto_steps_that_cycle_are_made_smaller(factor):
    given = problem(agents=6)
    bold = replace(given.steps, own=given.steps.own | {"tau": factor * given.steps.own["tau"]})
    assert (
        Simulation(replace(given, steps=replace(bold, rule="explicit"))).run().summary["status"]
        == "diverged"
    )
    summary = Simulation(replace(given, steps=bold)).run().summary
    assert summary["status"] == "converged"
    assert error(summary["actions"], answers.cournot(6)) <= 1e-5


class Quartic:
    """Flat at the start, so that steps measured there are far too large."""

    def __init__(self, best):
        self.best = best

    def gradient(self, action, aggregate):
        return action**3 + action / 10 - self.best**3 - self.best / 10, np.zeros(1)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_cost_that_stiffens_away_from_the_start(algorithm):
    game = build_game(
        [{"cost": Quartic(best), "set": {"lower": -9, "upper": 9}} for best in (1, 2, 3)]
    )
    result = simulate(game, algorithm=algorithm)
    assert result.status == "converged"
    assert error(result.actions, [1, 2, 3]) <= 1e-5


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_an_equilibrium_at_zero(algorithm):
    agent = {"cost": {"Q": 1, "C": 0.5}, "set": {"lower": -5, "upper": 5}}
    result = simulate(build_game([agent | {"start": x} for x in (3, -1, 2)]), algorithm=algorithm)
    assert result.status == "converged"
    assert np.linalg.norm(result.actions) <= 1e-5


def test_a_result_that_the_reference_contradicts_is_not_called_converged():
    given = problem("river_basin")
    wrong = given.study._replace(reference=given.study.reference * 1.01)
    assert Simulation(replace(given, study=wrong)).run().summary["status"] == "diverged"
