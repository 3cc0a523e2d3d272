"""Running fleets whose models name each other, on a virtual network."""

import itertools
from pathlib import Path

import cvxpy as cp
import pytest
from coupled_schedules import WISHES, CoupledLife, coupled_schedule, equilibrium, line
from neighbour_games import ring_of_four_nearest
from virtual_fleet import Operator, VirtualFleet, problem

from gne_nodes import Decision, InputError, Mean, Model, Other, load_game
from gne_nodes.files.field import Field
from gne_nodes.fleet import operations
from gne_nodes.scenario import scenario
from gne_nodes.scenario.problem import prepare
from gne_nodes.simulation.methods import Sweeping


def running(given):
    fleet = VirtualFleet(given, stay=True).start()
    assert fleet.reaches("converged")
    return fleet


def fleet_of(models, **keys):
    agents = [{"name": name, "model": model} for name, model in models.items()]
    given = Field({"version": 1, "agents": agents, **keys}, "test")
    return running(prepare(scenario.build(given, Path(), topology="complete")))


def latest(fleet, names):
    return {name: fleet.decisions[name][-1].action[0] for name in names}


def test_a_decision_has_its_prices_and_what_it_read():
    fleet = running(line("abcd", "star"))
    answer = equilibrium({name: WISHES[name] for name in "abcd"})
    decision = Decision.decode(fleet.decisions["d"][-1].encode())
    assert decision.others == {"c": {"x": pytest.approx(answer["c"])}}
    assert decision.prices == {
        "gap": pytest.approx(2 * (1 - answer["d"])),
        "reach": pytest.approx(0),
    }
    assert decision.prices["gap"].shape == ()


def test_nobody_decides_while_a_named_agent_is_missing():
    fleet = running(line("abcd", "complete"))
    fleet.kill("c")
    assert fleet.reaches("degraded", 10)
    decided = len(fleet.decisions["d"])
    fleet.set("d", {"wish": 5})
    fleet.wait(3)
    assert len(fleet.decisions["d"]) == decided
    assert fleet.machines["d"].note == "d depends on c, which is missing"


def test_an_agent_that_a_cost_names_cannot_be_removed_even_if_the_other_is_off():
    fleet = running(line("abcd", "complete"))
    fleet.wait(1)
    fleet.kill("b")
    with pytest.raises(InputError, match=r"the cost of b names a\. Remove b first"):
        operations.remove(Operator(fleet), "a")
    assert not any(m.membership.roster.is_removed("a") for m in fleet.machines.values())


@pytest.mark.parametrize(
    "limit",
    [
        lambda d: d <= 1,
        lambda d: cp.norm(cp.hstack([d, 1])) <= 2**0.5,
        lambda d: cp.log(2 - d) >= 0,
        lambda d: cp.square(d) + cp.exp(d) <= 1 + cp.exp(1),
    ],
)
def test_a_removal_takes_away_the_limits_that_name_that_agent_and_no_other(limit):
    a, b, c = (cp.Variable(name="x") for _ in range(3))
    shared = {"near a": limit(b - Other("a", "x")), "near c": cp.abs(b - Other("c", "x")) <= 2}
    models = {
        "a": Model([a], a**2),
        "b": Model([b], (b - 10) ** 2, [b <= Other("a", "x") + 4], shared=shared),
        "c": Model([c], c**2),
    }
    fleet = fleet_of(models)
    assert latest(fleet, "abc") == pytest.approx({"a": 10 / 3, "b": 13 / 3, "c": 7 / 3})
    operations.remove(Operator(fleet), "a")
    fleet.wait(3)
    assert latest(fleet, "bc") == pytest.approx({"b": 6, "c": 4})
    decision = fleet.decisions["b"][-1]
    assert (decision.prices, list(decision.others)) == ({"near c": pytest.approx(8)}, ["c"])


