"""What goes down the tree and comes up in a step of a fleet that keeps apart."""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

from gne_nodes.motion.rows import Parts
from gne_nodes.motion.tracks import Track


class Sighting(NamedTuple):
    """The tracks that a robot may be on, as of this revision of its held plan."""

    name: str
    revision: int
    tracks: tuple[Track, ...]


class Standing(NamedTuple):
    """One robot as a step begins."""

    name: str
    revision: int
    """Zero until it has saved where it is."""
    track: Track
    clock: float
    has_moved: bool
    """It has had a plan, so it is no newcomer."""
    is_stopped: bool


class Stage(IntEnum):
    """The sweeps of a step, beside those of its solve."""

    GATHER = 0
    """Say what you hold, and what you know of the robots `named`."""
    OFFER = 1
    """Offer the plan nearest to trial `choice` within your parts, unless you are `named`."""
    COMMIT = 2
    """Save the `sightings`. Unless you are `named`, the verdict will then give you your plan."""


class Instruction(NamedTuple):
    """A stage, and those of the fields that it names."""

    stage: Stage
    named: tuple[str, ...] = ()
    choice: int = 0
    parts: tuple[Parts, ...] = ()
    sightings: tuple[Sighting, ...] = ()
    unplaced: tuple[str, ...] = ()
    """With OFFER: robots that have lost their memory, and must be told where they are."""


class Feedback(NamedTuple):
    """What the robots of a subtree answer."""

    standings: tuple[Standing, ...] = ()
    sightings: tuple[Sighting, ...] = ()
    saved: int = 0

    def joined(self, other: Feedback) -> Feedback:
        """Of a robot's sightings, only those of its latest revision count, and all of those."""
        latest = {each.name: each for each in self.sightings}
        for new in other.sightings:
            old = latest.get(new.name, new._replace(tracks=()))
            if old.revision == new.revision:
                tracks = {(t.first, t.rows.tobytes()): t for t in (*old.tracks, *new.tracks)}
                new = new._replace(tracks=tuple(tracks.values()))
            latest[new.name] = old if old.revision > new.revision else new
        return Feedback(
            self.standings + other.standings, tuple(latest.values()), self.saved + other.saved
        )
