"""With `same_stamp`, no solve mixes the inputs of two steps."""

import random

import pytest
from answers import ALGORITHMS, flat
from program import write
from virtual_fleet import VirtualFleet, problem

NAMES = ("a", "b", "c", "d")


def settled(algorithm, same_stamp=True, **network):
    """Each wants the step's number, and pays for the mean: x + (x + x / 4) = step."""
    agents = "".join(f"  - {{name: {name}, cost: {{Q: 1, C: 1}}}}\n" for name in NAMES)
    text = f"version: 1\nlive: {{same_stamp: {str(same_stamp).lower()}}}\nagents:\n{agents}"
    given = problem(write(text), algorithm=algorithm, topology="path")
    fleet = VirtualFleet(given, stay=True, **network).start()
    assert fleet.reaches("converged")
    return fleet


def send(fleet, name, step):
    fleet.robots[name].update({"cost.q": -step}, step, fleet.now)


def stamps_by_solve(fleet):
    solves = {}
    for decisions in fleet.decisions.values():
        for decision in decisions:
            solves.setdefault(decision.number, set()).add(decision.stamp)
    return solves


@pytest.mark.parametrize("same_stamp", [True, False])
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_inputs_that_arrive_apart(algorithm, same_stamp):
    fleet, rng = settled(algorithm, same_stamp, loss=0.1), random.Random(0)
    for step in range(1, 6):
        for name in rng.sample(NAMES, 4):
            send(fleet, name, step)
            fleet.wait(rng.choice([0, 0.002, 0.03, 0.5]))
        assert fleet.reaches("converged")
        assert flat(fleet.actions()) == pytest.approx(step / 2.25, rel=1e-5)
    is_mixed = any(len(stamps) > 1 for stamps in stamps_by_solve(fleet).values())
    assert is_mixed != same_stamp


def test_a_robot_whose_stamp_lags_is_named_and_nobody_claims_an_answer():
    fleet = settled("newton")
    for step in range(1, 30):
        for name in "abc":
            send(fleet, name, step)
        fleet.wait(0.1)
    assert "converged" not in fleet.states()
    assert (
        "the input of d has the stamp 0, and another's has 29"
        in fleet.machines[fleet.root()].lag_note
    )
    send(fleet, "d", 29)
    assert fleet.reaches("converged")
    assert not any(machine.lag_note for machine in fleet.machines.values())
