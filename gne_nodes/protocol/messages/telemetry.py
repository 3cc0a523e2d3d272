"""The messages on `<agent>/action` and `<agent>/decision`: labelled parts, the action first."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from gne_nodes.game.blocks import Array
from gne_nodes.protocol.messages import cdr
from gne_nodes.status import Status

SAMPLE_VERSION, DECISION_VERSION = 2, 1
NOTHING = np.zeros(0)
_NOTE = "note: "


class Sample(NamedTuple):
    """A private agent's `action`, `use` and `contribution` are empty. NaN is "not known"."""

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
    version: int = SAMPLE_VERSION
    contribution: Array = NOTHING
    """Empty where it is the action itself."""
    sense: Array = NOTHING
    """1 for at most, 0 for equal and -1 for at least. Empty where all are at most."""
    gap: float = math.nan
    unique: bool = False
    session: int = 0
    solve: int = 0
    serial: int = 0
    """That of the last message on `<agent>/estimates`."""
    note: str = ""

    @property
    def own_part(self) -> Array:
        """What the agent adds to the aggregate."""
        return self.contribution if len(self.contribution) else self.action

    def encode(self) -> bytes:
        parts = self._asdict()
        if note := parts.pop("note"):
            parts[_NOTE + note] = NOTHING
        return cdr.pack_parts(parts)

    @classmethod
    def decode(cls, raw: bytes) -> Sample:
        parts = cdr.unpack_parts(raw)
        notes = [label for label in parts if label.startswith(_NOTE)]
        sample = _record(cls, parts, SAMPLE_VERSION)
        # Only a strongly monotone game could converge in version 1.
        unique = sample.unique or sample.version == 1
        return sample._replace(unique=unique, note="".join(notes[:1]).removeprefix(_NOTE))


class Decision(NamedTuple):
    """This agent's part of an equilibrium that passed the stopping test."""

    action: Array
    aggregate: Array
    multiplier: Array
    number: int
    """The same on all agents for one equilibrium, and rising."""
    stamp: float
    """That of this agent's latest input which the equilibrium includes, or zero."""
    run: int
    version: int = DECISION_VERSION
    time: float = math.nan
    """When it was made, in seconds since 1970 on this robot's clock."""
    latency: float = math.nan
    """Seconds since that input arrived, if no earlier decision included it."""
    session: int = 0
    use: Array = NOTHING
    share: Array = NOTHING

    def encode(self) -> bytes:
        return cdr.pack_parts(self._asdict())

    @classmethod
    def decode(cls, raw: bytes) -> Decision:
        return _record(cls, cdr.unpack_parts(raw), DECISION_VERSION)


_SCALARS = {"int": int, "float": float, "bool": bool, "Status": Status}


def _record(kind: Any, parts: dict[str, Array], latest: int) -> Any:
    """Parts that an earlier version lacks keep their defaults."""
    try:
        if not 1 <= (version := parts["version"].item()) <= latest:
            raise cdr.VersionError(f"format version {version:g}, where {latest} is known")
        values: dict[str, Any] = {}
        for name, hint in kind.__annotations__.items():
            if name in parts:
                scalar = _SCALARS.get(hint.__forward_arg__)
                values[name] = scalar(parts[name].item()) if scalar else parts[name]
        return kind(**values)
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        raise cdr.MalformedError(f"not a {kind.__name__}: {error}") from None
