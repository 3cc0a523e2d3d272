"""An agent's life, as one table. docs/architecture.md shows the same, and a test compares them."""

from __future__ import annotations

from enum import Enum


class Phase(str, Enum):
    """Where an agent is in its life."""

    JOINING = "joining"
    SOLVING = "solving"
    SETTLED = "settled"
    EXCLUDED = "excluded"
    LEAVING = "leaving"
    GONE = "gone"


class Event(str, Enum):
    """What moves it from one phase to another."""

    NEW_TREE = "a new tree"
    NEW_SOLVE = "a solve begins"
    OUTCOME = "a solve ends, with --stay"
    LAST_OUTCOME = "a solve ends, without --stay"
    MUST_STAY_OUT = "it has lost saved changes, its inputs have stopped, or it was removed"
    MAY_RETURN = "that is mended"
    NEIGHBOURS_KNOW = "its neighbours know"
    STOPPED = "it is stopped, or is a twin"


_ANY_TIME = {
    Event.LAST_OUTCOME: Phase.LEAVING,
    Event.MUST_STAY_OUT: Phase.EXCLUDED,
    Event.STOPPED: Phase.GONE,
}
_TAKING_PART = {Event.NEW_TREE: Phase.JOINING, Event.NEW_SOLVE: Phase.SOLVING, **_ANY_TIME}
TRANSITIONS: dict[Phase, dict[Event, Phase]] = {
    Phase.JOINING: {**_TAKING_PART, Event.OUTCOME: Phase.SETTLED},
    Phase.SOLVING: {**_TAKING_PART, Event.OUTCOME: Phase.SETTLED},
    Phase.SETTLED: {**_TAKING_PART, Event.OUTCOME: Phase.SETTLED},
    Phase.EXCLUDED: {Event.MAY_RETURN: Phase.JOINING, **_ANY_TIME},
    Phase.LEAVING: {Event.NEIGHBOURS_KNOW: Phase.GONE, Event.STOPPED: Phase.GONE},
    Phase.GONE: {},
}


class Lifecycle:
    """An agent's phase, and when it began."""

    def __init__(self, now: float) -> None:
        self.phase, self.since = Phase.JOINING, now
        self.takes_part = True
        """Whether its phase allows trees and solves."""

    def allows(self, event: Event) -> bool:
        """Whether the table lists this event for the present phase."""
        return event in TRANSITIONS[self.phase]

    def on(self, event: Event, now: float) -> bool:
        """An event that the table does not list for this phase changes nothing."""
        if not self.allows(event):
            return False
        before, self.phase = self.phase, TRANSITIONS[self.phase][event]
        self.since = self.since if self.phase is before is Phase.JOINING else now
        self.takes_part = self.allows(Event.NEW_TREE)
        return True
