"""One robot's slow callback, disk or cost stays its own trouble, on real nodes."""

import signal
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from probe import labelled, parts
from program import gne, wait_until, write
from rcl_interfaces.srv import ListParameters
from rclpy.executors import MultiThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Float64MultiArray

import gne_nodes
from gne_nodes.fleet.saved import SavedFile


@pytest.fixture
def files():
    return gne("split", "--agents=2", "--algorithm=newton", "--output=fleet")["agents"].values()


@contextmanager
def spinning_node():
    """Whatever the executor raises fails the test."""
    context, errors = rclpy.Context(), []
    context.init()
    node, executor = (
        rclpy.create_node("own", context=context),
        MultiThreadedExecutor(4, context=context),
    )
    executor.add_node(node)
    is_over = threading.Event()

    def spin():
        try:
            while not is_over.is_set():
                executor.spin_once(0.05)
        except Exception as error:
            errors.append(error)

    (thread := threading.Thread(target=spin, daemon=True)).start()
    try:
        yield node
    finally:
        is_over.set()
        thread.join(10)
        executor.shutdown(timeout_sec=5)
        context.shutdown()
    assert not errors


def each_input_is_decided(agents, count):
    for stamp in range(1, count + 1):
        agents[0].update({"cost.q": -58 + 0.01 * stamp}, stamp=stamp)
        wait_until(lambda stamp=stamp: agents[0].decision and agents[0].decision.stamp == stamp, 30)


def test_a_users_blocked_timer_and_service_call_hold_up_no_decision(files):
    with spinning_node() as node:
        release, is_ending, calls, replies = threading.Event(), threading.Event(), [], []
        client = node.create_client(ListParameters, "own/list_parameters")
        assert client.wait_for_service(20)

        def ask(decision):
            calls.append(decision)
            replies.append(None if is_ending.is_set() else client.call(ListParameters.Request()))

        agents = [gne_nodes.Agent(node, file, on_decision=ask) for file in files]
        wait_until(lambda: replies)
        timer = node.create_timer(0.01, lambda: release.wait(60))
        try:
            each_input_is_decided(agents, 10)
        finally:
            timer.cancel()
            release.set()
        wait_until(lambda: len(replies) >= 20)
        # A call that is under way when the executor stops would never return.
        is_ending.set()
        wait_until(lambda: len(replies) == len(calls))
        for agent in agents:
            agent.close()


def test_a_disk_that_hangs_holds_up_no_decision(files, monkeypatch):
    is_saving, release, save = threading.Event(), threading.Event(), SavedFile.save

    def slow_save(store, saved):
        is_saving.set()
        release.wait(60)
        save(store, saved)

    monkeypatch.setattr(SavedFile, "save", slow_save)
    with spinning_node() as node:
        agents = [gne_nodes.Agent(node, file) for file in files]
        try:
            each_input_is_decided(agents, 1)
            assert is_saving.wait(10)
            each_input_is_decided(agents, 10)
        finally:
            release.set()
        for agent in agents:
            agent.close()
    assert gne("saved", next(iter(files)))["saved"] == {"cost.q": pytest.approx(-57.9)}


def test_closing_while_the_executor_spins_raises_nothing(files):
    with spinning_node() as node:
        for turn in range(25):
            agents = [gne_nodes.Agent(node, file, on_decision=print) for file in files]
            time.sleep(0.004 * turn)
            for agent in agents:
                agent.close()
        assert not list(node.timers)


def test_closing_empties_a_node_that_leaves_the_removal_to_each_entity(files, monkeypatch):
    """As rclpy does from Lyrical on. An entity that stayed would make `destroy_node` hang."""
    kinds = ("publishers", "subscriptions", "timers", "guards", "waitables")
    with spinning_node() as node, monkeypatch.context() as patch:
        before = [len(list(getattr(node, kind))) for kind in kinds]
        for kind in ("publisher", "subscription", "timer", "guard_condition"):
            patch.setattr(node, f"destroy_{kind}", lambda entity: entity.destroy())
        agents = [gne_nodes.Agent(node, file) for file in files]
        each_input_is_decided(agents, 1)
        for agent in agents:
            agent.close()
        assert [len(list(getattr(node, kind))) for kind in kinds] == before


def test_a_decision_that_was_seen_before_closing_has_had_its_call(files, probe):
    calls = []
    agents = [gne_nodes.Agent(probe.node, file, on_decision=calls.append) for file in files]
    executor = probe.node.executor
    wait_until(lambda: any(executor.spin_once(0.01) or agents[0].decision for _ in range(200)))
    agents[0].close()
    assert any(call is agents[0].decision for call in calls)
    agents[1].close()


def test_an_update_that_comes_just_after_ros_was_shut_down_raises_nothing(files):
    context = rclpy.Context()
    rclpy.init(context=context)
    node = rclpy.create_node("ending", context=context)
    agent = gne_nodes.Agent(node, next(iter(files)))
    context.shutdown()
    agent.update({"cost.q": -50})
    agent.close()
    node.destroy_node()
    assert gne("saved", next(iter(files)))["saved"] == {"cost.q": -50}


