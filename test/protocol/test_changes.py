"""A staying fleet under changing links, members and games, without ROS."""

import random
from pathlib import Path

import answers
import numpy as np
import pytest
from answers import ALGORITHMS, FLEXIBLE, error
from cases import quick
from program import write
from virtual_fleet import VirtualFleet, problem

from gne_nodes import InputError
from gne_nodes.fleet import membership
from gne_nodes.protocol.messages import cdr
from gne_nodes.scenario import changes

every_algorithm = pytest.mark.parametrize("algorithm", ALGORITHMS)
flexible = pytest.mark.parametrize("algorithm", FLEXIBLE)
TOUCHY = """
class Cost:
    def __init__(self, target, limit):
        self.target, self.limit = target, limit
    def gradient(self, action, aggregate):
        assert action[0] < self.limit, "too far"
        return action - self.target, 0 * action
"""


def settled(name=None, loss=0.0, **options):
    fleet = VirtualFleet(problem(name, **options), stay=True, loss=loss).start()
    assert fleet.reaches("converged")
    return fleet


@every_algorithm
def test_a_fleet_follows_changes_even_in_mid_solve(algorithm):
    fleet, costs = settled(agents=5, algorithm=algorithm, loss=0.2), answers.unit_costs(5)
    fleet.set("agent_4", {"cost.q": -58})
    fleet.wait(0.01)
    fleet.set("agent_2", {"share": "[3]"})
    assert fleet.reaches("converged")
    costs[3] = 2
    assert error(fleet.actions(), answers.cournot(costs, 7)) <= 1e-5
    fleet.set("agent_1", {"set.upper": 0})
    assert fleet.reaches("converged")
    costs[0] = 1000
    assert error(fleet.actions(), answers.cournot(costs, 7)) <= 1e-5


@every_algorithm
def test_local_equalities_and_open_sets_change_too(algorithm):
    agents = "".join(
        f"- {{cost: {{Q: 1, q: [{q}, 0]}}, set: {{E: [[1, -1]], e: 0}}, contribution: [[1, 1]]}}\n"
        for q in (-2, -6)
    )
    fleet = settled(
        write(f"version: 1\ncapacity: 2\nsense: equal\nagents:\n{agents}"), algorithm=algorithm
    )
    assert error(fleet.actions(), [[-0.5, -0.5], [1.5, 1.5]]) <= 1e-5
    fleet.set("agent_2", {"set.e": 1, "set.upper": [1.5, np.inf]})
    assert fleet.reaches("converged")
    assert error(fleet.actions(), [[0, 0], [1.5, 0.5]]) <= 1e-5


NOT_MONOTONE = {"cost.C": 50, "cost.q": -105}


def test_newton_follows_a_change_that_leaves_the_game_not_monotone():
    fleet = settled(agents=4, algorithm="newton", topology="path", loss=0.1)
    fleet.set("agent_2", NOT_MONOTONE)
    assert fleet.reaches("converged")
    # With a mean of 1, each firm's marginal cost. Those that produce pay one price.
    x, ties = answers.flat(fleet.actions()), np.array([1, 50, 1, 1])
    linear = np.where(ties == 50, -105, answers.unit_costs(4) - 60)
    marginal = x + ties * (1 + x / 4) + linear
    assert x.sum() == pytest.approx(4)
    assert marginal[x > 1e-6] == pytest.approx(marginal.min(), abs=1e-4)


@pytest.mark.parametrize(
    ("algorithm", "spoilt", "state"),
    [
        *((algorithm, {"share": -3.1}, "infeasible") for algorithm in answers.ALGORITHMS),
        *((algorithm, NOT_MONOTONE, "diverged") for algorithm in answers.FIRST_ORDER),
    ],
)
def test_a_change_that_leaves_no_answer_is_reported_and_can_be_undone(algorithm, spoilt, state):
    fleet = settled(agents=4, algorithm=algorithm, topology="path", loss=0.1)
    fleet.set("agent_2", spoilt)
    assert fleet.reaches(state, 3000)
    fleet.wait(100)
    assert fleet.states() == {state}
    fleet.set("agent_2", {"share": -2.9, "cost.C": 1, "cost.q": -49})
    assert fleet.reaches("converged")
    assert error(fleet.actions(), answers.cournot(4, 0.1)) <= 1e-5


