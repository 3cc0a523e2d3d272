"""Changes to who is whose neighbour."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

from gne_nodes.files import document
from gne_nodes.files.field import Field
from gne_nodes.fleet.agent_file import read_neighbours
from gne_nodes.names import ros_name

NEIGHBOURS = "neighbours"


def links_list(neighbours: Mapping[str, float]) -> list[str]:
    """As the `neighbours` parameter shows them: `name=weight` for each.

    `ros2 param load` fails on text that looks like a YAML mapping, and ROS has no empty list.
    """
    return [f"{name}={weight!r}" for name, weight in neighbours.items()] or [""]


def read_links(value: Any, own_name: str) -> dict[str, float]:
    """From such a list, a list of names, or YAML text such as `{mill: 1, dairy: 0.5}`."""
    given = (
        document.parse(value, NEIGHBOURS) if isinstance(value, str) else Field(value, NEIGHBOURS)
    )
    if given.is_list:
        entries = [_name_and_weight(item.text()) for item in given if item.value != ""]
        given = Field(dict(entries), NEIGHBOURS)
    return read_neighbours(given, own_name)


def _name_and_weight(entry: str) -> tuple[str, float]:
    name, equals, weight = entry.rpartition("=")
    try:
        return (name, float(weight)) if equals else (entry, 1.0)
    except ValueError:
        return entry, 1.0


def without(
    fleet: Mapping[str, Mapping[str, float]], gone: str
) -> list[tuple[str, dict[str, float]]]:
    """New neighbours for agents, in the order to set them, that take one robot out of a fleet.

    Where it held the fleet together its neighbours are first linked in a chain, so that no part
    ever takes itself for the whole. `fleet` and `gone` go by ROS names.
    """
    links = {
        agent: {ros_name(name): w for name, w in theirs.items()} for agent, theirs in fleet.items()
    }
    its_neighbours = [agent for agent in links if gone in links[agent]]
    steps = []
    for first, second in pairwise(its_neighbours):
        if second not in _reached(links, first):
            links[first][second] = links[second][first] = links[second][gone]
            steps += [(first, dict(links[first])), (second, dict(links[second]))]
    return steps + [
        (agent, {n: w for n, w in links[agent].items() if n != gone}) for agent in its_neighbours
    ]


def _reached(links: Mapping[str, Mapping[str, float]], start: str) -> list[str]:
    reached = [start]
    for agent in reached:
        reached += [
            name for name in links[agent] if agent in links.get(name, ()) and name not in reached
        ]
    return reached
