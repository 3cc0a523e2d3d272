"""Whole agents that solve once and leave, without ROS."""

import random
from dataclasses import replace

import answers
import numpy as np
import pytest
from answers import ALGORITHMS, FIRST_ORDER, error, flat
from general_games import planted_game
from virtual_fleet import FRAME, VirtualFleet, problem

from gne_nodes import build_game
from gne_nodes.protocol.drivers.replay import rerun
from gne_nodes.protocol.lifecycle import Phase
from gne_nodes.protocol.messages import cdr, packets, round_message
from gne_nodes.scenario.problem import prepare
from gne_nodes.simulation.run import Simulation

ROUGH = {"loss": 0.3, "repeat": 0.2, "jitter": 0.1}
BASELINE = {"algorithm": "parise", "steps": {"nu": 3, "tau": 0.05}}


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("rendezvous", {}),
        ("markets", {}),
        ("five_firms_capped", {"iterations": 90}),
        ("river_basin", {"iterations": 0}),
        ("river_basin", {"max_iterations": 50}),
        (None, {"agents": 1}),
        (None, {"agents": 4, "iterations": 40, **BASELINE}),
        *((name, {"algorithm": "newton"}) for name in ("markets", "five_firms_capped", "dispatch")),
        ("river_basin", {"algorithm": "newton", "iterations": 0}),
        (None, {"algorithm": "newton", "agents": 1}),
        (None, {"algorithm": "newton", "agents": 7, "max_iterations": 2}),
    ],
)
def test_agents_give_the_simulators_iterates_whatever_the_network(name, options):
    given = problem(name, **options)
    fleet, outcome = VirtualFleet(given, **ROUGH).start(), Simulation(given).run()
    assert fleet.run()
    assert fleet.states() == {outcome.status.word}
    assert {m.solver.iteration for m in fleet.machines.values()} == {outcome.frames[-1].iteration}
    assert np.abs(flat(fleet.actions()) - flat(outcome.summary["actions"])).max() < 1e-7


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize(
    "seed", [pytest.param(s, marks=[pytest.mark.slow] * (s >= 2)) for s in range(60)]
)
def test_seeded_games_on_a_rough_network(algorithm, seed):
    planted = planted_game(seed, counts=(2, 3, 5))
    fleet = VirtualFleet(
        prepare(planted.game.overridden(algorithm=algorithm)), seed, **ROUGH
    ).start()
    assert fleet.run(seconds=1e5)
    assert fleet.states() == {"converged"}
    assert error(fleet.actions(), planted.answer) <= 1e-5


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_all_that_neighbours_hear_of_a_long_action_fits_a_frame(algorithm):
    tariff = np.random.default_rng(0).uniform(-3, -2, 96)
    agents = [
        {"cost": {"Q": 1, "C": 0.3, "q": tariff * k}, "set": {"lower": 0}} for k in (1, 1.2, 1.4)
    ]
    game = build_game(agents, capacity=3).overridden(algorithm=algorithm, tolerance=1e-3)
    fleet = VirtualFleet(prepare(game), loss=0.2).start()
    assert fleet.run(seconds=120)
    assert error(fleet.actions(), [1 - tariff * (k - 1.2) / 1.1 for k in (1, 1.2, 1.4)]) <= 1e-2
    assert max(len(raw) for sent in fleet.packets.values() for raw in sent) <= FRAME


def junk(raw, rng):
    place = rng.randrange(20, len(raw) - 4)
    flipped = raw[:place] + bytes([raw[place] ^ 4]) + raw[place + 1 :]
    unlabelled = cdr.prefix((), 30) + np.array([rng.random() for _ in range(30)]).tobytes()
    return [b"", raw[:place], flipped, unlabelled]


def forged_rounds(raw):
    message = round_message.decode(raw)

    def forged(changed, body):
        return round_message.encode(changed[1:9], body.tobytes(), message.trailer)

    return [
        raw,
        forged(message._replace(token=5), message.body + 1),
        forged(message._replace(solve=np.nan), message.body),
        forged(message, message.body * np.nan),
        forged(message, message.body[1:]),
    ]


