"""Sets of one point, redundant rows, games that are not monotone, and loops with no ROS."""

import logging

import cvxpy as cp
import numpy as np
import pytest
from answers import flat

from gne_nodes import InputError, Model, build_game, simulate, solve


def both_answers(game):
    result = simulate(game, algorithm="newton")
    assert result.status == "converged", result.message
    return solve(game), result


def game_of(models, **keys):
    return build_game([{"model": model} for model in models], **keys)


@pytest.mark.parametrize("unit", [1e-3, 1, 1e4])
def test_a_robot_with_a_rating_of_zero_takes_nothing(unit):
    models = []
    for wish, rating in ((5, 0), (3, 2), (4, 3)):
        x = cp.Variable(name="x")
        limit = cp.norm(cp.hstack([x, 0])) <= rating * unit
        models.append(Model([x], cp.square(x / unit - wish), [limit], usage=x))
    for found in both_answers(game_of(models, capacity=3 * unit)):
        assert flat(found.actions) / unit == pytest.approx([0, 1, 2], abs=1e-5)


def test_an_inverter_at_full_power_has_no_reactive_power():
    """The disc and the line only touch. The promise is 1e-5 of the disc's radius."""
    power = cp.Variable(2, name="power")
    rules = [cp.norm(power) <= 5, power[0] == 5]
    game = game_of([Model([power], cp.sum_squares(power - 4), rules, power)], capacity=9)
    for found in both_answers(game):
        assert flat(found.actions) == pytest.approx([5, 0], abs=1e-5 * 5)


@pytest.mark.parametrize("seed", range(6))
def test_flows_that_balance_at_every_node_have_a_redundant_row(seed):
    rng = np.random.default_rng(seed)
    nodes = int(rng.integers(3, 7))
    ring = np.roll(np.eye(nodes), 1, 0) - np.eye(nodes)
    incidence, models = np.hstack([ring, -ring]), []
    for _ in range(rng.integers(2, 9)):
        flow = cp.Variable(2 * nodes, name="flow", nonneg=True)
        trip = rng.permutation(np.eye(nodes)[0] - np.eye(nodes)[1])
        cost = rng.uniform(1, 2, 2 * nodes) @ flow + cp.sum_squares(flow)
        models.append(Model([flow], cost, [incidence @ flow == trip], usage=flow))
    capacity = 0.5 * len(models)
    rules = [m.constraints[0] for m in models] + [sum(m.usage for m in models) <= capacity]
    cp.Problem(cp.Minimize(sum(m.cost for m in models)), rules).solve(cp.SCS, eps=1e-10)
    for found in both_answers(game_of(models, capacity=capacity)):
        assert flat(found.actions) == pytest.approx(flat([m.usage.value for m in models]), abs=1e-5)


def pushers():
    """J = x²/2 + w (x_1 + x_2 - aim)²/2, with weights too unlike for a monotone game."""
    weights_and_aims = ((2, 1), (300, 3))
    return build_game([{"cost": {"Q": 1, "R": 4 * w, "q": -w * a}} for w, a in weights_and_aims])


def test_a_game_that_is_not_monotone_is_tried_and_not_called_unique(caplog):
    with caplog.at_level(logging.WARNING):
        answers = both_answers(pushers())
    assert "not monotone" in caplog.text
    for found in answers:
        assert not found.unique
        assert flat(found.actions) == pytest.approx(np.linalg.solve([[3, 2], [300, 301]], [2, 900]))


@pytest.mark.parametrize("algorithm", ["forward-backward", "admm"])
def test_other_methods_refuse_it_and_name_newton(algorithm):
    with pytest.raises(InputError, match="newton"):
        simulate(pushers(), algorithm=algorithm)


class Buyer:
    def value(self, action, aggregate):
        return -np.log(action[0])


def test_a_cost_that_is_not_defined_at_the_default_start_points_to_start():
    with pytest.raises(InputError, match="'start'"):
        solve(build_game([{"cost": Buyer(), "set": {"lower": -1, "upper": [1]}}], capacity=1))


def cart():
    here, move = cp.Parameter(name="here", value=0.0), cp.Variable(name="move")
    return Model([move], cp.square(here + move - 10), [cp.abs(move) <= 2], usage=move)


def test_a_closed_loop_follows_its_inputs_and_compiles_nothing(monkeypatch):
    game, places, found = game_of([cart(), cart()], capacity=3), np.array([0.0, 9.5]), None
    monkeypatch.setattr(cp.Problem, "get_problem_data", None)
    for moves in ([2, 0.5], [2, 0], [2, 0], [2, 0], [2, 0], [0, 0]):
        inputs = {f"agent_{k + 1}": {"here": place} for k, place in enumerate(places)}
        found = solve(game.with_inputs(inputs), start=found)
        assert flat(found.actions) == pytest.approx(moves, abs=1e-7)
        places += flat(found.actions)
    assert flat(solve(game).actions) == pytest.approx([1.5, 1.5])


@pytest.mark.parametrize(
    ("inputs", "cause"),
    [
        ({"agent_3": {"here": 1}}, "no agent"),
        ({"agent_1": {"hear": 1}}, "here"),
        ({"agent_1": {"here": np.nan}}, "here"),
        ({"here": 1}, "by agent and by key"),
    ],
)
def test_bad_inputs_name_their_cause(inputs, cause):
    with pytest.raises(InputError, match=cause):
        game_of([cart(), cart()], capacity=3).with_inputs(inputs)


def test_too_many_shared_rows_are_refused_by_the_stated_limit():
    loads = [cp.Variable(35_040, name="load") for _ in range(2)]
    with pytest.raises(InputError, match="the limit is 5000"):
        solve(game_of([Model([x], cp.sum_squares(x - 1), usage=x) for x in loads], capacity=1))
