"""The Python API. Everything else in the package may change from one release to the next."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from gne_nodes.errors import InputError
from gne_nodes.files.field import Field
from gne_nodes.game.blocks import Array
from gne_nodes.game.central import Equilibrium
from gne_nodes.recording.frames import Frame, measure
from gne_nodes.scenario import scenario
from gne_nodes.scenario.graphs import from_networkx
from gne_nodes.scenario.problem import prepare
from gne_nodes.scenario.scenario import Scenario
from gne_nodes.simulation.faults import Faults
from gne_nodes.simulation.run import Simulation


@dataclass(frozen=True)
class History:
    """Samples of a run, along the first axis of every array. The last is the result."""

    iteration: Array
    error: Array
    residual: Array
    violation: Array
    disagreement: Array
    actions: Array
    aggregate_estimates: Array
    multiplier_estimates: Array


@dataclass(frozen=True)
class Result:
    """How a simulation ended. `actions` has a row per agent, in the order of `names`."""

    status: str
    message: str
    iterations: int
    rounds: int
    names: list[str]
    actions: Array
    aggregate: Array
    multiplier: Array
    error: float | None
    history: History


def load_game(name: str | os.PathLike[str] | None = None, *, agents: int | None = None) -> Scenario:
    """Read a scenario file, or a shipped one by name. A file with a Python cost runs that code."""
    return scenario.load(name, agents=agents)


def build_game(agents: Sequence[Mapping[str, Any]], *, capacity: Any = None) -> Scenario:
    """A game from the entries of a scenario file. A `cost` may be an object with `gradient`."""
    data: dict[str, Any] = {"version": scenario.VERSION, "agents": list(agents)}
    if capacity is not None:
        data["capacity"] = capacity
    return scenario.build(Field(data, "build_game"), Path.cwd())


def solve(game: Scenario) -> Equilibrium:
    """The equilibrium, computed centrally."""
    problem = prepare(game.overridden(algorithm="forward-backward", steps="auto"))
    if problem.reference is None:
        raise InputError(f"{game.source}: {problem.why_unsolved}")
    return problem.reference


def simulate(
    game: Scenario,
    graph: Any = None,
    *,
    algorithm: str | None = None,
    steps: str | Mapping[str, Any] | None = None,
    tolerance: float | None = None,
    iterations: int | None = None,
    max_iterations: int | None = None,
    faults: Faults | None = None,
) -> Result:
    """Run the distributed algorithm. `graph` is a networkx graph or the name of a topology."""
    if isinstance(steps, Mapping):
        steps = {key: np.asarray(value).tolist() for key, value in steps.items()}
    game = game.overridden(
        topology=graph if isinstance(graph, str) else None,
        algorithm=algorithm,
        steps=steps,
        tolerance=tolerance,
        max_iterations=max_iterations,
    )
    if graph is not None and not isinstance(graph, str):
        game = replace(game, network=from_networkx(graph, game.names))
    problem = prepare(game, iterations)
    outcome = Simulation(problem, faults).run()
    last, summary = outcome.frames[-1], outcome.summary
    return Result(
        status=summary["status"],
        message=summary["message"],
        iterations=last.iteration,
        rounds=last.rounds,
        names=game.names,
        actions=last.action,
        aggregate=last.action.mean(0),
        multiplier=last.multiplier.mean(0),
        error=summary["error"],
        history=_history(outcome.frames, problem.reference),
    )


def _history(frames: Sequence[Frame], reference: Equilibrium | None) -> History:
    actions = None if reference is None else reference.actions
    with np.errstate(all="ignore"):
        rows = [measure(frame, actions) for frame in frames]
    curves = [np.array(column) for column in zip(*rows, strict=True)][:5]
    states = [
        np.array([getattr(f, key) for f in frames]) for key in ("action", "aggregate", "multiplier")
    ]
    return History(*curves, *states)
