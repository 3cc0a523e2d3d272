"""The changes that an agent has accepted, kept on its disk so that a restart keeps them."""

from __future__ import annotations

import fcntl
import os
import time
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from gne_nodes.errors import InputError
from gne_nodes.files import document
from gne_nodes.files.field import Field
from gne_nodes.files.text import replace_text
from gne_nodes.fleet.agent_file import read_neighbours, read_run
from gne_nodes.fleet.membership import entry_text, read_entry
from gne_nodes.fleet.plans import PlanFile
from gne_nodes.protocol.memory import Memory
from gne_nodes.protocol.messages.packets import SaveMark
from gne_nodes.protocol.roster import Amounts, Roster, Setting
from gne_nodes.protocol.tree.groups import Group, Ledger
from gne_nodes.scenario.changes import numbers

VERSION = 2
_KEYS = (
    "version",
    "kind",
    "run",
    "seal",
    "revision",
    "changes",
    "stamp",
    "values",
    "neighbours",
    "seen",
)
_SINCE_VERSION_2 = ("awaits_inputs", "members", "capacities", "ceiling", "groups")


@dataclass(frozen=True)
class Saved:
    """What a robot keeps on its disk."""

    run: int
    seal: int
    """Those of the robot's file."""
    revision: int = 0
    """Rises with every saving of new data. The neighbours remember it."""
    changes: int = 0
    stamp: float = 0.0
    values: dict[str, Any] = field(default_factory=dict)
    neighbours: dict[str, float] | None = None
    seen: dict[str, SaveMark] = field(default_factory=dict)
    """What each neighbour had saved, when last heard."""
    awaits_inputs: bool = False
    """It was following inputs that were not saved, so its file alone is out of date."""
    memory: Memory = Memory()

    @property
    def all_values(self) -> dict[str, Any]:
        """The changed values, with the neighbours among them."""
        return self.values | ({} if self.neighbours is None else {"neighbours": self.neighbours})


class SavedFile:
    """`b.saved.yaml` for the robot's file `b.yaml`, beside it unless a folder is given."""

    def __init__(self, robot_file: Path, folder: Path | None = None) -> None:
        self.path = (folder or robot_file.parent) / f"{robot_file.stem}.saved.yaml"
        self.plans = PlanFile(self.path.with_name(f"{robot_file.stem}.plans.json"))
        self._robot_file = robot_file

    def __str__(self) -> str:
        return str(self.path)

    def load(self) -> Saved | None:
        """None if nothing was ever saved. A damaged file is an `InputError`."""
        if not (self.path.exists() or self.path.is_symlink()):
            return None
        try:
            return _read(document.read(self.path))
        except InputError as error:
            raise InputError(
                f"{error}. This robot's saved changes cannot be read: restore that file, or go on "
                "without them by 'gne saved FILE --discard'"
            ) from None

    def save(self, saved: Saved) -> None:
        """Raises `OSError`, and then the file is as it was."""
        roster, ledger = saved.memory
        data = {
            "version": VERSION,
            "kind": "saved",
            "run": f"{saved.run:012x}",
            "seal": saved.seal,
            "revision": saved.revision,
            "changes": saved.changes,
            "stamp": saved.stamp,
            "values": saved.values,
            "neighbours": saved.neighbours,
            "seen": {name: list(mark) for name, mark in saved.seen.items()},
            "awaits_inputs": saved.awaits_inputs,
            "members": list(map(entry_text, roster.entries)),
            "capacities": list(map(_plain, roster.settings)),
            "ceiling": list(ledger.ceiling),
            "groups": list(map(_plain, ledger.groups)),
        }
        self.path.parent.mkdir(parents=True, exist_ok=True)
        comment = "Changes that this robot has accepted. See or discard them with: gne saved FILE"
        replace_text(self.path, document.text_of(data, comment))

    def discard(self, run: int, seal: int) -> None:
        """Save no changes, at a revision beyond any that a neighbour remembers: none are lost."""
        before = Saved(run, seal)
        with suppress(InputError):
            before = self.load() or before
        revision = max(int(1000 * time.time()), before.revision + 1)
        before = before if before.run == run else Saved(run, seal)
        # Who is in the fleet, and the site's capacity, are not this robot's to discard.
        self.save(Saved(run, seal, revision, seen=before.seen, memory=before.memory))

    def hold(self) -> None:
        """Show, until this process ends, that an agent runs from the robot's file."""
        with suppress(OSError):
            fcntl.flock(os.open(self._robot_file, os.O_RDONLY), fcntl.LOCK_SH | fcntl.LOCK_NB)

    def is_in_use(self) -> bool:
        """Whether an agent runs from the robot's file on this machine."""
        with self._robot_file.open("rb") as stream:
            try:
                fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:
                return isinstance(error, BlockingIOError)
        return False


def _read(given: Field) -> Saved:
    version = given.check_version("file of saved changes", VERSION)
    keys = _KEYS if version == 1 else (*_KEYS, *_SINCE_VERSION_2)
    given.keys(keys, keys)
    values, seen, links = given["values"], given["seen"], given["neighbours"]
    for mapping in (values, seen):
        mapping.keys(mapping.value if isinstance(mapping.value, dict) else ["any"])
    marks = {name: [item.whole() for item in seen[name]] for name in seen.value}
    if any(len(mark) != len(SaveMark._fields) for mark in marks.values()):
        seen.fail(f"must give {len(SaveMark._fields)} numbers for each neighbour")
    return Saved(
        run=read_run(given["run"]),
        seal=given["seal"].whole(),
        revision=given["revision"].whole(),
        changes=given["changes"].whole(),
        stamp=given["stamp"].number(),
        values={key: numbers(key, value) for key, value in values.value.items()},
        neighbours=None if links.value is None else read_neighbours(links, ""),
        seen={name: SaveMark._make(mark) for name, mark in marks.items()},
        awaits_inputs=given.get("awaits_inputs", False).flag(),
        memory=Memory() if version == 1 else _read_memory(given),
    )


def _plain(record: Setting | Group) -> dict[str, Any]:
    return {key: list(v) if isinstance(v, tuple) else v for key, v in record._asdict().items()}


def _read_memory(given: Field) -> Memory:
    def amounts(item: Field) -> Amounts:
        return tuple(each.number() for each in item)

    settings, groups = [], []
    for item in given["capacities"]:
        author, number, is_replaced, capacity = _fields(item, Setting._fields)
        settings.append(
            Setting(author.whole(), number.whole(), is_replaced.flag(), amounts(capacity))
        )
    for item in given["groups"]:
        key, members, ceiling, reserved = _fields(item, Group._fields)
        numbers = tuple(member.whole() for member in members)
        groups.append(Group(key.whole(), numbers, amounts(ceiling), amounts(reserved)))
    roster = Roster(tuple(map(read_entry, given["members"])), tuple(settings))
    return Memory(Roster().merged(roster), Ledger(amounts(given["ceiling"]), tuple(groups)))


def _fields(item: Field, keys: tuple[str, ...]) -> list[Field]:
    return [item.keys(keys, keys)[key] for key in keys]
