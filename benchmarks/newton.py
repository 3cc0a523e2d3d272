"""`newton` against forward-backward on the paper's ring, and the shipped games under each."""

import json
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.launching import GNE, cournot_error, launch
from benchmarks.table import Row, ratio, require

SHIPPED = (
    "cournot_ring",
    "river_basin",
    "five_firms_capped",
    "ev_charging",
    "rendezvous",
    "markets",
    "batteries",
    "dispatch",
    "roads",
)


def _command_to_exit(algorithm: str) -> float:
    with tempfile.TemporaryDirectory() as scratch:
        began = time.monotonic()
        require(
            launch(Path(scratch), f"--algorithm={algorithm}")["status"] == "converged", algorithm
        )
        return time.monotonic() - began


def _traffic(algorithm: str) -> tuple[int, int]:
    """Twenty deployed robots count what they publish, but for diagnostics, from start to exit."""
    with tempfile.TemporaryDirectory() as scratch:
        quiet = {"cwd": scratch, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        subprocess.run(
            [*GNE, "split", "--output=.", f"--algorithm={algorithm}"], check=True, **quiet
        )
        robots = [
            subprocess.Popen([*GNE, "agent", f"agent_{k + 1}.yaml", "--json"], **quiet)
            for k in range(20)
        ]
        results = [json.loads(robot.communicate(timeout=600)[0]) for robot in robots]
    actions = [action for result in results for action in result["actions"].values()]
    require(cournot_error(np.array(actions)) <= 1e-5, f"twenty robots under {algorithm}")
    return sum(r["sent"]["messages"] for r in results), sum(r["sent"]["bytes"] for r in results)


def _shipped(name: str, algorithm: str) -> str:
    """Real agents on a perfect virtual network: rounds, and bytes to neighbours per robot."""
    from virtual_fleet import VirtualFleet, problem

    fleet = VirtualFleet(problem(name, algorithm=algorithm, max_iterations=20_000)).start()
    require(fleet.run(seconds=1000), name)
    sent = sum(len(raw) for raws in (*fleet.sent.values(), *fleet.packets.values()) for raw in raws)
    rounds = max(machine.solver.rounds for machine in fleet.machines.values())
    return (
        f"{rounds:,}, {sent / len(fleet.robots) / 1e3:,.0f} kB"
        if fleet.states() == {"converged"}
        else "over the limit"
    )


def measure() -> Iterator[Row]:
    pair = ("newton", "forward-backward")
    times = np.median([[_command_to_exit(name) for name in pair] for _ in range(3)], 0)
    yield ratio("the ring from command to exit, newton", *times, "s", most=0.5)
    ours, baseline = map(_traffic, pair)
    yield ratio("messages on the ring, newton", ours[0], baseline[0], "", most=0.05)
    yield ratio("bytes on the ring, newton", ours[1], baseline[1], "B", most=0.05)
    for name in SHIPPED:
        each = [_shipped(name, algorithm) for algorithm in ("forward-backward", "admm", "newton")]
        yield Row(f"{name}: forward-backward, admm, newton", " | ".join(each))
