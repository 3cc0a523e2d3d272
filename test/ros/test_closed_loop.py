"""Inputs in and decisions out, on real nodes."""

import os
import re
import signal
import sys
import time
from pathlib import Path

import answers
import numpy as np
import pytest
from answers import ALGORITHMS, error
from geometry_msgs.msg import Point, PoseStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from probe import labelled, parts
from program import ROOT, gne, wait_until, write
from rclpy.qos import qos_profile_sensor_data
from std_msgs.msg import Float64MultiArray

import gne_nodes
from gne_nodes.recording import loading

NAMES = ("agent_1", "agent_2", "agent_3")


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_stream_of_inputs_gives_exact_decisions_that_are_recorded(start, probe, algorithm):
    words = ("--agents=3", "--stay", "--record=all", "--namespace=/loop", "--output=out")
    run = start("launch", *words, "--algorithm", algorithm)
    health = probe.diagnostics()
    heard = [probe.collect(f"/loop/{name}/decision") for name in NAMES]
    senders = [
        probe.node.create_publisher(Float64MultiArray, f"/loop/{name}/input", qos)
        for name, qos in zip(NAMES, (10, 10, qos_profile_sensor_data), strict=True)
    ]
    stamps, due = [0], 0

    def cost(index, stamp):
        return 2 + index + np.sin(stamp / 7 + index) if stamp else answers.unit_costs(3)[index]

    def stream():
        nonlocal due
        if time.monotonic() > due:
            due = time.monotonic() + 0.1
            stamps.append(len(stamps))
            for index, sender in enumerate(senders):
                sender.publish(
                    labelled({"cost.q": [cost(index, stamps[-1]) - 60], "stamp": stamps[-1:]})
                )
        return all(len({parts(m)["stamp"][0] for m in each}) > 6 for each in heard)

    # The agent and the monitor each find a new sender in their own time.
    probe.until(lambda: all(sender.get_subscription_count() >= 2 for sender in senders))
    probe.until(stream, 120)
    senders[0].publish(labelled({"set.lower": [99], "stamp": [-1]}))
    probe.until(lambda: "is empty" in health.get("agent_1", {}).get("message", ""))
    probe.until(lambda: all(parts(each[-1])["stamp"] == stamps[-1:] for each in heard[:2]))
    by_number = [{parts(m)["number"][0]: parts(m) for m in each} for each in heard]
    assert len(numbers := set.intersection(*map(set, by_number))) > 4
    for number in numbers:
        costs = [cost(index, each[number]["stamp"][0]) for index, each in enumerate(by_number)]
        assert error([each[number]["action"] for each in by_number], answers.cournot(costs)) <= 1e-5
    late = probe.collect("/loop/agent_1/decision", history=5)
    probe.until(lambda: late)
    assert 0 < time.time() - parts(late[0])["time"][0] < 60
    assert parts(late[0])["stamp"] == stamps[-1:]
    run.process.send_signal(signal.SIGINT)
    run.result(code=130)
    assert b"/loop/agent_1/input" in Path("out/bag/metadata.yaml").read_bytes()
    assert gne("replay", "out", "--agent=agent_2")["status"] == "same"
    page = Path(gne("report", "out")["report"]).read_text()
    assert all(
        f"<figcaption>{title}" in page for title in ("Decisions over", "Prices over", "Latency")
    )


def test_the_manuals_node_runs_an_agent_of_its_own(start, probe):
    text = (ROOT / "docs/control.md").read_text()
    write(re.search(r"```python\n(# pump_node.py\n.*?)```", text, re.S)[1], "pump_node.py")
    files = gne("split", "--agents=2", "--algorithm=newton", "--output=fleet")["agents"]
    own = start(files["agent_1"], command=(sys.executable, "pump_node.py"), as_json=False)
    start("agent", files["agent_2"], "--stay")
    wait_until(lambda: own.err.count("decision") > 5)
    start("set", "agent_1", "share=2").result()
    heard = probe.collect("/gne/agent_1/decision", history=1)
    assert probe.until(lambda: heard and parts(heard[-1])["action"] == [pytest.approx(3, rel=1e-5)])


