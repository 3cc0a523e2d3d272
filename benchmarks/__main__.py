"""Runs the benchmarks named on the command line, or all, and exits 1 if any misses its target."""

import importlib
import os
import sys

PARTS = (
    "nodes",
    "newton",
    "decisions",
    "shuttles",
    "neighbours",
    "robots",
    "central",
    "models",
    "smooth",
    "growth",
    "large_fleet",
    "deployed",
    "simulator",
    "rounds",
    "outside_solver",
)

os.environ.update(OPENBLAS_NUM_THREADS="1", ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST")
if unknown := set(sys.argv[1:]) - set(PARTS):
    sys.exit(f"no such benchmark: {', '.join(unknown)}. Choose from: {', '.join(PARTS)}")
missed = 0
for part in sys.argv[1:] or PARTS:
    for row in importlib.import_module(f"benchmarks.{part}").measure():
        print(row, flush=True)
        missed += row.is_met is False
sys.exit(f"{missed} targets missed" if missed else 0)
