"""The package works away from the checkout, however it was installed."""

import json
import os
import re
import shutil
import site
import subprocess
import sys
import venv
from pathlib import Path

import answers
import pytest
from program import ROOT

# The ROS wheels mark the environment that they have set up, and another must not inherit that.
FOREIGN = ("_ROS_WHEELS_BOOTSTRAP_COMPLETE", "LD_LIBRARY_PATH", "PYTHONPATH", "ROS_DISTRO")
CLEAN = {key: value for key, value in os.environ.items() if key not in FOREIGN}
# Otherwise each command in a new environment would compile the libraries again.
CLEAN.pop("PYTHONDONTWRITEBYTECODE", None)
UNDECLARED = ("mcap", "rosbags", "xdist", "timeout", "gne_nodes", "cvxpy")
LAUNCH_FILES = {
    f"{name}.launch.py"
    for name in ("ring", "star", "agent", "monitor", "rendezvous", "shuttles", "swap", "bringup")
}


def run(*words, code=0, env=CLEAN):
    done = subprocess.run(
        list(map(str, words)), env=env, capture_output=True, text=True, timeout=220
    )
    assert done.returncode == code, done.stdout + done.stderr
    return done.stdout + done.stderr * bool(code)


def install_in_new_environment(*words):
    venv.create("env")
    run(sys.executable, "-m", "pip", "--python=env/bin/python", "install", *words)


def is_right(output):
    return answers.error(json.loads(output)["actions"], answers.FIVE_FIRMS_CAPPED) < 1e-5


@pytest.fixture
def source():
    """A copy of what a release holds."""
    target = Path("src/gne_nodes").absolute()
    for name in ("gne_nodes", "config", "launch", "resource"):
        shutil.copytree(ROOT / name, target / name)
    for name in ("setup.py", "setup.cfg", "pyproject.toml", "package.xml", "LICENSE"):
        shutil.copy(ROOT / name, target)
    return target


def test_from_a_wheel_without_ros(source):
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir=dist", source)
    install_in_new_environment("--no-compile", *Path("dist").glob("*.whl"))
    shutil.rmtree(source)
    assert is_right(run("env/bin/gne", "simulate", "five_firms_capped", "--json", "--output=out"))
    run("env/bin/gne", "report", "out")
    assert "rclpy is missing" in run("env/bin/gne", "launch", code=2)
    assert {path.name for path in Path("env/share/gne_nodes/launch").glob("*.py")} == LAUNCH_FILES


@pytest.mark.slow
def test_from_a_git_url(source):
    git = ("git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.invalid")
    for words in (("init",), ("add", "."), ("commit", "-m", "All")):
        run(*git, *words)
    install_in_new_environment("--no-deps", f"git+{source.as_uri()}")
    shutil.rmtree(source)
    # The libraries and ROS come from the environment of these tests, after the new installation.
    next(Path("env/lib").glob("*/site-packages"), Path()).joinpath("borrowed.pth").write_text(
        "\n".join(site.getsitepackages())
    )
    assert "env/lib" in run(
        "env/bin/python", "-c", "import gne_nodes; print(gne_nodes)", env=os.environ
    )
    assert is_right(run("env/bin/gne", "launch", "five_firms_capped", "--json", env=os.environ))


def test_colcon_test_needs_only_what_is_declared(source):
    """It collects every file, and runs a few tests. `make test-versions` runs them all."""
    shutil.copytree(ROOT / "test", source / "test")
    venv.create("env")
    libraries = next(Path("env/lib").glob("*/site-packages"))
    for entry in Path(site.getsitepackages()[0]).iterdir():
        if not any(word in entry.name for word in UNDECLARED):
            libraries.joinpath(entry.name).symlink_to(entry)
    bare = {key: value for key, value in os.environ.items() if not key.startswith("PYTEST")}
    run("env/bin/python", "-m", "colcon", "build", "--base-paths=src", env=bare)
    words = ("--event-handlers", "console_direct+", "--pytest-args", "-k", "test_architecture")
    output = run("env/bin/python", "-m", "colcon", "test", "--base-paths=src", *words, env=bare)
    assert re.search(r"=== \d+ passed, \d+ deselected", output), output
    assert "for want of the test extra" in output


def test_by_colcon(source):
    run(sys.executable, "-m", "colcon", "build", "--base-paths=src", env=os.environ)
    shutil.rmtree(source)
    prefix = Path("install/gne_nodes")
    assert (prefix / "share/ament_index/resource_index/packages/gne_nodes").exists()
    assert {path.name for path in prefix.glob("share/gne_nodes/launch/*.py")} == LAUNCH_FILES
    sourced = ("bash", "-c", 'source install/setup.bash && exec "$@"', "bash")
    assert "install/gne_nodes" in run(
        *sourced, sys.executable, "-c", "import gne_nodes; print(gne_nodes)", env=os.environ
    )
    assert is_right(
        run(
            *sourced,
            prefix / "lib/gne_nodes/gne",
            "launch",
            "five_firms_capped",
            "--json",
            env=os.environ,
        )
    )
