"""The agents' state machines, without ROS."""

import random
from dataclasses import replace

import answers
import numpy as np
import pytest
from answers import ALGORITHMS, error
from gne_nodes.protocol.stance import decode_control
from seeded_games import seeded_game
from virtual_fleet import VirtualFleet, problem

from gne_nodes.protocol import cdr, wire
from gne_nodes.protocol.rerun import rerun
from gne_nodes.scenario.problem import prepare
from gne_nodes.simulation.run import Simulation

ROUGH = {"loss": 0.3, "repeat": 0.2, "jitter": 0.1}


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("rendezvous", {}),
        ("five_firms_capped", {"iterations": 90}),
        ("river_basin", {"iterations": 0}),
        ("river_basin", {"max_iterations": 50}),
        (None, {"agents": 1}),
        (
            None,
            {"agents": 4, "algorithm": "parise", "steps": {"nu": 3, "tau": 0.05}, "iterations": 40},
        ),
    ],
)
def test_lockstep_gives_the_simulators_iterates_whatever_the_network(name, options):
    given = problem(name, **options)
    fleet, outcome = VirtualFleet(given, **ROUGH).start(), Simulation(given).run()
    assert fleet.run()
    assert fleet.states() == {outcome.status.word}
    assert {machine.iteration for machine in fleet.machines.values()} == {
        outcome.frames[-1].iteration
    }
    assert np.abs(fleet.actions() - outcome.frames[-1].action).max() < 1e-10


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize(
    "seed", [pytest.param(s, marks=[pytest.mark.slow] * (s >= 8)) for s in range(100)]
)
def test_seeded_games_on_a_rough_network(algorithm, seed):
    game, topology, answer = seeded_game(seed, counts=(2, 3, 5))
    given = prepare(game.overridden(topology=topology, algorithm=algorithm))
    fleet = VirtualFleet(given, seed, **ROUGH).start()
    assert fleet.run(seconds=1e5)
    assert fleet.states() == {"converged"}
    assert error(fleet.actions(), answer) <= 1e-5


def test_the_first_sample_is_the_start_even_if_neighbours_speak_before_the_first_tick():
    fleet = VirtualFleet(problem(agents=2)).start("agent_1")
    fleet.wait(0.1)
    late = fleet.start("agent_2").machines["agent_2"]
    late.receive("agent_1", fleet.sent["agent_1"][-1], fleet.now)
    assert late.round == 1
    fleet.wait(0.1)
    first = fleet.samples["agent_2"][0]
    assert (first.iteration, first.action.tolist()) == (0, [0])


def junk(raw, earlier, rng):
    message, place = wire.decode(raw), rng.randrange(20, len(raw))
    ahead = message._replace(serial=message.serial + 5)

    def forged(changed, body=message.body, control=message.control):
        return wire.encode(changed[:8], body.tobytes(), control)

    return [
        raw,
        rng.choice(earlier),
        b"",
        raw[:place],
        raw[:place] + bytes([raw[place] ^ 4]) + raw[place + 1 :],
        cdr.pack((), [rng.random() for _ in range(30)]),
        forged(ahead._replace(run=message.run + 1), message.body + 1),
        forged(ahead._replace(sender=5), message.body + 1),
        forged(ahead._replace(epoch=np.nan)),
        forged(ahead, message.body * np.nan),
        forged(ahead, np.full_like(message.body, np.inf)),
        forged(ahead, message.body[1:]),
        forged(ahead, control=np.array([2.0, 1, 0, 7]).tobytes()),
    ]


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_repeated_stale_malformed_and_foreign_messages_change_nothing(algorithm):
    given, rng = problem("river_basin", algorithm=algorithm), random.Random(0)
    clean, pestered = (VirtualFleet(given, run=7).start() for _ in range(2))
    mill, heard = pestered.machines["mill"], []
    receive = mill.receive

    def pester(sender, raw, now):
        receive(sender, raw, now)
        heard.append(raw)
        for bad in junk(raw, heard, rng):
            receive(sender, bad, now)

    mill.receive = pester
    assert clean.run()
    assert pestered.run()
    assert mill.rejected > 1000
    assert pestered.sent == clean.sent


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_moving_action_is_in_no_message(algorithm):
    fleet = VirtualFleet(problem("river_basin", algorithm=algorithm, topology="path")).start()
    assert fleet.run()
    numbers = np.concatenate([cdr.unpack(raw)[1] for raw in fleet.sent["dairy"]])
    actions = [sample.action[0] for sample in fleet.samples["dairy"] if sample.action[0]]
    assert len(actions) > 5
    assert all(np.abs(numbers - action).min() > 1e-9 for action in actions)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("appears", [False, True])
def test_a_robot_that_never_returns_is_named(algorithm, appears):
    fleet = VirtualFleet(problem(agents=5, algorithm=algorithm, timeout=20)).start()
    fleet.wait(0.03 * appears)
    fleet.kill("agent_3")
    assert fleet.run(seconds=40)
    assert fleet.states() == {"stalled"}
    assert fleet.now > 20
    assert all("agent_3" in machine.ending.note for machine in fleet.machines.values())


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_two_processes_under_one_name_are_found_out(algorithm):
    fleet = VirtualFleet(problem(agents=3, algorithm=algorithm), **ROUGH).start()
    twin = fleet.machines["agent_2"]
    fleet.start("agent_2")
    assert fleet.run(lambda: twin.tick(fleet.now) or fleet.is_done(), seconds=100)
    assert "two processes run as agent_2" in fleet.machines["agent_1"].ending.note


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_robot_that_dies_as_the_fleet_finishes_still_gets_its_answer(algorithm):
    fleet = VirtualFleet(problem(agents=5, algorithm=algorithm)).start()
    assert fleet.run(lambda: any(machine.ending for machine in fleet.machines.values()))
    victim = next(name for name, machine in fleet.machines.items() if not machine.ending)
    fleet.kill(victim)
    fleet.wait(30)
    assert fleet.start(victim).run()
    assert fleet.states() == {"converged"}
    assert error(fleet.actions(), answers.cournot(5)) <= 1e-5


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_rerun_confirms_a_rough_run_with_restarts_and_finds_a_changed_cost(algorithm):
    fleet = VirtualFleet(problem("rendezvous", algorithm=algorithm), **ROUGH).start()
    for name in ("robot_2", "robot_3"):
        fleet.wait(1)
        fleet.start(name)
    assert fleet.run()
    recorded = {name: [wire.decode(raw) for raw in sent] for name, sent in fleet.sent.items()}
    assert decode_control(recorded["robot_2"][-1].control, 6)[1].status.word == "converged"
    brief = fleet.briefs["robot_2"]
    assert rerun(brief, recorded).outcome == "same"
    assert rerun(brief, recorded).confirmed > 100
    other = replace(brief.player, cost=replace(brief.player.cost, q=brief.player.cost.q + 1e-4))
    first = 1 if algorithm == "admm" else 2  # forward-backward sends only z in round 1
    assert rerun(replace(brief, player=other), recorded)[1:3] == ("different", first)
    assert rerun(brief, recorded | {"robot_1": []}).outcome == "incomplete"
