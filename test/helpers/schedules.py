"""Seeded lives of small fleets, with an oracle that owes nothing to the package."""

import random
from dataclasses import replace
from functools import cache

import answers
import networkx as nx
import numpy as np
from answers import ALGORITHMS, FLEXIBLE, error
from scipy.optimize import brentq
from virtual_fleet import VirtualFleet

from gne_nodes import InputError, build_game
from gne_nodes.fleet import membership
from gne_nodes.fleet.saved import Saved
from gne_nodes.protocol.lifecycle import Phase
from gne_nodes.scenario.problem import prepare

TOLERANCE = 1e-3
LEASE = 7.3  # with the tick after which a listener hears that it has ended
FILES = [
    {"cost.q": q, "share": 1.0, "set.upper": 10.0} for q in (-59.0, -57.5, -56.0, -54.0, -58.0)
]


@cache
def small_problem(count, topology, algorithm, allowances=False):
    agents = [
        {"cost": {"Q": 1, "C": 1, "q": data["cost.q"]}, "set": {"lower": 0, "upper": 10}}
        for data in FILES[:count]
    ]
    game = build_game(agents, capacity=count)
    given = prepare(
        game.overridden(
            topology=topology, algorithm=algorithm, tolerance=TOLERANCE, allowances=allowances
        )
    )
    # Votes come sooner than by default, so that more of them meet a fault.
    return given if algorithm == "newton" else replace(given, rules=replace(given.rules, period=9))


def equilibrium(data):
    """By name, or None where the capacity is negative. It always binds."""
    q, share, upper = (np.array([each[key] for each in data.values()]) for key in FILES[0])
    if share.sum() < 0:
        return None

    def output(price):
        return np.clip((-q - share.mean() - price) / (1 + 1 / len(q)), 0, upper)

    price = brentq(lambda price: output(price).sum() - share.sum(), 0, 100, xtol=1e-12)
    return dict(zip(data, output(price), strict=True))


def network(rng):
    return {
        "loss": rng.choice([0, 0, 0, 0.1, 0.3, 0.5]),
        "repeat": rng.choice([0, 0.2]),
        "jitter": rng.choice([0, 0, 0.02, 0.3]),
    }


