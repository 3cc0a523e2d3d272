"""An agent's `model`, as a user wrote it or as a robot's file holds it, to its numbers."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gne_nodes.errors import InputError, has_library
from gne_nodes.files import user_code
from gne_nodes.files.field import Field
from gne_nodes.game.blocks import Array
from gne_nodes.game.parts import Parts, length_of
from gne_nodes.game.program import Counts, Parameter, Program
from gne_nodes.game.readings import Kind, Limit, Reading
from gne_nodes.game.sparse import Sparse
from gne_nodes.game.terms.functions import FUNCTIONS
from gne_nodes.game.terms.smooth import NO_DIVISOR, Atoms
from gne_nodes.modelling.model import NEEDS_CVXPY, Model
from gne_nodes.scenario.python_costs import keywords, spelt_for

_EDITED = "was edited, and its numbers no longer fit together: run 'gne split' again"
_PARAMETER_KEYS = ("shape", "sign", "value")
COMPILED_KEYS = ("parts", "parameters", "rows", "cones", "usage_curvature", "terms", "C", "R")


class Compiled(NamedTuple):
    """A model's numbers, its parameters' values, and its ties to the aggregate, still unread."""

    program: Program
    values: dict[str, Array]
    C: Any
    R: Any


def with_compiled_models(entries: Sequence[Field], folders: Sequence[Path]) -> list[Field]:
    """All agents' entries. Refuses a model that uses a variable of another agent's action, since
    that would be compiled as a free variable of its own."""
    compiled: list[Field] = []
    owners: dict[int, str] = {}
    borrowers: dict[int, tuple[Field, str, str]] = {}
    for index, entry in enumerate(entries):
        compiled.append(with_compiled_model(entry, f"agent_{index + 1}", folders))
        if "model" in entry and (source := compiled[-1]["model"].value.program.source):
            agent = entry.get("name", f"agent_{index + 1}").text()
            action, others = source.variable_names()
            owners |= dict.fromkeys(action, agent)
            borrowers |= {key: (entry, agent, name) for key, name in others.items()}
    for key, (entry, agent, name) in borrowers.items():
        if key in owners:
            entry["model"].fail(
                f"the model of {agent} uses '{name}', which is in the action of {owners[key]}. "
                f"Write gne_nodes.Other({owners[key]!r}, {name!r}, shape) in its place"
            )
    return compiled


def with_compiled_model(entry: Field, default_name: str, folders: Sequence[Path]) -> Field:
    """The agent's entry, in which any `model` has become a `Compiled`."""
    if "model" not in entry:
        return entry
    for key in ("cost", "set", "contribution", "usage", "parts"):
        if key in entry:
            entry[key].fail("cannot stand beside 'model', which gives it: remove it")
    given, name = entry["model"], entry.get("name", default_name).text()
    compiled = _from_numbers(given) if "terms" in given else _compiled(given, name, folders)
    return replace(entry, value={**entry.value, "model": compiled})


def _compiled(given: Field, agent: str, folders: Sequence[Path]) -> Compiled:
    if not has_library("cvxpy"):
        given.fail(NEEDS_CVXPY)
    from gne_nodes.modelling.compiler import compile_model

    model = _called(given, agent, folders) if "python" in given else given.value
    if not isinstance(model, Model):
        given.fail(
            f"gives {type(model).__name__}, but must be a gne_nodes.Model, or "
            "{python: module:function} for a function that returns one"
        )
    try:
        return Compiled(*compile_model(model), model.C, model.R)
    except InputError as error:
        return given.fail(f"the model of {agent}: {error}")


def _called(given: Field, agent: str, folders: Sequence[Path]) -> Any:
    target = given["python"]
    if not user_code.is_target(target.value):
        target.fail(f"is {target.shown}, but must be module:function, such as my_models:battery")
    arguments = keywords(given)
    try:
        code = user_code.load(target.value, folders)
        return code(**spelt_for(code, arguments))
    except (Exception, SystemExit) as error:
        return target.fail(f"the model of {agent} could not be built: {user_code.cause_of(error)}")


def read_parts(given: Field) -> Parts:
    """A mapping from names to lengths, or to shapes."""
    if not isinstance(given.value, Mapping) or not given.value:
        given.fail(f"is {given.shown}, but must give names and lengths, such as {{force: 10}}")
    parts = []
    for name in given.value:
        sides = list(given[name]) if given[name].is_list else [given[name]]
        if not all(side.whole() for side in sides) or not str(name).isprintable():
            given[name].fail("must have a printable name, and a length of at least 1")
        parts.append((str(name), tuple(side.whole() for side in sides)))
    return tuple(parts)


