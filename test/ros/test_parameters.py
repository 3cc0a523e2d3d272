"""Data given at start, saved changes, and telling fleets apart."""

from pathlib import Path

import answers
import pytest
from answers import error
from program import gne, refusal, wait_until, write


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
        (("-p", "set.lower:=20"), "empty"),
        (("-p", "agent_1:share:=2"), "this one is /gne/agent_1"),
        (("--params-file", "given.yaml"), "this one is /gne/agent_1"),
    ],
)
def test_a_parameter_that_would_not_apply_is_refused(start, files, words, cause):
    write("agent_1:\n  ros__parameters:\n    share: 2\n", "given.yaml")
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
    assert not list(Path().glob("*/agents/*.saved.yaml"))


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
