"""One robot's file. Reading it needs only numpy and PyYAML."""

from __future__ import annotations

import json
import re
import zlib
from collections.abc import Mapping
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from gne_nodes.algorithms import registry
from gne_nodes.algorithms.interface import FOLLOWS, Method, Rules, Steps
from gne_nodes.errors import InputError
from gne_nodes.files import document
from gne_nodes.files.arrays import ArrayFiles
from gne_nodes.files.field import Field
from gne_nodes.game.blocks import Array
from gne_nodes.game.market import Market
from gne_nodes.game.player import Player
from gne_nodes.motion.pilot import state_of
from gne_nodes.motion.settings import read_keep_apart
from gne_nodes.names import ros_name
from gne_nodes.protocol.config import FILE_VERSION, AgentConfig, Mixing
from gne_nodes.scenario.entries import player_entry
from gne_nodes.scenario.live import read_live
from gne_nodes.scenario.models import with_compiled_model
from gne_nodes.scenario.players import AGENT_KEYS, Context, read_player
from gne_nodes.scenario.shapes import find_shapes
from gne_nodes.scenario.shared_constraints import read_market

VERSION = FILE_VERSION
_KEYS = (
    "version",
    "kind",
    "run",
    "agent",
    "neighbours",
    "fleet_size",
    "private",
    "timeout",
    "steps",
    "rules",
    "seal",
)
_OPTIONAL_KEYS = ("mixing", "live", "capacity", "shares", "keep_apart")
_SEALED_RULES = ("tolerance", "iterations", "max_iterations", "period")
_COUNTS = ("max_iterations", "period", "window", "sample_every")


def path_in(folder: Path, name: str) -> Path:
    """Where this robot's file is in a split's folder."""
    return folder / f"{ros_name(name)}.yaml"


def write(path: Path, config: AgentConfig, shares: Mapping[str, Array] | None = None) -> None:
    """Write a robot's file, with its seal. A newcomer's has all `shares`, for `gne add`."""
    steps = config.steps
    data = {
        "version": VERSION,
        "kind": "agent",
        "run": f"{config.run:012x}",
        "agent": player_entry(config.player),
        "neighbours": config.neighbours,
        "fleet_size": config.fleet_size,
        "rank": config.rank,
        "market": _market_entry(config.player.market),
        "private": config.private,
        "timeout": config.timeout,
        "live": config.live._asdict(),
        "steps": {
            "algorithm": steps.algorithm,
            "rule": steps.rule,
            "common": {key: float(value) for key, value in steps.common.items()},
            "own": {key: float(value[0]) for key, value in steps.own.items()},
            "rows": {key: value.tolist() for key, value in steps.rows.items()},
        },
        "rules": _rules_entry(config.rules),
        "seal": f"{seal(config):08x}",
    }
    if config.live.keep_capacity:
        data["capacity"] = config.capacity.tolist()
    if config.keep_apart is not None:
        data["keep_apart"] = config.keep_apart.entry()
    if shares is not None:
        data["shares"] = {name: share.tolist() for name, share in shares.items()}
    if config.mixing is not None:
        data["mixing"] = json.loads(json.dumps(config.mixing._asdict()))
    document.write(path, data, "One robot's part of a fleet. Run it with: gne agent FILE")


def read_kind(path: Path, kind: str, version: int) -> Field:
    """A file that `gne split` wrote, of this kind."""
    given = document.read(path)
    found = given["kind"].value if "kind" in given else None
    if found != kind:
        if found == "saved":
            given.fail("holds a robot's saved changes: give the robot's own file")
        if found in ("agent", "monitor"):
            given.fail(f"is not a file for 'gne {kind}': run it with 'gne {found}'")
        given.fail(
            f"is not a file for 'gne {kind}': make one with 'gne split SCENARIO --output DIR'"
        )
    given.check_version(f"{kind} file", version)
    return given


def read_run(item: Field) -> int:
    """A run's identity, from its twelve hex digits."""
    if not re.fullmatch("[0-9a-f]{12}", str(item.value)):
        item.fail(
            f"is {item.shown}, but must be the 12 hex digits that 'gne split' wrote, in quotes"
        )
    return int(str(item.value), 16)


def read_links(path: Path) -> tuple[str, dict[str, float]]:
    """The robot's name and neighbours, without building its cost."""
    return _links(_document(path))


def read_shares(path: Path) -> dict[str, list[float]] | None:
    """In a newcomer's file: every robot's share in the scenario that it joins with."""
    given = _document(path)
    if "shares" not in given:
        return None
    return {name: [item.number() for item in share] for name, share in _items(given["shares"])}


