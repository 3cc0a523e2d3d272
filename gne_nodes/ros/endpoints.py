"""An agent's publishers and subscriptions on one node."""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from rclpy.qos import ReliabilityPolicy

from gne_nodes.fleet.live_agent import LiveAgent, Options
from gne_nodes.protocol.config import AgentConfig
from gne_nodes.protocol.transport.rounds import hears_rounds
from gne_nodes.recording import topics
from gne_nodes.recording.topics import Topic
from gne_nodes.ros import runtime
from gne_nodes.ros.runtime import Callbacks


class Endpoints:
    """Neighbours meet under the fleet's namespace, wherever their nodes are. A node that is in a
    namespace of its own has its other topics in both."""

    def __init__(
        self, node: Any, config: AgentConfig, options: Options, namespace: str, callbacks: Callbacks
    ) -> None:
        self.node, self.namespace, self._name = node, namespace, config.player.name
        self._config, self._options, self._callbacks = config, options, callbacks
        self._places = list(dict.fromkeys([namespace, runtime.namespace_of(node)]))
        self._unless_shut_down = runtime.UnlessShutDown(node)
        self._neighbours: dict[str, list[Any]] = {}
        self._to_neighbours: dict[str, Any] = {}
        self._inputs: dict[str, tuple[Any, bool]] = {}
        self.input_senders: list[str] = []
        """The nodes that publish this agent's input."""
        sweep = runtime.advertise(node, topics.SWEEP, namespace, self._name, runtime.LOSSY)
        wanted = {topics.ACTION: topics.ACTION, topics.DECISION: topics.DECISION}
        if options.records:
            wanted |= {topics.ESTIMATES: topics.ALL_ESTIMATES, topics.CHANGES: topics.CHANGES}
        elif config.method.traits.has_rounds:
            wanted[topics.ESTIMATES] = topics.ESTIMATES
        if options.stays and config.live.allowances:
            wanted[topics.COMMAND] = topics.COMMAND
        if config.keep_apart is not None:
            wanted |= {topics.COMMAND: topics.COMMAND, topics.PLAN: topics.PLAN}
        if options.stays and not config.private:
            wanted[topics.INPUT_TAKEN] = topics.INPUT_TAKEN
        self.publishers = {
            topic: [runtime.advertise(node, kept, place, self._name) for place in self._places]
            for topic, kept in wanted.items()
        } | {topics.SWEEP: [sweep]}
        self.messages = self.bytes = 0

    def publish(self, topic: Topic, raw: bytes) -> None:
        """On each of the topic's names, if the agent has that topic."""
        self._send(self.publishers.get(topic, []), raw)

    def _send(self, publishers: list[Any], raw: bytes) -> None:
        self.messages += 1
        self.bytes += len(raw)
        with self._unless_shut_down:
            for publisher in publishers:
                publisher.publish(raw)

    def has_listeners(self, topic: Topic) -> bool:
        """Whether anyone has subscribed to one of the topic's names."""
        with self._unless_shut_down:
            return any(each.get_subscription_count() for each in self.publishers[topic])
        return False

    def listen(self, agent: LiveAgent) -> None:
        """To the neighbours and nobody else. Resending takes the place of reliable delivery."""
        machine = agent.machine
        for name in set(self._neighbours) - set(machine.links.named):
            self._unsubscribe(self._neighbours.pop(name))
            if (publisher := self._to_neighbours.pop(name, None)) is not None:
                runtime.take_off(self.node, publisher, self.node.destroy_publisher)
        for name in machine.links.named.keys() - self._neighbours.keys():
            heard = [(topics.SWEEP, machine.receive_packet, runtime.BURSTS)]
            if hears_rounds(self._config) and self._config.hears(name):
                heard.append((topics.ESTIMATES, machine.receive_round, runtime.LOSSY))
            self._neighbours[name] = [self._hear(name, *each) for each in heard]
            if self._config.has_link_topics(stays=self._options.stays):
                self._open_link(name, machine.receive_packet)
        self.find_link_topics(agent)

    def _open_link(self, name: str, receive: Callable[[str, bytes, float], None]) -> None:
        # Keys that an earlier release made do not permit these topics. All then goes on `sweep`.
        with suppress(RuntimeError):
            incoming, outgoing = topics.sweep_to(self._name), topics.sweep_to(name)
            self._neighbours[name].append(self._hear(name, incoming, receive, runtime.BURSTS))
            self._to_neighbours[name] = runtime.advertise(
                self.node, outgoing, self.namespace, self._name, runtime.LOSSY
            )

    def find_link_topics(self, agent: LiveAgent) -> None:
        """Let the agent use those that have found their listener."""
        with self._unless_shut_down:
            agent.machine.links.exchange.direct = {
                name: partial(self._send, [publisher])
                for name, publisher in self._to_neighbours.items()
                if publisher.get_subscription_count()
            }

    def _hear(
        self, name: str, topic: Topic, receive: Callable[[str, bytes, float], None], profile: Any
    ) -> Any:
        source = topic.name(self.namespace, name)
        return self._subscribe(
            topic, source, lambda raw: receive(name, raw, time.monotonic()), profile
        )

    def _subscribe(
        self, topic: Topic, name: str, take: Callable[[bytes], None], profile: Any
    ) -> Any:
        guard, group = self._callbacks
        return runtime.listen(self.node, topic, name, guard(take), profile, group)

    def _unsubscribe(self, subscriptions: list[Any]) -> None:
        for subscription in subscriptions:
            runtime.take_off(self.node, subscription, self.node.destroy_subscription)

    def listen_for_inputs(self, agent: LiveAgent) -> None:
        """Reliably, unless a sender offers only best effort and would then not be heard at all."""

        def take(raw: bytes) -> None:
            if agent.receive_input(raw, time.monotonic()):
                self.publish(topics.INPUT_TAKEN, raw)

        self.input_senders = []
        for place in self._places if self._options.stays else ():
            name = topics.INPUT.name(place, self._name)
            senders = self.node.get_publishers_info_by_topic(name)
            self.input_senders += [f"{s.node_namespace.rstrip('/')}/{s.node_name}" for s in senders]
            offers = [sender.qos_profile.reliability for sender in senders]
            is_lossy, before = ReliabilityPolicy.BEST_EFFORT in offers, self._inputs.get(name)
            if before is None or before[1] != is_lossy:
                self._unsubscribe([] if before is None else [before[0]])
                profile = runtime.LOSSY if is_lossy else None
                self._inputs[name] = self._subscribe(topics.INPUT, name, take, profile), is_lossy

    def close(self) -> None:
        """Take all publishers and subscriptions off the node."""
        self._unsubscribe([each for group in self._neighbours.values() for each in group])
        self._unsubscribe([subscription for subscription, _ in self._inputs.values()])
        publishers = [each for group in self.publishers.values() for each in group]
        for publisher in (*publishers, *self._to_neighbours.values()):
            runtime.take_off(self.node, publisher, self.node.destroy_publisher)
        self._neighbours, self._inputs, self.publishers, self._to_neighbours = {}, {}, {}, {}
