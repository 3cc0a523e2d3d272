"""What the protocol needs an agent to remember across restarts, and how far its disk has come."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from gne_nodes.protocol.roster import Roster
from gne_nodes.protocol.tree.groups import Ledger


class Memory(NamedTuple):
    """The protocol's part of a robot's saved changes."""

    roster: Roster = Roster()
    ledger: Ledger = Ledger()


class OnDisk(NamedTuple):
    """What an agent could find if it restarted now."""

    versions: tuple[Memory, ...]
    """The last that was saved, and the one that is being saved."""
    cannot_save: bool


Keep = Callable[[], OnDisk]
"""Begins to save the agent's memory if that has changed, and never waits for the disk."""
