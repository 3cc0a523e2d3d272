"""Reads and sets the parameters of running agents."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from rcl_interfaces.srv import GetParameters, ListParameters, SetParametersAtomically
from rclpy.parameter import Parameter

from gne_nodes.errors import InputError, NoAnswerError
from gne_nodes.fleet import membership
from gne_nodes.fleet.membership import NEIGHBOURS
from gne_nodes.names import ros_name
from gne_nodes.protocol.messages.cdr import MalformedError
from gne_nodes.protocol.messages.telemetry import Command, Sample
from gne_nodes.recording import topics
from gne_nodes.ros import runtime
from gne_nodes.ros.parameters import TWO_FLEETS, is_ours

_POLL = 0.02
_RETRY = 2.0
_QUIET = 2.0


class _Address(NamedTuple):
    node: str
    prefix: str
    keys: list[str]


class Remote:
    """Finds an agent by its action, since its node may have any name and namespace."""

    def __init__(self, ros: runtime.Runtime, timeout: float | None) -> None:
        self._ros, self._where = ros, ros.namespace or "/"
        self._timeout = timeout or 5.5 + runtime.discovery_time()
        self._node, self._began_at = ros.node(f"_operator_{os.getpid()}"), time.monotonic()
        self._runs: dict[str, set[int]] = {}
        self._addresses: dict[str, _Address] = {}

    def _wait(self, is_ready: Callable[[float], bool]) -> bool:
        """`is_ready` gets the seconds waited so far."""
        began, ready = time.monotonic(), False

        def tick(now: float) -> float | None:
            nonlocal ready
            ready = is_ready(now - began)
            return None if ready or now - began > self._timeout else _POLL

        self._ros.spin(tick)
        if self._ros.is_stopped():
            raise KeyboardInterrupt
        return ready

    def _watch(self, agent: str) -> None:
        if agent in self._runs:
            return
        runs = self._runs[agent] = set()

        def on_sample(raw: bytes) -> None:
            with suppress(MalformedError):
                runs.add(Sample.decode(raw).run)

        name = topics.ACTION.name(self._ros.namespace, agent)
        runtime.listen(self._node, topics.ACTION, name, on_sample, runtime.qos(topics.DECISION))

    def _has_listened(self) -> bool:
        """For long enough that a second fleet would have shown."""
        return time.monotonic() - self._began_at > runtime.discovery_time() - 1

    def _ask(self, nodes: Callable[[], Sequence[str]], kind: Any, leaf: str, request: Any) -> Any:
        """The first of these nodes to answer, and its answer."""
        clients: dict[str, Any] = {}
        calls: list[tuple[str, Any]] = []
        asked_at: dict[str, float] = {}

        def is_answered(waited: float) -> bool:
            for node in nodes():
                client = clients[node] = clients.get(node) or self._node.create_client(
                    kind, f"{node}/{leaf}"
                )
                # An agent that has not yet found us cannot answer. Asking twice is harmless.
                if client.service_is_ready() and waited >= asked_at.get(node, -_RETRY) + _RETRY:
                    asked_at[node] = waited
                    calls.append((node, client.call_async(request)))
            return any(call.done() for _, call in calls)

        self._wait(is_answered)
        return next(((node, call.result()) for node, call in calls if call.done()), None)

    def _nodes_of(self, agent: str) -> list[str]:
        found = self._node.get_publishers_info_by_topic(
            topics.ACTION.name(self._ros.namespace, agent)
        )
        names = [f"{each.node_namespace.rstrip('/')}/{each.node_name}" for each in found]
        return [name for name in names if name.startswith("/")]

    def _address(self, name: str) -> _Address:
        agent = ros_name(name)
        if agent not in self._addresses:
            self._watch(agent)
            request = ListParameters.Request()
            found = self._ask(
                lambda: self._nodes_of(agent), ListParameters, "list_parameters", request
            )
            names = self._answer(name, found).result.names
            prefix = f"{agent}." if f"{agent}.{NEIGHBOURS}" in names else ""
            keys = [n.removeprefix(prefix) for n in names if n.startswith(prefix) and is_ours(n)]
            self._addresses[agent] = _Address(found[0], prefix, keys)
            self._wait(lambda waited: self._has_listened())
        if len(set().union(*self._runs.values())) > 1:
            raise InputError(f"nothing changed: {TWO_FLEETS.format(self._where)}")
        return self._addresses[agent]

    def _answer(self, agent: str, found: Any) -> Any:
        if found is None:
            raise NoAnswerError(
                f"{agent} did not answer under {self._where} within {self._timeout:g} s: check its "
                "name, that it runs with --stay, and --namespace and --discovery"
            )
        return found[1]

    def _call(self, agent: str, kind: Any, leaf: str, request: Any) -> Any:
        node = self._address(agent).node
        return self._answer(agent, self._ask(lambda: [node], kind, leaf, request))

    def agents(self) -> list[str]:
        """The live agents that discovery finds before it goes quiet."""
        changed_at = 0.0

        def is_quiet(waited: float) -> bool:
            nonlocal changed_at
            for name, _ in self._node.get_topic_names_and_types():
                stem, _, leaf = name.rpartition("/")
                namespace, _, agent = stem.rpartition("/")
                if (namespace, leaf) == (self._ros.namespace, "action") and agent not in self._runs:
                    self._watch(agent)
                    changed_at = waited
            is_settled = waited > max(changed_at + _QUIET, runtime.discovery_time())
            return any(self._runs.values()) and is_settled

        self._wait(is_quiet)
        if not (found := sorted(agent for agent, runs in self._runs.items() if runs)):
            raise NoAnswerError(f"no agent runs with --stay under {self._where}")
        return found

    def names(self, agent: str) -> list[str]:
        """The names of an agent's parameters."""
        return self._address(agent).keys

    def links(self, agent: str) -> dict[str, float]:
        """An agent's neighbours, and the weights of its links."""
        request = GetParameters.Request(names=[self._address(agent).prefix + NEIGHBOURS])
        value = self._call(agent, GetParameters, "get_parameters", request).values[0]
        return membership.read_links(value.string_value or list(value.string_array_value), agent)

    def set_links(self, agent: str, links: Mapping[str, float]) -> None:
        """Replace an agent's neighbours."""
        self.set(agent, {NEIGHBOURS: membership.links_list(links)})

    def withdraw(self, agent: str) -> bool:
        """Leave a running robot that gives commands with no links, no share and no allowance, so
        that the others may take what it held. Whether it was one that gives commands."""
        name, commands = topics.COMMAND.name(self._ros.namespace, agent), []
        if not self._node.count_publishers(name):
            return False

        def on_command(raw: bytes) -> None:
            with suppress(MalformedError):
                commands.append((Command.decode(raw), time.monotonic()))

        runtime.listen(self._node, topics.COMMAND, name, on_command)
        share = {"share": 0.0} if "share" in self.names(agent) else {}
        self.set(agent, {NEIGHBOURS: membership.links_list({}), **share})
        if not self._wait(lambda waited: bool(commands) and not commands[-1][0].allowance.any()):
            raise NoAnswerError(f"{agent} still holds an allowance: stop it, and remove it again")
        obeyed_at = commands[-1][1] + commands[-1][0].reaction
        self._timeout += commands[-1][0].reaction
        return self._wait(lambda waited: time.monotonic() >= obeyed_at)

    def set(self, agent: str, values: Mapping[str, Any]) -> str:
        """Gives the agent's remark, if it has one."""
        prefix = self._address(agent).prefix
        parameters = [Parameter(prefix + k, value=v).to_parameter_msg() for k, v in values.items()]
        request = SetParametersAtomically.Request(parameters=parameters)
        result = self._call(
            agent, SetParametersAtomically, "set_parameters_atomically", request
        ).result
        if not result.successful:
            raise InputError(f"refused, and nothing changed: {result.reason}")
        return result.reason
