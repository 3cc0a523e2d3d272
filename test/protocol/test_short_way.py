"""The way from an input to a decision: its messages, a lost one, and inputs that come apart."""

import random

import numpy as np
import pytest
from answers import ALGORITHMS
from program import write
from streams import Stream
from virtual_fleet import VirtualFleet, problem

from gne_nodes.algorithms.newton.records import Linear
from gne_nodes.protocol.agent import DISCOVERY
from gne_nodes.protocol.messages import encoding, packets
from gne_nodes.protocol.messages.cdr import MalformedError
from gne_nodes.protocol.messages.packets import Slot


@pytest.mark.parametrize("algorithm", ["admm", "forward-backward"])
def test_a_method_with_rounds_asks_for_at_most_fifty_ticks_a_second(algorithm):
    """A hundred such agents may share a process, which their rounds keep busy."""
    given, waits = problem("river_basin", algorithm=algorithm), []
    fleet = VirtualFleet(given, loss=0.2, stay=True).start()
    for robot in fleet.robots.values():
        robot.tick = lambda now, tick=robot.tick: waits.append(tick(now)) or waits[-1]
    assert fleet.reaches("converged")
    assert min(waits) == pytest.approx(0.02)


def test_a_sweep_is_one_short_packet_down_each_link_of_the_tree_and_one_up():
    stream = Stream(7, 0.001, "ring")
    for _ in range(3):
        stream.round()
    root, sent = stream.fleet.machines[stream.fleet.root()], stream.fleet.packets
    before = root.solver.iteration
    sent.clear()
    stream.round()
    short = [
        packets.decode_short(raw) for own in sent.values() for raw in own if packets.is_short(raw)
    ]
    slots = [pieces.slot for packet in short for pieces in packet.pieces]
    assert root.solver.iteration - before == 1
    assert slots.count(Slot.NOTICE) == slots.count(Slot.REPORT) == 6
    # Beside those, each link carries the wish with its forecast up, and the verdict down.
    assert len(short) == len(slots) == 4 * 6
    assert sum(packet.ends_exchange for packet in short) == 6


def test_a_verdict_that_is_lost_again_and_again_still_arrives():
    stream = Stream(3, 0.001)
    calm = max(stream.round() for _ in range(4))
    machine, losses = stream.fleet.machines["a2"], []
    receive = machine.receive_packet

    def lossy(sender, raw, now):
        packet = packets.decode_short(raw) if packets.is_short(raw) else packets.decode(raw)
        if len(losses) < 3 and Slot.NEWS in [each.slot for each in packet.pieces]:
            losses.append(now)
        else:
            receive(sender, raw, now)

    machine.receive_packet = lossy
    assert stream.round() <= calm + 3 * 0.07
    assert len(losses) == 3


@pytest.mark.parametrize("count", [5, 9])
def test_a_wish_waits_once_for_inputs_that_do_not_come_and_then_no_longer_expects_them(count):
    stream, depth, waits = Stream(count, 0.002), count // 2, []
    for _ in range(3):
        stream.round()
    fleet, solves = stream.fleet, stream.solves()
    for stamp in (50, 7):
        began = fleet.now
        fleet.robots["a0"].update({"cost.q": -stamp}, stamp, began)
        assert fleet.samples["a0"][-1].state.word == "solving"
        assert fleet.run(lambda stamp=stamp: fleet.decisions["a0"][-1].stamp == stamp, 1)
        waits.append((fleet.now - began) / (depth * 0.002))
        fleet.wait(0.1)
    # In walks along the tree: one for the wish, and five for a solve of two sweeps. A wish waits
    # twice as long as the last solve took at that agent, which was two walks.
    assert waits == pytest.approx([6 + 2 * 2, 6])
    assert stream.solves() == solves + 2


@pytest.mark.parametrize("delay", [0.001, 0.005])
@pytest.mark.parametrize("lost", [(Slot.NOTICE, "a0"), (Slot.REPORT, "a1"), (Slot.NEWS, "a2")])
def test_a_lost_message_costs_about_a_round_trip_once_its_link_has_lost_one(delay, lost):
    stream = Stream(3, delay)
    calm = max(stream.round() for _ in range(4))
    stream.lose(*lost)
    # A link that has lost nothing waits longer, since its replies are its acknowledgements.
    assert calm < stream.round() <= calm + 0.1
    for _ in range(3):
        stream.round()
    stream.lose(*lost)
    assert calm < stream.round() <= calm + 0.004 + 2 * delay


