"""Robots that keep apart on real nodes, judged from their `plan` topics by rclpy's own reader."""

import json
import signal
import time
from pathlib import Path

import numpy as np
import pytest
from nav_msgs.msg import Path as PathMessage
from program import gne, write
from rosgraph_msgs.msg import Clock
from visualization_msgs.msg import MarkerArray

STARTS = {"north": [0, 2], "south": [0, -2], "east": [2, 0]}


def scenario(starts=STARTS):
    agents = [
        {
            "name": name,
            "model": {"python": "shipped_models:robot", "start": [x, y], "goal": [-x, -y]},
        }
        for name, (x, y) in starts.items()
    ]
    keep_apart = {"variable": "position", "distance": 0.5, "step": 0.2, "frame": "hall"}
    shipped = Path(__file__).parents[2] / "config/shipped_models.py"
    write(shipped.read_text(), shipped.name)
    return write(json.dumps({"version": 1, "keep_apart": keep_apart, "agents": agents}))


def rows_of(message):
    return np.array(
        [
            [
                p.header.stamp.sec + p.header.stamp.nanosec / 1e9,
                p.pose.position.x,
                p.pose.position.y,
            ]
            for p in message.poses
        ]
    )


def followed(messages):
    """The rows that a controller passes. Each plan must begin on the one before."""
    rows = rows_of(messages[0])
    for plan in map(rows_of, messages[1:]):
        assert places(rows, plan[:1, 0])[0] == pytest.approx(plan[0, 1:], abs=1e-4)
        rows = np.vstack([rows[rows[:, 0] < plan[0, 0]], plan])
    return rows


def places(rows, times):
    return np.column_stack([np.interp(times, rows[:, 0], column) for column in rows.T[1:]])


def least_distance(heard):
    courses = [followed(messages) for messages in heard.values()]
    times = np.arange(min(c[0, 0] for c in courses), max(c[-1, 0] for c in courses), 0.01)
    at = [places(course, times) for course in courses]
    return min(np.hypot(*(a - b).T).min() for k, a in enumerate(at) for b in at[:k])


def ends_at(messages, place):
    return bool(messages) and np.hypot(*(rows_of(messages[-1])[-1, 1:] - place)) < 0.05


def plans_of(probe, names=STARTS):
    return {name: probe.collect(f"/gne/{name}/plan", PathMessage, history=1000) for name in names}


def test_two_go_round_a_killed_robot_which_goes_on_after_a_restart(start, probe):
    files, heard = gne("split", scenario(), "--output=fleet")["agents"], plans_of(probe)
    robots = {name: start("agent", file, "--stay") for name, file in files.items()}
    probe.until(lambda: heard["east"] and rows_of(heard["east"][-1])[-1, 1] < 1, 90)
    robots["east"].process.kill()
    probe.until(lambda: ends_at(heard["north"], [0, -2]) and ends_at(heard["south"], [0, 2]), 90)
    assert not ends_at(heard["east"], [-2, 0])
    start("agent", files["east"], "--stay")
    probe.until(lambda: ends_at(heard["east"], [-2, 0]), 90)
    assert least_distance(heard) >= 0.5 - 1e-5
    assert heard["east"][-1].header.frame_id == "hall"


def test_plans_follow_the_simulated_clock(start, probe):
    pair = {"north": [0, 1], "south": [0, -1]}
    files, heard = gne("split", scenario(pair), "--output=fleet")["agents"], plans_of(probe, pair)
    for file in files.values():
        start(
            "agent",
            file,
            "--stay",
            "--json",
            "--ros-args",
            "-p",
            "use_sim_time:=true",
            as_json=False,
        )
    clock, began = probe.node.create_publisher(Clock, "/clock", 1), time.monotonic()

    def has_arrived():
        message = Clock()
        nanoseconds = int(1e9 * (500 + 0.7 * (time.monotonic() - began)))
        message.clock.sec, message.clock.nanosec = divmod(nanoseconds, 10**9)
        clock.publish(message)
        return ends_at(heard["north"], [0, -1]) and ends_at(heard["south"], [0, 1])

    probe.until(has_arrived, 90)
    assert least_distance(heard) >= 0.5 - 1e-5
    assert all(500 < rows_of(plan)[0, 0] < 600 for plan in heard["north"])


@pytest.mark.slow
def test_the_shipped_launch_is_drawn_recorded_and_replayed(start, probe):
    heard = plans_of(probe, [f"robot_{k}" for k in range(1, 9)])
    markers = probe.collect("/gne/markers", MarkerArray)
    launch = start("launch", "swap", "--robots", "--record=all", "--namespace=gne", "--output=run")
    probe.until(
        lambda: ends_at(heard["robot_1"], [-3, 0]) and ends_at(heard["robot_3"], [0, -3]), 120
    )
    launch.process.send_signal(signal.SIGINT)
    launch.result(code=130)
    assert least_distance(heard) >= 0.5 - 1e-5
    assert 8 in [len(marker.points) for marker in markers[-1].markers]
    assert gne("report", "run")["notices"] == []
    assert Path("run/report.html").read_text().count('class="robot"') == 8
    assert gne("replay", "run", "--agent=robot_2")["status"] == "same"
