"""Seeded loss, repeats, reordering, outages and restarts: no deadlock and no wrong answer."""

import random
from functools import cache

import answers
import pytest
from answers import ALGORITHMS, error
from virtual_fleet import VirtualFleet, problem

TOLERANCE = 1e-4


@cache
def shared_problem(count, topology, algorithm):
    return problem(agents=count, topology=topology, algorithm=algorithm, tolerance=TOLERANCE)


def run_schedule(seed):
    rng = random.Random(seed)
    count = rng.choice([2, 3, 3, 4, 5])
    given = shared_problem(count, rng.choice(["ring", "star", "path"]), ALGORITHMS[seed % 2])
    faults = {
        "loss": rng.choice([0, 0.1, 0.3, 0.5]),
        "repeat": rng.random() / 3,
        "jitter": rng.choice([0, 0.02, 0.3]),
    }
    fleet = VirtualFleet(given, seed, **faults)
    names, machines = list(fleet.briefs), fleet.machines
    for name in rng.sample(names, count):
        fleet.start(name).wait(rng.choice([0, 0, 0.1, 1.5]))

    def has_ended():
        return any(m.status.is_final for m in machines.values())

    for _ in range(rng.randrange(4)):
        # Either some steps on, or at the very moment when the first agent stops.
        victim = machines[rng.choice(names)]
        goal = victim.steps_taken + rng.choice([rng.randrange(90), rng.randrange(400), 10**6])
        assert fleet.run(lambda victim=victim, goal=goal: victim.steps_taken >= goal or has_ended())
        if has_ended():
            # One at a time: a robot can learn the verdict only from a living neighbour.
            victims = [name for name in names if not machines[name].status.is_final][:1]
        else:
            victims = rng.sample(names, rng.choice([0, 1, 1, 2]))
        for name in victims:
            fleet.kill(name)
        if not victims:
            fleet.cut = {frozenset(rng.sample(names, 2))}
        fleet.wait(rng.choice([0, 0.1, 1, 4]))
        fleet.cut = set()
        for name in victims:
            fleet.start(name)
        if has_ended():
            break
    assert fleet.run(seconds=3000), f"deadlock with seed {seed}"
    assert fleet.states() == {"converged"}, (seed, [m.ending[:3] for m in machines.values()])
    assert error(fleet.actions(), answers.cournot(count)) <= 10 * TOLERANCE, seed


@pytest.mark.parametrize(
    "batch", [pytest.param(b, marks=[pytest.mark.slow] * (b >= 20)) for b in range(60)]
)
def test_schedules(batch):
    for seed in range(50 * batch, 50 * batch + 50):
        run_schedule(seed)
