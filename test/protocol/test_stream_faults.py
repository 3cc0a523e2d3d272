"""Seeded faults in a quick stream of inputs, where wishes are held back and verdicts go once."""

import random
from collections import defaultdict

import numpy as np
import pytest
from program import write
from virtual_fleet import VirtualFleet, problem

from gne_nodes.protocol.agent import DISCOVERY


class Firms:
    """With costs x^2 / 2 - q x and a capacity of 2 each, each makes 2 more than its q exceeds the
    mean q. An input's stamp is its q."""

    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.count, self.period = rng.randint(2, 9), rng.choice([0.01, 0.03, 0.1, 0.3])
        live = f"live: {{allowances: {rng.random() < 0.5}, reaction: 0.05}}"
        agents = "  - {cost: {Q: 1, q: -20}, usage: 1}\n" * self.count
        text = f"version: 1\ncapacity: {2 * self.count}\n{live}\nagents:\n{agents}"
        topology = rng.choice(["path", "star", "ring"][: self.count])
        given = problem(write(text), algorithm="newton", topology=topology)
        self.fleet = fleet = VirtualFleet(given, seed, stay=True)
        fleet.delay, fleet.jitter = rng.choice([0.0002, 0.002, 0.008]), rng.choice([0, 0.004])
        self.q = dict.fromkeys(fleet.configs, 20.0)
        fleet.on_command = self._check_capacity
        fleet.start().wait(DISCOVERY + 1)

    def _check_capacity(self, name, command):
        commands = self.fleet.commands.values()
        assert sum(own[-1].allowance[0] for own in commands) <= 2 * self.count

    def send(self, name):
        if name in self.fleet.robots:
            self.q[name] = q = 20 + float(np.sin(self.fleet.now * 2 + len(name) + int(name[-1])))
            self.fleet.robots[name].update({"cost.q": -q}, q, self.fleet.now)

    def play(self, rounds, names):
        for _ in range(rounds):
            for name in names:
                self.fleet.later(self.rng.uniform(0, 0.003), self.send, name)
            self.fleet.wait(self.period)

    def disturb(self):
        fleet, rng, names = self.fleet, self.rng, list(self.q)
        name, fault = rng.choice(names), rng.choice(["loss", "cut", "restart", "silent inputs"])
        if fault == "loss":
            fleet.loss, fleet.repeat = rng.choice([0.02, 0.3]), 0.1
        elif fault == "cut":
            fleet.cut = {frozenset((name, rng.choice(list(fleet.configs[name].neighbours))))}
        elif fault == "restart":
            fleet.robots[name].save()
            fleet.start(name)
        else:
            names = rng.sample(names, rng.randint(1, self.count - 1))
        self.play(rng.randint(1, 4), names)
        fleet.loss, fleet.repeat, fleet.cut = 0.0, 0.0, set()
        return fault

    def has_decided(self):
        latest = {name: own[-1].stamp for name, own in self.fleet.decisions.items()}
        numbers = {own[-1].number for own in self.fleet.decisions.values()}
        return latest == self.q and len(numbers) == 1 and self.fleet.states() == {"converged"}

    def check_decisions(self):
        by_number = defaultdict(list)
        for own in self.fleet.decisions.values():
            for decision in own:
                by_number[decision.number].append(decision)
        whole = [each for each in by_number.values() if len(each) == self.count]
        assert len(whole) >= 4
        for decisions in whole:
            q = np.array([each.stamp or 20 for each in decisions])
            assert [each.action[0] for each in decisions] == pytest.approx(2 + q - q.mean())


@pytest.mark.parametrize(
    "batch", [pytest.param(b, marks=[pytest.mark.slow] * (b >= 1)) for b in range(100)]
)
def test_every_decision_is_right_and_the_last_inputs_are_soon_decided(batch):
    for seed in range(10 * batch, 10 * batch + 10):
        firms = Firms(seed)
        for _ in range(3):
            firms.play(8, list(firms.q))
            fault = firms.disturb()
            # A link that was out for long is held out of the tree for a while.
            patience = 10 if fault == "cut" else 1.5
            assert firms.fleet.run(firms.has_decided, patience), (seed, fault)
        firms.check_decisions()
