import json
import math
import signal
from pathlib import Path

import answers
import pytest
from program import gne, refusal, rows_so_far, wait_until, write

FAULTY = """
class Cost:
    def gradient(self, action, aggregate):
        print("chatter")
        if action[0] > 1:
            {}
        return action - 5, 0 * action
"""
FAULTY_GAME = """version: 1
agents:
  - {name: sound, cost: {Q: 1, q: -1}, set: {lower: 0, upper: 9}}
  - {name: broken, cost: {python: "faulty:Cost"}, set: {lower: 0, upper: 9}}
"""
INFEASIBLE = (
    "version: 1\ncapacity: 1\nagents:\n" + "  - {cost: {Q: 1}, set: {center: 2, radius: 1}}\n" * 2
)


def test_check_gives_the_constants_of_the_papers_game():
    facts = gne("check")
    assert (facts["mu"], facts["l_x"], facts["l_u"]) == pytest.approx((1.05, 1.05, 1))
    assert (facts["lambda_2"], facts["lambda_n"]) == pytest.approx(
        (2 - 2 * math.cos(math.pi / 10), 4)
    )
    assert not facts["proved"]
    assert gne("check", "--steps=certified")["proved"]
    assert "estimate" in gne("check", "five_firms", "--proof", as_json=False)


def test_check_finds_the_bounds_that_tenfold_steps_break():
    conditions = gne("check", "paper_ring_x10")["conditions"]
    assert conditions["c lambda_2 > l_u^2 / (4 mu)"]
    assert not conditions["1/upsilon >= 2 d + delta"]


def test_solve_reports_its_residual():
    result = gne("solve")
    assert answers.error(result["actions"], answers.COURNOT) < 1e-12
    assert result["residual"] < 1e-9


@pytest.mark.parametrize("command", ["check", "solve", "simulate", "launch"])
def test_infeasible_constraints(command):
    result = gne(command, write(INFEASIBLE), code=1)
    assert result["status"] == "infeasible"
    assert "capacity[0]" in result["message"]


def test_a_run_folder_holds_the_result_and_is_never_overwritten():
    result = gne("simulate", "river_basin", "--output=mine")
    assert "earlier run" in refusal("simulate", "--output=mine")
    assert json.loads(Path("mine/result.json").read_text()) == result
    assert list(result["actions"]) == ["mill", "tannery", "dairy"]
    assert gne("simulate", "river_basin")["output"] != gne("simulate", "river_basin")["output"]
    assert "gne report 'my run'" in gne("simulate", "river_basin", "--output=my run", as_json=False)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("simulate --topology rnig", "'ring'"),
        ("simulate --tolerance nan", "above zero"),
        ("simulate --iterations -1", "whole number"),
        ("simulate river_basin --agents 3", "--agents"),
        ("simulate nowhere.yaml", "nowhere.yaml"),
        ("simulate --output /proc/nowhere", "--output"),
        ("simulate river_basin --algorithm parise", "same usage"),
        ("launch --processes 0", "at least 1"),
        ("launch --agents 200 --processes 200", "--processes"),
        ("launch --namespace 9lives", "ROS name"),
        ("launch --robots", "plane"),
        ("report .", "neither"),
        ("simualte", "invalid choice"),
    ],
)
def test_bad_options(words, cause):
    assert cause in refusal(*words.split())
    assert not Path("runs").exists()


@pytest.mark.parametrize("command", ["simulate", "launch", "solve"])
@pytest.mark.parametrize(
    ("fault", "cause"),
    [("raise KeyError('lost')", "KeyError: 'lost'"), ("action = action * float('nan')", "NaN")],
)
def test_a_failing_cost_names_its_agent(start, command, fault, cause):
    write(FAULTY.format(fault), "faulty.py")
    result = start(command, write(FAULTY_GAME)).result(code=1)
    assert result["status"] == "diverged"
    assert "broken" in result["message"]
    assert cause in result["message"]


def test_ctrl_c_leaves_a_whole_simulation(start):
    run = start("simulate", "paper_ring", "--output=out")
    wait_until(lambda: rows_so_far("out") > 2)
    run.process.send_signal(signal.SIGINT)
    assert run.result(code=130)["status"] == "interrupted"
    assert gne("report", "out")["notices"] == []


def test_figures_draws_nine_pictures(monkeypatch):
    from gne_nodes.report import figures

    short = {
        name: (*run[:2], 5 if run[1] else min(run[2], 3000)) for name, run in figures.RUNS.items()
    }
    monkeypatch.setattr(figures, "RUNS", short)
    result = gne("figures", "--output=pictures")
    assert len({Path(file).read_bytes() for file in result["files"]}) == 9
    assert result["iterations"]["star, auto"]["1e-6"] == pytest.approx(385, abs=1)


@pytest.mark.slow
def test_figures_gives_the_known_counts():
    counts = gne("figures")["iterations"]
    known = {
        "star": (18_355, 59_892),
        "ring": (164_877, 682_072),
        "ring, steps ×10": (16_478, 68_190),
    }
    for name, pair in known.items():
        assert tuple(counts[name].values()) == pytest.approx(pair, abs=1)


@pytest.mark.parametrize("command", ["solve", "launch", "agent"])
def test_what_a_c_library_prints_stays_out_of_the_json(start, command):
    cost = (
        "    def value(self, action, aggregate):\n        return float(action @ action - action[0])"
    )
    write(f"import os\nos.write(1, b'chatter')\nclass Cost:\n{cost}\n", "loud.py")
    game = write(
        'version: 1\nagents:\n  - {cost: {python: "loud:Cost"}, set: {lower: 0, upper: 9}}'
    )
    if command == "agent":
        game = start("split", game, "--output=fleet").result()["agents"]["agent_1"]
    program = start(command, game)
    assert program.result()["actions"]["agent_1"] == pytest.approx([0.5], rel=1e-5)
    assert "chatter" in program.err
