"""Answers as people read them: in the terminal, in CSV files and in the report."""

import csv
import re
from pathlib import Path

import pytest
from program import gne, refusal, write

# Alone, each would take [4, 1]. With 5 for both in the first slot, its price is 1.5.
GAME = """version: 1
capacity: [5, 9]
resources: [morning, "@noon"]
agents:
  - {name: "=1+1", cost: {Q: 1, q: [-4, -1]}, parts: {early: 1, "<b>": 1}}
  - {name: "zoë, 2", cost: {Q: 1, q: [-4, -1]}, parts: {early: 1, "<b>": 1}}
"""


def rows(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream))


@pytest.mark.parametrize("command", ["solve", "simulate"])
def test_a_run_folder_has_the_answer_as_tables_and_a_report(command):
    text = gne(command, write(GAME), "--output=out", as_json=False)
    assert re.search(r"=1\+1 +early +2\.5\n +<b> +1\n", text)
    assert re.search(r"morning +5 +at most 5 +1\.5 +binds\n +@noon +2 +at most 9 +0\n", text)
    actions, resources, payments = (
        rows(f"out/{n}.csv") for n in ("actions", "resources", "payments")
    )
    assert [row["agent"] for row in actions] == ["'=1+1"] * 2 + ["zoë, 2"] * 2
    assert [float(row["value"]) for row in actions] == pytest.approx([2.5, 1] * 2, abs=1e-5)
    assert [(row["resource"], row["binds"]) for row in resources] == [
        ("morning", "1"),
        ("'@noon", "0"),
    ]
    assert [float(row["payment"]) for row in payments] == pytest.approx([3.75, 0] * 2, abs=1e-4)
    report = gne("report", "out")
    page = Path(report["report"]).read_text()
    assert report["notices"] == []
    assert "The answer: &lt;b&gt;" in page
    assert re.search(r"Who pays most.*morning.*7\.5.*zoë, 2 \(3\.75\)", page, re.S)
    assert "earlier run" in refusal(command, "game.yaml", "--output=out")


def test_a_users_own_table_is_not_overwritten():
    write("mine", "actions.csv")
    assert "actions.csv would be overwritten" in refusal("solve", "--output=.")
    assert Path("actions.csv").read_text() == "mine"


def test_a_run_that_failed_says_so_in_every_row_and_marks_nothing():
    text = gne("simulate", write(GAME), "--max-iterations=2", "--output=out", code=1, as_json=False)
    assert {row["status"] for row in rows("out/actions.csv")} == {"iteration_limit"}
    assert "binds" not in text


@pytest.mark.parametrize("width", [50, 80])
def test_the_answer_fits_the_terminal_and_a_large_fleet_is_summed_up(monkeypatch, width):
    monkeypatch.setenv("COLUMNS", str(width))
    lines = gne("solve", "batteries", as_json=False).splitlines()
    assert max(map(len, lines)) <= width
    assert sum(" level " in line for line in lines) == 5
    large = gne("solve", "--agents=300", "--output=out", as_json=False)
    assert len(large.splitlines()) < 20
    assert "out/actions.csv" in large


def test_map_coordinates_keep_their_metres_and_hide_no_small_entry():
    game = "version: 1\nagents: [{cost: {Q: 1, q: [-5400000.25, -0.02]}}]\n"
    assert "5400000.25, 0.02" in gne("solve", write(game), as_json=False)


def test_check_begins_with_a_verdict_and_shows_scales():
    text = gne("check", "river_basin", as_json=False)
    assert text.startswith("The game is feasible, and its answer is unique.\nUse newton")
    assert "fails" not in text
    assert "fails" in gne("check", "river_basin", "--proof", as_json=False)
    assert "holds" in gne("check", "river_basin", "--steps=certified", as_json=False)
    assert "may have more than one answer" in gne("check", "roads", as_json=False)
    # The same wish in kilowatts and in watts. Scales are rounded to powers of two.
    game = "version: 1\nagents: [{cost: {Q: [1, 1.0e-6], q: [-4, -0.004]}%s}]\n"
    # The manual: a scale is at most the width, and with no limit it is 1e-4 of the entry.
    for limits, typical in ((", set: {lower: 0, upper: [2, 2000]}", 2), ("", 1e-4 * 4)):
        scales = gne("check", write(game % limits))["scales"]["variables"]["agent_1"]["action"]
        for scale, unit in zip(scales, (1, 1000), strict=True):
            assert typical / 2 <= scale / unit <= typical
