"""The nearest point of any set, by the conic steps."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gne_nodes.algorithms.newton.conic.agents import Kept
from gne_nodes.algorithms.newton.conic.central import solve_form
from gne_nodes.game.blocks import Array, inverse
from gne_nodes.game.form import ConicForm
from gne_nodes.game.game import Game
from gne_nodes.game.market import Market
from gne_nodes.game.player import Player
from gne_nodes.game.sets.action_set import ActionSet
from gne_nodes.game.sparse import Sparse
from gne_nodes.game.terms.python import QuadraticCost
from gne_nodes.status import Status

_TOLERANCE = 1e-6


def _distance_to(form: ConicForm, wanted: Array, weights: Array) -> ConicForm:
    """The same set and usage, with a weighted distance as the cost."""
    size = len(wanted)
    return replace(
        form,
        K=Sparse.from_diagonal(weights),
        B=Sparse.zeros(size, 0),
        q=-weights * wanted,
        D=Sparse.zeros(0, size),
    )


def nearest_in_scales(region: ActionSet, wanted: Array) -> Array | None:
    """With each entry weighed by its width. None only if the set is proved empty."""
    size, width = len(wanted), region.upper - region.lower
    none, start = np.zeros((1, 1)), np.clip(wanted, region.lower, region.upper)
    alone = Player(
        name="",
        cost=QuadraticCost(Sparse.zeros(size, size), none, np.zeros(size), none),
        set=region,
        usage=np.zeros((0, size)),
        share=np.zeros(0),
        start=start,
        market=Market(),
        contribution=np.zeros((1, size)),
    )
    weights = inverse(np.where((width > 0) & (width < 1e9), width, 1.0) ** 2)
    found = solve_form(_distance_to(Game([alone]).conic, wanted, weights), _TOLERANCE)
    return None if found.verdict.status is Status.INFEASIBLE else found.point.x


def nearest_within(game: Game, answer: Array, allowance: Array) -> Array | None:
    """The point of one agent's set, within this use, whose action is nearest to its answer.
    None if there is none, or none was found."""
    form = game.conic
    # A model's own variables are no part of the distance.
    problem = replace(
        _distance_to(form, answer, np.where(form.is_hidden, 0.0, 1.0)),
        share=allowance,
        start=answer,
    )
    found = solve_form(problem, _TOLERANCE, warm=Kept(answer, np.zeros(len(form.h))), attempts=1)
    return found.point.x if found.verdict.status is Status.CONVERGED else None
