"""Simulated shuttles under receding-horizon control, for `shuttles` and `powered_shuttles`.

Each is a node of its own, on a round track of its own, and hears only its own agent's commands.
Every step it applies the first force of its latest command, and gives its agent its measured speed
and the speeds that it wants.
"""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from rclpy.duration import Duration

from gne_nodes.demos.bases import pose_message
from gne_nodes.errors import InputError
from gne_nodes.game.blocks import Array
from gne_nodes.game.player import Player
from gne_nodes.game.terms.quadratic import QuadraticCost
from gne_nodes.names import ros_name
from gne_nodes.protocol.config import AgentConfig
from gne_nodes.protocol.messages import cdr
from gne_nodes.protocol.messages.telemetry import Command
from gne_nodes.recording import topics
from gne_nodes.ros import runtime

STEP = 0.1
EXTRA_DRAG = 1.2  # the real shuttles are slower than their models, so feedback has work to do
_CYCLE, _CRUISE, _CRAWL = 12.0, 2.0, 0.4
_OLDEST_COMMAND = 1.0  # seconds, after which a shuttle coasts


class Dynamics:
    """A shuttle's model, `speed = kept * before + gain * force`, and the inputs of its agent."""

    def __init__(self, player: Player) -> None:
        self._player, self.horizon = player, player.shown // 2
        rows, is_model = player.set.E, player.program is not None
        fits = (
            player.parameters.keys() == {"measured", "wanted"}
            if is_model
            else len(player.start) == 2 * (0 if rows is None else len(rows))
        )
        if (
            rows is None
            or self.horizon < 2
            or not fits
            or not isinstance(player.cost, QuadraticCost)
        ):
            raise InputError(
                "--robots shuttles needs forces and speeds, as in the scenario 'shuttles'"
            )
        self._weights = player.cost.Q.diagonal()[self.horizon :]
        # The second step's row ties the second force, and the first two speeds.
        row = next(row for row in np.asarray(rows) if row[1] and row[self.horizon + 1])
        self.gain, self.kept = -row[[1, self.horizon]] / row[self.horizon + 1]

    def inputs(self, speed: float, wanted: Array) -> dict[str, Any]:
        """What tells the agent these speeds."""
        if self._player.program is not None:
            return {"measured": speed, "wanted": wanted}
        start = np.zeros(self.horizon)
        start[0] = self.kept * min(speed, self._player.set.upper[self.horizon])
        return {"set.e": start, "cost.q": np.append(0 * start, -self._weights * wanted)}


def wanted_speeds(index: int, step: int, horizon: int) -> Array:
    """A shuttle hurries for two thirds of each cycle, and crawls through a station for the rest."""
    times = 1.7 * index + STEP * (step + 1 + np.arange(horizon))
    return np.where(times % _CYCLE < 2 * _CYCLE / 3, _CRUISE, _CRAWL)


class Shuttle:
    """One shuttle and its controller."""

    def __init__(self, ros: runtime.Runtime, index: int, config: AgentConfig) -> None:
        name, self._run = config.player.name, config.run
        self._dynamics, self._index = Dynamics(config.player), index
        self.node = node = ros.node(f"{ros_name(name)}_controller")
        self._speed = self._distance = self._force = 0.0
        self._commanded_at = -math.inf
        self._input = runtime.advertise(node, topics.INPUT, ros.namespace, name)
        self._pose = node.create_publisher(PoseStamped, f"{ros_name(name)}/pose", 10)
        runtime.listen(node, topics.COMMAND, topics.COMMAND.name(ros.namespace, name), self._obey)

    def _obey(self, raw: bytes) -> None:
        """Only the first force: a later one is within an allowance for a later step."""
        with suppress(cdr.MalformedError):
            if (command := Command.decode(raw)).run == self._run:
                self._force = float(command.action[0]) if len(command.action) else 0.0
                self._commanded_at = time.monotonic()

    def move(self, step: int, stamp: Any, now: float) -> None:
        """One step of the simulation, and the input that follows from it."""
        dynamics, radius = self._dynamics, 2.0 + 0.5 * self._index
        force = self._force if now - self._commanded_at < _OLDEST_COMMAND else 0.0
        self._speed += dynamics.gain * force - EXTRA_DRAG * (1 - dynamics.kept) * self._speed
        self._distance += STEP * self._speed
        angle = self._distance / radius
        x, y = radius * math.cos(angle), radius * math.sin(angle)
        self._pose.publish(pose_message(x, y, angle + math.pi / 2, stamp))
        wanted = wanted_speeds(self._index, step, dynamics.horizon)
        self._input.publish(cdr.pack_parts(dynamics.inputs(self._speed, wanted) | {"stamp": step}))


class Shuttles:
    """Steps all shuttles on one clock. Nothing else joins them."""

    def __init__(self, ros: runtime.Runtime, configs: Sequence[AgentConfig]) -> None:
        if not configs[0].live.allowances:
            raise InputError("the shuttles follow commands: split a scenario with live.allowances")
        self._shuttles = [Shuttle(ros, index, config) for index, config in enumerate(configs)]
        self._step, self._began = 0, self._shuttles[0].node.get_clock().now()

    def tick(self, now: float) -> float:
        """Do what is due. Gives the seconds until the next tick."""
        self._step += 1
        stamp = (self._began + Duration(seconds=STEP * self._step)).to_msg()
        for shuttle in self._shuttles:
            shuttle.move(self._step, stamp, now)
        return STEP

    def halt(self) -> None:
        """The simulation ends with its process."""
        self._shuttles = []
