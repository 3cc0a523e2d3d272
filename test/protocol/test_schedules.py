"""Seeded faults, changes, restarts, twins, joins and removals: no deadlock, no false claim."""

import pytest
import schedules
from answers import flat
from virtual_fleet import Operator, VirtualFleet

from gne_nodes.fleet import operations
from gne_nodes.fleet.live_agent import LiveAgent
from gne_nodes.protocol.tree import groups, lease
from gne_nodes.protocol.tree.allowances import Escrow
from gne_nodes.protocol.tree.sweep import Sweep


@pytest.mark.parametrize(
    "batch", [pytest.param(b, marks=[pytest.mark.slow] * (b >= 1)) for b in range(804)]
)
def test_schedules(batch):
    for seed in range(25 * batch, 25 * batch + 25):
        schedules.run_schedule(seed)


def test_a_schedule_where_a_robot_that_is_cut_off_takes_back_what_it_gave_up():
    schedules.run_schedule(5395)


def test_a_schedule_where_a_robot_is_lost_just_after_a_cut():
    schedules.run_schedule(5458)


def test_a_schedule_where_a_link_keeps_failing_as_the_fleet_finishes():
    schedules.run_schedule(6892)


def test_a_schedule_where_a_group_settles_within_milliseconds_and_restarts():
    schedules.run_schedule(10387)


def test_a_schedule_where_a_robot_takes_a_capacity_just_before_it_dies_and_is_removed():
    schedules.run_schedule(12041)


def test_a_removal_shows_that_a_capacity_which_only_the_dead_robot_knew_does_not_count():
    given = schedules.small_problem(3, "ring", "newton", allowances=True, keep_capacity=True)
    fleet = VirtualFleet(given, stay=True).start()
    assert fleet.reaches("converged")
    fleet.cut = {frozenset(("agent_1", other)) for other in ("agent_2", "agent_3")}
    fleet.set("agent_1", {"capacity": 2})
    fleet.kill("agent_1")
    assert operations.remove(Operator(fleet), "agent_1").capacity_after == [3]
    fleet.wait(10)
    assert fleet.states() == {"converged"}
    # Their costs differ by 1.5 for a unit, and each pays 1.5 more for each unit that it takes.
    assert flat(fleet.actions()) == pytest.approx([2, 1], abs=0.01)


def test_the_schedules_catch_a_lease_that_lasts_too_long(monkeypatch):
    monkeypatch.setattr(lease, "LEASE", 30.0)
    with pytest.raises(AssertionError, match="claims"):
        for seed in range(0, 900, 3):
            schedules.staying_schedule(seed, "partition")


def test_the_schedules_fail_without_rule_4(monkeypatch):
    """The sweep drops stale calls by itself, so here each grant also comes again, a sweep late."""
    take, heard = Escrow.take, {}

    def take_it_and_the_last(escrow, grant, capacity, now):
        last, heard[escrow] = heard.get(escrow), grant
        return [take(escrow, each, capacity, now) for each in filter(None, (last, grant))][-1]

    monkeypatch.setattr(Escrow, "take", take_it_and_the_last)
    for seed in range(6):
        schedules.run_schedule(seed)
    monkeypatch.setattr(Escrow, "may_take", lambda escrow, grant: True)
    with pytest.raises(AssertionError, match="is in use"):
        for seed in range(6):
            schedules.run_schedule(seed)


def published_counts_as_heard(patch):
    start = Escrow.__init__
    patch(
        Escrow, "__init__", lambda self, rows, reaction, at: start(self, rows, reaction, at - 4.5)
    )


def the_fleet_is_whoever_is_linked(patch):
    count = Sweep.count
    patch(Sweep, "count", lambda self, numbers, names, *rest: count(self, numbers, (), *rest))


def a_cut_waits_for_the_whole_fleet(patch):
    patch(Escrow, "heed", lambda *_: None)


def a_share_is_not_saved_where_inputs_have_a_greatest_age(patch):
    with_values = LiveAgent._next

    def without_share(self, data, values, roster):
        is_kept = self.machine.config.live.max_input_age is None
        return with_values(self, data, values if is_kept else {}, roster)

    patch(LiveAgent, "_next", without_share)


def a_group_saves_nothing(patch):
    patch(groups.Ledger, "after_joining", lambda self, group: self)


@pytest.mark.parametrize(
    ("rule", "event", "symptom"),
    [
        (published_counts_as_heard, "restart", "is in use, of"),
        pytest.param(
            the_fleet_is_whoever_is_linked, "remove", "is in use|claims", marks=pytest.mark.slow
        ),
        (a_cut_waits_for_the_whole_fleet, "cut", "after a cut"),
        pytest.param(
            a_share_is_not_saved_where_inputs_have_a_greatest_age,
            "cut",
            "is in use|claims",
            marks=pytest.mark.slow,
        ),
        (a_group_saves_nothing, "restart_group", "starved"),
    ],
)
def test_the_schedules_catch_a_weaker_rule(monkeypatch, rule, event, symptom):
    """Each is a rule of release 0.3."""
    rule(monkeypatch.setattr)
    with pytest.raises(AssertionError, match=symptom):
        for seed in range(2, 300, 3):
            schedules.staying_schedule(seed, event)
