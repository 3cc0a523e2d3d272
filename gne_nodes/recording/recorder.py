"""Fills a run folder. Trouble with the disk ends the recording, never the run."""

from __future__ import annotations

import json
import math
import os
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from gne_nodes.files.text import replace_text
from gne_nodes.fleet.manifest import Manifest
from gne_nodes.recording import answer_tables, folder, messages, topics
from gne_nodes.recording.bag_writer import BagWriter
from gne_nodes.recording.frames import Row
from gne_nodes.recording.result import Summary

_FLUSH_EVERY = 0.5


class Recorder:
    """Writes a run's curve, bag and result."""

    def __init__(
        self,
        path: Path,
        fleet: Manifest,
        namespace: str,
        *,
        with_bag: bool,
        warn: Callable[[str], None],
        keep_bytes: float = math.inf,
    ) -> None:
        self.path, self._namespace, self._warn = path, namespace, warn
        self._curve = (path / folder.CURVE).open("w", encoding="ascii")
        self._bag: BagWriter | None = None
        self._flushed_at = -math.inf
        try:
            self._curve.write(",".join(Row._fields) + "\n")
            replace_text(path / folder.FLEET, json.dumps(fleet.data()))
            self._bag = BagWriter(path / folder.BAG, keep_bytes) if with_bag else None
        except OSError as error:
            self._give_up(error)
        self._text(topics.FLEET, json.dumps(fleet.data()))

    def message(self, name: str, topic: topics.Topic, raw: bytes, nanoseconds: int = 0) -> None:
        """Add a message to the bag, at this time or else now."""
        if self._bag is not None:
            try:
                self._bag.write(name, topic, raw, nanoseconds or time.time_ns())
            except OSError as error:
                self._give_up(error)

    def _text(self, topic: topics.Topic, text: str) -> None:
        if self._bag is not None:
            self.message(topic.name(self._namespace), topic, messages.text_bytes(text))

    def row(self, row: Row) -> None:
        """Add a point to the curve."""
        if not self._curve.closed:
            try:
                self._curve.write(",".join("" if math.isnan(x) else repr(x) for x in row) + "\n")
            except OSError as error:
                self._give_up(error)

    def flush(self) -> None:
        """Call often. It reaches the disk twice a second."""
        if self._curve.closed or time.monotonic() - self._flushed_at < _FLUSH_EVERY:
            return
        self._flushed_at = time.monotonic()
        try:
            self._curve.flush()
            os.fsync(self._curve.fileno())
            if self._bag is not None:
                self._bag.flush()
        except OSError as error:
            self._give_up(error)

    def result(self, summary: Summary) -> None:
        """Write the result and its tables, in place of any earlier ones."""
        self._text(topics.RESULT, json.dumps(summary))
        # The result comes last, so that whoever waits for it finds the tables too.
        texts = answer_tables.texts(summary) | {folder.RESULT: json.dumps(summary, indent=1) + "\n"}
        for name, text in texts.items():
            try:
                replace_text(self.path / name, text)
            except OSError as error:
                self._warn(f"cannot write {self.path / name}: {error.strerror}")

    def close(self) -> None:
        """Finish the curve and the bag."""
        try:
            self._curve.close()
            if self._bag is not None:
                self._bag.close()
        except OSError as error:
            self._give_up(error)

    def _give_up(self, error: OSError) -> None:
        self._warn(f"the recording in {self.path} ends here: {error.strerror}. The run goes on")
        if self._bag is not None:
            self._bag.abandon()
        self._bag = None
        with suppress(OSError):
            self._curve.close()
