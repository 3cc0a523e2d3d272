"""Seeded lives of small fleets, with an oracle that owes nothing to the package."""

import random
from dataclasses import replace
from functools import cache
from pathlib import Path

import answers
import networkx as nx
import numpy as np
from answers import ALGORITHMS, FLEXIBLE, error
from scipy.optimize import brentq
from virtual_fleet import Operator, VirtualFleet
from work_site import Site

from gne_nodes import InputError
from gne_nodes.files.field import Field
from gne_nodes.fleet import operations
from gne_nodes.fleet.membership import read_links
from gne_nodes.fleet.saved import Saved
from gne_nodes.protocol.lifecycle import Phase
from gne_nodes.scenario import scenario
from gne_nodes.scenario.problem import prepare

TOLERANCE = 1e-3
REACTION, INPUT_AGE = 0.1, 4.0
LEASE = 7.3  # with the tick after which a listener hears that it has ended
FILES = [
    {"cost.q": q, "share": 1.0, "set.upper": 10.0} for q in (-59.0, -57.5, -56.0, -54.0, -58.0)
]


@cache
def small_problem(count, topology, algorithm, **live):
    agents = [
        {"cost": {"Q": 1, "C": 1, "q": data["cost.q"]}, "set": {"lower": 0, "upper": 10}}
        for data in FILES[:count]
    ]
    keys = {"version": 1, "agents": agents, "capacity": count, "live": live}
    given = prepare(
        scenario.build(
            Field(keys, "schedule"),
            Path(),
            topology=topology,
            algorithm=algorithm,
            tolerance=TOLERANCE,
        )
    )
    # Votes come sooner than by default, so that more of them meet a fault.
    return given if algorithm == "newton" else replace(given, rules=replace(given.rules, period=9))


def equilibrium(data, capacity):
    """By name, or None where the capacity is negative. It always binds."""
    q, upper = (np.array([each[key] for each in data.values()]) for key in ("cost.q", "set.upper"))
    if capacity < 0:
        return None

    def output(price):
        return np.clip((-q - capacity / len(q) - price) / (1 + 1 / len(q)), 0, upper)

    price = brentq(lambda price: output(price).sum() - capacity, 0, 100, xtol=1e-12)
    return dict(zip(data, output(price), strict=True))


def network(rng):
    return {
        "loss": rng.choice([0, 0, 0, 0.1, 0.3, 0.5]),
        "repeat": rng.choice([0, 0.2]),
        "jitter": rng.choice([0, 0, 0.02, 0.3]),
    }


