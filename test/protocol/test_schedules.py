"""Seeded faults, changes, restarts, twins, joins and removals: no deadlock, no false claim."""

import pytest
import schedules

from gne_nodes.protocol.tree import lease
from gne_nodes.protocol.tree.allowances import Escrow


@pytest.mark.parametrize(
    "batch", [pytest.param(b, marks=[pytest.mark.slow] * (b >= 2)) for b in range(402)]
)
def test_schedules(batch):
    for seed in range(50 * batch, 50 * batch + 50):
        schedules.run_schedule(seed)


def test_the_schedules_catch_a_lease_that_lasts_too_long(monkeypatch):
    monkeypatch.setattr(lease, "LEASE", 30.0)
    with pytest.raises(AssertionError, match="claims"):
        for seed in range(42, 1000):
            schedules.run_schedule(seed)


def test_the_schedules_fail_without_rule_4(monkeypatch):
    """The sweep drops stale calls by itself, so here each grant also comes again, a sweep late."""
    take, heard = Escrow.take, {}

    def take_it_and_the_last(escrow, grant, now):
        for each in filter(None, (heard.get(escrow), grant)):
            take(escrow, each, now)
        heard[escrow] = grant

    monkeypatch.setattr(Escrow, "take", take_it_and_the_last)
    for seed in range(6):
        schedules.run_schedule(seed)
    monkeypatch.setattr(Escrow, "may_take", lambda escrow, grant: True)
    with pytest.raises(AssertionError, match="is allowed"):
        for seed in range(6):
            schedules.run_schedule(seed)


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(3011, id="the only link is held before the first solve"),
        pytest.param(3755, id="a newcomer's link is up at its own end only"),
        pytest.param(5598, id="one share falls and another rises within a sweep"),
    ],
)
def test_rare_schedules(seed):
    schedules.run_schedule(seed)
