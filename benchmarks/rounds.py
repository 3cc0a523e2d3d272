"""Rounds of admm, against penalties that no vote softens, and of tracking on one-way links."""

from collections.abc import Iterator
from dataclasses import replace

import networkx as nx
import numpy as np

from benchmarks.table import Row, ratio, require
from gne_nodes import load_game, simulate, solve
from gne_nodes.scenario import scenario
from gne_nodes.scenario.problem import Problem, prepare
from gne_nodes.simulation.run import Simulation

SHIPPED = (
    "cournot_star",
    "river_basin",
    "five_firms",
    "five_firms_capped",
    "ev_charging",
    "rendezvous",
)
# Nothing was tuned on these.
HELD_OUT = (
    ("cournot_ring", {"agents": 12}),
    ("cournot_ring", {"agents": 33}),
    ("cournot_ring", {"agents": 16, "topology": "path"}),
    ("cournot_ring", {"agents": 49, "topology": "grid"}),
    ("cournot_ring", {"agents": 60, "topology": "small-world"}),
    ("cournot_ring", {"agents": 80, "topology": "random-regular"}),
    ("ev_charging", {"topology": "ring"}),
    ("ev_charging", {"topology": "path"}),
    ("rendezvous", {"topology": "path"}),
)


def _rounds(problem: Problem) -> int:
    rows = []
    Simulation(replace(problem, rules=replace(problem.rules, sample_every=1, tolerance=1e-8))).run(
        rows.append
    )
    require(rows[-1].error < 1e-6, f"{problem.scenario.source} did not reach 1e-6")
    return rows[max(index for index, row in enumerate(rows) if row.error >= 1e-6) + 1].rounds


def _both(name: str, **overrides: object) -> tuple[int, int]:
    problem = prepare(scenario.load(name, algorithm="admm", **overrides))
    fixed = replace(problem.steps, common=problem.steps.common | {"softest": 1.0})
    return _rounds(problem), _rounds(replace(problem, steps=fixed))


def _tracking(name: str, graph: object, links: str, most: int = 0) -> Row:
    game = load_game(name)
    result = simulate(game, graph, algorithm="tracking")
    if is_solved := result.status == "converged":
        require(np.allclose(result.actions, solve(game).actions, atol=1e-3), f"tracking on {name}")
    return Row(
        f"tracking, {name}, {links}",
        f"{result.status} after {result.rounds} rounds",
        f"<= {most}" if most else "",
        is_solved and result.rounds <= most if most else None,
    )


def measure() -> Iterator[Row]:
    turns = [nx.Graph([(k, (k + 1) % 20) for k in range(first, 20, 2)]) for first in (0, 1)]
    yield _tracking("cournot_ring", "one-way-ring", "one-way ring", 12_000)
    yield _tracking("cournot_ring", turns, "odd and even links", 4000)
    for name in SHIPPED[1:]:
        yield _tracking(name, "one-way-ring", "one-way ring")
    yield Row("rounds to 1e-6, ring, forward-backward", str(_rounds(prepare(scenario.load()))))
    ours, fixed = _both("cournot_ring")
    yield Row(
        "rounds to 1e-6, ring, admm",
        f"{ours}, and {fixed} with fixed penalties",
        "<= 400",
        ours <= 400,
    )
    for name in SHIPPED:
        yield ratio(f"admm over fixed penalties, {name}", *_both(name), "rounds", most=1.2)
    ratios = [np.divide(*_both(name, **overrides)) for name, overrides in HELD_OUT]
    yield Row(
        f"the same on {len(ratios)} held-out games",
        f"{min(ratios):.2f} to {max(ratios):.2f}, geometric mean "
        f"{np.exp(np.log(ratios).mean()):.2f}",
    )
