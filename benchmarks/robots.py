"""Robots that keep apart: how soon they arrive, and what a step costs, simulated and on nodes."""

import json
import signal
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.table import Row, ratio, require
from gne_nodes.recording import bag_reader, topics
from gne_nodes.recording.paths import Course, read_path
from gne_nodes.scenario.problem import prepare
from gne_nodes.simulation.closed_loop import ClosedLoop

_CROSSING = 40  # steps, in which the robots of `swap` are under way


def _simulated(starts: np.ndarray, goals: np.ndarray, seconds: float) -> tuple[ClosedLoop, float]:
    """The loop, and the processor time of a step."""
    from robots import DISTANCE, fleet, least_distance, robot

    loop = ClosedLoop(prepare(fleet(list(map(robot, starts, goals)))), seconds)
    began = time.process_time()
    paths = loop.run().summary["paths"]
    spent = time.process_time() - began
    require(least_distance(paths.values()) >= DISTANCE, "the robots' distance")
    return loop, spent / len(loop.sweeps)


def _hall(count: int, seed: int) -> float:
    """A robot has 10 m², and a goal up to 4 m away along each axis."""
    from robots import scattered

    starts = scattered(count, (10 * count) ** 0.5, seed)[0]
    goals = starts + np.random.default_rng(seed).uniform(-4, 4, starts.shape)
    return _simulated(starts, goals, 3)[1]


def _on_nodes() -> Iterator[Row]:
    """`swap`, with a process for each robot, its controllers and the monitor."""
    from program import Program, wait_until
    from robots import DISTANCE, STEP, least_distance

    with tempfile.TemporaryDirectory() as run:
        launch = Program("launch", "swap", "--robots", "--processes=8", f"--output={run}")
        try:
            saved = Path(run, "agents/robot_1.plans.json")
            wait_until(lambda: saved.exists() and json.loads(saved.read_text())["has_moved"], 90)
            time.sleep(STEP * (_CROSSING + 5))
        finally:
            launch.process.send_signal(signal.SIGINT)
            launch.wait()
        courses, steps = [Course() for _ in range(8)], [set() for _ in range(8)]
        for topic, agent, _, raw in bag_reader.Bag(Path(run, "bag")).entries():
            if topic is topics.PLAN:
                courses[agent].follow(plan := read_path(raw))
                steps[agent].add(round(plan[0, 0] / STEP))
    crossing = min(map(min, steps)) + np.arange(_CROSSING)
    least = least_distance([course.over(STEP * crossing) for course in courses])
    require(least >= DISTANCE - 1e-5, "the robots' distance on nodes")
    planned = sum(len(own & set(crossing.tolist())) for own in steps)
    yield ratio("steps with a new plan, 8 robots on nodes", planned, 8 * _CROSSING, "", least=0.9)


def measure() -> Iterator[Row]:
    from robots import on_circle

    yield from _on_nodes()
    loop, _ = _simulated(*on_circle(8), 0.2 * _CROSSING)
    sweeps, megabytes = np.median(loop.sweeps), np.median(loop.bytes) / 1e6
    most = f"{sweeps:g}, and at most {max(loop.sweeps)}"
    yield Row("sweeps for a plan, 8 robots, median", most, "<= 12", sweeps <= 12)
    yield Row("MB for a plan, 8 robots, median", f"{megabytes:.2f}", "<= 1", megabytes <= 1)
    few = np.mean([_hall(10, seed) for seed in range(6)])
    yield ratio("a step of 100 robots over one of 10, simulated", _hall(100, 0), few, "s", most=15)
