"""Seeded lives of robots that keep apart. Each robot follows its latest plan, and is judged by
where that takes it."""

import random
from dataclasses import replace
from functools import cache

import numpy as np
import robots
from robots import DISTANCE, STEP
from schedules import network
from virtual_fleet import Operator, VirtualFleet

from gne_nodes.fleet import operations
from gne_nodes.scenario.problem import prepare

_STEPS = 4000


@cache
def crossing(count, topology=None, more=()):
    """Robots on a small circle, which must all pass its centre. `more` has further starts and
    goals."""
    both = [*zip(*robots.on_circle(count, 1.3), strict=True), *more]
    game = robots.fleet([robots.robot(start, goal, steps=6) for start, goal in both])
    return prepare(game.overridden(algorithm="newton", topology=topology))


class Floor:
    """`paths` has each robot's place at every step. `follows` is `plans` or `decisions`."""

    def __init__(self, fleet, follows="plans"):
        self.fleet, self.paths, self.strayed = fleet, {}, set()
        for name in fleet.configs:
            self.place(name)
        fleet.on_plan = self._take_plan if follows == "plans" else lambda *_: None
        fleet.on_decision = self._take_decision if follows == "decisions" else lambda *_: None

    def place(self, name):
        self.paths[name] = np.tile(self.fleet.configs[name].player.parameters["here"], (_STEPS, 1))

    def at(self, name):
        step, part = divmod(self.fleet.now / STEP, 1)
        return (1 - part) * self.paths[name][int(step)] + part * self.paths[name][int(step) + 1]

    def _take_plan(self, name, plan):
        first, rows = plan.track
        if len(plan.action):
            assert first * STEP > self.fleet.now, f"a plan of {name} begins in the past"
            assert np.allclose(rows[0], self.paths[name][first], atol=1e-9), f"{name} jumps"
            push, position, velocity = plan.action.reshape(3, -1, 2)
            assert np.array_equal(position, rows[1:])
            assert np.abs(push).max() <= 2 + 1e-9
            assert (
                np.abs(np.diff(position, axis=0) - STEP * (velocity[1:] + velocity[:-1]) / 2).max()
                < 1e-6
            )
            assert np.abs(velocity[-1]).max() < 1e-6, f"a plan of {name} does not end at rest"
        self._follow(name, first, rows)

    def _take_decision(self, name, decision):
        first = self.fleet.machines[name].solver.solve.step
        self._follow(name, first + 1, decision.variables["position"])

    def _follow(self, name, first, rows):
        path, end = self.paths[name], first + 12
        path[first:], path[first : first + len(rows)] = rows[-1], rows
        for other, theirs in self.paths.items():
            if other != name and not {name, other} & self.strayed:
                least = robots.least_distance([path[first:end], theirs[first:end]])
                assert least >= DISTANCE - 1e-8, f"{name} will be {least:.4f} from {other}"


class RobotLife:
    def __init__(self, seed, follows="plans"):
        self.rng = rng = random.Random(seed)
        self.count = count = rng.choice([2, 3, 3, 4, 5])
        given = crossing(count, rng.choice([None, None, "ring", "star"]))
        self.fleet = fleet = VirtualFleet(given, seed, stay=True, **network(rng))
        self.floor, self.names = Floor(fleet, follows), list(fleet.configs)
        fleet.start()
        self.pause()

    def pause(self):
        self.fleet.wait(self.rng.choice([0.3, 0.5, 1, 1.5]) + self.rng.random() * STEP)

    def outage(self):
        self.fleet.wait(self.rng.choice([0, 0.3, 1, 4.5, 6]))

    def new_goals(self):
        for name in sorted(self.fleet.robots):
            self.fleet.set(name, {"goal": (-self.floor.at(name)).tolist()})

    def mid_step(self):
        """Go on to some moment in a solve."""
        heard = self.fleet.deliveries + self.rng.randrange(60)
        self.fleet.run(lambda: self.fleet.deliveries >= heard, 1)

    def restart(self):
        self.mid_step()
        names = self.rng.sample(self.names, self.rng.randint(1, len(self.names)))
        for name in names:
            self.fleet.kill(name)
            self.mid_step()
        for name in names:
            self.outage()
            self.fleet.start(name)

    def partition(self):
        """Often twice, so that a robot is in one majority and then in another."""
        for _ in range(self.rng.choice([1, 2])):
            self.mid_step()
            apart = set(self.rng.sample(self.names, self.rng.randint(1, len(self.names) - 1)))
            self.fleet.cut = {frozenset((a, b)) for a in apart for b in set(self.names) - apart}
            self.outage()
        self.fleet.cut = set()

    def freeze(self):
        self.mid_step()
        robot = self.fleet.robots.pop(name := self.rng.choice(self.names))
        self.outage()
        self.fleet.resume(name, robot)

    def full_disk(self):
        disk = self.fleet.disks[self.rng.choice(self.names)]
        disk.is_full = True
        self.pause()
        disk.is_full = False

    def lose_disk(self):
        fleet, name = self.fleet, self.rng.choice(self.names)
        assert fleet.run(lambda: fleet.plans[name], 120)
        self.mid_step()
        fleet.kill(name)
        fleet.disks[name].plans.memory = None
        fleet.wait(3)
        fleet.start(name)
        self.pause()
        fleet.robots[name].update({"here": self.floor.at(name)}, 0, fleet.now)

    def join(self):
        if "agent_6" not in self.fleet.configs and self.count < 6:
            fleet, name = self.fleet, "agent_6"
            larger = VirtualFleet(crossing(5, None, (((9.0, 9.0), (8.0, 9.0)),))).configs[name]
            hosts = dict.fromkeys(self.names[:2], 1.0)
            fleet.configs[name] = replace(larger, neighbours=hosts)
            self.floor.place(name)
            self.names.append(name)
            fleet.start(name).wait(0.3)
            operations.add(Operator(fleet), operations.Newcomer(name, hosts, 7, None))

    def all_get_plans(self):
        fleet = self.fleet
        fleet.loss = fleet.jitter = 0
        before = {name: len(fleet.plans[name]) for name in self.names}
        assert fleet.run(lambda: all(len(fleet.plans[n]) > k + 1 for n, k in before.items()), 90)


def robot_schedule(seed, follows="plans"):
    life = RobotLife(seed, follows)
    events = [life.restart, life.restart, life.partition, life.partition, life.freeze]
    for _ in range(life.rng.choice([1, 2])):
        life.rng.choice([*events, life.full_disk, life.lose_disk, life.join])()
        life.new_goals()
        life.pause()
    life.all_get_plans()
