"""A scenario made ready to run: checked, with its steps, its stopping rules and its reference."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from gne_nodes.algorithms import registry
from gne_nodes.algorithms.first_order.dense_game import DenseGame, dense_entries
from gne_nodes.algorithms.first_order.modulus import NO_MODULUS, first_claim, modulus
from gne_nodes.algorithms.interface import Method, Rules, Steps
from gne_nodes.algorithms.newton.alone import OnSweep
from gne_nodes.errors import EmptySetError, InputError, SolverError, notify
from gne_nodes.files import limits
from gne_nodes.files.field import Field
from gne_nodes.game.game import Game
from gne_nodes.game.sets.action_set import LONGEST_DENSE
from gne_nodes.game.sets.stacked import StackedSets
from gne_nodes.scenario.network import Network
from gne_nodes.scenario.scenario import Scenario
from gne_nodes.scenario.study import Study, study


@dataclass(frozen=True)
class Problem:
    """A scenario, what is known of its game, and how it is to be run."""

    scenario: Scenario
    study: Study
    method: type[Method]
    steps: Steps
    rules: Rules
    modulus: float | None
    """Of strong monotonicity, in the user's units. None where that would need dense matrices."""

    @property
    def game(self) -> Game:
        """The game of all agents."""
        return self.study.game

    @property
    def dense_game(self) -> DenseGame:
        """The game of all agents, as a first-order method reads it."""
        assert isinstance(self.game, DenseGame)
        return self.game


def _modulus(game: DenseGame, known: Study) -> tuple[float, float]:
    """The modulus, and the first claim of it. A Python cost's is the lesser of those at the start
    and at the equilibrium, and its claim is from the second."""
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
    """Check the game, choose the method if none is named, and size its steps."""
    if iterations is not None:
        iterations = Field(iterations, "--iterations").whole()
    if scenario.method is not None:
        _check_links_and_privacy(scenario, scenario.method)
    if scenario.keep_apart is not None:
        _check_keep_apart(scenario, iterations)
    if scenario.live.allowances:
        _check_allowances(scenario)
    if scenario.live.keep_capacity:
        _check_site_capacity(scenario)
    known = study(scenario, on_sweep)
    game, mu, claim = known.game, None, NO_MODULUS
    obstacle, dense = (
        "has keep_apart" if scenario.keep_apart else _obstacle_to_first_order(known),
        DenseGame(scenario.players),
    )
    is_named_for_any_game = scenario.method is not None and scenario.method.traits.takes_any_game
    if not obstacle and not (is_named_for_any_game and _is_dear_to_project(dense)):
        try:
            mu, claim = _modulus(dense, known)
            if not dense.sets.are_easy_to_project:
                scenario = _with_starts_inside(scenario)
                dense = DenseGame(scenario.players)
        except (SolverError, EmptySetError):
            mu, claim = None, NO_MODULUS
            obstacle = "has sets that cannot be projected on in their own units"
        if claim <= 0 and any(player.hidden for player in game.players):
            obstacle = "has a model that is not a strongly monotone quadratic game"
    method = scenario.method or _chosen_method(scenario, obstacle, claim)
    if obstacle and not method.traits.takes_any_game:
        scenario.settings.fail(f"{obstacle}, so {method.name} cannot take it: use newton")
    if method.game_type is DenseGame:
        known = known._replace(game=dense)
    request = scenario.setting("algorithm", "steps", "auto")
    try:
        steps = method.tune(known.game, scenario.network, mu or 0.0, request.value)
    except InputError as error:
        request.fail(str(error))
    period, window, sample_every = _votes(scenario.network, method, steps)
    rules = Rules(
        tolerance=scenario.setting("algorithm", "tolerance", 1e-6).number(),
        iterations=iterations,
        max_iterations=scenario.setting(
            "algorithm", "max_iterations", method.default_limit
        ).whole(),
        period=period,
        window=window,
        modulus=claim,
        negligible=dense.negligible if method.game_type is DenseGame else 0.0,
        sample_every=sample_every,
        cost_unit=known.scales.cost_unit,
    )
    return Problem(scenario, known, method, steps, rules, mu)


def _check_keep_apart(scenario: Scenario, iterations: int | None) -> None:
    given = scenario.settings["keep_apart"]
    if iterations is not None:
        given.fail("needs each solve to end, so it cannot run a number of iterations: use seconds")
    if scenario.live.allowances:
        given.fail(
            "cannot stand beside live.allowances, since a robot must finish its plan whatever "
            "happens to its allowance: remove one"
        )
    if scenario.live.same_stamp:
        given.fail("already solves for one step at a time: remove live.same_stamp")


