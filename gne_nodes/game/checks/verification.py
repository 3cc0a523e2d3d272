"""A check of the equilibrium conditions, entry by entry, that uses none of the solvers' formulas.

It reads the agents' data as they were given. Multipliers of the agents' own rows are only a
witness: wrong ones can make a right answer fail, and cannot make a wrong one pass.
"""

from __future__ import annotations

import numpy as np

from gne_nodes.game.blocks import Array, inverse
from gne_nodes.game.checks import secants
from gne_nodes.game.game import Game
from gne_nodes.game.scales import Scales
from gne_nodes.game.sparse import Mask
from gne_nodes.game.tolerances import CHECK_ROUNDING


def first_fault(
    game: Game,
    action: Array,
    multiplier: Array,
    scales: Scales,
    tolerance: float,
    duals: Array | None = None,
) -> str:
    """A condition that no point within `tolerance` of each entry's scale could meet, or nothing."""
    if not (np.isfinite(action).all() and np.isfinite(multiplier).all()):
        return "it is not finite"
    action, substitution = game.with_readings(action), game.substitution
    form, x = game.separate_at(action), action.ravel()
    leeway = tolerance * scales.entries + CHECK_ROUNDING * np.abs(x)
    if substitution is not None:
        leeway = substitution.filled(leeway, abs(form.D) @ leeway / game.count)
    if len(outside := np.flatnonzero((x < form.lower - leeway) | (x > form.upper + leeway))):
        return f"{form.structure.entry_name(outside[0])} is outside its bounds"

    # Each atom is judged by its true value, and by how far that moves within the leeway.
    x, leeway = (
        form.completed(x) if form.smooth else x,
        secants.with_leeway_of_atoms(form, x, leeway),
    )
    excess, row_leeway = (
        form.A @ x - form.share,
        abs(form.A) @ leeway + CHECK_ROUNDING * abs(form.share),
    )
    signs = game.market.signs
    if len(rows := np.flatnonzero(np.where(signs, signs * excess, abs(excess)) > row_leeway)):
        return f"{game.market.label(rows[0])} is missed by {abs(excess[rows[0]]):.3g}"
    # Only a row that binds may have a price, and only of its own sign.
    price = multiplier * ((np.abs(excess) <= row_leeway) & (signs * multiplier >= 0))

    room, own_leeway = form.h - form.G @ x, abs(form.G) @ leeway + CHECK_ROUNDING * np.abs(form.h)
    margin, own_leeway = _margins(game, room), form.cones.total(own_leeway)
    if len(rows := np.flatnonzero(margin < -own_leeway)):
        return f"the action is outside {form.structure.row_name(rows[0])}"

    gradient, change = _gradient(game, form.q, action, leeway)
    pull = gradient + form.A.T @ price
    allowed = change + tolerance * (np.abs(gradient) + abs(form.A.T) @ np.abs(price))
    is_indifferent = (change == 0) & (gradient == 0)
    slight = np.where(secants.costed_arguments(form), CHECK_ROUNDING, tolerance)
    allowed += is_indifferent * slight * scales.cost_unit * inverse(scales.entries)
    may_fall, may_rise = x > form.lower + leeway, x < form.upper - leeway
    binds = margin <= own_leeway
    if duals is None:
        duals = _witness(game, room, binds, pull, allowed, (may_fall, may_rise))
    duals = _admissible(game, duals * binds, room, own_leeway)
    pull = pull + form.G.T @ duals
    allowed += abs(form.G.T) @ (
        tolerance * np.abs(duals) + _turning(game, duals, room, abs(form.G) @ leeway)
    )
    if form.smooth is not None:
        pull, allowed = secants.through_atoms(form, x, leeway, pull, allowed)
    if substitution is not None:
        pull, allowed = substitution.passed_on(pull), substitution.passed_on(allowed)
    gains = np.flatnonzero(may_fall & ~(pull <= allowed) | may_rise & ~(pull >= -allowed))
    return (
        f"a change of {form.structure.entry_name(gains[0])} would lower its cost"
        if len(gains)
        else ""
    )


def _gradient(game: Game, q: Array, action: Array, leeway: Array) -> tuple[Array, Array]:
    """Of each agent's own cost, and the most that moves within the leeway could change it."""
    data, x, count = game.stacked_costs, action.ravel(), game.count
    weight = np.repeat(game.own_weight, game.aggregate_size)

    def terms(x: Array, sized: bool) -> Array:
        Q, C, R, D = (abs(each) if sized else each for each in (data.Q, data.C, data.R, data.D))
        own = D @ x
        mean = np.tile(own.reshape(count, -1).mean(0), count)
        return Q @ x + D.T @ (C @ mean + weight * (C.T @ own + R @ mean))

    gradient = (terms(x, sized=False) + q).reshape(action.shape)
    change = terms(leeway, sized=True).reshape(action.shape)
    aggregate = (data.D @ x).reshape(count, -1).mean(0)
    drift = (abs(data.D) @ leeway).reshape(count, -1).mean(0)
    for row, cost in game.python_costs:
        size = game.sizes[row]
        gradient[row, :size] = cost.gradient(action[row, :size], aggregate)
        own, cross = cost.slopes(action[row, :size], aggregate)
        change[row, :size] = abs(own) @ leeway.reshape(count, -1)[row, :size] + abs(cross) @ drift
    return gradient.ravel(), change.ravel()


