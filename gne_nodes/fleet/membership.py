"""The parameters that say who is in the fleet and who is whose neighbour, and changes to them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

from gne_nodes.files import document
from gne_nodes.files.field import Field
from gne_nodes.fleet.agent_file import read_neighbours
from gne_nodes.names import ros_name
from gne_nodes.protocol.roster import Entry, Roster, Standing

NEIGHBOURS, MEMBERS, CAPACITY = "neighbours", "fleet.members", "capacity"


def entry_text(entry: Entry) -> str:
    """One robot in `fleet.members`: its standing and its share, each with its revision, and
    after a `+` each agent that its cost names."""
    share = "/".join(map(repr, entry.share)) or "-"
    standing, needs = entry.standing.name.lower(), "".join(f"+{each}" for each in entry.needs)
    return f"{standing} {entry.revision} {share} {entry.share_revision}{needs} {entry.name}"


def read_entry(given: Field) -> Entry:
    """Read one member's entry from the text that the parameter holds."""
    try:
        standing, revision, share, numbers, name = given.text().split(" ", 4)
        share_revision, *needs = map(int, numbers.split("+"))
        amounts = () if share == "-" else tuple(map(float, share.split("/")))
        entry = Entry(
            name, Standing[standing.upper()], int(revision), amounts, share_revision, tuple(needs)
        )
        counts = (entry.revision, entry.share_revision, *needs)
        if all(0 <= each < 2**62 for each in counts) and all(map(math.isfinite, amounts)):
            return entry
    except (KeyError, ValueError):
        pass
    return given.fail(f"is {given.shown}, which is no entry: use 'gne add' or 'gne remove'")


def members_list(roster: Roster) -> list[str]:
    """The members, as the `fleet.members` parameter shows them."""
    return list(map(entry_text, roster.entries)) or [""]


def read_members(value: Any) -> Roster:
    """Read the members from the value of `fleet.members`."""
    listed = (item for item in Field(value, MEMBERS) if item.value != "")
    return Roster().with_entries(map(read_entry, listed))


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


def bridges(fleet: Mapping[str, Mapping[str, float]], gone: str) -> dict[str, dict[str, float]]:
    """New neighbours for agents, so that they are connected without one robot.

    That robot's neighbours are linked in a chain where no other way joins them, and then any agents
    that are still apart. `fleet` and `gone` go by ROS names.
    """
    links = {agent: dict(theirs) for agent, theirs in fleet.items()}
    weights = {a: w for a in links for name, w in links[a].items() if ros_name(name) == gone}
    changed: dict[str, dict[str, float]] = {}
    for first, second in pairwise(dict.fromkeys([*weights, *links])):
        if second not in _reached(links, first):
            links[first][second] = links[second][first] = weights.get(second, 1.0)
            changed |= {first: links[first], second: links[second]}
    return changed


def _reached(links: Mapping[str, Mapping[str, float]], start: str) -> list[str]:
    graph = {agent: set(map(ros_name, theirs)) for agent, theirs in links.items()}
    reached = [start]
    for agent in reached:
        reached += [n for n in graph[agent] if agent in graph.get(n, ()) and n not in reached]
    return reached
