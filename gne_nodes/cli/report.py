"""Write one offline HTML page about a run, or comparing several."""

from __future__ import annotations

import argparse
from pathlib import Path

from gne_nodes.cli import console
from gne_nodes.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options of `gne report`."""
    parser.add_argument(
        "runs", nargs="+", type=Path, metavar="RUN", help="a run folder, a bag folder or a bag file"
    )
    parser.add_argument(
        "--output",
        type=Path,
        metavar="FILE",
        help="default: report.html, or comparison.html, in the first RUN",
    )


def main(arguments: argparse.Namespace) -> int:
    """Run `gne report`, and give its exit code."""
    from gne_nodes.files.text import replace_text
    from gne_nodes.recording import loading
    from gne_nodes.report import page

    recordings = [loading.load(path) for path in arguments.runs]
    first, name = arguments.runs[0], "report.html" if len(recordings) == 1 else "comparison.html"
    target = arguments.output or (first if first.is_dir() else first.with_suffix(".html"))
    target = target / name if target.is_dir() else target
    if target.exists() and target.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{target} exists and is not a page: choose another --output")
    notices = [notice for recording in recordings for notice in recording.notices]
    for notice in notices:
        console.say(f"notice: {notice}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        replace_text(target, page.page(recordings))
    except OSError as error:
        raise InputError(
            f"cannot write {target}: {error.strerror}. Choose another --output"
        ) from None
    console.answer(
        {"status": "ok", "report": str(target), "notices": notices},
        f"Wrote {target}",
        arguments.json,
    )
    return 0
