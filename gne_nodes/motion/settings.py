"""The section `keep_apart`, and the thresholds of keeping apart, each with its reason."""

from __future__ import annotations

from typing import Any, NamedTuple

from gne_nodes.files.field import Field

MARGIN = 1e-4
"""Of the distance. Rows ask for so much more, lest rounding wear the distance down."""
ROUNDING, FAR_ROUNDING = 1e-9, 1e-14
"""Of the distance, and of a coordinate: by so much a plan may miss a row."""
MOST_TURN = 0.3
"""Radians. All normals are turned the same way, so that robots which meet head-on both keep
right."""
LEAST_REACH, REACH_FACTOR = 0.3, 1.3
"""A pair gets rows if it could meet within this part of the distance, plus so many times the moves
of the last step. Others get rows only if the answer turns out to need them."""
MOST_ROW_ROUNDS = 4
"""Solves in one step, each with the rows that the one before has lacked."""
SOFT_GIVE, SOFT_MARGIN = 1e-3, 0.02
"""Held plans that are not apart, as after a robot has strayed, may be unable to meet their rows. So
those give way, by this part of the distance for a force of one unit of cost over the distance. They
ask for a little more to make up for it."""
MOST_SWEEPS = 120
"""Of one solve. Its plan is late long before, and the robots are better served by the next."""
OTHER_WEIGHT = 0.02
"""In the distance from a plan to its decision: the weight of a variable that no equality ties to
the positions. Those count most, so that a robot keeps its speed for as long as it can."""
STUCK_AFTER, STUCK_MOVE = 3.0, 0.02
"""Seconds for which a robot is held back, and the part of the distance that it then plans to go."""
STILL_FOR = 1.0
"""Seconds for which a robot that has strayed must be measured at rest, before it gets a plan."""
MOST_SKEW = 0.1
"""Of a step. A clock that is further from the root's gets a warning."""


class Obstacle(NamedTuple):
    """A disc or a ball."""

    center: tuple[float, ...]
    radius: float


class KeepApart(NamedTuple):
    """The keys of the section `keep_apart`."""

    variable: str
    distance: float
    step: float
    obstacles: tuple[Obstacle, ...]
    stray: float
    """A robot that is measured so far from its plan is stopped."""
    frame: str

    def entry(self) -> dict[str, Any]:
        """As a file holds it."""
        obstacles = [
            {"center": list(center), "radius": radius} for center, radius in self.obstacles
        ]
        return self._asdict() | {"obstacles": obstacles}


def read_keep_apart(given: Field) -> KeepApart:
    """Read `keep_apart` from a scenario, a robot's file or the monitor's."""
    given.keys(KeepApart._fields, ("variable", "distance", "step"))
    obstacles, distance = [], given["distance"].positive()
    for item in given.get("obstacles", []):
        center = item.keys(Obstacle._fields, Obstacle._fields)["center"].array()
        if center.shape not in ((2,), (3,)):
            item["center"].fail(f"is {item['center'].shown}, but must be two or three numbers")
        obstacles.append(Obstacle(tuple(center.tolist()), item["radius"].positive()))
    return KeepApart(
        variable=given["variable"].text(),
        distance=distance,
        step=given["step"].positive(),
        obstacles=tuple(obstacles),
        stray=given.get("stray", distance / 4).positive(),
        frame=given.get("frame", "map").text(),
    )
