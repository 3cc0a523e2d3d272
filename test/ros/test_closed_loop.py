"""Inputs in and decisions out, on real nodes."""

import json
import signal
import time
from pathlib import Path

import answers
import numpy as np
import pytest
from answers import error
from cases import quick
from geometry_msgs.msg import Point, PoseStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from probe import labelled, parts
from program import gne, wait_until
from rclpy.qos import qos_profile_sensor_data
from std_msgs.msg import Float64MultiArray

import gne_nodes
from gne_nodes.protocol.messages import cdr
from gne_nodes.recording.bag_reader import Bag

NAMES = ("agent_1", "agent_2", "agent_3")


@quick("newton")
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

    probe.until(lambda: all(sender.get_subscription_count() for sender in senders))
    # The stream can be over before DDS has shown every agent to the monitor.
    probe.until(Path("out/result.json").exists)
    probe.until(stream, 120)
    # `ros2 topic pub --once` waits for one subscriber, whoever that is.
    assert [sender.get_subscription_count() for sender in senders] == [1, 1, 1]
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
    bag = Bag(Path("out/bag"))
    taken = [raw for topic, k, _, raw in bag.entries() if (topic.leaf, k) == ("input_taken", 0)]
    assert [cdr.unpack_parts(raw)["stamp"][0] for raw in taken] == stamps[1:]
    assert "/input\n" not in Path("out/bag/metadata.yaml").read_text()
    assert gne("replay", "out", "--agent=agent_2")["status"] == "same"
    page = Path(gne("report", "out")["report"]).read_text()
    assert all(
        f"<figcaption>{title}" in page for title in ("Decisions over", "Prices over", "Latency")
    )


def test_a_monitor_prints_no_answer_that_the_next_input_replaces_at_once(start, probe):
    run = start("launch", "--agents=2", "--stay", "--algorithm=newton", "--output=out")
    sender = probe.node.create_publisher(Float64MultiArray, "/gne/agent_1/input", 10)
    probe.until(lambda: sender.get_subscription_count() and "converged after" in run.err)
    long_pauses, sent_at = 0, time.monotonic()
    for step in range(40):
        sender.publish(labelled({"cost.q": [-60 + step / 10]}))
        time.sleep(0.1)
        # A busy host may hold this stream up for long enough that an answer does stand.
        long_pauses += time.monotonic() - sent_at > 0.3
        sent_at = time.monotonic()
    assert run.err.count("converged after") <= 2 + long_pauses
    last = answers.cournot([3.9, answers.unit_costs(2)[1]])

    def has_last_answer():
        result = json.loads(Path("out/result.json").read_text())
        return result["status"] == "converged" and error(result["actions"], last) < 1e-5

    probe.until(has_last_answer)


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
    # A decision can be read a moment before its callback runs.
    probe.until(lambda: [each.number for each in seen[-2:]] == [agents[0].decision.number] * 2)
    for agent in agents:
        agent.close()
    assert len(list(probe.node.publishers)) == before
    assert not [*probe.node.subscriptions, *probe.node.timers]
    assert signal.getsignal(signal.SIGINT) is handler
    assert gne("saved", files["agent_2"])["saved"] == {"cost.q": [-58]}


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
