"""Real state machines on a seeded, unreliable network, whose clock jumps from event to event."""

import heapq
import itertools
import random

import numpy as np

from gne_nodes.fleet import split
from gne_nodes.protocol import machine_for
from gne_nodes.scenario import scenario
from gne_nodes.scenario.problem import prepare


def problem(name=None, iterations=None, **overrides):
    return prepare(scenario.load(name, **overrides), iterations)


class VirtualFleet:
    def __init__(self, problem, seed=0, *, loss=0.0, repeat=0.0, jitter=0.0, stay=False, run=None):
        self.manifest = split.describe(problem, run=run)
        self.briefs = {brief.player.name: brief for brief in split.briefs(problem, self.manifest)}
        self.rng, self.now, self.stay = random.Random(seed), 0.0, stay
        self.loss, self.repeat, self.jitter = loss, repeat, jitter
        self.machines, self.cut = {}, set()
        self.sent = {name: [] for name in self.briefs}
        self.samples = {name: [] for name in self.briefs}
        self._events, self._order = [], itertools.count()
        self.later(0, self._tick)

    def later(self, delay, action, *arguments):
        heapq.heappush(self._events, (self.now + delay, next(self._order), action, arguments))

    def start(self, *names):
        for name in names or self.briefs:
            brief = self.briefs[name]
            self.machines[name] = machine_for(brief.steps.algorithm)(
                brief,
                token=self.rng.getrandbits(48) + 1,
                now=self.now,
                stay=self.stay,
                send=lambda raw, name=name: self._send(name, raw),
                report=self.samples.setdefault(name, []).append,
            )
        return self

    def kill(self, name):
        self.machines.pop(name, None)

    def _tick(self):
        for machine in list(self.machines.values()):
            machine.tick(self.now)
        self.later(0.02, self._tick)

    def _send(self, sender, raw):
        self.sent.setdefault(sender, []).append(raw)
        for name, machine in self.machines.items():
            if sender in machine.peers and frozenset((sender, name)) not in self.cut:
                for _ in range(1 + (self.rng.random() < self.repeat)):
                    if self.rng.random() >= self.loss:
                        delay = 0.001 + self.jitter * self.rng.random() ** 3
                        self.later(delay, self._deliver, sender, name, raw)

    def _deliver(self, sender, name, raw):
        if name in self.machines:
            self.machines[name].receive(sender, raw, self.now)

    def run(self, until=None, seconds=600):
        """Whether the condition, by default that all have exited, came true in time."""
        until, end = until or self.is_done, self.now + seconds
        with np.errstate(all="ignore"):
            while self.now < end:
                self.now, _, action, arguments = heapq.heappop(self._events)
                action(*arguments)
                if until():
                    return True
        return False

    def wait(self, seconds):
        self.run(lambda: False, seconds)

    def is_done(self):
        return len(self.machines) > 0 and all(machine.is_done for machine in self.machines.values())

    def states(self):
        return {machine.status.word for machine in self.machines.values()}

    def reaches(self, state, seconds=600):
        def is_settled():
            machines = self.machines.values()
            return all(m.ending for m in machines) and self.states() == {state}

        return self.run(is_settled, seconds)

    def actions(self):
        return np.array([self.machines[n].sample.action for n in self.briefs if n in self.machines])
