"""How a run ended, as the object that `--json` prints and `result.json` holds."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from gne_nodes.game.blocks import Array
from gne_nodes.recording.frames import Frame, measure
from gne_nodes.status import Status

VERSION = 1
Summary = dict[str, Any]


def plain(values: Any) -> Any:
    """Numbers as JSON allows them: what is not finite is null."""
    if isinstance(values, np.ndarray):
        values = values.tolist()
    if isinstance(values, list):
        return [plain(value) for value in values]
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
        "message": message,
        "version": VERSION,
    }


def with_answer(
    summary: Summary, frame: Frame, names: Sequence[str], reference: Array | None
) -> Summary:
    with np.errstate(all="ignore"):
        row = measure(frame, reference)
        shown = ~np.isnan(frame.action).all(1)
        return summary | {
            "iterations": frame.iteration,
            "rounds": frame.rounds,
            "actions": {
                name: plain(x) for name, x, s in zip(names, frame.action, shown, strict=True) if s
            },
            "aggregate": plain((frame.action if shown.all() else frame.aggregate).mean(0)),
            "multiplier": plain(frame.multiplier.mean(0)),
            "error": plain(row.error),
            "violation": plain(row.violation),
            "residual": plain(row.residual),
            "costs": {
                name: plain(c) for name, c, s in zip(names, frame.cost, shown, strict=True) if s
            },
            "use": plain(frame.use.sum(0)),
            "capacity": plain(frame.share.sum(0)),
        }
