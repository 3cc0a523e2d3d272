"""One iteration of the whole fleet, with its stopping test, under each kind of algorithm."""

from __future__ import annotations

from collections.abc import Callable

from gne_nodes.algorithms.first_order.stopping.voting import Judge, Voter
from gne_nodes.algorithms.interface import Candidate, Driver, Pace
from gne_nodes.algorithms.newton.agents import Agents, Root, candidate_of
from gne_nodes.algorithms.newton.course import Findings, Ports
from gne_nodes.algorithms.newton.elimination import PortSteps
from gne_nodes.algorithms.newton.factors import Factor, Report
from gne_nodes.algorithms.newton.method import rounds_for
from gne_nodes.algorithms.newton.records import Question
from gne_nodes.algorithms.verdict import Verdict
from gne_nodes.errors import InputError
from gne_nodes.fleet.split import root_of
from gne_nodes.game.form import Iterate
from gne_nodes.game.game import Game
from gne_nodes.game.wiring import Interface, wiring_of
from gne_nodes.protocol.messages import encoding
from gne_nodes.scenario.centre import tree_from
from gne_nodes.scenario.problem import Problem
from gne_nodes.simulation.faults import Faults
from gne_nodes.simulation.fleets import fleet_for
from gne_nodes.simulation.tree import Tree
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


class _OneWorkspace:
    """Agents that meet only in the aggregate and the prices. It answers as a `Tree` does."""

    def __init__(self, game: Game, cost_unit: float) -> None:
        self.agents, self._links, self.bytes = [Agents(game, cost_unit)], game.count - 1, 0

    def sweep(self, question: Question, steps: PortSteps) -> Report:
        report = Report((Factor((), self.agents[0].answer(question)),))
        self.bytes += self._links * (len(encoding.encode(question)) + len(encoding.encode(report)))
        return report

    def keep(self, trial: int) -> None:
        self.agents[0].workspace.keep(trial)

    def resume(self, whole: Iterate) -> None:
        self.agents[0].resume(whole)

    def joined(self, iterate_of: Callable[[Agents], Iterate]) -> Iterate:
        return iterate_of(self.agents[0])


class Sweeping:
    """`newton`'s sweeps."""

    def __init__(self, problem: Problem, start: Candidate | None) -> None:
        game, rules, network, root = (
            problem.game,
            problem.rules,
            problem.scenario.network,
            root_of(problem),
        )
        self._game, self._rules, self._depth = game, rules, tree_from(network, root)[2]
        wiring = wiring_of(list(map(Interface.of, game.players)), game.market.means)
        self.fleet: Tree | _OneWorkspace
        if wiring is not None and wiring.ports:
            self.fleet, ports = Tree(game, wiring, network, root, rules.cost_unit), Ports.NEW
        else:
            self.fleet, ports = _OneWorkspace(game, rules.cost_unit), Ports.NONE
        self.fleet.resume(first := game.form.first_iterate if start is None else start.iterate)
        self._root = Root(
            game.market,
            game.count,
            rules,
            first.y,
            Findings(),
            is_warm=start is not None,
            ports=ports,
        )

    def standing(self) -> Candidate:
        """The present iterate."""
        return candidate_of(self._game, self.fleet.joined(lambda agents: agents.workspace.kept))

    @property
    def judged(self) -> Candidate:
        """The iterate that the last verdict is about."""
        answer = self.fleet.joined(lambda agents: agents.iterates()[self._root.course.choice])
        return candidate_of(self._game, answer, is_answer=True)

    def rounds(self, iteration: int) -> int:
        """How many rounds so many sweeps take, with building the tree."""
        return rounds_for(iteration, self._depth, builds_tree=True) if iteration else 0

    def iterate(self, iteration: int) -> Verdict | None:
        """One sweep. Gives the verdict if it ends the run."""
        root = self._root
        verdict = root.take(self.fleet.sweep(root.question, PortSteps()).factors[0].sums)
        # A solve that ends leaves the agents at the best trial of its last sweep, as on nodes.
        is_over = verdict.status is not Status.SOLVING
        ends = is_over or self._rules.limit_reached(iteration, iteration)
        self.fleet.keep(root.course.choice if ends else root.question.keeps)
        return verdict if is_over else None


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
