"""Proof that a game has no answer. The interior steps' direction tends to one where there is none.

Infeasible, after Farkas: some prices on the shared and own rows make every point within the bounds
cost more than the limits are worth. Unbounded: some direction keeps all constraints, changes no
gradient, and lowers the costs.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gne_nodes.algorithms.newton.point import Point
from gne_nodes.algorithms.newton.records import Farkas, Ray
from gne_nodes.algorithms.newton.settings import CANCELS, FAR, NAMED
from gne_nodes.algorithms.verdict import Verdict, infeasible_note
from gne_nodes.game.blocks import NOTHING, Array, inverse
from gne_nodes.game.market import Market, violations
from gne_nodes.game.scales import moves_for
from gne_nodes.game.sparse import stacked_rows
from gne_nodes.game.structure import SHARED
from gne_nodes.game.sums import Largest, largest
from gne_nodes.game.tolerances import CHECK_ROUNDING, NOISE, SUM_ROUNDING
from gne_nodes.status import Status


def farkas_sums(point: Point, dual_step: Array, move: Array) -> Farkas:
    """These agents' part of the test of whether a step proves the game infeasible."""
    form, scales, x = point.form, point.scales, point.x
    prices, duals = form.market.allowed(move[form.width :]), form.cones.project_dual(dual_step)
    duals, through_ports = _through_ports(point, duals, move)
    charge = form.A.T @ prices + form.G.T @ duals + through_ports.charge
    terms = abs(form.A.T) @ np.abs(prices) + abs(form.G.T) @ np.abs(duals)
    terms += np.abs(through_ports.charge)
    charge *= np.abs(charge) > NAMED * CANCELS * terms
    room = np.concatenate([point.room, form.share - form.A @ x])
    lengths = np.maximum(scales.entries, moves_for(stacked_rows([form.G, form.A]), np.abs(room)))
    side = np.where(charge > 0, form.lower, form.upper)
    cheapest = np.where(np.isfinite(side), side - x, -np.sign(charge) * FAR * lengths)
    rounding = terms @ (SUM_ROUNDING * np.abs(x) + NOISE * scales.entries)
    # A cone with no interior has multipliers whose large terms cancel within each row.
    rounding += np.abs(duals) @ (NOISE * scales.rows + CHECK_ROUNDING * np.abs(form.h))
    worth = np.concatenate([duals, prices]) @ room + through_ports.worth
    return Farkas(
        shortfall=float(charge @ cheapest - worth - rounding),
        leak=float((np.abs(charge) * np.isinf(side) - CANCELS * terms) @ lengths),
        conflict=_conflict(point, np.abs(duals) * scales.rows),
        port_charges=through_ports.on_ports,
        port_terms=np.abs(through_ports.on_ports),
    )


class _ThroughPorts(NamedTuple):
    charge: Array | float = 0.0
    worth: float = 0.0
    on_ports: Array = NOTHING


def _through_ports(point: Point, duals: Array, move: Array) -> tuple[Array, _ThroughPorts]:
    """The multipliers that may count, and the part that ports have in the proof.

    A reader's charge on a variable must be the force that its owner takes up. Rows that bind one
    agent alone pass no force on, so they are left out.
    """
    form = point.form
    if (ties := form.structure.ties) is None:
        return duals, _ThroughPorts()
    is_one_sided = abs(ties.reads).row_sums() > abs(ties.forces.T).row_sums() * (1 + NOISE)
    duals = duals * (form.cones.total(is_one_sided.astype(float)) == 0)
    charge, ports = ties.charges @ move, slice(form.width - ties.ports, form.width)
    given = form.structure.effects.take_rows(np.arange(form.width)[ports])
    # The forces of `keep_apart` are judged at the root, which has the rows that they come from.
    is_read = (abs(ties.charges.T).row_sums() == 0)[ports]
    taken_up = (given @ charge) * is_read
    worth = float(taken_up @ (point.iterate.y[ports] - given @ point.x))
    return duals, _ThroughPorts(charge, worth, (ties.reads.T @ duals)[ports] - taken_up)


def _conflict(point: Point, weights: Array) -> Largest:
    form, heaviest = point.form, largest(weights)
    if not heaviest:
        return Largest()
    if shared := np.flatnonzero(
        (form.structure.row_agents == SHARED) & (weights > NAMED * heaviest)
    ).tolist():
        return Largest(heaviest, infeasible_note([form.structure.row_name(row) for row in shared]))
    return Largest(heaviest, f"{form.structure.row_name(int(weights.argmax()))} is empty")


def infeasible(sums: Farkas, market: Market, price_step: Array, rows: Array) -> Verdict | None:
    """`rows` are the scales of the shared rows."""
    if not (sums.shortfall > 0 and sums.leak <= 0):
        return None
    weights = np.abs(market.allowed(price_step)) * rows
    named = np.flatnonzero(weights > NAMED * max(largest(weights), sums.conflict.value)).tolist()
    note = infeasible_note([market.label(row) for row in named]) if named else sums.conflict.where
    return Verdict(Status.INFEASIBLE, note)


def ray_sums(point: Point, step: Array) -> Ray:
    """These agents' part of the test of whether a step proves the game unbounded."""
    form, scales = point.form, point.scales
    lengths = np.abs(step) * inverse(scales.entries)
    extent = largest(lengths)
    ray = step * (lengths > CANCELS * extent)
    meets_bound = np.isfinite(np.where(ray > 0, form.upper, form.lower)) & (ray != 0)
    if (ties := form.structure.ties) is not None:
        # Nothing here shows what a move does to the agents that read it.
        is_read = abs(ties.reads.T).row_sums() > 0
        is_read[form.width - ties.ports : form.width] = True
        meets_bound |= abs(form.structure.effects.T) @ (1.0 * is_read) > 0
    if form.tangent is not None:
        # A tangent says nothing of an atom far away.
        meets_bound |= form.tangent.is_operand
    beyond = np.abs(form.cones.project_dual(form.G @ ray)) / scales.rows
    # A ray that misses a curved cone by e may be as far as the root of e from any that is inside.
    beyond = np.where(form.cones.is_curved, np.sqrt(extent * beyond), beyond)
    # The aggregate's change is a sum over agents, so the root checks that part.
    curved = np.abs(form.K @ ray) * inverse(abs(form.K) @ np.abs(ray)) * form.is_free
    return Ray(
        descent=float(-point.gradient @ ray - CANCELS * np.abs(point.gradient) @ np.abs(ray)),
        extent=Largest(extent, form.structure.entry_name(int(lengths.argmax()))),
        defect=Largest(
            max(largest(lengths[meets_bound]), largest(beyond), extent * largest(curved))
        ),
        effects=form.structure.effects @ ray,
        effect_sizes=abs(form.structure.effects) @ np.abs(ray),
        felt=abs(form.B.T).row_sums(),
    )


def unbounded(sums: Ray, market: Market) -> Verdict | None:
    """A verdict, if the fleet's sums prove that some agent gains without end."""
    width, slight = len(sums.felt), CANCELS * sums.effect_sizes
    is_ray = sums.descent > 0 and sums.defect.value <= CANCELS * sums.extent.value
    keeps_rows = (violations(sums.effects[width:], market.signs) <= slight[width:]).all()
    keeps_aggregate = (np.abs(sums.effects[:width]) * (sums.felt > 0) <= slight[:width]).all()
    if not (is_ray and keeps_rows and keeps_aggregate):
        return None
    return Verdict(
        Status.DIVERGED,
        f"the game is unbounded: {sums.extent.where} gains without end. Give its set a bound, or "
        "its cost some curvature",
    )
