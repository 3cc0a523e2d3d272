"""A staying fleet on four hosts in a path, a to d, through faults after it has settled."""

import json
import signal
import sys
import time
from pathlib import Path

import answers
import numpy as np
import pytest
from answers import ALGORITHMS, error
from cases import quick
from hosts import Hosts
from program import HELPERS, curve, gne, wait_until, write

COSTS, OPERATOR = {"a": 1, "b": 2, "c": 3, "d": 4}, 4


class Path4:
    def __init__(self, algorithm):
        agents = [
            {
                "name": name,
                "cost": {"Q": 1, "C": 1, "q": cost - 60},
                "set": {"lower": 0, "upper": 10},
            }
            for name, cost in COSTS.items()
        ]
        game = write(json.dumps({"version": 1, "capacity": 4, "agents": agents}))
        gne("split", game, "--topology=path", "--algorithm", algorithm, "--output=fleet")
        self.hosts, self.robots = Hosts(5), {}
        self._watcher = self.hosts.start(
            OPERATOR, *COSTS, command=(sys.executable, HELPERS / "watch_health.py")
        )

    def start(self, *names, words=()):
        for name in names or COSTS:
            index = list(COSTS).index(name)
            self.robots[name] = self.hosts.start(
                index, "agent", f"fleet/{name}.yaml", "--stay", *words
            )

    def kill(self, *names):
        for name in names:
            self.robots[name].process.kill()
            self.robots[name].process.wait(10)

    def operate(self, *words, code=0):
        return self.hosts.start(OPERATOR, *words, "--timeout=40").result(code)

    def lines(self, since=0):
        lines = [json.loads(line) for line in self._watcher.out.split("\n")[:-1]]
        return [line for line in lines if line["heard"] > since]

    def latest(self, key, since=0):
        return {line["name"]: line[key] for line in self.lines(since) if key in line}

    def settles(self, capacity=4, costs=COSTS, seconds=60):
        since, answer = time.monotonic(), answers.cournot(list(costs.values()), capacity)

        def is_there():
            # One reading, so that each action goes with its own state.
            samples = {line["name"]: line for line in self.lines(since) if "action" in line}
            if {name: line["code"] for name, line in samples.items()} != dict.fromkeys(costs, 1):
                return False
            return error([samples[name]["action"] for name in costs], answer) <= 1e-5

        return wait_until(is_there, seconds)

    def is_missed(self, gone, names):
        """Within eight seconds, and for some after."""
        deadline = time.monotonic() + 8
        wait_until(lambda: time.monotonic() > deadline + 1.5)
        late = [line for line in self.lines(deadline) if line["name"] in names]
        assert not [
            line for line in late if line.get("code") == 1 or line.get("state") == "converged"
        ]
        return all(gone in self.latest("waiting_for")[name].split(", ") for name in names)


@pytest.fixture
def fleet(algorithm):
    fleet = Path4(algorithm)
    yield fleet
    fleet.hosts.close()


@quick("forward-backward")
def test_nobody_claims_without_a_robot_or_across_a_cut(fleet):
    fleet.start()
    fleet.settles()
    fleet.kill("d")
    assert fleet.is_missed("d", "abc")
    fleet.start("d")
    fleet.settles()
    fleet.hosts.drop(2, "ip saddr 10.77.0.4")
    fleet.hosts.drop(3, "ip saddr 10.77.0.3")
    assert fleet.is_missed("d", "abc")
    fleet.operate("set", "d", "share=0.5")
    assert fleet.hosts.heal(2) * fleet.hosts.heal(3) > 0
    assert fleet.settles(3.5)


@quick("newton")
def test_changes_outlast_a_restart_and_their_loss_is_not_passed_over(fleet):
    fleet.start()
    fleet.operate("set", "b", "share=0")
    assert gne("saved", "fleet/b.yaml")["saved"] == {"share": 0}
    assert "stop it first" in gne("saved", "fleet/b.yaml", "--discard", code=2)["message"]
    fleet.settles(3)
    fleet.kill("b")
    fleet.start("b")
    fleet.settles(3)
    fleet.kill("b")
    Path("fleet/b.saved.yaml").unlink()
    fleet.start("b")
    assert fleet.is_missed("b", "acd")
    assert "has lost changes" in fleet.latest("message")["b"]
    fleet.kill("b")
    assert gne("saved", "fleet/b.yaml", "--discard")["saved"] == {}
    fleet.start("b")
    assert fleet.settles(4)


