"""The one place that decides which status an agent shows."""

from __future__ import annotations

from typing import NamedTuple

from gne_nodes.protocol.lifecycle import Phase
from gne_nodes.status import Status

_FAILURES = (Status.INFEASIBLE, Status.DIVERGED, Status.ITERATION_LIMIT)


class Situation(NamedTuple):
    """All that a status depends on."""

    phase: Phase
    last_result: Status | None
    """How the last solve that took effect here ended."""
    is_change_pending: bool
    """Some agent's data have changed since that solve's snapshot."""
    is_lease_valid: bool
    is_anyone_missing: bool
    is_idle: bool
    """Nothing has moved for a while."""


def status_in(situation: Situation) -> Status:
    """The first rule that applies."""
    phase, result = situation.phase, situation.last_result
    if result is not None and phase in (Phase.LEAVING, Phase.GONE):
        return result
    if phase is Phase.EXCLUDED:
        return Status.WAITING
    if result is not None and phase is Phase.SETTLED and not situation.is_change_pending:
        if result is not Status.CONVERGED or situation.is_lease_valid:
            return result
    elif situation.is_anyone_missing:
        return Status.DEGRADED
    elif result is not None and result in _FAILURES:
        # Under a stream of inputs a new solve has always begun, so this shows until one succeeds.
        return result
    return Status.WAITING if situation.is_idle else Status.SOLVING