def numbers_entry(program: Program, values: Mapping[str, Array]) -> dict[str, Any]:
    """A program as a robot's file holds it, but for `C` and `R`."""
    terms = program.terms
    listed = program.rows[terms.rows], program.columns[terms.rows], terms.columns, terms.values
    return {
        "parts": {name: list(shape) for name, shape in program.parts},
        "parameters": {
            name: {"shape": list(shape), "sign": sign, "value": values[name].ravel().tolist()}
            for name, shape, sign in program.parameters
        },
        "rows": program.counts._asdict(),
        "cones": list(program.cone_sizes),
        "usage_curvature": list(program.usage_curvature),
        "atoms": [[*each[:2], *(places.tolist() for places in each[2:])] for each in program.atoms],
        "readings": [_listed(each._replace(kind=int(each.kind))) for each in program.readings],  # type: ignore[arg-type]
        "limits": list(map(_listed, program.limits)),
        "state": dict(program.state),
        "terms": list(map(list, zip(*(column.tolist() for column in listed), strict=True))),
    }


def _listed(record: Reading | Limit) -> dict[str, Any]:
    return {key: list(v) if isinstance(v, tuple) else v for key, v in record._asdict().items()}


def _wholes(given: Field, limit: float = math.inf) -> tuple[int, ...]:
    if any(item.whole() >= limit for item in given):
        given.fail(_EDITED)
    return tuple(item.whole() for item in given)


def _read_reading(given: Field, columns: int) -> Reading:
    kind, agent, variable, shape, is_shared, is_needed, first = (
        given.keys(Reading._fields, Reading._fields)[key] for key in Reading._fields
    )
    if kind.whole() >= len(Kind) or first.whole() + math.prod(_wholes(shape)) >= columns:
        given.fail(_EDITED)
    flags = is_shared.flag(), is_needed.flag()
    names = agent.value and agent.text(), variable.text()
    return Reading(Kind(kind.whole()), *names, _wholes(shape), *flags, first.whole())


def _read_limit(given: Field, counts: Counts) -> Limit:
    given.keys(Limit._fields, Limit._fields)
    limit = Limit(
        name=given["name"].value and given["name"].text(),
        shape=_wholes(given["shape"]),
        agents=tuple(each.text() for each in given["agents"]),
        rows=_wholes(given["rows"], sum(counts)),
        inner_rows=_wholes(given["inner_rows"], sum(counts)),
        inner_columns=_wholes(given["inner_columns"], counts.gradient),
    )
    return (
        given.fail(_EDITED) if limit.name and len(limit.rows) != math.prod(limit.shape) else limit
    )


def _from_numbers(given: Field) -> Compiled:
    given.keys((*COMPILED_KEYS, "atoms", "readings", "limits", "state"), COMPILED_KEYS)
    rows = given["rows"].keys(Counts._fields, [key for key in Counts._fields if key != "factors"])
    counts, parts = (
        Counts._make(rows.get(key, 0).whole() for key in Counts._fields),
        read_parts(given["parts"]),
    )
    parameters, values = [], {}
    for name in given["parameters"].keys(list(given["parameters"].value or ())).value:
        item = given["parameters"][name].keys(_PARAMETER_KEYS, _PARAMETER_KEYS)
        shape = tuple(side.whole() for side in item["shape"])
        parameters.append(Parameter(name, shape, int(item["sign"].number())))
        values[name] = item["value"].vector(math.prod(shape), "row by row").reshape(shape)
    inputs = 1 + sum(value.size for value in values.values())
    cone_sizes = tuple(size.whole() for size in given["cones"])
    curvature = tuple(int(sign.number()) for sign in given["usage_curvature"])
    terms = given["terms"].array()
    terms = terms if terms.size else np.zeros((0, 4))
    fits = terms.shape[1:] == (4,) and (sum(cone_sizes), len(curvature)) == (
        counts.cones,
        counts.usage,
    )
    limits, places = (sum(counts), counts.gradient, inputs), terms[..., :3]
    if not fits or ((places < 0) | (places >= limits)).any() or length_of(parts) >= counts.gradient:
        given.fail(_EDITED)
    row, column, which = places.astype(np.intp).T
    flat, term_rows = np.unique(row * counts.gradient + column, return_inverse=True)
    state = given.get("state", {}).keys([name for name, _ in parts])
    program = Program(
        parts=parts,
        parameters=tuple(parameters),
        counts=counts,
        cone_sizes=cone_sizes,
        rows=flat // counts.gradient,
        columns=flat % counts.gradient,
        terms=Sparse((len(flat), inputs), term_rows, which, terms[:, 3]),
        usage_curvature=curvature,
        atoms=tuple(_read_atoms(each, counts.gradient) for each in given.get("atoms", [])),
        readings=tuple(_read_reading(each, counts.gradient) for each in given.get("readings", [])),
        limits=tuple(_read_limit(each, counts) for each in given.get("limits", [])),
        state=tuple((name, state[name].choice(list(values))) for name in state.value),
    )
    return Compiled(program, values, given["C"].value, given["R"].value)


def _read_atoms(given: Field, columns: int) -> Atoms:
    items = list(given)
    if len(items) != len(Atoms._fields) or items[0].text() not in FUNCTIONS:
        given.fail(_EDITED)
    places = [each.array().astype(np.intp).ravel() for each in items[2:]]
    are_inside = all(((each >= NO_DIVISOR) & (each < columns)).all() for each in places)
    if not are_inside or len({len(each) for each in places}) > 1:
        given.fail(_EDITED)
    return Atoms(items[0].text(), items[1].number(), *places)
