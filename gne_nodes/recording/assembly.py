"""Lines up the agents' samples into frames of the whole fleet.

Which frames come out does not depend on how the agents' topics interleave, so a replay gives the
curve of the live run.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from gne_nodes.algorithms.interface import Driver
from gne_nodes.algorithms.registry import traits_of
from gne_nodes.fleet.manifest import Manifest
from gne_nodes.game.blocks import NOTHING, Array, padded
from gne_nodes.protocol.messages.cdr import MalformedError
from gne_nodes.protocol.messages.telemetry import Sample
from gne_nodes.recording.frames import Frame
from gne_nodes.status import Status

_MOST_PENDING = 1000
_MOST_SESSIONS = 4
_ADMM_STRIDE = 10
_QUIET = 2.0  # seconds after which frames go on without an agent, if the algorithm does


def frame_of(samples: Sequence[Sample]) -> Frame:
    """The fleet at one moment, from a sample of each agent."""
    first = samples[0]

    def rows(values: Sequence[Array], width: int) -> Array:
        return padded([row if len(row) else np.full(width, math.nan) for row in values])

    sizes = [len(sample.action) for sample in samples]
    return Frame(
        iteration=max(sample.iteration for sample in samples),
        rounds=max(sample.rounds for sample in samples),
        action=rows([sample.action for sample in samples], max(sizes) or 1),
        aggregate=np.array([sample.aggregate for sample in samples]),
        multiplier=np.array([sample.multiplier for sample in samples]),
        use=rows([sample.use for sample in samples], len(first.share)),
        share=np.array([sample.share for sample in samples]),
        residual=np.array([sample.residual for sample in samples]),
        cost=np.array([sample.cost for sample in samples]),
        contribution=rows([sample.own_part for sample in samples], len(first.aggregate)),
        sizes=sizes,
        signs=first.sense if len(first.sense) else np.ones_like(first.share),
        is_changed=any(sample.changes for sample in samples),
        gap=first.gap,
        unique=all(sample.unique for sample in samples),
        prices=[sample.prices for sample in samples],
    )


def samples_of(frame: Frame, state: Status, note: str, run: int) -> list[Sample]:
    """The sample that each agent would have published for this frame."""
    return [
        Sample(
            action=frame.action[index, :size],
            aggregate=frame.aggregate[index],
            multiplier=frame.multiplier[index],
            use=frame.use[index],
            share=frame.share[index],
            state=state,
            iteration=frame.iteration,
            rounds=frame.rounds,
            residual=frame.residual[index],
            cost=frame.cost[index],
            changes=0,
            run=run,
            contribution=NOTHING
            if frame.contribution is frame.action
            else frame.contribution[index],
            sense=NOTHING if (frame.signs > 0).all() else frame.signs,
            gap=frame.gap,
            unique=frame.unique,
            note=note,
            prices=frame.prices[index] if frame.prices else {},
        )
        for index, size in enumerate(frame.sizes)
    ]


class _Lineup:
    """The frames of one session, in which iterations only rise."""

    def __init__(self, count: int, algorithm: str | None) -> None:
        # A bag that does not name its algorithm is read as one of the loosest kind.
        driver = Driver.ASYNCHRONOUS if algorithm is None else traits_of(algorithm).driver
        self._count, self._is_exact = count, driver is Driver.LOCKSTEP
        self._stride = _ADMM_STRIDE if driver is Driver.ASYNCHRONOUS else 1
        self._held: dict[int, Sample] = {}
        self._pending: dict[int, dict[int, Sample]] = {}
        self._reached, self._moved_at = [-1] * count, [-math.inf] * count
        self._ended: set[int] = set()
        self._last_key = -1

    def add(self, index: int, sample: Sample, has_ended: bool, now: float) -> list[Frame]:
        key = sample.iteration // self._stride
        if has_ended:
            self._ended.add(index)
            return self._ripe(now)
        self._ended.discard(index)
        if key > self._reached[index]:
            self._reached[index], self._moved_at[index] = key, now
        if key > self._last_key:
            self._pending.setdefault(key, {}).setdefault(index, sample)
            if len(self._pending) > _MOST_PENDING:
                del self._pending[min(self._pending)]
        elif not self._is_exact:
            self._held[index] = sample
        if len(self._pending.get(key, ())) == self._count:
            return self.take(key)
        return self._ripe(now)

    def _ripe(self, now: float) -> list[Frame]:
        if self._is_exact or not self._pending:
            return []
        first, ripe = min(self._pending), math.inf
        for index, reached in enumerate(self._reached):
            if index not in self._ended and (reached < 0 or now - self._moved_at[index] < _QUIET):
                if reached < first:
                    return []
                ripe = min(ripe, reached)
        return self.take(ripe)

    def take(self, last: float) -> list[Frame]:
        frames = []
        for key in sorted(key for key in self._pending if key <= last):
            samples = self._pending.pop(key)
            self._held = samples if self._is_exact else self._held | samples
            self._last_key = key
            if len(self._held) == self._count:
                frames.append(frame_of([self._held[index] for index in range(self._count)]))
        return frames


class Assembler:
    """Turns a fleet's samples into frames, and tells how the run ended."""

    def __init__(self, fleet: Manifest) -> None:
        self._fleet, self._count = fleet, len(fleet.names)
        self.latest: dict[int, Sample] = {}
        self.ended: set[int] = set()
        self._lineup = _Lineup(self._count, fleet.algorithm)
        self._sessions: dict[int, _Lineup] = {}
        self._has_news = False
        self._shape: tuple[int, int] | None = None

    @property
    def has_ended(self) -> bool:
        """One restarted agent's whole history may arrive before the others' first word."""
        sessions = (sample.session for sample in self.latest.values() if sample.session)
        return len(self.ended) == self._count and len(set(sessions)) <= 1

    def read(self, raw: bytes) -> Sample | None:
        """The sample, if it is one of this run's."""
        try:
            sample = Sample.decode(raw)
        except MalformedError:
            return None
        size, rows = shape = len(sample.aggregate), len(sample.multiplier)
        fits = (
            len(sample.own_part) in (0, size)
            and {len(sample.use), len(sample.sense)} <= {0, rows}
            and len(sample.share) == rows
        )
        if sample.run != self._fleet.run or not fits or not size or (self._shape or shape) != shape:
            return None
        self._shape = shape
        return sample

    def add(self, index: int, sample: Sample, now: float) -> list[Frame]:
        """Take one agent's sample, and give the frames that it completes."""
        before, self.latest[index] = self.latest.get(index), sample
        if before is None or (before.state, before.iteration) != (sample.state, sample.iteration):
            self._has_news = True
        frames = []
        if sample.session and sample.session not in self._sessions:
            # A fleet that was restarted counts from zero again.
            if self._sessions:
                frames = self._lineup.take(math.inf)
                self._lineup = _Lineup(self._count, self._fleet.algorithm)
            self._sessions[sample.session] = self._lineup
            if len(self._sessions) > _MOST_SESSIONS:
                del self._sessions[next(iter(self._sessions))]
        has_ended = sample.state.is_final and sample.state is not Status.INTERRUPTED
        (self.ended.add if has_ended else self.ended.discard)(index)
        if self.has_ended:
            return frames + self.finish()
        if sample.state is Status.INTERRUPTED:
            return frames
        lineup = self._sessions.get(sample.session, self._lineup)
        return frames + lineup.add(index, sample, has_ended, now)

    def finish(self) -> list[Frame]:
        """What is left, ending with each agent's last word."""
        frames = self._lineup.take(math.inf)
        if self._has_news and len(self.latest) == self._count:
            frames.append(frame_of([self.latest[index] for index in range(self._count)]))
        self._has_news = False
        return frames

    def verdict(self) -> tuple[Status, str] | None:
        """How the run ended, once all agents have ended or any has failed."""
        ended = [self.latest[index] for index in sorted(self.ended)]
        if failed := [sample for sample in ended if sample.state.exit_code]:
            notes = list(dict.fromkeys(sample.note for sample in failed))
            return failed[0].state, "\n".join(notes[:4])
        # One agent may still show the last solve's answer, while another shows the next one's.
        is_one_solve = len({sample.solve for sample in ended}) == 1
        return (ended[0].state, "") if self.has_ended and is_one_solve else None
