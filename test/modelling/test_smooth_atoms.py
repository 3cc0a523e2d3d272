"""Logarithms, entropies and powers, against closed forms."""

import cvxpy as cp
import numpy as np
import pytest
from answers import flat
from program import write
from scipy.optimize import brentq
from virtual_fleet import VirtualFleet, problem

from gne_nodes import InfeasibleError, InputError, Model, build_game, load_game, simulate, solve
from gne_nodes.game.checks.verification import first_fault
from gne_nodes.modelling import compiler
from gne_nodes.scenario.study import study

units = pytest.mark.parametrize("unit", [1e-6, 1, 1e7])


def scalar(cost, rules=lambda x: []):
    x = cp.Variable(name="x")
    return Model([x], cost(x), rules(x), usage=x)


def game_of(models, **keys):
    return build_game([{"model": model} for model in models], **keys)


def assert_answer(game, answer, **tolerance):
    result = simulate(game)
    assert result.status == "converged", result.message
    for found in (solve(game), result):
        assert flat(found.actions) == pytest.approx(np.ravel(answer), **tolerance)


@units
def test_buyers_get_their_budgets_parts(unit):
    budgets = np.array([1e-3, 2, 7])
    models = [scalar(lambda x, budget=budget: -budget * cp.log(x)) for budget in budgets]
    game = game_of(models, capacity=3 * unit)
    assert_answer(game, 3 * unit * budgets / budgets.sum(), rel=1e-6)
    assert solve(game).unique
    assert solve(game).multiplier == pytest.approx(budgets.sum() / (3 * unit))


def test_three_kinds_of_fairness_meet_at_one_price():
    """At a price of 1/25 the slopes 1/x, 1/√x and 1/x² give 25, 625 and 5."""
    costs = (lambda x: -cp.log(x), lambda x: -2 * cp.sqrt(x), cp.inv_pos)
    assert_answer(game_of(map(scalar, costs), capacity=655), [25, 625, 5], rel=1e-6)


@pytest.mark.parametrize("power", [1.5, 3, 4, 8])
@pytest.mark.parametrize("place", [0, 3, 5.2e6])
def test_a_flat_minimum_is_found_to_the_promise(power, place):
    alone = scalar(lambda x: cp.abs(x - place) ** power)
    between = scalar(lambda x: cp.abs(x - place - 1) ** power + cp.abs(x - place + 1) ** power)
    assert_answer(game_of([alone, between], capacity=2 * place + 50), [place] * 2, abs=1e-5)


def test_the_largest_of_some_squares():
    def farthest(*sites):
        return scalar(lambda x: cp.max(cp.hstack([cp.square(x - site) for site in sites])))

    assert_answer(game_of([farthest(1, 6, 2), farthest(7)], capacity=99), [3.5, 7], abs=1e-5)


@units
def test_a_square_that_must_be_zero(unit):
    held = scalar(lambda x: cp.square(x / unit - 2), lambda x: [cp.square(x) <= 0])
    free = scalar(lambda x: cp.square(x / unit - 2))
    assert_answer(game_of([held, free], capacity=unit), [0, unit], abs=1e-5 * unit)


@units
def test_the_weaker_user_of_a_channel_stays_at_the_tip_of_its_cone(unit):
    models = []
    for gain in (1, 3):
        power, band = cp.Variable(name="power", nonneg=True), cp.Variable(name="band", nonneg=True)
        cost = cp.rel_entr(band, band + gain * power / unit)
        models.append(Model([power, band], cost, usage=[power, band]))
    game = game_of(models, capacity=[unit, 2])
    for found in (solve(game), simulate(game)):
        assert flat(found.actions / [unit, 1]) == pytest.approx([0, 0, 1, 2], abs=1e-5)


def test_an_entropy_whose_answer_is_too_small_to_tell_from_zero():
    x = cp.Variable(3, name="x")
    prices = np.array([0.0, 1.0, 2000.0])
    model = Model([x], prices @ x - cp.sum(cp.entr(x)), usage=cp.sum(x))
    softmax = np.exp(-prices) / np.exp(-prices).sum()
    assert_answer(game_of([model], capacity=1, sense="equal"), softmax, abs=1e-7)


@units
def test_a_square_over_a_variable(unit):
    """The least of x²/y + y is at y = x, where it is 2 x."""
    x, y = cp.Variable(name="x"), cp.Variable(name="y")
    model = Model([x, y], unit * cp.quad_over_lin(x, y) + y / unit, usage=x)
    assert_answer(game_of([model], capacity=3, sense="at_least"), [3, 3 * unit], rel=1e-6)


