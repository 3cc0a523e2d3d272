"""Games made from a few numbers."""

from __future__ import annotations

import numpy as np

from gne_nodes.game.market import Market
from gne_nodes.game.player import Player
from gne_nodes.game.sets.action_set import ActionSet
from gne_nodes.game.terms.quadratic import QuadraticCost


def cournot(agents: int, market: Market) -> list[Player]:
    """Gadjov and Pavel's market: firms pay 1 to 41 a unit, and share a capacity of one each."""
    one, zero = np.ones((1, 1)), np.zeros((1, 1))
    output = ActionSet(np.zeros(1), np.full(1, 10.0))
    return [
        Player(
            name=f"agent_{index + 1}",
            cost=QuadraticCost(Q=one, C=one, q=np.array([1 + 40 * index / agents - 60]), R=zero),
            set=output,
            usage=one,
            share=one[0],
            start=zero[0],
            market=market,
        )
        for index in range(agents)
    ]


MODELS = {"cournot": cournot}
