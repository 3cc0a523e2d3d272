"""Makes a model's reported use its true use.

A convex usage is compiled to a variable that is at least the usage. Where the resource has a price
the two are equal. Where it has none, nothing holds that variable down, so this lowers it.
"""

from __future__ import annotations

import numpy as np

from gne_nodes.algorithms.newton.alone import solve_form
from gne_nodes.game.blocks import Array, inverse
from gne_nodes.game.form import Form
from gne_nodes.game.game import Game
from gne_nodes.game.sparse import Mask, Sparse
from gne_nodes.status import Status


def tightened(game: Game, action: Array, multiplier: Array) -> Array:
    """The same actions and costs, with the least use."""
    is_curved = any(p.program is not None and any(p.program.usage_curvature) for p in game.players)
    if not is_curved or (np.abs(multiplier) > 0)[game.market.signs != 0].all():
        return action
    x, whole = action.ravel(), game.separate_at(action)
    is_spare = whole.structure.is_hidden & whole.is_free & (whole.structure.curvature == 0)
    if whole.smooth is not None:
        is_spare[whole.smooth.values] = False
    if not is_spare.any():
        return action
    form = whole if whole.smooth is None else whole.at(whole.first_iterate._replace(x=x))
    is_spare &= (form.q == 0) & (form.structure.curvature == 0)
    idle = game.market.signs * (multiplier == 0)
    is_spare &= ~_is_paid_for(whole, multiplier)
    if form.tangent is not None:
        # An argument that an equality ties is no bound on anything.
        is_tied = abs(form.G.T) @ (1.0 * form.cones.is_equality) > 0
        is_spare &= ~(form.tangent.is_operand & is_tied & ~_reaches_spare(form, is_spare))
    use = (form.A.T @ idle) * is_spare
    if not use.any():
        return action
    if form.tangent is not None:
        return _by_solving(whole, x, whole.A.T @ idle, is_spare).reshape(action.shape)
    down, rows = -np.sign(use) * is_spare, form.G.where(is_spare[form.G.columns])
    # Rows that a lowered variable shares with another spare one need a solve.
    groups = form.cones.cone
    pairs = np.unique(groups[rows.rows] * len(x) + rows.columns)
    sharing = np.bincount(pairs // len(x), minlength=len(groups))[pairs // len(x)]
    if ((sharing > 1) & (down[pairs % len(x)] != 0)).any():
        return _by_solving(form, x, use, is_spare).reshape(action.shape)
    room, move = form.h - form.G @ x, -(form.G @ down)
    rates = np.concatenate(
        [
            _rates(form, room, move)[rows.rows],
            inverse(np.abs(np.where(down > 0, form.upper, form.lower) - x)),
        ]
    )
    fastest = np.zeros_like(x)
    np.maximum.at(fastest, np.concatenate([rows.columns, np.arange(len(x))]), rates)
    return form.clipped(x + down * inverse(fastest)).reshape(action.shape)


def _is_paid_for(form: Form, multiplier: Array) -> Mask:
    """The entries that have a cost or a price. An atom's operands have those of its value, also
    where its tangent is level and shows none."""
    is_paid = (form.q != 0) | (abs(form.A.T) @ np.abs(multiplier) > 0)
    if (atoms := form.smooth) is not None:
        counts = is_paid[atoms.values]
        is_paid[atoms.arguments[counts]] = True
        is_paid[atoms.divisors[counts & atoms.has_divisor]] = True
    return is_paid


def _reaches_spare(form: Form, is_spare: Mask) -> Mask:
    """The entries that share an equality with another spare one."""
    rows = abs(form.G).where(form.cones.is_equality[form.G.rows] & is_spare[form.G.columns])
    is_shared = np.bincount(rows.rows, minlength=len(rows)) > 1
    return rows.T @ (1.0 * is_shared) > 0


def _rates(form: Form, room: Array, move: Array) -> Array:
    """For each row, one over the multiple of the move at which it binds."""
    cones = form.cones
    with np.errstate(all="ignore"):
        rates = cones.approach(np.where(cones.is_curved, room, np.maximum(room, 0)), move)
    is_blocked = np.where(cones.is_equality, move != 0, np.isnan(rates) & cones.is_curved)
    return np.where(is_blocked, np.inf, np.fmax(rates, 0))


def _by_solving(form: Form, x: Array, use: Array, is_spare: Mask) -> Array:
    size = len(x)
    if form.smooth is not None:
        is_spare, atoms = is_spare.copy(), form.smooth
        is_spare[atoms.values] = is_spare[atoms.arguments] | (
            is_spare[atoms.divisors] & atoms.has_divisor
        )
    touches = form.cones.total(abs(form.G) @ is_spare.astype(float)) > 0
    # A row with no spare variable is met already, to within the tolerance. It is left out.
    rows = form.G.where(touches[form.G.rows])
    least = form.alone(
        K=Sparse.zeros(size, size),
        q=use * is_spare,
        lower=np.where(is_spare, form.lower, x),
        upper=np.where(is_spare, form.upper, x),
        G=rows,
        h=np.where(touches, form.h, form.cones.identity),
        start=x,
        smooth=form.smooth,
    )
    found = solve_form(least)
    return form.completed(found.iterate.x) if found.verdict.status is Status.CONVERGED else x
