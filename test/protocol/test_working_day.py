"""Chargers under one fuse, through an operator's everyday acts, on a virtual network."""

import json
from pathlib import Path

import pytest
from answers import FLEXIBLE
from program import gne, refusal, write
from virtual_fleet import Operator, VirtualFleet, problem

from gne_nodes import InputError
from gne_nodes.fleet import operations

pytestmark = pytest.mark.parametrize("algorithm", FLEXIBLE)


def chargers(algorithm, wants, capacity=40, name="game.yaml", shares=(), **live):
    """Each would take what it wants, and feeds in where that is negative."""
    agents = [
        {
            "name": "abcde"[k],
            "cost": {"Q": 1, "q": -want},
            "set": {"lower": min(want, 0), "upper": 50},
        }
        for k, want in enumerate(wants)
    ]
    for agent, share in zip(agents, shares, strict=False):
        agent["share"] = share
    keys = {"version": 1, "capacity": capacity, "resources": ["fuse"], "agents": agents}
    keys |= {"algorithm": algorithm, "network": "path", "live": {"allowances": True} | live}
    return write(json.dumps(keys), name)


def running(*arguments, **keys):
    fleet = VirtualFleet(problem(chargers(*arguments, **keys)), stay=True).start()
    fleet.wait(8)
    return fleet


def allowed(fleet):
    return [fleet.commands[name][-1].allowance[0] for name in fleet.configs]


def near(values):
    return pytest.approx(values, abs=2e-3)


def test_a_share_that_an_input_lowered_outlasts_a_restart(algorithm):
    fleet = running(algorithm, [0, 30, 30], shares=[40, 0, 0], max_input_age=60)
    fleet.robots["a"].update({"share": 10}, 1, fleet.now)
    fleet.start("a").wait(8)
    assert "has had no input" in fleet.robots["a"].trouble
    assert allowed(fleet) == near([0, 5, 5])
    fleet.robots["a"].update({"cost.q": 0}, 2, fleet.now)
    fleet.wait(8)
    assert (fleet.states(), allowed(fleet)) == ({"converged"}, near([0, 5, 5]))


def test_a_removed_robot_decides_nothing_whatever_its_inputs_say(algorithm):
    fleet = running(algorithm, [30, 30, 30], 36)
    change = operations.remove(Operator(fleet), "b")
    assert (change.capacity_before, change.capacity_after) == ([36], [24])
    decisions = len(fleet.decisions["b"])
    for restarts in (False, True):
        if restarts:
            fleet.start()
        fleet.robots["b"].update({"share": 12}, 1, fleet.now)
        fleet.wait(12)
        assert (len(fleet.decisions["b"]), allowed(fleet)) == (decisions, near([12, 0, 12]))
    again = operations.Newcomer("b", fleet.configs["b"].neighbours, 7, None)
    assert operations.add(Operator(fleet), again).capacity_after == [36]
    fleet.wait(8)
    assert allowed(fleet) == near([12, 12, 12])


def test_a_robot_behind_a_removed_one_stays_a_member(algorithm):
    fleet = running(algorithm, [4, 4, 0, 32], keep_capacity=True)
    fleet.kill("c")
    operator = Operator(fleet)
    operator.out_of_reach = {"d"}
    operations.remove(operator, "c")
    fleet.set("a", {"cost.q": -30})
    fleet.wait(15)
    assert (fleet.machines["a"].waiting_for(), allowed(fleet)) == (["d"], near([8, 0, 0, 32]))
    operations.remove(Operator(fleet), "c")
    fleet.wait(8)
    assert (fleet.machines["a"].status.word, allowed(fleet)) == ("converged", near([19, 0, 0, 21]))


def test_a_group_takes_a_cut_keeps_it_through_restarts_and_gets_it_back(algorithm):
    fleet = running(algorithm, [30, 30, 0], keep_capacity=True)
    fleet.kill("c")
    fleet.wait(8)
    fleet.set("a", {"capacity": 12})
    fleet.wait(2)
    assert allowed(fleet) == near([6, 6, 0])
    fleet.start("a", "b").wait(12)
    assert allowed(fleet) == near([6, 6, 0])
    assert fleet.now - fleet.commands["b"][-1].time < 1.2
    fleet.set("b", {"capacity": 50})
    fleet.wait(3)
    assert allowed(fleet) == near([20, 20, 0])
    fleet.start("c").wait(8)
    assert allowed(fleet) == near([25, 25, 0])


def test_of_two_capacities_that_were_set_apart_the_stricter_counts(algorithm):
    fleet = running(algorithm, [30, 30], keep_capacity=True)
    fleet.cut = {frozenset("ab")}
    fleet.set("a", {"capacity": 12})
    fleet.wait(1)
    fleet.set("b", {"capacity": 30})
    fleet.cut = set()
    fleet.wait(5)
    assert allowed(fleet) == near([6, 6])
    fleet.robots["b"].update({"capacity": 30}, 5, fleet.now)
    fleet.wait(5)
    assert allowed(fleet) == near([15, 15])
    assert all(d.action == near([15]) for d in fleet.decisions["b"] if d.stamp == 5)
    with pytest.raises(InputError, match="keeps its capacity"):
        fleet.set("a", {"share": 3})


def test_needs_that_cannot_all_be_met_are_cut_in_proportion(algorithm):
    fleet = running(algorithm, [6, 6, 0, -10], 10)
    fleet.set("c", {"cost.q": -8})
    fleet.wait(5)
    assert allowed(fleet) == near([3, 3, 4, 0])
    assert "each gets 50%" in fleet.machines["c"].commander.shortfall()
    checked = gne("check", chargers(algorithm, [6, 6, 8, -10], 10), as_json=False)
    assert "gets 50% of the fuse" in " ".join(checked.split())


@pytest.mark.parametrize("lost", "ac")
def test_a_frozen_robot_does_not_slow_the_next_failover(algorithm, lost):
    fleet = running(algorithm, [30, 30, 30])
    frozen = fleet.robots.pop("c")
    fleet.wait(25)
    fleet.resume("c", frozen)
    assert fleet.reaches("converged", 5)
    fleet.kill(lost)
    assert fleet.run(lambda: fleet.commands["b"][-1].members == 2, 6)


def test_a_join_that_cannot_work_is_refused_at_the_split(algorithm):
    gne("split", chargers(algorithm, [1, 2]), "--output=fleet")
    larger = json.loads(Path(chargers(algorithm, [1, 2, 3])).read_text())
    two_rows = [agent | {"usage": [[1], [2]]} for agent in larger["agents"]]
    for keys, cause in (
        (
            {"capacity": [4, 4], "resources": ["x", "y"], "agents": two_rows},
            "shared constraints is 2",
        ),
        ({"live": {}}, "allowances"),
        ({"equilibrium": "wardrop"}, "wardrop"),
    ):
        game = write(json.dumps(larger | keys))
        assert cause in refusal("split", game, "--join=fleet", "--output=more")
