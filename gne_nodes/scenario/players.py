"""An agent's entry in a file, to a `Player` and back."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from gne_nodes.errors import InputError, require
from gne_nodes.files import limits
from gne_nodes.files.field import Field, shape_of
from gne_nodes.game import sets
from gne_nodes.game.blocks import Array, symmetric_part
from gne_nodes.game.costs import PythonCost, QuadraticCost
from gne_nodes.game.game import Player
from gne_nodes.scenario.user_code import python_cost

AGENT_KEYS = ("name", "cost", "set", "usage", "share", "start", "private")
COST_KEYS = ("Q", "C", "q", "R")
SET_KINDS = (sets.Box, sets.FixedTotal, sets.Ball, sets.Polytope)
_SET_KEYS = {kind: [field.name for field in fields(kind)] for kind in SET_KINDS}
# Python calls these unprintable: the no-break space, and the joiners in Persian text and emoji.
_HARMLESS = str.maketrans("", "", "\xa0\u200c\u200d")
_LENGTH = "the length of an action"


@dataclass(frozen=True)
class Context:
    """What an entry is read against."""

    dimension: int
    default_share: Array
    code_folders: Sequence[Path] = ()


def action_length(entries: Sequence[Field], constraints: int) -> int:
    """The first length that any entry gives away. Reading the entries then holds all to it."""
    for entry in entries:
        entry.keys(AGENT_KEYS, ("cost", "set"))
        cost, region = entry["cost"], entry["set"]
        lists = [cost[key] for key in COST_KEYS if key in cost and "python" not in cost]
        lists += [region[key] for key in ("lower", "upper", "center") if key in region]
        for item in (*lists, entry.get("start", 0)):
            if item.is_list:
                return _checked_length(item, len(item.value))
        tables = [(entry["usage"], constraints)] if "usage" in entry else []
        if "G" in region and "h" in region:
            tables.append((region["G"], region["h"].array().size))
        for table, rows in tables:
            values = table.array()
            if values.ndim == 2 or (values.ndim == 1 and rows == 1):
                return _checked_length(table, values.shape[-1])
    return 1


def _checked_length(item: Field, length: int) -> int:
    if not 1 <= length <= limits.DIMENSION:
        item.fail(f"makes actions {length} long, but the limit is 1 to {limits.DIMENSION}")
    return length


def read_player(entry: Field, default_name: str, context: Context) -> Player:
    entry.keys(AGENT_KEYS, ("cost", "set"))
    name = entry.get("name", default_name).text().strip()
    if not 0 < len(name) <= limits.NAME_LENGTH or not name.translate(_HARMLESS).isprintable():
        entry["name"].fail(f"must be 1 to {limits.NAME_LENGTH} printable characters on one line")
    size, constraints = context.dimension, len(context.default_share)
    for key in ("usage", "share"):
        if key in entry and not constraints:
            entry[key].fail("has no shared constraint to apply to: add 'capacity', or remove it")
    if "usage" not in entry and constraints not in (0, size):
        entry.fail(
            f"needs 'usage', {constraints} rows of {size}: the default, the identity, fits only "
            "where capacity is as long as an action"
        )
    usage = (
        _matrix(entry.get("usage", 1), constraints, size) if constraints else np.zeros((0, size))
    )
    share = context.default_share
    if "share" in entry:
        share = entry["share"].vector(constraints, "one per shared constraint")
    region = _set(entry["set"], size)
    return Player(
        name, _cost(entry["cost"], name, context), region, usage, share, _start(entry, region, size)
    )


def _matrix(item: Field, rows: int, columns: int) -> Array:
    values = item.array()
    if values.shape == (rows, columns):
        return values
    if rows == columns and values.shape in ((), (rows,)):
        return values * np.eye(rows)
    if values.shape == (rows * columns,) and 1 in (rows, columns):
        return values.reshape(rows, columns)
    short = f", a diagonal of {rows}, or one number" if rows == columns else ""
    needs = f"{rows} rows of {columns} ({_LENGTH}){short}"
    return item.fail(f"has {shape_of(values)}, but needs {needs}")


def _cost(cost: Field, name: str, context: Context) -> QuadraticCost | PythonCost:
    if "python" in cost:
        return python_cost(cost, name, context.code_folders)
    if not isinstance(cost.value, Mapping) and hasattr(cost.value, "gradient"):
        return PythonCost(name, cost.value, {})
    cost.keys((*COST_KEYS, "python"))
    size = context.dimension
    own, cross, shared = (_matrix(cost.get(key, 0), size, size) for key in "QCR")
    linear = cost.get("q", 0).vector(size, _LENGTH)
    return QuadraticCost(symmetric_part(own), cross, linear, symmetric_part(shared))


def _set(region: Field, size: int) -> sets.ConvexSet:
    region.keys(dict.fromkeys(key for keys in _SET_KEYS.values() for key in keys))
    if set(region.value) not in [set(keys) for keys in _SET_KEYS.values()]:
        kinds = "; ".join(f"{{{', '.join(keys)}}}" for keys in _SET_KEYS.values())
        region.fail(f"has the keys {{{', '.join(region.value)}}}, but must be one of: {kinds}")
    if "radius" in region:
        center = region["center"].vector(size, _LENGTH)
        region["radius"].vector(1, "a radius")
        radius = region["radius"][0] if region["radius"].is_list else region["radius"]
        return sets.Ball(center, np.array(radius.positive()))
    lower, upper = (region[key].vector(size, _LENGTH) for key in ("lower", "upper"))
    if (lower > upper).any():
        region.fail(f"is empty: lower {lower.tolist()} must not exceed upper {upper.tolist()}")
    if "total" in region:
        total = region["total"].vector(1, "a total")[0]
        rounding = 1e-12 * abs(total)
        if not lower.sum() - rounding <= total <= upper.sum() + rounding:
            allowed = f"between {lower.sum():g} and {upper.sum():g}, the sums of lower and upper"
            region["total"].fail(f"is {total:g}, so the set is empty: it must lie {allowed}")
        return sets.FixedTotal(lower, upper, np.array(total))
    if "G" in region:
        require("daqp", "a set with G and h")
        given = region["G"].array()
        rows = len(given) if given.ndim == 2 else max(given.size // size, region["h"].array().size)
        if not 1 <= rows <= limits.CONSTRAINTS:
            region["G"].fail(f"has {rows} rows, but the limit is 1 to {limits.CONSTRAINTS}")
        normals = _matrix(region["G"], rows, size)
        return sets.Polytope(lower, upper, normals, region["h"].vector(rows, "one per row of G"))
    return sets.Box(lower, upper)


def _start(entry: Field, region: sets.ConvexSet, size: int) -> Array:
    wanted = entry.get("start", 0).vector(size, _LENGTH)
    try:
        start: Array = sets.stack([region]).project(wanted[None])[0]
    except InputError as error:
        entry["set"].fail(str(error))
    if "start" in entry and np.abs(start - wanted).max() > 1e-6 * np.abs(wanted).max() + 1e-12:
        entry["start"].fail(f"lies outside the set: the nearest point inside is {start.tolist()}")
    return start


def player_entry(player: Player) -> dict[str, Any]:
    """The entry that `read_player` turns back into this player."""
    cost = player.cost
    entry = {
        "name": player.name,
        "cost": cost.source if isinstance(cost, PythonCost) else _plain(cost),
        "set": _plain(player.set),
        "start": player.start.tolist(),
    }
    if player.share.size:
        entry |= {"usage": _compact(player.usage), "share": player.share.tolist()}
    return entry


def _plain(part: QuadraticCost | sets.ConvexSet) -> dict[str, Any]:
    arrays = {field.name: getattr(part, field.name) for field in fields(part)}
    return {key: value.tolist() if key == "G" else _compact(value) for key, value in arrays.items()}


def _compact(values: Array) -> Any:
    is_square = values.ndim == 2 and values.shape[0] == values.shape[1]
    if is_square and not (values - np.diag(np.diag(values))).any():
        return np.diag(values).tolist()
    return values.tolist()
