"""The message on `<agent>/action`: labelled parts, with the action first."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gne_nodes.game.blocks import Array
from gne_nodes.protocol import cdr
from gne_nodes.status import Status

VERSION = 1
_VECTORS = ("action", "aggregate", "multiplier", "use", "share")
_SCALARS = ("state", "iteration", "rounds", "residual", "cost", "changes", "run", "version")
_NOTE = "note: "


class Sample(NamedTuple):
    """A private agent's `action` and `use` are empty. A cost that is not given is NaN."""

    action: Array
    aggregate: Array
    multiplier: Array
    use: Array
    share: Array
    state: Status
    iteration: int
    rounds: int
    residual: float
    cost: float
    changes: int
    run: int
    note: str = ""

    def encode(self) -> bytes:
        layout = _layout(tuple(len(part) for part in self[:5]), self.note)
        return cdr.pack(layout, np.concatenate((*self[:5], (*self[5:12], VERSION))))

    @classmethod
    def decode(cls, raw: bytes) -> Sample:
        layout, values = cdr.unpack(raw)
        sizes = tuple(size for _, size in layout[:5])
        note = layout[-1][0].removeprefix(_NOTE) if len(layout) > 13 else ""
        if len(sizes) < 5 or layout != _layout(sizes, note) or len(values) != sum(sizes) + 8:
            raise cdr.MalformedError("not an agent's action")
        state, iteration, rounds, residual, cost, changes, run, version = values[-8:].tolist()
        if version != VERSION:
            raise cdr.MalformedError(f"format version {version:g}, where {VERSION} is known")
        vectors, at = [], 0
        for size in sizes:
            vectors.append(values[at : at + size])
            at += size
        try:
            counts = Status(int(state)), int(iteration), int(rounds)
            return cls._make((*vectors, *counts, residual, cost, int(changes), int(run), note))
        except (ValueError, OverflowError):
            raise cdr.MalformedError("a count is out of range") from None


@lru_cache(maxsize=64)
def _layout(sizes: tuple[int, ...], note: str) -> cdr.Layout:
    parts = (*zip(_VECTORS, sizes, strict=True), *((label, 1) for label in _SCALARS))
    return (*parts, (_NOTE + note, 0)) if note else parts