def _document(path: Path) -> Field:
    given = read_kind(path, "agent", VERSION)
    keys = (*_KEYS, "calls_votes") if given["version"].value == 1 else (*_KEYS, "rank", "market")
    given.keys((*keys, *_OPTIONAL_KEYS), keys)["agent"].keys(
        [k for k in AGENT_KEYS if k != "private"],
        ("name", "model" if "model" in given["agent"] else "cost"),
    )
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


def read_identity(path: Path) -> tuple[int, int]:
    """The run and the seal, without building the robot's cost."""
    given = _document(path)
    if not re.fullmatch("[0-9a-f]{8}", str(given["seal"].value)):
        given["seal"].fail("must be the 8 hex digits that 'gne split' wrote, in quotes")
    return read_run(given["run"]), int(given["seal"].text(), 16)


def read(
    path: Path,
    *,
    code_folder: Path | None = None,
    may_run_code: bool = True,
    player: Player | None = None,
) -> AgentConfig:
    """A `player` stands in for the file's own, which is then not built."""
    given = _document(path)
    neighbours, is_first_version = _links(given)[1], given["version"].value == 1
    if player is None:
        own = given["agent"]["model" if "model" in given["agent"] else "cost"]
        if "python" in own and not may_run_code:
            own.fail(
                "is Python code, which a recording may not run: pass --scenario FILE if "
                "you trust it"
            )
        player = _player(given, path.resolve().parent, code_folder)
    folders = [code_folder or path.resolve().parent, Path.cwd()]
    method = _method(given["steps"], folders, may_run_code=may_run_code)
    if given["fleet_size"].whole() <= len(neighbours):
        given["fleet_size"].fail("must count this robot and its neighbours at least")
    live, capacity = read_live(given.get("live", {})), np.zeros(0)
    if live.keep_capacity:
        capacity = given.get("capacity", []).vector(len(player.share), "one per constraint")
    config = AgentConfig(
        player=player,
        neighbours=neighbours,
        fleet_size=given["fleet_size"].whole(),
        run=read_run(given["run"]),
        rank=int(not given["calls_votes"].flag()) if is_first_version else given["rank"].whole(),
        method=method,
        mixing=_mixing(given["mixing"], player.name, neighbours) if "mixing" in given else None,
        steps=_steps(given["steps"], method, len(player.share)),
        rules=_rules(given["rules"]),
        timeout=given["timeout"].positive(),
        private=given["private"].flag(),
        live=live,
        capacity=capacity,
        keep_apart=read_keep_apart(given["keep_apart"]) if "keep_apart" in given else None,
        file_version=given["version"].whole(),
    )
    if given["seal"].value != f"{seal(config):08x}":
        given.fail(
            "was edited where all robots must agree: change only 'agent', 'private', "
            "'timeout', 'reaction' and 'max_input_age', or run 'gne split' again"
        )
    if config.keep_apart is not None and config.keep_apart.variable not in state_of(player):
        given["agent"].fail(f"needs a model with {config.keep_apart.variable} in its state")
    if config.private and config.live.allowances:
        given["private"].fail("cannot hold with allowances, for which agents tell their use")
    if config.private and not method.traits.takes_private_agents:
        given["private"].fail(f"cannot hold under {config.steps.algorithm}: use forward-backward")
    return config


def _player(given: Field, folder: Path, code_folder: Path | None) -> Player:
    entry = ArrayFiles(folder).resolved(given["agent"])
    entry = with_compiled_model(entry, "", [code_folder or folder])
    shapes, section = find_shapes([entry], entry.get("share", [])), given.get("market", {})
    market = read_market(section.keys([field.name for field in fields(Market)]), shapes.constraints)
    pairs = section.get("opposites", [])
    if any(
        len(list(p)) != 3 or max(p[0].whole(), p[1].whole()) >= len(market.sense) for p in pairs
    ):
        pairs.fail("must list two constraints, counted from 0, and a ratio for each pair")
    opposites = tuple((pair[0].whole(), pair[1].whole(), pair[2].positive()) for pair in pairs)
    if any(len(list(each)) != 3 for each in section.get("means", [])):
        section["means"].fail("must list a variable, its first entry and its length for each")
    means = tuple((m[0].text(), m[1].whole(), m[2].whole()) for m in section.get("means", []))
    market, no_share = (
        replace(market, opposites=opposites, means=means),
        np.zeros(shapes.constraints),
    )
    width = shapes.aggregate
    if "model" in entry and isinstance(ties := entry["model"].value.C, list):
        # A model that contributes nothing still has ties of the aggregate's length.
        width = len(ties)
    context = Context(width, market, no_share, [code_folder or folder])
    return read_player(entry, "", shapes.actions[0], context)


