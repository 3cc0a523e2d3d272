"""Decisions a second and their latency, with a process per robot and all costs moving at 10 Hz."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator

import numpy as np

from benchmarks.launching import GNE, cournot_answer
from benchmarks.table import Row, require

SECONDS = 15


def _costs(count: int, stamps: np.ndarray) -> np.ndarray:
    return 1 + 40 * np.arange(count) / count + (stamps > 0) * np.sin(stamps / 20 + np.arange(count))


def _drive(count: int) -> dict:
    """The controllers' side: one node that sends every input and hears every decision."""
    import rclpy
    from probe import labelled, parts
    from std_msgs.msg import Float64MultiArray

    rclpy.init()
    node, heard, sent_at = rclpy.create_node("controllers"), [{} for _ in range(count)], {}
    names = [f"/gne/agent_{k + 1}" for k in range(count)]
    senders = [node.create_publisher(Float64MultiArray, f"{name}/input", 10) for name in names]
    for name, own in zip(names, heard, strict=True):

        def keep(message, own=own):
            own[parts(message)["number"][0]] = (time.monotonic(), parts(message))

        node.create_subscription(Float64MultiArray, f"{name}/decision", keep, 10)

    def send() -> None:
        stamp = len(sent_at) + 1
        sent_at[stamp] = time.monotonic()
        for sender, cost in zip(senders, _costs(count, np.full(count, stamp)), strict=True):
            sender.publish(labelled({"cost.q": [cost - 60], "stamp": [stamp]}))

    node.create_timer(0.1, send)
    executor, end = rclpy.executors.SingleThreadedExecutor(), time.monotonic() + 120
    executor.add_node(node)
    began = None
    while time.monotonic() < end:
        executor.spin_once(0.1)
        if began is None and all(len(own) > 2 for own in heard):
            began, end = time.monotonic() + 3, time.monotonic() + 3 + SECONDS
    numbers = [n for n in set.intersection(*map(set, heard)) if heard[0][n][0] > (began or end)]
    worst, latencies, seen = 0.0, [], set()
    for number in sorted(numbers):
        stamps = np.array([own[number][1]["stamp"][0] for own in heard])
        answer = cournot_answer(count, _costs(count, stamps))
        actions = np.array([own[number][1]["action"][0] for own in heard])
        worst = max(worst, np.linalg.norm(actions - answer) / np.linalg.norm(answer))
        for index, stamp in enumerate(stamps):
            if stamp and (index, stamp) not in seen:
                seen.add((index, stamp))
                latencies.append(heard[index][number][0] - sent_at[stamp])
    return {"rate": len(numbers) / SECONDS, "ms": 1e3 * np.median(latencies), "error": worst}


def _row(count: int, algorithm: str, delay: float = 0.0) -> Row:
    from hosts import Hosts
    from program import Program

    hosts = Hosts(count + 1, delay=(delay, 0)) if delay else None
    started = []

    def start(index: int, *words: object, command: list[str] = GNE) -> Program:
        program = (
            hosts.start(index, *words, command=command)
            if hosts
            else Program(*words, command=command)
        )
        started.append(program.process)
        return program

    with tempfile.TemporaryDirectory() as scratch:
        split = ["split", f"--agents={count}", f"--algorithm={algorithm}", f"--output={scratch}"]
        subprocess.run([*GNE, *split], check=True, capture_output=True, timeout=60)
        try:
            for k in range(count):
                start(k, "agent", f"{scratch}/agent_{k + 1}.yaml", "--stay")
            found = start(count, count, command=[sys.executable, "-m", __spec__.name]).result()
        finally:
            for process in started:
                process.kill()
                process.wait(10)
            if hosts:
                hosts.close()
    require(found["error"] <= 1e-5, f"decisions of {count} robots under {algorithm}")
    what = f"decisions, {count} robots, {algorithm}" + f", {1e3 * delay:.0f} ms links" * bool(delay)
    measured = f"{found['rate']:.1f} a second, median {found['ms']:.0f} ms"
    if (count, algorithm, delay) == (6, "newton", 0):
        return Row(what, measured, ">= 8, <= 100 ms", found["rate"] >= 8 and found["ms"] <= 100)
    return Row(what, measured, "keeps deciding", found["rate"] > 0)


def measure() -> Iterator[Row]:
    yield _row(6, "newton")
    yield _row(20, "newton")
    yield _row(6, "newton", 0.01)
    yield _row(6, "admm")
    yield _row(6, "forward-backward")


if __name__ == "__main__":
    print(json.dumps(_drive(int(sys.argv[1]))))
