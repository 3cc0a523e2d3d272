"""Results go to standard output, and everything else to standard error."""

from __future__ import annotations

import json
import shlex
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any, TextIO

from gne_nodes.launching import output

_results: list[TextIO] = []


def say(text: str) -> None:
    """Write a line for the user to standard error."""
    _write(sys.stderr, text)


def emit(text: str) -> None:
    """Write a line of the result to standard output."""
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
    """Write a command's result, as JSON or as text."""
    emit(json.dumps(data) if as_json else text)


def describe(result: Mapping[str, Any]) -> str:
    """A result, for people."""
    from gne_nodes.cli import answers

    return answers.describe(dict(result))


def conclude(summary: Mapping[str, Any], as_json: bool) -> int:
    """Print a run's result, say where its files are, and give the exit code."""
    from gne_nodes.recording.result import exit_code

    answer(summary, "" if as_json else describe(summary), as_json)
    if as_json and summary["message"]:
        say(f"{summary['status']}: {summary['message']}")
    if folder := summary.get("output"):
        argument = shlex.quote(f"./{folder}" if folder.startswith("-") else folder)
        (say if as_json else emit)(f"Files are in {folder}.\nFor the report: gne report {argument}")
    return exit_code(dict(summary))
