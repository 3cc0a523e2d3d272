"""A result for people: by agent and by variable, and within the terminal's width."""

from __future__ import annotations

from collections import defaultdict
from pathlib import Path

import numpy as np

from gne_nodes.cli import columns
from gne_nodes.game.blocks import Array
from gne_nodes.game.parts import WHOLE
from gne_nodes.recording import folder
from gne_nodes.recording.display import limits_of, resources_of, shown, variables_of, without_noise
from gne_nodes.recording.result import Summary, plain

_MOST_AGENTS, _MOST_NUMBERS = 40, 600  # beyond these, a fleet is summed up
_MOST_RESOURCES = 30
_INDENT = "  "


def describe(result: Summary) -> str:
    """The verdict, the actions, the resources, and how accurate they are."""
    summary = without_noise(dict(result))
    if summary.get("paths"):
        return "\n".join(filter(None, [_headline(summary), *_paths(summary), summary["message"]]))
    lines = [
        _headline(summary),
        *_actions(summary),
        *_resources(summary),
        *_limits(summary),
        *_figures(summary),
    ]
    if summary["message"] not in ("", summary["status"]):
        lines.append(f"{summary['status']}: {summary['message']}")
    return "\n".join(lines)


def _headline(summary: Summary) -> str:
    if not summary["iterations"]:
        return summary["status"]
    unit = "sweeps" if summary["sweeps"] else "iterations"
    return (
        f"{summary['status']} after {summary['iterations']:,} {unit} ({summary['rounds']:,} "
        f"rounds, {summary['seconds']:.1f} s)"
    )


def _where_to_find(summary: Summary, name: str) -> str:
    if summary.get("output"):
        return f"are in {Path(summary['output'], name)}"
    return f"are in --json, or in {name} with --output DIR"


def _actions(summary: Summary) -> list[str]:
    agents = variables_of(summary)
    numbers = sum(values.size for own in agents.values() for values in own.values())
    if len(agents) > _MOST_AGENTS or numbers > _MOST_NUMBERS:
        rest = f"All {numbers:,} values {_where_to_find(summary, folder.ACTIONS)}."
        return [*columns.table(_summed_up(agents), _INDENT), *columns.wrapped(rest, _INDENT)]
    is_named = any(list(own) != [WHOLE] for own in agents.values())
    rows: list[tuple[str, ...]] = []
    for agent, own in agents.items():
        for place, (label, values) in enumerate(_lines_of(own)):
            text = shown(plain(values))
            rows.append(("" if place else agent, label, text) if is_named else (agent, text))
    return columns.table(rows, _INDENT)


def _paths(summary: Summary) -> list[str]:
    """Describe the paths of robots that were simulated for some seconds."""
    rows = [
        (name, *(shown([round(x, 4) for x in path[end]]) for end in (0, -1)))
        for name, path in list(summary["paths"].items())[:_MOST_AGENTS]
    ]
    rest = f"Their paths {_where_to_find(summary, folder.RESULT)}."
    return [
        *columns.table([("robot", "from", "to"), *rows], _INDENT),
        *columns.wrapped(rest, _INDENT),
    ]


def _lines_of(variables: dict[str, Array]) -> list[tuple[str, Array]]:
    """A matrix has a line for each of its rows."""
    lines = []
    for name, values in variables.items():
        if values.ndim < 2:
            lines.append((name, values))
        else:
            lines += [(f"{name}[{k}]", row.ravel()) for k, row in enumerate(values)]
    return lines


def _summed_up(agents: dict[str, dict[str, Array]]) -> list[tuple[str, ...]]:
    by_name: dict[str, list[Array]] = defaultdict(list)
    for own in agents.values():
        for name, values in own.items():
            by_name[name].append(values.ravel())
    rows: list[tuple[str, ...]] = [("variable", "agents", "least", "mean", "most")]
    for name, each in list(by_name.items())[:_MOST_AGENTS]:
        values = np.concatenate(each)
        figures = (shown(plain(figure(values))) for figure in (np.min, np.mean, np.max))
        rows.append((name, f"{len(each):,}", *figures))
    return rows


def _resources(summary: Summary) -> list[str]:
    resources, remarks = resources_of(summary), []
    if len(resources) > _MOST_RESOURCES:
        binding = [each for each in resources if each.binds]
        dearest = sorted(binding, key=lambda each: -abs(each.price or 0))[: _MOST_RESOURCES // 3]
        remarks = columns.wrapped(
            f"{len(binding):,} of {len(resources):,} resources bind"
            f"{', and these have the highest prices' if dearest else ''}. All "
            f"{_where_to_find(summary, folder.RESOURCES)}.",
            _INDENT,
        )
        resources = dearest
    rows = [
        (
            each.name,
            shown(each.use),
            "-"
            if each.capacity is None
            else f"{each.sense.replace('_', ' ')} {shown(each.capacity)}",
            shown(each.price),
            "binds" if each.binds else "",
        )
        for each in resources
    ]
    heads = ("resource", "use", "capacity", "price", "")
    table = columns.table([heads, *rows], _INDENT) if rows else []
    return ["", *remarks, *table] if remarks or table else []


def _limits(summary: Summary) -> list[str]:
    limits = limits_of(summary)
    if len(limits) > _MOST_AGENTS or sum(prices.size for *_, prices in limits) > _MOST_NUMBERS:
        priced = sum(bool(prices.any()) for *_, prices in limits)
        text = f"{priced:,} of {len(limits):,} shared limits have a price. All prices "
        return ["", *columns.wrapped(f"{text}{_where_to_find(summary, folder.PRICES)}.", _INDENT)]
    rows = [(name, agent, shown(plain(prices.ravel()))) for agent, name, prices in limits]
    return ["", *columns.table([("limit", "written by", "price"), *rows], _INDENT)] if rows else []


def _figures(summary: Summary) -> list[str]:
    rows = []
    if 0 < len(summary["aggregate"] or []) <= _MOST_RESOURCES:
        rows.append(("aggregate", shown(summary["aggregate"])))
    figures = ("error", "gap", "residual", "violation")
    rows += [(key, shown(summary[key], 2)) for key in figures if summary[key] is not None]
    if summary["status"] == "converged" and not summary["unique"]:
        rows.append(("unique", "not shown: there may be other equilibria"))
    return ["", *columns.table(rows, _INDENT)] if rows else []
