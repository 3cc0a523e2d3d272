"""A staying fleet under changing links, members and games, without ROS."""

from pathlib import Path

import answers
import numpy as np
import pytest
from answers import ALGORITHMS, error
from virtual_fleet import VirtualFleet, problem

from gne_nodes import InputError
from gne_nodes.fleet import changes


def settled(name=None, loss=0.0, **options):
    fleet = VirtualFleet(problem(name, **options), stay=True, loss=loss).start()
    assert fleet.reaches("converged")
    return fleet


def change(fleet, name, wanted):
    machine = fleet.machines[name]
    machine.change(changes.changed(machine.player, wanted, len(fleet.machines), Path()), fleet.now)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_fleet_follows_changes_even_in_mid_solve(algorithm):
    fleet, costs = settled(agents=5, algorithm=algorithm, loss=0.2), answers.unit_costs(5)
    change(fleet, "agent_4", {"cost.q": -58})
    fleet.wait(0.5)
    change(fleet, "agent_2", {"share": "[3]"})
    assert fleet.reaches("converged")
    costs[3] = 2
    assert error(fleet.actions(), answers.cournot(costs, 7)) <= 1e-5
    change(fleet, "agent_1", {"set.upper": 0})
    assert fleet.reaches("converged")
    costs[0] = 1000
    assert error(fleet.actions(), answers.cournot(costs, 7)) <= 1e-5


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_change_that_leaves_no_room_is_found_out_and_can_be_undone(algorithm):
    fleet = settled(agents=4, algorithm=algorithm, loss=0.1)
    change(fleet, "agent_2", {"share": -3.1})
    assert fleet.reaches("infeasible")
    fleet.wait(100)
    change(fleet, "agent_2", {"share": -2.9})
    assert fleet.reaches("converged")
    assert error(fleet.actions(), answers.cournot(4, 0.1)) <= 1e-5


def test_admm_follows_a_larger_share_in_120_rounds():
    fleet = settled(algorithm="admm")
    before = {machine: machine.steps_taken for machine in fleet.machines.values()}
    change(fleet, "agent_1", {"share": 2})
    assert fleet.run(lambda: any(m.steps_taken >= steps + 120 for m, steps in before.items()))
    assert error([m.algorithm.action for m in before], answers.cournot(20, 21)) < 1e-3


@pytest.mark.parametrize(
    ("wanted", "cause"),
    [
        ({"set.lower": 11}, "empty"),
        ({"cost.Q": -5}, "convex"),
        ({"share": [1, 2]}, "needs one number"),
        ({"share": float("nan")}, "finite"),
        ({"share": "1,5"}, "comma"),
        ({"share": True}, "number"),
        ({"cost.python": "os:system"}, "not a parameter"),
    ],
)
def test_bad_values_are_refused(wanted, cause):
    with pytest.raises(InputError, match=cause):
        changes.changed(problem(agents=3).game.players[0], wanted, 3, Path())


def test_links_go_and_come_back():
    fleet = VirtualFleet(problem(agents=6, algorithm="admm"), stay=True).start()
    fleet.wait(0.03)
    for cut in ({frozenset(("agent_1", "agent_2"))}, {frozenset(("agent_4", "agent_5"))}, set()):
        fleet.cut = cut
        fleet.wait(4)
        assert fleet.reaches("converged")
        assert error(fleet.actions(), answers.cournot(6)) <= 1e-5


def test_without_a_robot_the_rest_keep_to_their_shares_until_it_returns():
    fleet = settled(agents=5, algorithm="admm", loss=0.1)
    fleet.kill("agent_1")
    fleet.wait(3.5)
    assert not fleet.run(lambda: "converged" in fleet.states(), seconds=200)
    assert fleet.states() == {"degraded"}
    assert error(fleet.actions(), answers.cournot(answers.unit_costs(5)[1:])) <= 1e-5
    assert fleet.start("agent_1").reaches("converged")
    assert error(fleet.actions(), answers.cournot(5)) <= 1e-5


def test_both_halves_of_a_partition_are_degraded():
    fleet = settled(agents=6, algorithm="admm", topology="path")
    fleet.cut = {frozenset(("agent_3", "agent_4"))}
    assert fleet.reaches("degraded")
    assert fleet.actions().reshape(2, 3).sum(1) == pytest.approx([3, 3], rel=1e-5)


@pytest.mark.parametrize("topology", ["ring", "star"])
def test_removing_a_robot_gives_the_smaller_game_and_never_a_part_of_it(topology):
    fleet = settled(agents=5, algorithm="admm", topology=topology)
    answer = answers.cournot(answers.unit_costs(5)[1:])
    fleet.kill("agent_1")
    assert fleet.reaches("degraded")
    links = {name: fleet.briefs[name].neighbours for name in fleet.machines}
    for name, neighbours in changes.without(links, "agent_1"):
        assert "converged" not in fleet.states()
        fleet.machines[name].set_neighbours(neighbours, fleet.now)
        fleet.wait(5)
    assert fleet.reaches("converged")
    assert error(fleet.actions(), answer) <= 1e-5


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_settled_fleet_only_sends_heartbeats(algorithm):
    fleet = settled(agents=3, algorithm=algorithm)
    fleet.wait(2)
    sent, actions = len(fleet.sent["agent_1"]), fleet.actions()
    fleet.wait(100)
    assert 300 < len(fleet.sent["agent_1"]) - sent < 450
    assert np.array_equal(fleet.actions(), actions)
