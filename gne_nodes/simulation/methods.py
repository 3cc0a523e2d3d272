"""One iteration of the whole fleet, with its stopping test, under each kind of algorithm."""

from __future__ import annotations

from gne_nodes.algorithms.first_order.stopping.voting import Judge, Voter
from gne_nodes.algorithms.interface import Candidate, Driver, Pace
from gne_nodes.algorithms.newton.agents import Agents, Root, candidate_of
from gne_nodes.algorithms.newton.course import Findings
from gne_nodes.algorithms.newton.method import rounds_for
from gne_nodes.algorithms.verdict import Verdict
from gne_nodes.errors import InputError
from gne_nodes.fleet.split import root_of
from gne_nodes.protocol.messages import encoding
from gne_nodes.scenario.centre import hops_from
from gne_nodes.scenario.problem import Problem
from gne_nodes.simulation.faults import Faults
from gne_nodes.simulation.fleets import fleet_for
from gne_nodes.status import Status


class Voting:
    """A first-order method's iterations, with a vote after each period."""

    def __init__(self, problem: Problem, faults: Faults | None, start: Candidate | None) -> None:
        self._problem, self._fleet = problem, fleet_for(problem, faults)
        self._algorithm, self._period = self._fleet.algorithm, problem.rules.period
        if start is not None:
            self._algorithm.resume(start)
        self._per_iteration = self._algorithm.rounds_per_iteration(problem.steps)
        self.standing, self.judged = self._algorithm.candidate, self._algorithm.candidate()
        self._voter, self._judge = Voter(problem.rules.cost_unit), self._new_judge(Pace())
        self._verdict = Verdict(Status.SOLVING)

    def _new_judge(self, pace: Pace) -> Judge:
        game, steps = self._problem.game, self._problem.steps
        return Judge(self._problem.rules, steps.rule, game.market, game.count, pace)

    def rounds(self, iteration: int) -> int:
        """How many rounds so many iterations take."""
        return iteration * self._per_iteration

    def iterate(self, iteration: int) -> Verdict | None:
        """One iteration. Gives the verdict if it ends the run."""
        self._fleet.iterate()
        if iteration % self._period:
            return None
        # Nodes need a period to count a vote, so a verdict acts one period late here too.
        if self._verdict.status is not Status.SOLVING:
            return self._verdict
        self._algorithm.adapt(self._judge.pace)
        self._algorithm.measure_slopes()
        if not self._fleet.is_connected:
            self._judge = self._new_judge(self._judge.pace)
            return None
        self.judged = self._algorithm.candidate()
        ballot = self._judge.ask(self.judged)
        tally = self._voter.answer(self._algorithm.game, self.judged, ballot, iteration)
        self._verdict = self._judge.judge(ballot, tally)
        return None


class Sweeping:
    """`newton`'s sweeps."""

    def __init__(self, problem: Problem, start: Candidate | None) -> None:
        self._depth = int(hops_from(problem.scenario.network, root_of(problem)).max())
        game, rules = problem.game, problem.rules
        self._agents, self._rules = Agents(game, rules.cost_unit), rules
        workspace = self._agents.workspace
        if start is not None:
            workspace.kept = start.iterate
            workspace.set_form(game.form)
        self._root = Root(game, rules, workspace.kept.y, Findings(), is_warm=start is not None)
        self._links, self.bytes = problem.game.count - 1, 0
        """Of the questions and the sums, over all links of the tree."""

    def standing(self) -> Candidate:
        """The present iterate."""
        return self._agents.standing()

    @property
    def judged(self) -> Candidate:
        """The iterate that the last verdict is about."""
        answer = self._agents.iterates()[self._root.course.choice]
        return candidate_of(self._agents.game, answer, is_answer=True)

    def rounds(self, iteration: int) -> int:
        """How many rounds so many sweeps take, with building the tree."""
        return rounds_for(iteration, self._depth, builds_tree=True) if iteration else 0

    def iterate(self, iteration: int) -> Verdict | None:
        """One sweep. Gives the verdict if it ends the run."""
        question = self._root.question
        verdict = self._root.take(sums := self._agents.answer(question))
        # A solve that ends leaves the agents at the best trial of its last sweep, as on nodes.
        ends = verdict.status is not Status.SOLVING or self._rules.limit_reached(
            iteration, iteration
        )
        self._agents.workspace.keep(self._root.course.choice if ends else self._root.question.keeps)
        self.bytes += self._links * (len(encoding.encode(question)) + len(encoding.encode(sums)))
        return None if verdict.status is Status.SOLVING else verdict


def method_for(
    problem: Problem, faults: Faults | None, start: Candidate | None
) -> Voting | Sweeping:
    """What iterates the problem's method. Only an asynchronous one takes faults."""
    name, driver = problem.method.name, problem.method.traits.driver
    if faults and driver is not Driver.ASYNCHRONOUS:
        raise InputError(
            f"{name} waits for every message, so faults change its speed and not its answer: "
            "simulate them with --algorithm admm"
        )
    return Sweeping(problem, start) if driver is Driver.SWEEPS else Voting(problem, faults, start)
