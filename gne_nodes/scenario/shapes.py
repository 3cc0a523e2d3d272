"""The lengths of actions, of the aggregate and of the capacity, from whatever gives them away."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from gne_nodes.files import limits
from gne_nodes.files.field import Field
from gne_nodes.game.parts import length_of
from gne_nodes.game.sparse import Sparse
from gne_nodes.scenario.models import read_parts


class Shapes(NamedTuple):
    """The length of each action, of the aggregate and of the capacity."""

    actions: list[int]
    aggregate: int
    constraints: int
    is_summed: bool = False
    """Each agent contributes the sum of its entries."""


def _shape(parent: Field, key: str) -> tuple[int, ...]:
    return parent[key].matrix(may_be_infinite=True).shape if key in parent else ()


def _width(shape: tuple[int, ...], rows: int) -> int | None:
    """The width of a matrix, where a flat list is its one row or its diagonal."""
    is_told = len(shape) == 2 or (len(shape) == 1 and rows == 1)
    return shape[-1] if is_told else None


def _own_length(entry: Field, constraints: int) -> int | None:
    cost, region = entry["cost"], entry.get("set", {})
    if "parts" in entry:
        return _checked(entry["parts"], length_of(read_parts(entry["parts"])))
    squares = ("Q", "q") if "contribution" in entry else ("Q", "C", "q", "R")
    lists = [(cost, key) for key in squares if "python" not in cost]
    for parent, key in (
        *lists,
        *((region, k) for k in ("lower", "upper", "center")),
        (entry, "start"),
    ):
        shape = _shape(parent, key)
        if shape and (key not in "QCR" or len(set(shape)) == 1):
            return _checked(parent[key], max(shape) if 1 in shape else shape[0])
    matrices = [(entry, "contribution", 1), (entry, "usage", constraints)]
    matrices += [(region, m, max(_shape(region, v), default=1)) for m, v in ("Gh", "Ee")]
    for parent, key, rows in matrices:
        if (width := _width(_shape(parent, key), rows)) is not None:
            return _checked(parent[key], width)
    return None


def _checked(item: Field, length: int) -> int:
    if not 1 <= length <= limits.DIMENSION:
        item.fail(f"makes a vector {length} long, but the limit is 1 to {limits.DIMENSION}")
    return length


def _aggregate_length(entries: Sequence[Field], lengths: Sequence[int | None]) -> int | None:
    for entry, length in zip(entries, lengths, strict=True):
        given = _shape(entry, "contribution")
        if len(given) == 2:
            return _checked(entry["contribution"], given[0])
        if not given and length:
            return length
        for key in () if "python" in entry["cost"] else ("C", "R"):
            if shape := _shape(entry["cost"], key):
                return _checked(entry["cost"][key], shape[0])
    return None


def find_shapes(entries: Sequence[Field], capacity: Field) -> Shapes:
    """Reading the entries then holds every key to these. Models must have been compiled."""
    counts = {k: e["model"].value.program.counts for k, e in enumerate(entries) if "model" in e}
    if not counts:
        return _of_matrices(entries, capacity)
    contributing = [count for count in counts.values() if count.contribution]
    plain = [entry for entry in entries if "model" not in entry]
    # For its shapes alone, a model stands as the matrices that it would have.
    stand_ins = [
        Field({"cost": {}, "contribution": Sparse.zeros(count.contribution, count.gradient)}, "")
        for count in contributing[:1]
    ]
    found = _of_matrices([*stand_ins, *plain], capacity) if stand_ins or plain else Shapes([], 1, 0)
    lengths = iter(found.actions[len(stand_ins) :])
    actions = [counts[k].gradient if k in counts else next(lengths) for k in range(len(entries))]
    listed, used = capacity.array(), max(count.usage for count in counts.values())
    rows = listed.size if listed.ndim else used or max(found.constraints, 1)
    return found._replace(actions=actions, constraints=_checked_rows(capacity, rows))


def _of_matrices(entries: Sequence[Field], capacity: Field) -> Shapes:
    listed = capacity.array()
    lengths = [_own_length(entry, listed.size) for entry in entries]
    known = [length for length in lengths if length]
    size = _aggregate_length(entries, lengths)
    if size is None and known:
        # Every contribution is a flat list: rows where they cannot be diagonals.
        size = known[0] if len(set(known)) == 1 and listed.shape != (1,) else 1
    if size is None:
        is_told = listed.size > 1 and not all(_shape(entry, "usage") for entry in entries)
        size = _checked(capacity, listed.size) if is_told else 1
    has_tie_to_aggregate = any(
        "contribution" in entry
        or not isinstance(entry["cost"].value, dict)
        or not entry["cost"].value.keys() <= {"Q", "q"}
        for entry in entries
    )
    is_summed = len(set(known)) > 1 and not has_tie_to_aggregate
    size = 1 if is_summed else size
    rows = listed.size
    if not listed.ndim:
        usages = [_shape(entry, "usage") for entry in entries]
        rows = next((shape[0] for shape in usages if len(shape) == 2), 1 if any(usages) else size)
    return Shapes(
        [length or size for length in lengths], size, _checked_rows(capacity, rows), is_summed
    )


def _checked_rows(capacity: Field, rows: int) -> int:
    if rows > limits.CONSTRAINTS:
        capacity.fail(f"has {rows} constraints, but the limit is {limits.CONSTRAINTS}")
    return rows
