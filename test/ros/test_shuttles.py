"""Shuttles that each obey their own commands keep the rail's limit, as their paths show."""

import signal
from pathlib import Path

import numpy as np
import pytest
from hosts import Hosts
from program import gne, wait_until

from gne_nodes import InputError
from gne_nodes.recording import loading


def forces_on_the_paths(folder):
    """By step and shuttle, from the recorded poses alone."""
    forces = {}
    for index, path in loading.load(Path(folder)).paths.items():
        x, y, times = np.transpose(path)
        steps = np.round(10 * (times - times[0] % 0.1)).astype(np.int64)
        speed = np.diff(np.unwrap(np.arctan2(y, x))) * np.hypot(x, y)[1:] / 0.1
        force = (speed[1:] - 0.94 * speed[:-1]) / (0.07 if index % 2 else 0.1)
        is_whole = steps[2:] - steps[:-2] == 2
        forces[index] = dict(zip(steps[2:][is_whole], force[is_whole], strict=True))
    common = sorted(set.intersection(*map(set, forces.values())))
    return np.array([[forces[index][step] for index in range(6)] for step in common])


def recorded_draw(power):
    """What the shuttles have drawn at each step that the monitor has written down so far."""
    try:
        return (forces_on_the_paths("out") ** power).sum(1)
    except (InputError, KeyError, TypeError, ValueError):
        return np.zeros(0)


@pytest.mark.parametrize(
    ("scenario", "power", "limit"),
    [("shuttles", 1, 5), pytest.param("powered_shuttles", 2, 6, marks=pytest.mark.slow)],
)
def test_the_rail_holds_with_loss_and_a_killed_robot(scenario, power, limit):
    """Neighbours are on two hosts that lose a tenth of each other's packets. The controllers are
    on a third, since each stands for one on its agent's own robot."""
    files, hosts = gne("split", scenario, "--output=fleet")["agents"], Hosts(3)
    try:
        for host in (0, 1):
            hosts.drop(host, f"ip saddr 10.77.0.{2 - host} numgen random mod 100 < 10")
        watching = ("--stay", "--poses", "--output=out")
        monitor = hosts.start(2, "monitor", "fleet/monitor.yaml", *watching)
        robots = [hosts.start(k % 2, "agent", f, "--stay") for k, f in enumerate(files.values())]
        wait_until(lambda: all("converged" in robot.err for robot in robots), 120)
        hosts.start(2, "robots", "fleet/monitor.yaml", "--robots=shuttles")
        wait_until(lambda: (recorded_draw(power) > 0.8 * limit).sum() > 10, 120)
        robots[2].process.kill()
        wait_until(lambda: "degraded" in robots[0].err.rpartition("converged")[2])
        steps = len(recorded_draw(power))
        wait_until(lambda: len(recorded_draw(power)) > steps + 50, 120)
        monitor.process.send_signal(signal.SIGINT)
        monitor.result(code=130)
        assert hosts.heal(0) > 100
    finally:
        hosts.close()
    forces = forces_on_the_paths("out")
    drawn = (forces**power).sum(1)
    assert drawn.max() <= limit + 1e-4
    assert (drawn > 0.8 * limit).sum() > 10
    assert np.abs(forces[-10:, 2]).max() < 1e-6
    assert np.abs(forces[-30:]).max() > 0.1
