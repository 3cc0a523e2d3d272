"""A link that keeps failing is held out of the tree only while the fleet can do without it."""

import pytest
from virtual_fleet import VirtualFleet, problem


def test_a_link_that_the_fleet_needs_is_not_held():
    given = problem(agents=3, topology="path", algorithm="newton")
    fleet = VirtualFleet(given, stay=True).start()
    for _ in range(3):
        assert fleet.reaches("converged", 3)
        fleet.cut = {frozenset(("agent_1", "agent_2"))}
        fleet.wait(4)
        fleet.cut = set()
    assert fleet.reaches("converged", 3)


@pytest.mark.parametrize("algorithm", ["newton", "admm"])
def test_a_link_that_the_fleet_needs_is_not_held_after_a_long_outage(algorithm):
    fleet = VirtualFleet(problem(agents=3, topology="path", algorithm=algorithm), stay=True)
    assert fleet.start().reaches("converged")
    fleet.cut = {frozenset(("agent_1", "agent_2"))}
    fleet.wait(70)
    fleet.cut = set()
    assert fleet.run(lambda: len(fleet.machines["agent_2"].links.up) == 2, 2)


@pytest.mark.parametrize("algorithm", ["newton", "admm"])
def test_an_agent_that_is_leaving_holds_no_link(algorithm):
    """A neighbour that has missed the end can learn it in no other way."""
    fleet = VirtualFleet(problem(agents=2, topology="path", algorithm=algorithm)).start()
    assert fleet.run(lambda: any(machine.outcome for machine in fleet.machines.values()))
    fleet.cut = {frozenset(("agent_1", "agent_2"))}
    (late,) = (name for name, machine in fleet.machines.items() if not machine.outcome)
    frozen = fleet.robots.pop(late)
    fleet.wait(0.1)  # the verdict that was on its way is lost
    fleet.resume(late, frozen)
    fleet.wait(5)
    assert fleet.states() == {"converged", "degraded"}
    fleet.cut = set()
    assert fleet.run(seconds=2)
    assert fleet.states() == {"converged"}
