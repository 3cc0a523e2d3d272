"""A result's numbers, for people."""

from __future__ import annotations

from typing import Any

import numpy as np

from gne_nodes.game.blocks import Array
from gne_nodes.recording.result import Summary, plain

_NOISE = 2e-6  # of the largest number of the same kind: beyond the digits that are shown


def shown(value: Any, digits: int = 6) -> str:
    if isinstance(value, list):
        return ", ".join(shown(item, digits) for item in value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value + 0.0:.{digits}g}"
    return "-" if value is None else f"{value:,}" if isinstance(value, int) else str(value)


def _numbers(values: Any) -> Array:
    try:
        return np.array(values or [], dtype=float).ravel()
    except (TypeError, ValueError):
        return np.zeros(0)


def _largest(*arrays: Array) -> float:
    return float(np.nan_to_num(np.abs(np.concatenate(arrays))).max(initial=0))


def without_noise(summary: Summary) -> Summary:
    """A converged result with zero for what differs from it only within the tolerance."""
    if summary["status"] != "converged":
        return summary
    actions = {name: _numbers(action) for name, action in summary["actions"].items()}
    use, capacity, price, mean = (
        _numbers(summary[key]) for key in ("use", "capacity", "multiplier", "aggregate")
    )
    costs = _numbers(list(summary["costs"].values()))
    size, money = _largest(mean, *actions.values()), _largest(costs)

    def cleaned(values: Array, scale: Any) -> Any:
        return plain(np.where(np.abs(values) < _NOISE * scale, 0.0, values))

    tidy = {
        "actions": {name: cleaned(action, size / 10) for name, action in actions.items()},
        "aggregate": cleaned(mean, size / 10),
        "costs": dict(zip(summary["costs"], cleaned(costs, money / 10), strict=False)),
    }
    if len(use) == len(capacity) == len(price) > 0:
        amount = np.maximum(np.fmax(np.abs(use), np.abs(capacity)), size)
        is_slack = np.abs(use - capacity) > 1e-3 * amount
        worth = max(money, _largest(price * amount)) / np.where(amount > 0, amount, np.inf)
        tidy["multiplier"] = cleaned(np.where(is_slack, 0.0, price), worth / 10)
        tidy["use"] = cleaned(use, amount)
    return summary | tidy


def resource_names(summary: Summary) -> list[str]:
    count = len(summary["multiplier"] or [])
    return [str(name) for name in summary.get("resources") or range(1, count + 1)]
