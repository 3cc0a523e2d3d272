"""A scenario made ready to run: checked, with its steps, its stopping rules and its reference."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

from gne_nodes.algorithms import ALGORITHMS
from gne_nodes.algorithms.base import Rules, Steps
from gne_nodes.algorithms.newton.alone import Equilibrium, solve_centrally
from gne_nodes.algorithms.stopping.assessment import NOT_MONOTONE_ADVICE
from gne_nodes.errors import InfeasibleError, InputError, SolverError, notify
from gne_nodes.files.field import Field
from gne_nodes.game import probing
from gne_nodes.game.blocks import Array, length
from gne_nodes.game.game import Game
from gne_nodes.game.monotonicity import flat_modulus, modulus
from gne_nodes.scenario.scenario import Scenario
from gne_nodes.status import Status

_SURE = 1e-8  # how good a central solution must be to contradict a run


class Study(NamedTuple):
    """What is known of a game before any run."""

    game: Game
    modulus: float
    """For a Python cost, the lesser of those at the start and at the equilibrium."""
    claim: float
    equilibrium: Equilibrium | None
    reference: Array | None
    """The equilibrium's padded actions, if it is the only one and known closely."""
    why_unsolved: str


@dataclass(frozen=True)
class Problem:
    scenario: Scenario
    study: Study
    steps: Steps
    rules: Rules

    @property
    def game(self) -> Game:
        return self.study.game


def study(scenario: Scenario, digits: int = 9) -> Study:
    """Check the game, and solve it centrally. `digits` is how closely its modulus is wanted."""
    game = Game(scenario.players)
    try:
        mu = _checked_modulus(scenario, game, digits)
    except SolverError as error:
        raise InputError(f"{scenario.source}: {error}") from None
    try:
        solution = solve_centrally(game, _claim(game, mu))
        at_answer = mu
        if solution.equilibrium is not None and not game.is_quadratic:
            aggregate = game.everyone(solution.equilibrium.aggregate)
            at_answer = modulus(game, game.slopes(solution.padded, aggregate), digits)
            if at_answer > 0 and not solution.equilibrium.unique:
                again = solve_centrally(game, _claim(game, at_answer))
                solution = solution if again.equilibrium is None else again
    except SolverError as error:
        # No reason to refuse a run: the agents may never reach the points that this solver visits.
        return Study(game, mu, _claim(game, mu), None, None, _unsolved(scenario, game, str(error)))
    if (found := solution.equilibrium) is None:
        note = solution.verdict.note or "it ran out of steps"
        if "is not convex" in note:
            scenario.settings.fail(note)
        why = _unsolved(scenario, game, note, solution.verdict.status is Status.INFEASIBLE)
        return Study(game, mu, _claim(game, mu), None, None, why)
    reference = solution.padded if found.unique and solution.miss <= _SURE else None
    return Study(game, min(mu, at_answer), _claim(game, at_answer), found, reference, "")


def _claim(game: Game, mu: float) -> float:
    if mu > 0:
        return 0.9 * mu
    steepness = length(game.lipschitz.own + game.lipschitz.cross)
    return -2 * flat_modulus(game.is_quadratic, steepness)


def _checked_modulus(scenario: Scenario, game: Game, digits: int) -> float:
    mu, mean = modulus(game, game.start_slopes, digits), game.mean(game.start)
    for probe in (probing.gradient_slip, probing.convexity_slip):
        if slip := probe(game, game.start, mean):
            scenario.settings.fail(slip)
    # A Python cost may be anything at the start, and well behaved around the equilibrium.
    if mu < 0 and game.is_quadratic:
        scenario.settings.fail(
            f"the game is not strongly monotone, and not monotone at all (mu = {mu:.4g}), so no "
            f"method here can find its equilibrium. {NOT_MONOTONE_ADVICE}"
        )
    return mu


def _unsolved(scenario: Scenario, game: Game, cause: str, is_infeasible: bool = False) -> str:
    from gne_nodes.game.feasibility import conflicting_constraints

    rows = conflicting_constraints(game)
    if rows or (is_infeasible and (game.diameters < math.inf).all()):
        names = " and ".join(map(game.market.label, rows[:12])) or "the shared constraints"
        raise InfeasibleError(
            f"{scenario.source}: the game is infeasible: no actions within the agents' sets "
            f"satisfy {names}. Change the capacity, or widen the sets"
        )
    return f"{scenario.source}: the central solver found no equilibrium: {cause}"


def prepare(scenario: Scenario, iterations: int | None = None) -> Problem:
    if iterations is not None:
        iterations = Field(iterations, "--iterations").whole()
    _check_privacy(scenario)
    known = study(scenario)
    game, network = known.game, scenario.network
    request = scenario.setting("algorithm", "steps", "auto")
    name = scenario.algorithm or "forward-backward"
    if (
        not (scenario.algorithm or scenario.private)
        and request.value == "auto"
        and known.claim <= 0
    ):
        name = "newton"
        notify("using newton, since forward-backward assumes a strongly monotone game")
    method = ALGORITHMS[name]
    try:
        steps = method.tune(game, network, known.modulus, request.value)
    except InputError as error:
        request.fail(str(error))
    period = window = sample_every = 1
    if name != "newton":
        rounds = method.rounds_per_iteration(steps)
        # A vote goes out and back, and its verdict out. Odd, so that a two-step cycle shows.
        period = max(method.shortest_period, math.ceil((3 * network.hops.max() + 2) / rounds)) | 1
        mixing = network.lambda_n / network.lambda_2 if game.count > 1 else 1
        window, sample_every = (
            max(10, math.ceil(5 * mixing / period)),
            max(1, min(10, 20 // rounds)),
        )
    rules = Rules(
        tolerance=scenario.setting("algorithm", "tolerance", 1e-6).number(),
        iterations=iterations,
        max_iterations=scenario.setting(
            "algorithm", "max_iterations", method.default_limit
        ).whole(),
        period=period,
        window=window,
        modulus=known.claim,
        negligible=game.negligible,
        sample_every=sample_every,
    )
    return Problem(scenario, known, steps, rules)


def _check_privacy(scenario: Scenario) -> None:
    leaks = {"parise": "sends actions", "newton": "shows a leaf's contribution to its parent"}
    if scenario.private and scenario.algorithm in leaks:
        scenario.settings.fail(
            f"has private agents, but {scenario.algorithm} {leaks[scenario.algorithm]}: use "
            "forward-backward"
        )
    if scenario.private and scenario.algorithm == "admm":
        notify("admm does not hide private agents' actions from those who hear its messages")
