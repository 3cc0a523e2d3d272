"""Results go to standard output, and everything else to standard error."""

from __future__ import annotations

import json
import shlex
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any, TextIO

from gne_nodes.launching import output

_MOST_LISTED = 40
_results: list[TextIO] = []


def say(text: str) -> None:
    _write(sys.stderr, text)


def emit(text: str) -> None:
    _write(output.stream(_results[-1] if _results else sys.stdout), text)


def _write(stream: TextIO, text: str) -> None:
    encoding = stream.encoding or "utf-8"
    # A reader that has gone, or a terminal that lacks a letter, must not end a run.
    with suppress(OSError):
        print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


@contextmanager
def guarded_output(*, keeps_quiet: bool) -> Iterator[None]:
    """Keeps what a user's cost prints out of the JSON."""
    _results.append(sys.stdout)
    try:
        with redirect_stdout(sys.stderr if keeps_quiet else sys.stdout):
            yield
    finally:
        _results.pop()


def answer(data: Mapping[str, Any], text: str, as_json: bool) -> None:
    emit(json.dumps(data) if as_json else text)


def describe(result: Mapping[str, Any]) -> str:
    """A result, for people."""
    from gne_nodes.recording.display import shown, without_noise

    summary = without_noise(dict(result))
    head, actions = summary["status"], summary["actions"]
    if summary["iterations"]:
        unit = "sweeps" if summary["sweeps"] else "iterations"
        head += (
            f" after {summary['iterations']:,} {unit} ({summary['rounds']:,} rounds, "
            f"{summary['seconds']:.1f} s)"
        )
    rows = [(name, shown(action)) for name, action in list(actions.items())[:_MOST_LISTED]]
    if len(actions) > _MOST_LISTED:
        rows.append(("...", f"and {len(actions) - _MOST_LISTED:,} more, which --json lists"))
    rows += [("aggregate", shown(summary["aggregate"]))] * bool(summary["aggregate"])
    names, prices = summary["resources"] or [], summary["multiplier"] or []
    if 0 < len(names) == len(prices) <= _MOST_LISTED:
        rows += [(f"price of {name}", shown(p)) for name, p in zip(names, prices, strict=True)]
    elif prices:
        rows.append(("multiplier", shown(prices)))
    figures = ("error", "gap", "residual", "violation")
    rows += [(key, shown(summary[key], 2)) for key in figures if summary[key] is not None]
    if summary["status"] == "converged" and not summary["unique"]:
        rows.append(("unique", "not shown: there may be other equilibria"))
    width = max((len(name) for name, _ in rows), default=0)
    lines = [head, *(f"  {name:<{width}}  {value}" for name, value in rows)]
    if summary["message"] not in ("", summary["status"]):
        lines.append(f"{summary['status']}: {summary['message']}")
    return "\n".join(lines)


def conclude(summary: Mapping[str, Any], as_json: bool) -> int:
    """Print a run's result, say where its files are, and give the exit code."""
    from gne_nodes.recording.result import exit_code

    answer(summary, describe(summary), as_json)
    if as_json and summary["message"]:
        say(f"{summary['status']}: {summary['message']}")
    if folder := summary.get("output"):
        argument = shlex.quote(f"./{folder}" if folder.startswith("-") else folder)
        (say if as_json else emit)(f"Files are in {folder}. For the report: gne report {argument}")
    return exit_code(dict(summary))
