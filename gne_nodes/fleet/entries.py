"""A `Player` as the entry of a file that would be read as it."""

from __future__ import annotations

from typing import Any

import numpy as np

from gne_nodes.game.blocks import Array, diagonals
from gne_nodes.game.costs import PythonCost, QuadraticCost
from gne_nodes.game.game import Player
from gne_nodes.game.sets.action_set import ActionSet
from gne_nodes.scenario.players import COST_KEYS, SET_KEYS

_MOST_DENSE = 400


def cost_entry(cost: QuadraticCost | PythonCost) -> dict[str, Any]:
    if isinstance(cost, PythonCost):
        return dict(cost.source)
    return {key: _shortened(getattr(cost, key)) for key in COST_KEYS}


def set_entry(region: ActionSet) -> dict[str, Array]:
    return {key: value for key in SET_KEYS if (value := getattr(region, key)) is not None}


def _shortened(values: Array) -> Array:
    diagonal = diagonals(values[None]) if values.ndim == 2 else None
    return values if diagonal is None else diagonal[0]


def player_entry(player: Player) -> dict[str, Any]:
    """As plain lists, for YAML."""
    entry: dict[str, Any] = {
        "name": player.name,
        "cost": cost_entry(player.cost),
        "set": set_entry(player.set),
        "start": player.start,
    }
    if player.contribution is not None:
        entry["contribution"] = player.contribution
    if len(player.share):
        entry |= {"usage": player.usage, "share": player.share}
    return _plain(entry)


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if not isinstance(value, np.ndarray):
        return value
    if value.ndim == 2 and value.size > max(_MOST_DENSE, 4 * int(np.count_nonzero(value))):
        places = np.argwhere(value).tolist()
        nonzeros = [[row, column, float(value[row, column])] for row, column in places]
        return {"shape": list(value.shape), "nonzeros": nonzeros}
    return value.tolist()
