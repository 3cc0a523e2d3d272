"""One file of a rosbag2, written and read: MCAP, or SQLite3, which needs no library."""

from __future__ import annotations

import os
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from gne_nodes.errors import has_library, require
from gne_nodes.recording import messages

OLDEST_MCAP = (1, 5)  # the first that can flush in mid-file
_LARGEST_RECORD = 2**28
_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_TABLES = """
create table schema (schema_version integer primary key, ros_distro text not null);
create table metadata (id integer primary key, metadata_version integer not null,
    metadata text not null);
create table topics (id integer primary key, name text not null, type text not null,
    serialization_format text not null, offered_qos_profiles text not null,
    type_description_hash text not null);
create table message_definitions (id integer primary key, topic_type text not null,
    encoding text not null, encoded_message_definition text not null,
    type_description_hash text not null);
create table messages (id integer primary key, topic_id integer not null,
    timestamp integer not null, data blob not null);
create index timestamp_idx on messages (timestamp asc);
"""


class Record(NamedTuple):
    """One message in a bag, still as bytes."""

    name: str
    type: str
    nanoseconds: int
    raw: bytes


class McapFile:
    """Writes one MCAP file."""

    identifier, suffix = "mcap", ".mcap"

    def __init__(self, path: Path, metadata: str) -> None:
        self._stream = path.open("xb")
        self._writer = require("mcap.writer", "an MCAP bag", OLDEST_MCAP).Writer(self._stream)
        self._writer.start(profile="ros2", library="gne_nodes")
        self._schemas: dict[str, int] = {}

    def add_topic(self, name: str, kind: str, qos: str) -> int:
        """Declare a topic, and give its number."""
        if kind not in self._schemas:
            text = messages.definition(kind).encode()
            self._schemas[kind] = self._writer.register_schema(kind, "ros2msg", text)
        notes = {"offered_qos_profiles": qos, "topic_type_hash": messages.TYPE_HASHES[kind]}
        return self._writer.register_channel(name, "cdr", self._schemas[kind], notes)

    def write(self, topic: int, nanoseconds: int, raw: bytes) -> None:
        """Add a message on the topic with this number."""
        self._writer.add_message(topic, nanoseconds, raw, nanoseconds)

    def flush(self) -> None:
        """Put all messages so far on the disk."""
        self._writer.flush()
        self._sync()

    def _sync(self) -> None:
        self._stream.flush()
        os.fsync(self._stream.fileno())

    def close(self) -> None:
        """Write the index, and close the file."""
        self._writer.finish()
        self._sync()
        self._stream.close()

    def abandon(self) -> None:
        """Close the file without writing more."""
        with suppress(OSError):
            self._stream.close()


@contextmanager
def _as_os_error() -> Iterator[None]:
    """The recorder treats a database that fails as it does a disk."""
    try:
        yield
    except sqlite3.Error as error:
        raise OSError(0, str(error)) from None


class SqliteFile:
    """All that came since the last flush is one transaction, so a kill leaves a whole file."""

    identifier, suffix = "sqlite3", ".db3"

    def __init__(self, path: Path, metadata: str) -> None:
        self._rows: list[tuple[int, int, bytes]] = []
        self._kinds: set[str] = set()
        self._database = sqlite3.connect(path)
        with _as_os_error(), self._database as database:
            database.executescript(f"begin; {_TABLES} commit;")
            database.execute("insert into schema values (4, ?)", [os.environ.get("ROS_DISTRO", "")])
            database.execute("insert into metadata values (null, 8, ?)", [metadata])

    def add_topic(self, name: str, kind: str, qos: str) -> int:
        """Declare a topic, and give its number."""
        digest = messages.TYPE_HASHES[kind]
        with _as_os_error():
            if kind not in self._kinds:
                self._kinds.add(kind)
                self._database.execute(
                    "insert into message_definitions values (null, ?, 'ros2msg', ?, ?)",
                    (kind, messages.definition(kind), digest),
                )
            row = (name, kind, qos, digest)
            added = self._database.execute(
                "insert into topics values (null, ?, ?, 'cdr', ?, ?)", row
            )
        return added.lastrowid or 0

    def write(self, topic: int, nanoseconds: int, raw: bytes) -> None:
        """Add a message on the topic with this number."""
        self._rows.append((topic, nanoseconds, raw))

    def flush(self) -> None:
        """Put all messages so far on the disk."""
        rows, self._rows = self._rows, []
        with _as_os_error(), self._database as database:
            database.executemany("insert into messages values (null, ?, ?, ?)", rows)

    def close(self) -> None:
        """Flush, and close the file."""
        self.flush()
        self._database.close()

    def abandon(self) -> None:
        """Close the file without writing more."""
        self._database.close()


def best_format() -> type[McapFile | SqliteFile]:
    """MCAP if its library is installed, and otherwise SQLite3."""
    return McapFile if has_library("mcap", OLDEST_MCAP) else SqliteFile


def read(path: Path) -> Iterator[Record]:
    """Front to back, which needs no index. A torn file raises whatever its decoder does."""
    if path.suffix == ".zstd":
        with tempfile.TemporaryDirectory() as scratch:
            plain = Path(scratch, path.stem)
            with path.open("rb") as source, plain.open("wb") as target:
                _zstandard().copy_stream(source, target)
            yield from read(plain)
        return
    for record in _mcap_records(path) if path.suffix == ".mcap" else _sqlite_records(path):
        if record.raw[:4] == _ZSTD_MAGIC:
            with _zstandard().stream_reader(record.raw) as stream:
                record = record._replace(raw=stream.read(_LARGEST_RECORD))
        yield record


def _zstandard() -> Any:
    return require("zstandard", "a compressed bag").ZstdDecompressor()


def _mcap_records(path: Path) -> Iterator[Record]:
    reader, records = (
        require(f"mcap.{part}", "an MCAP bag", OLDEST_MCAP) for part in ("stream_reader", "records")
    )
    schemas: dict[int, str] = {}
    channels: dict[int, tuple[str, str]] = {}
    with path.open("rb") as stream:
        options = {"validate_crcs": True, "record_size_limit": _LARGEST_RECORD}
        for record in reader.StreamReader(stream, **options).records:
            if isinstance(record, records.Message):
                yield Record(*channels[record.channel_id], record.log_time, record.data)
            elif isinstance(record, records.Schema):
                schemas[record.id] = record.name
            elif isinstance(record, records.Channel):
                channels[record.id] = record.topic, schemas.get(record.schema_id, "")


def _sqlite_records(path: Path) -> Iterator[Record]:
    with tempfile.TemporaryDirectory() as scratch:
        address = f"{path.absolute().as_uri()}?immutable=1"
        journals = [path.with_name(path.name + ending) for ending in ("-journal", "-wal")]
        if journals := [journal for journal in journals if journal.exists()]:
            # A recorder was killed. SQLite mends that by writing, so it gets a copy.
            for file in (path, *journals):
                with suppress(FileNotFoundError):
                    shutil.copyfile(file, Path(scratch, file.name))
            address = Path(scratch, path.name).as_uri()
        with closing(sqlite3.connect(address, uri=True)) as database:
            rows = database.execute(
                "select name, type, timestamp, data from messages "
                "join topics on topics.id = topic_id order by messages.id"
            )
            yield from map(Record._make, rows)
