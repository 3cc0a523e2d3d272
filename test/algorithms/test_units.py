"""Neither the verdict nor the answer depends on units, origins, stiffness or 1e20 for no bound."""

import numpy as np
import pytest
from answers import ALGORITHMS, FIRST_ORDER, flat
from general_games import outside_gap
from other_units import rewritten

from gne_nodes import InputError, build_game, simulate, solve
from gne_nodes.errors import SolverError

PROMISED = 1e-5  # of an entry's scale, which is about one in plain units
KINDS = ("strong", "flat", "hard")


def plain_error(written, kind, actions):
    if kind == "flat":
        return max(outside_gap(written.plain, written.in_plain_units(actions)))
    return written.worst_error(actions)


@pytest.mark.parametrize(
    "batch", [pytest.param(b, marks=[pytest.mark.slow] * (b >= 1)) for b in range(250)]
)
def test_planted_answers_in_other_units(batch):
    """Giving up is allowed once in a slow batch, and a wrong answer or a refusal never."""
    gave_up = []
    for seed in range(40 * batch, 40 * batch + 40):
        kind = KINDS[seed % 3]
        written = rewritten(seed, kind)
        # With nearly parallel limits and far origins, rounding the data moves the planted answer.
        allowed = 1e-3 if kind == "hard" and np.concatenate(written.origins).any() else PROMISED
        result = simulate(written.game, algorithm="newton")
        assert result.status != "infeasible", seed
        if result.status == "converged":
            assert plain_error(written, kind, result.actions) <= allowed, seed
        else:
            gave_up.append(seed)
        try:
            assert plain_error(written, kind, solve(written.game).actions) <= allowed, seed
        except InputError as error:
            assert "gave up" in str(error), seed
            gave_up.append(seed)
    assert len(set(gave_up)) <= min(batch, 1), gave_up


@pytest.mark.parametrize("seed", range(0, 40, 5))
def test_first_order_methods_in_other_units_are_right_or_run_out_of_iterations(seed):
    kind = KINDS[seed % 3]
    written = rewritten(seed, kind)
    result = simulate(written.game, algorithm=FIRST_ORDER[seed % 2], max_iterations=600)
    assert result.status in ("converged", "iteration_limit")
    if result.status == "converged":
        assert plain_error(written, kind, result.actions) <= PROMISED


@pytest.mark.parametrize("seed", [206, 510, 534, 638, 1223, 2487, 2582, 5502])
def test_a_stiff_entry_that_starts_far_away_does_not_set_the_scales(seed):
    written = rewritten(seed, KINDS[seed % 3])
    result = simulate(written.game, algorithm="newton")
    assert result.status == "converged"
    for found in (result, solve(written.game)):
        assert written.worst_error(found.actions) <= 1e-5


@pytest.mark.parametrize("seed", [6887, 7175, 8335])
def test_the_rounding_of_prices_on_nearly_parallel_rows_is_no_proof_of_infeasibility(seed):
    written = rewritten(seed, KINDS[seed % 3])
    result = simulate(written.game, algorithm="newton")
    assert result.status == "converged"
    assert plain_error(written, KINDS[seed % 3], result.actions) <= PROMISED


def test_an_error_that_creeps_under_the_aim_on_nearly_parallel_rows_ends_no_solve():
    written = rewritten(8381, "hard")
    result = simulate(written.game, algorithm="newton")
    assert result.status == "converged"
    assert plain_error(written, "hard", result.actions) <= PROMISED


@pytest.mark.parametrize("seed", [pytest.param(510, marks=pytest.mark.slow), 638])
def test_without_a_central_answer_the_scales_of_the_start_pass_nothing_wrong(seed, monkeypatch):
    def give_up(game, on_sweep, **keys):
        raise SolverError("the solver gave up")

    monkeypatch.setattr("gne_nodes.scenario.study.solve_centrally", give_up)
    written = rewritten(seed, KINDS[seed % 3])
    results = {
        algorithm: simulate(written.game, algorithm=algorithm, max_iterations=600)
        for algorithm in ALGORITHMS
    }
    assert results["newton"].status == "converged"
    for result in results.values():
        assert result.status != "converged" or written.worst_error(result.actions) <= PROMISED


def houses():
    """Watts with a linear worth beside degrees. The second house takes all the power."""
    agents = [
        {"cost": {"Q": [0, 4], "q": [worth, -6]}, "usage": [[1, 0]], "set": _box(0, [9000, 4])}
        for worth in (-2e-4, -3e-4)
    ]
    return build_game(agents, capacity=7000), [[0, 1.5], [7000, 1.5]], [[9000, 4]] * 2


def stiff_slack():
    """At a price of 4 the flows are 8 - 4 and 5 - 4."""
    agents = [
        {"cost": {"Q": [1, 1e10], "q": [q, 0]}, "usage": [[1, -1]], "set": _box(0, 6)}
        for q in (-8, -5)
    ]
    return build_game(agents, capacity=5), [[4, 0], [1, 0]], 6


def no_bound(number):
    agents = [{"cost": {"q": q}, "set": _box(0, number)} for q in (-3, -1)]
    return build_game(agents, capacity=4), [4, 0], 4


def on_a_map():
    """Both want one place, and must be 3 m apart. The second can give way by only 0.5 m."""
    place = 6e6
    agents = [
        {"cost": {"Q": 1, "q": -place}, "usage": sign, "set": _box(place - room, place + 10)}
        for sign, room in ((1, 10), (-1, 0.5))
    ]
    return build_game(agents, capacity=3, sense="at_least"), [place + 2.5, place - 0.5], 10


def megawatts_and_watts():
    agent = {"cost": {"Q": [1, 1e-12], "q": [5, 2e-4]}, "usage": [[1, 1e-6]]}
    agents = [agent | {"set": _box(0, [2, np.inf])}] * 2
    return build_game(agents, capacity=9, sense="at_least"), [[2, 2.5e6]] * 2, [[1, 1e6]] * 2


def _box(lower, upper):
    return {"lower": lower, "upper": upper}


CASES = {
    "houses": houses,
    "stiff_slack": stiff_slack,
    "1e12": lambda: no_bound(1e12),
    "1e20": lambda: no_bound(1e20),
    "map": on_a_map,
    "megawatts": megawatts_and_watts,
}


@pytest.mark.parametrize("name", CASES)
def test_each_entry_is_right_on_its_own_scale(name):
    game, answer, sizes = CASES[name]()
    allowed = 1e-5 * np.ravel(sizes)
    assert (np.abs(flat(solve(game).actions) - flat(answer)) <= allowed).all()
    for algorithm in ALGORITHMS:
        result = simulate(game, algorithm=algorithm, max_iterations=3000)
        if algorithm == "newton" or result.status != "iteration_limit":
            assert result.status == "converged", algorithm
            assert (np.abs(flat(result.actions) - flat(answer)) <= allowed).all(), algorithm
