"""The launch files, under the real `ros2 launch`."""

import importlib.util
import json
import shutil
import signal
from pathlib import Path

import answers
import pytest
from program import ROOT, gne, is_alive, wait_until

pytestmark = pytest.mark.skipif(
    not (shutil.which("ros2") and importlib.util.find_spec("launch_ros")),
    reason="needs ros2 launch and launch_ros, which come only with a ROS 2 installation",
)


@pytest.fixture
def launch(start):
    return lambda name, *words: start(
        ROOT / f"launch/{name}.launch.py", *words, command=("ros2", "launch"), as_json=False
    )


def result():
    return json.loads(Path("my run/result.json").read_text())


@pytest.mark.parametrize("name", ["ring", "star"])
def test_the_papers_game(launch, name):
    run = launch(name, "output:=my run")
    assert run.wait() == 0
    assert "7.8095" in run.out
    assert answers.error(result()["actions"], answers.COURNOT) <= 1e-5
    assert (result()["rounds"] < 1200) == (name == "star")


@pytest.mark.parametrize("name", ["ring", "star", "agent", "monitor", "rendezvous"])
def test_arguments_are_described(launch, name):
    run = launch(name, "--show-args")
    assert run.wait() == 0
    assert "'namespace'" in run.out
    assert "no description" not in run.out


@pytest.mark.parametrize(
    ("word", "cause"), [("max_iterations:=5", "iteration_limit"), ("topology:=rnig", "'ring'")]
)
def test_a_failure_exits_non_zero(launch, word, cause):
    run = launch("ring", "agents:=3", word)
    assert run.wait() != 0
    assert cause in run.out + run.err


def test_a_deployed_fleet(launch):
    files = gne("split", "river_basin", "--output=fleet")["agents"]
    runs = [launch("monitor", "file:=fleet/monitor.yaml", "output:=my run", "namespace:=river")]
    wait_until(Path("my run/fleet.json").exists)
    runs += [launch("agent", f"file:={file}", "namespace:=river") for file in files.values()]
    assert [run.wait() for run in runs] == [0] * 4
    assert answers.error(result()["actions"], answers.RIVER) < 1e-5


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_the_rendezvous_stays_until_its_launcher_ends(launch, number):
    run = launch("rendezvous", "output:=my run")
    wait_until(Path("my run/result.json").exists)
    assert answers.error(result()["actions"], answers.rendezvous()) <= 1e-5
    children = run.children()
    assert len(children) >= 3
    run.process.send_signal(number)
    run.wait()
    wait_until(lambda: not any(map(is_alive, children)), 10)
