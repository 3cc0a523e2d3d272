"""What agents add up so that a candidate can be judged. `assessment` draws the conclusions."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gne_nodes.algorithms.first_order.dense_game import DenseGame, Slopes
from gne_nodes.algorithms.first_order.modulus import inertia_at
from gne_nodes.algorithms.first_order.separable import InverseCurvature
from gne_nodes.algorithms.interface import Candidate
from gne_nodes.game.blocks import Array, inverse, length, squares, transposed
from gne_nodes.game.checks.curvature import Curvature
from gne_nodes.game.checks.entrywise import SharedSums, own_error, shared_sums, spreads
from gne_nodes.game.checks.probing import convexity_fault
from gne_nodes.game.scales import ForceScales, find_scales
from gne_nodes.game.sums import Largest, largest
from gne_nodes.game.tolerances import SUM_ROUNDING

_FAR = 1e6  # diameters
_EPSILON = float(np.finfo(float).eps)
_NONE = np.zeros((0, 0))


class Proposal(NamedTuple):
    """Do the actions answer this aggregate and this multiplier?"""

    aggregate: Array
    multiplier: Array
    modulus: float
    """A claim to test. Below zero, the test is the gap."""
    in_detail: bool
    doubts_feasibility: bool


class Detail(NamedTuple):
    """The costly part, without which nothing is called converged."""

    response: Array
    """How use answers to prices, on the faces of the sets where the agents stand."""
    below: int
    gram: Array
    """With `below`, the test of a claimed modulus above zero."""
    curvature: Curvature | None
    """The test for any other claim. A Python cost has none."""
    finest: Largest
    """One over the smallest scale of any entry."""
    own_error: Largest
    """Of the agents' own rows; and of their gradients too, where no modulus is claimed."""
    shared: SharedSums
    objection: str


class Evidence(NamedTuple):
    """Sums over agents. The first five are sums of squares."""

    mismatch: float
    shift: float
    coupling: float
    steepness: float
    size: float
    python_costs: int
    shortfall: float
    """At most the least use beyond capacity that the sets allow, weighted by the multiplier."""
    drift: Array
    excess: Array
    row_squares: Array
    nominal: Array
    free: Array
    """The part of `nominal`, the response of use to price, that no bound holds back."""
    detail: Detail | None


def gather(
    game: DenseGame,
    candidate: Candidate,
    proposal: Proposal,
    cost_unit: float,
    slopes: Slopes | None = None,
) -> Evidence:
    """The evidence of the agents held. `cost_unit` is that of the `Rules`. Give `slopes` if they
    are known at the proposal's point."""
    action, aggregate = candidate.action, game.everyone(proposal.aggregate)
    lipschitz = candidate.lipschitz
    if proposal.in_detail:
        slopes = slopes or game.slopes(action, aggregate)
        lipschitz = game.lipschitz_of(slopes)
    stiffness = np.maximum(lipschitz.total, proposal.modulus)[:, None]
    gradient = game.gradient(action, aggregate)
    charge = game.charge(game.everyone(proposal.multiplier))
    trial = action - (gradient + charge) / stiffness
    nearest = game.sets.project(trial)
    mismatch = action - nearest
    response = _response_to_prices(game, trial, nearest, stiffness)
    detail = None
    if proposal.in_detail:
        assert slopes is not None
        is_close = length(mismatch) <= 0.05 * (length(action) + length(aggregate))
        form = game.form_with(slopes, action, proposal.aggregate)
        x, has_modulus = nearest.ravel(), proposal.modulus > 0
        scales = find_scales(form, x, proposal.aggregate, cost_unit or game.start_cost_unit)
        forces = ForceScales(form, scales).at(form, (np.abs(gradient) + np.abs(charge)).ravel())
        errors = _rounding(game, trial).ravel()
        if not has_modulus:
            # `nearest` is exact for a gradient that is wrong by this much.
            moved = np.abs(mismatch).ravel() + errors
            wrong = np.repeat(stiffness, game.dimension) * moved + abs(form.K) @ moved
            errors = np.maximum(moved, wrong / forces * scales.entries)
        beyond = np.abs(form.cones.project_dual(-form.room(x))) / scales.rows
        below, gram = 0, _NONE
        if has_modulus:
            claim, known = proposal.modulus, slopes
            below, gram = inertia_at(game, known, claim)
        detail = Detail(
            response=response,
            below=below,
            gram=gram,
            curvature=None if has_modulus else game.curvature,
            finest=Largest(largest(inverse(scales.entries))),
            own_error=own_error(form, errors * inverse(scales.entries), beyond),
            shared=shared_sums(form, spreads(form, scales), x, 1 / forces),
            objection=convexity_fault(game, action, proposal.aggregate) if is_close else "",
        )
    return Evidence(
        mismatch=length(mismatch) ** 2,
        shift=length((stiffness + lipschitz.own[:, None]) * mismatch) ** 2,
        coupling=length(lipschitz.cross * inverse(game.contribution_norms)) ** 2,
        steepness=length(lipschitz.own + lipschitz.cross) ** 2,
        size=_order_of_magnitude(squares(action)),
        python_costs=len(game.python_costs),
        shortfall=_shortfall(game, proposal.multiplier) if proposal.doubts_feasibility else 0.0,
        drift=(candidate.balance - game.contribute(mismatch) - aggregate).sum(0),
        excess=(candidate.excess - game.use(mismatch)).sum(0),
        row_squares=game.row_squares.sum(0),
        nominal=(game.row_squares / stiffness).sum(0),
        free=response.diagonal().copy(),
        detail=detail,
    )


