"""Real nodes on real DDS, through `gne launch`."""

import json
import os
import re
import signal
import sys
from pathlib import Path

import answers
import pytest
from answers import ITERATES, error
from probe import parts
from program import curve, gne, is_alive, rows_so_far, wait_until, write

from gne_nodes.recording import loading

SLEEPY = """
import sys, time
class Cost:
    def gradient(self, action, aggregate):
        time.sleep(200 if sys.argv[1] == "agent" and action[0] > 0.5 else 0)
        return action - 1, 0 * action
"""
ENDLESS = ("launch", "paper_ring", "--agents=6", "--output=out")


@pytest.mark.parametrize(
    ("topology", "most"), [("ring", 5000), pytest.param("star", 1200, marks=pytest.mark.slow)]
)
def test_twenty_nodes_reach_the_equilibrium_as_the_simulator_does(start, topology, most):
    run = start("launch", "--topology", topology, "--output=nodes")
    result, simulated = run.result(), gne("simulate", "--topology", topology, "--output=alone")
    assert result["status"] == "converged"
    assert result["rounds"] == simulated["rounds"] <= most
    assert error(result["actions"], answers.COURNOT) <= 1e-5
    assert result["multiplier"] == pytest.approx([49.8], rel=1e-5)
    assert result == json.loads(Path("nodes/result.json").read_text())
    assert curve("nodes") == pytest.approx(curve("alone"), abs=1e-10)
    assert "gne report nodes" in run.err
    assert "XMLPARSER" not in run.err + run.out
    for frame in loading.load(Path("nodes")).frames:
        assert frame.aggregate.mean() == pytest.approx(frame.action.mean(), abs=1e-11)


@pytest.mark.parametrize(
    ("topology", "most"), [("ring", 200), pytest.param("star", 25, marks=pytest.mark.slow)]
)
def test_twenty_nodes_under_newton(start, topology, most):
    result = start("launch", "--topology", topology, "--algorithm=newton").result()
    assert result["rounds"] <= most
    assert error(result["actions"], answers.COURNOT) <= 1e-5


@pytest.mark.parametrize("name", ["paper_ring", pytest.param("paper_star", marks=pytest.mark.slow)])
def test_nodes_give_the_known_iterates(start, name):
    result = start("launch", name, "--iterations=100", "--output=out").result()
    last = loading.load(Path("out")).frames[-1]
    found = (last.action[0, 0], last.action[4, 0], last.aggregate[0, 0], last.multiplier[0, 0])
    assert (result["status"], result["iterations"]) == ("finished", 100)
    assert found == pytest.approx(ITERATES[name, 100], abs=1e-9)


@pytest.mark.parametrize(
    "words",
    [
        pytest.param("ev_charging", marks=pytest.mark.slow),
        pytest.param("five_firms_capped --processes=5", marks=pytest.mark.slow),
        "--agents=1",
        pytest.param("markets", marks=pytest.mark.slow),
        pytest.param("batteries --algorithm=admm", marks=pytest.mark.slow),
        "dispatch",
        pytest.param("--agents=2 --algorithm=admm", marks=pytest.mark.slow),
        pytest.param("--agents=1 --algorithm=admm", marks=pytest.mark.slow),
        pytest.param("ev_charging --algorithm=admm", marks=pytest.mark.slow),
        "--agents=4 --algorithm=parise --iterations=3",
    ],
)
def test_other_games_and_algorithms(start, words):
    result = start("launch", *words.split()).result()
    expected = gne("simulate", *(word for word in words.split() if "processes" not in word))
    assert result["status"] == expected["status"]
    assert error(result["actions"], list(expected["actions"].values())) <= (
        2e-5 if "admm" in words else 1e-10
    )
    assert [result[key] for key in ("unique", "sense", "resources")] == [
        expected[key] for key in ("unique", "sense", "resources")
    ]


def test_each_agent_hears_only_its_neighbours(start, probe):
    start(*ENDLESS, "--namespace=/lab/graph")
    rows = probe.collect("/lab/graph/convergence")
    probe.until(lambda: rows)
    assert list(parts(rows[0]))[:5] == [
        "iteration",
        "error",
        "residual",
        "violation",
        "disagreement",
    ]
    for k in range(1, 7):
        node = (f"agent_{k}", "/lab/graph")
        probe.until(lambda node=node: node in probe.node.get_node_names_and_namespaces())

        def topics(query, node=node):
            return {name for name, _ in query(*node)} - {"/parameter_events"}

        heard = {
            f"/lab/graph/agent_{j % 6 + 1}/{leaf}"
            for j in (k, k - 2)
            for leaf in ("estimates", "sweep")
        }
        probe.until(
            lambda heard=heard: topics(probe.node.get_subscriber_names_and_types_by_node) == heard,
            10,
        )
        own = {
            f"/lab/graph/agent_{k}/{leaf}" for leaf in ("estimates", "sweep", "action", "decision")
        } | {"/diagnostics"}
        probe.until(
            lambda own=own: topics(probe.node.get_publisher_names_and_types_by_node) == own, 10
        )


