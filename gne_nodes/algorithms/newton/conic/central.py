"""The conic steps with all agents in one place."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gne_nodes.algorithms.first_order.stopping.assessment import Verdict
from gne_nodes.algorithms.newton import thresholds
from gne_nodes.algorithms.newton.conic.agents import ConicAgents, Kept, Model
from gne_nodes.algorithms.newton.conic.root import ConicRoot
from gne_nodes.game.blocks import Array
from gne_nodes.game.form import ConicForm
from gne_nodes.game.scales import find_scales, money_at_answer, money_at_start
from gne_nodes.status import Status

OnSweep = Callable[[float], None]
"""Is told the error after each sweep, to show progress."""
_MOST_REFINEMENTS = 7
_OTHER_STARTS = (1e6, 1e-8, 1e12)
"""Factors on the first money, which are tried in turn where the steps stall. It is too small if the
data understate the way to the answer, and too large if a stiff entry starts far from it."""
_MUCH_LESS = 1e-2  # of the money
_OTHER_FACE = 1e-8  # of the money: the first steps were then too coarse to tell which rows bind
_NEAR = 1e-3  # an error with which a point that is no answer still shows the scales


class Solved(NamedTuple):
    """The answer, or else the best point that was found."""

    verdict: Verdict
    point: Kept
    multiplier: Array
    error: float
    money: float


def solve_form(
    form: ConicForm,
    tolerance: float,
    *,
    form_at: Callable[[Array, Array], ConicForm] | None = None,
    on_sweep: OnSweep = lambda error: None,
    attempts: int = len(thresholds.ATTEMPTS),
    warm: Kept | None = None,
) -> Solved:
    """`form_at` gives the form at other points, if it changes. No curvature is tested.

    The first scales come from the start. If the answer shows smaller ones, it is refined on those.
    """
    aggregate = form.D @ form.start / form.fleet_size
    first_money, factors = money_at_start(form, aggregate), list(_OTHER_STARTS)
    model = Model(form_at or (lambda x, aggregate: form), first_money)
    kept, shared = Kept(form.start, np.zeros(len(form.h))), (aggregate, np.zeros(len(form.share)))
    cold, is_warm, kept = (kept, shared), warm is not None, warm or kept
    with np.errstate(all="ignore"):
        for _ in range(_MOST_REFINEMENTS + 1):
            agents = ConicAgents(model, kept)
            root = ConicRoot(
                form.market,
                tolerance,
                1,
                shared,
                is_warm=is_warm,
                is_central=True,
                attempts=attempts,
            )
            # The root's own loops are bounded.
            while (verdict := root.take(agents.answer(root.order))).status is Status.SOLVING:
                on_sweep(root.error.value)
            kept, shared, error = agents.kept, root.best_shared, root.best.value
            if verdict.status is Status.CONVERGED and (point := agents.point) is not None:
                kept, error = Kept(point.x, point.duals), root.error.value
                shared = point.aggregate, point.multiplier
            kept = kept._replace(x=form.clipped(kept.x))
            if warm is not None or verdict.status not in (Status.CONVERGED, Status.ITERATION_LIMIT):
                break
            if error > _NEAR:
                if attempts == 1 or not factors:
                    break
                model, is_warm = model._replace(money=first_money * factors.pop(0)), False
                kept, shared = cold
                continue
            there = model.form_at(kept.x, shared[0])
            last = find_scales(there, kept.x, shared[0], model.money)
            money = money_at_answer(there, kept.x, shared[0], last)
            if not money and model.money <= first_money:
                # The answer is zero, so any length that it showed before was its error.
                model = model._replace(money=first_money)
                break
            money = money or first_money
            if money > _MUCH_LESS * model.money:
                break
            model, is_warm = model._replace(money=money), money > _OTHER_FACE * model.money
        else:
            verdict = Verdict(
                Status.ITERATION_LIMIT, "the solver gave up: it found no steady scales"
            )
    return Solved(verdict, kept, shared[1], error, model.money)