def test_a_host_whose_timer_is_late_resends_less_often():
    """Its messages are queued and not lost, and more of them would only make that worse."""
    stream = Stream(2, 0.001)
    fleet, root = stream.fleet, stream.fleet.root()
    stream.round()
    fleet.cut, tick_after = {frozenset(fleet.robots)}, fleet._tick_after
    fleet._tick_after = lambda delay, *rest: tick_after(delay + 0.1, *rest)
    fleet.robots[root].update({"cost.q": -9}, 9, fleet.now)
    fleet.wait(0.5)
    question = fleet.machines[root].links.delivery.outboxes[Slot.NOTICE]
    before = question.resends
    fleet.wait(2)
    # It waits four times its lateness beyond the usual 60 ms, and then is late again.
    assert 1 <= question.resends - before <= 2 / 0.56 + 1


@pytest.mark.parametrize("period", [0.2, 3])
def test_a_fleet_learns_to_wait_for_inputs_that_come_a_little_apart(period):
    stream = Stream(5, 0.002)
    first = stream.solves()
    stream.round(apart=0.002, period=period)
    assert stream.solves() - first == 2
    first = stream.solves()
    for _ in range(20):
        stream.round(apart=0.002, period=period)
    assert stream.solves() - first == 20


def test_controllers_that_step_at_different_times_do_not_wait_for_each_other():
    stream, waits = Stream(5, 0.001), []
    fleet = stream.fleet
    for stamp in range(1, 21):
        name, began = ("a0", "a4", "a1", "a3")[stamp % 4], fleet.now
        fleet.robots[name].update({"cost.q": -(stamp**2)}, stamp, began)
        assert fleet.run(lambda name=name, stamp=stamp: fleet.decisions[name][-1].stamp == stamp, 1)
        waits.append(fleet.now - began)
        fleet.wait(0.025)
    # At most two hops for the wish, and ten for the solve.
    assert max(waits) <= 12 * 0.001 + 1e-9


def test_a_message_that_comes_before_a_late_tick_does_not_put_it_off():
    """The root's wait ends by a tick, and here a packet with no news always comes first."""
    stream = Stream(5, 0.002)
    for _ in range(10):
        stream.round(apart=0.002)
    fleet, tick_after = stream.fleet, stream.fleet._tick_after
    root, began = fleet.machines[fleet.root()], stream.fleet.now
    fleet._tick_after = lambda delay, *rest: tick_after(delay + 0.003, *rest)
    for k in range(500):
        fleet.later(k * 0.001, lambda: root.receive_packet("a1", b"", fleet.now))
    solves = stream.solves()
    fleet.robots[fleet.root()].update({"cost.q": -1}, 1, began)
    assert stream.solves() == solves
    # It waits for twice a solve, which takes 8 ms at the root.
    assert fleet.run(lambda: root.solver.solve.number > solves, 0.016 + 0.003 + 0.001)


def test_inputs_that_come_together_wait_for_nothing():
    stream = Stream(5, 0.002)
    # Two hops to the furthest agent: down and up twice, and down with the verdict. Once all have
    # had inputs, a forecast that only comes up takes the place of the first sweep.
    assert [stream.round() for _ in range(9)] == pytest.approx([10 * 0.002] + [8 * 0.002] * 8)


@pytest.mark.parametrize(("count", "delay"), [(3, 0.001), (6, 0.002), (13, 0.004)])
def test_allowances_take_no_sweep_between_solves_that_follow_each_other_closely(count, delay):
    stream = Stream(count, delay, has_allowances=True)
    stream.fleet.wait(DISCOVERY)
    for _ in range(3):
        stream.round(period=0)
    root = stream.fleet.machines[stream.fleet.root()]
    sweeps, iterations = root.sweep.notice.number, root.solver.iteration
    for _ in range(10):
        stream.round(period=0)
    assert root.sweep.notice.number - sweeps == root.solver.iteration - iterations == 10


