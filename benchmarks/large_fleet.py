"""Hundreds of nodes on one machine."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.launching import launch
from benchmarks.table import Row


def measure() -> Iterator[Row]:
    for algorithm, count in (("newton", 500), ("admm", 200), ("forward-backward", 200)):
        with tempfile.TemporaryDirectory() as scratch:
            result = launch(
                Path(scratch),
                f"--agents={count}",
                "--topology=random-regular",
                f"--algorithm={algorithm}",
            )
        measured = f"{result['status']}, {result['rounds']} rounds, {result['seconds']:.0f} s"
        yield Row(
            f"{count} nodes, {algorithm}", measured, "converges", result["status"] == "converged"
        )
