"""Data given at start, saved changes, and telling fleets apart."""

import re
import time

import answers
import pytest
import yaml
from answers import error
from cases import quick
from probe import parts
from program import gne, refusal, wait_until, write
from rclpy.parameter import parameter_value_to_python
from rclpy.parameter_client import AsyncParameterClient

from gne_nodes.ros.parameters import is_ours


@pytest.fixture
def files():
    return gne("split", "--agents=2", "--algorithm=newton", "--output=fleet")["agents"]


def test_parameters_set_the_data_at_start_ahead_of_saved_values(start, files):
    robot = start("agent", files["agent_1"], "--stay")
    start("set", "agent_1", "share=7", "cost.q=-58").result()
    robot.process.kill()
    write("/gne/agent_2:\n  ros__parameters:\n    cost: {q: -57.0}\n", "given.yaml")
    given = (("-p", "share:=2"), ("--params-file", "given.yaml"))
    robots = [
        start("agent", file, "--json", "--ros-args", *words, as_json=False)
        for file, words in zip(files.values(), given, strict=True)
    ]
    actions = {name: x for robot in robots for name, x in robot.result()["actions"].items()}
    assert error(actions, answers.cournot([2, 3], 3)) <= 1e-5
    assert "go ahead of share" in robots[0].err


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("-p", "shar:=2"), "Did you mean 'share'"),
        (("-p", "neighbors:=[a]"), "Did you mean 'neighbours'"),
        (("--params-file", "mine.yaml"), "colour is not a parameter"),
        (("-p", "set.lower:=20"), "empty"),
        (("-p", "agent_1:share:=2"), "this one is /gne/agent_1"),
        (("--params-file", "given.yaml"), "this one is /gne/agent_1"),
    ],
)
def test_a_parameter_that_would_not_apply_is_refused(start, files, words, cause):
    write("agent_1:\n  ros__parameters:\n    share: 2\n", "given.yaml")
    write("/gne/agent_1:\n  ros__parameters:\n    colour: 2\n", "mine.yaml")
    run = start("agent", files["agent_1"], "--json", "--ros-args", *words, as_json=False)
    assert cause in run.result(code=2)["message"]


def test_a_change_that_cannot_be_saved_is_refused(start, files):
    write("", "blocked")
    start("agent", files["agent_1"], "--stay", "--state-dir=blocked/state")
    assert "cannot save" in start("set", "agent_1", "share=2").result(code=2)["message"]


def test_damaged_saved_changes_stop_the_start_until_they_are_discarded(start, files):
    write("version: 1\nkind: saved\nrun:", "fleet/agent_1.saved.yaml")
    assert "--discard" in start("agent", files["agent_1"]).result(code=2)["message"]
    assert "cannot be read" in refusal("saved", files["agent_1"])
    assert gne("saved", files["agent_1"], "--discard")["saved"] == {}


def test_set_refuses_where_two_fleets_share_a_namespace(start):
    runs = [
        start(
            "launch", "--agents=2", "--stay", "--namespace=/both", "--processes=1", f"--output={k}"
        )
        for k in "ab"
    ]
    wait_until(lambda: all("converged" in run.err for run in runs))
    message = start("set", "agent_1", "share=2", "--namespace=/both").result(code=2)["message"]
    assert all(word in message for word in ("two fleets", "--namespace", "ROS_DOMAIN_ID"))
    assert [gne("saved", f"{run}/agents/agent_1.yaml")["saved"] for run in "ab"] == [{}, {}]


def test_a_fleet_with_a_namespace_per_robot(start, probe, files):
    for k, file in enumerate(files.values()):
        start("agent", file, "--stay", "--ros-args", "-r", f"__ns:=/rover_{k}", as_json=False)
    both = [probe.collect(f"{place}/agent_1/decision", history=1) for place in ("/gne", "/rover_0")]
    start("set", "agent_1", "share=3").result()
    answer = pytest.approx(answers.cournot(2, 4)[0], rel=1e-5)
    assert probe.until(lambda: all(each and each[-1].data[0] == answer for each in both))


def test_a_stall_names_a_neighbour_under_another_namespace(start, files):
    start("agent", files["agent_2"], "--namespace=/elsewhere")
    message = start("agent", files["agent_1"], "--timeout=10").result(code=1)["message"]
    assert "agent_2 runs under /elsewhere" in message


