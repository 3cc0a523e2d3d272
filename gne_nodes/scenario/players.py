"""An agent's entry in a file, to a `Player`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from gne_nodes.algorithms.newton.nearest import nearest_in_scales
from gne_nodes.errors import EmptySetError, InputError, SolverError, notify
from gne_nodes.files import limits
from gne_nodes.files.field import Field, shape_of
from gne_nodes.game.blocks import Array, symmetric_part
from gne_nodes.game.market import Market
from gne_nodes.game.parts import length_of
from gne_nodes.game.player import Player
from gne_nodes.game.program import Program
from gne_nodes.game.sets.action_set import ActionSet
from gne_nodes.game.sets.stacked import StackedSets
from gne_nodes.game.sets.totals import with_total
from gne_nodes.game.sparse import Matrix, Sparse, compact, diagonal_matrix
from gne_nodes.game.terms.python import PythonCost, has_method
from gne_nodes.game.terms.quadratic import QuadraticCost
from gne_nodes.scenario.models import read_parts
from gne_nodes.scenario.python_costs import python_cost

AGENT_KEYS = (
    "name",
    "cost",
    "set",
    "contribution",
    "usage",
    "share",
    "start",
    "private",
    "model",
    "parts",
)
COST_KEYS = ("Q", "C", "q", "R")
SET_KEYS = ("lower", "upper", "total", "G", "h", "E", "e", "center", "radius")
# Python calls these unprintable: the no-break space, and the joiners in Persian text and emoji.
_HARMLESS = str.maketrans("", "", "\xa0\u200c\u200d")
_LENGTH, _SIDE = "the length of its action", "the length of the aggregate"


@dataclass(frozen=True)
class Context:
    """What an entry is read against."""

    aggregate_size: int
    market: Market
    default_share: Array
    code_folders: Sequence[Path] = ()
    is_summed: bool = False


def read_name(item: Field) -> str:
    """An agent's or a resource's name, which must be printable."""
    name = item.text().strip()
    if not 0 < len(name) <= limits.NAME_LENGTH or not name.translate(_HARMLESS).isprintable():
        item.fail(f"must be 1 to {limits.NAME_LENGTH} printable characters on one line")
    return name


def read_player(entry: Field, default_name: str, size: int, context: Context) -> Player:
    """`size` is the length of the agent's action."""
    name, constraints = read_name(entry.get("name", default_name)), len(context.default_share)
    for key in ("usage", "share"):
        if key in entry and not constraints:
            entry[key].fail("has no shared constraint to apply to: add 'capacity', or remove it")
    share = context.default_share
    if "share" in entry:
        share = entry["share"].vector(constraints, "one per shared constraint")
    if "model" in entry:
        return _modelled(entry, name, share, context)
    parts = read_parts(entry["parts"]) if "parts" in entry else ()
    if parts and length_of(parts) != size:
        entry["parts"].fail(
            f"add up to {length_of(parts)}, but the action of {name} has length {size}"
        )
    contribution = _contribution(entry, size, context)
    if "usage" in entry:
        usage = read_matrix(entry["usage"], constraints, size)
    elif constraints in (0, context.aggregate_size):
        usage = diagonal_matrix(np.ones(size)) if contribution is None else contribution
        usage = usage if constraints else np.zeros((0, size))
    else:
        entry.fail(
            f"needs 'usage', {constraints} rows of {size}: the default, its contribution, fits "
            f"only where capacity is as long as the aggregate, which is {context.aggregate_size}"
        )
    region = read_set(entry.get("set", {}), size)
    cost = read_cost(entry["cost"], name, size, context)
    start = _start(entry, name, region)
    return Player(
        name=name,
        cost=cost,
        set=region,
        usage=usage,
        share=share,
        start=start,
        market=context.market,
        contribution=contribution,
        parts=parts,
    )


