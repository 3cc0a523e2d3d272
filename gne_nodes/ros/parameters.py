"""A staying agent's cost terms, bounds, share and neighbours, as ROS parameters."""

from __future__ import annotations

import time
from array import array
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult

from gne_nodes.errors import CostError, InputError
from gne_nodes.fleet import changes
from gne_nodes.protocol.asynchronous import AsynchronousMachine
from gne_nodes.protocol.machine import Machine

NOT_OURS = ("use_sim_time", "start_type_description_service")


class Parameters:
    def __init__(
        self, node: Any, machine: Machine, code_folder: Path, on_new_neighbours: Callable[[], None]
    ) -> None:
        self._machine = machine
        self._code_folder = code_folder
        self._on_new_neighbours = on_new_neighbours
        # A private robot's values stay its own: they read as unset until someone sets them.
        values = {
            key: None if machine.brief.private else value
            for key, value in changes.settings(machine.player).items()
        }
        values[changes.NEIGHBOURS] = changes.links_text(
            {name: peer.weight for name, peer in machine.peers.items()}
        )
        for key, value in values.items():
            # Dynamic, so that 1 is as good as 1.0, and a number as good as a list.
            node.declare_parameter(
                key, value, ParameterDescriptor(dynamic_typing=True), ignore_override=True
            )
        node.add_on_set_parameters_callback(self._on_set)

    def _on_set(self, parameters: list[Any]) -> Any:
        wanted = {
            p.name: list(p.value) if isinstance(p.value, array) else p.value
            for p in parameters
            if p.name not in NOT_OURS
        }
        try:
            self._apply(wanted)
        except (InputError, CostError) as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _apply(self, wanted: dict[str, Any]) -> None:
        machine, links = self._machine, None
        if changes.NEIGHBOURS in wanted:
            if not isinstance(machine, AsynchronousMachine):
                raise InputError("only admm can change its links while it runs")
            links = changes.read_links(wanted.pop(changes.NEIGHBOURS), machine.player.name)
        if wanted:
            if machine.brief.steps.algorithm == "parise":
                raise InputError("parise cannot change its game while it runs")
            player = changes.changed(
                machine.player, wanted, machine.algorithm.game.fleet_size, self._code_folder
            )
            machine.change(player, time.monotonic())
        if links is not None and isinstance(machine, AsynchronousMachine):
            machine.set_neighbours(links, time.monotonic())
            self._on_new_neighbours()
