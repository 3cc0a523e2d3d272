"""A scenario made ready to run: checked, with its steps, its stopping rules and its reference."""

from __future__ import annotations

import math
from dataclasses import dataclass

from gne_nodes.algorithms import ALGORITHMS
from gne_nodes.algorithms.base import Steps
from gne_nodes.algorithms.stopping import Rules
from gne_nodes.errors import CostError, InfeasibleError, InputError
from gne_nodes.files.field import Field
from gne_nodes.game.central import Equilibrium, find_equilibrium
from gne_nodes.game.game import Game
from gne_nodes.game.monotonicity import modulus
from gne_nodes.scenario.scenario import Scenario

_UNSOLVED = (
    "the central solver found no equilibrium. Check that each gradient is defined and continuous "
    "on all of the agent's set, and that the game is monotone there"
)


@dataclass(frozen=True)
class Problem:
    scenario: Scenario
    game: Game
    modulus: float
    reference: Equilibrium | None
    steps: Steps
    rules: Rules
    why_unsolved: str
    """Empty if there is a reference."""


def prepare(scenario: Scenario, iterations: int | None = None) -> Problem:
    if iterations is not None:
        iterations = Field(iterations, "--iterations").whole()
    if scenario.private and scenario.algorithm == "parise":
        scenario.settings.fail(
            "has private agents, but parise sends actions: use another algorithm"
        )
    game = Game(scenario.players)
    try:
        mu = _checked_modulus(scenario, game)
    except CostError as error:
        raise InputError(f"{scenario.source}: {error}") from None
    reference, why_unsolved = _reference(scenario, game)
    claim = mu
    if reference is not None and not game.is_quadratic:
        claim = modulus(game.slopes(reference.actions, game.everyone(reference.aggregate)))
        mu = min(mu, claim)
    algorithm = ALGORITHMS[scenario.algorithm]
    request = scenario.setting("algorithm", "steps", "auto")
    try:
        steps = algorithm.tune(game, scenario.network, mu, request.value)
    except InputError as error:
        request.fail(str(error))

    network = scenario.network
    # A vote goes out, comes back, and its verdict goes out. Odd, so that a two-step cycle shows.
    vote = math.ceil((3 * network.hops.max() + 2) / algorithm.rounds_per_iteration(steps))
    period = max(algorithm.shortest_period, vote) | 1
    mixing = network.lambda_n / network.lambda_2 if game.count > 1 else 1
    rules = Rules(
        tolerance=scenario.setting("algorithm", "tolerance", 1e-6).number(),
        iterations=iterations,
        max_iterations=scenario.setting(
            "algorithm", "max_iterations", algorithm.default_limit
        ).whole(),
        period=period,
        window=max(10, math.ceil(5 * mixing / period)),
        modulus=0.9 * claim if claim > 0 else 1e-3 * float(game.lipschitz.total.mean()),
        negligible=game.negligible,
        sample_every=max(1, min(10, 20 // algorithm.rounds_per_iteration(steps))),
    )
    return Problem(scenario, game, mu, reference, steps, rules, why_unsolved)


def _checked_modulus(scenario: Scenario, game: Game) -> float:
    mu, stiffness = modulus(game.start_slopes), float(game.lipschitz.total.max())
    # A Python cost may be flat at the start and well curved elsewhere; the votes find that out.
    if mu <= (1e-10 if game.is_quadratic else -1e-4) * stiffness:
        found = f"mu = {mu:.4g}" if mu < -1e-10 * stiffness else "mu = 0"
        scenario.settings.fail(
            "the game is not strongly monotone "
            f"({found}{'' if game.is_quadratic else ' at the start'}), so it "
            "may have many equilibria. Make each cost more convex in the agent's own action (a "
            "larger Q), or its tie to the aggregate (C) weaker"
        )
    return mu


def _reference(scenario: Scenario, game: Game) -> tuple[Equilibrium | None, str]:
    cause = _UNSOLVED
    try:
        if reference := find_equilibrium(game):
            return reference, ""
    except CostError as error:
        # No reason to refuse a run: the agents may never reach the points that this solver visits.
        cause = f"the central solver stopped, because {error}"
    from gne_nodes.game.feasibility import conflicting_constraints

    if rows := conflicting_constraints(game):
        raise InfeasibleError(
            f"{scenario.source}: the game is infeasible: no actions within the agents' sets "
            f"satisfy capacity[{'] and capacity['.join(map(str, rows))}]. Raise the capacity, "
            "or widen the sets"
        )
    return None, cause
