"""Fleets that stay, and the commands that change them."""

import json
import signal
import time
from pathlib import Path

import answers
import numpy as np
from answers import error
from cases import quick
from geometry_msgs.msg import PoseStamped, Twist
from probe import labelled, parts
from program import gne, write
from std_msgs.msg import Float64MultiArray
from visualization_msgs.msg import MarkerArray

CONVERGED, DEGRADED = 1, 9


def settles(probe, topics, answer, state=CONVERGED):
    """Waits until all are in this state with this answer."""

    def is_there():
        last = [parts(messages[-1]) for messages in topics if messages]
        is_settled = len(last) == len(topics) and all(sample["state"] == [state] for sample in last)
        return is_settled and error([sample["action"] for sample in last], answer) <= 1e-5

    return probe.until(is_there)


@quick("forward-backward")
def test_set_wakes_a_fleet_and_a_bad_value_changes_nothing(start, probe, algorithm):
    run = start("launch", "--agents=4", "--stay", "--namespace=/stay", "--algorithm", algorithm)
    topics = [probe.collect(f"/stay/agent_{k + 1}/action") for k in range(4)]
    costs = answers.unit_costs(4)
    assert settles(probe, topics, answers.cournot(costs))
    refused = start("set", "agent_2", "share=9", "lower=20", "--namespace=/stay").result(code=2)
    assert "empty" in refused["message"]
    assert parts(topics[1][-1])["changes"] == [0]
    start("set", "agent_2", "share=2", "cost.q=-57", "--namespace=/stay").result()
    costs[1] = 3
    assert settles(probe, topics, answers.cournot(costs, 5))
    run.process.send_signal(signal.SIGINT)
    assert run.result(code=130)["error"] is None


def test_a_listener_that_comes_late_to_a_stream_gets_few_old_answers_and_all_new_ones(start, probe):
    """A lone agent with the cost x^2 / 2 - q x does q."""
    files = gne("split", write("version: 1\nagents: [{name: a, cost: {Q: 1}}]"), "--output=files")
    start("agent", files["agents"]["a"], "--stay")
    decisions = probe.collect("/gne/a/decision", history=1)
    sender = probe.node.create_publisher(Float64MultiArray, "/gne/a/input", 10)
    probe.until(lambda: decisions and sender.get_subscription_count())

    def stream(values):
        for q in values:
            sender.publish(labelled({"cost.q": [-q], "stamp": [q]}))
            probe.until(lambda q=q: parts(decisions[-1])["stamp"] == [q])

    def shown():
        converged = [each for each in map(parts, samples) if each["state"] == [CONVERGED]]
        return {round(each["action"][0], 6) for each in converged}

    stream(range(1, 61))
    samples = probe.collect("/gne/a/action", history=400)
    probe.until(lambda: 60 in shown())
    assert len(shown()) < 30
    began = time.monotonic()
    probe.until(lambda: time.monotonic() - began > 1)
    stream(range(61, 81))
    assert probe.until(lambda: shown() >= set(range(60, 81)))


def test_set_names_an_agent_that_is_not_there(start):
    assert (
        "nobody did not answer"
        in start("set", "nobody", "share=1", "--timeout=1").result(code=1)["message"]
    )


@quick("newton", among=answers.FLEXIBLE)
def test_an_operator_removes_and_adds_robots(start, probe, algorithm):
    def market(costs):
        agents = [
            {
                "name": f"r{c}",
                "cost": {"Q": 1, "C": 1, "q": c - 60},
                "set": {"lower": 0, "upper": 10},
            }
            for c in costs
        ]
        return write(json.dumps({"version": 1, "capacity": len(costs), "agents": agents}))

    method = (f"--algorithm={algorithm}", "--topology=star")
    files = gne("split", market([1, 2, 3]), *method, "--output=first")["agents"]
    robots = {name: start("agent", file, "--stay") for name, file in files.items()}
    topics = [probe.collect(f"/gne/r{cost}/action") for cost in (1, 2, 3, 4)]
    assert settles(probe, topics[:3], answers.cournot([1, 2, 3]))
    robots["r1"].process.kill()
    assert settles(probe, topics[1:3], [1, 1], DEGRADED)
    start("remove", "r1").result()
    assert settles(probe, topics[1:3], answers.cournot([2, 3]))
    joining = gne("split", market([2, 3, 4]), *method, "--join=first", "--output=second")["agents"][
        "r4"
    ]
    start("agent", joining, "--stay")
    start("add", joining).result()
    assert settles(probe, topics[1:], answers.cournot([2, 3, 4]))
    robots["r2"].process.kill()
    topics[1].clear()
    start("agent", files["r2"], "--stay")
    assert settles(probe, topics[1:], answers.cournot([2, 3, 4]))


def test_robots_drive_to_an_equilibrium_that_moves(start, probe):
    run = start(
        "launch",
        "rendezvous",
        "--robots",
        "--namespace=/yard",
        "--output=out",
        "--remap=robot_1/cmd_vel:=/rover/cmd_vel",
    )
    poses = [probe.collect(f"/yard/robot_{k + 1}/pose", PoseStamped) for k in range(6)]
    commands = probe.collect("/rover/cmd_vel", Twist)
    markers = probe.collect("/yard/markers", MarkerArray)

    def have_arrived(targets):
        places = [(each[-1].pose.position.x, each[-1].pose.position.y) for each in poses if each]
        return len(places) == 6 and np.abs(places - answers.rendezvous(targets)).max() < 0.02

    decisions = probe.collect("/yard/robot_1/decision", history=1)
    probe.until(lambda: any(command.linear.x > 0 for command in commands))
    probe.until(lambda: decisions, 1)
    start("set", "robot_1", "cost.q=[5, 4]", "--namespace=/yard").result()
    probe.until(lambda: have_arrived(np.vstack([[-5, -4], answers.TARGETS[1:]])))
    assert {marker.ns: len(marker.points) for marker in markers[-1].markers} == {
        "robots": 6,
        "links": 12,
        "centre": 1,
        "region": 5,
    }
    run.process.send_signal(signal.SIGINT)
    run.result(code=130)
    assert "Paths of the robots" in Path(gne("report", "out")["report"]).read_text()
