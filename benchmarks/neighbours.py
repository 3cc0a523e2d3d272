"""Games between neighbours: the bytes that they send, how they grow, and a platoon on nodes."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import cvxpy as cp
import numpy as np

import gne_nodes
from benchmarks.launching import GNE
from benchmarks.table import Row, ratio, require
from gne_nodes.scenario.problem import prepare
from gne_nodes.simulation.methods import Sweeping

_ROUNDS, _PERIOD = 150, 0.1


def _all_bytes(count: int) -> int:
    """Every packet of the nodes' own protocol, from their start to their end."""
    from neighbour_games import platoon
    from virtual_fleet import VirtualFleet

    fleet = VirtualFleet(prepare(platoon(count))).start()
    require(fleet.run() and fleet.states() == {"converged"}, f"a platoon of {count}")
    return sum(len(raw) for own in fleet.packets.values() for raw in own)


def _most_on_a_link(count: int) -> int:
    from neighbour_games import platoon

    method = Sweeping(prepare(platoon(count)), None)
    verdict = next(filter(None, map(method.iterate, range(1, 200))))
    require(verdict.status.word == "converged", f"a platoon of {count}")
    return method.fleet.most_bytes


def _beside_clarabel(count: int) -> Row:
    from neighbour_games import platoon, whole_platoon

    began = time.process_time()
    found = gne_nodes.solve(platoon(count))
    ours, began = time.process_time() - began, time.process_time()
    problem, actions, _ = whole_platoon(count)
    problem.solve(cp.CLARABEL)
    theirs = time.process_time() - began
    places = np.array([own["place"] for own in found.variables.values()])
    require(np.abs(places - [own[2].value for own in actions]).max() < 1e-2, "the platoon's places")
    return ratio(f"solve, {count} cars, over cvxpy with Clarabel", ours, theirs, "s", most=5)


def _ring(count: int) -> float:
    from neighbour_games import ring_of_four_nearest

    game, began = ring_of_four_nearest(count), time.process_time()
    require(gne_nodes.simulate(game).status == "converged", f"a ring of {count}")
    return time.process_time() - began


def _drive() -> float:
    """The controllers' side: each car takes its planned speed. Gives the part of the rounds that
    every car had decided when the next was due."""
    import rclpy
    from probe import labelled, parts
    from std_msgs.msg import Float64MultiArray

    rclpy.init()
    cars = gne_nodes.load_game("platoon").players
    node, latest = rclpy.create_node("controllers"), [{"stamp": [0]} for _ in cars]
    senders = [
        node.create_publisher(Float64MultiArray, f"/gne/{car.name}/input", 10) for car in cars
    ]
    for car, own in zip(cars, latest, strict=True):
        topic = f"/gne/{car.name}/decision"
        node.create_subscription(
            Float64MultiArray, topic, lambda m, own=own: own.update(parts(m)), 10
        )
    executor = rclpy.executors.SingleThreadedExecutor()
    executor.add_node(node)
    states, decided = np.array([car.parameters["state"] for car in cars]), []
    for stamp in range(1, 1000):
        due = time.monotonic() + _PERIOD
        for k, (sender, car) in enumerate(zip(senders, cars, strict=True)):
            cruise = car.parameters["cruise"] + 2 * np.sin(stamp / 15 + k)
            sender.publish(labelled({"state": states[k], "cruise": [cruise], "stamp": [stamp]}))
        while (left := due - time.monotonic()) > 0:
            executor.spin_once(left)
        is_decided = all(own["stamp"] == [stamp] for own in latest)
        if decided or is_decided:
            decided.append(is_decided)
            states[:, 1] += _PERIOD * np.array([own["action"][0] for own in latest])
            states[:, 0] += _PERIOD * states[:, 1]
        if len(decided) == _ROUNDS:
            break
    return sum(decided) / _ROUNDS


def _on_nodes() -> float:
    from program import Program

    from benchmarks.shuttles import CONFIG

    with tempfile.TemporaryDirectory() as scratch:
        text = (CONFIG / "platoon.yaml").read_text() + "live: {same_stamp: true}\n"
        Path(scratch, "fleet.yaml").write_text(text)
        Path(scratch, "shipped_models.py").symlink_to(CONFIG / "shipped_models.py")
        split = [*GNE, "split", f"{scratch}/fleet.yaml", f"--output={scratch}/files"]
        subprocess.run(split, check=True, capture_output=True, timeout=60)
        cars = [Program("agent", f"{scratch}/files/car_{k}.yaml", "--stay") for k in range(1, 9)]
        try:
            return Program(command=[sys.executable, "-m", __spec__.name]).result()
        finally:
            for car in cars:
                car.process.kill()
                car.process.wait(10)


def measure() -> Iterator[Row]:
    decided = _on_nodes()
    yield Row(
        "rounds decided, 8 cars on nodes at 10 Hz", f"{decided:.2f}", ">= 0.9", decided >= 0.9
    )
    megabytes = _all_bytes(20) / 1e6
    yield Row("MB for a platoon of 20, from cold", f"{megabytes:.2f}", "<= 4", megabytes <= 4)
    many, few = _most_on_a_link(200), _most_on_a_link(20)
    yield ratio("bytes on a link in a sweep, 200 cars over 20", many, few, "B", most=1.3)
    yield _beside_clarabel(200)
    yield ratio("simulate, a ring of 10,000 over 1,000", _ring(10_000), _ring(1000), "s", most=12)


if __name__ == "__main__":
    print(json.dumps(_drive()))
