"""How a run ended, as the object that `--json` prints and `result.json` holds."""

from __future__ import annotations

import json
import math
from itertools import compress
from typing import Any

import numpy as np

from gne_nodes.errors import InputError
from gne_nodes.files.field import Field
from gne_nodes.fleet.manifest import Manifest
from gne_nodes.recording.frames import Frame, measure
from gne_nodes.status import Status

VERSION = 1
Summary = dict[str, Any]


def plain(values: Any) -> Any:
    """Numbers as JSON allows them: what is not finite is null."""
    if isinstance(values, np.ndarray):
        return np.where(np.isfinite(values), values.astype(object), np.array(None)).tolist()
    return float(values) if math.isfinite(values) else None


def empty_summary(
    status: Status, algorithm: str | None, message: str, seconds: float = 0
) -> Summary:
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
    }


def summarise(
    status: Status, note: str, seconds: float, frame: Frame | None, fleet: Manifest
) -> Summary:
    summary = empty_summary(status, fleet.algorithm, note, seconds) | {"run": f"{fleet.run:012x}"}
    if frame is None:
        return summary
    with np.errstate(all="ignore"):
        row, shown = measure(frame, fleet.reference), ~np.isnan(frame.action).all(1)
        public = list(compress(fleet.names, np.ravel(shown)))
        summary |= {
            "iterations": frame.iteration,
            "rounds": frame.rounds,
            "actions": dict(zip(public, plain(frame.action[shown]), strict=True)),
            "aggregate": plain((frame.action if shown.all() else frame.aggregate).mean(0)),
            "multiplier": plain(frame.multiplier.mean(0)),
            "error": plain(row.error),
            "violation": plain(row.violation),
            "residual": plain(row.residual),
            "costs": dict(zip(public, plain(frame.cost[shown]), strict=True)),
            "use": plain(frame.use.sum(0)),
            "capacity": plain(frame.share.sum(0)),
        }
    # The last defence, against a robot's file that was edited or a cost with two equilibria.
    if status is Status.CONVERGED and row.error > max(10 * fleet.tolerance, 1e-8):
        summary["status"] = Status.DIVERGED.word
        summary["message"] = (
            f"the agents agreed to stop {row.error:.2g} away from the central solution: check that "
            "no robot's file was edited, and that the game is monotone"
        )
    return summary


def parse(text: str, source: str) -> Summary:
    """A stored result, checked as far as a report relies on it."""
    try:
        given = Field(json.loads(text), source)
    except (ValueError, RecursionError):
        raise InputError(f"{source} is not JSON: remove it to report from the bag alone") from None
    given.check_version("result", VERSION)
    keys = empty_summary(Status.SOLVING, None, "")
    given.keys([*given.value, *keys], keys)
    if given["status"].text() not in [status.word for status in Status]:
        given["status"].fail(f"is {given['status'].shown}, which is no status")
    for key, kind in (
        ("actions", dict),
        ("costs", dict),
        ("message", str),
        ("use", list),
        ("capacity", list),
        ("multiplier", list),
    ):
        if not isinstance(given[key].value, kind) and given[key].value != keys[key]:
            given[key].fail(f"is {given[key].shown}, but must be a {kind.__name__}")
    return dict(given.value)


def exit_code(summary: Summary) -> int:
    return Status[summary["status"].upper()].exit_code


def shown(value: Any, digits: int = 6) -> str:
    """A result's number, or list of them, for people."""
    if isinstance(value, list):
        return ", ".join(shown(item, digits) for item in value)
    if isinstance(value, float):
        return f"{value + 0.0:.{digits}g}"
    return "-" if value is None else f"{value:,}" if isinstance(value, int) else str(value)
