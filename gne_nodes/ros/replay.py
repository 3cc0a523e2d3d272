"""Publishes a recording again."""

from __future__ import annotations

import time
from collections.abc import Callable

from gne_nodes.recording import topics
from gne_nodes.recording.bag_reader import Bag
from gne_nodes.ros import runtime

_LONGEST_NAP = 0.05


def play(ros: runtime.Runtime, bag: Bag, rate: float, on_progress: Callable[[int], None]) -> int:
    """Gives the number of messages published. Commands and inputs are never among them."""
    node, publishers = ros.node("replay"), {}
    count, first, began = 0, 0, time.monotonic()

    def wait_until(moment: float) -> None:
        while (left := moment - time.monotonic()) > 0 and not ros.is_stopped():
            time.sleep(min(left, _LONGEST_NAP))
            on_progress(count)

    for topic, agent, nanoseconds, raw in bag.entries():
        if topic in (topics.INPUT, topics.COMMAND):
            continue
        if (topic, agent) not in publishers:
            # A long history lets a listener that is slow, or found late, miss nothing.
            kept = topic._replace(depth=topics.ALL_ESTIMATES.depth) if topic.depth > 1 else topic
            name = None if agent is None else bag.fleet.names[agent]
            publishers[topic, agent] = runtime.advertise(node, kept, ros.namespace, name)
        first = first or nanoseconds
        wait_until(began + (nanoseconds - first) / 1e9 / rate)
        if ros.is_stopped():
            return count
        publishers[topic, agent].publish(raw)
        count += 1
    ros.deliver(
        [p for (topic, _), p in publishers.items() if topic is topics.ACTION], 5.0, awaits=True
    )
    ros.deliver(list(publishers.values()), 2.0)
    return count
