"""What agents add up so that a candidate can be judged. `assessment` draws the conclusions."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from gne_nodes.algorithms.base import Candidate
from gne_nodes.game.blocks import Array, inverse, length, squares, transposed
from gne_nodes.game.game import Game, Lipschitz, Slopes
from gne_nodes.game.monotonicity import inertia_parts
from gne_nodes.game.probing import convexity_slip
from gne_nodes.game.separable import Compliance

_FAR = 1e6  # diameters


class Question(NamedTuple):
    """Do the actions answer this aggregate and this multiplier?"""

    aggregate: Array
    multiplier: Array
    modulus: float
    """A claim to test. Below zero, it claims only that the game is monotone."""
    in_detail: bool
    doubts_feasibility: bool


class Detail(NamedTuple):
    """The costly part, without which nothing is called converged."""

    response: Array
    """How use answers to prices, on the faces of the sets where the agents stand."""
    below: int
    gram: Array
    """With `below`, the test of the claimed modulus."""
    gap: float
    gap_scale: float
    gap_coupling: float
    """How much the gap can grow with an error in the aggregate."""
    objection: str


class Evidence(NamedTuple):
    """Sums over agents. The first five are sums of squares."""

    mismatch: float
    shift: float
    coupling: float
    steepness: float
    size: float
    python_costs: int
    overdraft: float
    """At most the least use beyond capacity that the sets allow, weighted by the multiplier."""
    drift: Array
    excess: Array
    reach: Array
    nominal: Array
    free: Array
    """The part of `nominal`, the response of use to price, that no bound holds back."""
    detail: Detail | None


def added(one: Any, other: Any) -> Any:
    """The sum of two records, field by field. Of two texts, the first that says anything stays."""
    if one is None or other is None:
        return None
    if isinstance(one, str):
        return one or other
    if not isinstance(one, tuple):
        return one + other
    parts = (added(*pair) for pair in zip(one, other, strict=True))
    return getattr(type(one), "_make", tuple)(parts)


def gather(
    game: Game, candidate: Candidate, question: Question, slopes: Slopes | None = None
) -> Evidence:
    """The evidence of the agents held. Give `slopes` if they are known at the question's point."""
    action, aggregate = candidate.action, game.everyone(question.aggregate)
    lipschitz = candidate.lipschitz
    if question.in_detail:
        slopes = slopes or game.slopes(action, aggregate)
        lipschitz = game.lipschitz_of(slopes)
    stiffness = np.maximum(lipschitz.total, question.modulus)[:, None]
    gradient = game.gradient(action, aggregate)
    charge = game.charge(game.everyone(question.multiplier))
    trial = action - (gradient + charge) / stiffness
    nearest = game.sets.project(trial)
    mismatch = action - nearest
    response = _response_to_prices(game, trial, nearest, stiffness)
    detail = None
    if question.in_detail:
        assert slopes is not None
        is_close = length(mismatch) <= 0.05 * (length(action) + length(aggregate))
        gap = (0.0, 0.0, 0.0)
        if question.modulus <= 0:
            gap = _gap(game, action, aggregate, gradient, charge, lipschitz)
        detail = Detail(
            response,
            *inertia_parts(game, slopes)(question.modulus),
            *gap,
            objection=convexity_slip(game, action, question.aggregate) if is_close else "",
        )
    return Evidence(
        mismatch=length(mismatch) ** 2,
        shift=length((stiffness + lipschitz.own[:, None]) * mismatch) ** 2,
        coupling=length(lipschitz.cross * inverse(game.contribution_norms)) ** 2,
        steepness=length(lipschitz.own + lipschitz.cross) ** 2,
        size=_order_of_magnitude(squares(action)),
        python_costs=len(game.python_costs),
        overdraft=_overdraft(game, question.multiplier) if question.doubts_feasibility else 0.0,
        drift=(candidate.balance - game.contribute(mismatch) - aggregate).sum(0),
        excess=(candidate.excess - game.use(mismatch)).sum(0),
        reach=game.row_squares.sum(0),
        nominal=(game.row_squares / stiffness).sum(0),
        free=response.diagonal().copy(),
        detail=detail,
    )


def _response_to_prices(game: Game, trial: Array, nearest: Array, stiffness: Array) -> Array:
    sets = game.sets
    if (schedule := game.separable) is not None:
        compliance = Compliance(stiffness, sets.loose_at(nearest), sets.has_total)
        return compliance.summed([schedule.usage], [schedule.usage])
    face = sets.along_faces(trial, transposed(game.usage))
    face = (face / np.sqrt(stiffness)[:, :, None]).reshape(trial.size, game.constraints)
    return face.T @ face


def _cheapest(
    game: Game, action: Array, prices: Array, reach: Array, step: Array
) -> tuple[Array, Array]:
    """Nearly the cheapest point within `reach` of each action, and the most by which it is not.

    It is the projection of a far point, and a second projection cleans up the rounding of that.
    """
    cheapest = game.sets.project(game.sets.project(action - step[:, None] * prices))
    return cheapest, np.sqrt(squares(cheapest - action)) * reach * inverse(step)


def _gap(
    game: Game, action: Array, aggregate: Array, gradient: Array, charge: Array, slopes: Lipschitz
) -> tuple[float, float, float]:
    """What the agents could gain at these prices, beside the sizes of the terms that cancel."""
    pull, size = gradient + charge, np.sqrt(squares(action))
    cross = slopes.cross * inverse(game.contribution_norms)
    bend = slopes.own * size + cross * np.sqrt(squares(aggregate))
    # Beside a point that is far enough out on a flat slope, any gain would look small.
    bend = np.minimum(bend, 10 * (slopes.own + slopes.cross) * game.usual_sizes)
    terms = np.abs(gradient) + np.abs(charge)
    # In an open set, a step of the action's own size stands in for the far one.
    is_closed = np.isfinite(game.diameters)
    force = np.where(is_closed, np.sqrt(squares(pull)) / _FAR, np.sqrt(squares(terms)) + bend)
    reach = np.where(is_closed, game.diameters, np.maximum(size, force / slopes.total / _FAR))
    cheapest, margin = _cheapest(game, action, pull, reach, reach * inverse(force))
    gap = np.maximum((pull * (action - cheapest)).sum(1), 0) + margin
    scale = (terms * np.abs(action)).sum(1) + bend * size
    return float(gap.sum()), _order_of_magnitude(scale), float(cross @ reach)


def _overdraft(game: Game, multiplier: Array) -> float:
    """An open set counts as far as a thousand times the start and the share."""
    charge, start = game.charge(game.everyone(multiplier)), game.start
    norms = np.sqrt(squares(charge))
    usual = np.sqrt(squares(start)) + np.sqrt(
        squares(game.share) * inverse(game.row_squares.sum(1))
    )
    reach = np.where(np.isfinite(game.diameters), game.diameters, 1e3 * np.where(usual, usual, 1e3))
    cheapest, margin = _cheapest(game, start, charge, reach, _FAR * reach * inverse(norms))
    rounding = 1e-9 * (norms @ (reach + np.sqrt(squares(cheapest))))
    return float((game.use(cheapest) - game.share).sum(0) @ multiplier - margin.sum() - rounding)


def _order_of_magnitude(values: Array) -> float:
    """The sum, with each term rounded down to a power of four so that it gives no action away."""
    return float(np.ldexp(np.sign(values), (np.frexp(values)[1] - 1) // 2 * 2).sum())
