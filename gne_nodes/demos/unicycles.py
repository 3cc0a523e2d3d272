"""Planar robots that drive to their agents' decisions."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, Twist
from visualization_msgs.msg import MarkerArray

from gne_nodes.demos import markers
from gne_nodes.demos.bases import Base, pose_message
from gne_nodes.fleet.manifest import Manifest
from gne_nodes.game.blocks import Array
from gne_nodes.names import ros_name
from gne_nodes.protocol.messages.cdr import MalformedError
from gne_nodes.protocol.messages.telemetry import Decision
from gne_nodes.recording import topics
from gne_nodes.recording.assembly import Assembler
from gne_nodes.ros import runtime
from gne_nodes.status import Status

_TICK = 0.05
_CHORES_EVERY = 0.2
_TOP_SPEED, _TOP_TURN = 1.5, 3.0
_ARRIVED = 0.005
_POSE_EXPIRES, _GOAL_EXPIRES = 1.0, 3.0


class Driver:
    """Steers a unicycle to a goal, and stops it when its pose or its agent's word goes stale."""

    def __init__(self, base: Base) -> None:
        self.base, self.well_at = base, -math.inf
        self.goal: Array | None = None

    def steer(self, now: float) -> None:
        """Command the base towards its goal."""
        base, speed, turn = self.base, 0.0, 0.0
        is_fresh = now - base.pose_at < _POSE_EXPIRES and now - self.well_at < _GOAL_EXPIRES
        if is_fresh and self.goal is not None and base.position is not None:
            dx, dy = (self.goal - base.position).tolist()
            if (distance := math.hypot(dx, dy)) > _ARRIVED:
                angle = math.remainder(math.atan2(dy, dx) - base.heading, math.tau)
                speed = min(2 * distance, _TOP_SPEED) * max(math.cos(angle), 0.0)
                turn = max(-_TOP_TURN, min(5 * angle, _TOP_TURN))
        base.drive(speed, turn)


class Unicycle:
    """A simulated robot: velocity commands in, poses out."""

    def __init__(self, node: Any, name: str, start: Array, frame: str) -> None:
        self._node, self._command, self._frame = node, Twist(), frame
        self._x, self._y = start.tolist()
        self._heading, self._at = 0.0, time.monotonic()
        self._pose = node.create_publisher(PoseStamped, f"{ros_name(name)}/pose", 10)
        node.create_subscription(Twist, f"{ros_name(name)}/cmd_vel", self._on_command, 10)

    def _on_command(self, command: Any) -> None:
        self._command = command

    def move(self, now: float) -> None:
        """Simulate one step."""
        elapsed, self._at = min(now - self._at, 4 * _TICK), now
        self._x += elapsed * self._command.linear.x * math.cos(self._heading)
        self._y += elapsed * self._command.linear.x * math.sin(self._heading)
        self._heading += elapsed * self._command.angular.z
        stamp = self._node.get_clock().now().to_msg()
        self._pose.publish(pose_message(self._x, self._y, self._heading, stamp, self._frame))


class Robots:
    """Steers a planar robot for each agent to its latest decision."""

    def __init__(
        self,
        ros: runtime.Runtime,
        fleet: Manifest,
        *,
        simulated: bool,
        frame: str | None,
        warn: Callable[[str], None],
    ) -> None:
        self._node, self._fleet, self._simulated = ros.node("robots"), fleet, simulated
        self._reader, self._frame = Assembler(fleet), frame or markers.FRAME
        self._drivers = [Driver(Base(self._node, name, frame, warn)) for name in fleet.names]
        self._bodies: dict[int, Unicycle] = {}
        self._shares: dict[int, Array] = {}
        self._markers = self._node.create_publisher(MarkerArray, "markers", 1)
        self._chores_at = 0.0
        for index, name in enumerate(fleet.names):
            for topic, take in (
                (topics.ACTION, self._on_action),
                (topics.DECISION, self._on_decision),
            ):
                runtime.listen(
                    self._node, topic, topic.name(ros.namespace, name), partial(take, index)
                )

    def _on_action(self, index: int, raw: bytes) -> None:
        """A sample gives no goal. It says whether the agent is well, and where it starts."""
        sample = self._reader.read(raw)
        if sample is None or len(sample.action) != 2 or not np.isfinite(sample.action).all():
            return
        is_well = sample.state in (Status.SOLVING, Status.CONVERGED)
        self._drivers[index].well_at = time.monotonic() if is_well else -math.inf
        if self._simulated and index not in self._bodies:
            name = self._fleet.names[index]
            self._bodies[index] = Unicycle(self._node, name, sample.action, self._frame)

    def _on_decision(self, index: int, raw: bytes) -> None:
        with suppress(MalformedError):
            decision = Decision.decode(raw)
            if decision.run == self._fleet.run and len(decision.action) == 2:
                self._drivers[index].goal, self._shares[index] = decision.action, decision.share

    def tick(self, now: float) -> float:
        """One step of all robots. Gives the seconds until the next."""
        for body in self._bodies.values():
            body.move(now)
        for driver in self._drivers:
            driver.steer(now)
        if now - self._chores_at > _CHORES_EVERY:
            self._chores_at, region = now, self._fleet.region
            bases = [driver.base for driver in self._drivers]
            for base in () if self._simulated else bases:
                base.match_types()
            if region is not None and self._shares:
                region = np.c_[region[:, :2], np.mean(list(self._shares.values()), 0)]
            positions = {i: b.position for i, b in enumerate(bases) if b.position is not None}
            self._markers.publish(markers.draw(self._fleet, positions, region, self._frame))
        return _TICK

    def halt(self) -> None:
        """Stop all robots."""
        for driver in self._drivers:
            driver.base.drive(0.0, 0.0)