@pytest.mark.parametrize(
    "namespace", [pytest.param([], marks=pytest.mark.slow), ["--namespace=/shared"]]
)
def test_two_runs_at_once_do_not_mix(start, namespace):
    runs = {
        count: start("launch", f"--agents={count}", "--processes=1", *namespace)
        for count in (9, 10)
    }
    for count, run in runs.items():
        assert error(run.result()["actions"], answers.cournot(count)) <= 1e-5


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_no_process_outlives_its_launcher(start, number):
    run = start(*ENDLESS)
    wait_until(lambda: rows_so_far("out") > 3)
    children = run.children()
    assert len(children) >= 2
    assert all(
        b"DISCOVERY_RANGE=LOCALHOST" in Path(f"/proc/{pid}/environ").read_bytes()
        for pid in children
    )
    run.process.send_signal(number)
    wait_until(lambda: not any(map(is_alive, children)), 10)
    if number == signal.SIGINT:
        assert run.result(code=130)["status"] == "interrupted"
    assert gne("report", "out")["notices"] == []


def test_ctrl_c_during_start_up(start):
    run = start(*ENDLESS)
    children = wait_until(run.children)
    run.process.send_signal(signal.SIGINT)
    assert run.result(code=130)["status"] == "interrupted"
    assert not any(map(is_alive, children))


def test_a_cost_that_never_returns_is_named_and_ended(start):
    write(SLEEPY, "sleepy.py")
    game = "version: 1\nagents:\n" + "".join(
        f"  - {{name: {name}, cost: {cost}, set: {{lower: 0, upper: 9}}}}\n"
        for name, cost in (("awake", "{Q: 1}"), ("asleep", "{python: 'sleepy:Cost'}"))
    )
    result = start("launch", write(game), "--processes=2", "--timeout=5").result(code=1)
    assert result["status"] == "stalled"
    assert "asleep" in result["message"]


@pytest.mark.parametrize(
    ("algorithm", "processes"),
    [
        ("forward-backward", 3),
        pytest.param("admm", 1, marks=pytest.mark.slow),
        *(pytest.param(name, 3, marks=pytest.mark.slow) for name in ("admm", "newton")),
    ],
)
def test_an_agent_that_dies_is_named(start, algorithm, processes):
    words = ("--agents=3", "--iterations=1000000", "--timeout=5", "--output=out")
    run = start("launch", *words, "--algorithm", algorithm, "--processes", processes)
    wait_until(lambda: rows_so_far("out") > 3)
    os.kill(
        next(pid for pid, line in run.children().items() if "agent_2.yaml" in line), signal.SIGKILL
    )
    result = run.result(code=1)
    assert result["status"] == "stalled"
    assert "agent_2" in result["message"]


def test_no_node_listens_on_shared_memory_where_freezing_would_block_the_rest(start):
    run = start(*ENDLESS)
    wait_until(lambda: rows_so_far("out") > 3)
    maps = [Path(f"/proc/{pid}/maps").read_text() for pid in run.children()]
    assert len(maps) > 1
    assert not any(re.search(r"/dev/shm/fast\w+_port", text) for text in maps)


@pytest.mark.slow
def test_a_frozen_monitor_does_not_hang_the_launch(start):
    run = start(*ENDLESS, "--iterations=3000", "--timeout=5")
    wait_until(lambda: rows_so_far("out") > 3)
    os.kill(
        next(pid for pid, line in run.children().items() if "monitor.yaml" in line), signal.SIGSTOP
    )
    assert "monitor froze" in run.result(code=1)["message"]


def test_steps_that_diverge_fail_the_launch(start):
    game = (
        "version: 1\ngenerate: {model: cournot, agents: 4}\nalgorithm:\n  steps: "
        "{c: 1, kappa: 5, tau: 5, upsilon: 5, alpha: 5}"
    )
    assert start("launch", write(game)).result(code=1)["status"] == "diverged"


def test_an_agent_needs_no_events_executor_and_no_workstation_library(start):
    barred = (
        "rclpy.experimental",
        "scipy",
        "networkx",
        "matplotlib",
        "jsonschema",
        "rich",
        "rosbags",
        "mcap",
    )
    script = f"import sys; sys.modules.update(dict.fromkeys({barred})); import gne_nodes.__main__"
    files = gne("split", "river_basin", "--output=fleet")["agents"]
    robots = [
        start("agent", file, command=(sys.executable, "-c", script)) for file in files.values()
    ]
    actions = {name: x for robot in robots for name, x in robot.result()["actions"].items()}
    assert error(actions, answers.RIVER) < 1e-5


@pytest.mark.slow
def test_more_processes_than_loopback_discovery_allows_for(start):
    words = ("--agents=48", "--processes=48", "--topology=random-regular", "--algorithm=admm")
    assert (
        error(start("launch", *words).result(seconds=900)["actions"], answers.cournot(48)) <= 1e-5
    )
