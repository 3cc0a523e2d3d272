"""A whole run: the agents' iterations, with the votes or sweeps that they would hold."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from gne_nodes.algorithms.first_order.stopping.assessment import OVERFLOW, OVERFLOW_NOTE
from gne_nodes.algorithms.interface import Candidate
from gne_nodes.algorithms.verdict import PROMISE, Verdict
from gne_nodes.errors import SolverError
from gne_nodes.fleet.split import describe, reference_keys
from gne_nodes.game.checks.verification import first_fault
from gne_nodes.game.form import Iterate
from gne_nodes.game.game import Game
from gne_nodes.game.scales import find_scales
from gne_nodes.recording.frames import Frame, Row, frame_store, measure
from gne_nodes.recording.result import Summary, summarise
from gne_nodes.scenario.problem import Problem
from gne_nodes.simulation.faults import Faults
from gne_nodes.simulation.methods import Sweeping, method_for
from gne_nodes.status import Status


@dataclass(frozen=True)
class SimulatedRun:
    """How a simulation ended, and samples of its course."""

    status: Status
    summary: Summary
    frames: list[Frame]
    iterate: Iterate


class Simulation:
    """All agents of a problem, in one process."""

    def __init__(
        self, problem: Problem, faults: Faults | None = None, start: Candidate | None = None
    ) -> None:
        self._problem, self._game, self._rules = problem, problem.game, problem.rules
        self._method, self._iteration = method_for(problem, faults, start), 0
        # A simulation has no secrets: one process holds every action.
        self.manifest = replace(describe(problem), **reference_keys(problem))
        width = self._game.dimension + self._game.constraints
        self._frames = frame_store(2 * self._game.count * width)

    def run(
        self,
        on_row: Callable[[Row], None] = lambda row: None,
        interrupted: Callable[[], bool] = lambda: False,
    ) -> SimulatedRun:
        """Iterate to the end. `on_row` gets each point of the curve."""
        began, game = time.monotonic(), self._game
        with np.errstate(all="ignore"):
            try:
                verdict = self._iterate(on_row, interrupted)
                if verdict.status is Status.CONVERGED:
                    verdict = self._verified(verdict)
                is_judged = verdict.status is Status.CONVERGED
                final = self._method.judged if is_judged else self._method.standing()
                last = self._frame(final)
                if verdict.status.exit_code == 0:
                    costs = game.costs(final.action, game.everyone(game.mean(final.action)))
                    gap = math.nan if verdict.gap is None else verdict.gap
                    last = last._replace(cost=costs, gap=gap, unique=verdict.unique)
            except SolverError as error:
                verdict = Verdict(Status.DIVERGED, f"{self._problem.scenario.source}: {error}")
                last = self._frame(final := self._method.standing(), with_residual=False)
            self._keep(last, on_row)
        seconds = time.monotonic() - began
        summary = summarise(verdict.status, verdict.note, seconds, last, self.manifest)
        if isinstance(self._method, Sweeping):
            summary["bytes"] = self._method.fleet.bytes
        return SimulatedRun(verdict.status, summary, self._frames.items(), final.iterate)

    def _verified(self, verdict: Verdict) -> Verdict:
        game, found = self._game, self._method.judged
        aggregate, cost_unit = (
            game.mean(found.action),
            self._rules.cost_unit or game.start_cost_unit,
        )
        scales = find_scales(
            game.form.at(found.iterate), found.action.ravel(), aggregate, cost_unit
        )
        leeway = PROMISE * self._rules.tolerance
        if fault := first_fault(
            game, found.action, found.multiplier[0], scales, leeway, found.duals
        ):
            note = f"the agents agreed to stop, but their answer failed the check, since {fault}"
            return Verdict(Status.ITERATION_LIMIT, note)
        return verdict

    def _iterate(self, on_row: Callable[[Row], None], interrupted: Callable[[], bool]) -> Verdict:
        rules, iterate = self._rules, self._method.iterate
        limit = rules.max_iterations if rules.iterations is None else rules.iterations
        # Sweeps have no step sizes to blame, and their root says when it gives up.
        has_steps = self._problem.method.traits.has_rounds
        for iteration in range(limit):
            if iteration % rules.sample_every == 0:
                row = self._keep(self._frame(self._method.standing()), on_row)
                if has_steps and not row.residual + row.disagreement < OVERFLOW:
                    return Verdict(Status.DIVERGED, OVERFLOW_NOTE)
                if interrupted():
                    return Verdict(Status.INTERRUPTED, "interrupted")
            self._iteration = iteration + 1
            if verdict := iterate(self._iteration):
                return verdict
        status = Status.ITERATION_LIMIT if rules.iterations is None else Status.FINISHED
        return Verdict(status, rules.limit_note(status, self._problem.method.traits))

    def _frame(self, candidate: Candidate, *, with_residual: bool = True) -> Frame:
        rounds = self._method.rounds(self._iteration)
        return frame_of(self._game, candidate, self._iteration, rounds, with_residual=with_residual)

    def _keep(self, frame: Frame, on_row: Callable[[Row], None]) -> Row:
        row = measure(frame, self.manifest.reference)
        self._frames.append(frame)
        on_row(row)
        return row


def frame_of(
    game: Game, candidate: Candidate, iteration: int, rounds: int, *, with_residual: bool
) -> Frame:
    """The whole fleet at this iterate, with no costs."""
    prices, unknown = game.prices(candidate.duals), np.full(game.count, math.nan)
    return Frame(
        iteration=iteration,
        rounds=rounds,
        action=game.shown(candidate.action),
        aggregate=candidate.aggregate,
        multiplier=game.market.netted(candidate.multiplier),
        use=game.use(candidate.action),
        share=game.share,
        residual=candidate.residuals(game) if with_residual else unknown,
        cost=unknown,
        contribution=game.contribute(candidate.action),
        sizes=game.shown_sizes,
        signs=game.market.signs,
        prices=[prices.get(name, {}) for name in game.names] if prices else (),
    )
