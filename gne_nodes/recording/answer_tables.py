"""A result as tidy CSV files: a row for each value, and a column for each thing that names it."""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from gne_nodes.recording.display import (
    limits_of,
    payments_of,
    resource_names,
    resources_of,
    variables_of,
)
from gne_nodes.recording.folder import ACTIONS, PAYMENTS, PRICES, RESOURCES
from gne_nodes.recording.result import Summary

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def texts(summary: Summary) -> dict[str, str]:
    """By file name. Every row has the status, lest a run that failed be taken for an answer."""
    tables = {
        ACTIONS: (("agent", "variable", "index", "value"), _actions(summary)),
        RESOURCES: (
            ("resource", "use", "sense", "capacity", "price", "binds"),
            ((*each[:-1], int(each.binds)) for each in resources_of(summary)),
        ),
        PAYMENTS: (("agent", "resource", "use", "payment"), _payments(summary)),
    }
    if limits := limits_of(summary):
        rows = ((a, name, *each) for a, name, v in limits for each in enumerate(v.ravel().tolist()))
        tables[PRICES] = (("agent", "limit", "index", "price"), rows)
    return {name: _text(*table, summary["status"]) for name, table in tables.items()}


def _actions(summary: Summary) -> Iterator[tuple[Any, ...]]:
    """A matrix stands row by row."""
    for agent, own in variables_of(summary).items():
        for name, values in own.items():
            for index, value in enumerate(np.ravel(values).tolist()):
                yield agent, name, index, value


def _payments(summary: Summary) -> Iterator[tuple[Any, ...]]:
    names = resource_names(summary)
    for agent, payments in payments_of(summary).items():
        for row in zip(names, summary["uses"][agent], payments.tolist(), strict=True):
            yield agent, *row


def _text(heads: tuple[str, ...], rows: Iterator[tuple[Any, ...]], status: str) -> str:
    stream = io.StringIO()
    writer = csv.writer(stream, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerow([*heads, "status"])
    writer.writerows([*map(_cell, row), status] for row in rows)
    text = stream.getvalue()
    # Excel takes a file for UTF-8 only with this mark.
    return text if text.isascii() else f"\ufeff{text}"


def _cell(value: Any) -> Any:
    """A spreadsheet would run a name such as `=1+1`, so that gets an apostrophe before it."""
    if isinstance(value, str):
        return f"'{value}" if value.startswith(_FORMULA_STARTS) else value
    return None if value is None or math.isnan(value) else value
