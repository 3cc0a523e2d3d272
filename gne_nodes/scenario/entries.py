"""A `Player` as the entry of a file that would be read as it."""

from __future__ import annotations

from typing import Any

import numpy as np

from gne_nodes.game.player import Player
from gne_nodes.game.sets.action_set import ActionSet
from gne_nodes.game.sparse import Matrix, Sparse
from gne_nodes.game.terms.python import PythonCost
from gne_nodes.game.terms.quadratic import QuadraticCost
from gne_nodes.scenario.models import numbers_entry
from gne_nodes.scenario.players import COST_KEYS, SET_KEYS

_MOST_DENSE = 400


def cost_entry(cost: QuadraticCost | PythonCost) -> dict[str, Any]:
    """A cost as the keys of a file."""
    if isinstance(cost, PythonCost):
        return dict(cost.source)
    return {key: _shortened(getattr(cost, key)) for key in COST_KEYS}


def set_entry(region: ActionSet) -> dict[str, Matrix]:
    """A set as the keys of a file."""
    return {key: value for key in SET_KEYS if (value := getattr(region, key)) is not None}


def _shortened(values: Matrix) -> Matrix:
    return values.diagonal() if values.ndim == 2 and Sparse.of(values).is_diagonal else values


def player_entry(player: Player) -> dict[str, Any]:
    """As plain lists, for YAML."""
    if player.program is not None:
        ties = {key: value for key, value in cost_entry(player.cost).items() if key in ("C", "R")}
        model = numbers_entry(player.program, player.parameters) | ties
        own = {"name": player.name, "model": model, "start": player.start[: player.shown]}
        return _plain(own | ({"share": player.share} if len(player.share) else {}))
    entry: dict[str, Any] = {
        "name": player.name,
        "cost": cost_entry(player.cost),
        "set": set_entry(player.set),
        "start": player.start,
    }
    if player.parts:
        entry["parts"] = {name: list(shape) for name, shape in player.parts}
    if player.contribution is not None:
        entry["contribution"] = player.contribution
    if len(player.share):
        entry |= {"usage": player.usage, "share": player.share}
    return _plain(entry)


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if not isinstance(value, np.ndarray | Sparse):
        return value
    if value.ndim == 2 and value.size > _MOST_DENSE:
        matrix = Sparse.of(value)
        if matrix.size > 4 * len(matrix.values):
            listed = zip(
                *(a.tolist() for a in (matrix.rows, matrix.columns, matrix.values)), strict=True
            )
            return {"shape": list(matrix.shape), "nonzeros": list(map(list, listed))}
    return np.asarray(value).tolist()