def _margins(game: Game, room: Array) -> Array:
    """How far inside each own row is. A cone's rows all have that of the cone."""
    cones, curved = game.form.cones, game.form.cones.second_order
    margin, in_cones = np.where(cones.is_equality, -np.abs(room), room), room[cones.is_curved]
    margin[cones.is_curved] = curved.head(in_cones) - curved.tail_length(in_cones)
    return margin


def _admissible(game: Game, duals: Array, room: Array, leeway: Array) -> Array:
    """With zero for an inequality's wrong sign. On a cone's surface only its normal counts, and at
    its tip any multiplier inside the cone."""
    cones, curved = game.form.cones, game.form.cones.second_order
    admissible, given = (
        np.where(cones.is_equality, duals, np.maximum(duals, 0)),
        duals[cones.is_curved],
    )
    head, tail = np.maximum(curved.head(given), 0), curved.tail_length(given)
    at_tip = np.where(curved.identity > 0, np.maximum(head, tail), given)
    is_tip = curved.tail_length(room[cones.is_curved]) <= leeway[cones.is_curved]
    admissible[cones.is_curved] = np.where(is_tip, at_tip, head * _normals(game, room))
    return admissible


def _turning(game: Game, duals: Array, room: Array, changes: Array) -> Array:
    """How much a cone's multiplier turns with its normal, for these changes of the rows."""
    cones, turning = game.form.cones, np.zeros_like(room)
    curved, moves = cones.second_order, changes[cones.is_curved]
    angles = np.minimum(moves * inverse(curved.tail_length(room[cones.is_curved])), 1.0)
    turning[cones.is_curved] = curved.head(duals[cones.is_curved]) * angles * (1 - curved.identity)
    return turning


def _normals(game: Game, room: Array) -> Array:
    curved, room = game.form.cones.second_order, room[game.form.cones.is_curved]
    return np.where(curved.identity > 0, 1.0, -room * inverse(curved.tail_length(room)))


def _witness(
    game: Game, room: Array, binds: Mask, pull: Array, allowed: Array, may: tuple[Mask, Mask]
) -> Array:
    """Multipliers for each agent's binding rows, by non-negative least squares."""
    form, duals, size = game.form, np.zeros(len(room)), game.dimension
    rows, owners = form.G.to_scipy().tocsr(), form.structure.row_agents
    # All rows of a cone have one multiplier, along its normal.
    group, direction = form.cones.cone, np.ones(len(room))
    direction[form.cones.is_curved] = _normals(game, room)
    order = np.flatnonzero(binds)[np.argsort(owners[binds], kind="stable")]
    for own in np.split(order, np.flatnonzero(np.diff(owners[order])) + 1) if len(order) else ():
        entries = slice(owners[own[0]] * size, (owners[own[0]] + 1) * size)
        mixes = (group[own, None] == np.unique(group[own])) * direction[own, None]
        mixes = np.hstack([mixes, -mixes[:, form.cones.is_equality[np.unique(group[own])]]])
        may_fall, may_rise = may[0][entries], may[1][entries]
        bounds = np.hstack([-np.eye(size)[:, ~may_fall], np.eye(size)[:, ~may_rise]])
        weights = (may_fall | may_rise) / np.where(allowed[entries] > 0, allowed[entries], 1.0)
        columns = weights[:, None] * np.hstack([rows[own][:, entries].T @ mixes, bounds])
        norms = np.maximum(np.linalg.norm(columns, axis=0), 1e-300)
        amounts = _least_squares(columns / norms, -weights * pull[entries]) / norms
        duals[own] = mixes @ amounts[: mixes.shape[1]]
    return duals


def _least_squares(columns: Array, wanted: Array) -> Array:
    """Least squares, with no unknown below zero."""
    from scipy.optimize import lsq_linear, nnls

    try:
        return nnls(columns, wanted, maxiter=30 * columns.shape[1])[0]
    except (np.linalg.LinAlgError, RuntimeError):
        # SciPy 1.12 to 1.14 fail where columns repeat.
        return lsq_linear(columns, wanted, (0, np.inf), method="bvls").x