def two_firms(algorithm, reaction):
    """They share 10. With costs x^2 / 2 - q x, the first gets 5 + (q1 - q2) / 2."""
    agents = "".join(f"  - {{name: {name}, cost: {{Q: 1, q: -20}}, usage: 1}}\n" for name in "ab")
    live = f"live: {{allowances: true, reaction: {reaction}}}"
    text = f"version: 1\ncapacity: 10\n{live}\nagents:\n{agents}"
    fleet = VirtualFleet(problem(write(text), algorithm=algorithm), stay=True).start()
    fleet.wait(DISCOVERY + 2)
    return fleet


def commanded(fleet):
    return [fleet.commands[name][-1].action[0] for name in "ab"]


@pytest.mark.parametrize("reaction", [0.0, 0.15])
def test_commands_reach_the_answer_soon_after_a_quick_stream_stops(reaction):
    fleet = two_firms("newton", reaction)
    for step in range(1, 41):
        fleet.robots["a"].update({"cost.q": -20 - step / 5}, step, fleet.now)
        assert fleet.run(lambda step=step: fleet.decisions["a"][-1].stamp == step, 1)
        assert sum(own[-1].allowance[0] for own in fleet.commands.values()) <= 10
    fleet.wait(reaction + 0.2)
    assert commanded(fleet) == pytest.approx([9, 1], rel=1e-5)


def test_a_rise_that_is_granted_during_a_solve_waits_for_the_answer_but_not_for_long():
    fleet = two_firms("newton", reaction=0.0)
    commander, commands = fleet.machines["b"].commander, fleet.commands["b"]

    def is_behind():
        return commander.escrow.allowed[0] > commands[-1].allowance[0]

    for step in range(1, 10):
        fleet.robots["b"].update({"cost.q": -20 - step**2 / 10}, step, fleet.now)
        fleet.run(lambda step=step: fleet.decisions["b"][-1].stamp == step or is_behind(), 1)
        if is_behind():
            break
    assert is_behind()
    fleet.cut = {frozenset("ab")}
    assert fleet.run(lambda: not is_behind(), 0.3)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_commands_follow_a_stream_that_leaves_no_rest_between_solves(algorithm):
    fleet = two_firms(algorithm, reaction=0.05)
    fleet.delay = 0.0001
    for step in range(400):
        fleet.robots["a"].update({"cost.q": -28}, step, fleet.now)
        fleet.wait(0.0005)
    assert commanded(fleet) == pytest.approx([9, 1], rel=1e-5)


def test_broken_repeated_and_foreign_short_packets_change_nothing():
    stream, rng = Stream(3, 0.001), random.Random(0)
    middle, heard = stream.fleet.machines["a1"], []
    receive = middle.receive_packet

    def pester(sender, raw, now):
        if packets.is_short(raw):
            packet, place = packets.decode_short(raw), rng.randrange(17, len(raw) - 4)
            pieces = [each._replace(revision=10**6) for each in packet.pieces]
            for other in ({"token": 5}, {"to": 5}):
                receive(sender, packets.encode_short(packet._replace(pieces=pieces, **other)), now)
            receive(sender, raw[:place] + bytes([raw[place] ^ 4]) + raw[place + 1 :], now)
            receive(sender, raw[:place], now)
            heard.append((sender, raw))
            receive(*rng.choice(heard), now)
        receive(sender, raw, now)

    middle.receive_packet, epoch = pester, middle.tree.epoch
    for _ in range(10):
        stream.round()
    assert (middle.tree.epoch, middle.links.rejected) == (epoch, 2 * len(heard))


def test_a_slope_goes_once_and_a_reader_that_missed_it_says_so():
    first, second = (Linear(np.ones(2), np.full((20, 20), value)) for value in (1.0, 2.0))
    writer, reader, behind = (encoding.Matrices() for _ in range(3))
    raws = [encoding.encode(each, writer) for each in (first, first, second, second)]
    assert [len(raw) > 3200 for raw in raws] == [True, False, True, False]
    assert [encoding.decode(Linear, raw, reader).slope[3, 4] for raw in raws] == [1, 1, 2, 2]
    encoding.decode(Linear, raws[0], behind)
    with pytest.raises(MalformedError, match="never sent"):
        encoding.decode(Linear, raws[3], behind)
