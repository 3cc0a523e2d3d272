"""Simulated robots for a scenario with `keep_apart`, such as `swap`.

Each is a node of its own, which hears only its own agent's `plan` and tracks it exactly.
"""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from visualization_msgs.msg import MarkerArray

from gne_nodes.demos import markers
from gne_nodes.demos.bases import pose_message
from gne_nodes.fleet.manifest import Manifest
from gne_nodes.game.blocks import Array
from gne_nodes.names import ros_name
from gne_nodes.protocol.messages.cdr import MalformedError
from gne_nodes.recording import topics
from gne_nodes.recording.paths import Course, read_path
from gne_nodes.ros import runtime

_PERIOD = 0.1


class Follower:
    """One robot and its controller."""

    def __init__(self, ros: runtime.Runtime, name: str, frame: str) -> None:
        self._node, self._frame = ros.node(f"{ros_name(name)}_controller"), frame
        self._course = Course()
        self._pose = self._node.create_publisher(PoseStamped, f"{ros_name(name)}/pose", 10)
        runtime.listen(self._node, topics.PLAN, topics.PLAN.name(ros.namespace, name), self._follow)

    def _follow(self, raw: bytes) -> None:
        with suppress(MalformedError):
            self._course.follow(read_path(raw))

    def move(self) -> Array | None:
        """Publish its pose. Gives that point and those still to come, once it has a plan."""
        if not self._course.rows:
            return None
        now: Any = self._node.get_clock().now()
        self._course.forget(seconds := now.nanoseconds / 1e9)
        x, y, z = self._course.at(seconds)
        pose = pose_message(x, y, 0.0, now.to_msg(), self._frame)
        pose.pose.position.z = z
        self._pose.publish(pose)
        return np.array([[x, y, z], *(row[1:] for row in self._course.rows if row[0] > seconds)])


class Followers:
    """Moves all on one timer, and draws them for RViz. Nothing else joins them."""

    def __init__(self, ros: runtime.Runtime, fleet: Manifest) -> None:
        assert fleet.keep_apart is not None
        self._keep_apart = fleet.keep_apart
        self._markers = ros.node("robots").create_publisher(MarkerArray, "markers", 10)
        self._robots = [Follower(ros, name, fleet.keep_apart.frame) for name in fleet.names]

    def tick(self, now: float) -> float:
        """Do what is due. Gives the seconds until the next tick."""
        ways = [way for robot in self._robots if (way := robot.move()) is not None]
        if self._markers.get_subscription_count():
            self._markers.publish(markers.draw_plans(self._keep_apart, ways))
        return _PERIOD

    def halt(self) -> None:
        """The simulation ends with its process."""
        self._robots = []