def test_a_robots_shared_parameters_are_ignored(start, files):
    write("/**:\n  ros__parameters: {base_frame: base, shape: round, share: 3}\n", "robot.yaml")
    words = ("--json", "--ros-args", "--params-file", "robot.yaml", "-p", "wheel.radius:=0.1")
    robots = [start("agent", file, *words, as_json=False) for file in files.values()]
    actions = {name: x for robot in robots for name, x in robot.result()["actions"].items()}
    assert error(actions, answers.cournot(2, 6)) <= 1e-5
    assert "ignores the parameter shape" in robots[0].err
    assert "base_frame" not in robots[0].err


ODD_VALUES = """version: 1
capacity: 3
agents:
  - {name: "12", cost: {Q: 1, q: [-1.0e-6, -1.0e-7]}, set: {lower: 0, upper: [1, .inf]}}
  - {name: "n", cost: {Q: 1, q: [-2, -5]}}
"""


@quick("newton", ["forward-backward", "newton"])
def test_a_dump_loads_and_works_as_a_parameter_file(start, probe, algorithm):
    files = gne("split", write(ODD_VALUES), "--algorithm", algorithm, "--output=fleet")["agents"]
    robot, client = (
        start("agent", files["12"], "--stay"),
        AsyncParameterClient(probe.node, "/gne/agent_12"),
    )

    def answer_to(ask):
        """A node that has not yet found this one cannot reply, so ask again."""
        calls = []
        probe.until(client.services_are_ready)
        probe.until(lambda: calls.append(ask()) or time.sleep(0.3) or any(c.done() for c in calls))
        return next(call.result() for call in calls if call.done())

    names = [name for name in answer_to(client.list_parameters).result.names if is_ours(name)]
    values = map(parameter_value_to_python, answer_to(lambda: client.get_parameters(names)).values)
    dump = {"/gne/agent_12": {"ros__parameters": dict(zip(names, values, strict=True))}}
    write(yaml.dump(dump), "dump.yaml")
    loaded = answer_to(lambda: client.load_parameter_file("dump.yaml"))
    assert [result.reason for result in loaded.results if not result.successful] == []
    assert len(loaded.results) == len(names) > 6
    robot.process.kill()
    words = ("--json", "--ros-args", "--params-file", "dump.yaml")
    robot, other = start("agent", files["12"], *words, as_json=False), start("agent", files["n"])
    assert robot.result()["status"] == "converged"
    assert other.result()["actions"]["n"] == pytest.approx([2, 3], abs=1e-4)


def test_a_running_robot_gives_up_its_allowance_before_it_is_removed(start, probe):
    text = "version: 1\ngenerate: {model: cournot, agents: 3}\nlive: {allowances: true}\n"
    start("launch", write(text), "--stay", "--namespace=/less", "--processes=1")
    heard = [probe.collect(f"/less/agent_{k}/command", history=1) for k in (1, 2, 3)]

    def allowances_are(wanted):
        latest = [parts(each[-1])["allowance"][0] if each else 0 for each in heard]
        return latest == pytest.approx(wanted, abs=1e-5)

    probe.until(lambda: allowances_are([3, 0, 0]))
    start("remove", "agent_1", "--namespace=/less").result()
    probe.until(lambda: allowances_are([0, 2, 0]))


def test_status_lists_a_fleet_and_names_who_is_silent(start, probe):
    text = "version: 1\ngenerate: {model: cournot, agents: 3}\nlive: {allowances: true}\n"
    files = gne("split", write(text), "--output=fleet")["agents"]
    robots = {name: start("agent", file, "--stay") for name, file in files.items()}
    wait_until(lambda: all("converged" in robot.err for robot in robots.values()))
    commands = probe.collect("/gne/agent_1/command", history=1)
    probe.until(lambda: commands and parts(commands[-1])["allowance"] == [pytest.approx(3)])
    well = start("status", "--timeout=30").result()["agents"]
    assert {name: row["state"] for name, row in well.items()} == dict.fromkeys(files, "converged")
    assert error({name: row["use"] for name, row in well.items()}, answers.cournot(3)) < 1e-5
    assert sum(row["allowance"][0] for row in well.values()) == pytest.approx(3)
    assert 0 < well["agent_1"]["decision_age"] < 100
    watcher = start("status", "--watch", as_json=False)
    wait_until(lambda: "all is well" in watcher.out)
    robots["agent_2"].process.kill()
    wait_until(lambda: re.search(r"degraded +agent_2 .*agent_2 +silent", watcher.out, re.S))
    assert "gne remove" in watcher.out
    nobody = start("status", "--namespace=/nobody", "--timeout=1").result(code=1)
    assert (nobody["agents"], "no agent runs" in nobody["message"]) == ({}, True)
