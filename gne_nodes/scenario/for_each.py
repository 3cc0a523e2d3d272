"""An entry of `agents` with `for_each`, as one entry for each row of a table."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from gne_nodes.files import limits
from gne_nodes.files.arrays import ArrayFiles
from gne_nodes.files.field import Field, spelt_as, suggestion
from gne_nodes.files.tables.records import NAME, Record
from gne_nodes.scenario.players import AGENT_KEYS, COST_KEYS

FOR_EACH = "for_each"
_NUMBER_KEYS = {
    **{key: ("cost", key) for key in COST_KEYS},
    **{key: ("set", key) for key in ("lower", "upper", "total", "radius")},
}


def expanded(agents: Field, files: ArrayFiles) -> list[Field]:
    """An entry for each agent, with the numbers of its files in it."""
    entries: list[Field] = []
    for entry in agents:
        entry.keys(
            (*AGENT_KEYS, FOR_EACH), [] if "model" in entry or FOR_EACH in entry else ["cost"]
        )
        common = replace(entry, value={k: v for k, v in entry.value.items() if k != FOR_EACH})
        common = files.resolved(common)
        if FOR_EACH not in entry:
            entries.append(common)
            continue
        records = files.records(entry[FOR_EACH])
        if len(entries) + len(records) > limits.AGENTS:
            entry[FOR_EACH].fail(f"takes the fleet over the limit of {limits.AGENTS:,} agents")
        entries += [_filled(common, record, number) for number, record in enumerate(records, 1)]
    return entries


def _filled(common: Field, record: Record, number: int) -> Field:
    """With no column of names, the entry's own `name` is numbered."""
    entry = replace(
        common, value=dict(common.value), source=f"{record.place}, with {common.source}"
    )
    if NAME in entry:
        entry.value[NAME] = f"{entry[NAME].text()}_{number}"
    for column, value in record.values.items():
        if column == NAME:
            entry.value[NAME] = value
            continue
        section, key = _place_of(column, entry)
        before: Any = entry.value.get(section, {})
        if not isinstance(before, Mapping):
            entry[section].fail("must be a mapping, to take the columns of 'for_each'")
        if key in before:
            entry[section][key].fail("is also a column of the table: keep one")
        entry.value[section] = {**before, key: value}
    return entry.keys(AGENT_KEYS, [] if "model" in entry else ["cost"])


def _place_of(column: str, entry: Field) -> tuple[str, str]:
    """The section and the key that a column fills. `set.upper` is one beside any cost."""
    section, _, key = column.rpartition(".")
    section, key = section.lower(), spelt_as(key, _NUMBER_KEYS)
    if _NUMBER_KEYS.get(key) == (section, key):
        return section, key
    if "model" in entry:
        return "model", column
    if "python" in entry.get("cost", {}):
        return "cost", column
    if section or key not in _NUMBER_KEYS:
        known = suggestion(column, _NUMBER_KEYS)
        entry.fail(f"has no use for the column '{column}': list it under 'ignore'. {known}")
    return _NUMBER_KEYS[key]
