"""The protocol's parts, each alone."""

import random
import re

import networkx as nx
import numpy as np
import pytest
from program import ROOT
from virtual_fleet import VirtualFleet, problem

from gne_nodes.algorithms.first_order.stopping.evidence import Proposal
from gne_nodes.algorithms.verdict import Verdict
from gne_nodes.protocol.lifecycle import TRANSITIONS, Event, Lifecycle, Phase
from gne_nodes.protocol.messages import encoding, packets
from gne_nodes.protocol.messages.cdr import MalformedError
from gne_nodes.protocol.messages.documents import Outcome
from gne_nodes.protocol.transport.link import Link
from gne_nodes.protocol.transport.pieces import Inbox, Outbox
from gne_nodes.protocol.tree.lease import LEASE, Lease
from gne_nodes.status import Status


def test_a_record_comes_back_as_it_went_and_no_part_of_it_passes():
    question = Proposal(np.eye(2), np.zeros(0), -0.5, True, False)
    outcome = Outcome(
        -9, 2**47, Verdict(Status.CONVERGED, "né", True, 1e-9), 239, 240, proposal=question
    )
    raw = encoding.encode(outcome)
    back = encoding.decode(Outcome, raw)
    assert back._replace(proposal=None) == outcome._replace(proposal=None)
    assert back.proposal.aggregate.tolist() == [[1, 0], [0, 1]]
    for end in range(len(raw)):
        with pytest.raises(MalformedError):
            encoding.decode(Outcome, raw[:end])


@pytest.mark.parametrize("longest", [1, 11])
@pytest.mark.parametrize("size", [0, 1023, 1024, 200_000])
def test_a_document_arrives_once_through_loss_and_reordering(size, longest):
    rng = random.Random(size)
    document = rng.randbytes(size)
    outbox, inbox, arrived, sent = Outbox(packets.Slot.REPORT, 3, 0, document), Inbox(), [], 0
    while places := outbox.lacking(5):
        sent += len(places)
        assert sent < 3 * outbox.total + 20
        stretches = outbox.stretches(places, longest)
        for pieces in rng.sample(stretches, len(stretches)):
            if rng.random() > 0.3 and (whole := inbox.add(pieces)) is not None:
                arrived.append(whole)
        outbox.acknowledge(5, *inbox.ack(5, packets.Slot.REPORT)[-2:])
    assert arrived == [document]
    assert inbox.add(outbox.stretch(0, 1)) is None


def header(token, age):
    return packets.Header(
        7, 1, token, 0, int(100 * age), int(1000 * age), 0, packets.Absence.NONE, False, -1
    )


def test_a_restart_takes_a_link_over_and_a_twin_does_not():
    restarted, doubled = Link("b", 1, 0), Link("b", 1, 0)
    for now in np.arange(0, 6, 0.1):
        for link, ends in ((restarted, 3), (doubled, 9)):
            if now < ends:
                link.admit(header(1, now + 50), now)
            if now >= 3:
                link.admit(header(2, now - 3), now)
    assert (restarted.token, restarted.refused) == (2, set())
    assert (doubled.token, doubled.refused) == (1, {2})


def test_a_lease_runs_from_the_report_before_the_one_confirmed():
    lease = Lease(0)
    for moment in (10, 12):
        lease.reported(moment)
    assert not lease.holds(12)
    lease.confirm()
    assert (lease.holds(9.99 + LEASE), lease.holds(10.01 + LEASE)) == (True, False)


@pytest.mark.parametrize("topology", ["path", "star", "grid", "small-world"])
def test_the_root_is_a_centre_and_the_tree_is_shortest(topology):
    given = problem(agents=13, topology=topology, algorithm="newton")
    fleet, graph = (
        VirtualFleet(given, stay=True).start(),
        nx.Graph(given.scenario.network.ends.tolist()),
    )
    assert fleet.reaches("converged")
    root = given.game.names.index(fleet.root())
    assert root in nx.center(graph)
    depths = [machine.sweep.notice.depth for machine in fleet.machines.values()]
    assert dict(enumerate(depths)) == nx.shortest_path_length(graph, root)


def test_the_manual_shows_the_lifecycles_table():
    text = (ROOT / "docs/architecture.md").read_text()
    rows = re.findall(r"^\| (.+?) \| (`.+`) \| `(\w+)` \|$", text, re.M)
    shown = {(p, event, to) for event, phases, to in rows for p in re.findall(r"`(\w+)`", phases)}
    assert shown == {
        (p.value, e.value, to.value) for p in Phase for e, to in TRANSITIONS[p].items()
    }
    life = Lifecycle(0)
    assert life.on(Event.LAST_OUTCOME, 1)
    assert not life.on(Event.NEW_SOLVE, 2)
    assert (life.phase, life.since) == (Phase.LEAVING, 1)
