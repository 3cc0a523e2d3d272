"""Robots that keep apart, on a virtual network that fails."""

from dataclasses import replace

import numpy as np
import pytest
import robots
from robot_schedules import Floor, crossing, robot_schedule
from virtual_fleet import Operator, VirtualFleet

from gne_nodes import InputError
from gne_nodes.fleet import operations
from gne_nodes.fleet.plans import PlanFile
from gne_nodes.motion.pilot import Pilot


def under_way(count, seconds=1.0, **options):
    fleet = VirtualFleet(crossing(count), stay=True, **options)
    floor = Floor(fleet)
    fleet.start().wait(seconds)
    return fleet, floor


def arrive(floor, names, seconds=20):
    goals = {name: floor.fleet.machines[name].data.player.parameters["goal"] for name in names}
    return floor.fleet.run(
        lambda: all(np.linalg.norm(floor.at(name) - goal) < 0.05 for name, goal in goals.items()),
        seconds,
    )


def troubles(fleet, name):
    return " ".join(fleet.machines[name].motion_troubles.values())


def test_every_step_gives_a_plan_and_a_command_with_all_its_variables():
    fleet, floor = under_way(3)
    assert arrive(floor, fleet.configs, 5)
    plans, command = fleet.plans["agent_2"], fleet.commands["agent_2"][-1]
    assert set(np.diff([plan.track.first for plan in plans])) == {1}
    assert command.variables.keys() == {"push", "position", "velocity"}
    assert command.variables["position"] == pytest.approx(plans[-1].track.rows[1:])
    assert command.begins == pytest.approx(0.2 * plans[-1].track.first)


def test_the_others_go_round_a_lost_robot_and_it_goes_on_from_where_it_is():
    fleet, floor = under_way(4, 0.7)
    fleet.kill("agent_1")
    assert arrive(floor, ["agent_2", "agent_3", "agent_4"], 10)
    assert 0.5 < np.linalg.norm(floor.at("agent_1") - [1.3, 0]) < 2
    fleet.start("agent_1")
    assert arrive(floor, ["agent_1"])


def test_half_a_fleet_stops():
    fleet, floor = under_way(4, 0.7)
    fleet.kill("agent_1")
    fleet.kill("agent_2")
    fleet.wait(0.5)
    plans = len(fleet.plans["agent_3"])
    fleet.wait(8)
    assert len(fleet.plans["agent_3"]) == plans
    assert "only 2 of the 4 robots" in fleet.machines["agent_3"].reporter.sample.note
    del floor.paths["agent_1"]
    operations.remove(Operator(fleet), "agent_1")
    assert fleet.run(lambda: len(fleet.plans["agent_3"]) > plans, 5)


def test_no_plan_is_taken_before_a_simulated_clock_is_heard():
    fleet, has_clock = VirtualFleet(crossing(2), stay=True), False
    fleet.clock_of = lambda name: (500 + fleet.now) * has_clock
    fleet.start().wait(3)
    assert not fleet.plans
    assert "publish /clock" in troubles(fleet, "agent_1")
    has_clock = True
    fleet.wait(1)
    assert [0.2 * own[0].track.first > 503 for own in fleet.plans.values()] == [True, True]


def test_nobody_moves_until_each_robot_has_been_seen():
    fleet = VirtualFleet(crossing(3), stay=True).start("agent_1", "agent_2")
    fleet.wait(9)
    assert not fleet.plans
    assert "agent_3" in fleet.machines["agent_1"].waiting_for()


def test_a_robot_that_has_lost_its_disk_waits_to_be_told_where_it_is():
    fleet, floor = under_way(3, 1.5)
    fleet.kill("agent_2")
    fleet.disks["agent_2"].plans.memory, plans = None, len(fleet.plans["agent_2"])
    fleet.wait(2)
    fleet.start("agent_2").wait(5)
    assert len(fleet.plans["agent_2"]) == plans
    assert "as 'here' in an input" in troubles(fleet, "agent_2")
    fleet.set("agent_2", {"here": floor.at("agent_2").tolist()})
    assert arrive(floor, fleet.configs)


