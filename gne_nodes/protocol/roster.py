"""Who is in the fleet, and what its capacity is, as one agent knows it.

Agents pass their rosters on and merge them. A merge gives the same roster in any order and however
often it is repeated, so all who hear each other come to agree, and old news undoes nothing.
"""

from __future__ import annotations

import zlib
from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from gne_nodes.game.blocks import Array
from gne_nodes.game.market import Market
from gne_nodes.names import ros_name

Amounts = tuple[float, ...]
"""A number for each resource. Unlike arrays, tuples can be compared."""


class Standing(IntEnum):
    """Whether a robot belongs to the fleet."""

    MEMBER = 0
    UNLINKED = 1
    """A neighbour dropped it from `neighbours`, in a fleet with no allowances. It is a member again
    as soon as it has a link."""
    REMOVED = 2


class Entry(NamedTuple):
    """One robot. An operator changes its standing, and only the robot itself changes its share."""

    name: str
    standing: Standing = Standing.MEMBER
    revision: int = 0
    share: Amounts = ()
    share_revision: int = 0
    """Zero until the robot has been heard of."""
    needs: tuple[int, ...] = ()
    """The `wire_id` of each agent that its cost names. It changes these with its share."""

    def merged(self, other: Entry) -> Entry:
        """One entry, with the later standing and the later share of the two."""
        revision, standing = max((self.revision, self.standing), (other.revision, other.standing))
        latest = max(
            self,
            other,
            key=lambda entry: (entry.share_revision, entry.share, entry.name, entry.needs),
        )
        return latest._replace(standing=standing, revision=revision)


class Setting(NamedTuple):
    """The last capacity that one process set for the site."""

    author: int
    number: int
    is_replaced: bool
    """Someone has set another since, and knew of this one."""
    capacity: Amounts


class Roster(NamedTuple):
    """Both lists are sorted, so that equal knowledge gives equal rosters."""

    entries: tuple[Entry, ...] = ()
    settings: tuple[Setting, ...] = ()

    def merged(self, other: Roster) -> Roster:
        """All that either knows."""
        entries = {ros_name(entry.name): entry for entry in self.entries}
        for entry in other.entries:
            key = ros_name(entry.name)
            entries[key] = entry.merged(entries.get(key, entry))
        settings = {each.author: each for each in sorted((*self.settings, *other.settings))}
        return Roster(tuple(entries[key] for key in sorted(entries)), tuple(settings.values()))

    def with_entries(self, entries: Iterable[Entry]) -> Roster:
        """The roster, merged with these entries."""
        return self.merged(Roster(tuple(entries)))

    def entry(self, name: str) -> Entry:
        """A robot that is not listed has a blank one."""
        key = ros_name(name)
        return next((each for each in self.entries if ros_name(each.name) == key), Entry(name))

    def with_standing(self, name: str, standing: Standing) -> Roster:
        """The robot's standing is changed, unless it is that already."""
        entry = self.entry(name)
        revision = entry.revision + (entry.standing is not standing)
        return self.with_entries([entry._replace(standing=standing, revision=revision)])

    def is_removed(self, name: str) -> bool:
        """Whether an operator has removed this robot."""
        return self.entry(name).standing is Standing.REMOVED

    @property
    def members(self) -> list[Entry]:
        """The fleet is whole when all of these are present."""
        return [entry for entry in self.entries if entry.standing is Standing.MEMBER]

    @property
    def standings(self) -> int:
        """A checksum of the standings that were ever changed."""
        changed = [(ros_name(e.name), e.standing.value, e.revision) for e in self.entries]
        return zlib.crc32(repr([each for each in changed if each[-1]]).encode())

    def shares(self, resources: int) -> Array:
        """The sum of the members' shares, as far as they are known."""
        known = [entry.share for entry in self.members if len(entry.share) == resources]
        return np.array(known).reshape(len(known), resources).sum(0)

    def site_capacity(self, market: Market) -> Array | None:
        """The latest that was set. Of those that were set unaware of each other, the stricter."""
        latest = [each.capacity for each in self.settings if not each.is_replaced]
        return market.stricter(latest) if latest else None

    def with_capacity(self, author: int, capacity: Array, *, replaces: bool) -> Roster:
        """With `replaces`, it takes the place of all that this roster knows of."""
        number = 1 + max((each.number for each in self.settings), default=0)
        earlier = [each._replace(is_replaced=True) for each in self.settings if replaces]
        setting = Setting(author, number, False, tuple(capacity.tolist()))
        return self.merged(Roster(settings=(*earlier, setting)))