def _response_to_prices(game: DenseGame, trial: Array, nearest: Array, stiffness: Array) -> Array:
    sets = game.sets
    if (schedule := game.separable) is not None:
        inverse_curvature = InverseCurvature(stiffness, sets.loose_at(nearest), sets.has_total)
        return inverse_curvature.summed([schedule.usage], [schedule.usage])
    face = sets.along_faces(trial, transposed(game.usage))
    face = (face / np.sqrt(stiffness)[:, :, None]).reshape(trial.size, game.constraints)
    return face.T @ face


def _rounding(game: DenseGame, points: Array) -> Array:
    """How far off the projection of each entry may be. Rows mix an agent's entries."""
    sizes = np.abs(np.clip(points, game.sets.lower, game.sets.upper))
    if game.sets.are_boxes:
        return _EPSILON * sizes
    is_mixed = (game.sets.is_general | game.sets.has_total | (game.sets.radius < np.inf))[:, None]
    return _EPSILON * np.where(is_mixed, 10 * np.abs(points).max(1, keepdims=True), sizes)


def _shortfall(game: DenseGame, multiplier: Array) -> float:
    """Within the box around each set; and within the set itself where that is closed."""
    charge, start = game.charge(game.everyone(multiplier)), game.start
    lower, upper = game.sets.bounds()
    corner = np.where(charge > 0, lower, np.where(charge < 0, upper, start))
    least = (charge * corner - 1e-9 * np.abs(charge * corner)).sum(1)
    if game.sets.are_easy_to_project:
        # The projection of a far point is nearly the cheapest. A second cleans up its rounding.
        norms, is_closed = np.sqrt(squares(charge)), np.isfinite(game.diameters)
        diameters = np.where(is_closed, game.diameters, 0.0)
        far = start - (_FAR * diameters * inverse(norms))[:, None] * charge
        cheapest = game.sets.project(game.sets.project(far))
        margin = norms * (2 * diameters / _FAR + 1e-9 * np.sqrt(squares(cheapest)))
        least = np.where(is_closed, np.maximum(least, (charge * cheapest).sum(1) - margin), least)
    # Prices on nearly parallel rows cancel in the charge, and leave the rounding of their terms.
    sizes = np.abs(np.where(np.isfinite(corner), corner, start)).ravel()
    terms = np.abs(multiplier) @ (abs(game.form.A) @ sizes + np.abs(game.capacity))
    return float(least.sum() - game.capacity @ multiplier - SUM_ROUNDING * terms)


def _order_of_magnitude(values: Array) -> float:
    """The sum, with each term rounded down to a power of four so that it gives no action away."""
    return float(np.ldexp(np.sign(values), (np.frexp(values)[1] - 1) // 2 * 2).sum())
