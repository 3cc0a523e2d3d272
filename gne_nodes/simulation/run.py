"""A whole run: the agents' iterations, with the votes that they would hold."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from gne_nodes.algorithms.base import Candidate
from gne_nodes.algorithms.evidence import Witness
from gne_nodes.algorithms.stopping import OVERFLOW, OVERFLOW_NOTE, Outlook, Verdict, judge
from gne_nodes.errors import CostError
from gne_nodes.fleet.split import describe
from gne_nodes.recording.frames import Frame, Row, frame_store, measure
from gne_nodes.recording.result import Summary, summarise
from gne_nodes.scenario.problem import Problem
from gne_nodes.simulation.faults import Faults
from gne_nodes.simulation.fleets import fleet_for
from gne_nodes.status import Status


@dataclass(frozen=True)
class Outcome:
    status: Status
    summary: Summary
    frames: list[Frame]


class Simulation:
    def __init__(self, problem: Problem, faults: Faults | None = None) -> None:
        self._problem, self._game, self._rules = problem, problem.game, problem.rules
        self._fleet = fleet_for(problem, faults)
        self._algorithm = self._fleet.algorithm
        self._rounds = self._algorithm.rounds_per_iteration(problem.steps)
        self._reference = None if problem.reference is None else problem.reference.actions
        # A simulation has no secrets: one process holds every action.
        self.manifest = replace(describe(problem), reference=self._reference)
        self._witness, self._iteration = Witness(), 0
        self._verdict = Verdict(Status.SOLVING, Outlook(self._game.count, self._rules.modulus))
        self._judged = self._algorithm.candidate()
        self._unknown = np.full(self._game.count, math.nan)
        self._frames = frame_store(
            2 * self._game.count * (self._game.dimension + self._game.constraints)
        )

    def run(
        self,
        on_row: Callable[[Row], None] = lambda row: None,
        interrupted: Callable[[], bool] = lambda: False,
    ) -> Outcome:
        began = time.monotonic()
        with np.errstate(all="ignore"):
            try:
                status, note = self._iterate(on_row, interrupted)
                answer = self._judged if status is Status.CONVERGED else self._algorithm.candidate()
                last = self._frame(answer)
                if status.exit_code == 0:
                    costs = self._game.costs(
                        answer.action, self._game.everyone(answer.action.mean(0))
                    )
                    last = last._replace(cost=costs)
            except CostError as error:
                status, note = Status.DIVERGED, str(error)
                last = self._frame(self._algorithm.candidate(), with_residual=False)
            self._keep(last, on_row)
        summary = summarise(status, note, time.monotonic() - began, last, self.manifest)
        return Outcome(status, summary, self._frames.items())

    def _iterate(
        self, on_row: Callable[[Row], None], interrupted: Callable[[], bool]
    ) -> tuple[Status, str]:
        rules, iterate = self._rules, self._fleet.iterate
        every = rules.sample_every
        limit = rules.max_iterations if rules.iterations is None else rules.iterations
        for iteration in range(limit):
            if iteration % every == 0:
                row = self._keep(self._frame(self._algorithm.candidate()), on_row)
                if not row.residual + row.disagreement < OVERFLOW:
                    return Status.DIVERGED, OVERFLOW_NOTE
                if interrupted():
                    return Status.INTERRUPTED, "interrupted"
            iterate()
            self._iteration = iteration + 1
            if self._iteration % rules.period == 0:
                # Nodes need a period to count a vote, so a verdict acts one period late here too.
                if self._verdict.status is not Status.SOLVING:
                    return self._verdict.status, self._verdict.note
                self._vote()
        status = Status.ITERATION_LIMIT if rules.iterations is None else Status.FINISHED
        return status, rules.limit_note(status)

    def _vote(self) -> None:
        outlook = self._verdict.outlook
        self._algorithm.adapt(outlook.caution, outlook.softening)
        if not self._fleet.is_connected:
            self._verdict = Verdict(Status.SOLVING, outlook.afresh())
            return
        self._judged = self._algorithm.candidate()
        question = outlook.question(self._judged.aggregate[0], self._judged.multiplier[0])
        evidence = self._witness.testify(self._game, self._judged, question, self._iteration)
        self._verdict = judge(evidence, question, outlook, self._rules, self._problem.steps.rule)

    def _frame(self, candidate: Candidate, *, with_residual: bool = True) -> Frame:
        game = self._game
        return Frame(
            self._iteration,
            self._iteration * self._rounds,
            *candidate[:3],
            use=game.use(candidate.action),
            share=game.share,
            residual=candidate.residuals(game) if with_residual else self._unknown,
            cost=self._unknown,
        )

    def _keep(self, frame: Frame, on_row: Callable[[Row], None]) -> Row:
        row = measure(frame, self._reference)
        self._frames.append(frame)
        on_row(row)
        return row
