"""Small problems of one agent, by `newton`'s steps: a nearest point, and a best response."""

from __future__ import annotations

import numpy as np

from gne_nodes.algorithms.newton.alone import solve_form
from gne_nodes.algorithms.verdict import PROMISE
from gne_nodes.game.blocks import Array, inverse
from gne_nodes.game.form import Form, Iterate
from gne_nodes.game.game import Game
from gne_nodes.game.market import Market
from gne_nodes.game.player import Player
from gne_nodes.game.scales import find_scales
from gne_nodes.game.sets.action_set import ActionSet
from gne_nodes.game.sparse import Sparse
from gne_nodes.game.terms.quadratic import QuadraticCost
from gne_nodes.status import Status


def _distance_to(form: Form, wanted: Array, weights: Array) -> Form:
    """The same set and usage, with a weighted distance as the cost."""
    size = len(wanted)
    return form.changed(
        K=Sparse.from_diagonal(weights),
        B=Sparse.zeros(size, 0),
        q=-weights * wanted,
        D=Sparse.zeros(0, size),
        smooth=form.smooth,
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
    found = solve_form(_distance_to(Game([alone]).form, wanted, weights))
    return None if found.verdict.status is Status.INFEASIBLE else found.iterate.x


def nearest_by_weights(player: Player, wanted: Array, weights: Array) -> Array | None:
    """The nearest point of an agent's own set, or None if none was found."""
    form = Game([player]).separate_at(wanted[None])
    distance = _distance_to(form, wanted, weights)
    problem = distance.alone(
        start=form.clipped(np.where(wanted, wanted, form.start)), smooth=form.smooth
    )
    found = solve_form(problem, warm=problem.first_iterate)
    return form.completed(found.iterate.x) if found.verdict.status is Status.CONVERGED else None


def nearest_within(game: Game, answer: Array, allowance: Array) -> Array | None:
    """The point of one agent's set, within this use, whose action is nearest to its answer.
    None if there is none, or none was found."""
    # A command keeps the allowance and the agent's own set. Others' decisions may never be applied.
    player = game.players[0].without_limits(lambda limit: bool(limit.name))
    game = game if player is game.players[0] else Game([player], game.fleet_size)
    form = game.separate_at(answer)
    # A model's own variables are no part of the distance.
    distance = _distance_to(form, answer, np.where(form.structure.is_hidden, 0.0, 1.0))
    problem = distance.changed(share=allowance, start=answer, smooth=form.smooth)
    found = solve_form(problem, warm=problem.first_iterate)
    return form.completed(found.iterate.x) if found.verdict.status is Status.CONVERGED else None


def is_a_response(game: Game, action: Array, y: Array, tolerance: float) -> bool:
    """Whether this action of one agent is as good as any, at this aggregate and these prices.

    Its response is found twice: with the action free, and with it held to within the promise.
    """
    form, shown = game.form, ~game.form.structure.is_hidden
    given = form.start.copy()
    given[shown] = action
    at_y = form.at(Iterate(given, np.zeros_like(form.h), y))
    alone = at_y.alone(q=at_y.q + at_y.structure.pushes @ y, start=given)
    if (best := solve_form(alone)).verdict.status is not Status.CONVERGED:
        return False
    scales = find_scales(at_y, best.iterate.x, y[: form.width], game.start_cost_unit).entries
    leeway = np.where(shown, PROMISE * tolerance * scales, np.inf)
    near = alone.changed(
        lower=np.maximum(form.lower, given - leeway), upper=np.minimum(form.upper, given + leeway)
    )
    if (near.lower > near.upper).any() or (
        held := solve_form(near)
    ).verdict.status is not Status.CONVERGED:
        return False
    move = held.iterate.x - best.iterate.x
    if (np.abs(move) <= leeway).all():
        return True
    # An agent with no curvature has many responses, which all cost the same.
    loss = (alone.K @ (best.iterate.x + move / 2) + alone.q) @ move
    return bool(loss <= tolerance * (np.abs(at_y.gradient(given, y[: form.width])) @ np.abs(move)))
