"""Agents written in CVXPY: their answers, their slips, and robots that have no CVXPY."""

import json
import sys
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest
from answers import error, flat
from probe import labelled, parts
from program import gne, write
from random_models import best_responses, least_potential, random_game
from std_msgs.msg import Float64MultiArray

from gne_nodes import InputError, Model, build_game, load_game, simulate, solve
from gne_nodes.files import user_code
from gne_nodes.scenario.shipped import config_folder


def seeds(quick, count, also=()):
    is_slow = [seed >= quick and seed not in also for seed in range(count)]
    return [pytest.param(seed, marks=[pytest.mark.slow] * is_slow[seed]) for seed in range(count)]


# In these two, a square of the usage has a level tangent at the answer.
@pytest.mark.parametrize("seed", seeds(3, 300, also=(47, 81)))
def test_random_models_minimise_their_potential_in_any_unit(seed):
    unit = (1.0, 1e4, 1e-3)[seed % 3]
    actions, use = least_potential(*random_game(seed)[1:])
    game = random_game(seed, unit=unit)[0]
    result = simulate(game)
    assert result.status == "converged"
    for found in (solve(game), result):
        assert np.abs(flat(found.actions) / unit - flat(actions)).max() < 1e-5


@pytest.mark.parametrize("seed", seeds(4, 60))
def test_with_no_potential_each_action_is_a_best_response(seed):
    game, models, _ = random_game(seed, has_potential=False)
    found = solve(game)
    assert np.abs(flat(best_responses(models, found)) - flat(found.actions)).max() < 1e-5


def test_the_shipped_models_and_their_true_use():
    shuttle = user_code.load("shipped_models:shuttle", [config_folder()])
    actions, use = least_potential([shuttle(gain) for gain in (0.1, 0.07) * 3], 6)
    assert use.max() == pytest.approx(6)
    for command in ("solve", "simulate"):
        result = gne(command, "powered_shuttles")
        assert error(result["actions"], actions) < 1e-6
        assert result["use"] == pytest.approx(use, abs=1e-5)
        assert result["variables"]["shuttle_2"]["speed"] == result["actions"]["shuttle_2"][10:]
    homes = solve(load_game("home_batteries"))
    assert homes.multiplier.max() > 0
    assert homes.variables["flat"]["level"][-1] == pytest.approx(2)


def plan(wish):
    table = cp.Variable((2, 3), name="table")
    rate = cp.Variable(name="rate", nonneg=True)
    wish = cp.Parameter((2, 3), name="wish", value=np.array(wish, float))
    cost = cp.sum_squares(table - wish) + cp.square(rate - 2)
    return Model(action=[table, rate], cost=cost, constraints=[cp.abs(table) <= 5], usage=rate)


@pytest.mark.parametrize("algorithm", [None, "admm", "newton"])
def test_shapes_and_a_quadratic_model_beside_a_plain_agent(algorithm):
    """The rates want 2 and 3, with equal curvature, and share 4."""
    plain = {"cost": {"Q": 2, "q": [-6, -2]}, "parts": {"rate": 1, "rest": 1}, "usage": [[1, 0]]}
    game = build_game([{"model": plan([[1, 2, 3], [4, 9, -9]])}, plain], capacity=4)
    result = simulate(game, algorithm=algorithm)
    assert (result.status, result.sweeps is None) == ("converged", algorithm != "newton")
    assert result.actions[0] == pytest.approx([1, 2, 3, 4, 5, -5, 1.5], abs=1e-4)
    assert result.variables["agent_1"]["table"][1] == pytest.approx([4, 5, -5], abs=1e-4)
    assert result.variables["agent_1"]["rate"].shape == ()
    assert result.variables["agent_2"]["rate"] == pytest.approx([2.5], abs=1e-4)
    assert solve(game).names == ["agent_1", "agent_2"]


@pytest.mark.parametrize(
    ("kind", "nearest"), [("symmetric", [[1, 3], [3, 2]]), ("diag", [[1, 0], [0, 2]])]
)
def test_a_structured_matrix_as_an_action(kind, nearest):
    """The trace wants 5 and gets 3, so each diagonal entry gives up 1."""
    table = cp.Variable((2, 2), name="table", **{kind: True})
    cost = cp.sum_squares(table - np.array([[2, 1], [5, 3]]))
    model = Model(action=[table], cost=cost, usage=cp.trace(table))
    game = build_game([{"model": model}] * 2, capacity=6)
    for found in (solve(game), simulate(game)):
        assert found.variables["agent_2"]["table"] == pytest.approx(np.array(nearest), abs=1e-4)


@pytest.mark.parametrize("slots", [30, 2000])
def test_a_norm_over_a_long_horizon(slots):
    """The wishes have lengths 5, 3 and 1/2. At a price of 1, each is shortened by 1, or to zero."""
    direction = np.sin(np.arange(slots)) / np.linalg.norm(np.sin(np.arange(slots)))
    x = cp.Variable(slots, name="x")
    agents = [
        {"model": Model([x], cp.sum_squares(x - wish * direction) / 2, usage=cp.norm(x))}
        for wish in (5, 3, 0.5)
    ]
    game = build_game(agents, capacity=6)
    for found in (solve(game), simulate(game)):
        assert found.actions == pytest.approx(np.outer([4, 2, 0], direction), abs=1e-6)
        assert found.multiplier == pytest.approx([1], abs=1e-5)


def test_a_model_may_not_use_the_action_of_another():
    mine, yours = cp.Variable(name="mine"), cp.Variable(name="yours")
    follower = Model(action=[mine], cost=(mine - yours) ** 2, usage=mine)
    leader = Model(action=[yours], cost=(yours - 1) ** 2, usage=yours)
    with pytest.raises(InputError, match=r"agent_1 uses 'yours'.*action of agent_2"):
        build_game([{"model": follower}, {"model": leader}], capacity=9)


