"""Real agents on a seeded, unreliable network, whose clock jumps from event to event."""

import errno
import heapq
import itertools
import random
from collections import defaultdict
from functools import partial
from pathlib import Path

import numpy as np

from gne_nodes.errors import NoAnswerError
from gne_nodes.fleet import split
from gne_nodes.fleet.live_agent import LiveAgent, Options
from gne_nodes.fleet.operations import Knowledge
from gne_nodes.protocol.lifecycle import Phase
from gne_nodes.protocol.state import Outlets
from gne_nodes.protocol.transport.rounds import hears_rounds
from gne_nodes.scenario import scenario
from gne_nodes.scenario.problem import prepare

FRAME = 1350  # bytes of ours that one frame holds


def problem(name=None, iterations=None, **overrides):
    return prepare(scenario.load(name, **overrides), iterations)


class PlanDisk:
    def __init__(self, disk):
        self._disk, self.memory = disk, None

    def load(self, run):
        return self.memory

    def save(self, run, memory):
        self.memory = self.memory if self._disk.is_full else memory
        return "No space left on device" * self._disk.is_full


class Disk:
    """A robot's disk, in memory."""

    def __init__(self):
        self.saved, self.is_full, self.writes = None, False, 0
        self.plans = PlanDisk(self)

    def load(self):
        return self.saved

    def save(self, saved):
        if self.is_full:
            raise OSError(errno.ENOSPC, "No space left on device")
        self.saved, self.writes = saved, self.writes + 1