def test_a_mean_follows_the_agents_that_have_the_variable():
    """Each of n minimises (x - wish)² + x mean, so 2 (x - wish) + mean + x / n = 0."""
    loads, y = {name: cp.Variable(name="x") for name in "abc"}, cp.Variable(name="y")
    models = {name: Model([x], (x - 7) ** 2 + x * Mean(x)) for name, x in loads.items()}
    fleet = fleet_of(models | {"d": Model([y], y**2)})
    assert latest(fleet, "a") == pytest.approx({"a": 14 / (3 + 1 / 3)})
    operations.remove(Operator(fleet), "c")
    fleet.wait(3)
    assert latest(fleet, "a") == pytest.approx({"a": 14 / (3 + 1 / 2)})


def test_an_input_that_makes_shared_limits_conflict_shows_as_infeasible():
    a, b, least = cp.Variable(name="x"), cp.Variable(name="x"), cp.Parameter(name="least", value=-5)
    behind = Model([b], b**2, [b >= least], shared={"gap": Other("a", "x") - b >= 3})
    fleet = fleet_of({"a": Model([a], a**2, [a <= 1]), "b": behind})
    fleet.set("b", {"least": 0})
    assert fleet.reaches("infeasible", 20)
    fleet.set("b", {"least": -2})
    assert fleet.reaches("converged", 20)
    assert latest(fleet, "ab") == pytest.approx({"a": 1, "b": -2})


def test_allowances_keep_the_capacity_and_say_that_they_do_not_keep_shared_limits(caplog):
    a, b = cp.Variable(name="x", nonneg=True), cp.Variable(name="x", nonneg=True)
    behind = Model([b], (b - 9) ** 2, usage=b, shared={"gap": Other("a", "x") - b >= 2})
    keys = {"capacity": 6, "live": {"allowances": True}}
    fleet = fleet_of({"a": Model([a], (a - 9) ** 2, usage=a), "b": behind}, **keys)
    assert "not the shared limits" in caplog.text
    fleet.wait(6)
    assert [fleet.commands[name][-1].action[0] for name in "ab"] == pytest.approx([4, 2])
    assert [each.action[0] for each in fleet.commands["a"] if each.number][0] == pytest.approx(0)


@pytest.mark.parametrize("seed", range(12))
def test_schedules(seed):
    coupled_schedule(seed)


def test_a_host_that_is_removed_just_after_a_join_leaves_the_newcomer_linked(monkeypatch):
    life = CoupledLife(0)
    life.fleet.wait(3)
    # The host does not pass its roster on before the removal.
    monkeypatch.setattr("gne_nodes.protocol.membership._PAUSE", 10.0)
    life.anyone = lambda: "d"
    life.join()
    del life.wishes["d"]
    life.note()
    operations.remove(life.operator, "d")
    life.settles()


def test_a_newcomer_that_dies_just_after_its_join_can_be_removed(monkeypatch):
    life = CoupledLife(0)
    life.fleet.wait(3)
    monkeypatch.setattr("gne_nodes.protocol.membership._PAUSE", 10.0)
    life.join()
    life.fleet.kill("e")
    del life.wishes["e"]
    life.note()
    operations.remove(life.operator, "e")
    life.settles()


@pytest.mark.slow
@pytest.mark.parametrize("first", range(12, 2012, 100))
def test_many_schedules(first):
    for seed in range(first, first + 100):
        coupled_schedule(seed)


def test_the_tree_follows_a_ring_whose_agents_name_their_four_nearest():
    """By hops alone, odd and even agents would be two branches, which share every variable."""

    def most_bytes(count):
        method = Sweeping(prepare(ring_of_four_nearest(count)), None)
        assert next(filter(None, map(method.iterate, range(1, 50)))).status.word == "converged"
        return method.fleet.most_bytes

    assert most_bytes(48) < 1.1 * most_bytes(16)


def test_cars_that_move_on_need_few_sweeps():
    fleet = VirtualFleet(problem("platoon"), stay=True).start()
    assert fleet.reaches("converged")
    first = fleet.samples["car_1"][-1].iteration
    for stamp, car in itertools.product(range(1, 6), load_game("platoon").players):
        state = car.parameters["state"] + [2 * stamp, -0.05 * stamp]
        fleet.robots[car.name].update({"state": state}, stamp, fleet.now)
        fleet.wait(0.3 * (car.name == "car_8"))
    assert {own[-1].stamp for own in fleet.decisions.values()} == {5}
    assert fleet.samples["car_1"][-1].iteration - first <= 5 * 6
