"""Compute and draw the paper's eight figures, and a ninth with auto steps."""

from __future__ import annotations

import argparse
from pathlib import Path

from gne_nodes.cli import console
from gne_nodes.cli.progress import Progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options of `gne figures`."""
    parser.add_argument(
        "--output",
        type=Path,
        default=Path("figures"),
        metavar="DIR",
        help="where the PNG files go (default: figures)",
    )


def main(arguments: argparse.Namespace) -> int:
    """Run `gne figures`, and give its exit code."""
    from gne_nodes.recording.display import shown
    from gne_nodes.report import figures
    from gne_nodes.report.plots import png

    arguments.output.mkdir(parents=True, exist_ok=True)
    with Progress(with_bar=True) as progress:
        traces = figures.trace_all(progress.show)
    files = []
    for name, axes in figures.drawings(traces):
        files.append(arguments.output / f"{name}.png")
        files[-1].write_bytes(png(axes))
    counts = {
        name: {"1e-2": run.settles(1e-2), "1e-6": run.settles(1e-6)} for name, run in traces.items()
    }
    lines = [f"{'iterations until the error stays under':<40}{'1e-2':>9}{'1e-6':>9}"]
    lines += [
        f"{name:<40}{shown(row['1e-2']):>9}{shown(row['1e-6']):>9}" for name, row in counts.items()
    ]
    lines.append(f"Wrote {len(files)} figures to {arguments.output}")
    console.answer(
        {"status": "ok", "files": list(map(str, files)), "iterations": counts},
        "\n".join(lines),
        arguments.json,
    )
    return 0
