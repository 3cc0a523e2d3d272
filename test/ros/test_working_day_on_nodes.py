"""Chargers under one fuse, on real nodes, with controllers that obey their last command."""

import json

import pytest
from answers import FLEXIBLE
from cases import quick
from probe import labelled, parts
from program import gne, write
from std_msgs.msg import Float64MultiArray


class Chargers:
    """The probe stands for the controllers."""

    def __init__(self, start, probe, algorithm, wants, capacity, **live):
        self._start, self._probe, self._algorithm, self._live = start, probe, algorithm, live
        self.files = self.split(wants, capacity, "--output=fleet")
        self.robots, self._commands = {}, {}
        self.start(*self.files)

    def split(self, wants, capacity, *words):
        agents = [
            {"name": name, "cost": {"Q": 1, "q": -want}, "set": {"lower": 0, "upper": 50}}
            for name, want in wants.items()
        ]
        keys = {"version": 1, "capacity": capacity, "resources": ["fuse"], "agents": agents}
        game = write(json.dumps(keys | {"live": {"allowances": True} | self._live}))
        return gne("split", game, "--algorithm", self._algorithm, *words)["agents"]

    def start(self, *names):
        for name in names:
            self.robots[name] = self._start("agent", self.files[name], "--stay")
            if name not in self._commands:
                self._commands[name] = self._probe.collect(f"/gne/{name}/command", history=1)

    def kill(self, *names):
        for name in names:
            self.robots[name].process.kill()
            self.robots[name].process.wait(10)

    def using(self):
        return {
            n: parts(own[-1])["allowance"][0] if own else 0 for n, own in self._commands.items()
        }

    def come_to(self, wanted, most):
        def is_there():
            assert sum(self.using().values()) <= most + 1e-9
            return self.using() == pytest.approx(wanted, abs=1e-3)

        return self._probe.until(is_there)


@quick("newton", among=FLEXIBLE)
def test_a_cut_counts_while_a_robot_is_off_and_outlasts_restarts(start, probe, algorithm):
    wants = {"a": 30, "b": 30, "c": 0}
    site = Chargers(start, probe, algorithm, wants, 40, keep_capacity=True)
    site.come_to({"a": 20, "b": 20, "c": 0}, 40)
    site.kill("c")
    assert "keeps its capacity" in start("set", "a", "share=1").result(code=2)["message"]
    start("set", "a", "capacity=12").result()
    site.come_to({"a": 6, "b": 6, "c": 0}, 40)
    site.kill("a", "b")
    site.start("a", "b")
    site.come_to({"a": 0, "b": 0, "c": 0}, 12)
    site.come_to({"a": 6, "b": 6, "c": 0}, 12)
    status = start("status").result(code=1)
    assert (status["resources"], status["capacity"]) == (["fuse"], [12])
    assert status["allowed"] == pytest.approx([12])


@quick("admm", among=FLEXIBLE)
def test_a_join_and_a_removal_say_what_they_do_to_the_capacity(start, probe, algorithm):
    site = Chargers(start, probe, algorithm, dict.fromkeys("abc", 30), 30)
    larger = site.split(dict.fromkeys("abcd", 30), 30, "--join=fleet", "--output=more")
    site.files["d"] = larger["d"]
    site.start("d")
    site.come_to(dict.fromkeys("abc", 10) | {"d": 0}, 30)
    adding = start("add", larger["d"], as_json=False)
    assert (adding.wait(), "was 30, and is now 30" in adding.out) == (0, True)
    site.come_to(dict.fromkeys("abcd", 7.5), 30)
    inputs = probe.node.create_publisher(Float64MultiArray, "/gne/b/input", 1)
    probe.node.create_timer(0.1, lambda: inputs.publish(labelled({"share": [7.5]})))
    removing = start("remove", "b")
    probe.until(lambda: removing.process.poll() is not None)
    assert removing.result()["capacity_after"] == [22.5]
    site.come_to(dict.fromkeys("acd", 7.5) | {"b": 0}, 22.5)
    status = start("status", "--timeout=30").result()
    assert (status["agents"]["b"]["state"], status["capacity"]) == ("removed", [22.5])


def test_status_fails_where_a_lost_robot_may_hold_more_than_the_capacity(start, probe):
    site = Chargers(start, probe, "newton", {"a": 8, "b": 32}, 40, keep_capacity=True)
    site.come_to({"a": 8, "b": 32}, 40)
    watcher = start("status", "--watch", as_json=False)
    probe.until(lambda: "all is well" in watcher.out)
    site.kill("b")
    start("set", "a", "capacity=12").result()
    site.come_to({"a": 0, "b": 32}, 40)
    probe.until(lambda: "over the limit of fuse" in watcher.out)
