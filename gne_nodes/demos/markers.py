"""The robots, their links and the region, for RViz."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from gne_nodes.fleet.manifest import Manifest
from gne_nodes.game.blocks import Array
from gne_nodes.game.region import outline
from gne_nodes.motion.settings import KeepApart

FRAME = "map"
_BLUE, _GREY, _GREEN = (0.2, 0.5, 0.9), (0.6, 0.6, 0.6), (0.1, 0.7, 0.3)


def draw(fleet: Manifest, positions: Mapping[int, Array], region: Array | None, frame: str) -> Any:
    """The markers that show the fleet in RViz."""
    ends = [positions[end] for edge in fleet.edges if set(edge) <= set(positions) for end in edge]
    centre = [np.mean(list(positions.values()), 0)] if positions else []
    corners = [] if region is None else list(outline(region))
    shapes = [
        _marker("robots", Marker.SPHERE_LIST, positions.values(), 0.35, _BLUE),
        _marker("links", Marker.LINE_LIST, ends, 0.03, _GREY),
        _marker("centre", Marker.SPHERE_LIST, centre, 0.15, _GREEN),
        _marker("region", Marker.LINE_STRIP, corners + corners[:1], 0.05, _GREEN),
    ]
    for shape in shapes:
        shape.header.frame_id = frame
    return MarkerArray(markers=[shape for shape in shapes if shape.points])


def draw_plans(keep_apart: KeepApart, ways: Sequence[Array]) -> Any:
    """The same for robots that keep apart. Each way begins where its robot is."""
    ends = [end for way in ways for segment in pairwise(way) for end in segment]
    shapes = [
        _marker("robots", Marker.SPHERE_LIST, [way[0] for way in ways], keep_apart.distance, _BLUE),
        _marker("plans", Marker.LINE_LIST, ends, keep_apart.distance / 15, _GREEN),
    ]
    for number, (center, radius) in enumerate(keep_apart.obstacles):
        shapes.append(
            _marker("obstacles", Marker.SPHERE_LIST, [np.array(center)], 2 * radius, _GREY)
        )
        shapes[-1].id = number
    for shape in shapes:
        shape.header.frame_id = keep_apart.frame
    return MarkerArray(markers=[shape for shape in shapes if shape.points])


def _marker(
    name: str, kind: int, points: Iterable[Array], size: float, colour: tuple[float, ...]
) -> Any:
    places = [Point(**dict(zip("xyz", map(float, point), strict=False))) for point in points]
    marker = Marker(ns=name, type=kind, points=places)
    marker.pose.orientation.w = 1.0
    marker.scale.x = marker.scale.y = marker.scale.z = size
    marker.color = ColorRGBA(r=colour[0], g=colour[1], b=colour[2], a=1.0)
    return marker
