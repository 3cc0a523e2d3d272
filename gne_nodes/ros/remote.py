"""Reads and sets the parameters of running agents."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from typing import Any

from rcl_interfaces.srv import GetParameters, ListParameters, SetParametersAtomically
from rclpy.parameter import Parameter

from gne_nodes.errors import InputError, NoAnswerError
from gne_nodes.fleet import changes
from gne_nodes.names import ros_name
from gne_nodes.ros.runtime import DISCOVERY, Runtime

_POLL = 0.02
_RETRY = 2.0
_QUIET = 2.0


class Remote:
    def __init__(self, ros: Runtime, timeout: float) -> None:
        self._ros, self._timeout = ros, timeout
        self._node = ros.node(f"_operator_{os.getpid()}")

    def _wait(self, is_ready: Callable[[float], bool]) -> bool:
        """`is_ready` gets the seconds waited so far."""
        began, ready = None, False

        def tick(now: float) -> float | None:
            nonlocal began, ready
            began = began or now
            ready = is_ready(now - began)
            return None if ready or now - began > self._timeout else _POLL

        self._ros.spin(tick)
        if self._ros.is_stopped():
            raise KeyboardInterrupt
        return ready

    def _call(self, agent: str, service: Any, leaf: str, request: Any) -> Any:
        client = self._node.create_client(
            service, f"{self._ros.namespace}/{ros_name(agent)}/{leaf}"
        )
        calls: list[Any] = []

        def is_answered(waited: float) -> bool:
            # An answer is lost if the agent has not yet discovered us. Asking twice is harmless.
            if client.service_is_ready() and waited >= _RETRY * len(calls):
                calls.append(client.call_async(request))
            return any(call.done() for call in calls)

        if not self._wait(is_answered):
            raise NoAnswerError(
                f"{agent} did not answer under {self._ros.namespace or '/'} within "
                f"{self._timeout:g} s: check "
                "its name, that it runs with --stay, and --namespace and --discovery"
            )
        return next(call.result() for call in calls if call.done())

    def agents(self) -> list[str]:
        """The staying agents that discovery finds before it goes quiet."""
        found: list[str] = []
        changed_at = 0.0

        def is_quiet(waited: float) -> bool:
            nonlocal changed_at
            services = {name for name, _ in self._node.get_service_names_and_types()}
            for node, namespace in self._node.get_node_names_and_namespaces():
                stem = f"{self._ros.namespace}/{node}"
                is_agent = f"{stem}/get_parameters" in services and self._node.count_publishers(
                    f"{stem}/estimates"
                )
                if namespace.rstrip("/") == self._ros.namespace and is_agent and node not in found:
                    found.append(node)
                    changed_at = waited
            return bool(found) and waited > max(changed_at + _QUIET, DISCOVERY)

        self._wait(is_quiet)
        if not found:
            raise NoAnswerError(f"no agent runs with --stay under {self._ros.namespace or '/'}")
        return sorted(found)

    def names(self, agent: str) -> list[str]:
        return list(
            self._call(
                agent, ListParameters, "list_parameters", ListParameters.Request()
            ).result.names
        )

    def links(self, agent: str) -> dict[str, float]:
        request = GetParameters.Request(names=[changes.NEIGHBOURS])
        value = self._call(agent, GetParameters, "get_parameters", request).values[0]
        return changes.read_links(value.string_value or list(value.string_array_value), agent)

    def set_links(self, agent: str, links: Mapping[str, float]) -> None:
        self.set(agent, {changes.NEIGHBOURS: changes.links_text(links)})

    def set(self, agent: str, values: Mapping[str, Any]) -> None:
        parameters = [
            Parameter(key, value=value).to_parameter_msg() for key, value in values.items()
        ]
        request = SetParametersAtomically.Request(parameters=parameters)
        result = self._call(
            agent, SetParametersAtomically, "set_parameters_atomically", request
        ).result
        if not result.successful:
            raise InputError(f"refused, and nothing changed: {result.reason}")