def _modelled(entry: Field, name: str, share: Array, context: Context) -> Player:
    given, market = entry["model"], context.market
    program, values, C, R = given.value
    size, side, counts = program.counts.gradient, context.aggregate_size, program.counts
    if not len(share) and counts.usage == counts.contribution and not any(program.usage_curvature):
        # This is the default usage, and there is nothing to use.
        program = program.without_usage()
    _check_shapes(given, name, program, context)
    ties = replace(given, value={"C": C, "R": R})
    wanted = np.zeros(size)
    wanted[: -program.hidden] = entry.get("start", 0).vector(size - program.hidden, _LENGTH)
    blank = Player(
        name=name,
        cost=read_cost(ties, name, size, context),
        set=ActionSet(wanted, wanted),
        usage=compact(Sparse.zeros(len(share), size)),
        share=share,
        start=wanted,
        market=market,
        contribution=compact(Sparse.zeros(side, size)),
        parts=program.parts,
        program=program,
    )
    try:
        return blank.at(values)
    except InputError as error:
        return given.fail(f"the model of {name}: {error}")


def _check_shapes(given: Field, name: str, program: Program, context: Context) -> None:
    counts, market, model = program.counts, context.market, f"the model of {name}"
    if counts.contribution not in (0, context.aggregate_size):
        given.fail(
            f"{model} contributes {counts.contribution} numbers, but the aggregate has "
            f"{context.aggregate_size}"
        )
    if not counts.contribution and any(
        np.any(np.asarray(tie)) for tie in given.value[2:] if not isinstance(tie, Mapping)
    ):
        given.fail(f"{model} has C or R, but no contribution for them to act on")
    if not counts.usage and market.sense and program.source is not None:
        notify(f"{model} has no usage and no contribution, so it uses no shared resource")
    elif counts.usage not in (0, len(market.sense)):
        given.fail(
            f"{model} uses {counts.usage} resources, but 'capacity' has {len(market.sense)}: give "
            "it a usage with an entry for each"
        )
    for row, curvature in enumerate(program.usage_curvature):
        if curvature not in (0, market.signs[row]):
            word, sense = ("convex", "at_most") if curvature > 0 else ("concave", "at_least")
            given.fail(
                f"{model} has a {word} usage{_quoted_usage(program, row)} for {market.label(row)}, "
                f"whose sense is {market.sense[row]}. That is not convex: it needs {sense}"
            )


def _quoted_usage(program: Program, row: int) -> str:
    return "" if program.source is None else f", {program.source.quote_usage(row)},"


def _contribution(entry: Field, size: int, context: Context) -> Matrix | None:
    if "contribution" in entry:
        return read_matrix(entry["contribution"], context.aggregate_size, size)
    if context.is_summed:
        return np.ones((1, size))
    if size != context.aggregate_size:
        entry.fail(
            f"has an action of length {size}, but the aggregate has {context.aggregate_size}: "
            f"make them agree, or add 'contribution', {context.aggregate_size} rows of {size}"
        )
    return None


def read_matrix(item: Field, rows: int, columns: int, meaning: str = _LENGTH) -> Matrix:
    """Whole, or as a diagonal, one number, or a single row or column."""
    values = item.matrix()
    if values.shape == (rows, columns):
        return compact(values)
    if isinstance(values, np.ndarray):
        if rows == columns and values.shape in ((), (rows,)):
            return diagonal_matrix(np.full(rows, values))
        if values.shape == (rows * columns,) and 1 in (rows, columns):
            return values.reshape(rows, columns)
    short = f", a diagonal of {rows}, or one number" if rows == columns else ""
    needs = f"{rows} rows of {columns} ({meaning}){short}"
    return item.fail(f"has {shape_of(values)}, but needs {needs}")


def read_cost(cost: Field, name: str, size: int, context: Context) -> QuadraticCost | PythonCost:
    """An agent's `cost`, for an action of this length."""
    if "python" in cost:
        return python_cost(cost, name, context.code_folders)
    is_object = has_method(cost.value, "gradient") or has_method(cost.value, "value")
    if is_object and not isinstance(cost.value, Mapping):
        return PythonCost(cost.value, {})
    cost.keys((*COST_KEYS, "python"))
    side = context.aggregate_size
    return QuadraticCost(
        Q=_symmetric(cost.get("Q", 0), size, _LENGTH),
        C=read_matrix(cost.get("C", 0), side, side, _SIDE),
        q=cost.get("q", 0).vector(size, _LENGTH),
        R=_symmetric(cost.get("R", 0), side, _SIDE),
    )