class Life:
    """A staying fleet. `data` is what its members were confirmed to have."""

    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.algorithm, count = ALGORITHMS[seed % 3], rng.choice([2, 2, 3, 3, 4])
        given = small_problem(count, rng.choice(["ring", "star", "path"]), self.algorithm, True)
        self.fleet = fleet = VirtualFleet(given, seed, stay=True, **network(rng))
        self.data = {name: dict(FILES[k]) for k, name in enumerate(fleet.configs)}
        self.links = {name: dict(config.neighbours) for name, config in fleet.configs.items()}
        self.history, self.claims, self.barred, self.has_joined = [], {}, set(), False
        self.allowed, self.most = {}, 0.0
        fleet.on_sample, fleet.on_command = self.check, self.check_command
        self.note()
        for name in rng.sample(list(self.data), count):
            fleet.start(name)
            self.note()
            fleet.wait(rng.choice([0, 0, 0.1, 1]))

    def note(self):
        """From now on, this is the only answer that may be claimed."""
        graph = nx.Graph(
            (a, b)
            for a in self.data
            for b in (a, *self.links[a])
            if b in self.data and frozenset((a, b)) not in self.fleet.cut
        )
        is_whole = set(self.data) <= set(self.fleet.robots) - self.barred and nx.is_connected(graph)
        self.most = max(self.most, self.capacity())
        self.history.append((self.fleet.now, equilibrium(self.data) if is_whole else None))

    def check(self, name, sample):
        """A claim stands until the next sample, so it must hold at both ends of that time."""
        claims = [self.claims.pop(name, None)]
        if sample.state.word == "converged":
            claims.append(self.claims.setdefault(name, sample.action[0]))
        since, ends = self.fleet.now - LEASE, [moment for moment, _ in self.history[1:]]
        recent = [
            answer
            for (_, answer), end in zip(self.history, [*ends, np.inf], strict=True)
            if end >= since and answer and name in answer
        ]
        for claim in claims:
            assert claim is None or any(
                abs(answer[name] - claim) <= 10 * TOLERANCE * np.linalg.norm(list(answer.values()))
                for answer in recent
            ), f"{name} claims {claim} at {self.fleet.now:.2f} s"

    def capacity(self):
        return max(sum(each["share"] for each in self.data.values()), 0.0)

    def check_command(self, name, command):
        """The latest allowances, also of the dead, keep the capacity. One that has fallen binds
        once the fleet has settled on it."""
        before, self.allowed[name] = self.allowed.get(name, 0.0), command.allowance[0]
        assert not len(command.action) or command.action[0] <= command.allowance[0] + 1e-8
        total = sum(self.allowed.get(member, 0.0) for member in self.data)
        is_lower = command.allowance[0] <= before
        assert is_lower or total <= self.most, f"{total} is allowed, of {self.most}"

    def anyone(self):
        return self.rng.choice(list(self.data))

    def values(self):
        choices = {"cost.q": (-62, -55.5, -53), "share": (0.3, 1.7, 2.5), "set.upper": (2.6, 10)}
        keys = self.rng.sample(list(choices), self.rng.choice([1, 1, 2]))
        return {key: self.rng.choice(choices[key]) for key in keys}

    def pause(self):
        self.fleet.wait(self.rng.choice([0, 0.01, 0.05, 0.3, 1.2]))

    def outage(self):
        self.fleet.wait(self.rng.choice([0, 0.3, 2, 4, 9]))

    def change(self, name=None, values=None):
        name, values = name or self.anyone(), values or self.values()
        self.data[name] |= values
        self.most = max(self.most, self.capacity())
        self.fleet.set(name, values)
        self.note()

    def stream(self):
        for stamp in range(self.rng.choice([2, 5])):
            name, values = self.anyone(), self.values()
            self.data[name] |= values
            self.most = max(self.most, self.capacity())
            self.fleet.robots[name].update(values, stamp, self.fleet.now)
            self.note()
            self.fleet.wait(0.03)
        self.fleet.wait(1.3)

    def kill(self, name):
        self.fleet.kill(name)
        self.claims.pop(name, None)
        self.note()

    def restart(self):
        """Often the root, and often in mid-solve."""
        names = {
            self.rng.choice([self.fleet.root(), self.anyone()]),
            *[self.anyone()] * (self.rng.random() < 0.2),
        }
        for name in sorted(names & set(self.data)):
            self.kill(name)
        self.outage()
        for name in sorted(names & set(self.data)):
            self.fleet.start(name)
        self.note()

    def cut(self):
        name = self.anyone()
        if self.links[name]:
            self.fleet.cut = {frozenset((name, self.rng.choice(list(self.links[name]))))}
            self.change(name)
            self.outage()
            self.fleet.cut = set()
            self.note()

    def lose_disk(self):
        fleet, name = self.fleet, self.anyone()
        if not self.links[name] or fleet.disks[name].saved and fleet.disks[name].saved.neighbours:
            return
        self.change(name, {"share": 2.2})

        def is_remembered():
            disks = [fleet.disks[other].saved for other in self.links[name]]
            marks = [disk and disk.seen.get(name) for disk in disks]
            return all(m and m.revision == fleet.disks[name].saved.revision for m in marks)

        assert fleet.run(is_remembered, 60)
        self.kill(name)
        before = fleet.disks.pop(name).saved
        self.barred.add(name)
        fleet.start(name)
        assert fleet.run(lambda: "has lost changes" in fleet.robots[name].trouble, 60)
        self.outage()
        self.barred.clear()
        self.data[name] = dict(FILES[int(name[-1]) - 1])
        if self.rng.random() < 0.5:
            self.change(name)
        else:
            self.kill(name)
            fleet.disks[name].saved = Saved(before.run, before.seal, before.revision + 1000)
            fleet.start(name)
            self.note()

    def full_disk(self):
        name = self.anyone()
        self.fleet.disks[name].is_full = True
        try:
            self.fleet.set(name, self.values())
        except InputError as refusal:
            assert "cannot save" in str(refusal)
        else:
            raise AssertionError("a change was confirmed, and not saved")
        self.fleet.disks[name].is_full = False

    def twin(self):
        name, fleet = self.anyone(), self.fleet
        if self.links[name]:
            fleet.wait(1)
            # A listener would hear both, but only the elder's claims are in question.
            fleet.on_sample = lambda *_: None
            fleet.on_command = lambda *_: None
            twin = fleet.start_twin(name)
            fleet.on_command = self.check_command
            fleet.on_sample = lambda who, sample: sample.solve and self.check(who, sample)
            assert fleet.run(lambda: twin.life.phase is Phase.GONE, 30)
            assert "already runs as" in twin.note
            fleet.on_sample = self.check
            fleet.twins.clear()

    def spoil(self):
        name = self.anyone()
        self.change(name, {"share": -11.0})
        self.pause()
        self.change(name, {"share": 1.1})

    def relink(self, name, links):
        self.links[name] = links
        self.fleet.set(name, {"neighbours": links})

    def remove(self):
        if len(self.data) < 3:
            return
        gone = self.anyone()
        self.kill(gone)
        self.outage()
        rest = {name: self.links[name] for name in self.data if name != gone}
        for name, links in membership.without(rest, gone):
            self.pause()
            if gone not in links:
                self.allowed[gone] = 0.0
            self.relink(name, links)
        del self.data[gone]
        self.note()

    def join(self):
        if self.has_joined:
            return
        self.has_joined, name, fleet = True, "agent_5", self.fleet
        hosts = dict.fromkeys(self.rng.sample(list(self.data), self.rng.choice([1, 2])), 1.0)
        larger = VirtualFleet(small_problem(5, "ring", self.algorithm, True)).configs[name]
        fleet.configs[name], self.links[name] = replace(larger, neighbours=hosts), hosts
        fleet.start(name)
        for host in hosts:
            self.pause()
            self.data.setdefault(name, dict(FILES[4]))
            self.most = max(self.most, self.capacity())
            self.relink(host, self.links[host] | {name: 1.0})
            self.note()

    def settles(self):
        assert self.fleet.reaches("converged", 600), self.fleet.states()
        assert self.fleet.run(self.has_the_answer, 600)
        assert self.fleet.run(self.commands_the_answer, 600)
        self.most = self.capacity()

    def commands_the_answer(self):
        answer = self.history[-1][1]
        actions = [self.fleet.commands[name][-1].action for name in answer]
        fits = sum(self.allowed[name] for name in answer) <= self.capacity()
        return fits and all(map(len, actions)) and error(actions, answer) <= 20 * TOLERANCE

    def has_the_answer(self):
        machines, answer = self.fleet.machines, self.history[-1][1]
        actions = [machines[name].reporter.sample.action for name in answer]
        return self.fleet.states() == {"converged"} and error(actions, answer) <= 10 * TOLERANCE


