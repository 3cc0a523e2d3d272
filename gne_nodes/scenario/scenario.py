"""A scenario file, with the command line's overrides, as a `Scenario`."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from gne_nodes.algorithms import registry
from gne_nodes.algorithms.interface import Method
from gne_nodes.errors import InputError, SolverError
from gne_nodes.files import document, limits
from gne_nodes.files.arrays import ArrayFiles
from gne_nodes.files.field import Field, keyword, suggestion
from gne_nodes.files.tables.selection import Reading
from gne_nodes.game.game import Game
from gne_nodes.game.generated import MODELS
from gne_nodes.game.lazy import lazy
from gne_nodes.game.market import find_opposites
from gne_nodes.game.player import Player
from gne_nodes.game.sparse import block_diagonal, side_by_side
from gne_nodes.motion.settings import KeepApart, read_keep_apart
from gne_nodes.names import RESERVED, ros_name
from gne_nodes.scenario import changes, schema, shipped
from gne_nodes.scenario.couplings import check_readings, named_pairs, with_means
from gne_nodes.scenario.for_each import expanded
from gne_nodes.scenario.graphs import read_network
from gne_nodes.scenario.live import Live, read_live
from gne_nodes.scenario.models import with_compiled_models
from gne_nodes.scenario.network import Network
from gne_nodes.scenario.players import Context, read_player
from gne_nodes.scenario.robots import check_robots, linked_pairs
from gne_nodes.scenario.shapes import find_shapes
from gne_nodes.scenario.shared_constraints import read_market

VERSION = 1
_OVERRIDES = {
    "topology": ("network", "topology"),
    "timeout": ("network", "timeout"),
    "agents": ("generate", "agents"),
    "algorithm": ("algorithm", "name"),
    "steps": ("algorithm", "steps"),
    "tolerance": ("algorithm", "tolerance"),
    "max_iterations": ("algorithm", "max_iterations"),
    "allowances": ("live", "allowances"),
}
_KEYWORDS = {"network": ("topology",), "generate": ("model",), "algorithm": ("steps",)}


@dataclass(frozen=True)
class Scenario:
    """A game, a graph, and how to solve the one over the other."""

    players: tuple[Player, ...]
    network: Network
    settings: Field
    """The file's top level, validated."""
    private: frozenset[str]
    folder: Path
    method: type[Method] | None = None
    """The algorithm that was asked for, if any."""
    readings: tuple[Reading, ...] = ()
    """What was read from each data file."""
    earlier: Game | None = field(default=None, repr=False, compare=False)
    """A game whose work on the same matrices need not be done again."""

    @lazy
    def game(self) -> Game:
        """The game of all agents."""
        return Game(self.players, earlier=self.earlier)

    def with_inputs(self, inputs: Mapping[str, Mapping[str, Any]]) -> Scenario:
        """The game with these inputs, by agent and by the keys that a running agent takes.

        Nothing is compiled. Raises `InputError` for a bad value. This game stays as it is.
        """
        if not isinstance(inputs, Mapping) or not all(
            isinstance(v, Mapping) for v in inputs.values()
        ):
            raise InputError(
                "inputs must be by agent and by key, such as {'car_2': {'state': [0, 1]}}"
            )
        players, capacities = {player.name: player for player in self.players}, []
        for name, given in inputs.items():
            if name not in players:
                raise InputError(
                    f"{name} is no agent of this game. {suggestion(str(name), players)}"
                )
            wanted = {key: value for key, value in given.items() if key != "stamp"}
            if self.live.keep_capacity:
                capacities.append(changes.site_capacity(players[name], wanted))
            try:
                players[name] = changes.changed(players[name], wanted, len(players), self.folder)
            except SolverError as error:
                raise InputError(str(error)) from None
        if given_capacities := [each for each in capacities if each is not None]:
            capacity = self.players[0].market.stricter(given_capacities)
            players = {n: replace(p, share=capacity / len(players)) for n, p in players.items()}
        if (keep_apart := self.keep_apart) is not None:
            check_robots(self.settings["keep_apart"], keep_apart, list(players.values()))
        return replace(self, players=tuple(players.values()), earlier=self.game)

    @property
    def code_folders(self) -> list[Path]:
        """Where an algorithm's module may lie."""
        return [self.folder, Path.cwd()]

    @property
    def source(self) -> str:
        """The file that it came from, for messages."""
        return self.settings.source

    @property
    def names(self) -> list[str]:
        """The agents' names, in order."""
        return [player.name for player in self.players]

    @property
    def live(self) -> Live:
        """The scenario's section `live`."""
        return read_live(self.settings.get("live", {}))

    @property
    def keep_apart(self) -> KeepApart | None:
        """The section of that name, if there is one."""
        is_there = "keep_apart" in self.settings
        return read_keep_apart(self.settings["keep_apart"]) if is_there else None

    def setting(self, section: str, key: str, default: Any) -> Field:
        """One key of a section, or the default in its place."""
        return self.settings.get(section, {}).get(key, default)

    @property
    def algorithm(self) -> str | None:
        """The name of `method`."""
        return None if self.method is None else self.method.name

    def overridden(self, **overrides: Any) -> Scenario:
        """The same players with other settings."""
        method, network = self.method, self.network
        if not isinstance(given := overrides.get("algorithm"), str | None):
            method = registry.of_class(given)
            overrides["algorithm"] = method.name
        settings = _checked_settings(self.settings, overrides)
        if isinstance(given, str):
            method = _find_method(Field(given, "--algorithm"), self.folder)
        _check_steps(settings, method)
        if overrides.get("topology") is not None:
            network = read_network(settings["network"], self.names)
        return replace(self, settings=settings, network=network, method=method)


