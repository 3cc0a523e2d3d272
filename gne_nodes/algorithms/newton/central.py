"""The central solver: `newton`'s steps with all agents in one place. Every answer is verified."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from gne_nodes.algorithms.first_order.modulus import first_claim, modulus
from gne_nodes.algorithms.first_order.stopping.assessment import Verdict
from gne_nodes.algorithms.interface import Rules
from gne_nodes.algorithms.newton import thresholds
from gne_nodes.algorithms.newton.conic.central import OnSweep, solve_form
from gne_nodes.algorithms.newton.conic.systems import is_schedule
from gne_nodes.algorithms.newton.conic.tightening import tightened
from gne_nodes.algorithms.newton.solver import WholeFleet
from gne_nodes.game.blocks import Array
from gne_nodes.game.checks import probing
from gne_nodes.game.checks.verification import first_fault
from gne_nodes.game.form import WholeGame
from gne_nodes.game.game import Game
from gne_nodes.game.scales import Scales, find_scales, money_at_answer
from gne_nodes.game.terms.python import has_method
from gne_nodes.status import Status

_AIM, _TOLERANCE = 1e-11, 1e-6
_EXTRA_SWEEPS = 4  # of the quick steps, to gain more digits once there are enough
_FEW_SHARED, _MANY_ENTRIES = 12, 5000  # then sums over agents are quicker than one factorisation
_ZERO = 1e-13  # of an entry's scale


class Solution(NamedTuple):
    """The answer if the verdict is `converged`, and otherwise the best point that was found."""

    verdict: Verdict
    action: Array
    multiplier: Array
    duals: Array | None
    error: float
    scales: Scales
    is_a_slip: bool = False
    """The verdict's note is of a fault in a Python cost, for which the game is refused."""


def solve_centrally(game: Game, on_sweep: OnSweep) -> Solution:
    """Tries one way after another, until one has an answer or evidence that there is none."""
    failures = []
    with np.errstate(all="ignore"):
        for way in _ways(game):
            found = _verified(game, way(game, on_sweep))
            if found.verdict.status is Status.CONVERGED:
                return found
            slip = probing.kink_slip(game, found.action, found.scales)
            if slip := slip or probing.convexity_slip(game, found.action, game.mean(found.action)):
                return found._replace(verdict=Verdict(Status.DIVERGED, slip), is_a_slip=True)
            if found.verdict.status is not Status.ITERATION_LIMIT and game.is_quadratic:
                return found
            failures.append(found)
    return min(failures, key=lambda each: each.verdict.status is Status.ITERATION_LIMIT)


def _ways(game: Game) -> Iterator[Callable[[Game, OnSweep], Solution]]:
    if not game.is_quadratic:
        # Quick steps keep clear of where a cost is undefined, but need many more gradients.
        are_cheap = all(has_method(cost.model, "gradient") for _, cost in game.python_costs)
        ways = [_quick, _by_sums] if are_cheap else [_by_sums, _quick]
    else:
        is_narrow = len(game.conic.effects) <= _FEW_SHARED and game.start.size > _MANY_ENTRIES
        prefers_sums = is_narrow or is_schedule(game.conic)
        ways = [_by_sums, _as_one, _quick] if prefers_sums else [_as_one, _by_sums, _quick]
    return (way for way in ways if way is not _quick or not game.needs_conic_steps)


def _by_sums(game: Game, on_sweep: OnSweep) -> Solution:
    # A Python cost's slopes are dear, and more attempts seldom help it.
    attempts = len(thresholds.ATTEMPTS) if game.is_quadratic else 1
    found = solve_form(
        game.start_form, _TOLERANCE, form_at=game.conic_at, on_sweep=on_sweep, attempts=attempts
    )
    x, duals = found.point
    scales = _scales_at(game, x, found.money)
    action = x.reshape(game.start.shape)
    return Solution(found.verdict, action, found.multiplier, duals, found.error, scales)


def _as_one(game: Game, on_sweep: OnSweep) -> Solution:
    whole = WholeGame(game.conic)
    found = solve_form(whole.form, _TOLERANCE, on_sweep=on_sweep)
    x, duals, multiplier = whole.parts(*found.point)
    scales = _scales_at(game, x, found.money)
    action = x.reshape(game.start.shape)
    return Solution(found.verdict, action, multiplier, duals, found.error, scales)


def _scales_at(game: Game, x: Array, money: float) -> Scales:
    aggregate = game.mean(x.reshape(game.start.shape))
    return find_scales(game.conic_at(x, aggregate), x, aggregate, money)


def _quick(game: Game, on_sweep: OnSweep) -> Solution:
    claim = first_claim(modulus(game, game.start_slopes, digits=1))
    rules = Rules(
        tolerance=_AIM,
        iterations=None,
        max_iterations=0,
        period=1,
        window=1,
        modulus=claim,
        negligible=game.negligible,
        sample_every=1,
    )
    fleet = WholeFleet(game, rules)
    best, least, extra = fleet.member.standing, math.inf, 0
    verdict = Verdict(Status.SOLVING)
    # The quick steps end after a bounded number of sweeps.
    while verdict.status is Status.SOLVING and extra <= _EXTRA_SWEEPS:
        verdict = fleet.sweep()
        if (root := fleet.root.quick) is None:
            break
        on_sweep(root.found.miss)
        if root.found.miss < least:
            least, best, extra = root.found.miss, fleet.member.standing, 0
        extra += least <= _TOLERANCE
    if least <= _TOLERANCE:
        verdict = Verdict(Status.CONVERGED)
    elif verdict.status is Status.SOLVING:
        verdict = Verdict(Status.ITERATION_LIMIT, "the solver gave up")
    else:
        best = fleet.member.standing
    x, aggregate = best.action.ravel(), game.mean(best.action)
    form = game.conic_at(x, aggregate)
    money = money_at_answer(form, x, aggregate, find_scales(form, x, aggregate, game.start_money))
    scales = find_scales(form, x, aggregate, money or game.start_money)
    return Solution(verdict, best.action, best.multiplier[0], None, least, scales)


def _verified(game: Game, found: Solution) -> Solution:
    if found.verdict.status is not Status.CONVERGED:
        return found
    is_zero = np.abs(found.action) < _ZERO * found.scales.entries.reshape(found.action.shape)
    action = np.clip(np.where(is_zero, 0.0, found.action), game.sets.lower, game.sets.upper)
    multiplier = game.market.netted(game.market.allowed(found.multiplier))
    if any(player.program is not None for player in game.players):
        room = game.market.signs * (game.capacity - game.use(action).sum(0))
        worth = np.abs(multiplier) * (abs(game.conic.A) @ found.scales.entries)
        multiplier = np.where((room > 0) & (worth < _AIM * found.scales.money), 0.0, multiplier)
        action = tightened(game, action, multiplier)
    if fault := first_fault(game, action, multiplier, found.scales, _TOLERANCE, found.duals):
        note = f"the solver gave up: its answer failed the check, since {fault}"
        return found._replace(verdict=Verdict(Status.ITERATION_LIMIT, note))
    return found._replace(action=action, multiplier=multiplier)
