"""What a release wrote must open in every later one. Never remake these samples: add more."""

from pathlib import Path

import answers
import pytest
from answers import FIRST_ORDER, error
from program import gne

from gne_nodes.recording import loading

STORED = Path(__file__).with_name("stored") / "version_1"


def test_a_scenario():
    assert error(gne("solve", STORED / "river.yaml")["actions"], answers.RIVER) < 1e-5


@pytest.mark.parametrize("algorithm", FIRST_ORDER)
def test_a_run_folder_and_its_bag(algorithm):
    run = STORED / algorithm
    assert gne("report", run, "--output=page.html")["notices"] == []
    assert error(loading.load(run / "bag").frames[-1].action, answers.RIVER) < 1e-5
    assert gne("replay", run, "--agent=dairy")["rounds"] > 60


@pytest.mark.parametrize("algorithm", FIRST_ORDER)
def test_robots_files(start, algorithm):
    files = STORED / algorithm / "agents"
    robots = {
        name: start("agent", files / f"{name}.yaml", "--timeout=60")
        for name in ("mill", "tannery", "dairy")
    }
    assert (
        error([robot.result()["actions"][name] for name, robot in robots.items()], answers.RIVER)
        < 1e-5
    )
