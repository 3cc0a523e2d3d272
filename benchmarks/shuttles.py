"""What a round of inputs costs a shuttle, beside DAQP, and how many a fleet takes in a second."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import yaml

from benchmarks import shuttle_inputs
from benchmarks.launching import GNE
from benchmarks.table import Row, ratio, require

CONFIG = Path(__file__).parents[1] / "config"
_WARM_UP, _PERIOD, _MOST_SECONDS, _LINK_DELAY = 10, 0.1, 15, 0.005
_REPEATS, _DAQP_PASSES = 3, 30


def _daqp_ms() -> float:
    """Over many passes, since a shared host's speed changes from one second to the next."""
    seconds = []
    for _ in range(_DAQP_PASSES):
        shuttle_inputs.rounds.cache_clear()
        seconds += [each.seconds for each in shuttle_inputs.rounds()]
    return 1e3 * np.mean(seconds)


def _without_ros() -> Iterator[Row]:
    """The nodes' own protocol, on a perfect virtual network."""
    from virtual_fleet import VirtualFleet, problem

    fleet = VirtualFleet(problem("shuttles", allowances=False), stay=True).start()
    require(fleet.reaches("converged"), "the shuttles' first plan")
    before, rounds = _daqp_ms(), shuttle_inputs.rounds()
    began, heard = time.process_time(), fleet.deliveries
    for stamp, each in enumerate(rounds, 1):
        for robot, values in zip(fleet.robots.values(), each.inputs, strict=True):
            robot.update(values, stamp, fleet.now)
        fleet.wait(_PERIOD)
        actions = [fleet.decisions[name][-1].action for name in fleet.configs]
        require(np.abs(actions - each.answer).max() < 1e-5, "the shuttles' plans")
    ours = 1e3 * (time.process_time() - began) / len(rounds) / len(fleet.robots)
    what = "a shuttle's round over DAQP's, without ROS"
    yield ratio(what, ours, (before + _daqp_ms()) / 2, "ms", most=4)
    heard = (fleet.deliveries - heard) / len(fleet.robots)
    yield ratio("messages that a shuttle gets for a round", heard, len(rounds), "", most=8)


def _latencies(loss: float) -> Row:
    """From a round of inputs until all robots have decided on it, with no time for computing."""
    from virtual_fleet import VirtualFleet, problem

    fleet = VirtualFleet(problem("shuttles", allowances=False), loss=loss, stay=True)
    fleet.delay, waits = _LINK_DELAY, []
    require(fleet.start().reaches("converged"), "the shuttles' first plan")
    for stamp, each in enumerate(shuttle_inputs.rounds() * 4, 1):
        sent_at = fleet.now
        for robot, values in zip(fleet.robots.values(), each.inputs, strict=True):
            robot.update(values, stamp, sent_at)
        decisions = fleet.decisions.values()
        is_decided = fleet.run(lambda s=stamp, d=decisions: all(own[-1].stamp == s for own in d))
        require(is_decided, "an answer to each round")
        waits.append(fleet.now - sent_at)
        fleet.wait(max(_PERIOD - waits[-1], 0))
    return _percentiles(f"latency, virtual 5 ms links that lose {loss:.0%}", waits)


def _percentiles(what: str, seconds: list[float]) -> Row:
    median, worst = 1e3 * np.percentile(seconds, [50, 99])
    return Row(what, f"median {median:.0f} ms, 99th percentile {worst:.0f} ms")


def _processor_seconds(pids: list[int]) -> float:
    """Of all their threads."""
    files = [file for pid in pids for file in Path(f"/proc/{pid}/task").glob("*/schedstat")]
    return sum(int(file.read_text().split()[0]) for file in files) / 1e9


def _drive(pids: list[int], scenario: str, topic: str, period: float, is_watched: bool) -> dict:
    """The controllers' side. A round of inputs goes out once all robots have answered the last."""
    import rclpy
    from probe import labelled, parts
    from std_msgs.msg import Float64MultiArray

    rounds, count = shuttle_inputs.rounds(), len(pids)
    rclpy.init()
    node, latest = rclpy.create_node("controllers"), [{"stamp": [0], "number": [0]}] * count
    names = [f"/gne/shuttle_{k + 1}" for k in range(count)]
    senders = [node.create_publisher(Float64MultiArray, f"{name}/input", 10) for name in names]
    for k, name in enumerate(names):

        def keep(message, k=k):
            latest[k] = parts(message)

        node.create_subscription(Float64MultiArray, f"{name}/{topic}", keep, 10)
        if is_watched:
            node.create_subscription(Float64MultiArray, f"{name}/action", len, 10, raw=True)
    executor = rclpy.executors.SingleThreadedExecutor()
    executor.add_node(node)
    waits = {}

    def play(stamp: int, patience: float) -> bool:
        each, sent_at = rounds[stamp % len(rounds)], time.monotonic()
        inputs = each.inputs if scenario == "shuttles" else each.for_models
        for k, sender in enumerate(senders):
            values = {key: np.ravel(value) for key, value in inputs[k % len(inputs)].items()}
            sender.publish(labelled(values | {"stamp": [stamp]}))
        while (waited := time.monotonic() - sent_at) < patience:
            solves = {(*own["stamp"], *own["number"]) for own in latest}
            is_answered = len(solves) == 1 and latest[0]["stamp"] == [stamp]
            if is_answered:
                waits.setdefault(stamp, waited)
            if is_answered and waited >= period:
                break
            executor.spin_once(period - waited if is_answered else 0.1)
        if is_answered and (scenario, topic, count) == ("shuttles", "decision", len(inputs)):
            worst = np.abs([own["action"] for own in latest] - each.answer).max()
            require(worst < 1e-5, "the shuttles' plans on nodes")
        return is_answered

    first = next(stamp for stamp in range(1, 60) if play(stamp, 2.0))
    for stamp in range(first + 1, first + _WARM_UP):
        play(stamp, 10.0)
    began, spent, played = time.monotonic(), _processor_seconds(pids), 0
    while played < len(rounds) and time.monotonic() - began < _MOST_SECONDS:
        require(play(first + _WARM_UP + played, 10.0), "an answer to each round")
        played += 1
    ms = 1e3 * (_processor_seconds(pids) - spent) / played / count
    return {
        "rate": played / (time.monotonic() - began),
        "ms": ms,
        "waits": list(waits.values())[-played:],
    }