@every_algorithm
def test_a_cost_that_raises_after_a_change_does_not_end_the_fleet(algorithm):
    write(TOUCHY, "touchy.py")
    agent = (
        "  - {cost: {python: 'touchy:Cost', target: 1.0, limit: 99}, set: {lower: 0, upper: 9}}\n"
    )
    fleet = settled(write(f"version: 1\nagents:\n{agent * 3}"), algorithm=algorithm)
    fleet.set("agent_2", {"cost.target": 5, "cost.limit": 3})
    assert fleet.reaches("diverged")
    assert all("agent_2" in m.note and "too far" in m.note for m in fleet.machines.values())
    fleet.set("agent_2", {"cost.target": 2})
    assert fleet.reaches("converged")
    assert error(fleet.actions(), [1, 2, 1]) <= 1e-5


@every_algorithm
@pytest.mark.parametrize("lost", ["agent_1", "agent_2", "agent_4"])
def test_within_eight_seconds_of_a_loss_all_name_it_and_nobody_claims(algorithm, lost):
    fleet = settled(agents=4, algorithm=algorithm, topology="path")
    fleet.wait(20)
    fleet.kill(lost)
    fleet.wait(8)
    assert all(machine.waiting_for() == [lost] for machine in fleet.machines.values())
    assert not fleet.run(lambda: "converged" in fleet.states(), seconds=200)
    assert fleet.start(lost).reaches("converged")
    assert error(fleet.actions(), answers.cournot(4)) <= 1e-5
    assert not any(machine.waiting_for() for machine in fleet.machines.values())


@every_algorithm
def test_the_lease_holds_through_heavy_loss_on_few_messages(algorithm):
    fleet = settled(agents=4, algorithm=algorithm, topology="path")
    fleet.wait(5)
    sent = len(fleet.packets["agent_2"]) + len(fleet.sent["agent_2"])
    fleet.wait(50)
    assert len(fleet.packets["agent_2"]) + len(fleet.sent["agent_2"]) - sent < 8 * 50
    fleet.loss = 0.4
    assert not fleet.run(lambda: fleet.states() != {"converged"}, seconds=100)


@quick("newton")
def test_under_a_stream_every_decision_is_the_equilibrium_of_its_stamps(algorithm):
    fleet, rng = settled(agents=4, algorithm=algorithm, loss=0.05), random.Random(1)
    costs = {
        name: {0: cost} for name, cost in zip(fleet.robots, answers.unit_costs(4), strict=True)
    }
    # A new fleet first saves who is in it.
    fleet.wait(1)
    began, writes = fleet.now, {name: disk.writes for name, disk in fleet.disks.items()}
    for stamp in range(1, 101):
        for name, robot in fleet.robots.items():
            costs[name][stamp] = costs[name][stamp - 1] + rng.uniform(-0.3, 0.3)
            robot.receive_input(
                cdr.pack_parts({"cost.q": costs[name][stamp] - 60, "stamp": stamp}), fleet.now
            )
            fleet.wait(0.025)
    assert fleet.reaches("converged")
    together = list(zip(*(fleet.decisions[name] for name in costs), strict=True))
    assert len(together) > (100 if algorithm == "newton" else 4)
    assert [decision.stamp for decision in together[-1]] == [100] * 4
    for name, disk in fleet.disks.items():
        assert disk.writes - writes[name] <= fleet.now - began + 1
    for number, decisions in enumerate(together, together[0][0].number):
        assert {decision.number for decision in decisions} == {number}
        theirs = [costs[name][d.stamp] for name, d in zip(costs, decisions, strict=True)]
        assert error([d.action for d in decisions], answers.cournot(theirs)) <= 1e-5


@pytest.mark.parametrize(
    "parts",
    [
        {},
        {"cost.q": np.nan},
        {"share": 2, "set.lower": 11},
        {"cost.z": 1},
        {"neighbours": 1},
        {"stamp": np.zeros(2)},
    ],
)
def test_a_bad_input_changes_nothing(parts):
    robot = settled(agents=2, algorithm="newton").robots["agent_1"]
    before = robot.machine.data
    robot.receive_input(cdr.pack_parts(parts), 5)
    assert (robot.machine.data is before, robot.refused_inputs) == (True, 1)


