"""Two hundred nodes on one machine."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.launching import launch
from benchmarks.table import Row


def measure() -> Iterator[Row]:
    for algorithm in ("forward-backward", "admm"):
        with tempfile.TemporaryDirectory() as scratch:
            result = launch(
                Path(scratch),
                "--agents=200",
                "--topology=random-regular",
                f"--algorithm={algorithm}",
            )
        measured = f"{result['status']}, {result['rounds']} rounds, {result['seconds']:.0f} s"
        yield Row(f"200 nodes, {algorithm}", measured, "converges", result["status"] == "converged")
