"""Changes to a running agent's data, checked like a file before any takes effect."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from gne_nodes.errors import InputError
from gne_nodes.files import document
from gne_nodes.files.field import Field, suggestion
from gne_nodes.fleet.robot_file import read_neighbours
from gne_nodes.game.blocks import symmetric_part
from gne_nodes.game.costs import QuadraticCost
from gne_nodes.game.game import Game, Player
from gne_nodes.names import ros_name
from gne_nodes.scenario.players import Context, player_entry, read_player

NEIGHBOURS = "neighbours"
_MATRICES = ("cost.Q", "cost.C", "cost.R")


def settings(player: Player) -> dict[str, Any]:
    """What may be changed, as numbers and flat lists. The name of Python code never may."""
    entry = player_entry(player)
    values = {
        f"{part}.{key}": value for part in ("cost", "set") for key, value in entry[part].items()
    }
    values |= {"share": entry["share"]} if "share" in entry else {}
    numeric = {
        key: np.array(value, dtype=object) for key, value in values.items() if key != "set.G"
    }
    return {
        key: value.astype(float).ravel().tolist() if value.ndim else float(value)
        for key, value in numeric.items()
        if value.size and all(type(item) in (int, float) for item in value.flat)
    }


def changed(
    player: Player, wanted: Mapping[str, Any], fleet_size: int, code_folder: Path
) -> Player:
    entry, allowed, size = player_entry(player), settings(player), len(player.start)
    entry["cost"] = dict(entry["cost"])
    del entry["start"]
    for key, value in wanted.items():
        if key not in allowed:
            raise InputError(f"{key} is not a parameter. {suggestion(key, allowed)}")
        if isinstance(value, str):
            value = document.parse(value, key).value
        numbers = Field(value, key).array()
        if key in _MATRICES and size > 1 and numbers.shape == (size * size,):
            value = numbers.reshape(size, size).tolist()
        part, _, leaf = key.rpartition(".")
        (entry[part] if part else entry)[leaf] = value
    result = read_player(Field(entry, player.name), "", Context(size, player.share, [code_folder]))
    result = replace(result, start=Game([result]).sets.project(player.start[None])[0])
    own, cross = Game([result], fleet_size).start_slopes
    # The part of the game's monotonicity that one agent can check. The votes check the rest.
    curvature = np.linalg.eigvalsh(symmetric_part(own + cross / fleet_size)).min()
    if curvature < 0 or (curvature == 0 and isinstance(result.cost, QuadraticCost)):
        raise InputError(
            f"{player.name}: that cost is not strongly convex in the agent's own action"
        )
    return result


def links_text(neighbours: Mapping[str, float]) -> str:
    """As the `neighbours` parameter holds them: a YAML mapping, since ROS has no empty list."""
    return document.inline(dict(neighbours))


def read_links(value: Any, own_name: str) -> dict[str, float]:
    given = (
        document.parse(value, NEIGHBOURS) if isinstance(value, str) else Field(value, NEIGHBOURS)
    )
    return read_neighbours(given, own_name)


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
    bereft = [agent for agent in links if gone in links[agent]]
    steps = []
    for first, second in pairwise(bereft):
        if second not in _reached(links, first):
            links[first][second] = links[second][first] = links[second][gone]
            steps += [(first, dict(links[first])), (second, dict(links[second]))]
    return steps + [
        (agent, {n: w for n, w in links[agent].items() if n != gone}) for agent in bereft
    ]


def _reached(links: Mapping[str, Mapping[str, float]], start: str) -> list[str]:
    reached = [start]
    for agent in reached:
        reached += [
            name for name in links[agent] if agent in links.get(name, ()) and name not in reached
        ]
    return reached