def test_a_usage_that_has_no_price_is_reported_as_it_is():
    x = cp.Variable(2, name="x")
    usage = [cp.log_sum_exp(x), cp.sum(cp.exp(cp.square(x))), cp.sum(cp.pos(x) ** 3)]
    known = study(game_of([Model([x], cp.sum_squares(x - [1, -1]), usage=usage)], capacity=90))
    true_use = [np.log(np.e + 1 / np.e), 2 * np.e, 1]
    assert known.game.use(known.solution.action)[0] == pytest.approx(true_use, rel=1e-6)


def test_the_shipped_radio_link_is_proportionally_fair():
    found = solve(load_game("radio_link"))
    rate, band, power = found.actions.T
    gains, priorities = np.array([4000, 600, 250, 60, 8]), np.array([1, 1, 3, 1, 1])
    ratio = gains * power / band
    assert rate == pytest.approx(band * np.log2(1 + ratio))
    assert [band.sum(), power.sum()] == pytest.approx([20, 2.5])
    per_band = priorities / rate * (np.log2(1 + ratio) - ratio / (1 + ratio) / np.log(2))
    assert per_band == pytest.approx(found.multiplier[0])


@pytest.mark.parametrize(
    "cost",
    [
        lambda x: cp.exp(-x),
        *(pytest.param(c, marks=pytest.mark.slow) for c in (lambda x: -cp.log(x), cp.inv_pos)),
    ],
)
def test_a_cost_that_falls_for_ever_has_no_answer(cost):
    x = cp.Variable(name="x")
    game = game_of([Model([x], cost(2 * x + 1))])
    with pytest.raises(InputError):
        solve(game)
    assert simulate(game, max_iterations=150).status != "converged"


def test_limits_that_leave_a_logarithm_no_room_are_infeasible():
    model = scalar(cp.square, lambda x: [cp.log(x) >= 1])
    with pytest.raises(InfeasibleError):
        solve(game_of([model], capacity=2))


@pytest.mark.parametrize("shift", [1e-4, -1e-4])
def test_the_check_refuses_a_point_beside_the_answer(shift):
    models = [scalar(lambda x: -cp.log(x)), scalar(lambda x: cp.exp(-x))]
    known = study(game_of(models, capacity=3))
    found, first = known.solution, brentq(lambda x: 1 / x - np.exp(x - 3), 0.1, 3)
    assert found.action[0, 0] == pytest.approx(first)
    moved = found.action.copy()
    moved[:, 0] += [shift, -shift]
    moved[1, known.game.players[1].atoms[0].arguments] += shift
    checked = (found.multiplier, found.scales, 1e-6, found.iterate.duals)
    assert not first_fault(known.game, found.action, *checked)
    assert "would lower its cost" in first_fault(known.game, moved, *checked)


BUYERS = """
import cvxpy as cp
from gne_nodes import Model

def buyer():
    x, budget = cp.Variable(name="x"), cp.Parameter(name="budget", value=1.0, nonneg=True)
    return Model([x], -budget * cp.log(x), usage=x)
"""


def test_a_running_fleet_follows_a_parameter_to_a_million_and_to_zero():
    write(BUYERS, "buyers.py")
    agents = "  - model: {python: 'buyers:buyer'}\n" * 3
    keys = "version: 1\ncapacity: 6\nlive: {allowances: true}\n"
    fleet = VirtualFleet(problem(write(f"{keys}agents:\n{agents}")), stay=True)
    assert fleet.start().reaches("converged")
    fleet.wait(6)
    for budgets in ([1e6, 1, 1], [1e6, 2e6, 1], [0, 2, 1], [1, 2, 0], [1e-6, 2e-6, 3e-6]):
        for name, budget in zip(fleet.configs, budgets, strict=True):
            fleet.set(name, {"budget": budget})
        fleet.wait(3)
        assert fleet.states() == {"converged"}, budgets
        commands = [fleet.commands[name][-1].action for name in fleet.configs]
        parts = 6 * np.array(budgets) / sum(budgets)
        assert flat(fleet.actions()) == pytest.approx(parts, rel=1e-5, abs=1e-8), budgets
        assert flat(commands) == pytest.approx(parts, abs=1e-5), budgets


@pytest.mark.parametrize("fault", ["version", "internals", "internals without parameters"])
def test_a_cvxpy_that_does_not_work_is_named_with_those_that_do(monkeypatch, fault):
    real = cp.Problem.get_problem_data

    def changed(problem, *words, **options):
        is_spared = fault != "internals" and problem.parameters()
        return real(problem, *words, **options) if is_spared else [{}]

    if fault == "version":
        monkeypatch.setattr(cp, "__version__", "1.5.0")
    else:
        monkeypatch.setattr(cp.Problem, "get_problem_data", changed)
    compiler._check_cvxpy.cache_clear()
    with pytest.raises(InputError, match=r"1\.5\.3 to 1\.10"):
        game_of([scalar(cp.square)], capacity=1)
