"""Writes a rosbag2 folder as a run goes.

The `mcap` library writes the file, since it can flush mid-way, and `rosbags` supplies the message
definitions, their hashes and the QoS notation.
"""

from __future__ import annotations

import os
import time
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import yaml

from gne_nodes.errors import require
from gne_nodes.files.text import replace_text
from gne_nodes.recording.messages import typestore
from gne_nodes.recording.topics import Topic

# The last version that gives QoS as text: Jazzy and later read it, and it is all Humble reads.
_METADATA_VERSION = 8
_FLUSHES_PER_FILE = 1200  # a file's index stays in memory until it is closed
_BYTES_PER_FILE = 2**29
_FLUSHES_PER_METADATA = 20


class BagWriter:
    def __init__(self, folder: Path) -> None:
        self._mcap, self._types = require("mcap.writer", "recording"), typestore()
        self._folder = folder
        self._topics: dict[str, dict[str, Any]] = {}
        self._files: list[dict[str, Any]] = []
        folder.mkdir()
        self._open()

    def _open(self) -> None:
        name = f"{self._folder.name}_{len(self._files)}.mcap"
        self._stream = (self._folder / name).open("xb")
        self._writer = self._mcap.Writer(self._stream)
        self._writer.start(profile="ros2", library="gne_nodes")
        self._schemas: dict[str, int] = {}
        self._channels: dict[str, int] = {}
        self._flushes = 0
        self._file: dict[str, Any] = {"path": name, "first": time.time_ns(), "last": 0, "count": 0}
        self._files.append(self._file)

    def write(self, name: str, topic: Topic, raw: bytes, nanoseconds: int) -> None:
        channel = self._channels.get(name) or self._register(name, topic)
        file = self._file
        if not file["count"]:
            file["first"] = nanoseconds
        # A clock that is set back must not reorder the bag.
        file["last"] = nanoseconds = max(nanoseconds, file["last"])
        file["count"] += 1
        self._topics[name]["message_count"] += 1
        self._writer.add_message(channel, nanoseconds, raw, nanoseconds)

    def _register(self, name: str, topic: Topic) -> int:
        if topic.type not in self._schemas:
            definition = self._types.generate_msgdef(topic.type, ros_version=2)[0].encode()
            self._schemas[topic.type] = self._writer.register_schema(
                topic.type, "ros2msg", definition
            )
        qos, digest = _offered_qos(topic), self._types.hash_rihs01(topic.type)
        described = {
            "name": name,
            "type": topic.type,
            "serialization_format": "cdr",
            "offered_qos_profiles": qos,
            "type_description_hash": digest,
        }
        self._topics.setdefault(name, {"topic_metadata": described, "message_count": 0})
        notes = {"offered_qos_profiles": qos, "topic_type_hash": digest}
        self._channels[name] = self._writer.register_channel(
            name, "cdr", self._schemas[topic.type], notes
        )
        return self._channels[name]

    def flush(self) -> None:
        """Put all that was written on the disk itself."""
        self._writer.flush()
        self._stream.flush()
        os.fsync(self._stream.fileno())
        if not self._flushes % _FLUSHES_PER_METADATA:
            self._describe()
        self._flushes += 1
        if self._flushes >= _FLUSHES_PER_FILE or self._stream.tell() > _BYTES_PER_FILE:
            self.close()
            self._open()

    def close(self) -> None:
        self._writer.finish()
        self._stream.flush()
        os.fsync(self._stream.fileno())
        self._stream.close()
        self._describe()

    def abandon(self) -> None:
        with suppress(OSError):
            self._stream.close()

    def _describe(self) -> None:
        def extent(files: list[dict[str, Any]]) -> dict[str, Any]:
            first, last = files[0]["first"], max(file["last"] for file in files)
            return {
                "starting_time": {"nanoseconds_since_epoch": first},
                "duration": {"nanoseconds": max(last - first, 0)},
                "message_count": sum(file["count"] for file in files),
            }

        information = {
            "version": _METADATA_VERSION,
            "storage_identifier": "mcap",
            **extent(self._files),
            "topics_with_message_count": list(self._topics.values()),
            "compression_format": "",
            "compression_mode": "",
            "relative_file_paths": [file["path"] for file in self._files],
            "files": [{"path": file["path"], **extent([file])} for file in self._files],
            "custom_data": {"gne_nodes_format": "1"},
            "ros_distro": os.environ.get("ROS_DISTRO", ""),
        }
        dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
        text = yaml.dump(
            {"rosbag2_bagfile_information": information}, Dumper=dumper, sort_keys=False
        )
        replace_text(self._folder / "metadata.yaml", text)


@cache
def _offered_qos(topic: Topic) -> str:
    from rosbags import interfaces as rosbag
    from rosbags.rosbag2.metadata import dump_qos_v8

    forever = rosbag.QosTime(9223372036, 854775807)
    durability = (
        rosbag.QosDurability.TRANSIENT_LOCAL if topic.depth else rosbag.QosDurability.VOLATILE
    )
    profile = rosbag.Qos(
        rosbag.QosHistory.KEEP_LAST,
        topic.depth or 10,
        rosbag.QosReliability.RELIABLE,
        durability,
        forever,
        forever,
        rosbag.QosLiveliness.AUTOMATIC,
        forever,
        False,
    )
    return dump_qos_v8([profile])