def test_a_robot_that_strays_is_stopped_and_the_others_keep_clear_of_it():
    """It is pushed into the way of the other, which is about to come through."""
    fleet, floor = under_way(2, 0.5)
    robot, place = fleet.robots["agent_1"], np.array([0.6, 0.0])
    robot.update({"here": floor.at("agent_1") + [0.1, 0]}, fleet.now, fleet.now)
    assert not troubles(fleet, "agent_1")
    floor.strayed = {"agent_1"}
    robot.update({"here": place, "speed": [0, 0]}, fleet.now, fleet.now)
    assert fleet.plans["agent_1"][-1].track.rows.tolist() == [place.tolist()]
    assert "strayed" in troubles(fleet, "agent_1")
    assert arrive(floor, ["agent_2"])
    assert floor.at("agent_1") == pytest.approx(place)
    assert robots.least_distance([floor.paths["agent_2"][:100], np.tile(place, (100, 1))]) >= 0.5
    floor.strayed = set()
    robot.update({"here": place}, fleet.now, fleet.now)
    assert arrive(floor, ["agent_1"])
    assert not troubles(fleet, "agent_1")


def test_a_bad_measurement_is_refused():
    fleet, _ = under_way(2)
    with pytest.raises(InputError, match="here"):
        fleet.robots["agent_1"].update({"here": [1, 2, 3]}, 0, fleet.now)


def test_a_newcomer_gets_no_plan_until_its_place_is_clear():
    fleet, floor = under_way(2, 6)
    larger = VirtualFleet(crossing(2, None, (((9.0, 9.0), (0.0, 2.0)),))).configs["agent_3"]
    taken = larger.player.at({**larger.player.parameters, "here": floor.at("agent_1") + [0, 0.2]})
    fleet.configs["agent_3"] = replace(larger, player=taken)
    fleet.start("agent_3").wait(0.3)
    operations.add(Operator(fleet), operations.Newcomer("agent_3", larger.neighbours, 7, None))
    fleet.wait(4)
    assert not fleet.plans["agent_3"]
    assert "until its place is clear" in troubles(fleet, "agent_3")
    floor.place("agent_3")
    floor.strayed = {"agent_3"}
    fleet.set("agent_1", {"goal": [-1.3, -2]})
    assert fleet.run(lambda: fleet.plans["agent_3"], 5)
    floor.strayed = set()
    assert arrive(floor, fleet.configs)


def test_robots_with_one_goal_are_named_as_stuck():
    fleet, _ = under_way(2)
    for name in fleet.configs:
        fleet.set(name, {"goal": [0, 0]})
    assert fleet.run(lambda: "is stuck" in troubles(fleet, "agent_1"), 20)


@pytest.mark.parametrize(("skew", "words"), [(0.1, "s or more"), (0.005, "")])
def test_clocks_that_differ_get_a_warning(skew, words):
    fleet, _ = under_way(2)
    other = next(name for name in fleet.configs if name != fleet.root())
    fleet.skews[other] = skew
    fleet.wait(1)
    found = troubles(fleet, fleet.root())
    assert (f"the clock of {other}" in found, bool(found)) == (bool(words),) * 2


def test_long_delays_give_fewer_plans_and_no_late_one():
    fleet, floor = under_way(3, jitter=0.3, loss=0.1)
    assert arrive(floor, fleet.configs, 120)


def test_saved_plans_come_back_whole(tmp_path):
    fleet, _ = under_way(3)
    memory, file = fleet.disks["agent_1"].plans.memory, PlanFile(tmp_path / "a.plans.json")
    assert file.save(7, memory) == ""
    np.testing.assert_equal(file.load(7), memory)
    assert file.load(8) is None
    (tmp_path / "a.plans.json").write_text('{"version": 1, "kind"')
    with pytest.raises(InputError, match="saved plan cannot be read"):
        file.load(7)


@pytest.mark.parametrize(
    "seed", [pytest.param(s, marks=[pytest.mark.slow] * (s >= 5)) for s in range(8)]
)
def test_schedules(seed):
    robot_schedule(seed)


@pytest.mark.slow
@pytest.mark.parametrize("first", range(8, 1008, 20))
def test_many_schedules(first):
    for seed in range(first, first + 20):
        robot_schedule(seed)


def test_the_schedules_fail_when_robots_follow_decisions():
    with pytest.raises(AssertionError, match="will be"):
        for seed in range(20):
            robot_schedule(seed, follows="decisions")


@pytest.mark.slow
def test_the_schedules_fail_when_a_restart_forgets_the_plan(monkeypatch):
    begin = Pilot.__init__
    monkeypatch.setattr(
        Pilot, "__init__", lambda s, p, k, memory, **rest: begin(s, p, k, None, **rest)
    )
    with pytest.raises(AssertionError):
        for seed in range(20):
            robot_schedule(seed)