def load(name: str | os.PathLike[str] | None = None, **overrides: Any) -> Scenario:
    """Read a scenario from a file, or by a shipped scenario's name."""
    path = shipped.find(name)
    return build(document.read(path), path.resolve().parent, **overrides)


def build(given: Field, folder: Path, **overrides: Any) -> Scenario:
    """From a scenario's keys. Its data files and modules are looked for in `folder`."""
    if "kind" in given:
        given.fail("was written by 'gne split': run it with 'gne agent' or 'gne monitor'")
    given.check_version("scenario", VERSION)
    settings = _checked_settings(given, overrides)
    name, method = settings.get("algorithm", {}).get("name", None), None
    if name.value is not None:
        is_option = overrides.get("algorithm") is not None
        method = _find_method(Field(name.value, "--algorithm") if is_option else name, folder)
    _check_steps(settings, method)
    files, entries = ArrayFiles(folder), []
    if "generate" in settings:
        players = _generated(settings)
    elif "agents" in settings:
        entries = expanded(settings["agents"], files)
        players = _listed(settings, entries, files.resolved(settings.get("capacity", [])), folder)
    else:
        settings.fail("needs 'agents', or 'generate: {model: cournot, agents: 20}'")
    names = [player.name for player in players]
    everyone = settings.get("private", False).value
    marked = [entry.get("private", everyone).flag() for entry in entries] or [everyone] * len(names)
    private = frozenset(name for name, mark in zip(names, marked, strict=True) if mark)
    pairs = named_pairs(players)
    if "keep_apart" in settings:
        check_robots(settings["keep_apart"], read_keep_apart(settings["keep_apart"]), players)
        pairs = dict.fromkeys(sorted({*pairs, *linked_pairs(len(players))}), 1.0)
    network = read_network(settings.get("network", {}), names, pairs)
    return Scenario(
        tuple(players), network, settings, private, folder, method, tuple(files.readings)
    )


def _checked_settings(given: Field, overrides: Mapping[str, Any]) -> Field:
    settings = _validated(given)
    data, options = dict(settings.value), {k: v for k, v in overrides.items() if v is not None}
    if "agents" in options and "generate" not in data:
        given.fail("lists its agents, so their number cannot be overridden: drop --agents")
    for option, value in options.items():
        section, key = _OVERRIDES[option]
        alone = {"model": "cournot"} if section == "generate" else {}
        source = f"--{option.replace('_', '-')}"
        checked = _validated(Field({"version": VERSION, section: alone | {key: value}}, source))
        data[section] = {**data.get(section, {}), key: checked.value[section][key]}
    if "topology" in options:
        keep = ["topology", "timeout"]
        if data["network"]["topology"] in ("small-world", "random-regular"):
            keep += ["seed", "degree"]
        data["network"] = {key: value for key, value in data["network"].items() if key in keep}
    return replace(settings, value=data)


