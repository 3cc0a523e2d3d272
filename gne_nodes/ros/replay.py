"""Publishes a recording again."""

from __future__ import annotations

import time
from collections.abc import Callable

from rclpy.time import Time
from rosgraph_msgs.msg import Clock

from gne_nodes.recording import topics
from gne_nodes.recording.bag_reader import Bag
from gne_nodes.ros import runtime

_LONGEST_NAP = 0.025  # so /clock comes at 40 Hz or more, as from `ros2 bag play --clock`


def play(
    ros: runtime.Runtime,
    bag: Bag,
    rate: float,
    on_progress: Callable[[int], None],
    *,
    with_clock: bool = False,
) -> int:
    """Gives the number of messages published. Commands and inputs are never among them."""
    node, publishers = ros.node("replay"), {}
    clock = node.create_publisher(Clock, "/clock", 10) if with_clock else None
    if clock is not None:
        # This topic keeps no history, so a short recording would be over before anyone found it.
        ros.deliver([clock], 0.0, awaits=True)
    count, first, began = 0, 0, time.monotonic()

    def wait_until(nanoseconds: int) -> None:
        """Wait until this time of the recording is due."""
        while not ros.is_stopped():
            reached = min(first + int(1e9 * rate * (time.monotonic() - began)), nanoseconds)
            if clock is not None:
                clock.publish(Clock(clock=Time(nanoseconds=reached).to_msg()))
            if reached == nanoseconds:
                return
            time.sleep(min((nanoseconds - reached) / 1e9 / rate, _LONGEST_NAP))
            on_progress(count)

    latest = 0
    for topic, agent, nanoseconds, raw in bag.entries():
        if topic in (topics.INPUT, topics.COMMAND, topics.PLAN):
            continue
        if (topic, agent) not in publishers:
            # A long history lets a listener that is slow, or found late, miss nothing.
            kept = topic._replace(depth=topics.ALL_ESTIMATES.depth) if topic.depth > 1 else topic
            name = None if agent is None else bag.fleet.names[agent]
            publishers[topic, agent] = runtime.advertise(node, kept, ros.namespace, name)
        first, latest = first or nanoseconds, max(latest, nanoseconds)
        wait_until(latest)
        if ros.is_stopped():
            return count
        publishers[topic, agent].publish(raw)
        count += 1
    ros.deliver(
        [p for (topic, _), p in publishers.items() if topic is topics.ACTION], 5.0, awaits=True
    )
    ros.deliver(list(publishers.values()), 2.0)
    return count
