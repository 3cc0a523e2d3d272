"""Lines up the agents' samples into frames of the whole fleet.

Which frames come out does not depend on how the agents' topics interleave, so a replay gives the
curve of the live run.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from gne_nodes.algorithms import is_lockstep
from gne_nodes.fleet.manifest import Manifest
from gne_nodes.game.blocks import Array
from gne_nodes.protocol.cdr import MalformedError
from gne_nodes.protocol.telemetry import Sample
from gne_nodes.recording.frames import Frame
from gne_nodes.status import Status

_MOST_PENDING = 1000
_ASYNCHRONOUS_STRIDE = 10
_QUIET = 2.0  # seconds after which an asynchronous fleet's frames go on without an agent


def frame_of(samples: Sequence[Sample]) -> Frame:
    def rows(values: Sequence[Array], like: Array) -> Array:
        return np.array([row if len(row) else np.full_like(like, math.nan) for row in values])

    action, aggregate, multiplier, use, share, _, iteration, rounds, residual, cost, *_ = zip(
        *samples, strict=True
    )
    return Frame(
        max(iteration),
        max(rounds),
        rows(action, aggregate[0]),
        np.array(aggregate),
        np.array(multiplier),
        rows(use, share[0]),
        np.array(share),
        np.array(residual),
        np.array(cost),
        is_changed=any(sample.changes for sample in samples),
    )


def samples_of(frame: Frame, state: Status, note: str, run: int) -> list[Sample]:
    return [
        Sample._make((*row[:5], state, frame.iteration, frame.rounds, *row[5:], 0, run, note))
        for row in zip(*frame[2:9], strict=True)
    ]


class Assembler:
    def __init__(self, fleet: Manifest) -> None:
        self._fleet, self._count = fleet, len(fleet.names)
        self._is_exact = fleet.algorithm is not None and is_lockstep(fleet.algorithm)
        self.latest: dict[int, Sample] = {}
        self._held: dict[int, Sample] = {}
        self._pending: dict[int, dict[int, Sample]] = {}
        self._reached = [-1] * self._count
        self._moved_at = [-math.inf] * self._count
        self.ended: set[int] = set()
        self._last_key, self._has_news = -1, False
        self._shape: tuple[int, int] | None = None

    @property
    def has_ended(self) -> bool:
        return len(self.ended) == self._count

    def read(self, raw: bytes) -> Sample | None:
        """The sample, if it is one of this run's."""
        try:
            sample = Sample.decode(raw)
        except MalformedError:
            return None
        size, rows = shape = len(sample.aggregate), len(sample.multiplier)
        reference = self._fleet.reference
        fits = (
            len(sample.action) in (0, size)
            and len(sample.use) in (0, rows)
            and len(sample.share) == rows
        )
        if sample.run != self._fleet.run or not fits or not size or (self._shape or shape) != shape:
            return None
        if reference is not None and reference.shape[1] != size:
            return None
        self._shape = shape
        return sample

    def add(self, index: int, sample: Sample, now: float) -> list[Frame]:
        before, self.latest[index] = self.latest.get(index), sample
        if before is None or before[5:7] != sample[5:7]:
            self._moved_at[index], self._has_news = now, True
        if sample.state.is_final and sample.state is not Status.INTERRUPTED:
            self.ended.add(index)
            return self.finish() if self.has_ended else self._ripe(now)
        self.ended.discard(index)
        key = sample.iteration if self._is_exact else sample.iteration // _ASYNCHRONOUS_STRIDE
        self._reached[index] = max(self._reached[index], key)
        if key > self._last_key:
            self._pending.setdefault(key, {}).setdefault(index, sample)
            if len(self._pending) > _MOST_PENDING:
                del self._pending[min(self._pending)]
        elif not self._is_exact:
            self._held[index] = sample
        if self._is_exact:
            return self._take(key) if len(self._pending.get(key, ())) == self._count else []
        return self._ripe(now)

    def finish(self) -> list[Frame]:
        """What is left, ending with each agent's last word."""
        frames = self._take(math.inf)
        if self._has_news and len(self.latest) == self._count:
            frames.append(frame_of([self.latest[index] for index in range(self._count)]))
        self._has_news = False
        return frames

    def _ripe(self, now: float) -> list[Frame]:
        if self._is_exact or not self._pending:
            return []
        first, ripe = min(self._pending), math.inf
        for index, reached in enumerate(self._reached):
            if index not in self.ended and (reached < 0 or now - self._moved_at[index] < _QUIET):
                if reached < first:
                    return []
                ripe = min(ripe, reached)
        return self._take(ripe)

    def _take(self, last: float) -> list[Frame]:
        frames = []
        for key in sorted(key for key in self._pending if key <= last):
            samples = self._pending.pop(key)
            self._held = samples if self._is_exact else self._held | samples
            self._last_key = key
            if len(self._held) == self._count:
                frames.append(frame_of([self._held[index] for index in range(self._count)]))
        return frames

    def verdict(self) -> tuple[Status, str] | None:
        """How the run ended, once all agents have ended or any has failed."""
        ended = [self.latest[index] for index in sorted(self.ended)]
        if failed := [sample for sample in ended if sample.state.exit_code]:
            notes = list(dict.fromkeys(sample.note for sample in failed))
            return failed[0].state, "\n".join(notes[:4])
        return (ended[0].state, "") if self.has_ended else None