def forged_packets(raw):
    packet = packets.decode(raw)
    others = ({"run": 8}, {"sender": 5}, {"terms": -1})
    return [
        packets.encode(packet._replace(header=packet.header._replace(**each))) for each in others
    ]


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_repeated_malformed_and_foreign_messages_change_nothing(algorithm):
    given, rng = problem("river_basin", algorithm=algorithm), random.Random(0)
    clean, pestered = (VirtualFleet(given).start() for _ in range(2))
    mill = pestered.machines["mill"]

    def pestering(receive, forge):
        def pester(sender, raw, now):
            receive(sender, raw, now)
            for bad in (*junk(raw, rng), *forge(raw)):
                receive(sender, bad, now)

        return pester

    mill.receive_round = pestering(mill.receive_round, forged_rounds)
    mill.receive_packet = pestering(mill.receive_packet, forged_packets)
    assert clean.run()
    assert pestered.run()
    assert mill.links.rejected > 100
    assert pestered.states() == {"converged"}
    assert error(pestered.actions(), clean.actions()) <= (1e-6 if algorithm == "admm" else 0)


@pytest.mark.parametrize("algorithm", FIRST_ORDER)
def test_a_moving_action_is_in_no_message(algorithm):
    fleet = VirtualFleet(problem("river_basin", algorithm=algorithm, topology="path")).start()
    assert fleet.run()
    sent = b"".join(fleet.sent["dairy"] + fleet.packets["dairy"])
    actions = [sample.action for sample in fleet.samples["dairy"] if sample.action[0]]
    assert len(actions) > 5
    assert not any(action.tobytes() in sent for action in actions)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("appears", [False, True])
def test_a_robot_that_never_returns_is_named(algorithm, appears):
    fleet = VirtualFleet(problem(agents=5, algorithm=algorithm, timeout=20)).start()
    assert not appears or fleet.run(lambda: fleet.machines["agent_3"].solver.steps_taken)
    fleet.kill("agent_3")
    assert fleet.run(seconds=40)
    assert fleet.states() == {"stalled"}
    assert fleet.now > 20
    assert all("agent_3" in machine.note for machine in fleet.machines.values())


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_robot_that_dies_as_the_fleet_finishes_still_gets_its_answer(algorithm):
    fleet = VirtualFleet(problem(agents=5, algorithm=algorithm)).start()
    assert fleet.run(lambda: any(m.life.phase is Phase.LEAVING for m in fleet.machines.values()))
    victim = next(n for n, m in fleet.machines.items() if m.life.phase is not Phase.LEAVING)
    fleet.kill(victim)
    fleet.wait(30)
    assert fleet.start(victim).run()
    assert fleet.states() == {"converged"}
    assert error(fleet.actions(), answers.cournot(5)) <= 1e-5


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("unfound_for", [pytest.param(3, marks=pytest.mark.slow), 20])
def test_such_a_robot_passes_the_answer_to_neighbours_that_it_finds_late(algorithm, unfound_for):
    """On a path, those behind it can hear of the end from nobody else."""
    fleet = VirtualFleet(problem(agents=6, algorithm=algorithm, topology="path")).start()
    assert fleet.run(lambda: any(m.life.phase is Phase.LEAVING for m in fleet.machines.values()))
    names = list(fleet.configs)
    if names.index(fleet.root()) > 2:
        names.reverse()
    victim, behind = names[names.index(fleet.root()) + 1 :][:2]
    fleet.kill(victim)
    fleet.wait(5)
    fleet.cut.add(frozenset((victim, behind)))
    fleet.start(victim).wait(unfound_for)
    fleet.cut.clear()
    assert fleet.run(seconds=10)
    assert fleet.states() == {"converged"}
    assert error(fleet.actions(), answers.cournot(6)) <= 1e-5


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize(
    "name", ["rendezvous", pytest.param("five_firms_capped", marks=pytest.mark.slow)]
)
def test_a_rerun_follows_a_rough_run_through_restarts_and_changes(algorithm, name):
    given = problem(name, algorithm=algorithm, tolerance=1e-4)
    fleet = VirtualFleet(given, stay=True, records=True, **ROUGH).start()
    first, second, third = given.game.names[:3]
    for restarted in (second, third):
        fleet.wait(1)
        fleet.start(restarted)
    for share in (1.5, -1000, 0.8):
        fleet.set(second, {"share": share * given.game.share[1]})
        assert fleet.reaches("converged" if share > 0 else "infeasible", 5000)
    recorded = {
        agent: [round_message.decode(raw) for raw in sent] for agent, sent in fleet.sent.items()
    }
    config, changed = fleet.configs[second], fleet.snapshots[second]
    finding = rerun(config, recorded, changed)
    assert (finding.outcome, finding.confirmed > 8) == ("same", True), finding
    assert rerun(config, recorded).outcome == "incomplete"
    other = {key: replace(player, share=player.share + 0.01) for key, player in changed.items()}
    assert rerun(config, recorded, other).outcome == "different"
    if algorithm != "newton":
        assert rerun(config, recorded | {first: []}, changed).outcome == "incomplete"
