import shutil
from pathlib import Path

import numpy as np
import pytest
from answers import ALGORITHMS
from cases import quick
from program import ROOT, curve, gne, refusal, wait_until, write
from rosgraph_msgs.msg import Clock

from gne_nodes.recording.bag_reader import Bag


@quick("forward-backward")
def test_a_monitor_of_a_replay_draws_the_live_curve(start, recorded, algorithm):
    folder = recorded("river_basin", algorithm)
    monitor = start(
        "monitor", folder / "agents/monitor.yaml", "--output=again", "--namespace=/again"
    )
    wait_until(Path("again/fleet.json").exists)
    replayed = start("replay", folder, "--rate=5", "--namespace=/again").result()
    assert replayed["messages"] > (15 if algorithm == "newton" else 100)
    assert monitor.result()["status"] == "converged"
    assert np.array_equal(curve("again"), curve(folder))


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_one_agent_is_confirmed_or_its_first_wrong_round_named(recorded, algorithm):
    folder = recorded("river_basin", algorithm)
    assert gne("replay", folder, "--agent=dairy")["rounds"] > (1 if algorithm == "newton" else 60)
    # A lower bound on output makes no difference until the dairy first reaches it.
    text = (ROOT / "config/river_basin.yaml").read_text()
    changed = write(
        text.replace(
            "q: -2.85}\n    set: {lower: 0, upper: 100", "q: -2.85}\n    set: {lower: 0, upper: 3"
        )
    )
    finding = gne("replay", folder, "--agent=dairy", "--scenario", changed, code=1)
    assert finding["status"] == "different"
    assert f"round {finding['round']} " in finding["message"]
    assert gne("replay", folder, "--agent=mill", "--scenario", changed)["status"] == "same"


def test_opening_a_run_never_runs_code_named_in_it(recorded):
    shutil.copytree(recorded("five_firms"), "run")
    file = Path("run/agents/firm_1.yaml")
    file.write_text(file.read_text().replace("five_firm_cost", "planted"))
    for folder in (".", "run", "run/agents"):
        write("open('ran', 'w')", f"{folder}/planted.py")
    gne("report", "run")
    assert "--scenario" in refusal("replay", "run", "--agent=firm_1")
    assert gne("replay", "run", "--agent=firm_1", "--scenario=five_firms")["status"] == "same"
    assert not Path("ran").exists()


def test_replaying_an_agent_needs_its_messages(recorded):
    gne("simulate", "river_basin", "--output=out")
    assert "--record all" in refusal("replay", "out", "--agent=mill", "--scenario=river_basin")
    assert "'mill'" in refusal("replay", recorded("river_basin"), "--agent=mil")


def test_the_clock_runs_through_the_recordings_own_time(start, probe, recorded):
    folder = recorded("river_basin")
    ticks = probe.collect("/clock", Clock)
    run = start("replay", folder, "--clock", "--rate=0.5", "--namespace=/timed")
    probe.until(lambda: ticks and run.process.poll() is not None)
    assert run.result()["status"] == "finished"
    times = [tick.clock.sec * 10**9 + tick.clock.nanosec for tick in ticks]
    moments = [entry.nanoseconds for entry in Bag(folder / "bag").entries()]
    assert moments[0] <= times[0] < times[-1] <= moments[-1]
    assert times == sorted(times)