@quick("admm")
def test_a_twin_leaves_alone_and_a_bad_change_ends_nobody(fleet, algorithm):
    fleet.start()
    fleet.settles()
    twin = fleet.hosts.start(OPERATOR, "agent", "fleet/b.yaml", "--stay")
    assert "already runs as b" in twin.result(code=1)["message"]
    fleet.settles()
    # Only newton takes a game that is not monotone, so it gets one with no answer.
    spoilt, state = (
        ("share=-9", "infeasible") if algorithm == "newton" else ("cost.C=50", "diverged")
    )
    fleet.operate("set", "b", spoilt, "cost.q=-105")
    wait_until(lambda: fleet.latest("state") == dict.fromkeys(COSTS, state), 120)
    fleet.operate("set", "b", "share=1", "cost.C=1", "cost.q=-57.5")
    assert fleet.settles(costs=COSTS | {"b": 2.5})
    assert all(robot.process.poll() is None for robot in fleet.robots.values())


@quick("newton")
def test_a_robot_rejoins_when_its_interface_comes_up_late_or_its_address_changes(fleet):
    fleet.hosts.ip(3, "link set eth0 down")
    fleet.start()
    wait_until(lambda: "waiting" in fleet.robots["d"].err)
    fleet.hosts.ip(3, "link set eth0 up\nroute add default dev eth0")
    fleet.settles(seconds=20)
    fleet.hosts.ip(
        3, "addr flush dev eth0\naddr add 10.77.0.44/24 dev eth0\nroute replace default dev eth0"
    )
    fleet.hosts.start(OPERATOR, "set", "a", "share=2")
    assert fleet.settles(5, seconds=20)


@quick("forward-backward")
def test_a_staying_monitor_keeps_each_run_whole_and_takes_its_result_back(fleet):
    def status():
        return (
            Path("out/result.json").exists()
            and json.loads(Path("out/result.json").read_text())["status"]
        )

    monitor = fleet.hosts.start(OPERATOR, "monitor", "fleet/monitor.yaml", "--stay", "--output=out")
    for _ in range(2):
        fleet.start()
        wait_until(lambda: status() == "converged")
        fleet.kill(*COSTS)
        wait_until(lambda: status() == "waiting", 8)
    monitor.process.send_signal(signal.SIGINT)
    monitor.result(code=130)
    rows = curve("out")
    first, second = np.split(rows, np.flatnonzero(np.diff(rows[:, 0]) < 0) + 1)
    assert first[0, 0] == second[0, 0] == 0
    assert len(second) >= len(first) / 2 >= 2
    assert max(first[-1, 1], second[-1, 1]) <= 1e-5


@quick("newton")
def test_long_actions_finish_when_a_fifth_of_all_frames_is_lost(algorithm):
    tariff, factors = np.random.default_rng(0).uniform(-3, -2, 96), (1, 1.2, 1.4, 1.6)
    agents = [
        {"cost": {"Q": 1, "C": 0.4, "q": (tariff * k).tolist()}, "set": {"lower": 0}}
        for k in factors
    ]
    game = write(json.dumps({"version": 1, "capacity": 4, "agents": agents}))
    files = gne("split", game, "--topology=path", "--algorithm", algorithm, "--output=fleet")[
        "agents"
    ]
    results = lossy_run(files, 20, 120)
    assert error(results, [1 - tariff * (k - 1.3) / 1.1 for k in factors]) <= 1e-5


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_scalar_game_finishes_when_most_frames_are_lost(algorithm):
    words = ("--agents=4", "--topology=path", "--timeout=400", "--algorithm", algorithm)
    files = gne("split", *words, "--output=fleet")["agents"]
    assert error(lossy_run(files, 60, 600), answers.cournot(4)) <= 1e-5


def lossy_run(files, percent, seconds):
    hosts = Hosts(4)
    try:
        for index in range(4):
            hosts.drop_frames(index, percent)
        began = time.monotonic()
        robots = [hosts.start(index, "agent", file) for index, file in enumerate(files.values())]
        results = [robot.result(seconds=began + seconds - time.monotonic()) for robot in robots]
        print(f"took {time.monotonic() - began:.0f} s")
        assert all(hosts.heal(index) > 0 for index in range(4))
    finally:
        hosts.close()
    return [action for result in results for action in result["actions"].values()]


def test_static_peers_meet_across_a_router_behind_other_ros_processes():
    files = gne("split", "--agents=2", "--algorithm=newton", "--timeout=30", "--output=fleet")[
        "agents"
    ]
    idle = "import rclpy, time; rclpy.init(); n = rclpy.create_node('other'); "
    idle += "print(1, flush=True); time.sleep(200)"
    hosts = Hosts(2, is_routed=True)
    try:
        others = [hosts.start(k % 2, command=(sys.executable, "-c", idle)) for k in range(10)]
        wait_until(lambda: all(other.out for other in others))
        robots = [
            hosts.start(k, "agent", file, ROS_STATIC_PEERS=f"10.77.{2 - k}.2")
            for k, file in enumerate(files.values())
        ]
        actions = [next(iter(robot.result()["actions"].values())) for robot in robots]
    finally:
        hosts.close()
    assert error(actions, answers.cournot(2)) <= 1e-5
