"""What is known of a game before any run: whether it is monotone, and its central solution."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from gne_nodes.algorithms.interface import Candidate
from gne_nodes.algorithms.newton.alone import OnSweep
from gne_nodes.algorithms.newton.central import Solution, solve_centrally
from gne_nodes.algorithms.verdict import concave_note
from gne_nodes.errors import CostError, InfeasibleError, InputError, SolverError, notify
from gne_nodes.game.blocks import Array, length
from gne_nodes.game.checks import probing
from gne_nodes.game.checks.curvature import curvature_sums
from gne_nodes.game.form import Iterate
from gne_nodes.game.game import Game
from gne_nodes.game.market import violations
from gne_nodes.game.scales import Scales, find_scales
from gne_nodes.motion.settings import MARGIN, KeepApart
from gne_nodes.scenario.robots import first_scene, with_rows
from gne_nodes.scenario.scenario import Scenario
from gne_nodes.status import Status

_SURE = 1e-8  # how good a central solution must be to contradict a run
_MOST_EXPLAINED = 200
_DISTRUST, _DISTRUST_OF_PYTHON_COSTS = 1e-20, 1e-4
"""Factors on the cost_unit where there is no central answer. A start far from the answer gives
scales that would let a wrong point pass. Slopes by differences could not meet the smallest ones."""


@dataclass(frozen=True)
class Equilibrium:
    """The central solver's answer.

    `actions` has a row per agent, in the order of `names`, or is a list of arrays where their
    lengths differ. `residual` is the KKT residual in the game's own units.
    """

    actions: Array | list[Array]
    aggregate: Array
    multiplier: Array
    residual: float
    unique: bool = True
    gap: float | None = None
    names: list[str] = field(default_factory=list)
    variables: dict[str, dict[str, Array]] = field(default_factory=dict)
    """The actions by agent and by name, in their shapes."""
    prices: dict[str, dict[str, Array]] = field(default_factory=dict)
    """Of the `shared` limits: by the agent that wrote each and by its name, in its shape."""
    _iterate: Iterate | None = field(default=None, repr=False, compare=False)


class Study(NamedTuple):
    """A checked game. With no `equilibrium`, `why_unsolved` says why."""

    game: Game
    scales: Scales
    is_unique: bool
    equilibrium: Equilibrium | None = None
    solution: Solution | None = None
    reference: Array | None = None
    """The equilibrium's padded actions, if it is the only one and known closely."""
    why_unsolved: str = ""
    status: Status = Status.CONVERGED
    is_monotone: bool = True


def study(
    scenario: Scenario, on_sweep: OnSweep = lambda error: None, warm: Iterate | None = None
) -> Study:
    """Check the game, and solve it centrally. Raises `InputError` only on evidence."""
    if scenario.keep_apart is not None:
        return _first_step(scenario, scenario.keep_apart, on_sweep)
    return _study(scenario, on_sweep, warm)


def _first_step(scenario: Scenario, keep_apart: KeepApart, on_sweep: OnSweep) -> Study:
    """Of robots at their starts. Rows are added until the answer needs no more."""
    game, scene = scenario.game, first_scene(keep_apart, scenario.players)
    reach = np.zeros(scene.held.shape[:2])
    # Each round adds a row at least, and there are only so many.
    while True:
        players = with_rows(keep_apart, scenario.players, scene, scene.rows(reach))
        known = _study(replace(scenario, players=tuple(players), earlier=None), on_sweep, None)
        found, solution = known.equilibrium, known.solution
        if found is None or solution is None:
            return known._replace(game=game)
        plans = (found.variables[name][keep_apart.variable] for name in game.names)
        decided = scene.points_of(dict(enumerate(plans)))
        moves = np.linalg.norm(decided - scene.held, axis=-1)
        if (moves <= reach).all() or (
            scene.rows(moves).room(decided) > -MARGIN * scene.distance
        ).all():
            break
        reach = np.maximum(reach, 2 * moves)
    rows, y = game.constraints, solution.iterate.y[: game.aggregate_size + game.constraints]
    found = replace(found, multiplier=found.multiplier[:rows], unique=False, gap=solution.error)
    solution = solution._replace(
        multiplier=found.multiplier, iterate=solution.iterate._replace(y=y)
    )
    return Study(game, known.scales, False, found, solution, is_monotone=known.is_monotone)


