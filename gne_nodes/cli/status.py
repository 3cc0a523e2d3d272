"""Show how each robot of a running fleet stands. The exit code is 0 if all is well."""

from __future__ import annotations

import argparse
import re
import sys
import time
from pathlib import Path
from typing import Any

from gne_nodes.cli import columns, console, options

_POLL, _WATCH_EVERY = 0.1, 1.0
_LEAST_WAIT = 1.5  # for one more round of diagnostics, and for commands
_LOOKS = 8
_MOST_RESOURCES = 8
_CLEAR_SCREEN = "\x1b[H\x1b[2J"
_HEADS = ("robot", "state", "waits for", "decided", "use", "allowance")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options of `gne status`."""
    parser.add_argument(
        "file",
        nargs="?",
        type=Path,
        metavar="FILE",
        help="the fleet's monitor.yaml, to expect all of its robots (default: those that the "
        "running ones have as neighbours)",
    )
    parser.add_argument("--watch", action="store_true", help="show it every second, until Ctrl-C")
    options.add_timeout(parser, "seconds to wait for robots (default: 7, or 12 with Cyclone DDS)")
    options.add_ros(parser)


def main(arguments: argparse.Namespace) -> int:
    """Run `gne status`, and give its exit code."""
    options.prepare_ros(arguments, reads_graph=True)
    from gne_nodes.fleet import manifest
    from gne_nodes.ros.runtime import discovery_time
    from gne_nodes.ros.watcher import Watcher

    expected = manifest.read(arguments.file).names if arguments.file else []
    ros = options.start_ros(arguments)
    watcher, began = Watcher(ros, expected), time.monotonic()
    patience = arguments.timeout or discovery_time() + 2.5
    shown: list[dict[str, Any]] = []
    complete_at, looks_over = None, 0

    def tick(now: float) -> float | None:
        nonlocal complete_at, looks_over
        complete_at = (complete_at or now) if watcher.is_complete(now) else None
        is_ready = complete_at is not None and now - complete_at > _LEAST_WAIT
        if not (shown or is_ready or now - began > patience):
            return _POLL
        limits = watcher.limits(now)
        # Commands arrive one by one, so a rise may be seen just before the fall that allowed it.
        looks_over = looks_over + 1 if limits["over"] else 0
        if 0 < looks_over < _LOOKS:
            return _POLL / 3
        shown[:] = [_facts(watcher.rows(now), limits, ros.namespace or "/")]
        is_redrawn = arguments.watch and sys.stdout.isatty()
        text = _describe(shown[0])
        console.answer(shown[0], _CLEAR_SCREEN + text if is_redrawn else text, arguments.json)
        return _WATCH_EVERY if arguments.watch else None

    ros.spin(tick)
    if ros.is_stopped():
        return 130
    return 0 if shown[0]["status"] == "ok" else 1


def _facts(
    agents: dict[str, dict[str, Any]], limits: dict[str, Any], namespace: str
) -> dict[str, Any]:
    def in_order(name: str) -> list[tuple[int, str]]:
        return [(len(part) if part.isdigit() else 0, part) for part in re.split(r"(\d+)", name)]

    troubled = sum(not row["ok"] for row in agents.values())
    message = f"{len(agents)} robots under {namespace}, and all is well"
    if troubled:
        message = f"{len(agents)} robots under {namespace}, and {troubled} in trouble"
    elif not agents:
        message = (
            f"no agent runs under {namespace}: check --namespace, --discovery and ROS_DOMAIN_ID"
        )
    if limits["over"]:
        over = ", ".join(limits["over"][:_MOST_RESOURCES])
        message = (
            f"{len(agents)} robots under {namespace}, and allowances are over the limit of {over}"
        )
    return {
        "status": "ok" if agents and not troubled and not limits["over"] else "trouble",
        "message": message,
        **limits,
        "agents": {name: agents[name] for name in sorted(agents, key=in_order)},
    }


def _describe(facts: dict[str, Any]) -> str:
    rows = [
        (
            name,
            row["state"],
            ", ".join(row["waiting_for"]) or "-",
            "-" if row["decision_age"] is None else f"{row['decision_age']:.1f} s ago",
            _amounts(row["use"]),
            _amounts(row["allowance"]),
        )
        for name, row in facts["agents"].items()
    ]
    lines = [facts["message"], *(columns.table([_HEADS, *rows]) if rows else [])]
    lines += _limits(facts)
    by_trouble: dict[str, list[str]] = {}
    for name, row in facts["agents"].items():
        if row["trouble"]:
            by_trouble.setdefault(row["trouble"], []).append(name)
    for trouble, names in by_trouble.items():
        lines += columns.wrapped(f"{', '.join(names)}: {trouble}")
    return "\n".join(lines)


def _limits(facts: dict[str, Any]) -> list[str]:
    """A line for each resource, with overdrawn ones first. `--json` has all."""
    if facts["capacity"] is None:
        return []
    allowed = facts["allowed"] or [None] * len(facts["capacity"])
    rows = [
        (name, f"{capacity:.4g}", "-" if given is None else f"{given + 0.0:.4g}")
        for name, capacity, given in zip(
            facts["resources"], facts["capacity"], allowed, strict=True
        )
    ]
    rows.sort(key=lambda row: row[0] not in facts["over"])
    more = [f"and {len(rows) - _MOST_RESOURCES} more"] * (len(rows) > _MOST_RESOURCES)
    return [*columns.table([("resource", "capacity", "allowed"), *rows[:_MOST_RESOURCES]]), *more]


def _amounts(values: list[float | None] | None) -> str:
    """The first two resources'. `--json` has all."""
    if not values:
        return "-"
    first = ", ".join("-" if value is None else f"{value + 0.0:.3g}" for value in values[:2])
    return f"{first}, ..." if len(values) > 2 else first
