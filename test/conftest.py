import gc
import importlib.util
import os
import subprocess
import sys
from pathlib import Path

import pytest

# Ubuntu 22.04's pytest has no `pythonpath` setting.
sys.path[:0] = [str(Path(__file__).parents[1]), str(Path(__file__).with_name("helpers"))]
from program import Program  # noqa: E402

# `colcon test` has only what package.xml declares. These files also need the `test` extra of
# setup.py, a package index or network namespaces, all of which `make test` sees to.
BEYOND_COLCON = [
    "algorithms/test_large_games.py",
    "algorithms/test_own_algorithms.py",
    "algorithms/test_one_core.py",
    "algorithms/test_responses.py",
    "modelling/test_model_units.py",
    "modelling/test_models.py",
    "modelling/test_neighbours.py",
    "modelling/test_random_powers.py",
    "modelling/test_smooth_atoms.py",
    "motion/test_keep_apart.py",
    "motion/test_player_in_a_browser.py",
    "motion/test_robots_on_nodes.py",
    "motion/test_robots_with_faults.py",
    "test_installs.py",
    "test_manual.py",
    "test_stored_formats.py",
    "protocol/test_coupled_fleets.py",
    "protocol/test_schedules.py",
    "recording/test_recording.py",
    "recording/test_storage.py",
    "scenario/test_exports.py",
    "ros/test_network_faults.py",
    "ros/test_shuttles.py",
    "ros/test_staying_hosts.py",
]
_HAS_EXTRAS = all(map(importlib.util.find_spec, ("mcap", "mcap_ros2", "rosbags", "cvxpy", "daqp")))
collect_ignore = [] if _HAS_EXTRAS else BEYOND_COLCON

os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ["OPENBLAS_NUM_THREADS"] = "1"
# A domain per worker keeps tests apart from each other, and from a fleet on domain 0.
os.environ["ROS_DOMAIN_ID"] = str(60 + int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:]) % 40)


def pytest_report_header():
    return [f"left out, for want of the test extra: {name}" for name in collect_ignore]


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def _with_no_old_publishers(request):
    """An executor that has stopped holds a closed agent's publishers until it is collected."""
    if request.fspath.dirpath().basename == "ros":
        gc.collect()


@pytest.fixture
def start():
    """Starts `gne` in the background, and ends whatever is left after the test."""
    started = []

    def start(*words, **options):
        started.append(Program(*words, **options))
        return started[-1]

    yield start
    for program in started:
        program.process.kill()
        try:
            program.process.wait(10)
        except subprocess.TimeoutExpired:
            pytest.fail("a killed process did not end")


@pytest.fixture
def probe():
    from probe import Probe

    probe = Probe()
    yield probe
    probe.close()


@pytest.fixture(scope="session")
def recorded(tmp_path_factory):
    """Gives the folder of a launch that recorded everything. Tests must leave it as it is."""
    folders = {}

    def recorded(scenario, algorithm="forward-backward"):
        if (scenario, algorithm) not in folders:
            folder = tmp_path_factory.mktemp("run")
            words = ("launch", scenario, "--algorithm", algorithm, "--record", "all")
            assert Program(*words, "--output", folder).result()["status"] == "converged"
            folders[scenario, algorithm] = folder
        return folders[scenario, algorithm]

    return recorded
