"""Keeps a robot's disk up to date with its changes and with what its protocol must remember."""

from __future__ import annotations

import math
import zlib
from collections.abc import Callable, Iterable
from dataclasses import replace

from gne_nodes.fleet.saved import Saved
from gne_nodes.fleet.saver import Saver, Store
from gne_nodes.protocol.agent import StateMachine
from gne_nodes.protocol.memory import OnDisk
from gne_nodes.protocol.messages.packets import SaveMark

_SAVE_EVERY = 1.0


class Keeper:
    """`saved` is what the disk is to hold. Neighbours hear only of what it does hold, so a robot
    that cannot save has nothing to lose."""

    machine: StateMachine

    def __init__(
        self, store: Store, blank: Saved, *, in_background: bool, warn: Callable[[str], None]
    ) -> None:
        found = store.load() or blank
        if (found.run, found.seal) != (blank.run, blank.seal):
            if found.changes:
                warn(f"{store} is from another split, and is not used")
            is_same_fleet = found.run == blank.run
            found = replace(blank, seen=found.seen, memory=found.memory) if is_same_fleet else blank
        self.saved = self._on_disk = self._begun = found
        self._saver = Saver(store, in_background=in_background)
        self.is_dirty, self.failure = False, ""
        """Whether `saved` has new data, and why the last save failed."""
        self._now, self._began_at = 0.0, -math.inf

    def attach(self, machine: StateMachine) -> None:
        """Tell the agent's neighbours what it has found."""
        self.machine = machine
        machine.links.marks.loaded_revision = self.saved.revision
        machine.links.marks.remembered = dict(self.saved.seen)
        self._advertise()

    def _advertise(self) -> None:
        saved, links = self._on_disk, self.machine.links
        links.marks.own = SaveMark(
            saved.seal, links.token, saved.revision, checksum(saved.all_values)
        )
        links.greet_soon()

    def write(self, saved: Saved) -> bool:
        """Save this, and wait for the disk. If that fails, `saved` stays as it was."""
        self._finish(waits=True)
        self._begin(saved)
        self._finish(waits=True)
        if not self.failure:
            self.saved, self.is_dirty = saved, False
        return not self.failure

    def _begin(self, saved: Saved) -> None:
        self._begun, self._began_at = saved, self._now
        self._saver.begin(saved)

    def _finish(self, *, waits: bool = False) -> None:
        if (result := self._saver.finished(waits=waits)) is None:
            return
        (saved, self.failure), revision = result, self._on_disk.revision
        if self.failure:
            self.is_dirty = self.is_dirty or self.saved.revision > revision
            self._begun = self._on_disk
            return
        self._on_disk = saved
        if saved.revision != revision:
            self._advertise()

    def tick(self, now: float) -> None:
        """Save what has changed: data once a second, and the protocol's memory at once."""
        self._now = now
        self.keep()

    def keep(self) -> OnDisk:
        """Begin a save if one is due, and say how far the disk has come."""
        self._finish()
        is_urgent = not self.failure and self.machine.memory != self._begun.memory
        if self._saver.is_idle and (is_urgent or self._now - self._began_at >= _SAVE_EVERY):
            self._save_changes()
            self._finish()
        return OnDisk((self._on_disk.memory, self._begun.memory), bool(self.failure))

    def _save_changes(self) -> None:
        links, before = self.machine.links, self.saved
        if links.refused_by or links.marks.lost:
            return
        seen = {name: mark for name, mark in links.marks.remembered.items() if name in links.all}
        memory = self.machine.memory if self.machine.stays else before.memory
        if self.is_dirty or (seen, memory) != (self._begun.seen, self._begun.memory):
            revision, self.is_dirty = before.revision + self.is_dirty, False
            self.saved = replace(before, revision=revision, seen=seen, memory=memory)
            self._begin(self.saved)

    def close(self) -> None:
        """Save whatever is not yet on the disk, before the agent ends."""
        self._finish(waits=True)
        self._saver.close()
        self._save_changes()
        self._finish(waits=True)


def checksum(keys: Iterable[str]) -> int:
    """A checksum of the names of changed values."""
    return zlib.crc32(" ".join(sorted(keys)).encode(errors="replace"))