def test_inputs_that_were_lost_with_the_disk_are_made_good_only_by_all_of_them():
    fleet = settled(agents=2, algorithm="newton")
    fleet.robots["agent_2"].update({"share": 3, "cost.q": -58}, 1, fleet.now)
    fleet.wait(3)
    del fleet.disks["agent_2"]
    fleet.start("agent_2").robots["agent_2"].update({"cost.q": -58}, 2, fleet.now)
    fleet.wait(8)
    assert "lost changes" in fleet.robots["agent_2"].trouble
    assert "converged" not in fleet.states()
    fleet.robots["agent_2"].update({"share": 3}, 3, fleet.now)
    assert fleet.reaches("converged")
    assert error(fleet.actions(), answers.cournot([1, 2], 4)) <= 1e-5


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


def test_admm_follows_a_larger_share_in_120_rounds():
    fleet = settled(algorithm="admm")
    before = {m.solver: m.solver.steps_taken for m in fleet.machines.values()}
    fleet.set("agent_1", {"share": 2})
    assert fleet.run(lambda: any(s.steps_taken >= steps + 120 for s, steps in before.items()))
    assert error([solver.algorithm.action for solver in before], answers.cournot(20, 21)) < 1e-3


@flexible
def test_links_go_and_come_back(algorithm):
    fleet = VirtualFleet(problem(agents=6, algorithm=algorithm), stay=True).start()
    fleet.wait(0.03)
    for cut in ({frozenset(("agent_1", "agent_2"))}, {frozenset(("agent_4", "agent_5"))}, set()):
        fleet.cut = cut
        fleet.wait(12)
        assert fleet.states() == {"converged"}
        assert error(fleet.actions(), answers.cournot(6)) <= 1e-5


@flexible
def test_without_its_root_the_rest_keep_to_their_shares_until_it_returns(algorithm):
    fleet = settled(agents=5, algorithm=algorithm, loss=0.1)
    root = fleet.root()
    solver, steps = fleet.machines[root].solver, fleet.machines[root].solver.steps_taken
    fleet.set(root, {"cost.q": -58})
    assert fleet.run(lambda: solver.steps_taken > steps)
    fleet.kill(root)
    assert fleet.reaches("degraded")
    costs, index = answers.unit_costs(5), int(root[-1]) - 1
    assert error(fleet.actions(), answers.cournot(np.delete(costs, index))) <= 1e-5
    assert fleet.start(root).reaches("converged")
    costs[index] = 2
    assert error(fleet.actions(), answers.cournot(costs)) <= 1e-5


@flexible
def test_both_halves_of_a_partition_are_degraded_and_decide_nothing(algorithm):
    fleet = settled(agents=6, algorithm=algorithm, topology="path")
    fleet.cut = {frozenset(("agent_3", "agent_4"))}
    fleet.wait(20)
    assert fleet.states() == {"degraded"}
    assert np.reshape(fleet.actions(), (2, 3)).sum(1) == pytest.approx([3, 3], rel=1e-5)
    assert {len(decisions) for decisions in fleet.decisions.values()} == {1}


@flexible
@pytest.mark.parametrize("topology", ["ring", "star"])
def test_a_removal_gives_the_smaller_game_and_outlasts_restarts(algorithm, topology):
    fleet = settled(agents=5, algorithm=algorithm, topology=topology)
    fleet.kill("agent_1")
    fleet.wait(8)
    links = {name: fleet.configs[name].neighbours for name in fleet.machines}
    bridges = membership.bridges(links, "agent_1")
    links |= bridges
    dropped = {
        a: {n: w for n, w in own.items() if n != "agent_1"}
        for a, own in links.items()
        if "agent_1" in own
    }
    for name, neighbours in (*bridges.items(), *dropped.items()):
        assert "converged" not in fleet.states()
        fleet.set(name, {"neighbours": neighbours})
        fleet.wait(5)
    assert fleet.start(*links).reaches("converged")
    assert error(fleet.actions(), answers.cournot(answers.unit_costs(5)[1:])) <= 1e-5
