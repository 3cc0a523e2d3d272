"""The transport, the tree and a solve, each with no more than what it stands on."""

import random
from functools import partial

import answers
import pytest
from virtual_fleet import problem

from gne_nodes.fleet import split
from gne_nodes.protocol.drivers.newton import NewtonSolver
from gne_nodes.protocol.membership import Membership
from gne_nodes.protocol.messages import encoding
from gne_nodes.protocol.messages.documents import Solve
from gne_nodes.protocol.messages.packets import Slot
from gne_nodes.protocol.reporter import Data
from gne_nodes.protocol.roster import Roster
from gne_nodes.protocol.solving import Solving
from gne_nodes.protocol.transport.links import TICK, Links
from gne_nodes.protocol.transport.rounds import Rounds
from gne_nodes.protocol.tree.lease import Lease
from gne_nodes.protocol.tree.sweep import Notice, Report, Sweep
from gne_nodes.status import Status

READERS = {
    Slot.NOTICE: partial(encoding.decode, Notice),
    Slot.REPORT: partial(encoding.decode, Report),
    Slot.NEWS: bytes,
}


class Wire:
    """Each agent's `Links` alone. A packet arrives at the next tick, or is lost."""

    def __init__(self, count, topology, loss=0.0):
        given = problem(agents=count, topology=topology, algorithm="newton")
        self.configs = split.configs(given, split.describe(given))
        self.now, self.loss, self.cut = 0.0, loss, set()
        self._rng, self._sent, self.longest = random.Random(0), [], 0
        self.links = [
            Links(config, 1 + k, 0.0, partial(self._send, config.player.name), READERS)
            for k, config in enumerate(self.configs)
        ]

    def _send(self, sender, raw):
        self._sent.append((sender, raw))
        self.longest = max(self.longest, len(raw))

    def until(self, condition):
        for _ in range(1000):
            self.now, sent, self._sent = self.now + TICK, self._sent, []
            for links in self.links:
                for sender, raw in sent:
                    if sender in links.all.keys() - self.cut and self._rng.random() >= self.loss:
                        links.receive(links.all[sender], raw, self.now)
                links.tick(self.now, late=0.0)
                links.flush(self.now, on_tick=True)
            if found := condition():
                return found
        raise AssertionError("it did not happen in 20 s")


@pytest.mark.parametrize("loss", [0, 0.3])
def test_links_deliver_long_documents_and_notice_silence(loss):
    wire, rng = Wire(2, "path", loss), random.Random(1)
    first, second = wire.links
    for _ in range(6):
        first.post(Slot.NEWS, document := rng.randbytes(60_000))
        wire.until(lambda: first.up and first.is_delivered(Slot.NEWS))
        assert second.all["agent_1"].documents[Slot.NEWS] == document
    # Only a link that loses nothing gets packets of more than one frame.
    assert (wire.longest > 1500) == (not loss)
    wire.cut, cut_at = {"agent_2"}, wire.now
    wire.until(lambda: not first.up)
    assert wire.now - cut_at < 3.1


def counted_tree(wire):
    """Each agent's `Sweep`, the root's, and its census."""
    wire.until(lambda: all(len(links.up) == len(links.all) for links in wire.links))
    sweeps = [
        Sweep(links, c.rank, weighs_links=True)
        for links, c in zip(wire.links, wire.configs, strict=True)
    ]

    def count():
        for k, sweep in enumerate(sweeps):
            sweep.update()
            if census := sweep.count((k,)):
                return sweep, census
        return None

    return sweeps, *wire.until(count)


@pytest.mark.parametrize("topology", ["ring", "path", "complete"])
def test_a_sweep_counts_each_agent_once(topology):
    wire = Wire(5, topology, loss=0.2)
    sweeps, root, census = counted_tree(wire)
    assert (len(census.members), census.missing, census.highest) == (5, (), (4,))
    root.ask(b"count")
    answered = set()

    def total():
        for k, sweep in enumerate(sweeps):
            sweep.update()
            sweep.pass_on()
            sweep.count((k,))
            if sweep.notice.number and k not in answered and (below := sweep.answers()) is not None:
                own = 2**k + sum(raw[0] for raw in below)
                if sweep is root:
                    return own
                sweep.answer(bytes([own]))
                answered.add(k)
        return None

    assert wire.until(total) == 0b11111


def test_a_solve_keeps_its_snapshot_and_says_that_data_have_changed():
    wire = Wire(1, "path")
    (sweep,), _, _ = counted_tree(wire)
    (config,), (links,) = wire.configs, wire.links
    solver = NewtonSolver(config, links, Rounds(config, links, print, records=False), lambda: None)
    snapshot = Data(config.player)
    membership = Membership(config, links, Roster(), stays=False)
    solving = Solving(sweep, solver, Lease(0.0), membership, snapshot, flush=lambda: None)
    solving.begin(Solve(1), snapshot, taken=7.0)
    for _ in range(20):
        assert solving.ask(None, 0.0)
        solving.hear(solving.new_call(0.0))
        if outcome := solving.respond(snapshot._replace(changes=1), 0.0):
            break
    judged = solving.judged_in(outcome)
    assert (outcome.status, outcome.is_current) == (Status.CONVERGED, False)
    assert (judged.data, judged.taken) == (snapshot, 7.0)
    assert judged.candidate.action[0] == pytest.approx(answers.cournot(1))
