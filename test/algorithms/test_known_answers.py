import answers
import numpy as np
import pytest
from answers import ALGORITHMS, ITERATES, error
from scipy.optimize import minimize
from virtual_fleet import problem

from gne_nodes import load_game, simulate, solve
from gne_nodes.simulation.fleets import fleet_for

PUBLISHED = {
    "cournot_ring": (answers.COURNOT, [49.8]),
    "river_basin": (answers.RIVER, [0.5744, 0]),
    "five_firms": (answers.FIVE_FIRMS, []),
    "five_firms_capped": (answers.FIVE_FIRMS_CAPPED, [27.9286]),
    "rendezvous": (answers.rendezvous(), [1, 0, 0, 0]),
}


@pytest.mark.parametrize(("name", "count"), ITERATES)
def test_the_papers_steps_give_the_known_iterates(name, count):
    result = simulate(load_game(name), iterations=count)
    u, price = result.history.aggregate_estimates, result.history.multiplier_estimates
    found = (result.actions[0, 0], result.actions[4, 0], u[-1, 0, 0], price[-1, 0, 0])
    assert (result.status, result.iterations) == ("finished", count)
    assert found == pytest.approx(ITERATES[name, count], abs=1e-9)
    assert np.abs(u.mean(1) - result.history.actions.mean(1)).max() < 1e-11


@pytest.mark.parametrize(
    ("algorithm", "topology", "count"),
    [
        ("forward-backward", "ring", 2000),
        ("forward-backward", "star", 450),
        ("admm", "ring", 400),
        ("admm", "star", 100),
    ],
)
def test_auto_steps_are_fast(algorithm, topology, count):
    result = simulate(load_game(), topology, algorithm=algorithm, iterations=count)
    assert error(result.actions, answers.COURNOT) < 1e-6


@pytest.mark.parametrize(("topology", "most"), [("ring", 5000), ("star", 1200)])
def test_a_default_run_stops_soon(topology, most):
    result = simulate(load_game(), topology)
    assert result.status == "converged"
    assert result.rounds <= most
    assert error(result.actions, answers.COURNOT) <= 1e-5


@pytest.mark.parametrize("name", PUBLISHED)
@pytest.mark.parametrize("method", ["central", *ALGORITHMS])
def test_published_games(name, method):
    game = load_game(name)
    found = solve(game) if method == "central" else simulate(game, algorithm=method)
    assert getattr(found, "status", "converged") == "converged"
    assert found.actions.ravel() == pytest.approx(np.ravel(PUBLISHED[name][0]), abs=1e-4)
    assert found.multiplier == pytest.approx(PUBLISHED[name][1], abs=1e-4)


def test_charging_minimises_its_potential_and_the_feeder_binds():
    game = load_game("ev_charging")
    upper = np.array([player.set.upper for player in game.players])
    needs, tariff = [player.set.total for player in game.players], game.players[0].cost.q

    def potential(flat):
        x = flat.reshape(upper.shape)
        slope = (1 + 1.5 / 20) * x + 1.5 * x.mean(0)
        return ((slope / 2 + tariff) * x).sum(), (slope + tariff).ravel()

    per_car, per_slot = np.kron(np.eye(20), np.ones(12)), np.tile(np.eye(12), 20)
    constraints = [
        {"type": "eq", "fun": lambda x: per_car @ x - needs, "jac": lambda x: per_car},
        {"type": "ineq", "fun": lambda x: 55 - per_slot @ x, "jac": lambda x: -per_slot},
    ]
    bounds = [(0, most + 1e-12) for most in upper.ravel()]
    options = {"jac": True, "method": "SLSQP", "options": {"ftol": 1e-12, "maxiter": 300}}
    best = minimize(potential, upper.ravel() / 2, bounds=bounds, constraints=constraints, **options)
    assert (per_slot @ best.x).max() == pytest.approx(55)
    for found in (solve(game), *(simulate(game, algorithm=name) for name in ALGORITHMS)):
        assert error(found.actions, best.x) < 1e-5


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("count", [1, 2, 3000])
def test_fleets_of_other_sizes(algorithm, count):
    result = simulate(load_game(agents=count), "random-regular", algorithm=algorithm)
    assert result.status == "converged"
    assert error(result.actions, answers.cournot(count)) <= 1e-5


def test_the_baseline_gets_near_and_does_not_claim_more():
    result = simulate(load_game("cournot_star"), algorithm="parise", max_iterations=420)
    assert (result.status, result.rounds) == ("iteration_limit", 420 * 400)
    assert 1e-5 < error(result.actions, answers.COURNOT) < 1e-2


def test_certified_steps_approach_the_equilibrium():
    fleet = fleet_for(problem(agents=3, steps="certified"))
    for _ in range(20_000):
        fleet.iterate()
    assert error(fleet.algorithm.action, answers.cournot(3)) < 1e-6
