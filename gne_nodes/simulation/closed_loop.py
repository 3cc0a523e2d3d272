"""Robots that keep apart and follow their plans exactly, step by step."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from functools import reduce

import numpy as np

from gne_nodes.algorithms.interface import Candidate
from gne_nodes.algorithms.newton.agents import candidate_of
from gne_nodes.algorithms.newton.elimination import PortSteps
from gne_nodes.algorithms.verdict import Verdict
from gne_nodes.errors import InputError
from gne_nodes.files.field import Field
from gne_nodes.fleet.split import describe, root_of
from gne_nodes.game.blocks import Array
from gne_nodes.game.wiring import Interface, wiring_of
from gne_nodes.motion.leader import Fleet, Leader, Order, Reply
from gne_nodes.motion.pilot import Pilot
from gne_nodes.motion.records import Feedback, Instruction
from gne_nodes.recording.frames import Row, measure
from gne_nodes.recording.result import plain, summarise
from gne_nodes.scenario.problem import Problem
from gne_nodes.simulation.faults import Faults
from gne_nodes.simulation.run import SimulatedRun, Simulation, frame_of
from gne_nodes.simulation.tree import Tree
from gne_nodes.status import Status

_MOST_POINTS = 20_000_000
_AT_REST = 1e-7  # of the distance


class ClosedLoop:
    """With no `seconds`, it makes only the first step's solve."""

    def __init__(self, problem: Problem, seconds: float | None) -> None:
        scenario, game = problem.scenario, problem.game
        if (keep_apart := scenario.keep_apart) is None:
            raise InputError(f"{scenario.source} has no keep_apart, so seconds do not apply to it")
        self._steps = None
        if seconds is not None:
            self._steps = math.ceil(Field(seconds, "seconds").positive() / keep_apart.step - 1e-9)
            if self._steps * game.count > _MOST_POINTS:
                raise InputError(f"{seconds:g} seconds are over {_MOST_POINTS:,} steps of robots")
        self._problem, self._keep_apart, self._step = problem, keep_apart, 0
        interfaces = list(map(Interface.of, game.players))
        wiring = wiring_of(interfaces, game.market.means, place=keep_apart.variable)
        assert wiring is not None
        self._wiring, self.manifest = wiring, describe(problem)
        self._tree = Tree(game, wiring, scenario.network, root_of(problem), problem.rules.cost_unit)
        self._leader = Leader(keep_apart, problem.rules, self._clock)
        self._pilots = [
            Pilot(player, keep_apart, None, save=lambda memory: "", clock=self._clock)
            for player in game.players
        ]
        self.sweeps: list[int] = []
        self.bytes: list[int] = []
        """For each step that was solved."""

    def _clock(self) -> float:
        """Each solve is just in time."""
        return (self._step - 0.5) * self._keep_apart.step

    def run(
        self,
        on_row: Callable[[Row], None] = lambda row: None,
        interrupted: Callable[[], bool] = lambda: False,
    ) -> SimulatedRun:
        """Step to the end. `on_row` gets a point of the curve for each step."""
        began, game, steps = time.monotonic(), self._problem.game, self._steps
        points, failures, rested = [self._places(0)], [], 0
        with np.errstate(all="ignore"):
            for self._step in range(steps or 1):
                verdict = self._solve()
                failures += [verdict.note] if verdict.note else []
                points.append(self._places(self._step + 1))
                final = candidate_of(game, self._tree.joined(lambda each: each.workspace.kept))
                frame = frame_of(
                    game, final, sum(self.sweeps), sum(self.sweeps), with_residual=False
                )
                on_row(measure(frame, None))
                rested = rested + 1 if self._is_at_rest() and not verdict.note else 0
                # Nothing changes from here on, unless a robot is stuck and has yet to say so.
                if interrupted() or (rested > 1 and not any(p.is_held_back for p in self._pilots)):
                    break
        if interrupted():
            verdict = Verdict(Status.INTERRUPTED, "interrupted")
        elif steps is not None:
            points += points[-1:] * (steps + 1 - len(points))
            verdict = Verdict(Status.FINISHED, self._remarks(failures))
        summary = summarise(
            verdict.status, verdict.note, time.monotonic() - began, frame, self.manifest
        )
        summary["bytes"] = self._tree.bytes
        if steps is not None:
            summary["paths"] = dict(zip(game.names, plain(np.swapaxes(points, 0, 1)), strict=True))
        return SimulatedRun(verdict.status, summary, [frame], final.iterate)

    def _places(self, step: int) -> Array:
        return np.array([pilot.track.window(step, 1)[0] for pilot in self._pilots])

    def _is_at_rest(self) -> bool:
        spread = max(np.ptp(pilot.track.rows, axis=0).max() for pilot in self._pilots)
        return bool(spread < _AT_REST * self._keep_apart.distance)

    def _remarks(self, failures: list[str]) -> str:
        names = self._problem.game.names
        stuck = [name for name, pilot in zip(names, self._pilots, strict=True) if pilot.is_stuck]
        remarks = [f"stuck at the end: {', '.join(stuck)}"] if stuck else []
        if failures:
            remarks.append(f"{len(failures)} steps gave no plans, the first since {failures[0]}")
        return "; ".join(remarks)

    def _solve(self) -> Verdict:
        tree, players, sent = self._tree, [], self._tree.bytes
        for player, pilot in zip(self._problem.game.players, self._pilots, strict=True):
            pilot.begin()
            players.append(pilot.started(player, self._step))
        tree.set_players(players)
        root = tree.agents[tree.root]
        y = root.without_ports(root.workspace.kept.y)
        step = self._leader.step(self._step, root.game, self._wiring, Fleet(), y)
        order, self.sweeps = next(step), [*self.sweeps, 0]
        try:
            # Each solve in a step has a budget of sweeps, which bounds this loop.
            while True:
                self.sweeps[-1] += 1
                order = step.send(self._sweep(order))
        except StopIteration as end:
            verdict: Verdict = end.value
        self.bytes.append(tree.bytes - sent)
        if not verdict.note:
            tree.keep(self._leader.choice)
            for pilot in self._pilots:
                pilot.take()
        return verdict

    def _sweep(self, order: Order) -> Reply:
        question, ports, instruction = order
        report = None if question is None else self._tree.sweep(question, ports or PortSteps())
        return Reply(report, None if instruction is None else self._feedback(instruction))

    def _feedback(self, instruction: Instruction) -> Feedback:
        own = []
        for pilot, agents in zip(self._pilots, self._tree.agents, strict=True):
            decision: Callable[[int], Candidate] = agents.answer_at
            own.append(pilot.answer(instruction, self._step, agents.game, decision))
        return self._tree.gathered(instruction, own, lambda parts: reduce(Feedback.joined, parts))


def simulation_of(
    problem: Problem,
    faults: Faults | None,
    start: Candidate | None = None,
    seconds: float | None = None,
) -> Simulation | ClosedLoop:
    """The kind that suits the problem."""
    if problem.scenario.keep_apart is None and seconds is None:
        return Simulation(problem, faults, start)
    loop = ClosedLoop(problem, seconds)
    if faults or start is not None:
        raise InputError(
            "a simulation with keep_apart takes no faults, and begins at the robots' starts"
        )
    return loop
