import os
import subprocess

import pytest
from program import Program

os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ["OPENBLAS_NUM_THREADS"] = "1"
# A domain per worker keeps tests apart from each other, and from a fleet on domain 0.
os.environ["ROS_DOMAIN_ID"] = str(60 + int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:]) % 40)


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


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
