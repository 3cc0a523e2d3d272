"""What a release wrote must open in every later one. Never remake these samples: add more."""

import shutil
from pathlib import Path

import answers
import pytest
from answers import error
from nav_msgs.msg import Path as PathMessage
from probe import parts
from program import gne

from gne_nodes.recording import loading

STORED = Path(__file__).with_name("stored")

# The twins make the reserve of 8. Wind and gas share the other 12 at equal marginal costs.
PLANTS = [8, 4, 4, 4]
PLANTS_AFTER_SET = [7, 4, 4, 5]  # wind's cost.q is 3
PLANTS_AFTER_INPUT = [6, 4, 4, 6]  # and gas's is -3

# Water is worth 3, 4 and 5, and one price takes the same from each until 6 is left.
PUMPS = [1, 2, 3]
PUMPS_AFTER_SET = [3, 1, 2]  # it is worth 6 to north

# Each gets its budget's part of the capacity.
BUYERS = [1, 2, 3]
BUYERS_AFTER_SET = [1.75, 0.5, 0.75]  # north's budget is 7, and the capacity 3

# All are drawn to 10, and keep 3 apart.
CARS = [13, 10, 7]

PUMP_NAMES = ("north", "south", "east")
RIVER_NAMES, PLANT_NAMES = ("mill", "tannery", "dairy"), ("wind", "twins", "gas")
RUNS = {
    "version_1/forward-backward": (RIVER_NAMES, answers.RIVER),
    "version_1/admm": (RIVER_NAMES, answers.RIVER),
    "version_2/forward-backward": (PLANT_NAMES, PLANTS),
    "version_2/admm": (PLANT_NAMES, PLANTS),  # its bag is SQLite3
    "version_2/newton": (PLANT_NAMES, PLANTS),
    "version_3/newton": (PUMP_NAMES, PUMPS),  # two models with cones, and allowances
    "version_3/tracking": (PUMP_NAMES, PUMPS),  # one-way links that take turns
    "version_4/newton": (PUMP_NAMES, BUYERS),  # smooth atoms, and a capacity of the site
    "version_5/newton": (PUMP_NAMES, CARS),  # models that name each other
}


@pytest.mark.parametrize(
    ("file", "answer"),
    [
        ("version_1/river.yaml", answers.RIVER),
        ("version_2/plants.yaml", PLANTS),
        ("version_3/pumps.yaml", PUMPS),
        ("version_3/turns.yaml", PUMPS),
        ("version_4/buyers.yaml", BUYERS),
        ("version_5/cars.yaml", CARS),
    ],
)
def test_a_scenario(file, answer):
    assert error(gne("solve", STORED / file)["actions"], answer) < 1e-5


@pytest.mark.parametrize("run", RUNS)
def test_a_run_folder_and_its_bag(run):
    names, answer = RUNS[run]
    assert gne("report", STORED / run, "--output=page.html")["notices"] == []
    from_bag = loading.load(STORED / run / "bag")
    assert error(from_bag.summary["actions"], answer) < 1e-5
    assert error(from_bag.frames[-1].action[:, 0], first_entries(from_bag.summary)) < 1e-5
    least = 2 if "newton" in run else 60
    assert gne("replay", STORED / run, f"--agent={names[-1]}")["rounds"] > least


def first_entries(summary):
    return [action[0] for action in summary["actions"].values()]


@pytest.mark.parametrize("run", RUNS)
def test_robots_files(start, run):
    names, answer = RUNS[run]
    files = STORED / run / "agents"
    monitor = start("monitor", files / "monitor.yaml", "--timeout=60", "--output=heard")
    robots = {name: start("agent", files / f"{name}.yaml", "--timeout=60") for name in names}
    assert error({n: robot.result()["actions"][n] for n, robot in robots.items()}, answer) < 1e-5
    assert error(monitor.result()["actions"], answer) < 1e-5


def test_a_staying_run_with_its_changes_and_decisions():
    run = STORED / "version_2/staying"
    decided = [[each[k].action for k in range(3)] for each in loading.load(run).decisions]
    for actions, answer in zip(
        decided, (PLANTS, PLANTS_AFTER_SET, PLANTS_AFTER_INPUT), strict=True
    ):
        assert error(dict(enumerate(actions)), answer) < 1e-5
    assert gne("report", run, "--output=page.html")["notices"] == []
    for name in PLANT_NAMES:
        assert gne("replay", run, f"--agent={name}")["rounds"] > 2


def test_a_run_with_commands():
    run = STORED / "version_3/staying"
    recording = loading.load(run)
    latest = {agent: own[-1] for agent, own in sorted(recording.commands.items())}
    assert error({k: command.action for k, command in latest.items()}, PUMPS_AFTER_SET) < 1e-5
    assert sum(command.allowance[0] for command in latest.values()) == pytest.approx(6)
    assert gne("report", run, "--output=page.html")["notices"] == []
    for name in PUMP_NAMES:
        assert gne("replay", run, f"--agent={name}")["rounds"] > 2


def test_a_run_with_a_cut_and_a_lost_robot():
    run = STORED / "version_4/staying"
    labels = [event.label for event in loading.load(run).events]
    assert labels == ["capacity 3", "east lost", "east back"]
    assert gne("replay", run, "--agent=north")["status"] == "same"


@pytest.mark.parametrize("run", ["version_2/newton", "version_3/newton", "version_4/newton"])
def test_steps_that_no_longer_exist_give_way_to_a_check_of_the_answer(run):
    said = gne("replay", STORED / run, f"--agent={RUNS[run][0][0]}", as_json=False)
    assert "checked" in said
    assert "are right" in said


def test_a_run_of_robots_that_keep_apart():
    run = STORED / "version_5/apart"
    assert loading.load(run).motion.places[:, -1, 0] == pytest.approx([-1, 1], abs=0.01)
    assert gne("report", run, "--output=page.html")["notices"] == []
    assert gne("replay", run, "--agent=east")["rounds"] > 2


def test_saved_plans(start, probe):
    files = Path(shutil.copytree(STORED / "version_5/apart/agents", "agents"))
    for name in ("east", "west"):
        start("agent", files / f"{name}.yaml", "--stay")
    heard = probe.collect("/gne/east/plan", PathMessage, history=10)
    probe.until(lambda: heard)
    assert heard[0].poses[0].pose.position.x == pytest.approx(-1, abs=0.01)


def test_the_folder_of_a_central_answer():
    run = STORED / "version_3/solved"
    assert loading.load(run).summary["variables"]["south"]["flow"] == pytest.approx(2)
    assert gne("report", run, "--output=page.html")["notices"] == []


@pytest.mark.parametrize(
    ("version", "names", "answer"),
    [
        (2, PLANT_NAMES, PLANTS_AFTER_INPUT),
        (3, PUMP_NAMES, PUMPS_AFTER_SET),
        (4, PUMP_NAMES, BUYERS_AFTER_SET),
    ],
)
def test_saved_changes(start, probe, version, names, answer):
    files = Path(shutil.copytree(STORED / f"version_{version}/staying/agents", "agents"))
    for name in names:
        start("agent", files / f"{name}.yaml", "--stay")
    heard = {name: probe.collect(f"/gne/{name}/decision", history=1) for name in names}
    probe.until(lambda: all(heard.values()))
    actions = {name: parts(messages[0])["action"] for name, messages in heard.items()}
    assert error(actions, answer) < 1e-5
