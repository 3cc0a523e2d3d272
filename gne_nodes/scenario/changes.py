"""Changes to a running agent's data, checked like a file before any takes effect."""

from __future__ import annotations

import json
import math
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gne_nodes.errors import EmptySetError, InputError, SolverError
from gne_nodes.files import document
from gne_nodes.files.field import Field, suggestion
from gne_nodes.game.blocks import Array
from gne_nodes.game.checks.curvature import concave_entry
from gne_nodes.game.game import Game
from gne_nodes.game.player import Player
from gne_nodes.game.sparse import Matrix, Sparse
from gne_nodes.game.terms.python import PythonCost
from gne_nodes.game.terms.quadratic import QuadraticCost
from gne_nodes.scenario.entries import cost_entry, set_entry
from gne_nodes.scenario.players import Context, nearest_point, read_cost, read_set

RECORD_VERSION = 1


class Record(NamedTuple):
    """An agent's data in one solve, where they differ from its file: `<agent>/changes`."""

    run: int
    token: int
    changes: int
    values: dict[str, Any]

    def text(self) -> str:
        """As JSON."""
        return json.dumps({"version": RECORD_VERSION, **self._asdict()})


def read_record(text: str, source: str) -> Record:
    """Read a record of changes from JSON. `source` names it in messages."""
    given = document.parse_json(text, source)
    given.check_version("record of changes", RECORD_VERSION)
    given.keys(("version", *Record._fields), Record._fields)
    if not isinstance(given["values"].value, dict):
        given["values"].fail("must be a mapping")
    run, token, count = (given[key].whole() for key in ("run", "token", "changes"))
    return Record(run, token, count, given["values"].value)


def settings(player: Player) -> dict[str, Matrix]:
    """What may be changed. The name of Python code never may."""
    return {**player.parameters, **_settings_in(_entry(player), player.share)}


def _entry(player: Player) -> dict[str, Any]:
    if player.program is not None:
        return {}
    return {"cost": cost_entry(player.cost), "set": set_entry(player.set)}


def _settings_in(entry: dict[str, Any], share: Array) -> dict[str, Matrix]:
    values = {f"{part}.{key}": value for part in entry for key, value in entry[part].items()}
    values |= {"share": share} if len(share) else {}
    return {
        key: value if isinstance(value, Sparse) else np.asarray(value, float)
        for key, value in values.items()
        if _is_numeric(value)
    }


def _is_numeric(value: Any) -> bool:
    if isinstance(value, np.ndarray | Sparse):
        return True
    items = np.array(value, dtype=object)
    return items.size > 0 and all(type(item) in (int, float) for item in items.flat)


def array_of(key: str, value: Any) -> Array:
    """The numbers that are given for this key. Text is read as YAML."""
    given = document.parse(value, key) if isinstance(value, str) else Field(value, key)
    return given.array(may_be_infinite=key in ("set.lower", "set.upper"))


def numbers(key: str, value: Any) -> Any:
    """The same as a number or plain lists of them."""
    return array_of(key, value).tolist()


def site_capacity(player: Player, wanted: dict[str, Any]) -> Array | None:
    """With `keep_capacity`: take `capacity` out of a change, and refuse a new `share`."""

    def taken(key: str) -> Array:
        given = array_of(key, wanted.pop(key))
        return _filled(given, player.share.shape, player, key, "one per shared constraint")

    if "share" in wanted and not np.allclose(taken("share"), player.share, rtol=1e-12, atol=0):
        raise InputError("share cannot change, since the fleet keeps its capacity: set that")
    return taken("capacity") if "capacity" in wanted else None


def _filled(given: Array, shape: tuple[int, ...], player: Player, key: str, meaning: str) -> Array:
    """In this shape, from all its numbers row by row, or from one for all."""
    if given.size == math.prod(shape):
        return given.reshape(shape)
    field = Field(given.item() if given.size == 1 else given.ravel(), player.name, (key,))
    return field.vector(math.prod(shape), meaning).reshape(shape)


def changed(
    player: Player, wanted: Mapping[str, Any], fleet_size: int, code_folder: Path
) -> Player:
    """The player with these values. Raises `InputError` if it cannot take them."""
    try:
        arrays = {key: array_of(key, value) for key, value in wanted.items()}
    except InputError:
        _refuse_unknown(wanted, settings(player))
        raise
    return with_arrays(player, arrays, fleet_size, code_folder)


