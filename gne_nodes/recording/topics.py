"""The topics of a run, below its namespace: their names, types and histories."""

from __future__ import annotations

from typing import NamedTuple

from gne_nodes.names import ros_name

ARRAY_TYPE, TEXT_TYPE = "std_msgs/msg/Float64MultiArray", "std_msgs/msg/String"


class Topic(NamedTuple):
    """A late listener gets the last `depth` messages."""

    leaf: str
    type: str
    depth: int

    def name(self, namespace: str, agent: str | None = None) -> str:
        """Its full name: one agent's, or with none the fleet's."""
        return f"{namespace}/{ros_name(agent)}/{self.leaf}" if agent else f"{namespace}/{self.leaf}"


SWEEP = Topic("sweep", "std_msgs/msg/UInt8MultiArray", 0)


def sweep_to(neighbour: str) -> Topic:
    """An agent's packets for that neighbour alone."""
    return SWEEP._replace(leaf=f"{SWEEP.leaf}/{ros_name(neighbour)}")


ESTIMATES = Topic("estimates", ARRAY_TYPE, 4)
ALL_ESTIMATES = ESTIMATES._replace(depth=4000)
ACTION = Topic("action", ARRAY_TYPE, 400)
DECISION = Topic("decision", ARRAY_TYPE, 1)
COMMAND = Topic("command", ARRAY_TYPE, 1)
PLAN = Topic("plan", "nav_msgs/msg/Path", 10)
"""Each plan begins on the last, so a controller must miss none."""
INPUT = Topic("input", ARRAY_TYPE, 0)
INPUT_TAKEN = Topic("input_taken", ARRAY_TYPE, 400)
CHANGES = Topic("changes", TEXT_TYPE, 400)
POSE = Topic("pose", "geometry_msgs/msg/PoseStamped", 0)
TRACK = POSE._replace(leaf="track")
CONVERGENCE = Topic("convergence", ARRAY_TYPE, 100)
FLEET = Topic("fleet", TEXT_TYPE, 1)
RESULT = Topic("result", TEXT_TYPE, 1)

RECORDED_PER_AGENT = (
    ACTION,
    ESTIMATES,
    DECISION,
    COMMAND,
    PLAN,
    INPUT,
    INPUT_TAKEN,
    CHANGES,
    POSE,
    TRACK,
)
PER_FLEET = (FLEET, CONVERGENCE, RESULT)
