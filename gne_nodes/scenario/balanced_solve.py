"""The central solve of a game whose models have cones that only its answer can balance."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gne_nodes.algorithms.newton.alone import OnSweep
from gne_nodes.algorithms.newton.central import Solution, solve_centrally
from gne_nodes.algorithms.verdict import Verdict
from gne_nodes.game.form import Iterate
from gne_nodes.game.game import Game
from gne_nodes.status import Status

_MOST_SOLVES = 6  # each mends a factor of some thousands at least


def solve_balanced(
    game: Game, on_sweep: OnSweep, warm: Iterate | None, is_monotone: bool
) -> tuple[Game, Solution]:
    """The same game with cones that suit its answer, and that answer. If no guess leads to an
    answer, the first gives the reason."""
    if all(player.set.cones is None for player in game.players):
        return game, solve_centrally(game, on_sweep, warm=warm, is_monotone=is_monotone)
    failures = []
    for guess in _guesses(game):
        balanced, found = _solve_and_balance(guess, on_sweep)
        if found.verdict.status is Status.CONVERGED or found.blames_a_cost:
            return balanced, found
        failures.append((balanced, found))
    return failures[0]


def _guesses(game: Game) -> Iterator[Game]:
    """With the cones of powers balanced in each likely way, and then as they were compiled."""
    from gne_nodes.modelling.balancing import with_fitted_cones
    from gne_nodes.modelling.magnitudes import TRUSTS

    for trust in TRUSTS:
        players = [with_fitted_cones(player, trust) for player in game.players]
        if players == list(game.players):
            break  # which agents need a fit does not depend on the trust
        yield Game(players)
    yield game


def _solve_and_balance(game: Game, on_sweep: OnSweep) -> tuple[Game, Solution]:
    from gne_nodes.modelling.balancing import balanced_at

    found = solve_centrally(game, on_sweep)
    first, earlier = (game, found), np.full_like(found.action, np.nan)
    for solves in range(1, _MOST_SOLVES + 1):
        scales = found.scales.entries.reshape(found.action.shape)
        if found.blames_a_cost or not np.isfinite([found.action, scales]).all():
            break
        players = balanced_at(game.players, found.action, scales, earlier)
        if players == list(game.players):
            # If neither has an answer, the first may at least have evidence that there is none.
            if Status.CONVERGED in (found.verdict.status, first[1].verdict.status):
                return game, found
            break
        if solves < _MOST_SOLVES:
            game, earlier = Game(players), found.action
            found = solve_centrally(game, on_sweep)
    game, found = first
    if found.verdict.status is Status.CONVERGED:
        note = "the solver gave up: it found no steady size for the squares in the models"
        found = found._replace(verdict=Verdict(Status.ITERATION_LIMIT, note))
    return game, found
