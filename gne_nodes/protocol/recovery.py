"""The answer for a robot that lost its memory after the fleet's last vote."""

from __future__ import annotations

import numpy as np

from gne_nodes.algorithms.base import Candidate
from gne_nodes.game.blocks import length, spectral_norms, symmetric_part
from gne_nodes.game.game import Game
from gne_nodes.protocol.stance import Stance

_MOST_STEPS = 20_000


def best_response(game: Game, decision: Stance, tolerance: float) -> Candidate | None:
    """The action that answers the voted aggregate and multiplier, if it is provably as good.

    The vote bounded the lost action's mismatch over the fleet's modulus. With the robot's own
    modulus at least a quarter of that, this action is within four such bounds of the lost one.
    """
    question = decision.question(game.dimension)
    aggregate, multiplier = question.aggregate[None], question.multiplier[None]
    action, price = game.sets.project(aggregate), game.charge(multiplier)
    for _ in range(_MOST_STEPS):
        slope = game.slopes(action, aggregate).own
        mu, lipschitz = np.linalg.eigvalsh(symmetric_part(slope)).min(), spectral_norms(slope)[0]
        if mu <= 0:
            return None
        step = 0.5 * mu / lipschitz**2
        before = action
        action = game.sets.project(action - step * (game.gradient(action, aggregate) + price))
        if length(action - before) <= 0.01 * tolerance * step * mu * length(action):
            level = np.zeros_like(multiplier)
            answer = Candidate(action, aggregate, multiplier, action, level, level)
            return answer if 4 * mu >= question.modulus else None
    return None
