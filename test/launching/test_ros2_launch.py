"""The launch files, under the real `ros2 launch`."""

import importlib.util
import json
import os
import re
import shutil
import signal
from pathlib import Path

import answers
import pytest
from program import ROOT, gne, is_alive, wait_until, write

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


@pytest.mark.parametrize(
    "name", ["ring", "star", "agent", "monitor", "rendezvous", "shuttles", "swap"]
)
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


BRINGUP = """
from launch import LaunchDescription
from launch.actions import ExecuteProcess, GroupAction, IncludeLaunchDescription
from launch_ros.actions import PushRosNamespace

def generate_launch_description():
    included = IncludeLaunchDescription({path!r}, launch_arguments={arguments!r}.items())
    driver = ExecuteProcess(cmd=["sleep", "200"])
    return LaunchDescription([driver, GroupAction([PushRosNamespace({robot!r}), included])])
"""


def bringup(start, robot, name, **arguments):
    text = BRINGUP.format(
        path=str(ROOT / f"launch/{name}.launch.py"), arguments=arguments, robot=robot
    )
    return start(
        Path(write(text, f"{robot}.launch.py")).absolute(),
        command=("ros2", "launch"),
        as_json=False,
    )


def test_an_included_file_ends_only_its_own_processes(start):
    files = gne("split", "--agents=2", "--output=fleet")["agents"]
    runs = [bringup(start, name, "agent", file=file) for name, file in files.items()]
    runs.append(
        bringup(start, "failing", "ring", agents="3", max_iterations="5", namespace="/other")
    )
    for run, word in zip(
        runs, ("converged after", "converged after", "iteration_limit"), strict=True
    ):
        wait_until(lambda run=run, word=word: word in run.out and len(run.children()) == 1)
    for run in runs:
        assert "sleep" in "".join(run.children().values())
        run.process.send_signal(signal.SIGINT)
        assert run.wait() == 0


def test_the_example_of_a_bringup(launch, probe):
    files = gne("split", "--agents=2", "--algorithm=newton", "--output=fleet")["agents"]
    for name, file in files.items():
        launch("bringup", f"robot:=rover_{name[-1]}", f"file:={file}")
    heard = probe.collect("/rover_1/agent_1/decision", history=1)
    assert probe.until(lambda: heard)[0].data[0] == pytest.approx(answers.cournot(2)[0])


def test_a_copy_of_the_first_releases_launch_file(start):
    text = "from gne_nodes.cli.ros2_launch import describe\n"
    text += "def generate_launch_description():\n    return describe('launch', topology='star')\n"
    file = Path(write(text, "mine.launch.py")).absolute()
    assert (
        start(file, "agents:=3", "output:=my run", command=("ros2", "launch"), as_json=False).wait()
        == 0
    )
    assert answers.error(result()["actions"], answers.cournot(3)) <= 1e-5


XML = """<launch>
  <set_parameter name="base_frame" value="base_link"/>
  <gne_monitor file="fleet/monitor.yaml" output="my run" stay="true" log_level="warn"/>
  <gne_agent file="fleet/agent_1.yaml" stay="true" respawn="true" respawn_delay="0.2" name="mine">
    <param name="share" value="3.0"/>
    <remap from="/gne/agent_1/decision" to="/mine"/>
  </gne_agent>
  <gne_agent file="fleet/agent_2.yaml" stay="true" ros_args="-p share:=2.0" launch-prefix="nice"
             cwd="." sigterm_timeout="9" emulate_tty="true" on_exit="shutdown" args="--timeout 50"/>
  <gne_agent file="absent.yaml" if="false"/>
</launch>"""
YAML = """launch:
  - gne_monitor: {file: fleet/monitor.yaml, output: my run, stay: true, log_level: warn}
  - gne_agent:
      file: fleet/agent_1.yaml
      stay: true
      respawn: true
      param: [{name: share, value: 3.0}]
      remap: [{from: /gne/agent_1/decision, to: /mine}]
  - gne_agent: {file: fleet/agent_2.yaml, stay: "true", ros_args: "-p share:=2.0", timeout: 50}
"""
PYTHON = """
from launch import LaunchDescription
from gne_nodes.actions import Agent, Monitor

def generate_launch_description():
    return LaunchDescription([
        Monitor(file="fleet/monitor.yaml", output="my run", stay=True, log_level="warn"),
        Agent(file="fleet/agent_1.yaml", stay=True, respawn=True, parameters=[{"share": 3.0}],
              remappings=[("/gne/agent_1/decision", "/mine")]),
        Agent(file="fleet/agent_2.yaml", stay=True, ros_arguments=["-p", "share:=2.0"]),
    ])
"""


@pytest.mark.parametrize(("ending", "text"), [("xml", XML), ("yaml", YAML), ("py", PYTHON)])
def test_the_actions_take_what_a_node_takes(start, probe, ending, text):
    gne("split", "--agents=2", "--algorithm=newton", "--output=fleet")
    file = Path(write(text, f"mine.launch.{ending}")).absolute()
    run, heard = (
        start(file, command=("ros2", "launch"), as_json=False),
        probe.collect("/mine", history=1),
    )
    assert probe.until(lambda: heard)[0].data[0] == pytest.approx(answers.cournot(2, 5)[0])
    wait_until(Path("my run/result.json").exists)
    os.kill(next(pid for pid, line in run.children().items() if "agent_1" in line), signal.SIGKILL)
    probe.until(lambda: len(heard) > 1)
    assert not re.search(r"\[monitor-\d\] (iteration|converged)", run.out)
    run.process.send_signal(signal.SIGINT)
    assert run.wait() == 0


@pytest.mark.parametrize(
    ("ending", "text"),
    [
        ("xml", '<launch><gne_fleet agents="3" algorithm="newton" output="my run"/></launch>'),
        ("yaml", "launch: [{gne_fleet: {agents: 3, algorithm: newton, output: my run}}]"),
        ("yaml", "launch: [{gne_fleet: {agents: 3, output: my run, remap: 'result:=outcome'}}]"),
        (
            "yaml",
            "launch: [{gne_fleet: {agents: 3, algorithm: newton, output: my run, "
            "remap: [{from: /diagnostics, to: /health}]}}]",
        ),
    ],
)
def test_a_fleet_from_xml_and_yaml(start, ending, text):
    file = Path(write(text, f"mine.launch.{ending}")).absolute()
    assert start(file, command=("ros2", "launch"), as_json=False).wait() == 0
    assert answers.error(result()["actions"], answers.cournot(3)) <= 1e-5
