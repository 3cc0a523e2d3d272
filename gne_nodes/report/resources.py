"""Drawings of the shared resources at the end of a run."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from gne_nodes.recording.display import resource_names
from gne_nodes.recording.result import Summary
from gne_nodes.report.plots import Plot, literal, new_axes

_MOST_TICKS = 24


def use_and_prices(summary: Summary) -> Iterator[Plot]:
    """Plot the use and prices of several resources, such as a schedule's slots."""
    try:
        use, capacity, price = np.array(
            [summary[k] for k in ("use", "capacity", "multiplier")], float
        )
    except (TypeError, ValueError):
        return
    if np.ndim(price) != 1 or len(price) < 2:
        return
    names, places = resource_names(summary), np.arange(len(price))
    if np.isfinite(use).all():
        axes = _axes(names, "use")
        axes.bar(places, use, color="C0", label="use")
        axes.hlines(capacity, places - 0.5, places + 0.5, color="C3", label="capacity")
        axes.legend(fontsize=8)
        yield "Use against capacity", axes
    axes = _axes(names, "price")
    axes.bar(places, price, color="C1")
    yield "Prices", axes


def _axes(names: list[str], label: str) -> Any:
    axes, stride = new_axes("resource", label), -(-len(names) // _MOST_TICKS)
    shown = [literal(name, 14) for name in names[::stride]]
    is_crowded = sum(map(len, shown)) > 50
    axes.set_xticks(
        range(0, len(names), stride), shown, fontsize=8, rotation=60 if is_crowded else 0
    )
    return axes
