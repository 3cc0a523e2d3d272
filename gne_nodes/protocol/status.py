"""The one place that decides which status an agent shows."""

from __future__ import annotations

from gne_nodes.protocol.lifecycle import Phase
from gne_nodes.status import Status

_FAILURES = (Status.INFEASIBLE, Status.DIVERGED, Status.ITERATION_LIMIT)


def status_in(
    *,
    phase: Phase,
    result: Status | None,
    is_change_pending: bool,
    is_lease_valid: bool,
    is_anyone_missing: bool,
    is_idle: bool,
) -> Status:
    """The first rule that applies.

    `result` is how the last solve that took effect here ended. A change is pending if some
    agent's data have changed since that solve's snapshot. Idle is when nothing has moved for a
    while.
    """
    if result is not None and phase in (Phase.LEAVING, Phase.GONE):
        return result
    if phase is Phase.EXCLUDED:
        return Status.WAITING
    if result is not None and phase is Phase.SETTLED and not is_change_pending:
        if result is not Status.CONVERGED or is_lease_valid:
            return result
    elif is_anyone_missing:
        return Status.DEGRADED
    elif result is not None and result in _FAILURES:
        # Under a stream of inputs a new solve has always begun, so this shows until one succeeds.
        return result
    return Status.WAITING if is_idle else Status.SOLVING