def _check_allowances(scenario: Scenario) -> None:
    """A robot that starts, or is cut off with nothing, may use nothing. That must keep each row."""
    given, market = scenario.settings["live"]["allowances"], scenario.players[0].market
    capacity = sum(player.share for player in scenario.players) * market.signs
    for row, sense in enumerate(market.sense):
        if sense == "equal" or capacity[row] < 0:
            reason = "is an equality" if sense == "equal" else "needs robots to act"
            given.fail(
                f"cannot keep {market.label(row)}, which {reason}, since a robot that is lost "
                "cannot do its part. Allowances keep limits that hold when all robots use nothing"
            )
    if any(limit.name for player in scenario.players for limit in player.limits):
        notify("allowances keep the capacity, but not the shared limits: commands may break those")
    if scenario.private:
        given.fail("cannot be used with private agents, since they tell each other their use")
    if scenario.method is not None and scenario.method.traits.needs_every_link:
        notify(f"under {scenario.method.name}, commands stand still while any robot is missing")


def _check_site_capacity(scenario: Scenario) -> None:
    given = scenario.settings["live"]["keep_capacity"]
    if not scenario.players[0].market.sense:
        given.fail("has no shared constraint to apply to: add 'capacity', or remove it")
    for player in scenario.players:
        if "capacity" in player.parameters:
            given.fail(
                f"makes 'capacity' a parameter of every agent, and the model of {player.name} has "
                "one of that name already: rename the model's"
            )


def _is_dear_to_project(game: DenseGame) -> bool:
    """Then the modulus is not worth finding for a method that does not need it."""
    is_long = (
        max(game.dimension, game.aggregate_size) > LONGEST_DENSE or game.constraints > LONGEST_DENSE
    )
    return is_long or not game.sets.are_easy_to_project or any(p.hidden for p in game.players)


def _obstacle_to_first_order(known: Study) -> str:
    game = known.game
    if naming := [p.name for p in game.players if p.limits or any(r.agent for r in p.readings)]:
        return f"names other agents, or has shared limits, in the model of {naming[0]}"
    if game.form.structure.ties is not None:
        return "has a Mean or a Total outside a quadratic cost"
    for name, _, _ in game.market.means:
        if lacking := [p.name for p in game.players if name not in dict(p.named_parts)]:
            return f"has a Mean or a Total of {name}, which {lacking[0]} lacks"
    if not known.is_monotone:
        return "is not monotone"
    if dense_entries(game) > limits.DENSE_ENTRIES:
        return f"is over the limit of {limits.DENSE_ENTRIES:,} entries for dense matrices"
    if with_atoms := [player.name for player in game.players if player.atoms]:
        return f"has smooth atoms that are not quadratic in the model of {with_atoms[0]}"
    if with_cones := [player.name for player in game.players if player.set.cones is not None]:
        return f"has cones in the model of {with_cones[0]}"
    return ""


def _chosen_method(scenario: Scenario, obstacle: str, claim: float) -> type[Method]:
    method, reason = registry.DEFAULT, ""
    if scenario.setting("algorithm", "steps", "auto").value == "auto" and not scenario.private:
        if not scenario.network.is_fixed:
            method, reason = registry.FOR_ANY_LINKS, "needs fixed links that go both ways"
        elif scenario.live.allowances:
            method, reason = registry.FOR_ANY_GAME, "gives no commands while a robot is missing"
        elif obstacle or claim <= 0:
            method, reason = registry.FOR_ANY_GAME, "assumes a strongly monotone game"
            reason = f"cannot take a game that {obstacle}" if obstacle else reason
        elif scenario.players[0].market.means:
            method = registry.FOR_ANY_GAME
    _check_links_and_privacy(scenario, method)
    if reason:
        notify(f"using {method.name}, since {registry.DEFAULT.name} {reason}")
    return method


def _votes(network: Network, method: type[Method], steps: Steps) -> tuple[int, int, int]:
    """The `period`, `window` and `sample_every` of the rules."""
    if not method.traits.has_rounds:
        return 1, 1, 1
    rounds = method.rounds_per_iteration(steps)
    # A vote goes out and back, and its verdict out. Odd, so that a two-step cycle shows.
    period = max(method.shortest_period, math.ceil((3 * network.hops.max() + 2) / rounds)) | 1
    mixing_time = network.lambda_n / network.lambda_2 if network.size > 1 else 1
    if not network.is_fixed:
        mixing_time = max(mixing_time, 3 / network.spectral_gap("column"))
    return period, max(10, math.ceil(5 * mixing_time / period)), max(1, min(10, 20 // rounds))


def _check_links_and_privacy(scenario: Scenario, method: type[Method]) -> None:
    network, traits = scenario.network, method.traits
    for what, is_there, is_taken in (
        ("one-way", network.is_one_way, traits.takes_one_way_links),
        ("changing", network.is_changing, traits.takes_changing_links),
    ):
        if is_there and not is_taken:
            scenario.settings.fail(
                f"has {what} links, which {method.name} cannot use: use "
                f"{registry.FOR_ANY_LINKS.name}"
            )
    if scenario.private and not traits.takes_private_agents:
        scenario.settings.fail(
            f"has private agents, but {method.name} {traits.reveals}: use {registry.DEFAULT.name}"
        )
    if scenario.private and traits.reveals:
        notify(f"{method.name} {traits.reveals}")
