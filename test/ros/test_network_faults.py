"""Five robots on five hosts, with real packet filtering."""

import json
import signal
import sys
import time
from pathlib import Path

import answers
import pytest
from answers import ALGORITHMS, error
from hosts import Hosts
from program import HELPERS, gne, rows_so_far, wait_until, write

NAMES = [f"agent_{k + 1}" for k in range(5)]
OBSERVER, OBSERVER_ADDRESS = 5, "10.77.0.6"
# The paper's firms. One of them thinks slowly, or a run would end before any fault: always under
# newton, and under the other methods for as long as a file is there.
SLOW = """
import os, time
class Firm:
    def gradient(self, action, aggregate):
        time.sleep({pause} or 0.06 * os.path.exists('think_slowly'))
        return action + aggregate - 27, action
"""
_COSTS = [*({"Q": 1, "C": 1, "q": q} for q in (-59, -51, -43, -35)), {"python": "slow:Firm"}]
GAME = json.dumps(
    {
        "version": 1,
        "capacity": 5,
        "agents": [{"cost": c, "set": {"lower": 0, "upper": 10}} for c in _COSTS],
    }
)


def briefly(chosen):
    """A short run under one algorithm, and full ones under all among the slow tests."""
    in_full = [pytest.param(name, True, marks=pytest.mark.slow) for name in ALGORITHMS]
    return pytest.mark.parametrize(("algorithm", "is_full"), [(chosen, False), *in_full])


class Fleet:
    def __init__(self, algorithm, is_full, topology="ring", delay=None):
        self.tolerance = 1e-6 if is_full else 1e-3
        write(SLOW.format(pause=0), "slow.py")
        words = ("--algorithm", algorithm, "--topology", topology, "--tolerance", self.tolerance)
        gne("split", write(GAME), "--output=fleet", *words)
        write(SLOW.format(pause=0.02 * (algorithm == "newton")), "fleet/slow.py")
        self.hosts, self.robots = Hosts(6, delay=delay), {}

    def start(self, *indices):
        for index in indices or range(5):
            self.robots[index] = self.hosts.start(index, "agent", f"fleet/{NAMES[index]}.yaml")

    def kill(self, *indices):
        for index in indices:
            assert self.robots[index].process.poll() is None, "the run ended before the fault"
            self.robots[index].process.kill()

    def lose(self, percent, which=""):
        for index in range(5):
            self.hosts.drop(index, f"{which} numgen random mod 100 < {percent}")

    def heal(self):
        assert all(self.hosts.heal(index) > 0 for index in range(5)), "no packet was dropped"

    def watch(self):
        script = (sys.executable, HELPERS / "watch_health.py")
        self._watcher = self.hosts.start(OBSERVER, command=script)

    def health(self, index, key):
        lines = [json.loads(line) for line in self._watcher.out.split("\n")[:-1]]
        return next((line[key] for line in reversed(lines) if line["name"] == NAMES[index]), "")

    def under_way(self):
        """With loss and a slow firm, so that the run lasts until the fault."""
        write("", "think_slowly")
        self.watch()
        # The watcher is spared: under loss it can take longer to find a robot than the run lasts.
        self.lose(30, f"ip saddr != {OBSERVER_ADDRESS}")
        self.start()
        wait_until(self._has_begun, 120)

    def _has_begun(self):
        for robot in self.robots.values():
            assert robot.process.poll() is None, f"ended before the fault: {robot.out}{robot.err}"
        return all(int(self.health(index, "iteration") or 0) > 0 for index in (0, 2))

    def is_right(self):
        Path("think_slowly").unlink(missing_ok=True)
        results = [self.robots[index].result(seconds=200) for index in range(5)]
        assert {result["status"] for result in results} == {"converged"}
        actions = [result["actions"][name] for name, result in zip(NAMES, results, strict=True)]
        return error(actions, answers.cournot(5)) <= 10 * self.tolerance


