"""A scenario made ready to run: checked, with its steps, its stopping rules and its reference."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from gne_nodes.algorithms import ALGORITHMS
from gne_nodes.algorithms.interface import Rules, Steps
from gne_nodes.algorithms.newton.conic.central import OnSweep
from gne_nodes.errors import EmptySetError, InputError, SolverError, notify
from gne_nodes.files import limits
from gne_nodes.files.field import Field
from gne_nodes.game.game import Game
from gne_nodes.game.monotonicity import NO_MODULUS, first_claim, modulus
from gne_nodes.game.sets.stacked import StackedSets
from gne_nodes.scenario.scenario import Scenario
from gne_nodes.scenario.study import Study, study


@dataclass(frozen=True)
class Problem:
    scenario: Scenario
    study: Study
    steps: Steps
    rules: Rules
    modulus: float | None
    """Of strong monotonicity, in the user's units. None where that would need dense matrices."""

    @property
    def game(self) -> Game:
        return self.study.game


def _modulus(known: Study) -> tuple[float, float]:
    """The modulus, and the first claim of it. A Python cost's is the lesser of those at the start
    and at the equilibrium, and its claim is from the second."""
    game = known.game
    mu = at_answer = modulus(game, game.start_slopes)
    if game.is_quadratic:
        # The game passed the test of monotonicity, which has the last word.
        mu = at_answer = max(mu, 0.0)
    elif known.solution is not None:
        action = known.solution.action
        at_answer = modulus(game, game.slopes(action, game.everyone(game.mean(action))))
    return min(mu, at_answer), first_claim(at_answer)


def _with_starts_inside(scenario: Scenario) -> Scenario:
    """Reading leaves a start outside a set that is hard to project on. First-order methods begin
    inside."""
    players = [
        player
        if player.set.is_easy_to_project
        else replace(
            player, start=StackedSets([player.set], [player.name]).project(player.start[None])[0]
        )
        for player in scenario.players
    ]
    return replace(scenario, players=tuple(players))


def prepare(
    scenario: Scenario, iterations: int | None = None, on_sweep: OnSweep = lambda error: None
) -> Problem:
    if iterations is not None:
        iterations = Field(iterations, "--iterations").whole()
    _check_privacy(scenario)
    known = study(scenario, on_sweep)
    game, network = known.game, scenario.network
    fits_dense = game.dense_entries <= limits.DENSE_ENTRIES
    if not fits_dense and scenario.algorithm not in (None, "newton"):
        scenario.settings.fail(
            f"is too large for {scenario.algorithm}, whose matrices would have over "
            f"{limits.DENSE_ENTRIES:,} entries: use newton"
        )
    mu, claim = None, NO_MODULUS
    if fits_dense and not (game.needs_conic_steps and scenario.algorithm == "newton"):
        try:
            mu, claim = _modulus(known)
            if not game.sets.are_easy_to_project:
                scenario = _with_starts_inside(scenario)
                known = known._replace(game=(game := Game(scenario.players)))
        except (SolverError, EmptySetError):
            mu, claim = None, NO_MODULUS
    request = scenario.setting("algorithm", "steps", "auto")
    name = scenario.algorithm or "forward-backward"
    if not (scenario.algorithm or scenario.private) and request.value == "auto" and claim <= 0:
        name = "newton"
        notify("using newton, since forward-backward assumes a strongly monotone game")
    method = ALGORITHMS[name]
    try:
        steps = method.tune(game, network, mu or 0.0, request.value)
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
        modulus=claim,
        negligible=game.negligible,
        sample_every=sample_every,
        money=known.scales.money,
    )
    return Problem(scenario, known, steps, rules, mu)


def _check_privacy(scenario: Scenario) -> None:
    leaks = {"parise": "sends actions", "newton": "shows a leaf's contribution to its parent"}
    if scenario.private and scenario.algorithm in leaks:
        scenario.settings.fail(
            f"has private agents, but {scenario.algorithm} {leaks[scenario.algorithm]}: use "
            "forward-backward"
        )
    if scenario.private and scenario.algorithm == "admm":
        notify("admm does not hide private agents' actions from those who hear its messages")
