"""The nearest point of any set, by the conic steps."""

from __future__ import annotations

import numpy as np

from gne_nodes.algorithms.newton.conic.central import solve_form
from gne_nodes.game.blocks import Array
from gne_nodes.game.costs import QuadraticCost
from gne_nodes.game.game import Game
from gne_nodes.game.market import Market
from gne_nodes.game.player import Player
from gne_nodes.game.sets.action_set import ActionSet
from gne_nodes.game.sparse import Sparse
from gne_nodes.status import Status


def nearest_in_scales(region: ActionSet, wanted: Array) -> Array | None:
    """None only if the set is proved empty."""
    size, width = len(wanted), region.upper - region.lower
    weights = np.where((width > 0) & (width < 1e9), width, 1.0) ** -2
    none, start = np.zeros((1, 1)), np.clip(wanted, region.lower, region.upper)
    cost = QuadraticCost(Sparse.from_diagonal(weights), none, -weights * wanted, none)
    alone = Player(
        "", cost, region, np.zeros((0, size)), np.zeros(0), start, Market(), np.zeros((1, size))
    )
    found = solve_form(Game([alone]).conic, 1e-6)
    return None if found.verdict.status is Status.INFEASIBLE else found.point.x
