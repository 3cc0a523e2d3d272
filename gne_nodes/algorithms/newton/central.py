"""The central solver: `newton`'s steps with all agents in one place. Every answer is verified."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gne_nodes.algorithms.newton import settings
from gne_nodes.algorithms.newton.alone import OnSweep, solve_form
from gne_nodes.algorithms.newton.systems.diagonal import is_schedule
from gne_nodes.algorithms.newton.tightening import tightened
from gne_nodes.algorithms.verdict import Verdict
from gne_nodes.game.blocks import Array, inverse
from gne_nodes.game.checks import probing
from gne_nodes.game.checks.verification import first_fault
from gne_nodes.game.form import Iterate
from gne_nodes.game.game import Game
from gne_nodes.game.scales import Scales, find_scales
from gne_nodes.game.whole import WholeGame
from gne_nodes.status import Status


class Solution(NamedTuple):
    """The answer if the verdict is `converged`, and otherwise the best point that was found."""

    verdict: Verdict
    action: Array
    multiplier: Array
    iterate: Iterate
    error: float
    scales: Scales
    blames_a_cost: bool = False
    """The verdict's note is of a fault in a Python cost, for which the game is refused."""


def solve_centrally(
    game: Game, on_sweep: OnSweep, *, warm: Iterate | None = None, is_monotone: bool = True
) -> Solution:
    """An answer, or evidence that there is none, or neither."""
    whole = None if _is_summed(game) else WholeGame(game.form)
    checked: list[Solution] = []

    def check(iterate: Iterate, cost_unit: float) -> str:
        checked[:] = [found := _tidied(game, _solution(game, whole, iterate, cost_unit))]
        tolerance = settings.CENTRAL_TOLERANCE
        return first_fault(
            game, found.action, found.multiplier, found.scales, tolerance, found.iterate.duals
        )

    form, warm = (game.form, warm) if whole is None else (whole.form, warm and whole.joined(warm))
    verdict, iterate, error, cost_unit = solve_form(
        form, warm=warm, is_monotone=is_monotone, check=check, on_sweep=on_sweep
    )
    if verdict.status is Status.CONVERGED:
        return checked[0]._replace(verdict=verdict, error=error)
    with np.errstate(all="ignore"):
        found = _solution(game, whole, iterate, cost_unit)._replace(verdict=verdict, error=error)
        fault = probing.kink_fault(game, found.action, _kink_radii(game, found))
        if fault := fault or probing.convexity_fault(game, found.action, game.mean(found.action)):
            return found._replace(verdict=Verdict(Status.DIVERGED, fault), blames_a_cost=True)
    return found


def _kink_radii(game: Game, found: Solution) -> Array:
    """Steps go back and forth across a kink, so one may lie as far away as the next step ends."""
    form = game.form.at(found.iterate)
    pull = form.pull(found.iterate)
    return np.fmax(found.scales.entries / 4, np.abs(pull) * inverse(form.structure.curvature))


def _is_summed(game: Game) -> bool:
    """Whether sums over agents are quicker than one factorisation of the whole game."""
    form, shared = game.form, game.aggregate_size + game.constraints
    is_narrow = shared <= min(len(form.q) / settings.ENTRIES_PER_SHARED, settings.MOST_SUMMED)
    reads_aggregate = form.structure.ties is not None and len(form.structure.ties.reads.values) > 0
    return (
        bool(game.python_costs)
        or reads_aggregate
        or is_narrow
        or (is_schedule(form) and shared <= len(form.q))
    )


def _solution(game: Game, whole: WholeGame | None, iterate: Iterate, cost_unit: float) -> Solution:
    iterate = iterate if whole is None else whole.parted(iterate)
    action, multiplier = iterate.x.reshape(game.start.shape), iterate.y[game.aggregate_size :]
    iterate = iterate._replace(y=np.append(aggregate := game.mean(action), multiplier))
    scales = find_scales(game.form.at(iterate), iterate.x, aggregate, cost_unit)
    return Solution(Verdict(Status.SOLVING), action, multiplier, iterate, math.inf, scales)


def _tidied(game: Game, found: Solution) -> Solution:
    """The answer, with rounding errors set to zero and each model's true use."""
    scales, market = found.scales, game.market
    is_zero = np.abs(found.iterate.x) < settings.NO_ACTION * scales.entries
    if game.form.smooth is not None:
        is_zero &= ~game.form.smooth.positive_entries(game.form)
    action = game.form.completed(np.where(is_zero, 0.0, found.iterate.x)).reshape(game.start.shape)
    action = game.with_readings(action)
    multiplier = market.netted(market.allowed(found.multiplier))
    if any(player.program is not None for player in game.players):
        room = market.signs * (game.capacity - game.use(action).sum(0))
        worth = np.abs(multiplier) * (abs(game.form.at(found.iterate).A) @ scales.entries)
        is_idle = (room > 0) & (worth < settings.NO_PRICE * scales.cost_unit)
        multiplier = np.where(is_idle, 0.0, multiplier)
        action = tightened(game, action, multiplier)
    return found._replace(action=action, multiplier=multiplier)