def _study(scenario: Scenario, on_sweep: OnSweep, warm: Iterate | None) -> Study:
    game = scenario.game
    try:
        is_monotone, is_unique = _check(scenario, game)
        _ = game.start_form  # which calls every Python cost at the start
    except SolverError as error:
        advice = (
            ". If a cost is not defined at the default start, give its agent a 'start' where it is"
        )
        raise InputError(
            f"{scenario.source}: {error}{advice * isinstance(error, CostError)}"
        ) from None

    def without_answer(why: object, status: Status) -> Study:
        reason = f"{scenario.source}: the central solver found no equilibrium: {why}"
        return Study(
            game,
            _cautious_scales(game),
            is_unique,
            why_unsolved=reason,
            status=status,
            is_monotone=is_monotone,
        )

    try:
        found = solve_centrally(game, on_sweep, warm=warm, is_monotone=is_monotone)
        status, note = found.verdict[:2]
        if status is Status.CONVERGED and not game.is_quadratic:
            is_unique = _check_at_answer(scenario, game, found)
    except SolverError as error:
        # No reason to refuse a run: the agents may never reach the points that this solver visits.
        return without_answer(error, Status.DIVERGED)
    if status is Status.INFEASIBLE:
        empty = _quoted(game, "explain_empty")
        note = f"a set is empty, in {empty}" if empty else note
        raise InfeasibleError(f"{scenario.source}: the game is infeasible: {note}")
    if found.blames_a_cost:
        scenario.settings.fail(note)
    if status is Status.DIVERGED and (cause := _quoted(game, "explain_unbounded")):
        scenario.settings.fail(f"{note}. In {cause}")
    if status is not Status.CONVERGED:
        return without_answer(note, status)
    equilibrium = Equilibrium(
        actions=game.as_given(found.action),
        aggregate=game.mean(found.action),
        multiplier=found.multiplier,
        residual=_residual(game, found),
        unique=is_unique,
        gap=None if is_unique else found.error,
        names=game.names,
        variables=game.variables(found.action),
        prices=game.prices(found.iterate.duals),
        _iterate=found.iterate,
    )
    reference = game.shown(found.action) if is_unique and found.error <= _SURE else None
    return Study(
        game, found.scales, is_unique, equilibrium, found, reference, is_monotone=is_monotone
    )


def _cautious_scales(game: Game) -> Scales:
    cost_unit = game.start_cost_unit * (
        _DISTRUST if game.is_quadratic else _DISTRUST_OF_PYTHON_COSTS
    )
    return find_scales(game.start_form, game.form.start, game.mean(game.start), cost_unit)


def _quoted(game: Game, explanation: str) -> str:
    """What the first model at fault says of its own expressions, or nothing."""
    for player in game.players[:_MOST_EXPLAINED]:
        source = player.program and player.program.source
        if source and (cause := getattr(source, explanation)()):
            return f"the model of {player.name}: {cause}"
    return ""


def _check(scenario: Scenario, game: Game) -> tuple[bool, bool]:
    """Whether the game may be monotone, and whether its answer is sure to be unique."""
    for probe in (probing.gradient_fault, probing.convexity_fault):
        if fault := probe(game, game.start, game.mean(game.start)):
            scenario.settings.fail(fault)
    shape = game.aggregate_size, game.count
    if any(player.program and player.program.counts.factors for player in game.players):
        _check_products(scenario, game)
    # A Python cost may be anything at the start, and well behaved around the equilibrium.
    if game.curvature is None:
        return True, False
    if not game.curvature.is_monotone(*shape):
        if game.concave_entry:
            scenario.settings.fail(concave_note(game.concave_entry))
        notify(
            f"{scenario.source} is not monotone, so it may have many equilibria, and one may not "
            f"be found"
        )
        return False, False
    return True, game.curvature.is_strict(*shape)


def _check_products(scenario: Scenario, game: Game) -> None:
    """CVXPY's rules have not seen the products in a cost."""
    if not (entry := game.concave_entry):
        return
    for player in game.players:
        if entry.endswith(f" of {player.name}") and player.program and player.program.source:
            scenario.settings.fail(
                f"the model of {player.name}: its cost {player.program.source.quote_cost()} is not "
                f"convex in its own variables. The curvature is weakest in {entry}"
            )
    scenario.settings.fail(concave_note(entry))


def _check_at_answer(scenario: Scenario, game: Game, found: Solution) -> bool:
    """Whether Python costs make the game strictly monotone around its answer."""
    aggregate = game.mean(found.action)
    if fault := probing.convexity_fault(game, found.action, aggregate):
        scenario.settings.fail(fault)
    form = game.form.at(found.iterate)
    sums = curvature_sums(form, found.scales, is_whole=True, is_exact=False)
    return sums.is_strict(game.aggregate_size, game.count)


def _residual(game: Game, found: Solution) -> float:
    shared = game.everyone(game.mean(found.action)), game.everyone(found.multiplier)
    own = Candidate(found.action, *shared, duals=found.iterate.duals).residuals(game)
    excess = game.use(found.action).sum(0) - game.capacity
    idle = np.minimum(np.abs(found.multiplier), np.abs(excess))
    return length(np.concatenate([own, np.maximum(violations(excess, game.market.signs), idle)]))
