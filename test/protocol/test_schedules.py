"""Seeded faults, changes, restarts, twins, joins and removals: no deadlock, no false claim."""

import pytest
import schedules

from gne_nodes.protocol.tree import lease


@pytest.mark.parametrize(
    "batch", [pytest.param(b, marks=[pytest.mark.slow] * (b >= 20)) for b in range(420)]
)
def test_schedules(batch):
    for seed in range(50 * batch, 50 * batch + 50):
        schedules.run_schedule(seed)


def test_the_schedules_catch_a_lease_that_lasts_too_long(monkeypatch):
    monkeypatch.setattr(lease, "LEASE", 30.0)
    with pytest.raises(AssertionError, match="claims"):
        for seed in range(1000):
            schedules.run_schedule(seed)
