"""An agent's timer, on a real executor that has more to do than it has time for."""

import itertools
import time

import pytest
import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.task import Future
from std_msgs.msg import Empty

from gne_nodes.ros import runtime


@pytest.fixture
def node():
    rclpy.init()
    node = rclpy.create_node("overloaded")
    yield node
    node.destroy_node()
    rclpy.shutdown()


@pytest.mark.parametrize("make_executor", [runtime.make_executor, SingleThreadedExecutor])
def test_ticks_and_messages_take_turns_under_overload(node, make_executor):
    calls, done = [], Future()
    periods = itertools.cycle([0.001, 0.002, 0.02])

    def tick(now):
        calls.append("tick")
        time.sleep(0.001)
        return next(periods)

    def on_message(message):
        calls.append("message")
        ticker.wake(0.001)
        time.sleep(0.003)
        if calls.count("message") < 200:
            publisher.publish(message)
        else:
            done.set_result(None)

    executor = make_executor()
    ticker = runtime.Ticker(node, tick, runtime.Callbacks())
    node.create_subscription(Empty, "to_itself", on_message, 10)
    publisher = node.create_publisher(Empty, "to_itself", 10)
    executor.add_node(node)
    publisher.publish(Empty())
    executor.spin_until_future_complete(done, timeout_sec=20)
    executor.shutdown(timeout_sec=0.1)
    assert calls.count("message") == 200
    assert max(len(list(run)) for _, run in itertools.groupby(calls)) <= 20
