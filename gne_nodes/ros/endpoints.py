"""An agent's publishers and subscriptions on one node."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

from rclpy.qos import ReliabilityPolicy

from gne_nodes.fleet.live_agent import LiveAgent, Options
from gne_nodes.protocol.config import AgentConfig
from gne_nodes.protocol.transport.rounds import hears_rounds
from gne_nodes.recording import topics
from gne_nodes.recording.topics import Topic
from gne_nodes.ros import runtime

Guard = Callable[[Callable[[bytes], None]], Callable[[bytes], None]]


class Endpoints:
    """Neighbours meet under the fleet's namespace, wherever their nodes are. A node that is in a
    namespace of its own has its other topics in both."""

    def __init__(
        self, node: Any, config: AgentConfig, options: Options, namespace: str, guard: Guard
    ) -> None:
        self.node, self.namespace, self._name = node, namespace, config.player.name
        self._config, self._options, self._guard = config, options, guard
        self._places = list(dict.fromkeys([namespace, runtime.namespace_of(node)]))
        self._neighbours: dict[str, list[Any]] = {}
        self._inputs: dict[str, tuple[Any, bool]] = {}
        sweep = runtime.advertise(node, topics.SWEEP, namespace, self._name, runtime.LOSSY)
        wanted = {topics.ACTION: topics.ACTION, topics.DECISION: topics.DECISION}
        if options.records:
            wanted |= {topics.ESTIMATES: topics.ALL_ESTIMATES, topics.CHANGES: topics.CHANGES}
        elif config.method.traits.has_rounds:
            wanted[topics.ESTIMATES] = topics.ESTIMATES
        self.publishers = {
            topic: [runtime.advertise(node, kept, place, self._name) for place in self._places]
            for topic, kept in wanted.items()
        } | {topics.SWEEP: [sweep]}
        self.messages = self.bytes = 0

    def publish(self, topic: Topic, raw: bytes) -> None:
        self.messages += 1
        self.bytes += len(raw)
        for publisher in self.publishers[topic]:
            publisher.publish(raw)

    def listen(self, robot: LiveAgent) -> None:
        """To the neighbours and nobody else. Resending takes the place of reliable delivery."""
        machine = robot.machine
        for name in set(self._neighbours) - set(machine.links.all):
            for subscription in self._neighbours.pop(name):
                self.node.destroy_subscription(subscription)
        for name in machine.links.all.keys() - self._neighbours.keys():
            heard = [(topics.SWEEP, machine.receive_packet, runtime.BURSTS)]
            if hears_rounds(self._config) and self._config.hears(name):
                heard.append((topics.ESTIMATES, machine.receive_round, runtime.LOSSY))
            self._neighbours[name] = [self._hear(name, *each) for each in heard]

    def _hear(
        self, name: str, topic: Topic, receive: Callable[[str, bytes, float], None], profile: Any
    ) -> Any:
        callback = self._guard(lambda raw: receive(name, raw, time.monotonic()))
        return runtime.listen(self.node, topic, topic.name(self.namespace, name), callback, profile)

    def listen_for_inputs(self, robot: LiveAgent) -> None:
        """Reliably, unless a sender offers only best effort and would then not be heard at all."""
        for place in self._places if self._options.stays else ():
            name = topics.INPUT.name(place, self._name)
            senders = self.node.get_publishers_info_by_topic(name)
            is_lossy = any(
                s.qos_profile.reliability == ReliabilityPolicy.BEST_EFFORT for s in senders
            )
            before = self._inputs.get(name)
            if before is None or before[1] != is_lossy:
                if before is not None:
                    self.node.destroy_subscription(before[0])
                callback = self._guard(lambda raw: robot.receive_input(raw, time.monotonic()))
                profile = runtime.LOSSY if is_lossy else None
                self._inputs[name] = (
                    runtime.listen(self.node, topics.INPUT, name, callback, profile),
                    is_lossy,
                )

    def close(self) -> None:
        subscriptions = [each for group in self._neighbours.values() for each in group]
        for subscription in (*subscriptions, *(pair[0] for pair in self._inputs.values())):
            self.node.destroy_subscription(subscription)
        for publisher in (each for group in self.publishers.values() for each in group):
            self.node.destroy_publisher(publisher)
