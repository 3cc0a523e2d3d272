"""What a group that is cut off from the rest of its fleet may use, also after restarts.

Each agent knows a *ceiling*: all allowances of the fleet add up to no more than that. A ceiling is
lowered only once that is true, and everyone who knows it saves a higher one before it is needed. So
the least ceiling that anyone knows is true.

A group's ceiling, less what the group holds as it forms, is *reserved* for the absent. The rest of
the capacity is its own, so a cut falls on the group alone. Its members save this before they trade,
and forget it before they trade with anyone else. Whenever all of them are present and still have
it saved, nothing has left the group, and so what it held is theirs again.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gne_nodes.game.blocks import Array
from gne_nodes.protocol.roster import Amounts

_MARGIN = 1e-13  # of the ceiling


class Group(NamedTuple):
    """Some of a fleet's robots, by the numbers of their names."""

    key: int
    """Tells it from an earlier group of the same robots."""
    members: tuple[int, ...]
    ceiling: Amounts
    reserved: Amounts

    def limit(self, capacity: Array) -> Array:
        """What its members may use. A capacity above its ceiling waits for the whole fleet."""
        return np.maximum(np.minimum(capacity, self.ceiling) - np.array(self.reserved), 0)


class Ledger(NamedTuple):
    """What an agent keeps on its disk of its allowances."""

    ceiling: Amounts = ()
    """Empty until it has been in a whole fleet."""
    groups: tuple[Group, ...] = ()
    """Those that it has not traded outside of. Each lies within the one before."""

    def after_joining(self, group: Group | None) -> Ledger:
        """None is the whole fleet."""
        if group is None:
            return self._replace(groups=())
        around = [each for each in self.groups if set(each.members) > set(group.members)]
        return self._replace(groups=(*around, group))


class Account(NamedTuple):
    """What an agent tells the root of a new tree."""

    member: int
    owned: Amounts
    ledger: Ledger


def group_of(accounts: Sequence[Account], key: int) -> Group | None:
    """At the root of a tree that lacks some robots. None if its members never held anything."""
    ceilings = [account.ledger.ceiling for account in accounts if account.ledger.ceiling]
    if not ceilings:
        return None
    ceiling, by_member = np.min(ceilings, 0), {account.member: account for account in accounts}
    saved = {group for account in accounts for group in account.ledger.groups}
    held, uncounted = np.zeros_like(ceiling), set(by_member)
    for group in sorted(saved, key=lambda each: (-len(each.members), each.key)):
        if uncounted.issuperset(group.members) and all(
            group in by_member[member].ledger.groups for member in group.members
        ):
            if len(group.members) == len(by_member):
                return group
            held += group.limit(ceiling)
            uncounted -= set(group.members)
    held += sum(np.array(by_member[member].owned) for member in sorted(uncounted))
    reserved = np.maximum(ceiling - held, 0) + _MARGIN * ceiling
    return Group(key, tuple(sorted(by_member)), tuple(ceiling.tolist()), tuple(reserved.tolist()))
