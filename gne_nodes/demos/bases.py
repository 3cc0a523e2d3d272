"""One mobile base, whichever of the usual messages it speaks."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped

from gne_nodes.demos import markers
from gne_nodes.errors import require
from gne_nodes.game.blocks import Array
from gne_nodes.names import ros_name
from gne_nodes.ros import runtime

_COMMANDS = {"geometry_msgs/msg/TwistStamped": TwistStamped, "geometry_msgs/msg/Twist": Twist}
_POSE, _ODOMETRY = "geometry_msgs/msg/PoseStamped", "nav_msgs/msg/Odometry"


class Base:
    """A real robot's base. With a `frame`, a pose in any other frame is ignored."""

    def __init__(
        self, node: Any, name: str, frame: str | None, warn: Callable[[str], None]
    ) -> None:
        self._node, self._name, self._frame, self._warn = node, ros_name(name), frame, warn
        self.position: Array | None = None
        self.heading, self.pose_at = 0.0, -math.inf
        self._said: set[str] = set()
        self._command_type, self._source = Twist, ("pose", _POSE)
        self._command: Any = None
        self._poses: Any = None
        self._track: Any = None
        self._connect()

    def _connect(self) -> None:
        """DDS refuses a new type until the old endpoint has quite gone, so this is tried again."""
        node, (leaf, kind) = self._node, self._source
        with suppress(RuntimeError):
            if self._command is None:
                self._command = node.create_publisher(
                    self._command_type, f"{self._name}/cmd_vel", 10
                )
        with suppress(RuntimeError):
            if self._poses is None:
                is_pose = kind == _POSE
                message = PoseStamped if is_pose else require("nav_msgs.msg", "odometry").Odometry
                take = self._on_pose if is_pose else self._on_odometry
                self._poses = node.create_subscription(
                    message, f"{self._name}/{leaf}", take, runtime.LOSSY
                )

    def _say_once(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            self._warn(f"{self._name}: {text}")

    def match_types(self) -> None:
        """DDS joins no two ends of unlike types, and says nothing. The graph shows them."""
        self._connect()
        topic = self._node.resolve_topic_name(f"{self._name}/cmd_vel")
        wanted = {each.topic_type for each in self._node.get_subscriptions_info_by_topic(topic)}
        chosen = next((kind for kind in _COMMANDS if kind in wanted), None)
        for kind in wanted - {chosen}:
            sent = chosen or " or ".join(_COMMANDS)
            self._say_once(
                f"a subscriber of {topic} wants {kind}, and gets nothing: we send {sent}"
            )
        if chosen and self._command_type is not _COMMANDS[chosen]:
            self._node.destroy_publisher(self._command)
            self._command, self._command_type = None, _COMMANDS[chosen]
        for leaf in ("pose", "odom"):
            topic = self._node.resolve_topic_name(f"{self._name}/{leaf}")
            offered = {each.topic_type for each in self._node.get_publishers_info_by_topic(topic)}
            for kind in offered - {_POSE, _ODOMETRY}:
                self._say_once(f"{topic} carries {kind}, but we read {_POSE} or {_ODOMETRY}")
            if found := next((kind for kind in (_POSE, _ODOMETRY) if kind in offered), None):
                self._read_from(leaf, found)
                break

    def _read_from(self, leaf: str, kind: str) -> None:
        if (leaf, kind) == self._source:
            return
        self._source = (leaf, kind)
        self._node.destroy_subscription(self._poses)
        self._poses = None
        if self._track is None and self._source != ("pose", _POSE):
            # The monitor records poses, and only those.
            self._track = self._node.create_publisher(PoseStamped, f"{self._name}/track", 10)

    def _on_odometry(self, message: Any) -> None:
        self._on_pose(PoseStamped(header=message.header, pose=message.pose.pose))

    def _on_pose(self, message: Any) -> None:
        frame, expected = message.header.frame_id.lstrip("/"), self._frame or markers.FRAME
        if frame != expected and (frame or self._frame):
            effect = "so it stands still" if self._frame else "and is taken to be the same"
            self._say_once(
                f"its pose is in the frame {frame!r}, not {expected!r}, {effect}: see --frame"
            )
            if self._frame:
                return
        place, q = message.pose.position, message.pose.orientation
        heading = math.atan2(2 * (q.w * q.z + q.x * q.y), 1 - 2 * (q.y**2 + q.z**2))
        if math.isfinite(place.x + place.y + heading):
            self.position, self.heading = np.array([place.x, place.y]), heading
            self.pose_at = time.monotonic()
            if self._track is not None:
                self._track.publish(message)

    def drive(self, speed: float, turn: float) -> None:
        """Command a forward speed and a rate of turn."""
        if self._command is None:
            return
        command = twist = self._command_type()
        if isinstance(command, TwistStamped):
            command.header.stamp = self._node.get_clock().now().to_msg()
            command.header.frame_id, twist = "base_link", command.twist
        twist.linear.x, twist.angular.z = speed, turn
        self._command.publish(command)


def pose_message(x: float, y: float, heading: float, stamp: Any, frame: str = markers.FRAME) -> Any:
    """A `PoseStamped` in the plane."""
    message = PoseStamped()
    message.header.frame_id, message.header.stamp = frame, stamp
    message.pose.position.x, message.pose.position.y = x, y
    turn = message.pose.orientation
    turn.z, turn.w = math.sin(heading / 2), math.cos(heading / 2)
    return message
