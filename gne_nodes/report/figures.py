"""The paper's eight figures, and a ninth with auto steps, computed afresh."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gne_nodes.game.blocks import Array
from gne_nodes.report.plots import colours, new_axes
from gne_nodes.scenario import scenario
from gne_nodes.scenario.problem import prepare
from gne_nodes.simulation.fleets import fleet_for

_BASELINE = {"algorithm": "parise", "steps": {"nu": 200, "tau": 0.01}}
RUNS: dict[str, tuple[str, dict[str, Any], int]] = {
    "star": ("paper_star", {}, 100_000),
    "ring": ("paper_ring", {}, 720_000),
    "ring, steps ×10": ("paper_ring_x10", {}, 100_000),
    "star, baseline": ("cournot_star", _BASELINE, 1000),
    "ring, baseline": ("cournot_ring", _BASELINE, 1500),
    "star, auto": ("cournot_star", {}, 700),
    "ring, auto": ("cournot_ring", {}, 3000),
}
_BLOCK = 100
_POINTS = 2000


class Trace(NamedTuple):
    """The course of one of the paper's runs."""

    rounds_per_iteration: int
    iterations: NDArray[np.intp]
    actions: Array
    """At `iterations`, which thin out."""
    errors: Array
    """At every iteration."""
    reference: Array

    def settles(self, level: float) -> int | None:
        """The iteration from which the error stays under this level."""
        last = int(np.flatnonzero(self.errors >= level).max()) + 1
        return last if last < len(self.errors) else None


def trace_all(on_progress: Callable[[str, float], None]) -> dict[str, Trace]:
    """Compute all the runs that the figures draw."""
    # A baseline update's 400 light rounds take as long as some 50 ordinary iterations.
    work = np.array([count * (50 if extra else 1) for _, extra, count in RUNS.values()])
    edges = np.r_[0, np.cumsum(work)] / work.sum()

    def report(index: int, name: str, done: float) -> None:
        on_progress(name, edges[index] + done * (edges[index + 1] - edges[index]))

    return {name: trace(name, partial(report, index, name)) for index, name in enumerate(RUNS)}


def trace(name: str, on_progress: Callable[[float], None]) -> Trace:
    """Compute one run."""
    shipped, overrides, count = RUNS[name]
    problem = prepare(scenario.load(shipped, **overrides))
    assert problem.study.reference is not None
    fleet, reference = fleet_for(problem), problem.study.reference[:, 0]
    actions = np.zeros((count + 1, len(reference)), dtype=float)
    for iteration in range(1, count + 1):
        fleet.iterate()
        actions[iteration] = fleet.algorithm.action[:, 0]
        if not iteration % _BLOCK:
            on_progress(iteration / count)
    kept = np.unique(
        np.r_[np.linspace(0, count, _POINTS), np.geomspace(1, count, _POINTS)].astype(int)
    )
    shown = actions[kept]
    actions -= reference
    errors = np.sqrt(np.einsum("ki,ki->k", actions, actions)) / np.linalg.norm(reference)
    return Trace(
        fleet.algorithm.rounds_per_iteration(problem.steps), kept, shown, errors, reference
    )


def drawings(traces: dict[str, Trace]) -> Iterator[tuple[str, Any]]:
    """Each figure's file name and axes."""
    for first, graph in ((1, "star"), (4, "ring")):
        ours, baseline = traces[graph], traces[f"{graph}, baseline"]
        title = graph.capitalize()
        yield f"{first}_{graph}_production", _production(ours, f"{title}: forward-backward")
        yield (
            f"{first + 1}_{graph}_baseline_production",
            _production(baseline, f"{title}: baseline"),
        )
        yield (
            f"{first + 2}_{graph}_error",
            _errors({"forward-backward": ours, "baseline": baseline}, title),
        )
    yield (
        "7_star_baseline_updates",
        _production(traces["star, baseline"], "Star: baseline", by_round=False),
    )
    tenfold = {
        "forward-backward, steps ×10": traces["ring, steps ×10"],
        "baseline": traces["ring, baseline"],
    }
    yield "8_ring_error_steps_x10", _errors(tenfold, "Ring, with steps ten times the paper's")
    beside = {
        f"{graph}, {label}": traces[graph + suffix]
        for graph in ("ring", "star")
        for label, suffix in (
            ("auto steps", ", auto"),
            ("the paper's steps", ""),
            ("baseline", ", baseline"),
        )
    }
    axes = _errors(beside, "Auto steps beside the paper's")
    axes.set(xscale="log", xlim=(10, None), ylim=(1e-6, None))
    yield "9_auto_steps", axes


def _production(run: Trace, title: str, *, by_round: bool = True) -> Any:
    axes = new_axes("communication rounds" if by_round else "action updates", "production")
    time = run.iterations * (run.rounds_per_iteration if by_round else 1)
    for line, colour in zip(run.actions.T, colours(len(run.reference)), strict=True):
        axes.plot(time, line, color=colour, linewidth=1)
    marks = np.full_like(run.reference, time[-1])
    axes.plot(marks, run.reference, "k*", label="equilibrium", clip_on=False)
    return _finished(axes, title)


def _errors(runs: dict[str, Trace], title: str) -> Any:
    axes = new_axes("communication rounds", "error (%)")
    for index, (label, run) in enumerate(runs.items()):
        rounds = run.iterations * run.rounds_per_iteration
        percent = 100 * run.errors[run.iterations]
        style = "-" if index < 3 else "--"
        axes.semilogy(rounds, percent, style, color=f"C{index % 3}", label=label, linewidth=1.2)
    return _finished(axes, title)


def _finished(axes: Any, title: str) -> Any:
    axes.set_title(title)
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.locator_params(axis="x", nbins=6)
    axes.legend(fontsize=8)
    return axes
