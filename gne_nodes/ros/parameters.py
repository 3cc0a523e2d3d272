"""An agent's cost terms, set, share and neighbours, as ROS parameters."""

from __future__ import annotations

import re
import time
from array import array
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.parameter import Parameter

from gne_nodes.errors import InputError, SolverError
from gne_nodes.fleet import changes, membership
from gne_nodes.fleet.live_agent import LiveAgent
from gne_nodes.fleet.membership import NEIGHBOURS
from gne_nodes.protocol.config import AgentConfig
from gne_nodes.recording import topics
from gne_nodes.ros import runtime
from gne_nodes.ros.endpoints import Endpoints

TWO_FLEETS = (
    "two fleets run under {}, and a change would reach either or both: give each its own "
    "--namespace or ROS_DOMAIN_ID, and pass the one that you mean"
)
_MOST_SHOWN = 10_000


def is_ours(name: str) -> bool:
    ros_own = ("use_sim_time", "start_type_description_service")
    return name not in ros_own and not name.startswith("qos_overrides.")


def _value(parameter: Any) -> Any:
    return list(parameter.value) if isinstance(parameter.value, array) else parameter.value


def _declare(node: Any, name: str, value: Any, *, ignore_override: bool = True) -> Any:
    if node.has_parameter(name):
        node.undeclare_parameter(name)
    # Dynamic, so that 1 is as good as 1.0, and a number as good as a list.
    descriptor = ParameterDescriptor(dynamic_typing=True)
    return node.declare_parameter(name, value, descriptor, ignore_override=ignore_override)


def given_at_start(
    node: Any, arguments: Sequence[str], warn: Callable[[str], None]
) -> dict[str, Any]:
    """What `-p` and `--params-file` set on a node that is the agent's alone."""
    given = {
        name: _value(p) for name, p in node.get_parameters_by_prefix("").items() if is_ours(name)
    }
    full = node.get_fully_qualified_name()
    for source, target in _targets(arguments):
        is_namesake = target.rpartition("/")[2] == node.get_name() and "*" not in target
        # It may be for a namesake in another namespace, but then this one has its own too.
        if is_namesake and target != full and not given:
            raise InputError(f"{source} is for the node {target}, but this one is {full}")
    if "--params-file" in arguments and not given:
        warn(f"notice: nothing in the parameter file is for {full}")
    return given


def _targets(arguments: Sequence[str]) -> Iterator[tuple[str, str]]:
    """The nodes that parameters are addressed to. ROS passes over a wrong name in silence."""

    def sections(data: Any, path: str) -> Iterator[str]:
        for key, value in data.items() if isinstance(data, dict) else ():
            if key == "ros__parameters":
                yield path
            else:
                yield from sections(value, f"{path}/{str(key).strip('/')}")

    for flag, word in pairwise(arguments):
        if flag in ("-p", "--param") and (match := re.match(r"/?([\w/]+):[^=]", word)):
            yield f"-p {word}", f"/{match[1]}"
        elif flag == "--params-file":
            with suppress(OSError, ValueError, yaml.YAMLError):
                yield from (
                    (word, at) for at in sections(yaml.safe_load(Path(word).read_text()), "")
                )


def given_to_own_node(node: Any, config: AgentConfig, prefix: str) -> dict[str, Any]:
    """On a user's node, the parameters that it was started with and that name this agent."""
    given = {}
    for key in (*changes.settings(config.player), NEIGHBOURS):
        value = _value(_declare(node, prefix + key, None, ignore_override=False))
        node.undeclare_parameter(prefix + key)
        if value is not None:
            given[key] = value
    return given


class Parameters:
    def __init__(
        self,
        endpoints: Endpoints,
        robot: LiveAgent,
        prefix: str,
        guard: Callable[[Any], Any],
        warn: Callable[[str], None],
    ) -> None:
        self._warn = warn
        self._endpoints, self._robot, self._prefix = endpoints, robot, prefix
        self._node, self._shown, self._is_following = endpoints.node, robot.machine.data, False
        links = {name: link.weight for name, link in robot.machine.links.all.items()}
        values = self._values() | {NEIGHBOURS: membership.links_text(links)}
        self._names = [prefix + key for key in values]
        for key, value in values.items():
            _declare(self._node, prefix + key, value)
        self._callback = guard(self._on_set)
        self._node.add_on_set_parameters_callback(self._callback)

    def _values(self) -> dict[str, Any]:
        """A private robot's values stay its own: they read as unset until someone sets them."""
        machine = self._robot.machine
        return {
            key: None
            if machine.config.private or value.size > _MOST_SHOWN
            else np.ravel(value).tolist()
            if value.ndim
            else float(np.asarray(value))
            for key, value in changes.settings(machine.data.player).items()
        }

    def follow_inputs(self) -> None:
        data, before = self._robot.machine.data, self._shown
        if data is before or self._robot.machine.config.private:
            return
        keys = [
            k for k in data.values if not np.array_equal(data.values[k], before.values.get(k, []))
        ]
        values, self._shown, self._is_following = self._values(), data, True
        known = [
            Parameter(self._prefix + k, value=values[k]) for k in keys if values[k] is not None
        ]
        self._node.set_parameters_atomically(known)
        self._is_following = False

    def close(self) -> None:
        self._node.remove_on_set_parameters_callback(self._callback)
        for name in self._names:
            self._node.undeclare_parameter(name)

    def _on_set(self, parameters: list[Any]) -> Any:
        wanted = {
            p.name.removeprefix(self._prefix): _value(p)
            for p in parameters
            if p.name.startswith(self._prefix) and is_ours(p.name)
        }
        if self._is_following or not wanted:
            return SetParametersResult(successful=True)
        try:
            self._refuse_beside_a_namesake()
            remark = self._robot.set(wanted, time.monotonic())
        except (InputError, SolverError) as error:
            return SetParametersResult(successful=False, reason=str(error))
        self._endpoints.listen(self._robot)
        if remark:
            # rclpy drops the reason of a change that succeeds.
            self._warn(remark)
        return SetParametersResult(successful=True, reason=remark)

    def _refuse_beside_a_namesake(self) -> None:
        """A dead process lingers in the graph, so it also takes live strangers to be sure."""
        machine, namespace = self._robot.machine, self._endpoints.namespace
        own = topics.ACTION.name(runtime.namespace_of(self._node), machine.config.player.name)
        is_crowded = time.monotonic() - machine.links.stranger_heard_at < 3
        if is_crowded and self._node.count_publishers(own) > 1:
            raise InputError(TWO_FLEETS.format(namespace or "/"))