def _rules_entry(rules: Rules) -> dict[str, Any]:
    """Files and their seals call the unit of cost `money`."""
    entry = asdict(rules)
    entry["money"] = entry.pop("cost_unit")
    return entry


def _market_entry(market: Market) -> dict[str, Any]:
    return json.loads(json.dumps(asdict(market)))


def seal(config: AgentConfig) -> int:
    """Unlike steps or weights at a link's two ends would lead a fleet to a wrong answer.

    What version 1 could not say is added only where it is used, and what versions 1 and 2 left out
    only in later ones, so their seals still hold.
    """
    steps, rules, market = config.steps, _rules_entry(config.rules), config.player.market
    shared: list[Any] = [
        steps.algorithm,
        config.neighbours,
        steps.common,
        {key: row.tolist() for key, row in steps.rows.items()},
        config.run,
        config.fleet_size,
        config.rank == 0,
        *(rules[key] for key in _SEALED_RULES),
    ]
    if config.file_version > 2:
        own = {key: float(value[0]) for key, value in steps.own.items()}
        numbers = {key: value and float(value) for key, value in rules.items()}
        shared += [own, steps.rule, numbers, config.rank, market.opposites]
        shared += [config.mixing, config.live.allowances]
    if config.keep_apart is not None:
        shared.append(config.keep_apart[:4])
    if market.means:
        shared.append(market.means)
    if config.live.keep_capacity:
        shared.append(config.capacity.tolist())
    if market.equilibrium != "nash" or (market.signs <= 0).any():
        shared += [market.equilibrium, market.sense]
    return zlib.crc32(json.dumps(shared, sort_keys=True).encode())


def _items(mapping: Field) -> list[tuple[str, Field]]:
    if not isinstance(mapping.value, dict):
        mapping.fail(f"is {mapping.shown}, but must be a mapping from names to numbers")
    return [(key, mapping[key]) for key in mapping.value]


def _method(steps: Field, folders: list[Path], *, may_run_code: bool) -> type[Method]:
    keys = [field.name for field in fields(Steps)]
    name = steps.keys(keys, keys)["algorithm"]
    if name.text() not in registry.SHIPPED and not may_run_code:
        name.fail(
            "is Python code, which a recording may not run: pass --scenario FILE if you trust it"
        )
    try:
        return registry.find(name.text(), folders)
    except InputError as error:
        return name.fail(str(error))


def _mixing(given: Field, own_name: str, neighbours: dict[str, float]) -> Mixing:
    given.keys(Mixing._fields, Mixing._fields)
    rows = tuple({name: item.number() for name, item in _items(row)} for row in given["rows"])
    listeners = tuple(item.text() for item in given["listeners"])
    if not rows or not {*listeners, *(n for row in rows for n in row)} <= {own_name, *neighbours}:
        given.fail("must have a row for each round, and name only this robot and its neighbours")
    return Mixing(rows, listeners, given["needs_progress"].flag())


def _steps(given: Field, method: type[Method], rows: int) -> Steps:
    for part, wanted in method.step_keys.items():
        given[part].keys([*wanted, FOLLOWS] if part == "common" else wanted, wanted)
        for _, item in _items(given[part]):
            if part != "rows" and item.number() < 0:
                item.fail(f"is {item.shown}, but must not be negative")
    return Steps(
        algorithm=method.name,
        rule=given["rule"].choice(("auto", "certified", "explicit")),
        common={key: item.number() for key, item in _items(given["common"])},
        own={key: np.array([item.number()]) for key, item in _items(given["own"])},
        rows={key: item.vector(rows, "one per constraint") for key, item in _items(given["rows"])},
    )


def _rules(given: Field) -> Rules:
    keys = [field.name for field in fields(Rules) if field.name != "cost_unit"]
    given.keys([*keys, "money"], keys)
    values: dict[str, Any] = {key: given[key].positive() for key in ("tolerance", *_COUNTS)}
    values |= {key: given[key].whole() for key in _COUNTS}
    iterations = None if given["iterations"].value is None else given["iterations"].whole()
    values |= {key: given[key].number() for key in ("modulus", "negligible")}
    if "money" in given:
        values["cost_unit"] = given["money"].positive()
    return Rules(iterations=iterations, **values)
