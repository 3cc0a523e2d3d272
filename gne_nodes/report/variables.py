"""Drawings of the answer: each named variable over its horizon, and who pays for what."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from gne_nodes.game.blocks import Array
from gne_nodes.recording.display import payments_of, resources_of, shown, variables_of
from gne_nodes.recording.result import Summary
from gne_nodes.report.plots import Plot, colours, legend, literal, new_axes, tame

_MOST_VARIABLES, _MOST_AGENTS, _MOST_LABELS = 12, 200, 30
_MOST_LIMITS, _MOST_PAYERS = 24, 3


def drawings(summary: Summary) -> Iterator[Plot]:
    """A line for each agent, or a bar where the variable is one number, or a point where two."""
    title = "The answer" if summary["status"] == "converged" else "The last iterate"
    by_name: dict[str, dict[str, Array]] = defaultdict(dict)
    for agent, own in variables_of(summary).items():
        for name, values in own.items():
            by_name[name][agent] = tame(values)
    for name, agents in list(by_name.items())[:_MOST_VARIABLES]:
        drawn = dict(list(agents.items())[:: -(-len(agents) // _MOST_AGENTS)])
        sizes = tuple({values.size for values in drawn.values()})
        draw = _bars if sizes == (1,) else _points if sizes == (2,) else _lines
        yield f"{title}: {name}", draw(name, drawn)


def _points(name: str, agents: dict[str, Array]) -> Any:
    axes = new_axes(literal(f"{name}[0]"), literal(f"{name}[1]"))
    for (agent, values), colour in zip(agents.items(), colours(len(agents)), strict=True):
        axes.plot(*values.ravel(), "o", color=colour, label=literal(agent, 14))
    legend(axes, len(agents))
    return axes


def _bars(name: str, agents: dict[str, Array]) -> Any:
    axes, places = new_axes("agent", literal(name)), np.arange(len(agents))
    axes.bar(places, [values.item() for values in agents.values()], color=colours(len(agents)))
    if len(agents) <= _MOST_LABELS:
        labels = [literal(agent, 14) for agent in agents]
        axes.set_xticks(places, labels, fontsize=8, rotation=60 if len(agents) > 6 else 0)
    return axes


def _lines(name: str, agents: dict[str, Array]) -> Any:
    """Of a matrix, the longer side is taken as the horizon."""
    axes, width = new_axes("index", literal(name)), 1.4 if len(agents) < 30 else 0.5
    for (agent, values), colour in zip(agents.items(), colours(len(agents)), strict=True):
        series = np.atleast_2d(values).reshape(len(np.atleast_2d(values)), -1)
        series = series if series.shape[0] > series.shape[1] else series.T
        lines = axes.plot(
            series, color=colour, linewidth=width, marker="." if len(series) < 30 else ""
        )
        lines[0].set_label(literal(agent, 14))
    axes.xaxis.get_major_locator().set_params(integer=True)
    legend(axes, len(agents))
    return axes


def who_pays(summary: Summary) -> list[tuple[Any, ...]]:
    """For each limit that has a price, the dearest first: its name, its price, what all agents
    pay, and those who pay most. Below zero, an agent is paid."""
    payments = payments_of(summary)
    if not payments or summary["status"] != "converged":
        return []
    agents, table, rows = list(payments), np.nan_to_num(list(payments.values())), []
    resources = resources_of(summary)
    for column in np.argsort(-np.abs(table).sum(0), kind="stable")[:_MOST_LIMITS].tolist():
        paid, resource = table[:, column], resources[column]
        most = np.argsort(-np.abs(paid), kind="stable")[:_MOST_PAYERS].tolist()
        payers = [f"{agents[k]} ({shown(float(paid[k]), 4)})" for k in most if paid[k]]
        if resource.binds and payers:
            rows.append((resource.name, resource.price, float(paid.sum()), ", ".join(payers)))
    return rows