@pytest.fixture
def make(algorithm, is_full):
    fleets = []

    def make(**options):
        fleets.append(Fleet(algorithm, is_full, **options))
        return fleets[-1]

    yield make
    for fleet in fleets:
        fleet.hosts.close()


@briefly("admm")
def test_a_staggered_start_and_heavy_loss(make, is_full):
    fleet = make()
    fleet.lose(30)
    for index in (3, 0, 4, 1):
        fleet.start(index)
        time.sleep(7.5 if is_full else 0.5)
    fleet.start(2)
    assert fleet.is_right()
    fleet.heal()


@briefly("forward-backward")
def test_delay_with_jitter(make, is_full):
    fleet = make(delay=(0.03, 0.04) if is_full else (0.003, 0.01))
    fleet.lose(5)
    fleet.start()
    assert fleet.is_right()
    fleet.heal()


@briefly("forward-backward")
def test_a_partition_is_named_and_heals_under_a_late_monitor_on_a_bad_link(make, is_full):
    fleet = make()
    fleet.under_way()
    for index in range(5):
        fleet.hosts.drop(
            index, "ip saddr " + ("10.77.0.3-10.77.0.5" if index < 2 else "10.77.0.1-10.77.0.2")
        )
    fleet.lose(30, f"ip saddr {OBSERVER_ADDRESS}")
    began = time.monotonic()
    monitor = fleet.hosts.start(OBSERVER, "monitor", "fleet/monitor.yaml", "--output=out")
    wait_until(
        lambda: (
            fleet.health(1, "state") in ("waiting", "degraded")
            and "agent_3" in fleet.health(1, "waiting_for")
            or fleet.health(2, "state") == "waiting"
            and "agent_2" in fleet.health(2, "waiting_for")
        )
    )
    time.sleep(max(began + 22 * is_full - time.monotonic(), 0))
    assert "converged" not in [fleet.health(index, "state") for index in range(5)]
    wait_until(lambda: "iteration" in monitor.err)
    fleet.hosts.drop(OBSERVER, "numgen random mod 100 < 30")
    fleet.heal()
    assert fleet.is_right()
    seen = monitor.result()
    assert error(seen["actions"], answers.cournot(5)) <= 10 * fleet.tolerance
    assert fleet.hosts.heal(OBSERVER) > 0
    assert seen["algorithm"] != "forward-backward" or rows_so_far("out") > seen["iterations"] // 10


@briefly("newton")
def test_the_hub_and_a_leaf_restart_at_once(make, is_full):
    fleet = make(topology="star")
    fleet.under_way()
    fleet.kill(0, 3)
    time.sleep(5 * is_full)
    fleet.heal()
    fleet.start(0, 3)
    assert fleet.is_right()


@briefly("newton")
def test_a_robot_restarts_as_the_fleet_votes_to_stop(make, is_full):
    fleet = make()
    fleet.lose(20 if is_full else 1)
    # This robot kills itself when it has given its evidence for the first vote in detail.
    script = (sys.executable, HELPERS / "die_in_vote.py")
    doomed = fleet.hosts.start(2, "agent", "fleet/agent_3.yaml", command=script)
    fleet.start(0, 1, 3, 4)
    assert doomed.wait() == -signal.SIGKILL
    fleet.start(2)
    assert fleet.is_right()


@briefly("admm")
def test_agents_go_on_past_a_frozen_and_a_killed_monitor(make):
    fleet = make()
    fleet.start(0, 1, 2, 3)
    words = ("monitor", "fleet/monitor.yaml", "--record=all")
    monitors = {
        fate: fleet.hosts.start(OBSERVER, *words) for fate in (signal.SIGSTOP, signal.SIGKILL)
    }
    for fate, monitor in monitors.items():
        wait_until(lambda monitor=monitor: "no word from agent_5\n" in monitor.err)
        monitor.process.send_signal(fate)
    fleet.start(4)
    assert fleet.is_right()
