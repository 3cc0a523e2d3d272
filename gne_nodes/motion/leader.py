"""The root's side of a step: gather the held plans, solve, divide the room, and commit.

Before any robot takes a new plan, more than half of the fleet have saved both the plan that it held
and the one that it offers. Any later group of more than half has one of those in it. So it knows
every track that a missing robot can be on.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Generator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gne_nodes.algorithms.interface import Rules
from gne_nodes.algorithms.newton.agents import Root
from gne_nodes.algorithms.newton.course import Findings, Ports
from gne_nodes.algorithms.newton.elimination import PortSteps
from gne_nodes.algorithms.newton.factors import Report
from gne_nodes.algorithms.newton.records import Question
from gne_nodes.algorithms.verdict import Verdict
from gne_nodes.game.blocks import Array
from gne_nodes.game.game import Game
from gne_nodes.game.wiring import Role, Wiring
from gne_nodes.motion import settings
from gne_nodes.motion.pairs import MarketWithPairs, PairRows, Places
from gne_nodes.motion.records import Feedback, Instruction, Sighting, Stage, Standing
from gne_nodes.motion.rows import Body, RowKey, Scene
from gne_nodes.motion.settings import KeepApart
from gne_nodes.motion.tracks import Track
from gne_nodes.status import Status


class Order(NamedTuple):
    """What one sweep asks: of the solver, of the pilots, or of both."""

    question: Question | None = None
    ports: PortSteps | None = None
    instruction: Instruction | None = None


class Reply(NamedTuple):
    """What a subtree answers to an `Order`."""

    report: Report | None = None
    feedback: Feedback | None = None


class Fleet(NamedTuple):
    """Who is not in a step."""

    missing: tuple[str, ...] = ()
    removed: tuple[str, ...] = ()


class NoPlans(Exception):
    """Raised with the reason why a step gives no plans."""


def obstacles_of(keep_apart: KeepApart, first: int) -> list[Body]:
    """The obstacles, as bodies that never move."""
    return [
        Body(f"obstacle {number}", Track(first, np.array([center])), radius=radius)
        for number, (center, radius) in enumerate(keep_apart.obstacles, 1)
    ]


class Leader:
    """It lasts from step to step, but nothing that it keeps is needed for safety."""

    def __init__(self, keep_apart: KeepApart, rules: Rules, clock: Callable[[], float]) -> None:
        self._keep_apart, self._clock, self._findings = keep_apart, clock, Findings()
        self._rules = replace(rules, max_iterations=min(rules.max_iterations, settings.MOST_SWEEPS))
        self._prices: dict[RowKey, float] = {}
        self._moves: dict[str, Array] = {}
        self.choice = 0
        """The trial that the robots decided on."""
        self.skews: dict[str, float] = {}
        """Seconds by which these robots' clocks are sure to be ahead of the root's."""

    def step(
        self, first: int, game: Game, wiring: Wiring, fleet: Fleet, y: Array
    ) -> Generator[Order, Reply, Verdict]:
        """For plans that begin at step `first`. `game` is the root's own, and `y` where it
        stands."""
        try:
            return (yield from self._step(first, game, wiring, fleet, y))
        except NoPlans as cause:
            return Verdict(Status.DEGRADED, str(cause))

    def _step(
        self, first: int, game: Game, wiring: Wiring, fleet: Fleet, y: Array
    ) -> Generator[Order, Reply, Verdict]:
        asked_at, named = self._clock(), fleet.missing + fleet.removed
        report, known = yield Order(Question(), None, Instruction(Stage.GATHER, named))
        assert report is not None and known is not None
        if wiring.fault:
            raise NoPlans(wiring.fault)
        self._compare_clocks(known.standings, asked_at)
        if blank := tuple(each.name for each in known.standings if not each.revision):
            known = (
                yield Order(instruction=Instruction(Stage.GATHER, named + blank))
            ).feedback or known
        standings, sightings = (
            sorted(known.standings),
            {each.name: each for each in known.sightings},
        )
        # A robot that was never seen to have saved anything has never moved.
        sightings = {n: s for n, s in sightings.items() if s.revision or n not in blank}
        self._check_quorum(standings, sightings, fleet.missing)
        tracks = [
            *(each.track for each in standings),
            *(t for s in known.sightings for t in s.tracks),
        ]
        if max(track.first for track in tracks) > first:
            raise NoPlans("a robot's plan begins later than this step: make the clocks agree")
        ports = [port for port in wiring.ports if port.role is Role.PLACE]
        places = Places((game.aggregate_size, game.constraints), ports, report)
        scene = self._scene(first, standings, sightings, fleet, {p.agent: p.size for p in ports})
        verdict, decided = yield from self._solved(game, scene, places, y)
        if verdict.status is not Status.CONVERGED:
            return verdict
        waiting = tuple(body.name for body in scene.bodies[: len(standings)] if not body.steps)
        unplaced = tuple(name for name in blank if name in sightings)
        parts = tuple(scene.parts(decided))
        offer = Instruction(Stage.OFFER, waiting, self.choice, parts, unplaced=unplaced)
        offers = (yield Order(instruction=offer)).feedback or Feedback()
        saved = (yield Order(instruction=self._commit(scene, offers, sightings))).feedback
        if saved is None or 2 * saved.saved <= len(standings) + len(fleet.missing):
            raise NoPlans("too few robots could save the fleet's plans: see their diagnostics")
        # A robot that waits has no rows, so its part of the answer means nothing.
        return Verdict(Status.DEGRADED) if waiting else verdict._replace(unique=False)

    def _compare_clocks(self, standings: Sequence[Standing], asked_at: float) -> None:
        """Each robot read its clock between the question and now."""
        now, most = self._clock(), settings.MOST_SKEW * self._keep_apart.step
        skews = {each.name: each.clock - min(max(each.clock, asked_at), now) for each in standings}
        self.skews = {name: skew for name, skew in skews.items() if abs(skew) > most}

    @staticmethod
    def _check_quorum(
        standings: list[Standing], sightings: dict[str, Sighting], missing: tuple[str, ...]
    ) -> None:
        witnesses, count = (
            sum(each.revision > 0 for each in standings),
            len(standings) + len(missing),
        )
        if missing and 2 * witnesses <= count:
            raise NoPlans(
                f"only {witnesses} of the {count} robots are here and know the fleet's plans, and "
                "more than half must be, so they stop: bring the others back, or remove them"
            )
        if unseen := [name for name in missing if name not in sightings]:
            raise NoPlans(f"nobody knows where {unseen[0]} is, so all wait: start it, or remove it")

    def _scene(
        self,
        first: int,
        standings: list[Standing],
        sightings: dict[str, Sighting],
        fleet: Fleet,
        sizes: dict[str, int],
    ) -> Scene:
        """Its first bodies are the robots that are here, in order."""
        bodies, others = [], obstacles_of(self._keep_apart, first)
        for name, revision, track, _, has_moved, is_stopped in standings:
            if not revision and name in sightings:
                track, is_stopped, has_moved = sightings[name].tracks[0], True, True
            steps = 0 if is_stopped else sizes[name] // track.rows.shape[1]
            bodies.append(Body(name, track, steps, is_newcomer=not has_moved))
        for name, _, tracks in sightings.values():
            # A removed robot is taken to have left the floor when its last plan ends.
            is_there = name not in fleet.removed or max(track.last for track in tracks) > first
            others += [Body(name, track) for track in tracks if is_there]
        scene = Scene([*bodies, *others], first, self._keep_apart.distance)
        if any(body.is_newcomer for body in bodies) and (crowded := scene.crowded()):
            bodies = [
                b._replace(steps=0) if b.is_newcomer and b.name in crowded else b for b in bodies
            ]
            scene = Scene([*bodies, *others], first, self._keep_apart.distance)
        return scene

    def _solved(
        self, game: Game, scene: Scene, places: Places, y: Array
    ) -> Generator[Order, Reply, tuple[Verdict, Array]]:
        """The verdict, and all bodies' points with each robot on its decision."""
        firsts = {port.agent: places.first_entry(port) for port in places.ports}
        entries = np.array([firsts.get(body.name, 0) for body in scene.bodies])
        size, reach = scene.held.shape[2], self._reach(scene)
        give = settings.SOFT_GIVE * scene.distance**2 / (self._rules.cost_unit or 1.0)
        for _ in range(settings.MOST_ROW_ROUNDS):
            rows = scene.rows(reach)
            pairs = PairRows(
                places, *scene.matrix(rows, entries, places.size), np.where(rows.is_soft, give, 0.0)
            )
            keys = scene.keys(rows)
            verdict = yield from self._swept(game, pairs, keys, y)
            if verdict.status is not Status.CONVERGED:
                return verdict, scene.held
            positions = pairs.positions[self.choice]
            decided = scene.points_of(
                {
                    k: positions[entries[k] : entries[k] + size * body.steps].reshape(-1, size)
                    for k, body in enumerate(scene.bodies)
                    if body.steps
                }
            )
            moves = np.linalg.norm(decided - scene.held, axis=-1)
            self._moves = {body.name: own for body, own in zip(scene.bodies, moves, strict=True)}
            needed = scene.rows(moves)
            if (needed.room(decided) > -settings.MARGIN * scene.distance)[~needed.is_soft].all():
                return verdict, decided
            reach = np.maximum(reach, self._reach(scene))
        raise NoPlans("each answer has met more robots than its rows had foreseen")

    def _reach(self, scene: Scene) -> Array:
        reach = np.zeros(scene.held.shape[:2])
        for body, own in zip(scene.bodies, reach, strict=True):
            if body.steps:
                moves = np.maximum.accumulate(self._moves.get(body.name, np.zeros(1)))
                own[:] = moves.take(np.arange(len(own)), mode="clip") * settings.REACH_FACTOR
                own += settings.LEAST_REACH * scene.distance
        return reach

    def _swept(
        self, game: Game, pairs: PairRows, keys: list[RowKey], y: Array
    ) -> Generator[Order, Reply, Verdict]:
        counts = Counter(keys)
        prices = [self._prices.get(key, 0.0) / counts[key] for key in keys]
        root = Root(
            MarketWithPairs.of(game.market, len(keys)),
            game.fleet_size,
            self._rules,
            np.append(y, prices),
            self._findings,
            is_warm=True,
            ports=Ports.PLACES,
        )
        verdict = Verdict(Status.SOLVING)
        # The course's budget bounds this loop.
        while verdict.status is Status.SOLVING:
            report = (yield Order(*pairs.down(asked := root.question))).report
            assert report is not None
            verdict = root.take(pairs.up(asked, report))
        self.choice, self._prices = root.course.choice, defaultdict(float)
        if verdict.status is Status.CONVERGED:
            for key, price in zip(keys, asked.trials[self.choice].y[len(y) :], strict=True):
                self._prices[key] += price
        return verdict

    @staticmethod
    def _commit(scene: Scene, offers: Feedback, absent: dict[str, Sighting]) -> Instruction:
        """Each offer has the track that the robot holds, and then any that it would take."""
        offered = {each.name: each for each in offers.sightings}
        plans = {
            k: offered[body.name].tracks[1].rows[1:]
            for k, body in enumerate(scene.bodies)
            if body.steps and len(offered[body.name].tracks) > 1
        }
        refused = scene.unsafe(scene.points_of(plans))
        for name in refused:
            offered[name] = offered[name]._replace(tracks=offered[name].tracks[:1])
        return Instruction(
            Stage.COMMIT, tuple(refused), sightings=tuple((absent | offered).values())
        )
