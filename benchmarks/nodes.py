"""Twenty nodes against a bare rclpy ring: rounds per second, start-up and memory."""

import compileall
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

import gne_nodes
from benchmarks.launching import launch
from benchmarks.table import Row, ratio, require
from gne_nodes.protocol.messages import cdr
from gne_nodes.recording import topics
from gne_nodes.recording.bag_reader import Bag

SIZE, ROUNDS, REPEATS = 20, 3000, 3


def _peak_megabytes(pid: int) -> float:
    try:
        lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    except OSError:
        return 0
    return max(
        (int(line.split()[1]) / 1024 for line in lines if line.startswith("VmHWM")), default=0
    )


def _bare(processes: int) -> tuple[float, float, float]:
    """Rounds per second after round 200, seconds to round 20, and megabytes per process."""
    began, script = time.time(), str(Path(__file__).with_name("bare_ring.py"))
    cuts = [SIZE * k // processes for k in range(processes + 1)]
    children = [
        subprocess.Popen(
            [sys.executable, script, *map(str, (*cuts[k : k + 2], SIZE, ROUNDS))],
            stdout=subprocess.PIPE,
        )
        for k in range(processes)
    ]
    try:
        # Each child gives up by itself after five minutes.
        marks = np.max(
            [list(json.loads(child.stdout.readline()).values()) for child in children], 0
        )
        memory = float(np.median([_peak_megabytes(child.pid) for child in children]))
    finally:
        for child in children:
            child.terminate()
        for child in children:
            child.wait(30)
    return (ROUNDS - 200) / (marks[2] - marks[1]), marks[0] - began, memory


def _ours(processes: int) -> tuple[float, float, float]:
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor() as pool:
        began, peaks = time.time(), {}
        running = pool.submit(launch, Path(scratch), f"--processes={processes}")
        while not running.done():
            for entry in Path("/proc").glob("[0-9]*"):
                try:
                    words = (entry / "cmdline").read_text()
                except OSError:
                    continue
                if scratch in words and "--managed" in words:
                    peaks[entry] = max(peaks.get(entry, 0), _peak_megabytes(int(entry.name)))
            time.sleep(1)
        require(running.result()["status"] == "converged", "the ring did not converge")
        entries = Bag(Path(scratch, "bag")).entries()
        passed = {
            cdr.unpack_parts(e.raw)["rounds"].item(): e.nanoseconds / 1e9
            for e in entries
            if e.topic is topics.CONVERGENCE
        }
    rate = (ROUNDS - 200) / (passed[ROUNDS] - passed[200])
    return rate, passed[20] - began, float(np.median(list(peaks.values())))


def measure() -> Iterator[Row]:
    # An installed package is compiled, like the baseline's rclpy.
    compileall.compile_dir(Path(gne_nodes.__file__).parent, quiet=1)
    for layout, processes in (
        ("packed", min(len(os.sched_getaffinity(0)), SIZE)),
        ("a process each", SIZE),
    ):
        bare, ours = np.median([(_bare(processes), _ours(processes)) for _ in range(REPEATS)], 0)
        yield ratio(f"rounds/s, {layout}", ours[0], bare[0], "per s", least=0.6)
        later = float(ours[1] - bare[1])
        yield Row(
            f"command to first rounds, {layout}",
            f"{ours[1]:.1f} - {bare[1]:.1f} = {later:.1f} s",
            "<= 2 s",
            later <= 2,
        )
    yield ratio("an agent process's memory", ours[2], bare[2], "MB", most=1.3)