def test_agents_share_a_users_node_and_leave_it_as_they_found_it(probe):
    files = gne("split", "--agents=2", "--algorithm=newton", "--output=fleet")["agents"]
    handler, before, seen = signal.getsignal(signal.SIGINT), len(list(probe.node.publishers)), []
    agents = [gne_nodes.Agent(probe.node, file, on_decision=seen.append) for file in files.values()]
    agents[1].update({"cost.q": np.array([-58.0])}, stamp=12.5)
    with pytest.raises(gne_nodes.InputError, match="empty"):
        agents[0].update({"set.lower": 11})
    probe.until(lambda: all(agent.state == "converged" and agent.decision for agent in agents))
    assert [agent.decision.stamp for agent in agents] == [0, 12.5]
    assert error([agent.decision.action for agent in agents], answers.cournot([1, 2])) <= 1e-5
    assert {decision.number for decision in seen[-2:]} == {agents[0].decision.number}
    for agent in agents:
        agent.close()
    assert len(list(probe.node.publishers)) == before
    assert not [*probe.node.subscriptions, *probe.node.timers]
    assert signal.getsignal(signal.SIGINT) is handler
    assert gne("saved", files["agent_2"])["saved"] == {"cost.q": [-58]}


def test_the_shuttles_keep_to_their_rail_and_coast_when_decisions_stop(start, probe):
    run = start("launch", "shuttles", "--robots=shuttles", "--namespace=/rail", "--output=out")
    decisions = probe.collect("/rail/shuttle_1/decision")
    poses = probe.collect("/rail/shuttle_1/pose", PoseStamped)
    probe.until(lambda: len(decisions) > 40, 120)
    for pid, line in run.children().items():
        if "shuttle_" in line:
            os.kill(pid, signal.SIGKILL)
    stopped_at = len(poses)
    probe.until(lambda: len(poses) > stopped_at + 30)
    run.process.send_signal(signal.SIGINT)
    run.result(code=130)
    forces = {}
    for index, path in loading.load(Path("out")).paths.items():
        x, y, times = np.transpose(path)
        steps = np.round(10 * (times - int(times[0]) + int(times[0]) % 1000)).astype(int)
        speed = np.diff(np.unwrap(np.arctan2(y, x))) * np.hypot(x, y)[1:] / 0.1
        force = (speed[1:] - 0.94 * speed[:-1]) / (0.07 if index % 2 else 0.1)
        forces[index] = {
            k: f
            for k, f, gap in zip(steps[2:], force, steps[2:] - steps[:-2], strict=True)
            if gap == 2
        }
    common = sorted(set.intersection(*map(set, forces.values())))
    drawn = np.array([sum(each[step] for each in forces.values()) for step in common])
    assert len(forces) == 6
    assert drawn.max() <= 5 + 1e-4
    assert (drawn > 5 - 1e-4).sum() > 20
    assert np.abs(drawn[-10:]).max() < 1e-6


def test_real_bases_get_the_types_that_they_speak_and_mismatches_are_named(start, probe):
    stamped = probe.collect("/real/robot_1/cmd_vel", TwistStamped)
    plain = probe.collect("/real/robot_2/cmd_vel", Twist)
    probe.collect("/real/robot_3/cmd_vel", Point)
    odometry, pose = Odometry(), PoseStamped()
    odometry.header.frame_id, pose.header.frame_id = "odom", "map"
    odometry.pose.pose.orientation.w = pose.pose.orientation.w = 1.0
    senders = [
        (probe.node.create_publisher(type(message), f"/real/{topic}", 10), message)
        for topic, message in (
            ("robot_1/odom", odometry),
            ("robot_2/pose", pose),
            ("robot_4/pose", Point()),
        )
    ]
    run = start("launch", "rendezvous", "--robots=real", "--algorithm=newton", "--namespace=/real")

    def both_drive():
        for sender, message in senders:
            sender.publish(message)
        return stamped and plain and stamped[-1].twist.linear.x > 0 < plain[-1].linear.x

    probe.until(both_drive)
    assert stamped[-1].header.stamp.sec > 0
    named = (
        "robot_1: its pose is in the frame 'odom'",
        "wants geometry_msgs/msg/Point",
        "carries geometry_msgs/msg/Point",
    )
    assert wait_until(lambda: all(words in run.err for words in named))
