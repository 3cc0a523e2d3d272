"""One process per robot, from the files that `gne split` writes."""

import signal
import sys
import time
from pathlib import Path

import answers
import pytest
from answers import error
from cases import quick
from probe import parts
from program import ROOT, gne, refusal, wait_until, write


def test_a_robots_file_holds_nothing_of_anothers():
    gne("split", "river_basin", "--output=fleet")
    secrets = {
        "mill": ("-2.9", "3.25"),
        "tannery": ("-2.88", "1.5625"),
        "dairy": ("-2.85", "4.125"),
    }
    for file in Path("fleet").iterdir():
        words = file.read_text().translate(str.maketrans("[]{},", "     ")).split()
        for name, numbers in secrets.items():
            assert all((number in words) == (name == file.stem) for number in numbers)
    assert "not an empty folder" in refusal("split", "--output=fleet")


def test_a_file_for_another_command_or_release_is_refused():
    gne("split", "river_basin", "--output=fleet")
    assert "gne monitor" in refusal("agent", "fleet/monitor.yaml")
    assert "gne agent" in refusal("monitor", "fleet/mill.yaml")
    assert "gne split" in refusal("agent", ROOT / "config/river_basin.yaml")
    later = Path("fleet/mill.yaml").read_text().replace("version: 4", "version: 5")
    assert "upgrade" in refusal("agent", write(later))


@pytest.mark.parametrize(
    "edit",
    [
        ("dairy: 1.0", "dairy: 2.0"),
        ("kappa_c: 0.", "kappa_c: 0.0"),
        ("period: 41", "period: 43"),
        ("tau: ", "tau: 1"),
        ("modulus: ", "modulus: 1"),
        ("negligible: ", "negligible: 1"),
    ],
)
def test_a_file_edited_where_robots_must_agree_is_refused(edit):
    gne("split", "river_basin", "--output=fleet")
    assert "gne split" in refusal(
        "agent", write(Path("fleet/mill.yaml").read_text().replace(*edit))
    )


def test_a_quick_run_stays_on_offer_for_more_than_one_dds_announcement(start):
    began = time.monotonic()
    robot = start("agent", gne("split", "--agents=1", "--output=fleet")["agents"]["agent_1"])
    assert robot.result()["status"] == "converged"
    assert time.monotonic() - began > 4  # announcements are 3 s apart, and matching follows


def test_robots_with_a_python_cost_and_a_late_monitor(start, probe):
    files = gne("split", "five_firms_capped", "--output=fleet")["agents"]
    health, actions = probe.diagnostics(), probe.collect("/gne/firm_1/action", history=400)
    robots = {name: start("agent", files[name]) for name in list(files)[:4]}
    probe.until(lambda: health.get("firm_1", {}).get("message") == "waiting: no word from firm_5")
    assert {"state", "round_rate", "resends", "rejected", "waiting_for"} <= set(health["firm_1"])
    assert (health["firm_1"]["iteration"], health["firm_1"]["waiting_for"]) == ("0", "firm_5")
    monitor = start("monitor", "fleet/monitor.yaml", "--output=out")
    wait_until(Path("out/fleet.json").exists)
    robots["firm_5"] = start("agent", files["firm_5"])
    probe.until(lambda: actions and parts(actions[-1])["state"] == [1])
    results = {name: robot.result() for name, robot in robots.items()}
    assert all(list(result["actions"]) == [name] for name, result in results.items())
    assert len({result["iterations"] for result in results.values()}) == 1
    assert error([r["actions"][n] for n, r in results.items()], answers.FIVE_FIRMS_CAPPED) < 1e-5
    assert parts(actions[0])["state"] != [1]
    assert list(actions[-1].data[:1]) == results["firm_1"]["actions"]["firm_1"]
    assert monitor.result()["status"] == "converged"
    assert Path("out/convergence.csv").read_text().split()[1].startswith("0,")


@quick("newton")
def test_neighbours_from_different_splits_say_so(start, algorithm):
    for folder in ("one", "two"):
        gne("split", "--agents=2", "--timeout=6", "--algorithm", algorithm, "--output", folder)
    for robot in [start("agent", file) for file in ("one/agent_1.yaml", "two/agent_2.yaml")]:
        result = robot.result(code=1)
        assert (result["status"], result["iterations"]) == ("stalled", 0)
        assert "different split" in result["message"]


@pytest.mark.parametrize(("limit", "code"), [(1000, 0), (5, 1)])
def test_a_shutdown_that_hangs_costs_neither_the_result_nor_the_exit_code(start, limit, code):
    # A call through PyDLL keeps the interpreter's lock, as rclpy does when Fast DDS hangs.
    script = (
        "import ctypes, gne_nodes.launching.shutdown as leaving\n"
        "leaving.on_leaving(lambda: ctypes.PyDLL(None).sleep(200))\n"
        "import gne_nodes.__main__"
    )
    gne("split", "--agents=1", "--output=fleet", "--max-iterations", limit)
    robot = start("agent", "fleet/agent_1.yaml", command=(sys.executable, "-c", script))
    assert list(robot.result(code, seconds=60)["actions"]) == ["agent_1"]


def test_a_launch_prints_private_answers_only_from_their_own_process(start):
    game = write(
        (ROOT / "config/river_basin.yaml")
        .read_text()
        .replace("name: mill", "name: mill\n    private: true")
    )
    run = start("launch", game)
    assert list(run.result()["actions"]) == ["tannery", "dairy"]
    assert "mill (private), converged: [21.144" in run.err
    assert "parise sends actions" in refusal("launch", game, "--algorithm=parise")


def test_private_robots_publish_no_action(start, probe):
    game = write((ROOT / "config/river_basin.yaml").read_text() + "private: true\n")
    files = gne("split", game, "--output=fleet")["agents"]
    assert "21.14" not in Path("fleet/monitor.yaml").read_text()
    monitor = start("monitor", "fleet/monitor.yaml", "--output=out")
    heard = probe.collect("/gne/mill/action", history=400)
    robots = [start("agent", file, "--stay") for file in files.values()]
    probe.until(lambda: sum(parts(message)["state"] == [1] for message in heard) > 2)
    assert all(parts(message)["action"] == parts(message)["use"] == [] for message in heard)
    result = monitor.result()
    assert (result["status"], result["actions"], result["error"]) == ("converged", {}, None)
    assert result["residual"] < 1e-4
    robots[0].process.send_signal(signal.SIGINT)
    assert robots[0].result(code=130)["actions"] == {"mill": [pytest.approx(21.1448, abs=1e-4)]}
    gne("report", "out")
