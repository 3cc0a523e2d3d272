"""One robot's file. Reading it needs only numpy and PyYAML."""

from __future__ import annotations

import json
import re
import zlib
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import numpy as np

from gne_nodes.algorithms import ALGORITHMS
from gne_nodes.algorithms.base import Steps
from gne_nodes.algorithms.stopping import Rules
from gne_nodes.files import document
from gne_nodes.files.field import Field
from gne_nodes.game.game import Player
from gne_nodes.names import ros_name
from gne_nodes.protocol.brief import Brief
from gne_nodes.scenario.players import Context, action_length, player_entry, read_player

VERSION = 1
_KEYS = (
    "version",
    "kind",
    "run",
    "agent",
    "neighbours",
    "fleet_size",
    "calls_votes",
    "private",
    "timeout",
    "steps",
    "rules",
    "seal",
)
_SEALED_RULES = ("tolerance", "iterations", "max_iterations", "period")
_COUNTS = ("max_iterations", "period", "window", "sample_every")


def write(path: Path, brief: Brief) -> None:
    steps = brief.steps
    data = {
        "version": VERSION,
        "kind": "agent",
        "run": f"{brief.run:012x}",
        "agent": player_entry(brief.player),
        "neighbours": brief.neighbours,
        "fleet_size": brief.fleet_size,
        "calls_votes": brief.calls_votes,
        "private": brief.private,
        "timeout": brief.timeout,
        "steps": {
            "algorithm": steps.algorithm,
            "rule": steps.rule,
            "common": {key: float(value) for key, value in steps.common.items()},
            "own": {key: float(value[0]) for key, value in steps.own.items()},
            "rows": {key: value.tolist() for key, value in steps.rows.items()},
        },
        "rules": asdict(brief.rules),
        "seal": _seal(brief),
    }
    document.write(path, data, "One robot's part of a fleet. Run it with: gne agent FILE")


def read_kind(path: Path, kind: str, version: int) -> Field:
    """A file that `gne split` wrote, of this kind."""
    given = document.read(path)
    found = given["kind"].value if "kind" in given else None
    if found != kind:
        if found in ("agent", "monitor"):
            given.fail(f"is not a file for 'gne {kind}': run it with 'gne {found}'")
        given.fail(
            f"is not a file for 'gne {kind}': make one with 'gne split SCENARIO --output DIR'"
        )
    given.check_version(f"{kind} file", version)
    return given


def read_run(item: Field) -> int:
    if not re.fullmatch("[0-9a-f]{12}", str(item.value)):
        item.fail(
            f"is {item.shown}, but must be the 12 hex digits that 'gne split' wrote, in quotes"
        )
    return int(str(item.value), 16)


def read_links(path: Path) -> tuple[str, dict[str, float]]:
    """The robot's name and neighbours, without building its cost."""
    return _links(_document(path))


def _document(path: Path) -> Field:
    given = read_kind(path, "agent", VERSION).keys(_KEYS, _KEYS)
    given["agent"].keys(("name", "cost", "set", "usage", "share", "start"), ("name", "cost"))
    return given


def _links(given: Field) -> tuple[str, dict[str, float]]:
    name = given["agent"]["name"].text()
    return name, read_neighbours(given["neighbours"], name)


def read_neighbours(given: Field, own_name: str) -> dict[str, float]:
    """A mapping from names to weights, or a list of names."""
    links = (
        [(item.text(), 1.0) for item in given]
        if given.is_list
        else [(name, item.positive()) for name, item in _items(given)]
    )
    if len({ros_name(name) for name in (own_name, *dict(links))}) <= len(links):
        given.fail("names this robot itself, or one neighbour twice")
    return dict(links)


def read(
    path: Path,
    *,
    code_folder: Path | None = None,
    may_run_code: bool = True,
    player: Player | None = None,
) -> Brief:
    """A `player` stands in for the file's own, which is then not built."""
    given = _document(path)
    entry, neighbours = given["agent"], _links(given)[1]
    if player is None:
        if "python" in entry["cost"] and not may_run_code:
            entry["cost"].fail(
                "is Python code, which a recording may not run: pass --scenario FILE if "
                "you trust it"
            )
        share = np.zeros(entry.get("share", []).array().size)
        folders = [code_folder or path.resolve().parent]
        player = read_player(entry, "", Context(action_length([entry], len(share)), share, folders))
    if given["fleet_size"].whole() <= len(neighbours):
        given["fleet_size"].fail("must count this robot and its neighbours at least")
    brief = Brief(
        player=player,
        neighbours=neighbours,
        fleet_size=given["fleet_size"].whole(),
        run=read_run(given["run"]),
        calls_votes=given["calls_votes"].flag(),
        steps=_steps(given["steps"], len(player.share)),
        rules=_rules(given["rules"]),
        timeout=given["timeout"].positive(),
        private=given["private"].flag(),
    )
    if given["seal"].value != _seal(brief):
        given.fail(
            "was edited where all robots must agree: change only 'agent', 'private' and "
            "'timeout', or run 'gne split' again"
        )
    return brief


def _seal(brief: Brief) -> str:
    """Unlike steps or weights at a link's two ends would lead a fleet to a wrong answer."""
    steps, rules = brief.steps, asdict(brief.rules)
    shared = [
        brief.neighbours,
        steps.common,
        {key: row.tolist() for key, row in steps.rows.items()},
    ]
    counts = [
        brief.run,
        brief.fleet_size,
        brief.calls_votes,
        *(rules[key] for key in _SEALED_RULES),
    ]
    text = json.dumps([steps.algorithm, *shared, *counts], sort_keys=True)
    return f"{zlib.crc32(text.encode()):08x}"


def _items(mapping: Field) -> list[tuple[str, Field]]:
    if not isinstance(mapping.value, dict):
        mapping.fail(f"is {mapping.shown}, but must be a mapping from names to numbers")
    return [(key, mapping[key]) for key in mapping.value]


def _steps(given: Field, rows: int) -> Steps:
    keys = [field.name for field in fields(Steps)]
    name = given.keys(keys, keys)["algorithm"].choice(ALGORITHMS)
    for part, wanted in ALGORITHMS[name].step_keys.items():
        given[part].keys(wanted, wanted)
        for _, item in _items(given[part]):
            if part != "rows" and item.number() < 0:
                item.fail(f"is {item.shown}, but must not be negative")
    return Steps(
        algorithm=name,
        rule=given["rule"].choice(("auto", "certified", "explicit")),
        common={key: item.number() for key, item in _items(given["common"])},
        own={key: np.array([item.number()]) for key, item in _items(given["own"])},
        rows={key: item.vector(rows, "one per constraint") for key, item in _items(given["rows"])},
    )


def _rules(given: Field) -> Rules:
    keys = [field.name for field in fields(Rules)]
    given.keys(keys, keys)
    values: dict[str, Any] = {
        key: given[key].positive() for key in ("tolerance", "modulus", *_COUNTS)
    }
    values |= {key: given[key].whole() for key in _COUNTS}
    iterations = None if given["iterations"].value is None else given["iterations"].whole()
    return Rules(iterations=iterations, negligible=given["negligible"].number(), **values)
