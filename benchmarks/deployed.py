"""Five robots, a process each: memory over a long run, a frozen monitor, and staying."""

import json
import os
import signal
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from benchmarks.launching import GNE, cournot_error
from benchmarks.table import Row, ratio, require

Child = subprocess.Popen


@contextmanager
def _fleet(split: list[str], options: list[str], *, watched: bool) -> Iterator[list[Child]]:
    """The five agents, and then the monitor if there is one."""
    with tempfile.TemporaryDirectory() as scratch:
        quiet = {"cwd": scratch, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        subprocess.run([*GNE, "split", "--agents=5", "--output=fleet", *split], check=True, **quiet)
        commands = [["agent", f"fleet/agent_{k + 1}.yaml"] for k in range(5)]
        commands += [["monitor", "fleet/monitor.yaml"]] * watched
        children = [Child([*GNE, *words, "--json", *options], **quiet) for words in commands]
        try:
            yield children
        finally:
            for child in children:
                child.send_signal(signal.SIGCONT)
                child.terminate()
            for child in children:
                child.wait(30)


def _seconds(children: list[Child]) -> float:
    results = [json.loads(child.communicate(timeout=900)[0]) for child in children[:5]]
    actions = [action for result in results for action in result["actions"].values()]
    require(cournot_error(np.array(actions)) <= 1e-5, "five deployed robots")
    return max(result["seconds"] for result in results)


def _stat(child: Child) -> tuple[float, float]:
    """Seconds of processor time, and resident megabytes."""
    fields = Path(f"/proc/{child.pid}/stat").read_text().rpartition(")")[2].split()
    ticks, pages = int(fields[11]) + int(fields[12]), int(fields[21])
    return ticks / os.sysconf("SC_CLK_TCK"), pages * os.sysconf("SC_PAGE_SIZE") / 2**20


def _memory(algorithm: str, iterations: int) -> Iterator[Row]:
    with _fleet(
        [f"--algorithm={algorithm}", f"--iterations={iterations}"], [], watched=True
    ) as children:
        readings = []
        while all(child.poll() is None for child in children) and len(readings) < 900:
            readings.append([_stat(child)[1] for child in children])
            time.sleep(1)
        _seconds(children)
    early, late = np.array(readings[len(readings) // 5]), np.array(readings[-3])
    for who, part in (("agent", slice(5)), ("monitor", slice(5, 6))):
        yield ratio(
            f"{who} memory over 100,000 rounds, {algorithm}",
            late[part].max(),
            early[part].max(),
            "MB",
            most=1.05,
        )


def _frozen_monitor() -> Row:
    times = []
    for watched in (True, False):
        with _fleet(["--iterations=10000"], [], watched=watched) as children:
            time.sleep(4)
            if watched:
                children[-1].send_signal(signal.SIGSTOP)
            times.append(_seconds(children))
    return ratio("time with a frozen monitor, and with none", *times, "s", most=1.25)


def _at_rest(algorithm: str) -> Row:
    with _fleet([f"--algorithm={algorithm}"], ["--stay"], watched=False) as children:
        time.sleep(10)
        before = [_stat(child)[0] for child in children]
        time.sleep(20)
        share = max(
            (_stat(child)[0] - then) / 20 for child, then in zip(children, before, strict=True)
        )
    return Row(f"a settled robot, {algorithm}", f"{share:.1%} of a core", "< 2%", share < 0.02)


def _ctrl_c() -> Row:
    with tempfile.TemporaryDirectory() as scratch:
        launcher = Child(
            [*GNE, "launch", "paper_ring"],
            cwd=scratch,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        time.sleep(8)
        began = time.monotonic()
        launcher.send_signal(signal.SIGINT)
        require(launcher.wait(30) == 130, "the exit code after Ctrl-C")
    seconds = time.monotonic() - began
    return Row("Ctrl-C to the end of a launch", f"{seconds:.1f} s", "<= 3 s", seconds <= 3)


def measure() -> Iterator[Row]:
    yield _ctrl_c()
    yield _frozen_monitor()
    for algorithm in ("forward-backward", "admm", "newton"):
        yield _at_rest(algorithm)
    for algorithm, iterations in (("forward-backward", 50_000), ("admm", 100_000)):
        yield from _memory(algorithm, iterations)
