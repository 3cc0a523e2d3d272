"""Reads any bag of ours, whole or cut short, whoever recorded it. It runs nothing in it."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from gne_nodes.errors import InputError
from gne_nodes.fleet import manifest
from gne_nodes.fleet.manifest import Manifest
from gne_nodes.protocol.messages.cdr import MalformedError
from gne_nodes.protocol.messages.telemetry import Sample
from gne_nodes.recording import folder, messages, storage, topics

_ENDINGS = (".mcap", ".db3", ".mcap.zstd", ".db3.zstd")


class Entry(NamedTuple):
    """A message on one of the fleet's topics."""

    topic: topics.Topic
    agent: int | None
    nanoseconds: int
    raw: bytes


def find(path: Path) -> Path | None:
    """The bag that this run folder, bag folder or file stands for."""
    if not path.exists():
        raise InputError(f"{path} does not exist: give a run folder, a bag folder or a bag file")
    if path.is_file():
        if not path.name.endswith(_ENDINGS):
            raise InputError(
                f"{path} is no bag: give a run folder, a bag folder, or an .mcap or .db3 file"
            )
        return path
    for candidate in (path / folder.BAG, path):
        if _files_in(candidate):
            return candidate
    return None


class Bag:
    """The first run in a bag: its fleet, its namespace and its messages."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.notices: list[str] = []
        self.namespace, self.fleet = self._identify()

    def notice(self, text: str) -> None:
        """Note something that the user should be told."""
        # Each pass over the bag meets the same damage.
        if text not in self.notices:
            self.notices.append(text)

    def entries(self) -> Iterator[Entry]:
        """The run's messages, in the order in which they were recorded."""
        known: dict[tuple[str, str], tuple[topics.Topic, int | None]] = {
            (topic.name(self.namespace), topic.type): (topic, None) for topic in topics.PER_FLEET
        }
        for index, agent in enumerate(self.fleet.names):
            known |= {
                (t.name(self.namespace, agent), t.type): (t, index)
                for t in topics.RECORDED_PER_AGENT
            }
        for record in self._records():
            if found := known.get(record[:2]):
                yield Entry(*found, record.nanoseconds, record.raw)

    def _identify(self) -> tuple[str, Manifest]:
        seen: dict[tuple[str, int], set[str]] = {}
        for name, kind, _, raw in self._records():
            stem, _, leaf = name.rpartition("/")
            if (leaf, kind) == topics.FLEET[:2] and '"kind": "monitor"' in (
                text := messages.text_of(raw)
            ):
                return stem, manifest.from_json(text, f"{self.path}: {name}")
            if (leaf, kind) == topics.ACTION[:2]:
                namespace, _, agent = stem.rpartition("/")
                try:
                    seen.setdefault((namespace, Sample.decode(raw).run), set()).add(agent)
                except MalformedError:
                    continue
        if not seen:
            damage = "".join(f" ({notice})" for notice in self.notices)
            raise InputError(
                f"{self.path} holds no <agent>/action messages that this release reads{damage}"
            )
        (namespace, run), agents = next(iter(seen.items()))
        self.notice(
            "The bag lacks the fleet topic, so the network and the error are unknown, and so is "
            "any agent that was not recorded."
        )
        return namespace, Manifest(
            run=run, title=self.path.stem, names=sorted(agents, key=_natural)
        )

    def _records(self) -> Iterator[storage.Record]:
        for file in [self.path] if self.path.is_file() else _files_in(self.path):
            try:
                yield from storage.read(file)
            except InputError:
                raise
            except OSError as error:
                raise InputError(f"cannot read {file}: {error.strerror}") from None
            except Exception:  # a torn record fails in whichever decoder meets it
                self.notice(f"{file.name} is cut short or damaged: this is the part before that.")


def _files_in(folder: Path) -> list[Path]:
    files = [file for file in folder.glob("*") if file.name.endswith(_ENDINGS)]
    plain = [
        file for file in files if not (file.suffix == ".zstd" and file.with_suffix("") in files)
    ]
    return sorted(plain, key=lambda file: _natural(file.name))


def _natural(name: str) -> list[tuple[int, str]]:
    """`agent_2` before `agent_10`."""
    return [(len(part) * part.isdigit(), part) for part in re.split(r"(\d+)", name)]