def _symmetric(item: Field, size: int, meaning: str) -> Matrix:
    matrix = read_matrix(item, size, size, meaning)
    if type(item.value) in (int, float):
        return matrix
    return (matrix + matrix.T) * 0.5 if isinstance(matrix, Sparse) else symmetric_part(matrix)


def read_set(region: Field, size: int) -> ActionSet:
    """An agent's `set`, for an action of this length."""
    region.keys(SET_KEYS)
    for pair in (("G", "h"), ("E", "e"), ("center", "radius")):
        if any(key in region for key in pair):
            region.keys(SET_KEYS, pair)
    lower, upper = (
        region.get(key, none).vector(size, _LENGTH, may_be_infinite=True)
        for key, none in (("lower", -np.inf), ("upper", np.inf))
    )
    if ((lower > upper) | (lower == np.inf) | (upper == -np.inf)).any():
        region.fail(f"is empty: lower {lower.tolist()} must not exceed upper {upper.tolist()}")
    parts: dict[str, Any] = {}
    if "radius" in region:
        parts["center"] = region["center"].vector(size, _LENGTH)
        parts["radius"] = region["radius"].vector(1, "a radius").reshape(())
        if parts["radius"] <= 0:
            region["radius"].fail(f"is {region['radius'].shown}, but must be above zero")
    if "total" in region:
        parts["total"] = total = region["total"].vector(1, "a total").reshape(())
        rounding = 1e-12 * abs(total)
        if not lower.sum() - rounding <= total <= upper.sum() + rounding:
            allowed = f"between {lower.sum():g} and {upper.sum():g}, the sums of lower and upper"
            region["total"].fail(f"is {total:g}, so the set is empty: it must lie {allowed}")
    for matrix, vector in ("Gh", "Ee"):
        if matrix in region:
            given = region[matrix].matrix()
            rows = max(given.size // size, region[vector].array().size)
            rows = len(given) if given.ndim == 2 else rows
            if not 1 <= rows <= limits.OWN_ROWS:
                region[matrix].fail(f"has {rows} rows, but the limit is 1 to {limits.OWN_ROWS}")
            parts[matrix] = read_matrix(region[matrix], rows, size)
            parts[vector] = region[vector].vector(rows, f"one per row of {matrix}")
    return ActionSet(lower, upper, **parts)


def nearest_point(place: Field, name: str, region: ActionSet, wanted: Array) -> Array:
    """This is where an empty set shows. A set that is hard to project on keeps only its bounds
    here, and the solver finds out whether it is empty."""
    if not region.is_easy_to_project:
        return np.clip(wanted, region.lower, region.upper)
    try:
        if region.kind == "general":
            return region.project(wanted)
    except (EmptySetError, SolverError):
        # The projection can fail through rounding, so only a certificate counts.
        found = nearest_in_scales(region, wanted)
        if found is None:
            place.fail(f"is empty: no action of {name} satisfies all of {', '.join(place.value)}")
        return found
    if region.kind == "box":
        return np.clip(wanted, region.lower, region.upper)
    if region.total is not None:
        return with_total(wanted[None], region.lower[None], region.upper[None], region.total)[0]
    return StackedSets([region], [name]).project(wanted[None])[0]


def _start(entry: Field, name: str, region: ActionSet) -> Array:
    wanted = entry.get("start", 0).vector(len(region.lower), _LENGTH)
    start = nearest_point(entry.get("set", {}), name, region, wanted)
    if "start" in entry and np.abs(start - wanted).max() > 1e-6 * np.abs(wanted).max() + 1e-12:
        entry["start"].fail(f"lies outside the set: the nearest point inside is {start.tolist()}")
    return start