class Life:
    """A staying fleet. `data` is what its members were confirmed to have, and `fuse` the capacity
    where the site keeps that."""

    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.algorithm, count = ALGORITHMS[seed % 3], rng.choice([2, 2, 3, 3, 4])
        self.live = {"allowances": True, "reaction": REACTION, "keep_capacity": rng.random() < 0.4}
        self.streams = self.algorithm == "newton" and rng.random() < 0.3
        self.live |= {"max_input_age": INPUT_AGE} if self.streams else {}
        self.always_sends_share = rng.random() < 0.5
        topology = rng.choice(["ring", "star", "path"])
        given = small_problem(count, topology, self.algorithm, **self.live)
        self.fleet = fleet = VirtualFleet(given, seed, stay=True, **network(rng))
        self.site, self.operator = Site(fleet, rng, REACTION), Operator(fleet, self.pause)
        self.data = {name: dict(FILES[k]) for k, name in enumerate(fleet.configs)}
        self.fuse = float(count) if self.live["keep_capacity"] else None
        self.links = {name: dict(config.neighbours) for name, config in fleet.configs.items()}
        self.history, self.claims, self.barred, self.has_joined = [], {}, set(), False
        self.removed = set()
        fleet.on_sample, fleet.on_command = self.check, self.site.take
        fleet.on_decision = self.check_decision
        self.note()
        for name in rng.sample(list(self.data), count):
            self.start(name)
            fleet.wait(rng.choice([0, 0, 0.1, 1]))
        if self.streams:
            self.send_inputs()

    def start(self, name):
        self.site.agent_starts(name)
        self.fleet.start(name)
        self.note()

    def send_inputs(self):
        """Controllers repeat their data. A removed robot's goes on too."""
        for name in sorted(self.fleet.robots.keys() - self.barred):
            keys = ["cost.q", "set.upper", *["share"] * self.always_sends_share]
            data = self.data.get(name) or FILES[int(name[-1]) - 1]
            self.fleet.robots[name].update({key: data[key] for key in keys}, 0, self.fleet.now)
        self.fleet.later(0.45 * INPUT_AGE, self.send_inputs)

    def reached_from(self, name):
        running = self.data.keys() & self.fleet.robots.keys() - self.barred
        graph = nx.Graph(
            (a, b)
            for a in running
            for b in (a, *self.links[a])
            if b in running and frozenset((a, b)) not in self.fleet.cut
        )
        return nx.node_connected_component(graph, name) if name in running else set()

    def note(self):
        """From now on, this is the only answer that may be claimed."""
        is_whole = self.reached_from(min(self.data)) == self.data.keys()
        self.site.most = max(self.site.most, self.capacity())
        answer = equilibrium(self.data, self.capacity()) if is_whole else None
        self.history.append((self.fleet.now, answer))

    def check_decision(self, name, decision):
        assert name not in self.removed, f"{name} decides, though it was removed"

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
        return sum(each["share"] for each in self.data.values()) if self.fuse is None else self.fuse

    def anyone(self):
        return self.rng.choice(list(self.data))

    def values(self):
        choices = {"cost.q": (-62, -55.5, -53), "set.upper": (2.6, 10)}
        choices |= {"share": (0.3, 1.7, 2.5)} if self.fuse is None else {}
        keys = self.rng.sample(list(choices), self.rng.choice([1, 1, 2]))
        return {key: self.rng.choice(choices[key]) for key in keys}

    def feasible(self, name, values):
        """After a cut, another robot's share can be negative, and this one must outweigh it."""
        share = self.data[name]["share"]
        is_negative = self.capacity() - share + values.get("share", share) < 0
        return values | {"share": share} if is_negative else values

    def limit(self, name, change):
        """The values that change the capacity by so much."""
        if self.fuse is None:
            return {"share": self.data[name]["share"] + change}
        return {"capacity": self.fuse + change}

    def pause(self):
        self.fleet.wait(self.rng.choice([0, 0.01, 0.05, 0.3, 1.2]))

    def outage(self):
        self.fleet.wait(self.rng.choice([0, 0.3, 2, 4, 9]))

    def change(self, name=None, values=None, *, is_input=False):
        name = name or self.anyone()
        values = values or self.feasible(name, self.values())
        if values.get("capacity", -np.inf) > self.capacity():
            self.hears_of_the_fuse(name)
        self.fuse = values.get("capacity", self.fuse)
        self.data[name] |= {key: value for key, value in values.items() if key != "capacity"}
        self.note()
        if is_input:
            self.fleet.robots[name].update(values, 0, self.fleet.now)
        else:
            self.fleet.set(name, values)

    def hears_of_the_fuse(self, name):
        """Of two capacities that were set unaware of each other, the stricter would count."""
        known = self.fleet.machines[name].membership
        assert self.fuse is None or self.fleet.run(lambda: known.capacity[0] == self.fuse, 60)

    def stream(self):
        for _ in range(self.rng.choice([2, 5])):
            self.change(is_input=True)
            self.fleet.wait(0.03)
        self.fleet.wait(1.3)

    def kill(self, name):
        self.fleet.kill(name)
        self.site.agent_dies(name)
        self.claims.pop(name, None)
        self.note()

    def restart(self):
        """Often the root, often in mid-solve, and often while the others come to want more."""
        names = {
            self.rng.choice([self.fleet.root(), self.anyone()]),
            *[self.anyone()] * (self.rng.random() < 0.2),
        } & self.data.keys()
        for name in sorted(names):
            self.kill(name)
        self.outage()
        for name in sorted(names):
            self.start(name)
        if self.rng.random() < 0.5:
            self.change(values={"cost.q": -63})

    def partition(self):
        name = self.anyone()
        if self.links[name]:
            self.fleet.cut = {frozenset((name, self.rng.choice(list(self.links[name]))))}
            self.change(name)
            self.outage()
            self.heal()

    def isolate(self, name):
        self.fleet.cut = {frozenset((name, other)) for other in self.fleet.configs if other != name}
        self.operator.out_of_reach = {name}
        self.note()

    def heal(self):
        self.fleet.cut, self.operator.out_of_reach = set(), set()
        self.note()

    def cut(self):
        """The capacity falls while a robot is missing, and then an agent restarts."""
        fleet, site = self.fleet, self.site
        self.settles()
        faults, fleet.loss, fleet.jitter = (fleet.loss, fleet.jitter), 0, 0
        missing, meter = self.rng.sample(list(self.data), 2)
        self.rng.choice([self.kill, self.isolate])(missing)
        self.outage()
        change = -self.rng.uniform(0.1, 0.8) * self.capacity()
        self.change(meter, self.limit(meter, change), is_input=self.rng.random() < 0.5)
        group = self.reached_from(meter)
        fleet.wait(2 + REACTION)
        site.cut = self.capacity(), group
        site.check_cut()
        self.kill(again := self.rng.choice(sorted(group)))
        self.pause()
        self.start(again)
        fleet.wait(self.rng.choice([1, 7]))
        site.cut, (fleet.loss, fleet.jitter) = None, faults
        self.heal()
        if missing not in fleet.robots:
            self.start(missing)
        if self.rng.random() < 0.5:
            self.change(meter, self.limit(meter, -0.9 * change))

    def is_every_cut_confirmed(self):
        """Until then, a robot that is lost counts with what it held before the cut."""
        ceilings = [self.fleet.machines[name].commander.ledger.ceiling for name in self.data]
        return all(each[0] <= self.capacity() + 1e-6 for each in ceilings if each)

    def restart_group(self):
        """While one robot is off, some or all of a group restart, and get back what they held."""
        fleet, using = self.fleet, self.site.using
        self.settles()
        assert self.is_every_cut_confirmed() or fleet.run(self.is_every_cut_confirmed, 60)
        off, first = self.rng.sample(list(self.data), 2)
        self.kill(off)
        group = self.reached_from(first)
        before = sum(using[name] for name in group)

        def is_trading():
            machines = [fleet.machines[name] for name in group]
            is_formed = all(m.solver.solve.fleet_size == len(group) for m in machines)
            return is_formed and all(m.life.phase is Phase.SETTLED for m in machines)

        assert fleet.run(is_trading, 100)
        solve = fleet.machines[first].solver.solve
        # Robots that have yet to get their first grant form no group, and hold nothing.
        limit = solve.group.limit(np.array([self.capacity()]))[0] if solve.group else 0.0
        held = min(solve.share[0] * len(group), limit)
        assert held >= 0.9 * before - 0.1
        names = self.rng.sample(sorted(group), self.rng.randint(1, len(group)))
        for name in names:
            self.kill(name)
        for name in names:
            self.outage()
            self.start(name)
        fleet.wait(5)
        assert fleet.run(lambda: sum(using[name] for name in group) >= held - 1e-6, 100), "starved"
        self.start(off)

    def lose_disk(self):
        fleet, name = self.fleet, self.anyone()
        is_relinked = fleet.disks[name].saved and fleet.disks[name].saved.neighbours
        if not self.links[name] or is_relinked or self.streams:
            return
        self.change(name, {"cost.q": -54.5} | ({"share": 2.2} if self.fuse is None else {}))

        def is_remembered():
            disks = [fleet.disks[other].saved for other in self.links[name]]
            marks = [disk and disk.seen.get(name) for disk in disks]
            has_seen = all(m and m.revision == fleet.disks[name].saved.revision for m in marks)
            own = fleet.disks[name].saved.memory.roster
            return has_seen and all(disk.memory.roster == own for disk in disks)

        assert fleet.run(is_remembered, 60)
        self.kill(name)
        before = fleet.disks.pop(name).saved
        self.barred.add(name)
        self.start(name)
        assert fleet.run(lambda: "has lost changes" in fleet.robots[name].trouble, 60)
        self.outage()
        self.barred.clear()
        self.data[name] = dict(FILES[int(name[-1]) - 1])
        if self.rng.random() < 0.5:
            self.change(name)
        else:
            self.kill(name)
            fleet.disks[name].saved = Saved(before.run, before.seal, before.revision + 1000)
            self.start(name)

    def full_disk(self):
        name = self.anyone()
        self.fleet.disks[name].is_full = True
        try:
            self.fleet.set(name, self.values())
        except InputError as refusal:
            assert "cannot save" in str(refusal)
        else:
            raise AssertionError("a change was confirmed, and not saved")
        self.pause()
        self.fleet.disks[name].is_full = False

    def twin(self):
        name, fleet = self.anyone(), self.fleet
        if self.links[name]:
            fleet.wait(1)
            # A listener would hear both, but only the elder's claims are in question.
            fleet.on_sample = fleet.on_command = lambda *_: None
            twin = fleet.start_twin(name)
            fleet.on_command = self.site.take
            fleet.on_sample = lambda who, sample: sample.solve and self.check(who, sample)
            assert fleet.run(lambda: twin.life.phase is Phase.GONE, 30)
            assert "already runs as" in twin.note
            fleet.on_sample = self.check
            fleet.twins.clear()

    def spoil(self):
        name = self.anyone()
        self.hears_of_the_fuse(name)
        self.change(name, self.limit(name, -12))
        self.pause()
        self.change(name, self.limit(name, 12.1))

    def remove(self):
        """A robot that runs or is dead, perhaps while another is cut off."""
        if len(self.data) < 3:
            return
        fleet, (gone, other) = self.fleet, self.rng.sample(list(self.data), 2)
        if self.fuse is None and self.capacity() - self.data[gone]["share"] < 0.1:
            return
        is_dead, is_cut_off = self.rng.random() < 0.5, self.rng.random() < 0.3
        if is_cut_off:
            self.settles()
            self.isolate(other)
        if is_dead:
            # No method could follow a capacity that only the dead robot ever knew.
            if self.fuse not in (None, fleet.machines[other].membership.capacity[0]):
                self.hears_of_the_fuse(other)
            self.kill(gone)
            self.outage()
            # The operator promises that a robot which does not answer has stopped.
            fleet.wait(REACTION)
            self.site.using[gone] = 0.0
        else:
            fleet.wait(0.3)
        self._remove(gone)
        if is_cut_off:
            self.outage()
            self.heal()
            if self.reached_from(other) != self.data.keys():
                self._remove(gone)
        if is_dead and self.rng.random() < 0.5 and not is_cut_off:
            self.start(gone)

    def _remove(self, gone):
        def follow(agent, values):
            if "neighbours" in values:
                self.links[agent] = read_links(values["neighbours"], agent)
            elif self.data.pop(gone, None):
                self.removed.add(gone)
                self.links = {
                    a: {n: w for n, w in own.items() if n != gone} for a, own in self.links.items()
                }
            self.note()

        self.operator.on_set = follow
        operations.remove(self.operator, gone)

    def join(self):
        """The larger scenario gives every robot a share of 0.8."""
        if self.has_joined or (self.streams and self.always_sends_share):
            return
        self.has_joined, name, fleet = True, "agent_5", self.fleet
        hosts = dict.fromkeys(self.rng.sample(list(self.data), self.rng.choice([1, 2])), 1.0)
        larger = VirtualFleet(small_problem(5, "ring", self.algorithm, **self.live)).configs[name]
        capacity = next(iter(fleet.configs.values())).capacity
        fleet.configs[name] = replace(larger, neighbours=hosts, capacity=capacity)
        self.start(name)
        fleet.wait(0.3)
        shares = {each: [0.8] for each in (*self.data, name)} if self.fuse is None else None

        def follow(agent, values):
            if "share" in values and agent in self.data:
                self.data[agent]["share"] = values["share"][0]
            if "neighbours" in values:
                self.data.setdefault(name, FILES[4] | ({"share": 0.8} if shares else {}))
                self.links |= {name: hosts, agent: self.links[agent] | {name: 1.0}}
            self.note()

        self.operator.on_set = follow
        change = operations.add(self.operator, operations.Newcomer(name, hosts, 7, shares))
        assert np.allclose(change.capacity_after, self.fuse or 0.8 * len(self.data))

    def settles(self):
        assert self.fleet.run(self.has_the_answer, 600), self.fleet.states()
        assert self.fleet.run(self.commands_the_answer, 600), dict(self.site.using)
        self.site.most = self.capacity()

    def commands_the_answer(self):
        answer, total = self.history[-1][1], sum(self.site.using.values())
        if not self.capacity() * (1 - 1e-6) <= total <= self.capacity():
            return False
        is_found = all(self.fleet.now > self.site.found_at[name] for name in answer)
        actions = [self.fleet.commands[name][-1].action for name in answer]
        return is_found and all(map(len, actions)) and error(actions, answer) <= 20 * TOLERANCE

    def has_the_answer(self):
        robots, answer = self.fleet.robots, self.history[-1][1]
        samples = [robots[name].machine.reporter.sample for name in answer]
        if any(sample.state.word != "converged" for sample in samples):
            return False
        return error([sample.action for sample in samples], answer) <= 10 * TOLERANCE


def staying_schedule(seed, only=None):
    """`only` names the one kind of event that happens."""
    life = Life(seed)
    events = [life.change, life.stream, life.restart, life.restart, life.partition, life.cut]
    events += [life.lose_disk, life.full_disk, life.twin, life.spoil]
    if life.algorithm in FLEXIBLE:
        events += [life.remove, life.remove, life.join, life.join, life.cut, life.restart_group]
    events = [getattr(life, only)] if only else events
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