def test_times_follow_the_simulated_clock_and_two_agents_are_named_apart(files, probe):
    health = probe.collect("/diagnostics", DiagnosticArray)
    probe.node.set_parameters([Parameter("use_sim_time", value=True)])
    clock = probe.node.create_publisher(Clock, "/clock", 1)

    def clock_has_arrived():
        clock.publish(Clock(clock=Time(seconds=42).to_msg()))
        return probe.node.get_clock().now().nanoseconds

    probe.until(clock_has_arrived)
    agents = [gne_nodes.Agent(probe.node, file) for file in files]
    probe.until(lambda: all(agent.state == "converged" and agent.decision for agent in agents))
    assert (agents[0].decision.time, agents[0].decision.taken) == (42, 42)
    names = {"probe: agent_1", "probe: agent_2"}
    probe.until(lambda: {message.status[0].name for message in health} >= names)
    for agent in agents:
        agent.close()


SLOW_COST = """
import os, time

class Slow:
    def __init__(self, worth):
        self.worth, self.has_slept = worth, False

    def gradient(self, action, aggregate):
        if os.path.exists("slow") and not self.has_slept and action[0] > 0.5 and self.worth == 3:
            self.has_slept = True
            time.sleep(6)
        return action - self.worth, 0 * aggregate
"""


def test_a_cost_that_takes_seconds_is_not_taken_for_a_lost_robot(start):
    write(SLOW_COST, "costs.py")
    agents = ", ".join(f'{{cost: {{python: "costs:Slow", worth: {w}}}}}' for w in (3, 5))
    game = write(f"version: 1\ncapacity: 4\nalgorithm: newton\nagents: [{agents}]\n")
    files = gne("split", game, "--output=fleet")["agents"]
    write("", "slow")
    robots = [start("agent", file) for file in files.values()]
    results = [robot.result() for robot in robots]
    assert [next(iter(r["actions"].values()))[0] for r in results] == pytest.approx([1, 3])
    assert results[0]["seconds"] > 6
    assert not any("degraded" in robot.err for robot in robots)


@pytest.mark.slow
def test_an_agent_in_the_process_of_a_slow_cost_is_not_taken_for_lost(start):
    write(SLOW_COST, "costs.py")
    agents = (
        '{cost: {Q: 1, q: -5}}, {cost: {python: "costs:Slow", worth: 3}}, {cost: {Q: 1, q: -5}}'
    )
    game = write(f"version: 1\ncapacity: 7\nalgorithm: newton\nagents: [{agents}]\n")
    first, slow, other = gne("split", game, "--output=fleet")["agents"].values()
    write("", "slow")
    start("agent", first, slow, "--managed")
    robot = start("agent", other)
    result = robot.result()
    assert result["actions"]["agent_3"] == pytest.approx([3])
    assert result["seconds"] > 6
    assert "degraded" not in robot.err


def test_a_warning_needs_no_listener_and_a_late_listener_gets_it_too(start, probe):
    game = write("version: 1\nagents: [{cost: {Q: 1}}]\n")
    (file,) = gne("split", game, "--output=fleet")["agents"].values()
    robot = start("agent", file, "--stay", "--namespace=/unheard")
    topic = "/unheard/agent_1/input"
    for _ in range(2):
        probe.node.create_publisher(Float64MultiArray, topic, 10)
    wait_until(lambda: "2 publishers" in robot.err)
    assert not probe.node.count_subscribers("/diagnostics")
    health = probe.diagnostics()
    probe.until(lambda: "2 publishers" in health.get("agent_1", {}).get("message", ""))


def test_two_publishers_are_named_and_private_inputs_are_not_recorded(start, probe):
    text = "version: 1\nagents: [{name: shy, cost: {Q: 1}, private: true}, {cost: {Q: 1}}]\n"
    run = start("launch", write(text), "--stay", "--record=all", "--namespace=/two", "--output=out")
    health, heard = probe.diagnostics(), probe.collect("/two/shy/decision")
    senders = [probe.node.create_publisher(Float64MultiArray, "/two/shy/input", 10) for _ in "ab"]
    probe.until(senders[0].get_subscription_count)

    def is_decided():
        senders[0].publish(labelled({"cost.q": [-7.25], "stamp": [1]}))
        return heard and parts(heard[-1])["stamp"] == [1]

    probe.until(is_decided)
    probe.until(lambda: "2 publishers" in health.get("shy", {}).get("message", ""))
    run.process.send_signal(signal.SIGINT)
    run.result(code=130)
    recorded = Path("out/bag/metadata.yaml").read_text()
    assert "shy/action" in recorded
    assert "shy/input" not in recorded
    assert "shy/changes" not in recorded
