"""Planar robots that drive to their agents' actions."""

from __future__ import annotations

import math
import time
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, Twist
from visualization_msgs.msg import MarkerArray

from gne_nodes.fleet.manifest import Manifest
from gne_nodes.game.blocks import Array
from gne_nodes.names import ros_name
from gne_nodes.recording import topics
from gne_nodes.recording.assembly import Assembler
from gne_nodes.ros import markers, runtime

_TICK = 0.05
_MARKERS_EVERY = 0.2
_TOP_SPEED, _TOP_TURN = 1.5, 3.0
_ARRIVED = 0.005
_POSE_EXPIRES, _GOAL_EXPIRES = 1.0, 3.0


class Driver:
    """Steers a unicycle to a goal, and stops it when the goal or the pose goes stale."""

    def __init__(self, node: Any, name: str) -> None:
        self.position: Array | None = None
        self.goal: Array | None = None
        self.goal_at = self._pose_at = self._heading = -math.inf
        self._command = node.create_publisher(Twist, f"{ros_name(name)}/cmd_vel", 10)
        node.create_subscription(
            PoseStamped, f"{ros_name(name)}/pose", self._on_pose, runtime.LOSSY
        )

    def _on_pose(self, message: Any) -> None:
        place, q = message.pose.position, message.pose.orientation
        heading = math.atan2(2 * (q.w * q.z + q.x * q.y), 1 - 2 * (q.y**2 + q.z**2))
        if math.isfinite(place.x + place.y + heading):
            self.position, self._heading = np.array([place.x, place.y]), heading
            self._pose_at = time.monotonic()

    def steer(self, now: float) -> None:
        command = Twist()
        is_fresh = now - self._pose_at < _POSE_EXPIRES and now - self.goal_at < _GOAL_EXPIRES
        if is_fresh and self.goal is not None and self.position is not None:
            dx, dy = (self.goal - self.position).tolist()
            if (distance := math.hypot(dx, dy)) > _ARRIVED:
                turn = math.remainder(math.atan2(dy, dx) - self._heading, math.tau)
                command.linear.x = min(2 * distance, _TOP_SPEED) * max(math.cos(turn), 0.0)
                command.angular.z = max(-_TOP_TURN, min(5 * turn, _TOP_TURN))
        self._command.publish(command)


class Unicycle:
    """A simulated robot: velocity commands in, poses out."""

    def __init__(self, node: Any, name: str, start: Array) -> None:
        self._node, self._command = node, Twist()
        self._x, self._y = start.tolist()
        self._heading, self._at = 0.0, time.monotonic()
        self._pose = node.create_publisher(PoseStamped, f"{ros_name(name)}/pose", 10)
        node.create_subscription(Twist, f"{ros_name(name)}/cmd_vel", self._on_command, 10)

    def _on_command(self, command: Any) -> None:
        self._command = command

    def move(self, now: float) -> None:
        elapsed, self._at = min(now - self._at, 4 * _TICK), now
        self._x += elapsed * self._command.linear.x * math.cos(self._heading)
        self._y += elapsed * self._command.linear.x * math.sin(self._heading)
        self._heading += elapsed * self._command.angular.z
        message = PoseStamped()
        message.header.frame_id = markers.FRAME
        message.header.stamp = self._node.get_clock().now().to_msg()
        message.pose.position.x, message.pose.position.y = self._x, self._y
        turn = message.pose.orientation
        turn.z, turn.w = math.sin(self._heading / 2), math.cos(self._heading / 2)
        self._pose.publish(message)


class Robots:
    def __init__(self, ros: runtime.Runtime, fleet: Manifest, *, simulated: bool) -> None:
        self._node, self._fleet, self._simulated = ros.node("robots"), fleet, simulated
        self._reader = Assembler(fleet)
        self._drivers = [Driver(self._node, name) for name in fleet.names]
        self._bodies: dict[int, Unicycle] = {}
        self._shares: dict[int, Array] = {}
        self._markers = self._node.create_publisher(MarkerArray, "markers", 1)
        self._drawn_at = 0.0
        for index, name in enumerate(fleet.names):
            topic = topics.ACTION.name(self._node.get_namespace().rstrip("/"), name)
            runtime.listen(self._node, topics.ACTION, topic, partial(self._on_action, index))

    def _on_action(self, index: int, raw: bytes) -> None:
        sample, driver = self._reader.read(raw), self._drivers[index]
        if sample is None or len(sample.action) != 2 or not np.isfinite(sample.action).all():
            return
        has_failed = sample.state.is_final and sample.state.exit_code
        driver.goal, driver.goal_at = None if has_failed else sample.action, time.monotonic()
        self._shares[index] = sample.share
        if self._simulated and index not in self._bodies:
            self._bodies[index] = Unicycle(self._node, self._fleet.names[index], sample.action)

    def tick(self, now: float) -> float:
        for body in self._bodies.values():
            body.move(now)
        for driver in self._drivers:
            driver.steer(now)
        if now - self._drawn_at > _MARKERS_EVERY:
            self._drawn_at, region = now, self._fleet.region
            if region is not None and self._shares:
                region = np.c_[region[:, :2], np.mean(list(self._shares.values()), 0)]
            positions = {
                i: d.position for i, d in enumerate(self._drivers) if d.position is not None
            }
            self._markers.publish(markers.draw(self._fleet, positions, region))
        return _TICK

    def halt(self) -> None:
        for driver in self._drivers:
            driver.goal = None
            driver.steer(time.monotonic())
