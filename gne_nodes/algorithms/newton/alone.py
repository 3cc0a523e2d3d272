"""`newton`'s steps on one form, with no tree between the root and the agents."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gne_nodes.algorithms.newton.course import Course, Findings
from gne_nodes.algorithms.newton.strategy import Strategy
from gne_nodes.algorithms.newton.workspace import Workspace
from gne_nodes.algorithms.verdict import Verdict
from gne_nodes.game.form import Form, Iterate
from gne_nodes.game.scales import cost_unit_at_start
from gne_nodes.status import Status

OnSweep = Callable[[float], None]
"""Is told the error after each sweep, to show progress."""


class Solved(NamedTuple):
    """The answer, or else the best point that was found."""

    verdict: Verdict
    iterate: Iterate
    error: float
    cost_unit: float


def solve_form(
    form: Form,
    *,
    warm: Iterate | None = None,
    is_monotone: bool = True,
    check: Callable[[Iterate, float], str] = lambda iterate, cost_unit: "",
    on_sweep: OnSweep = lambda error: None,
) -> Solved:
    """The costs are not tested here. `is_monotone` only words a failure. `check` gives the
    fault of an answer, which was found with this unit of cost."""

    def best() -> Iterate:
        return workspace.kept._replace(x=form.clipped(workspace.kept.x))

    with np.errstate(all="ignore"):
        first = form.first_iterate
        workspace = Workspace(form, cost_unit_at_start(form.at(first), first.y[: form.width]))
        workspace.kept = warm or first
        workspace.set_form(form)
        findings = Findings(is_monotone=is_monotone)
        course: Course = Course(
            form.market, workspace.kept.y, findings, check=lambda: check(best(), course.cost_unit)
        )
        strategy = Strategy(course, is_warm=warm is not None)
        # The course's budget bounds this loop.
        while (
            verdict := strategy.take(workspace.answer(strategy.question))
        ).status is Status.SOLVING:
            on_sweep(course.error.value)
    return Solved(verdict, best(), course.best.value, course.cost_unit)