class VirtualFleet:
    def __init__(
        self, problem, seed=0, *, loss=0.0, repeat=0.0, jitter=0.0, stay=False, run=7, records=False
    ):
        self.manifest = split.describe(problem, run=run)
        self.configs = {c.player.name: c for c in split.configs(problem, self.manifest)}
        self.rng, self.now, self.stay, self.records = random.Random(seed), 0.0, stay, records
        self.loss, self.repeat, self.jitter = loss, repeat, jitter
        self.robots, self.twins, self.cut, self.warnings = {}, [], set(), []
        self.disks, self.snapshots = defaultdict(Disk), defaultdict(dict)
        self.deliveries, self.delay = 0, 0.001
        self.sent, self.packets = defaultdict(list), defaultdict(list)
        self.samples, self.decisions = defaultdict(list), defaultdict(list)
        self.commands, self.plans, self.skews = defaultdict(list), defaultdict(list), {}
        self.on_sample = self.on_decision = self.on_command = self.on_plan = lambda name, message: (
            None
        )
        self._events, self._order, self._next_ticks = [], itertools.count(), {}

    @property
    def machines(self):
        return {name: robot.machine for name, robot in self.robots.items()}

    def clock_of(self, name):
        return self.now + self.skews.get(name, 0)

    def later(self, delay, action, *arguments):
        heapq.heappush(self._events, (self.now + delay, next(self._order), action, arguments))

    def _new(self, name, overrides):
        token = self.rng.getrandbits(46) + 1

        def keep(messages, message, listener):
            messages[name].append(message)
            listener(name, message)

        outlets = Outlets(
            round=lambda raw: self._send(name, raw, is_round=True),
            packet=lambda raw: self._send(name, raw, is_round=False),
            sample=lambda sample: keep(self.samples, sample, self.on_sample),
            decision=lambda decision: keep(self.decisions, decision, self.on_decision),
            snapshot=lambda data: self.snapshots[name].update({(token, data.changes): data.player}),
            command=lambda command: keep(self.commands, command, self.on_command),
            clock=lambda: self.clock_of(name),
            plan=lambda plan: keep(self.plans, plan, self.on_plan),
            wake=lambda seconds: self._tick_after(seconds, name, robot),
        )
        options = Options(
            stays=self.stay, code_folder=Path(), overrides=overrides, records=self.records
        )
        robot = LiveAgent(
            self.configs[name],
            self.disks[name],
            options,
            outlets,
            token=token,
            now=self.now,
            warn=self.warnings.append,
        )
        if self.configs[name].has_link_topics(stays=self.stay):
            # A link that is added later has no topic of its own here, as with old security keys.
            robot.machine.links.exchange.direct = {
                other: partial(self._send, name, is_round=False, to=other)
                for other in robot.machine.links.named
            }
        self._tick_after(0.02 * self.rng.random(), name, robot)
        return robot

    def start(self, *names, **overrides):
        for name in names or self.configs:
            self.robots[name] = self._new(name, overrides)
        return self

    def start_twin(self, name):
        self.twins.append((name, self._new(name, {})))
        return self.twins[-1][1].machine

    def kill(self, name):
        self.robots.pop(name, None)

    def resume(self, name, robot):
        """A robot that was taken out of `robots` was frozen, and now runs again."""
        self.robots[name] = robot
        self._tick_after(0, name, robot)

    def set(self, name, values):
        return self.robots[name].set(values, self.now)

    def _tick_after(self, delay, name, robot):
        """In place of the tick that was next."""
        self._next_ticks[robot] = ticket = next(self._order)
        self.later(delay, self._tick, name, robot, ticket)

    def _tick(self, name, robot, ticket):
        is_alive = self.robots.get(name) is robot or (name, robot) in self.twins
        is_next = self._next_ticks[robot] == ticket
        if is_alive and is_next and robot.machine.life.phase is not Phase.GONE:
            self._tick_after(robot.tick(self.now), name, robot)

    def _send(self, sender, raw, *, is_round, to=None):
        (self.sent if is_round else self.packets)[sender].append(raw)
        arrives = (1 - self.loss) ** (1 + len(raw) // FRAME)
        for name, robot in (*self.robots.items(), *self.twins):
            machine = robot.machine
            if sender not in machine.links.named or frozenset((sender, name)) in self.cut:
                continue
            if to not in (None, name):
                continue
            if is_round and not (hears_rounds(machine.config) and machine.config.hears(sender)):
                continue
            for _ in range(1 + (self.rng.random() < self.repeat)):
                if self.rng.random() < arrives:
                    delay = self.delay + self.jitter * self.rng.random() ** 3
                    self.later(delay, self._deliver, sender, name, robot, raw, is_round)

    def _deliver(self, sender, name, robot, raw, is_round):
        machine = robot.machine
        is_alive = self.robots.get(name) is robot or (name, robot) in self.twins
        if is_alive and machine.life.phase is not Phase.GONE:
            self.deliveries += 1
            (machine.receive_round if is_round else machine.receive_packet)(sender, raw, self.now)

    def run(self, until=None, seconds=600):
        """Whether the condition, by default that all have exited, came true in time."""
        until, end = until or self.is_done, self.now + seconds
        with np.errstate(all="ignore"):
            while self._events and self._events[0][0] <= end:
                self.now, _, action, arguments = heapq.heappop(self._events)
                action(*arguments)
                if until():
                    return True
        self.now = end
        return bool(until())

    def wait(self, seconds):
        self.run(lambda: False, seconds)

    def is_done(self):
        return all(robot.machine.life.phase is Phase.GONE for robot in self.robots.values())

    def states(self):
        """As listeners last heard them."""
        return {robot.machine.reporter.sample.state.word for robot in self.robots.values()}

    def reaches(self, state, seconds=600):
        def is_settled():
            machines = [robot.machine for robot in self.robots.values()]
            if any(machine.life.phase is not Phase.SETTLED for machine in machines):
                return False
            return self.states() == {state} and len({m.outcome.solve for m in machines}) == 1

        return self.run(is_settled, seconds)

    def root(self):
        return next(name for name, machine in self.machines.items() if machine.sweep.is_root)

    def actions(self):
        machines = self.machines
        return [machines[name].reporter.sample.action for name in self.configs if name in machines]


class Operator:
    """Reaches a virtual fleet as `gne add` and `gne remove` reach a real one. `pause` runs before
    each change, and those that are `out_of_reach` do not answer."""

    def __init__(self, fleet, pause=lambda: None):
        self._fleet, self._pause, self.out_of_reach = fleet, pause, set()
        self.on_set = lambda agent, values: None

    def agents(self):
        return sorted(self._fleet.robots.keys() - self.out_of_reach)

    def runs(self):
        return {self._fleet.manifest.run}

    def knowledge(self, agent):
        if agent not in self.agents():
            raise NoAnswerError(f"{agent} did not answer")
        machine = self._fleet.machines[agent]
        links = {name: link.weight for name, link in machine.links.all.items()}
        site = machine.membership.site_capacity
        return Knowledge(links, machine.membership.told, site and np.array(site))

    def set(self, agent, values):
        self._pause()
        self.on_set(agent, values)
        return self._fleet.set(agent, values)

    def wait_for(self, agent, is_done, seconds):
        return self._fleet.run(lambda: is_done(self.knowledge(agent)), seconds)
