"""The answer for a robot that lost its memory after the fleet's last vote."""

from __future__ import annotations

import numpy as np

from gne_nodes.algorithms.first_order.dense_game import DenseGame
from gne_nodes.algorithms.first_order.modulus import own_curvatures
from gne_nodes.algorithms.first_order.stopping.evidence import Proposal
from gne_nodes.algorithms.interface import Candidate
from gne_nodes.algorithms.newton import settings
from gne_nodes.algorithms.newton.agents import candidate_of
from gne_nodes.algorithms.newton.records import KEPT, Question, Trial
from gne_nodes.algorithms.newton.workspace import Workspace
from gne_nodes.game.game import Game

_MOST_TRIES = 5


def best_response(game: Game, proposal: Proposal) -> Candidate | None:
    """The action that answers the voted aggregate and multiplier, if it is provably as good.

    The vote bounded the lost action's mismatch over the fleet's modulus. With the robot's own
    modulus at least a quarter of that, this action is within four such bounds of the lost one.
    """
    workspace = Workspace(game.form, game.start_cost_unit)
    trial = Trial(KEPT, np.append(proposal.aggregate, proposal.multiplier))
    for _ in range(_MOST_TRIES if proposal.modulus > 0 else 0):
        (measured,) = workspace.answer(Question((trial,), responds=True)).trials
        if (face := workspace.faces[0]) is None:
            return None
        if measured.error.value <= settings.ENOUGH * settings.CENTRAL_TOLERANCE:
            found = candidate_of(game, face.iterate)
            dense = DenseGame(game.players, game.fleet_size)
            own = own_curvatures(dense, dense.slopes(found.action, found.aggregate).own)[0].min()
            return found if 4 * own >= proposal.modulus else None
        trial = trial._replace(origin=0, move=0 * trial.y)
    return None
