"""Reads and sets the parameters of running agents."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Mapping, Sequence, Set
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from rcl_interfaces.srv import GetParameters, ListParameters, SetParametersAtomically
from rclpy.parameter import Parameter, parameter_value_to_python

from gne_nodes.errors import InputError, NoAnswerError
from gne_nodes.fleet import membership
from gne_nodes.fleet.membership import CAPACITY, MEMBERS, NEIGHBOURS
from gne_nodes.fleet.operations import Knowledge
from gne_nodes.names import ros_name
from gne_nodes.protocol.messages.cdr import MalformedError
from gne_nodes.protocol.messages.telemetry import Sample
from gne_nodes.recording import topics
from gne_nodes.ros import runtime
from gne_nodes.ros.parameters import TWO_FLEETS, is_ours

_POLL = 0.02
_RETRY = 2.0
_QUIET = 2.0
_ASK_EVERY = 0.1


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
        self._clients: dict[str, Any] = {}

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
        """Whether it has listened so long that a second fleet would have shown."""
        return time.monotonic() - self._began_at > runtime.discovery_time() - 1

    def _ask(self, nodes: Callable[[], Sequence[str]], kind: Any, leaf: str, request: Any) -> Any:
        """The first of these nodes to answer, and its answer."""
        calls: list[tuple[str, Any]] = []
        asked_at: dict[str, float] = {}

        def is_answered(waited: float) -> bool:
            for node in nodes():
                if (service := f"{node}/{leaf}") not in self._clients:
                    self._clients[service] = self._node.create_client(kind, service)
                client = self._clients[service]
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
        if len(self.runs()) > 1:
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

    def has_plans(self) -> bool:
        """Whether the robots that were asked so far publish plans."""
        names = (topics.PLAN.name(self._ros.namespace, agent) for agent in self._addresses)
        return any(map(self._node.count_publishers, names))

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

    def knowledge(self, agent: str) -> Knowledge:
        """What an agent knows of its fleet, from its parameters."""
        address = self._address(agent)
        if MEMBERS not in address.keys:
            raise InputError(f"{agent} runs an earlier release: run one on every computer")
        has_site = CAPACITY in address.keys
        keys = [NEIGHBOURS, MEMBERS, *([CAPACITY] if has_site else [])]
        request = GetParameters.Request(names=[address.prefix + key for key in keys])
        values = self._call(agent, GetParameters, "get_parameters", request).values
        links, members, *capacity = map(parameter_value_to_python, values)
        roster = membership.read_members(list(members))
        # Where members have shares, a parameter of this name is a model's own.
        has_site = has_site and not any(entry.share for entry in roster.entries)
        return Knowledge(
            membership.read_links(links if isinstance(links, str) else list(links), agent),
            roster,
            np.ravel(capacity[0]).astype(float) if has_site else None,
        )

    def runs(self) -> Set[int]:
        """The identities of the fleets that were heard."""
        return set().union(*self._runs.values())

    def wait_for(self, agent: str, is_done: Callable[[Knowledge], bool], seconds: float) -> bool:
        """Ask the agent again and again, for at most so long."""
        deadline = time.monotonic() + seconds
        while not (done := is_done(self.knowledge(agent))) and time.monotonic() < deadline:
            self._wait(lambda waited: waited > _ASK_EVERY)
        return done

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
