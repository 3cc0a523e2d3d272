"""Writes a rosbag2 folder as a run goes."""

from __future__ import annotations

import math
import os
import time
from collections import Counter
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import yaml

from gne_nodes.files.text import replace_text
from gne_nodes.recording import messages, storage
from gne_nodes.recording.topics import FLEET, Topic

# The last version that gives QoS as text: Jazzy and later read it, and it is all Humble reads.
_METADATA_VERSION = 8
_FLUSHES_PER_FILE = 1200  # a file's index stays in memory until it is closed
_BYTES_PER_FILE = 2**29
_FILES_KEPT = 8  # at least, so that dropping one loses little
_FLUSHES_PER_METADATA = 20


@dataclass
class _Part:
    name: str
    first: int
    last: int = 0
    count: int = 0
    size: int = 0
    by_topic: Counter[str] = field(default_factory=Counter)


class BagWriter:
    """A rosbag2 folder, which a kill at any time leaves readable."""

    def __init__(self, folder: Path, keep_bytes: float = math.inf) -> None:
        """The oldest files are deleted while the finished ones hold more than `keep_bytes`."""
        self._keep_bytes, self._opened = keep_bytes, 0
        self._fleet: tuple[str, bytes] | None = None
        self._folder, self._format = folder, storage.best_format()
        self._topics: dict[str, dict[str, Any]] = {}
        self._parts: list[_Part] = []
        folder.mkdir()
        self._open()

    def _open(self) -> None:
        name = f"{self._folder.name}_{self._opened}{self._format.suffix}"
        self._opened += 1
        self._parts.append(_Part(name, time.time_ns()))
        self._file = self._format(self._folder / name, _yaml(self._information()))
        self._numbers: dict[str, int] = {}
        self._flushes = self._bytes = 0

    def write(self, name: str, topic: Topic, raw: bytes, nanoseconds: int) -> None:
        """Add one message."""
        number, part = self._numbers.get(name) or self._register(name, topic), self._parts[-1]
        if not part.count:
            part.first = nanoseconds
        # A clock that is set back must not reorder the bag.
        part.last = max(nanoseconds, part.last)
        part.count += 1
        self._bytes += len(raw)
        part.by_topic[name] += 1
        if topic is FLEET:
            self._fleet = name, raw
        self._file.write(number, part.last, raw)

    def _register(self, name: str, topic: Topic) -> int:
        described = {
            "name": name,
            "type": topic.type,
            "serialization_format": "cdr",
            "offered_qos_profiles": _offered_qos(topic.depth),
            "type_description_hash": messages.TYPE_HASHES[topic.type],
        }
        self._topics.setdefault(name, described)
        self._numbers[name] = self._file.add_topic(name, topic.type, _offered_qos(topic.depth))
        return self._numbers[name]

    def flush(self) -> None:
        """Put all that was written on the disk itself."""
        self._file.flush()
        if not self._flushes % _FLUSHES_PER_METADATA:
            self._describe()
        self._flushes += 1
        is_full = self._bytes > min(_BYTES_PER_FILE, self._keep_bytes / _FILES_KEPT)
        if self._flushes >= _FLUSHES_PER_FILE or is_full:
            self._next_file()

    def _next_file(self) -> None:
        self.close()
        last = self._parts[-1]
        last.size = (self._folder / last.name).stat().st_size
        while len(self._parts) > 1 and sum(part.size for part in self._parts) > self._keep_bytes:
            (self._folder / self._parts.pop(0).name).unlink(missing_ok=True)
        self._open()
        if self._fleet is not None and self._keep_bytes < math.inf:
            # Any file may become the first, which must say whose run it is.
            self.write(self._fleet[0], FLEET, self._fleet[1], last.last)
        self._describe()

    def close(self) -> None:
        """Finish the file, and write the metadata."""
        self._file.close()
        self._describe()

    def abandon(self) -> None:
        """Close the file without writing more, after the disk has failed."""
        self._file.abandon()

    def _describe(self) -> None:
        text = _yaml({"rosbag2_bagfile_information": self._information()})
        replace_text(self._folder / "metadata.yaml", text)

    def _information(self) -> dict[str, Any]:
        return {
            "version": _METADATA_VERSION,
            "storage_identifier": self._format.identifier,
            **_extent(self._parts),
            "topics_with_message_count": [
                {
                    "topic_metadata": described,
                    "message_count": sum(part.by_topic[name] for part in self._parts),
                }
                for name, described in self._topics.items()
            ],
            "compression_format": "",
            "compression_mode": "",
            "relative_file_paths": [part.name for part in self._parts],
            "files": [{"path": part.name, **_extent([part])} for part in self._parts],
            "custom_data": {"gne_nodes_format": "3"},
            "ros_distro": os.environ.get("ROS_DISTRO", ""),
        }


def _extent(parts: list[_Part]) -> dict[str, Any]:
    first, last = parts[0].first, max(part.last for part in parts)
    return {
        "starting_time": {"nanoseconds_since_epoch": first},
        "duration": {"nanoseconds": max(last - first, 0)},
        "message_count": sum(part.count for part in parts),
    }


def _yaml(data: Any) -> str:
    return yaml.dump(data, Dumper=getattr(yaml, "CSafeDumper", yaml.SafeDumper), sort_keys=False)


@cache
def _offered_qos(depth: int) -> str:
    """By rmw's numbers: keep last, reliable, transient local or volatile, automatic."""
    profile: dict[str, Any] = {"history": 1, "depth": depth or 10, "reliability": 1}
    profile |= {"durability": 1 if depth else 2, "liveliness": 1}
    for key in ("deadline", "lifespan", "liveliness_lease_duration"):
        profile[key] = {"sec": 9223372036, "nsec": 854775807}
    return _yaml([profile | {"avoid_ros_namespace_conventions": False}])
