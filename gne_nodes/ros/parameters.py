"""An agent's cost terms, set and share, and what it knows of its fleet, as ROS parameters."""

from __future__ import annotations

import time
from array import array
from collections.abc import Callable, Collection
from typing import Any

import numpy as np
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.parameter import Parameter

from gne_nodes.errors import InputError, SolverError
from gne_nodes.fleet import membership
from gne_nodes.fleet.live_agent import LiveAgent
from gne_nodes.fleet.membership import CAPACITY, MEMBERS, NEIGHBOURS
from gne_nodes.protocol.roster import Roster
from gne_nodes.recording import topics
from gne_nodes.ros import runtime
from gne_nodes.ros.endpoints import Endpoints
from gne_nodes.scenario import changes

TWO_FLEETS = (
    "two fleets run under {}, and a change would reach either or both: give each its own "
    "--namespace or ROS_DOMAIN_ID, and pass the one that you mean"
)
_MOST_SHOWN = 10_000


def is_ours(name: str) -> bool:
    """False for the parameters that every ROS node has."""
    ros_own = ("use_sim_time", "start_type_description_service")
    return name not in ros_own and not name.startswith("qos_overrides.")


def value_of(parameter: Any) -> Any:
    """As plain Python, with None for one that is unset.

    A dump that is loaded gives those as text, and so it does lists such as `[1e-06]` and `[inf]`.
    """
    value = parameter.value
    if isinstance(value, array):
        return list(value)
    is_texts = isinstance(value, list) and value and isinstance(value[0], str)
    if is_texts and not parameter.name.endswith((NEIGHBOURS, MEMBERS)):
        return f"[{', '.join(value)}]"
    return None if value in ("None", "null") else value


def declare(node: Any, name: str, value: Any, *, ignore_override: bool = True) -> Any:
    """Declare it anew, if it is declared already."""
    if node.has_parameter(name):
        node.undeclare_parameter(name)
    # Dynamic, so that 1 is as good as 1.0, and a number as good as a list.
    descriptor = ParameterDescriptor(dynamic_typing=True)
    return node.declare_parameter(name, value, descriptor, ignore_override=ignore_override)


class Parameters:
    """Declares an agent's parameters on its node, and keeps them and its data in step."""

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
        self._shown_roster: Roster | None = robot.machine.membership.told
        values = self._values() | self._of_fleet()
        self._names = [prefix + key for key in values]
        for key, value in values.items():
            declare(self._node, prefix + key, value)
        self._callback = guard(self._on_set)
        self._node.add_on_set_parameters_callback(self._callback)

    def _values(self, keys: Collection[str] | None = None) -> dict[str, Any]:
        """A private robot's values stay its own: they read as unset until someone sets them."""
        machine = self._robot.machine
        return {
            key: None
            if machine.config.private or value.size > _MOST_SHOWN
            else np.ravel(value).tolist()
            if value.ndim
            else float(np.asarray(value))
            for key, value in changes.settings(machine.data.player).items()
            if keys is None or key in keys
        }

    def _of_fleet(self) -> dict[str, Any]:
        machine = self._robot.machine
        links = {name: link.weight for name, link in machine.links.all.items()}
        values: dict[str, Any] = {
            NEIGHBOURS: membership.links_list(links),
            MEMBERS: membership.members_list(machine.membership.told),
        }
        if (capacity := machine.membership.site_capacity) is not None:
            values[CAPACITY] = list(capacity)
        return values

    def _show(self, values: dict[str, Any]) -> None:
        self._is_following = True
        self._node.set_parameters_atomically(
            [Parameter(self._prefix + key, value=value) for key, value in values.items()]
        )
        self._is_following = False

    def show_fleet(self) -> None:
        """Neighbours change these too. They show in the one form that survives a dump."""
        if self._shown_roster is not (roster := self._robot.machine.membership.told):
            self._shown_roster = roster
            self._show(self._of_fleet())

    def follow_inputs(self) -> None:
        """Show the values that inputs have changed."""
        data, before = self._robot.machine.data, self._shown
        if data is before or self._robot.machine.config.private:
            return
        keys = [key for key, value in data.values.items() if value != before.values.get(key)]
        values, self._shown = self._values(keys), data
        self._show({key: value for key, value in values.items() if value is not None})

    def close(self) -> None:
        """Take the agent's parameters off the node."""
        self._node.remove_on_set_parameters_callback(self._callback)
        for name in self._names:
            self._node.undeclare_parameter(name)

    def _on_set(self, parameters: list[Any]) -> Any:
        wanted = {
            p.name.removeprefix(self._prefix): value_of(p)
            for p in parameters
            if p.name.startswith(self._prefix) and is_ours(p.name) and value_of(p) is not None
        }
        if self._is_following or not wanted:
            return SetParametersResult(successful=True)
        try:
            self._refuse_beside_a_namesake()
            remark = self._robot.set(wanted, time.monotonic())
        except (InputError, SolverError) as error:
            return SetParametersResult(successful=False, reason=str(error))
        self._endpoints.listen(self._robot)
        self._shown_roster = None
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
