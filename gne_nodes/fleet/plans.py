"""A robot's plan and what it knows of the others', on its disk. It is written twice in each
step."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any, Protocol

from gne_nodes.errors import InputError, notify
from gne_nodes.files import document
from gne_nodes.files.field import Field
from gne_nodes.files.text import read_text, replace_text
from gne_nodes.motion.pilot import Held, Memory
from gne_nodes.motion.records import Sighting
from gne_nodes.motion.tracks import Track

VERSION = 1
_KEYS = ("version", "kind", "run", *Held._fields, "sightings")


class PlanStore(Protocol):
    """Where a robot's plans are kept."""

    def load(self, run: int) -> Memory | None:
        """What was last saved in this fleet, if anything."""

    def save(self, run: int, memory: Memory) -> str:
        """Gives the cause if it fails, and then what was saved is as it was."""


class PlanFile:
    """A robot's saved plans, as JSON, which is far quicker to write than YAML."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def load(self, run: int) -> Memory | None:
        """A damaged file is an `InputError`."""
        if not self._path.exists():
            return None
        try:
            given = document.parse_json(read_text(self._path), str(self._path))
            given.check_version("file of plans", VERSION)
            if given.keys(_KEYS, _KEYS)["run"].value == f"{run:012x}":
                return _read(given)
        except InputError as error:
            raise InputError(
                f"{error}. This robot's saved plan cannot be read: remove that file, and give the "
                "robot its position once it runs"
            ) from None
        notify(f"{self._path} is from another split, so the robot starts where its own file says")
        return None

    def save(self, run: int, memory: Memory) -> str:
        """As `PlanStore.save`."""
        held, sightings = memory
        data: dict[str, Any] = {"version": VERSION, "kind": "plans", "run": f"{run:012x}"}
        data |= held._asdict() | {"rows": {name: rows.tolist() for name, rows in held.rows.items()}}
        data["sightings"] = [
            [name, revision, [[track.first, track.rows.tolist()] for track in tracks]]
            for name, revision, tracks in sightings.values()
        ]
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            replace_text(self._path, json.dumps(data))
        except OSError as error:
            return f"{self._path}: {error.strerror}"
        return ""


def _read(given: Field) -> Memory:
    def matrix(item: Field) -> Any:
        rows = item.array()
        return rows if rows.ndim == 2 and rows.size else item.fail("must be rows of numbers")

    def listed(item: Field, count: int) -> list[Field]:
        return (
            items if len(items := list(item)) == count else item.fail(f"must list {count} things")
        )

    rows = given["rows"].keys(
        given["rows"].value if isinstance(given["rows"].value, dict) else ["any"]
    )
    held = Held(
        given["revision"].whole(),
        given["first"].whole(),
        {name: matrix(rows[name]) for name in rows.value},
        given["has_moved"].flag(),
    )
    sightings = {}
    for name, revision, tracks in (listed(item, 3) for item in given["sightings"]):
        pairs = (listed(track, 2) for track in tracks)
        own = tuple(Track(first.whole(), matrix(points)) for first, points in pairs)
        sightings[name.text()] = Sighting(name.text(), revision.whole(), own)
    return Memory(held, sightings)
