"""How a run ended, as the object that `--json` prints and `result.json` holds."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from gne_nodes.algorithms.registry import traits_of
from gne_nodes.algorithms.verdict import PROMISE
from gne_nodes.files import document
from gne_nodes.fleet.manifest import Manifest
from gne_nodes.game.blocks import Array, inverse
from gne_nodes.game.market import SIGNS
from gne_nodes.game.parts import WHOLE, Parts, length_of, variables_in
from gne_nodes.recording.frames import Frame, measure
from gne_nodes.status import Status

VERSION = 1
CENTRAL = "central"
"""The `algorithm` of an answer from `gne solve`."""
Summary = dict[str, Any]
_REFERENCE_DIGITS, _WORST_REFERENCE = 1e-10, 1e-4  # of an entry's size, and of its scale
# A stored result may lack these.
_LATER_KEYS = {
    "gap": None,
    "unique": False,
    "sweeps": None,
    "resources": None,
    "sense": None,
    "bytes": None,
    "variables": None,
    "uses": None,
    "prices": None,
    "paths": None,
}


def plain(values: Any) -> Any:
    """Numbers as JSON allows them: what is not finite is null."""
    if isinstance(values, np.ndarray) and values.ndim:
        if (is_finite := np.isfinite(values)).all():
            return values.tolist()
        return np.where(is_finite, values.astype(object), np.array(None)).tolist()
    return float(values) if math.isfinite(values) else None


def named(parts: Parts, action: Array) -> dict[str, Any]:
    """An action's `variables`, as JSON allows them."""
    fits = length_of(parts) == len(action)
    return {
        name: plain(value) for name, value in variables_in(parts if fits else (), action).items()
    }


def plain_prices(prices: Mapping[str, Mapping[str, Array]]) -> dict[str, Any]:
    """The prices of the `shared` limits, as plain values for JSON."""
    return {agent: {name: plain(v) for name, v in own.items()} for agent, own in prices.items()}


def empty_summary(
    status: Status, algorithm: str | None, message: str, seconds: float = 0
) -> Summary:
    """A result with every key, and no answer."""
    return {
        "status": status.word,
        "algorithm": algorithm,
        "iterations": 0,
        "rounds": 0,
        "actions": {},
        "aggregate": None,
        "multiplier": None,
        "error": None,
        "violation": None,
        "seconds": round(seconds, 3),
        "residual": None,
        "costs": {},
        "use": None,
        "capacity": None,
        "message": message,
        "version": VERSION,
    } | _LATER_KEYS


def summarise(
    status: Status, note: str, seconds: float, frame: Frame | None, fleet: Manifest
) -> Summary:
    """A run's result, from its last frame. An answer that the reference contradicts fails."""
    summary = empty_summary(status, fleet.algorithm, note, seconds) | {"run": f"{fleet.run:012x}"}
    if frame is None:
        return summary
    # Agents that name each other cannot show that their answer is the only one. A reference does.
    if fleet.reference is not None and not frame.is_changed and status is Status.CONVERGED:
        frame = frame._replace(unique=frame.unique or fleet.has_ports)
    with np.errstate(all="ignore"):
        row = measure(frame, fleet.reference)
        public = {name: k for k, name in enumerate(fleet.names) if frame.sizes[k]}
        actions, costs, uses = plain(frame.action), plain(frame.cost), plain(frame.use)
        is_whole, words = len(public) == len(fleet.names), {v: k for k, v in SIGNS.items()}
        summary |= {
            "iterations": frame.iteration,
            "rounds": frame.rounds,
            "actions": {name: actions[k][: frame.sizes[k]] for name, k in public.items()},
            "variables": {
                name: named(fleet.parts[name], frame.action[k, : frame.sizes[k]])
                if name in fleet.parts
                else {WHOLE: actions[k][: frame.sizes[k]]}
                for name, k in public.items()
            },
            "aggregate": plain((frame.contribution if is_whole else frame.aggregate).mean(0)),
            "multiplier": plain(frame.multiplier.mean(0)),
            "error": plain(row.error),
            "violation": plain(row.violation),
            "residual": plain(row.residual),
            "costs": {name: costs[k] for name, k in public.items()},
            "use": plain(frame.use.sum(0)),
            "uses": {name: uses[k] for name, k in public.items()},
            "prices": plain_prices(frame.prices_by(fleet.names)),
            "capacity": plain(frame.share.sum(0)),
            "gap": plain(frame.gap),
            "unique": frame.unique,
            "sweeps": None if traits_of(fleet.algorithm).has_rounds else frame.iteration,
            "bytes": fleet.bytes_per_round and round(fleet.bytes_per_round * frame.rounds),
            "resources": list(fleet.resources) or None,
            "sense": [words.get(sign) for sign in frame.signs.tolist()],
        }
    if status is Status.CONVERGED and not frame.unique:
        summary["error"] = None
    # The last defence, against a robot's file that was edited or a cost with two equilibria.
    if status is Status.CONVERGED and frame.unique and (miss := _miss(frame, row.error, fleet)):
        summary["status"] = Status.DIVERGED.word
        summary["message"] = (
            f"the agents agreed to stop {miss} away from the central solution: check that no "
            "robot's file was edited, and that the game is monotone. If so, it is too badly "
            "conditioned for this tolerance"
        )
    return summary


def _miss(frame: Frame, error: float, fleet: Manifest) -> str:
    """By how much the actions miss the reference, if that is more than was promised."""
    promised = max(PROMISE * fleet.tolerance, 1e-8)
    if fleet.reference is None or fleet.scales is None or math.isnan(error):
        return f"{error:.2g}" if error > promised else ""
    errors = np.abs(frame.action - fleet.reference) * inverse(fleet.scales)
    # Far from the origin, rounding in the rows limits the reference's own accuracy.
    farthest = float((np.abs(fleet.reference) * inverse(fleet.scales)).max())
    promised += min(_REFERENCE_DIGITS * farthest, _WORST_REFERENCE)
    agent, entry = np.unravel_index(errors.argmax(), errors.shape)
    where = f"{errors.max():.2g} of the scale of action[{entry}] of {fleet.names[agent]}"
    return where if errors.max() > promised else ""


def parse(text: str, source: str) -> Summary:
    """A stored result, checked as far as a report relies on it."""
    given = document.parse_json(text, source, "remove it to report from the bag alone")
    given.check_version("result", VERSION)
    keys = empty_summary(Status.SOLVING, None, "")
    given = replace(given, value=_LATER_KEYS | given.value)
    given.keys([*given.value, *keys], keys)
    if given["status"].text() not in [status.word for status in Status]:
        given["status"].fail(f"is {given['status'].shown}, which is no status")
    for key, kind in (
        ("actions", dict),
        ("costs", dict),
        ("variables", dict),
        ("uses", dict),
        ("prices", dict),
        ("paths", dict),
        ("message", str),
        ("use", list),
        ("capacity", list),
        ("multiplier", list),
        ("resources", list),
        ("sense", list),
    ):
        if not isinstance(given[key].value, kind) and given[key].value != keys[key]:
            given[key].fail(f"is {given[key].shown}, but must be a {kind.__name__}")
    return dict(given.value)


def exit_code(summary: Summary) -> int:
    """The exit code of a program whose run ended with this result."""
    return Status[summary["status"].upper()].exit_code
