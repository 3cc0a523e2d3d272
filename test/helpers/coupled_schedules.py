"""Seeded lives of a fleet whose models name each other. DAQP gives the answers.

Each agent wants a place on a line, and stays at least 1 behind the one that it names. The first two
also have each other in their costs.
"""

import random
from dataclasses import replace
from functools import cache
from pathlib import Path

import cvxpy as cp
import daqp
import numpy as np
from schedules import LEASE, network
from virtual_fleet import Operator, VirtualFleet

from gne_nodes import Model, Other
from gne_nodes.files.field import Field
from gne_nodes.fleet import operations
from gne_nodes.scenario import scenario
from gne_nodes.scenario.problem import prepare

AHEAD = {"b": "a", "c": "b", "d": "c", "e": "b"}
WISHES = {"a": 0.0, "b": 2.0, "c": -4.0, "d": 1.0, "e": 3.0}


def model(name):
    x, wish = cp.Variable(name="x"), cp.Parameter(name="wish", value=WISHES[name])
    cost, shared = cp.square(x - wish), {}
    if name in ("a", "b"):
        cost += cp.square(x - Other("ab".replace(name, ""), "x")) / 2
    if name in AHEAD:
        shared = {
            "gap": Other(AHEAD[name], "x") - x >= 1,
            "reach": cp.abs(Other(AHEAD[name], "x") - x) <= 3,
        }
    return Model([x], cost, [cp.abs(x) <= 9], shared=shared)


@cache
def line(names="abcd", topology=None):
    keys = {"version": 1, "agents": [{"name": name, "model": model(name)} for name in names]}
    return prepare(
        scenario.build(Field(keys, "line"), Path(), topology=topology, algorithm="newton")
    )


def equilibrium(wishes):
    unit = dict(zip(wishes, np.eye(len(wishes)), strict=True))
    curvature = 2 * np.eye(len(wishes)) + np.outer(unit["a"] - unit["b"], unit["a"] - unit["b"])
    gaps = np.array(
        [unit[AHEAD[name]] - unit[name] for name in wishes if AHEAD.get(name) in wishes]
    )
    most, least = (np.repeat(ends, [len(wishes), len(gaps)]) for ends in ([9.0, 3.0], [-9.0, 1.0]))
    linear = -2 * np.array(list(wishes.values()), float)
    return dict(zip(wishes, daqp.solve(curvature, linear, gaps, most, least)[0], strict=True))


class CoupledLife:
    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        given = line("abcd", rng.choice([None, "ring", "star", "complete"]))
        self.fleet = VirtualFleet(given, seed, stay=True, **network(rng))
        self.wishes, self.history = {name: WISHES[name] for name in "abcd"}, []
        self.fleet.on_decision, self.operator = self.check, Operator(self.fleet)
        self.note()
        self.fleet.start()

    def note(self):
        self.history.append((self.fleet.now, equilibrium(self.wishes)))

    def check(self, name, decision):
        """It is the answer to data that the fleet has lately had, and so is what it read."""
        ends = [*(moment for moment, _ in self.history[1:]), np.inf]
        claimed = {name: decision.action[0]} | {a: v["x"] for a, v in decision.others.items()}
        assert any(
            all(abs(answer.get(agent, np.inf) - x) < 1e-4 for agent, x in claimed.items())
            for (_, answer), end in zip(self.history, ends, strict=True)
            if end >= self.fleet.now - LEASE
        ), f"{claimed} at {self.fleet.now:.2f} s"

    def anyone(self):
        return self.rng.choice(list(self.wishes))

    def outage(self):
        self.fleet.wait(self.rng.choice([0, 0.3, 2, 5]))

    def change(self):
        """The snapshot may mix two changes, so each waits for the one before."""
        self.settles()
        self.wishes[name := self.anyone()] = self.rng.uniform(-12, 12)
        self.note()
        self.fleet.set(name, {"wish": self.wishes[name]})

    def restart(self):
        self.change()
        self.fleet.wait(self.rng.choice([0, 0.002, 0.01]))
        self.fleet.kill(name := self.anyone())
        self.outage()
        self.fleet.start(name)

    def partition(self):
        self.change()
        self.fleet.cut = {frozenset(self.rng.sample(list(self.wishes), 2)) for _ in range(2)}
        self.outage()
        self.fleet.cut = set()

    def remove(self):
        if removable := sorted(self.wishes.keys() - set("ab")):
            self.settles()
            del self.wishes[gone := self.rng.choice(removable)]
            self.note()
            if self.rng.random() < 0.5:
                self.fleet.kill(gone)
            operations.remove(self.operator, gone)

    def join(self):
        if "e" not in self.fleet.configs:
            self.settles()
            hosts = {self.anyone(): 1.0}
            self.fleet.configs["e"] = replace(
                VirtualFleet(line("abcde")).configs["e"], neighbours=hosts
            )
            self.fleet.start("e").wait(0.3)
            self.wishes["e"] = WISHES["e"]
            self.note()
            operations.add(self.operator, operations.Newcomer("e", hosts, 7, None))

    def settles(self):
        def has_the_answer():
            samples = {n: self.fleet.machines[n].reporter.sample for n in self.wishes}
            answer = self.history[-1][1]
            return all(
                sample.state.word == "converged" and abs(sample.action[0] - answer[name]) < 1e-4
                for name, sample in samples.items()
            )

        assert self.fleet.run(has_the_answer, 600), self.fleet.states()


def coupled_schedule(seed):
    life = CoupledLife(seed)
    events = [life.change, life.restart, life.restart, life.partition, life.remove, life.join]
    for _ in range(life.rng.choice([1, 2, 3])):
        life.rng.choice(events)()
    life.settles()
