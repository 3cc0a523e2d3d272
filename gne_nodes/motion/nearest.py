"""The plan of one robot's model that is nearest to a wanted one."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gne_nodes.algorithms.newton.nearest import nearest_by_weights
from gne_nodes.errors import EmptySetError, SolverError
from gne_nodes.game.blocks import Array
from gne_nodes.game.parts import places_of
from gne_nodes.game.player import Player
from gne_nodes.game.sets.action_set import ActionSet
from gne_nodes.game.sparse import Indices
from gne_nodes.motion import settings
from gne_nodes.motion.rows import Parts


def nearest_plan(
    player: Player, variable: str, wanted: Array, parts: Parts | None = None
) -> Array | None:
    """With all the model's entries, or None if none was found. Its `shared` limits do not count."""
    player = player.without_limits(lambda limit: bool(limit.name))
    region, places = player.set, places_of(player.parts)
    weights = np.zeros(len(wanted))
    for name, entries in places.items():
        weights[entries] = 1.0 if name == variable else _weight(player, entries, places[variable])
    lower, upper = region.lower.copy(), region.upper.copy()
    for reading in player.readings:
        lower[reading.columns] = upper[reading.columns] = wanted[reading.columns]
    region = replace(region, lower=lower, upper=upper)
    if parts is not None:
        rows = np.zeros((len(parts.rows), len(wanted)))
        columns = places[variable].reshape(-1, parts.normals.shape[1])[list(parts.rows)]
        np.put_along_axis(rows, columns, -parts.normals, 1)
        rows = rows if region.G is None else np.vstack([np.asarray(region.G), rows])
        region = replace(
            region, G=rows, h=np.append([] if region.h is None else region.h, -parts.limits)
        )
    if region.cones is None and not player.atoms and not (lower < upper)[player.shown :].any():
        try:
            return _projected(region, wanted, np.where(weights > 0, weights, 1.0))
        except (EmptySetError, SolverError):
            pass  # Rounding can defeat the projection, and the solver has the last word.
    return nearest_by_weights(replace(player, set=region), wanted, weights**2)


def _weight(player: Player, entries: Indices, positions: Indices) -> float:
    """Each entry's weight, in the units of a position as far as the dynamics show."""
    if player.set.E is None:
        return settings.OTHER_WEIGHT
    sizes = np.abs(np.asarray(player.set.E))
    own, of_positions = sizes[:, entries].max(1), sizes[:, positions].max(1)
    both = (own > 0) & (of_positions > 0)
    return float(np.median(own[both] / of_positions[both])) if both.any() else settings.OTHER_WEIGHT


def _projected(region: ActionSet, wanted: Array, weights: Array) -> Array:
    """As a move from the wanted point, so that a far origin costs no digits."""
    rows = {
        key: value
        for matrix, vector in ("Gh", "Ee")
        if (given := getattr(region, matrix)) is not None
        for key, value in (
            (matrix, np.asarray(given) / weights),
            (vector, getattr(region, vector) - given @ wanted),
        )
    }
    moves = ActionSet((region.lower - wanted) * weights, (region.upper - wanted) * weights, **rows)
    return np.clip(wanted + moves.project(0 * wanted) / weights, region.lower, region.upper)
