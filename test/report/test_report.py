import json
from html.parser import HTMLParser
from pathlib import Path

import pytest
from program import gne, refusal, write
from virtual_fleet import Operator, VirtualFleet, problem

from gne_nodes.fleet import operations
from gne_nodes.recording.events import EventLog


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts, self.links = [], [], []
        self.feed(Path(path).read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, text):
        self.texts.append(text)


def test_a_report_holds_the_answer_and_loads_nothing(recorded):
    page = Page(gne("report", recorded("river_basin"), "--output=page.html")["report"])
    # The mill's cost at the published equilibrium is 21.1448 (0.3114 - 2.6010).
    wanted = (
        "converged",
        "mill",
        "21.144",
        "-48.41",
        "0.574",
        "The network",
        "Actions",
        "KKT residual",
        "Violation",
        "Error",
    )
    assert all(any(text.startswith(word) for text in page.texts) for word in wanted)
    assert len(page.links) >= 8
    assert all(link.startswith("data:image/png") for link in page.links)


def test_a_schedule_has_named_resources_their_plots_and_no_noise():
    gne("simulate", "batteries", "--algorithm=newton", "--output=out")
    result = json.loads(Path("out/result.json").read_text())
    result["multiplier"][0] = 4e-10
    write(json.dumps(result), "out/result.json")
    page = Page(gne("report", "out")["report"])
    assert {"02:00", "at most", "Use against capacity", "Prices"} <= set(page.texts)
    assert page.texts[page.texts.index("00:00") + 4] == "0"


def test_names_stay_text():
    names = ["<script>alert(1)</script>", "$\\frac{$", "=1+2", "_机器人"]
    agents = [
        {"name": name, "cost": {"Q": 1, "q": [-1, 2, 3]}, "set": {"lower": 0, "upper": 2}}
        for name in names
    ]
    gne(
        "simulate",
        write(
            json.dumps({"version": 1, "agents": agents, "capacity": 1, "resources": names[:3]}),
            "<b>.yaml",
        ),
        "--output=out",
    )
    page = Page(gne("report", "out")["report"])
    assert set(names) | {"<b>"} <= set(page.texts)
    assert "script" not in page.tags
    assert "=1+2" not in Path("out/convergence.csv").read_text()


def test_runs_are_compared_with_or_without_a_bag():
    gne("simulate", "river_basin", "--output=first")
    gne("simulate", "river_basin", "--output=second", "--algorithm=admm", "--record=none")
    page = Page(gne("report", "first", "second")["report"])
    assert {"1: first", "2: second", "admm", "forward-backward"} <= set(page.texts)


@pytest.mark.parametrize("damage", ["{", "[]", '{"version": 2}', '{"version": 1}'])
def test_a_damaged_result_is_named(damage):
    gne("simulate", "river_basin", "--output=out")
    write(damage, "out/result.json")
    assert "result.json" in refusal("report", "out")


def test_the_timeline_names_losses_returns_removals_capacities_and_failures():
    fleet = VirtualFleet(problem(agents=3, algorithm="newton"), stay=True)
    names = list(fleet.configs)
    log = EventLog(names)
    fleet.on_sample = lambda name, sample: log.sample(names.index(name), sample, fleet.now)
    fleet.on_decision = lambda name, decision: log.decision(names.index(name), decision, fleet.now)
    fleet.start().wait(5)
    fleet.kill("agent_3")
    fleet.wait(10)
    fleet.start("agent_3").wait(10)
    for share in (4, -9, 1):
        fleet.set("agent_1", {"share": share})
        fleet.wait(5)
    operations.remove(Operator(fleet), "agent_2")
    fleet.wait(10)
    labels = [event.label for event in log.finish(fleet.now)]
    assert labels == [
        *("agent_3 lost", "agent_3 back", "capacity 6", "infeasible", "capacity 3"),
        *("agent_2 removed", "capacity 2"),
    ]
