"""What an agent is doing, and how a run ends."""

from __future__ import annotations

from enum import IntEnum


class Status(IntEnum):
    """The numbers travel in messages and bags, so they never change."""

    SOLVING = 0
    CONVERGED = 1
    FINISHED = 2
    ITERATION_LIMIT = 3
    DIVERGED = 4
    INFEASIBLE = 5
    STALLED = 6
    INTERRUPTED = 7
    WAITING = 8
    DEGRADED = 9

    @property
    def word(self) -> str:
        """The status, as results and diagnostics spell it."""
        return self.name.lower()

    @property
    def is_final(self) -> bool:
        """Whether a solve has ended so."""
        return self not in (Status.SOLVING, Status.WAITING, Status.DEGRADED)

    @property
    def is_settled(self) -> bool:
        """A vote's finding about the game as it stands, which a change to the game can lift."""
        return self in (Status.CONVERGED, Status.DEGRADED, Status.INFEASIBLE)

    @property
    def exit_code(self) -> int:
        """The exit code of a program whose run ends with this status."""
        return {Status.CONVERGED: 0, Status.FINISHED: 0, Status.INTERRUPTED: 130}.get(self, 1)
