"""A result's numbers, for people."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from gne_nodes.game.blocks import Array
from gne_nodes.game.parts import WHOLE
from gne_nodes.recording.result import Summary, plain

_NOISE = 2e-6  # of the largest number of the same kind: beyond the digits that are shown
_MOST_NOISE = 1e-6  # and no more than this, since that largest may be in other units


def shown(value: Any, digits: int = 6) -> str:
    """A number, a list or a word, as text."""
    if isinstance(value, list):
        return ", ".join(shown(item, digits) for item in value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        # Six digits of a map coordinate would hide the metres.
        if digits >= 6 and 1e4 <= abs(value) < 1e12:
            return f"{value:.2f}".rstrip("0").rstrip(".")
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
    size, cost_unit = _largest(mean, *actions.values()), _largest(costs)

    def cleaned(values: Array, scale: Any) -> Any:
        return plain(
            np.where(np.abs(values) < np.minimum(_NOISE * scale, _MOST_NOISE), 0.0, values)
        )

    tidy = {
        "actions": {name: cleaned(action, size / 10) for name, action in actions.items()},
        "aggregate": cleaned(mean, size / 10),
        "costs": dict(zip(summary["costs"], cleaned(costs, cost_unit / 10), strict=False)),
    }
    tidy["variables"] = {
        agent: {name: cleaned(values, size / 10) for name, values in own.items()}
        for agent, own in variables_of(summary).items()
    }
    limits, tidy["prices"] = limits_of(summary), {}
    dearest = _largest(np.zeros(0), *(values.ravel() for _, _, values in limits))
    for agent, name, values in limits:
        tidy["prices"].setdefault(agent, {})[name] = cleaned(values, dearest / 10)
    if len(use) == len(capacity) == len(price) > 0:
        amount = np.maximum(np.fmax(np.abs(use), np.abs(capacity)), size)
        is_slack = np.abs(use - capacity) > 1e-3 * amount
        worth = max(cost_unit, _largest(price * amount)) / np.where(amount > 0, amount, np.inf)
        tidy["multiplier"] = cleaned(np.where(is_slack, 0.0, price), worth / 10)
        tidy["use"] = cleaned(use, amount)
    return summary | tidy


def variables_of(summary: Summary) -> dict[str, dict[str, Array]]:
    """By agent and by name. A result of an earlier release has only its actions."""
    given = summary.get("variables") or {
        agent: {WHOLE: action} for agent, action in summary["actions"].items()
    }
    try:
        return {
            agent: {name: np.array(values, float) for name, values in own.items()}
            for agent, own in given.items()
        }
    except (TypeError, ValueError, AttributeError):
        return {}


class Resource(NamedTuple):
    """One shared constraint at the end of a run. None is "not known"."""

    name: str
    use: float | None
    sense: str
    capacity: float | None
    price: float | None
    binds: bool


def resources_of(summary: Summary) -> list[Resource]:
    """Only at an equilibrium is a resource said to bind."""
    names, found = resource_names(summary), []
    use, sense, capacity, price = (
        [*(summary[key] or []), *[None] * len(names)]
        for key in ("use", "sense", "capacity", "multiplier")
    )
    for k, name in enumerate(names):
        amounts = _numbers([use[k], capacity[k]])
        miss = abs(amounts[0] - amounts[1]) / (_largest(amounts) or 1.0) if len(amounts) else np.nan
        # A run leaves a price near zero, and not at it, where there is room.
        has_price = bool(price[k]) and not (miss > 1e-3 and capacity[k])
        binds = summary["status"] == "converged" and bool(has_price or miss <= _NOISE)
        found.append(Resource(name, use[k], sense[k] or "at_most", capacity[k], price[k], binds))
    return found


def limits_of(summary: Summary) -> list[tuple[str, str, Array]]:
    """Each `shared` limit: the agent that wrote it, its name, and its prices."""
    try:
        listed = (summary.get("prices") or {}).items()
        return [(a, name, np.array(v, float)) for a, own in listed for name, v in own.items()]
    except (TypeError, ValueError, AttributeError):
        return []


def payments_of(summary: Summary) -> dict[str, Array]:
    """What each agent pays for each resource: its use times the price."""
    price = _numbers(summary["multiplier"])
    uses = {agent: _numbers(use) for agent, use in (summary.get("uses") or {}).items()}
    return {agent: use * price + 0.0 for agent, use in uses.items() if len(use) == len(price) > 0}


def resource_names(summary: Summary) -> list[str]:
    """Their own, or else their numbers from 1."""
    count = len(summary["multiplier"] or [])
    return [str(name) for name in summary.get("resources") or range(1, count + 1)]
