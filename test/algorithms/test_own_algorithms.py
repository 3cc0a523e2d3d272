"""A user's `Algorithm`, `tracking`, and links that are one-way or change."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import answers
import networkx as nx
import numpy as np
import own_methods
import pytest
from answers import error
from program import HELPERS, gne, refusal, write
from virtual_fleet import VirtualFleet, problem

from gne_nodes import InputError, load_game, simulate
from gne_nodes.protocol.drivers.replay import rerun
from gne_nodes.protocol.messages import round_message

FOUR = "version: 1\ngenerate: {model: cournot, agents: 4}\n"
TURNS = """network:
  sequence:
    - arcs: [[agent_1, agent_2], [agent_3, agent_4]]
    - {arcs: [[agent_4, agent_1]], edges: [[agent_2, agent_3]]}
    - {}
"""


def test_a_class_with_its_steps_overridden():
    game = load_game(agents=4)
    slow, quick = (
        simulate(game, algorithm=own_methods.Averaging, steps=steps)
        for steps in ({"tau": 0.02}, None)
    )
    assert (slow.status, quick.status) == ("converged", "converged")
    assert error(quick.actions, answers.cournot(4)) < 1e-5
    assert quick.history.rounds[-1] == quick.rounds < slow.rounds
    with pytest.raises(InputError, match="Did you mean 'tau'"):
        simulate(game, algorithm=own_methods.Averaging, steps={"tua": 1})


FAULTS = {
    "Raises": "agent_\\d.* in step\\(\\): KeyError: 'gain'",
    "RaisesAtOnce": "agent_\\d.* in start\\(\\): KeyError: 'gain'",
    "GivesNan": "agent_[34] in step\\(\\): self.action has NaN",
    "LosesAColumn": "agent_\\d.* the message has the shape",
}


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_ends_the_run_with_its_cause(name):
    result = simulate(load_game(agents=4), algorithm=f"own_methods:{name}")
    fleet = VirtualFleet(problem(agents=4, algorithm=f"own_methods:{name}")).start()
    assert fleet.run(seconds=100)
    assert {result.status, *fleet.states()} == {"diverged"}
    for message in (result.message, fleet.machines["agent_1"].note):
        assert re.search(f"own_methods:{name} failed for {FAULTS[name]}", message), message


def test_a_wrong_point_is_never_converged():
    result = simulate(load_game(agents=4), algorithm=own_methods.IgnoresTheLimit)
    assert result.status == "iteration_limit"
    assert result.iterations < 10_000


def ring_links(first):
    return nx.Graph([(k, (k + 1) % 20) for k in range(first, 20, 2)])


@pytest.mark.parametrize(
    ("graph", "most"), [("one-way-ring", 12_000), ([ring_links(0), ring_links(1)], 4000)]
)
def test_tracking_solves_the_papers_game(graph, most):
    result = simulate(load_game(), graph, algorithm="tracking")
    assert (result.status, result.rounds <= most) == ("converged", True)
    assert error(result.actions, answers.COURNOT) < 1e-5


@pytest.mark.parametrize(
    ("kind", "matrix"),
    [
        ("row", [[1 / 2, 1 / 2, 0], [1 / 3, 1 / 3, 1 / 3], [0, 1 / 2, 1 / 2]]),
        ("column", [[1 / 2, 1 / 3, 0], [1 / 2, 1 / 3, 1 / 2], [0, 1 / 3, 1 / 2]]),
        ("doubly", [[2 / 3, 1 / 3, 0], [1 / 3, 1 / 3, 1 / 3], [0, 1 / 3, 2 / 3]]),
        ("laplacian", [[1, -1, 0], [-1, 2, -1], [0, -1, 1]]),
    ],
)
def test_the_mixings_of_a_path(kind, matrix):
    network = problem(agents=3, topology="path").scenario.network
    assert network.mixing(kind)[0].toarray() == pytest.approx(np.array(matrix))


@pytest.mark.parametrize(
    "algorithm", ["forward-backward", "admm", "newton", "own_methods:Averaging"]
)
def test_others_name_tracking(algorithm):
    assert "use tracking" in refusal("check", "--topology=one-way-ring", f"--algorithm={algorithm}")


def test_an_agent_that_cannot_be_reached_is_named():
    arcs = "[[agent_1, agent_2], [agent_2, agent_3], [agent_3, agent_1], [agent_4, agent_1]]"
    assert "from agent_1 to agent_4" in refusal("check", write(f"{FOUR}network: {{arcs: {arcs}}}"))


@pytest.mark.parametrize(
    ("text", "algorithm"),
    [("", "own_methods:Averaging"), (TURNS, "tracking"), ("network: one-way-ring", "tracking")],
    ids=["own", "turns", "one-way"],
)
def test_nodes_follow_the_simulator_under_loss_and_then_a_restart_and_a_change(text, algorithm):
    name = write(FOUR + text)
    fleet = VirtualFleet(problem(name, 60, algorithm=algorithm), loss=0.3, jitter=0.05).start()
    assert fleet.run()
    simulated = simulate(load_game(name), algorithm=algorithm, iterations=60)
    assert error(fleet.actions(), simulated.actions) < 1e-12

    given = problem(name, algorithm=algorithm, tolerance=1e-4)
    fleet = VirtualFleet(given, loss=0.1, stay=True, records=True).start()
    fleet.wait(1)
    fleet.kill("agent_2")
    fleet.start("agent_2")
    fleet.set("agent_4", {"cost.q": -58.0})
    assert fleet.reaches("converged")
    assert error(fleet.actions(), answers.cournot([1, 11, 21, 2])) < 1e-3
    recorded = {name: list(map(round_message.decode, sent)) for name, sent in fleet.sent.items()}
    assert rerun(fleet.configs["agent_4"], recorded, fleet.snapshots["agent_4"]).outcome == "same"


def test_a_launch_records_it_and_only_a_trusted_replay_runs_it(start):
    shutil.copy(HELPERS / "own_methods.py", "mine.py")
    with Path("mine.py").open("a") as module:
        module.write("\nopen('was_imported', 'w').close()\n")
    words = ("--algorithm=mine:Averaging", "--record=all", "--output=run")
    assert (
        error(start("launch", write(FOUR), *words).result()["actions"], answers.cournot(4)) < 1e-5
    )
    Path("was_imported").unlink()
    assert start("report", "run").result()["notices"] == []
    assert "--scenario" in start("replay", "run", "--agent=agent_2").result(2)["message"]
    assert not Path("was_imported").exists()
    trusted = start("replay", "run", "--agent=agent_2", "--scenario=game.yaml")
    assert trusted.result()["status"] == "same"


def test_split_robots_subscribe_only_along_the_arcs(start, probe):
    files = gne("split", write(FOUR), "--topology=one-way-ring", "--output=robots")["agents"]
    robots = [start("agent", file, "--stay") for file in files.values()]
    decided = probe.collect("/gne/agent_1/decision", history=1)
    probe.until(lambda: decided)
    assert decided[0].data[0] == pytest.approx(answers.cournot(4)[0], abs=1e-4)
    # Hearing from one robot does not mean that the probe has discovered the others.
    listeners = probe.node.get_subscriptions_info_by_topic
    probe.until(lambda: all(listeners(f"/gne/agent_{k}/estimates") for k in range(1, 5)))
    for speaker in range(1, 5):
        topic, expected = f"/gne/agent_{speaker}/estimates", [f"agent_{speaker % 4 + 1}"]
        probe.until(lambda t=topic, e=expected: [each.node_name for each in listeners(t)] == e, 10)
    assert all(robot.process.poll() is None for robot in robots)


def test_an_entry_point_of_another_package(start, tmp_path):
    source = tmp_path / "source"
    source.mkdir()
    shutil.copy(HELPERS / "own_methods.py", source / "lab_methods.py")
    (source / "pyproject.toml").write_text(
        '[project]\nname = "lab-methods"\nversion = "1"\n'
        '[project.entry-points."gne_nodes.algorithms"]\nlab_averaging = "lab_methods:Averaging"\n'
    )
    install = [sys.executable, "-m", "pip", "install", "-q", "--target=site", str(source)]
    subprocess.run(install, check=True, timeout=120)
    path = {
        "PYTHONPATH": os.pathsep.join([str(tmp_path / "site"), os.environ.get("PYTHONPATH", "")])
    }
    run = start("simulate", "--agents=4", "--algorithm=lab_averaging", env=os.environ | path)
    assert (run.result()["status"], run.result()["algorithm"]) == ("converged", "lab_averaging")