@pytest.mark.parametrize("algorithm", ["forward-backward", "admm", "tracking"])
def test_a_base_load_does_not_slow_the_first_order_methods(algorithm):
    """With one price and a curvature of 2.25, the second takes 1 more of the 4 that are left."""
    x, base = cp.Variable(name="x"), 3000
    models = [
        Model([x], (x - wish) ** 2 - 0.75 * base * x, contribution=x + base, C=0.5)
        for wish in (3, 4.125)
    ]
    game = build_game([{"model": model} for model in models], capacity=4 + 2 * base)
    result = simulate(game, algorithm=algorithm, max_iterations=1000)
    assert result.status == "converged"
    assert result.actions.ravel() == pytest.approx([1.5, 2.5], abs=1e-4)


def test_first_order_methods_name_newton():
    with pytest.raises(InputError, match="use newton"):
        simulate(load_game("powered_shuttles"), algorithm="forward-backward")


def slips():
    x, gain = cp.Variable(2, name="x"), cp.Parameter(name="gain", value=2.0, pos=True)
    whole, square = cp.Variable(2, name="whole", integer=True), cp.sum_squares(x)
    gram = cp.Variable((2, 2), name="gram", PSD=True)
    return {
        r"DCP.*x\[0\] [@*] x\[1\]": {"cost": square + x[0] * x[1]},
        "cost .* is not convex": {"cost": -square},
        "integer variable 'whole'": {"cost": square, "constraints": [x == whole]},
        "speed has no value": {"cost": square + cp.Parameter(name="speed") * x[0]},
        "gain cannot be changed without compiling.*/ gain": {"cost": square + x[0] / gain},
        r"convex usage, '.*x.*', for capacity\[0\].*equal": {"cost": square, "usage": cp.abs(x)},
        r"empty: x\[0\] must be at least 2": {"constraints": [x >= 2, x <= 1]},
        "a set is empty.*'3.0 <= Sum.*' and '.*<= 1.0'": {
            "constraints": [cp.sum(x) >= 3, x[0] >= -7, cp.norm(x) <= 1]
        },
        "unbounded.*has no lower bound": {"cost": x[0] - x[1], "usage": np.zeros(2)},
        "has xexp, in 'xexp.*Python cost": {"cost": square + cp.sum(cp.xexp(cp.abs(x)))},
        "semidefinite variable 'gram'": {"cost": square + cp.trace(gram)},
        "variables with names": {"action": [cp.Variable(2)]},
        "contribution .* must be affine": {"contribution": cp.abs(x)},
        "uses 3 resources": {"usage": cp.hstack([x, 1])},
    }, x


@pytest.mark.parametrize("words", slips()[0])
def test_a_slip_names_the_agent_and_the_expression(words):
    keys, x = slips()
    model = Model(**{"action": [x], "usage": x} | keys[words])
    with pytest.raises(InputError, match=words) as refusal:
        solve(build_game([{"name": "pump", "model": model}], capacity=[0, 0], sense="equal"))
    assert "pump" in str(refusal.value)


WITHOUT_CVXPY = (
    sys.executable,
    "-c",
    "import sys; sys.modules['cvxpy'] = None; import gne_nodes.__main__",
)
PUMPS = """
import cvxpy as cp
from gne_nodes import Model

def pump(wish):
    flow, wish = cp.Variable(name="flow"), cp.Parameter(name="wish", value=wish, nonneg=True)
    return Model(action=[flow], cost=cp.square(flow - wish), usage=cp.square(flow))
"""
GAME = """version: 1
capacity: 25
agents:
  - {name: a, model: {python: "pumps:pump", wish: 6}}
  - {name: b, model: {python: "pumps:pump", wish: 8}}
"""


def test_robots_need_neither_cvxpy_nor_the_code_and_take_parameters_as_inputs(start, probe):
    """The flows are the point of the circle of radius 5 that is nearest to the wishes."""
    write(PUMPS, "pumps.py")
    missing = start("solve", write(GAME), command=WITHOUT_CVXPY).result(2)["message"]
    assert "pip install" in missing
    files = gne("split", "game.yaml", "--output=robots")["agents"]
    Path("pumps.py").unlink()
    assert not list(Path("robots").glob("*.py"))
    heard = probe.collect("/gne/a/decision", history=1)
    for file in files.values():
        start("agent", file, "--stay", command=WITHOUT_CVXPY)

    def decides(flow):
        probe.until(lambda: heard and parts(heard[-1])["variables.flow"] == [pytest.approx(flow)])

    decides(3)
    start("set", "b", "wish=4.5").result()
    decides(4)
    sender = probe.node.create_publisher(Float64MultiArray, "/gne/a/input", 10)
    probe.until(sender.get_subscription_count)
    sender.publish(labelled({"wish": [1]}))
    decides(1)
    assert parts(heard[-1])["use"] == [pytest.approx(1)]
    assert "must not be negative" in start("set", "a", "wish=-1").result(2)["message"]


def test_a_launch_its_replay_and_its_report(start):
    write(PUMPS, "pumps.py")
    result = start("launch", write(GAME), "--record=all", "--output=run").result()
    assert result["variables"] == {"a": {"flow": pytest.approx(3)}, "b": {"flow": pytest.approx(4)}}
    assert json.loads(Path("run/result.json").read_text())["variables"] == result["variables"]
    assert gne("replay", "run", "--agent=b")["status"] == "same"
    assert gne("report", "run")["notices"] == []