def _on_nodes(
    count: int = 6,
    *,
    scenario: str = "shuttles",
    allowances: bool = False,
    period: float = 0.0,
    is_watched: bool = False,
) -> dict:
    """With a process for each robot."""
    from program import Program

    text = (CONFIG / f"{scenario}.yaml").read_text().replace("{file: ", f"{{file: {CONFIG}/")
    given = yaml.safe_load(text)
    given["agents"] = [given["agents"][k % 6] | {"name": f"shuttle_{k + 1}"} for k in range(count)]
    given["capacity"] *= count / 6
    given["live"] = {"allowances": allowances, "max_input_age": 30}
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "fleet.yaml").write_text(yaml.safe_dump(given))
        Path(scratch, "shipped_models.py").symlink_to(CONFIG / "shipped_models.py")
        split = ["split", f"{scratch}/fleet.yaml", f"--output={scratch}/files"]
        subprocess.run([*GNE, *split], check=True, capture_output=True, timeout=60)
        files = [f"{scratch}/files/shuttle_{k + 1}.yaml" for k in range(count)]
        robots = [Program("agent", file, "--stay").process for file in files]
        try:
            topic = "command" if allowances else "decision"
            words = json.dumps(
                [[robot.pid for robot in robots], scenario, topic, period, is_watched]
            )
            return Program(words, command=[sys.executable, "-m", __spec__.name]).result()
        finally:
            for robot in robots:
                robot.kill()
                robot.wait(10)


def _median_ratio(what: str, pairs: list[tuple[float, float]], unit: str, **target: float) -> Row:
    """The middle one of these ratios, with the range of all."""
    pairs = sorted(pairs, key=lambda pair: pair[0] / pair[1])
    least, most = (ours / baseline for ours, baseline in (pairs[0], pairs[-1]))
    return ratio(f"{what} ({least:.2f} to {most:.2f})", *pairs[len(pairs) // 2], unit, **target)


def _paced() -> Iterator[Row]:
    def runs(**options: bool) -> tuple[list[tuple[float, float]], list[float]]:
        pairs, waits = [], []
        for _ in range(_REPEATS):
            before, paced = _daqp_ms(), _on_nodes(period=_PERIOD, **options)
            pairs.append((paced["ms"], (before + _daqp_ms()) / 2))
            waits += paced["waits"]
        return pairs, waits

    pairs, waits = runs()
    yield _median_ratio("a shuttle's round over DAQP's, on nodes", pairs, "ms", most=8)
    yield _percentiles("latency on nodes, at 10 Hz", waits)
    yield _median_ratio("the same with a listener on `action`", runs(is_watched=True)[0], "ms")


def _rates(count: int, least: float, variants: dict[str, dict]) -> Iterator[Row]:
    """A shared machine's speed drifts, so each variant runs between two plain fleets."""
    plain, pairs = [_on_nodes(count)["rate"]], {name: [] for name in variants}
    for name in list(variants) * _REPEATS:
        rate = _on_nodes(count, **variants[name])["rate"]
        plain.append(_on_nodes(count)["rate"])
        pairs[name].append((rate, np.mean(plain[-2:])))
    what, median = f"rounds a second, {count} shuttles", np.median(plain)
    spread = f"{what} ({min(plain):.1f} to {max(plain):.1f})"
    yield Row(spread, f"{median:.1f}", f">= {least}", bool(median >= least))
    for name in variants:
        yield _median_ratio(f"{count} {name}, over plain", pairs[name], "/s", least=0.67)


def measure() -> Iterator[Row]:
    yield from _without_ros()
    yield from _paced()
    yield from map(_latencies, (0.0, 0.02, 0.1))
    allowances = {"with allowances": {"allowances": True}}
    yield from _rates(20, 12, allowances)
    yield from _rates(6, 40, allowances | {"as models": {"scenario": "powered_shuttles"}})


if __name__ == "__main__":
    print(json.dumps(_drive(*json.loads(sys.argv[1]))))
