"""A game's agents under `newton`: their workspace, the tests of their costs, and their answer."""

from __future__ import annotations

import numpy as np

from gne_nodes.algorithms.interface import Candidate, Rules
from gne_nodes.algorithms.newton.course import Course, Findings, Ports
from gne_nodes.algorithms.newton.records import KEPT, CostTest, Question, Sums, Trial
from gne_nodes.algorithms.newton.strategy import Strategy
from gne_nodes.algorithms.newton.tightening import tightened
from gne_nodes.algorithms.newton.workspace import Workspace
from gne_nodes.algorithms.verdict import Verdict, concave_note
from gne_nodes.game.blocks import Array
from gne_nodes.game.checks.curvature import curvature_sums
from gne_nodes.game.checks.probing import convexity_fault
from gne_nodes.game.form import Iterate
from gne_nodes.game.game import Game
from gne_nodes.game.market import Market
from gne_nodes.status import Status


class Agents:
    """The agents held: one on a node, and all in the simulator."""

    def __init__(self, game: Game, cost_unit: float) -> None:
        """With a `cost_unit` of zero, the agents find a unit of cost from their own data."""
        self.game, self._is_tested = game, False
        self.workspace = Workspace(game.form, cost_unit or game.start_cost_unit, game.count)

    def set_game(self, game: Game) -> None:
        """Begin a solve, perhaps with changed data."""
        is_same = game.form.structure is self.game.form.structure
        if is_same and self._is_tested and game.form.smooth is not None:
            is_same = game.curvature is self.game.curvature
        self.game, self._is_tested = game, self._is_tested and is_same and not game.python_costs
        self.workspace.set_form(game.form)

    def answer(self, question: Question) -> Sums:
        """These agents' part of the sums for one sweep."""
        sums = self.workspace.answer(question)
        if question.tests_costs:
            self._is_tested = True
            return sums._replace(test=self._test())
        return sums if self._is_tested else sums._replace(untested=1)

    def _test(self) -> CostTest:
        """A point that meets the conditions is an equilibrium only if each cost is convex."""
        game, faces = self.game, self.workspace.faces
        if not game.python_costs:
            return CostTest(
                game.curvature, game.concave_entry and concave_note(game.concave_entry), 0
            )
        if not faces or faces[0] is None:
            return CostTest(None, "", 1)
        point = faces[0].point
        action, is_whole = (
            point.form.clipped(point.x).reshape(game.start.shape),
            game.count == game.fleet_size,
        )
        sums = curvature_sums(point.form, point.scales, is_whole=is_whole, is_exact=False)
        return CostTest(sums, convexity_fault(game, action, point.aggregate), 1)

    def iterates(self) -> list[Iterate]:
        """Where each trial of the last sweep has ended."""
        kept = self.workspace.kept
        return [kept if face is None else face.iterate for face in self.workspace.faces] or [kept]

    def answer_at(self, choice: int) -> Candidate:
        """That trial of the last sweep, as an answer."""
        return candidate_of(self.game, self.iterates()[choice], is_answer=True)

    def standing(self) -> Candidate:
        """The best point so far."""
        return candidate_of(self.game, self.workspace.kept)

    def without_ports(self, y: Array) -> Array:
        """The aggregate and the prices."""
        return np.concatenate([y[: self.game.aggregate_size], y[self.game.form.width :]])

    def resume(self, iterate: Iterate) -> None:
        """Stand at this point."""
        self.workspace.kept = iterate
        self.workspace.set_form(self.game.form)


def candidate_of(game: Game, iterate: Iterate, *, is_answer: bool = False) -> Candidate:
    """An iterate as the rest of the package reads it."""
    action = game.form.completed(iterate.x).reshape(game.start.shape)
    size, width = game.aggregate_size, game.form.width
    aggregate, ports, multiplier = iterate.y[:size], iterate.y[size:width], iterate.y[width:]
    action = game.with_readings(action, iterate.y[:width])
    if is_answer:
        action = tightened(game, action, multiplier)
    shared = game.everyone(aggregate), game.everyone(multiplier)
    return Candidate(action, *shared, duals=iterate.duals, ports=ports)


class Root:
    """The strategy of one solve in a fleet."""

    def __init__(
        self,
        market: Market,
        agents: int,
        rules: Rules,
        y: Array,
        findings: Findings,
        *,
        is_warm: bool,
        ports: Ports = Ports.NONE,
        guess: Array | None = None,
    ) -> None:
        """`y` is where the agents stand, and `guess` where the answer is expected."""
        self._is_endless = rules.iterations is not None
        self.course = Course(
            market,
            y,
            findings,
            agents=agents,
            tolerance=rules.tolerance,
            budget=rules.max_iterations,
            ports=ports,
            guess=guess,
        )
        self._strategy: Strategy | None = Strategy(self.course, is_warm=is_warm)
        self.question = self._strategy.question

    def take(self, sums: Sums) -> Verdict:
        """Read a sweep's sums, and set `question` or end the solve."""
        if self._strategy is None:
            self.question = self.question._replace(keeps=KEPT)
            return Verdict(Status.SOLVING)
        verdict, last = self._strategy.take(sums), self.question
        self.question = self._strategy.question
        if verdict.status is Status.CONVERGED and self._is_endless:
            # A run of a fixed length stays at the answer.
            choice, self._strategy = self.course.choice, None
            self.question = Question((Trial(KEPT, last.trials[choice].y),), keeps=choice)
            return Verdict(Status.SOLVING)
        return verdict
