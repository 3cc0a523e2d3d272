"""Commands keep the shared limits whatever is lost, and one robot's trouble stays its own."""

import random

import answers
import numpy as np
import pytest
from answers import error
from program import ROOT, refusal, write
from virtual_fleet import VirtualFleet, problem

from gne_nodes.protocol.agent import DISCOVERY
from gne_nodes.protocol.tree.allowances import Bounds, Escrow, grant_for
from gne_nodes.protocol.tree.groups import Account, Ledger, group_of

FIRMS = "version: 1\ngenerate: {model: cournot, agents: 6}\nalgorithm: {name: %s}\nlive: %s\n"


def overdraft(seed):
    """Groups that overlap sweep at random, and grants come late or never. The capacity is 10."""
    rng, agents = random.Random(seed), [Escrow(1, 0.0, 0.0) for _ in range(4)]
    pending, worst, capacity = [], 0.0, np.array([10.0])
    for number in range(200):
        event, k = rng.random(), rng.randrange(4)
        if event < 0.3:
            agents[k].want(np.array([rng.uniform(0, 7)]), np.array([rng.random() < 0.7]), 0.0)
        elif event < 0.35:
            agents[k] = Escrow(1, 0.0, 0.0)
        elif event < 0.6:
            group, sweep = rng.sample(range(4), rng.choice([2, 3, 4, 4])), (number, 0, 1)
            accounts = [Account(k, tuple(agents[k].owned), Ledger((10.0,))) for k in group]
            bounds = Bounds(capacity, capacity, capacity / 4, 0)
            claims = [agents[each].claims(sweep, bounds, 0.0) for each in group]
            while len(claims) > 1:
                claims.append(claims.pop().joined(claims.pop()))
            grant = grant_for(
                claims[0], sweep, len(group), None if len(group) == 4 else group_of(accounts, 1)
            )
            pending += [(each, grant) for each in group]
        elif pending:
            each, grant = pending.pop(rng.randrange(max(len(pending) - 8, 0), len(pending)))
            agents[each].take(grant, capacity, 0.0)
        worst = max(worst, sum(agent.allowed[0] for agent in agents) - 10)
    return worst


def test_the_sum_holds_and_fails_without_rule_4(monkeypatch):
    assert max(map(overdraft, range(100))) <= 0
    monkeypatch.setattr(Escrow, "may_take", lambda self, grant: True)
    assert sum(overdraft(seed) > 0.1 for seed in range(100)) > 50


@pytest.mark.parametrize("unit", [1e-6, 1.0, 1e6])
def test_a_cut_counts_what_an_absent_robot_gave_up_and_may_take_back(unit):
    """Each holds 5 of 10. One gives up 4, and is cut off before that is freed, so alone it may use
    5 again. A cut to 8 then leaves 3 for the other."""
    agents, capacity = [Escrow(1, 0.1, 0.0) for _ in range(2)], np.array([10 * unit])
    for number, uses in enumerate([(5, 5), (5, 1)]):
        sweep, bounds, claims = (1, 0, number), Bounds(capacity, capacity, capacity / 2, 0), []
        for agent, use in zip(agents, uses, strict=True):
            agent.want(np.array([use * unit]), True, 0.0)
            claims.append(agent.claims(sweep, bounds, 0.0))
        grant = grant_for(claims[0].joined(claims[1]), sweep, 2, None)
        for agent in agents:
            agent.take(grant, capacity, 0.0)
    present, absent = agents
    alone = group_of([Account(1, tuple(absent.owned), Ledger(tuple(capacity)))], 1)
    assert alone.limit(capacity)[0] == pytest.approx(5 * unit)
    for now in (0.0, 2.0):
        present.heed(0.8 * capacity, now)
    assert present.allowed[0] == pytest.approx(3 * unit)


class Streamed:
    """Six firms whose costs move ten times a second. Every command is checked as it comes."""

    def __init__(self, live="{allowances: true}", algorithm="newton", **network):
        given = problem(write(FIRMS % (algorithm, live)))
        self.fleet = fleet = VirtualFleet(given, stay=True, **network)
        self.streaming, self.used, self._step = set(fleet.configs), [], 0
        fleet.on_command = self._check
        fleet.start().wait(DISCOVERY + 0.5)
        assert fleet.reaches("converged")
        self._stream()

    def latest(self, part):
        return [getattr(own[-1], part).sum() for own in self.fleet.commands.values()]

    def _check(self, name, command):
        assert sum(self.latest("allowance")) <= 6
        assert command.action.sum() <= command.allowance[0] + 1e-8

    def _stream(self):
        self._step += 1
        for k, name in enumerate(self.fleet.configs):
            if name in self.streaming & self.fleet.robots.keys():
                cost = -58 + 0.3 * k + np.sin(self._step / 9 + k)
                self.fleet.robots[name].update({"cost.q": cost}, self._step, self.fleet.now)
        self.fleet.later(
            0.1 * self.fleet.rng.random(), lambda: self.used.append(sum(self.latest("action")))
        )
        self.fleet.later(0.1, self._stream)

    def decisions_in(self, seconds):
        before = len(self.fleet.decisions["agent_1"])
        self.fleet.wait(seconds)
        return len(self.fleet.decisions["agent_1"]) - before


@pytest.mark.parametrize("live", ["{allowances: true}", "{allowances: true, reaction: 0.1}"])
def test_a_stream_under_loss_uses_most_of_the_limit(live):
    run = Streamed(live, loss=0.1)
    run.fleet.wait(6)
    assert np.median(run.used) >= 0.8 * 6


