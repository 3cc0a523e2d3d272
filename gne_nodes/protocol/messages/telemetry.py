"""The messages on an agent's `action`, `decision` and `command`: labelled parts, action first."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple
from urllib.parse import unquote

import numpy as np

from gne_nodes.game.blocks import NOTHING, Array
from gne_nodes.game.parts import WHOLE
from gne_nodes.protocol.messages import cdr
from gne_nodes.status import Status

SAMPLE_VERSION, DECISION_VERSION, COMMAND_VERSION = 2, 1, 1
_NOTE, _VARIABLE, _SHAPE = "note: ", "variables.", "shape."
_PRICES, _OTHERS = "prices.", "others."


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
    prices: Mapping[str, Array] = {}
    """Of the `shared` limits that this agent has written, by name."""

    @property
    def own_part(self) -> Array:
        """What the agent adds to the aggregate."""
        return self.contribution if len(self.contribution) else self.action

    def encode(self) -> bytes:
        """As a `Float64MultiArray`."""
        parts = self._asdict()
        parts |= _shaped_parts(_PRICES, parts.pop("prices"))
        if note := parts.pop("note"):
            parts[_NOTE + note] = NOTHING
        return cdr.pack_parts(parts)

    @classmethod
    def decode(cls, raw: bytes) -> Sample:
        """From a `Float64MultiArray` of any released version."""
        parts = cdr.unpack_parts(raw)
        notes = [label for label in parts if label.startswith(_NOTE)]
        sample = _record(cls, parts, SAMPLE_VERSION)
        # Only a strongly monotone game could converge in version 1.
        unique = sample.unique or sample.version == 1
        note = "".join(notes[:1]).removeprefix(_NOTE)
        return sample._replace(unique=unique, note=note, prices=_shaped_in(parts, _PRICES))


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
    """When it was made, in seconds on the node's clock."""
    latency: float = math.nan
    """Seconds since that input arrived, if no earlier decision included it."""
    session: int = 0
    use: Array = NOTHING
    share: Array = NOTHING
    taken: float = math.nan
    """When this agent's snapshot was taken, on the same clock as `time`."""
    variables: Mapping[str, Array] = {}
    """The action by name, in its shapes."""
    prices: Mapping[str, Array] = {}
    """Of the `shared` limits that this agent has written, by name."""
    others: Mapping[str, Mapping[str, Array]] = {}
    """What its model has read, by agent and by variable."""

    def encode(self) -> bytes:
        """As a `Float64MultiArray`."""
        parts = self._asdict()
        parts |= _shaped_parts(_PRICES, parts.pop("prices"))
        for agent, read in parts.pop("others").items():
            parts |= _shaped_parts(
                f"{_OTHERS}{agent.replace('%', '%25').replace('.', '%2E')}.", read
            )
        return _with_variables(parts)

    @classmethod
    def decode(cls, raw: bytes) -> Decision:
        """From a `Float64MultiArray`."""
        parts = cdr.unpack_parts(raw)
        others: dict[str, dict[str, Array]] = {}
        for label, value in _shaped_in(parts, _OTHERS).items():
            agent, _, variable = label.partition(".")
            others.setdefault(unquote(agent), {})[variable] = value
        return _record(cls, parts, DECISION_VERSION)._replace(
            variables=_variables_in(parts), prices=_shaped_in(parts, _PRICES), others=others
        )


class Command(NamedTuple):
    """What a robot may do now, whatever the others have heard."""

    action: Array
    """The point within `allowance` that is nearest to the latest answer. Empty if there is none."""
    allowance: Array
    """Per resource. Over the fleet, the latest ones never add up to more than the capacity."""
    number: int
    members: int
    """The solve that it follows, and how many robots were in that."""
    time: float
    """When it was published, in seconds on the node's clock."""
    run: int
    version: int = COMMAND_VERSION
    reaction: float = 0.0
    """The seconds within which the robot must obey."""
    use: Array = NOTHING
    stamp: float = 0.0
    taken: float = math.nan
    variables: Mapping[str, Array] = {}
    """These three are as in a `Decision`."""
    begins: float = math.nan
    """With `keep_apart`, where it is a plan: the time of the row before its first."""

    def encode(self) -> bytes:
        """As a `Float64MultiArray`."""
        return _with_variables(self._asdict())

    @classmethod
    def decode(cls, raw: bytes) -> Command:
        """From a `Float64MultiArray`."""
        parts = cdr.unpack_parts(raw)
        return _record(cls, parts, COMMAND_VERSION)._replace(variables=_variables_in(parts))


def _shaped_parts(prefix: str, values: Mapping[str, Array]) -> dict[str, Array]:
    """A part for each value, and one for its shape unless it is a vector."""
    parts = {prefix + name: value.ravel() for name, value in values.items()}
    shapes = {name: value.shape for name, value in values.items() if value.ndim != 1}
    return parts | {
        _SHAPE + prefix + name: np.array(shape, float) for name, shape in shapes.items()
    }


def _shaped_in(
    parts: dict[str, Array], prefix: str, of_shapes: str | None = None
) -> dict[str, Array]:
    """The reverse. `of_shapes` is the prefix of the shapes' labels, if not the usual one."""
    names = [label.removeprefix(prefix) for label in parts if label.startswith(prefix)]
    of_shapes = of_shapes or _SHAPE + prefix
    try:
        shapes = {name: parts.get(of_shapes + name, -np.ones(1)).astype(int) for name in names}
        return {name: parts[prefix + name].reshape(shapes[name].tolist()) for name in names}
    except ValueError:
        raise cdr.MalformedError("a part does not have its shape") from None


def _with_variables(parts: dict[str, Any]) -> bytes:
    """Each named variable is one more part, and its shape another unless it is a vector."""
    for name, value in parts.pop("variables").items():
        if name != WHOLE or value.shape != parts["action"].shape:
            parts[_VARIABLE + name] = value.ravel()
        if value.ndim != 1:
            parts[_SHAPE + name] = np.array(value.shape, float)
    return cdr.pack_parts(parts)


def _variables_in(parts: dict[str, Array]) -> dict[str, Array]:
    found = _shaped_in(parts, _VARIABLE, _SHAPE)
    return found or ({WHOLE: parts["action"]} if len(parts["action"]) else {})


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
