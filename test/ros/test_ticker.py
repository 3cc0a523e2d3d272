"""Ticks, on a real executor that may have more to do than it has time for."""

import itertools
import time

import pytest
from std_msgs.msg import Empty

from gne_nodes.ros import runtime


@pytest.fixture(params=[runtime.make_executor, runtime.PlainExecutor])
def ros(request, monkeypatch):
    monkeypatch.setattr(runtime, "make_executor", request.param)
    ros = runtime.Runtime("", [], is_stopped=lambda: False)
    yield ros
    ros.close()


def to_itself(node, topic, on_message):
    node.create_subscription(Empty, topic, on_message, 10)
    return node.create_publisher(Empty, topic, 10)


def test_ticks_and_each_topics_messages_take_turns_under_overload(ros):
    calls, node, deadline = [], ros.node("overloaded"), time.monotonic() + 20
    periods = itertools.cycle([0.001, 0.002, 0.02])

    def tick(now):
        calls.append("tick")
        time.sleep(0.001)
        return next(periods) if len(calls) < 400 and now < deadline else None

    def on_message(topic):
        calls.append(topic)
        ros.wake(0.001)
        time.sleep(0.003)
        publishers[topic].publish(Empty())

    publishers = {name: to_itself(node, name, lambda _, n=name: on_message(n)) for name in "ab"}
    for publisher in publishers.values():
        publisher.publish(Empty())
    ros.spin(tick)
    assert len(calls) >= 400
    assert all({"a", "b", "tick"} == set(calls[k : k + 20]) for k in range(100, 380))


def test_a_message_can_put_off_a_tick(ros):
    node, times = ros.node("patient"), []

    def on_message(_):
        times.append(time.monotonic())
        ros.wake(1.5)

    def tick(now):
        if times:
            times.append(now)
            return None
        publisher.publish(Empty())
        return 1.0 if now < deadline else None

    publisher, deadline = to_itself(node, "later", on_message), time.monotonic() + 20
    ros.spin(tick)
    assert times[-1] - times[-2] >= 1.5