@pytest.mark.parametrize("algorithm", ["newton", pytest.param("admm", marks=pytest.mark.slow)])
def test_the_rest_go_on_within_their_holdings_while_a_robot_is_lost(algorithm):
    run = Streamed(algorithm=algorithm)
    fleet = run.fleet
    fleet.wait(1.03)
    reserved = fleet.commands["agent_3"][-1].allowance[0]
    fleet.kill("agent_3")
    assert fleet.run(lambda: all(fleet.commands[n][-1].members == 5 for n in fleet.robots), 6)
    fleet.wait(3)
    assert reserved > 0.3
    assert 0.85 * (6 - reserved) < sum(run.latest("allowance")) - reserved <= 6 - reserved
    assert fleet.now - fleet.commands["agent_1"][-1].time < 1
    for name, robot in fleet.robots.items():
        assert fleet.samples[name][-1].share == robot.machine.data.player.share
    run.streaming = set()
    for name in fleet.robots:
        fleet.set(name, {"cost.q": answers.unit_costs(6)[int(name[-1]) - 1] - 60})
    fleet.set("agent_1", {"share": 1.0})
    fleet.disks.pop("agent_3")
    fleet.start("agent_3").wait(2)
    fleet.set("agent_3", {"share": 1.0})
    assert fleet.reaches("converged")
    fleet.wait(DISCOVERY)
    assert (
        error([fleet.commands[name][-1].action for name in fleet.configs], answers.cournot(6))
        < 1e-5
    )


def test_what_is_given_up_waits_for_the_reaction():
    fleet = VirtualFleet(
        problem(write(FIRMS % ("newton", "{allowances: true, reaction: 2}"))), stay=True
    )
    fleet.start().wait(DISCOVERY + 4)
    fleet.set("agent_6", {"cost.q": -90.0})
    assert fleet.run(lambda: fleet.commands["agent_1"][-1].allowance[0] < 1e-6, 1)
    lowered_at = fleet.now
    assert fleet.run(lambda: fleet.commands["agent_6"][-1].allowance[0] > 0.1, 3)
    assert 1.9 < fleet.now - lowered_at < 2.2


def test_a_lower_capacity_cuts_allowances_even_if_the_game_becomes_infeasible():
    fleet = VirtualFleet(problem(write(FIRMS % ("newton", "{allowances: true}"))), stay=True)
    fleet.start().wait(DISCOVERY + 1)
    fleet.set("agent_1", {"share": -3.0, "set.lower": 5.0})
    assert fleet.reaches("infeasible")
    fleet.wait(1)
    assert sum(own[-1].allowance[0] for own in fleet.commands.values()) <= 2


def test_a_command_is_empty_where_no_point_fits():
    given = problem(write(FIRMS % ("newton", "{allowances: true}")))
    fleet = VirtualFleet(given, stay=True).start()
    fleet.wait(DISCOVERY + 1)
    fleet.set("agent_6", {"set.lower": 2.0})
    fleet.wait(1)
    sizes = [len(command.action) for command in fleet.commands["agent_6"] if command.number == 2]
    assert (sizes[0], sizes[-1]) == (0, 1)


def test_an_equality_is_refused():
    text = (ROOT / "config/dispatch.yaml").read_text() + "live: {allowances: true}\n"
    assert "is an equality" in refusal("check", write(text))


def test_a_failure_shows_until_a_solve_succeeds():
    run = Streamed("{}")
    run.fleet.set("agent_1", {"set.lower": 7.0})
    assert run.fleet.run(lambda: run.fleet.states() == {"infeasible"}, 3)
    assert not run.fleet.run(lambda: run.fleet.states() != {"infeasible"}, 1)
    run.fleet.set("agent_1", {"set.lower": 0.0})
    assert run.decisions_in(1) > 3


def test_a_robot_whose_inputs_stop_is_missing_until_they_resume():
    run = Streamed("{allowances: true, max_input_age: 0.5}")
    fleet = run.fleet
    fleet.wait(1.5)
    run.streaming.remove("agent_4")
    fleet.wait(0.8)
    assert run.decisions_in(2) == 0
    assert "no input for 0.5 s" in fleet.robots["agent_4"].trouble
    assert fleet.commands["agent_1"][-1].members == 5
    run.streaming.add("agent_4")
    assert run.decisions_in(2) > 10
    decision = fleet.decisions["agent_4"][-1]
    assert 0 < decision.time - decision.taken < 0.1
    assert not any(disk.saved and disk.saved.values for disk in fleet.disks.values())


@pytest.mark.parametrize(("down", "up"), [(4, 2), pytest.param(1, 1, marks=pytest.mark.slow)])
def test_a_link_that_flaps_is_held_out_of_the_tree(down, up):
    run = Streamed("{}")
    calm, machines = run.decisions_in(2) / 2, run.fleet.machines
    child = next(name for name, machine in machines.items() if machine.sweep.notice.depth == 1)
    link, count = frozenset((child, run.fleet.root())), 0
    for _ in range(18 // (down + up)):
        for cut, seconds in (({link}, down), (set(), up)):
            run.fleet.cut = cut
            count += run.decisions_in(seconds)
    assert count / 18 >= 0.6 * calm


def test_a_robot_with_a_read_only_disk_rejoins_after_a_reboot():
    run = Streamed("{}")
    run.fleet.disks["agent_2"].is_full = True
    run.fleet.wait(3)
    run.fleet.kill("agent_2")
    run.streaming = set()
    assert run.fleet.start("agent_2").reaches("converged", 5)
