"""The Python API. Everything else in the package may change from one release to the next."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from gne_nodes.algorithms.first_order.public import Algorithm
from gne_nodes.algorithms.interface import Candidate
from gne_nodes.errors import InputError
from gne_nodes.files.field import Field
from gne_nodes.game.blocks import Array, padded
from gne_nodes.game.form import Iterate
from gne_nodes.game.game import Game
from gne_nodes.recording.frames import Frame, measure
from gne_nodes.scenario import scenario
from gne_nodes.scenario.graphs import from_networkx
from gne_nodes.scenario.problem import prepare
from gne_nodes.scenario.scenario import Scenario
from gne_nodes.scenario.study import Equilibrium, study
from gne_nodes.simulation.closed_loop import simulation_of
from gne_nodes.simulation.faults import Faults


@dataclass(frozen=True)
class History:
    """Samples of a run, along the first axis of every array. The last is the result.

    Shorter actions are padded with zeros.
    """

    iteration: Array
    error: Array
    residual: Array
    violation: Array
    disagreement: Array
    actions: Array
    aggregate_estimates: Array
    multiplier_estimates: Array
    rounds: Array = field(default_factory=lambda: np.zeros(0))


@dataclass(frozen=True)
class Result:
    """How a simulation ended. `actions` has a row per agent, in the order of `names`, or is a
    list of arrays where their lengths differ."""

    status: str
    message: str
    iterations: int
    rounds: int
    names: list[str]
    actions: Array | list[Array]
    aggregate: Array
    multiplier: Array
    error: float | None
    history: History
    gap: float | None = None
    unique: bool = False
    sweeps: int | None = None
    variables: dict[str, dict[str, Array]] = field(default_factory=dict)
    """The actions by agent and by name, in their shapes."""
    prices: dict[str, dict[str, Array]] = field(default_factory=dict)
    """Of the `shared` limits: by the agent that wrote each and by its name, in its shape."""
    paths: dict[str, Array] = field(default_factory=dict)
    """With `seconds`: by agent, a row for each step. The first is its start."""
    _iterate: Iterate | None = field(default=None, repr=False, compare=False)


def load_game(name: str | os.PathLike[str] | None = None, *, agents: int | None = None) -> Scenario:
    """Read a scenario file, or a shipped one by name. A file with a Python cost runs that code."""
    return scenario.load(name, agents=agents)


def build_game(
    agents: Sequence[Mapping[str, Any]],
    *,
    capacity: Any = None,
    sense: str | Sequence[str] | None = None,
    resources: Sequence[str] | None = None,
    equilibrium: str | None = None,
    keep_apart: Mapping[str, Any] | None = None,
) -> Scenario:
    """A game from the keys of a scenario file. A `cost` may be an object with `value` or
    `gradient`, and a `model` is a `Model`."""
    keys = {
        "capacity": capacity,
        "sense": sense,
        "resources": resources,
        "equilibrium": equilibrium,
        "keep_apart": keep_apart,
    }
    data = {"version": scenario.VERSION, "agents": list(agents)}
    data |= {key: value for key, value in keys.items() if value is not None}
    return scenario.build(Field(data, "build_game"), Path.cwd())


def solve(game: Scenario, *, start: Result | Equilibrium | None = None) -> Equilibrium:
    """An equilibrium, computed centrally.

    With `start`, the solver begins at an earlier answer, to a game of the same shape.
    """
    warm = None if start is None else _resumed(game.game, start).iterate
    known = study(game, warm=warm)
    if known.equilibrium is None:
        raise InputError(known.why_unsolved)
    return known.equilibrium


def simulate(
    game: Scenario,
    graph: Any = None,
    *,
    algorithm: str | type[Algorithm] | None = None,
    steps: str | Mapping[str, Any] | None = None,
    tolerance: float | None = None,
    iterations: int | None = None,
    max_iterations: int | None = None,
    faults: Faults | None = None,
    start: Result | Equilibrium | None = None,
    seconds: float | None = None,
) -> Result:
    """Run the distributed algorithm.

    `graph` is the name of a topology, a networkx `Graph` or `DiGraph`, or a list of those that take
    turns. `algorithm` is a name, `module:Class`, or a subclass of `Algorithm`.
    With `start`, the agents begin at an earlier answer, to a game of the same shape.

    With `seconds`, robots that `keep_apart` follow their plans for so long.
    """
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
    resumed = None if start is None else _resumed(problem.game, start)
    outcome = simulation_of(problem, faults, resumed, seconds).run()
    last, summary = outcome.frames[-1], outcome.summary
    return Result(
        status=summary["status"],
        message=summary["message"],
        iterations=last.iteration,
        rounds=last.rounds,
        names=game.names,
        actions=problem.game.as_given(last.action),
        aggregate=last.contribution.mean(0),
        multiplier=last.multiplier.mean(0),
        error=summary["error"],
        history=_history(outcome.frames, problem.study.reference),
        gap=summary["gap"],
        unique=summary["unique"],
        sweeps=summary["sweeps"],
        variables=problem.game.variables(last.action),
        prices=last.prices_by(game.names),
        paths={name: np.array(rows) for name, rows in (summary["paths"] or {}).items()},
        _iterate=outcome.iterate,
    )


def _resumed(game: Game, start: Result | Equilibrium) -> Candidate:
    if not isinstance(start, Result | Equilibrium):
        raise InputError("start must be what simulate() or solve() gave")
    shapes = [len(action) for action in start.actions], len(start.aggregate), len(start.multiplier)
    if shapes != (game.shown_sizes, game.aggregate_size, game.constraints):
        raise InputError("start is from a game with other agents, lengths or constraints")
    actions, shared = padded(list(start.actions)), (start.aggregate, start.multiplier)
    if not all(np.abs(part).max(initial=0) < 1e30 for part in (actions, *shared)):
        raise InputError("start is from a run that diverged: leave it out")
    whole = game.start.copy()
    for row, size in enumerate(game.shown_sizes):
        whole[row, :size] = actions[row, :size]
    # The solver's own point also has a model's inner variables, and the multipliers of its rows.
    kept, duals = start._iterate, np.zeros_like(game.form.h)
    if kept is not None and (kept.x.size, len(kept.duals)) == (whole.size, len(duals)):
        is_hidden = game.form.structure.is_hidden.reshape(whole.shape)
        whole, duals = np.where(is_hidden, kept.x.reshape(whole.shape), whole), kept.duals
    aggregate, multiplier = map(game.everyone, shared)
    return Candidate(whole, aggregate, multiplier, duals=duals)


def _history(frames: Sequence[Frame], reference: Array | None) -> History:
    with np.errstate(all="ignore"):
        rows = [measure(frame, reference) for frame in frames]
    return History(
        iteration=np.array([row.iteration for row in rows]),
        error=np.array([row.error for row in rows]),
        residual=np.array([row.residual for row in rows]),
        violation=np.array([row.violation for row in rows]),
        disagreement=np.array([row.disagreement for row in rows]),
        actions=np.array([frame.action for frame in frames]),
        aggregate_estimates=np.array([frame.aggregate for frame in frames]),
        multiplier_estimates=np.array([frame.multiplier for frame in frames]),
        rounds=np.array([frame.rounds for frame in frames]),
    )