def _find_method(name: Field, folder: Path) -> type[Method]:
    try:
        return registry.find(name.text().strip(), [folder, Path.cwd()])
    except InputError as error:
        return name.fail(str(error))


def _check_steps(settings: Field, method: type[Method] | None) -> None:
    steps = settings.get("algorithm", {}).get("steps", "auto")
    if isinstance(steps.value, Mapping):
        try:
            (method or registry.DEFAULT).check_steps(steps.value)
        except InputError as error:
            steps.fail(str(error))


def _validated(given: Field) -> Field:
    data = dict(given.value)
    # A bare word stands for the section's first key.
    for name, key in (("algorithm", "name"), ("network", "topology")):
        if isinstance(data.get(name), str):
            data[name] = {key: data[name]}
    for name, keys in _KEYWORDS.items():
        if isinstance(data.get(name), Mapping):
            data[name] = {k: keyword(v) if k in keys else v for k, v in data[name].items()}
    settings = replace(given, value=data)
    schema.validate(settings)
    # A schema's bounds let NaN through.
    algorithm = settings.get("algorithm", {})
    steps = algorithm.get("steps", "auto")
    numbers = [steps[key] for key in steps.value] if isinstance(steps.value, Mapping) else []
    for item in (
        *numbers,
        algorithm.get("tolerance", 1),
        settings.get("network", {}).get("timeout", 1),
    ):
        item.array()
    return settings


def _generated(settings: Field) -> list[Player]:
    for key in ("agents", "capacity"):
        if key in settings:
            settings[key].fail("cannot stand beside 'generate', which makes it: keep one")
    return MODELS[settings["generate"]["model"].value](
        settings["generate"].get("agents", 20).whole(), read_market(settings, 1)
    )


def _listed(settings: Field, entries: list[Field], given: Field, folder: Path) -> list[Player]:
    """`given` is the capacity."""
    entries = with_compiled_models(entries, [folder])
    shapes = find_shapes(entries, given)
    if (
        len(entries) * (max(*shapes.actions, shapes.aggregate) + shapes.constraints)
        > limits.NONZEROS
    ):
        settings["agents"].fail(f"times (n + m) is over the limit of {limits.NONZEROS:,}")
    capacity = given.vector(shapes.constraints, "one per shared constraint")
    market = read_market(settings, shapes.constraints)
    context = Context(shapes.aggregate, market, capacity / len(entries), [folder], shapes.is_summed)
    players, nonzeros = [], 0
    for index, entry in enumerate(entries):
        players.append(read_player(entry, f"agent_{index + 1}", shapes.actions[index], context))
        if (nonzeros := nonzeros + _stored_numbers(players[-1])) > limits.NONZEROS:
            settings["agents"].fail(f"have more than the limit of {limits.NONZEROS:,} non-zeros")
    if np.count_nonzero(market.signs) > 1:
        rows = len(market.signs)
        usage = block_diagonal([player.usage for player in players], rows, max(shapes.actions))
        if opposites := find_opposites(side_by_side(usage, rows), market.signs):
            market = replace(market, opposites=opposites)
            players = [replace(player, market=market) for player in players]
    _check_names(entries, players)
    if any(player.readings for player in players):
        check_readings(entries, players)
        players = with_means(entries, players)
    shares = np.array([player.share for player in players])
    if (np.abs(shares.sum(0) - capacity) > 1e-9 * np.abs(shares).sum(0)).any():
        given.fail(
            f"is {capacity.tolist()}, but the agents' shares sum to {shares.sum(0).tolist()}: "
            "make them agree (a share that is left out is capacity / N)"
        )
    return players


def _stored_numbers(player: Player) -> int:
    costs = [getattr(player.cost, key, None) for key in "QCR"]
    matrices = (*costs, player.usage, player.contribution, player.set.G, player.set.E)
    return sum(getattr(each, "values", each).size for each in matrices if each is not None)


def _check_names(entries: list[Field], players: list[Player]) -> None:
    taken = dict.fromkeys(RESERVED, "a node of gne_nodes")
    for entry, player in zip(entries, players, strict=True):
        # Case does not tell files apart on every disk.
        node = ros_name(player.name).lower()
        if node in taken:
            entry.get("name", None).fail(
                f"'{player.name}' clashes with {taken[node]}: both are '{node}' as a ROS name and "
                "a file name. Rename one"
            )
        taken[node] = f"'{player.name}'"
