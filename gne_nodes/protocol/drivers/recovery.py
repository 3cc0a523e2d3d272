"""The answer for a robot that lost its memory after the fleet's last vote."""

from __future__ import annotations

import numpy as np

from gne_nodes.algorithms.first_order.modulus import own_curvatures
from gne_nodes.algorithms.first_order.stopping.evidence import Question
from gne_nodes.algorithms.interface import Candidate
from gne_nodes.algorithms.newton.member import candidate_at
from gne_nodes.algorithms.newton.response import Responder
from gne_nodes.game.blocks import length
from gne_nodes.game.game import Game

_MOST_TRIES = 20


def best_response(game: Game, proposal: Question, tolerance: float) -> Candidate | None:
    """The action that answers the voted aggregate and multiplier, if it is provably as good.

    The vote bounded the lost action's mismatch over the fleet's modulus. With the robot's own
    modulus at least a quarter of that, this action is within four such bounds of the lost one.
    """
    aggregate, multiplier = proposal.aggregate[None], proposal.multiplier[None]
    responder, action = Responder(game), game.start
    for _ in range(_MOST_TRIES if proposal.modulus > 0 else 0):
        try:
            action = responder.respond(action, proposal.aggregate, proposal.multiplier)[0]
        except np.linalg.LinAlgError:
            return None
        slopes = game.slopes(action, aggregate)
        mu, steepest = own_curvatures(game, slopes.own)[0].min(), game.lipschitz_of(slopes).total[0]
        pull = game.gradient(action, aggregate) + game.charge(multiplier)
        miss = length(action - game.sets.project(action - pull / steepest))
        if 4 * mu >= proposal.modulus and miss <= 0.1 * tolerance * min(mu / steepest, 1) * length(
            action
        ):
            return candidate_at(game, action, aggregate, multiplier)
    return None