def staying_schedule(seed):
    life = Life(seed)
    events = [life.change, life.stream, life.restart, life.restart, life.cut, life.lose_disk]
    events += [life.full_disk, life.twin, life.spoil]
    events += [life.remove, life.join] * 2 * (life.algorithm in FLEXIBLE)
    for _ in range(life.rng.choice([1, 2, 2, 3])):
        if life.rng.random() < 0.5:
            life.settles()
        life.pause()
        life.rng.choice(events)()
    life.settles()


def finishing_schedule(seed):
    """A fleet that exits, with restarts up to the very moment when it does."""
    rng = random.Random(seed)
    count = rng.choice([2, 3, 3, 4])
    given = small_problem(count, rng.choice(["ring", "star", "path"]), ALGORITHMS[seed % 3])
    fleet = VirtualFleet(given, seed, **network(rng))
    names = list(fleet.configs)
    for name in rng.sample(names, count):
        fleet.start(name).wait(rng.choice([0, 0, 0.1, 1.5]))

    def have_ended():
        return [n for n, m in fleet.machines.items() if m.life.phase in (Phase.LEAVING, Phase.GONE)]

    for _ in range(rng.randrange(4)):
        solver = fleet.machines[rng.choice(names)].solver
        goal = solver.steps_taken + rng.choice([rng.randrange(4), rng.randrange(90), 10**6])
        assert fleet.run(
            lambda solver=solver, goal=goal: solver.steps_taken >= goal or have_ended()
        )
        victims = rng.sample(names, rng.choice([0, 1, 1, 2]))
        if ended := have_ended():
            # One at a time: a robot can learn the verdict only from a living neighbour.
            victims = [name for name in names if name not in ended][:1]
        for name in victims:
            fleet.kill(name)
        if not victims:
            fleet.cut = {frozenset(rng.sample(names, 2))}
        fleet.wait(rng.choice([0, 0.1, 1, 4]))
        fleet.cut = set()
        for name in victims:
            fleet.start(name)
        if have_ended():
            break
    assert fleet.run(seconds=3000), "deadlock"
    assert fleet.states() == {"converged"}, [m.note for m in fleet.machines.values()]
    costs = [data["cost.q"] + 60 for data in FILES[:count]]
    assert error(fleet.actions(), answers.cournot(costs)) <= 10 * TOLERANCE


def run_schedule(seed):
    try:
        (staying_schedule if seed % 4 else finishing_schedule)(seed)
    except AssertionError as failure:
        raise AssertionError(f"seed {seed}: {failure}") from failure