def _refuse_unknown(keys: Iterable[str], allowed: Collection[str]) -> None:
    for key in keys:
        if key not in allowed:
            raise InputError(f"{key} is not a parameter. {suggestion(key, allowed)}")


def with_arrays(
    player: Player, wanted: Mapping[str, Array], fleet_size: int, code_folder: Path
) -> Player:
    """The same, for values that have come through `array_of`."""
    if not wanted:
        return player
    if player.program is not None:
        changed_model = _changed_model(player, wanted)
        # CVXPY's rules keep all but a product convex, at all values of the parameters.
        if player.program.counts.factors and changed_model.cost.Q is not player.cost.Q:  # type: ignore[union-attr]
            _check_convexity(Game([changed_model], fleet_size))
        return changed_model
    if (quickly := _with_vectors(player, wanted)) is not None:
        return quickly
    entry, size = _entry(player), len(player.start)
    _refuse_unknown(wanted, _settings_in(entry, player.share))
    for key, value in wanted.items():
        part, _, leaf = key.rpartition(".")
        place = entry[part] if part else entry
        place[leaf] = _shaped(value.tolist(), key, place.get(leaf), player)
    given, parts = Field(entry, player.name), {key.partition(".")[0] for key in wanted}
    if "share" in parts:
        share = given["share"].vector(len(player.share), "one per shared constraint")
        player = player.changed(share=share)
    if "set" in parts:
        region = read_set(given["set"], size)
        start = nearest_point(given["set"], player.name, region, player.start)
        player = player.changed(set=region, start=start)
    if "cost" in parts:
        context = Context(player.aggregate_size, player.market, player.share, [code_folder])
        player = player.changed(cost=read_cost(given["cost"], player.name, size, context))
    if "python" in entry["cost"] or not wanted.keys() <= {"cost.q", "share", "set.e", "set.h"}:
        _check_convexity(Game([player], fleet_size))
    return player


def _with_vectors(player: Player, wanted: Mapping[str, Array]) -> Player | None:
    """A controller's usual inputs leave every matrix as it is. None for any other change, and for
    one that may be bad, which the general way then explains."""
    cost, region = player.cost, player.set
    if not isinstance(cost, QuadraticCost):
        return None
    vectors: dict[str, Any] = {"cost.q": cost.q, "share": player.share}
    vectors["set.e"], vectors["set.h"] = region.e, region.h
    for key, values in wanted.items():
        before = vectors.get(key)
        if before is None or not len(before) or values.shape not in (before.shape, (), (1,)):
            return None
        vectors[key] = values if values.shape == before.shape else np.full(before.shape, values)
    start = player.start
    if "set.e" in wanted or "set.h" in wanted:
        if not region.is_easy_to_project:
            return None
        try:
            region = region.with_limits(e=vectors["set.e"], h=vectors["set.h"])
            start = region.project(start)
        except (EmptySetError, SolverError):
            return None
    cost = QuadraticCost(cost.Q, cost.C, vectors["cost.q"], cost.R)
    return player.changed(cost=cost, set=region, share=vectors["share"], start=start)


def _changed_model(player: Player, wanted: Mapping[str, Array]) -> Player:
    _refuse_unknown(wanted, allowed := settings(player))
    values = {
        key: _filled(value, allowed[key].shape, player, key, "row by row")
        for key, value in wanted.items()
    }
    if "share" in values:
        player = player.changed(share=values.pop("share"))
    try:
        return player.at({**player.parameters, **values}) if values else player
    except InputError as error:
        raise InputError(f"{player.name}: {error}") from None


def _shaped(value: Any, key: str, before: Any, player: Player) -> Any:
    """ROS has only flat lists, so a matrix comes row by row, and a number as a list of one."""
    shape = np.shape(before)
    if key.startswith("cost.") and isinstance(player.cost, PythonCost):
        if np.size(value) == np.size(before):
            value = np.reshape(value, shape).tolist()
        # A count that the class was given as a whole number stays one.
        return (
            int(value) if type(before) is int and np.ndim(value) == 0 and not value % 1 else value
        )
    if key in ("cost.Q", "cost.C", "cost.R"):
        shape = (shape[0],) * 2
    if np.ndim(value) == 1 and len(shape) == 2 and len(value) == np.prod(shape):
        return np.reshape(value, shape)
    return value[0] if np.shape(value) == (1,) else value


def _check_convexity(game: Game) -> None:
    if entry := concave_entry(game.start_form, game.start_scales, is_exact=game.is_quadratic):
        raise InputError(
            f"{game.names[0]}: that cost is not convex in the agent's own action, as in {entry}"
        )
