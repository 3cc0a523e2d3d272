"""The topics of a run, below its namespace: their names, types and histories."""

from __future__ import annotations

from typing import NamedTuple

from gne_nodes.names import ros_name

_ARRAY, _TEXT = "std_msgs/msg/Float64MultiArray", "std_msgs/msg/String"


class Topic(NamedTuple):
    """Published reliably. A late listener gets the last `depth` messages."""

    leaf: str
    type: str
    depth: int

    def name(self, namespace: str, agent: str | None = None) -> str:
        return f"{namespace}/{ros_name(agent)}/{self.leaf}" if agent else f"{namespace}/{self.leaf}"


ESTIMATES = Topic("estimates", _ARRAY, 4)
ALL_ESTIMATES = ESTIMATES._replace(depth=4000)
ACTION = Topic("action", _ARRAY, 400)
POSE = Topic("pose", "geometry_msgs/msg/PoseStamped", 0)
CONVERGENCE = Topic("convergence", _ARRAY, 100)
FLEET = Topic("fleet", _TEXT, 1)
RESULT = Topic("result", _TEXT, 1)

PER_AGENT = (ACTION, ESTIMATES, POSE)
PER_FLEET = (FLEET, CONVERGENCE, RESULT)
