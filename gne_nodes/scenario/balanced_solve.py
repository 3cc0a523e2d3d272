"""The central solve of a game whose models have cones that only its answer can balance."""

from __future__ import annotations

import numpy as np

from gne_nodes.algorithms.newton.central import Solution, solve_centrally
from gne_nodes.algorithms.newton.conic.central import OnSweep
from gne_nodes.algorithms.stopping.assessment import Verdict
from gne_nodes.game.game import Game
from gne_nodes.status import Status

_MOST_SOLVES = 6  # each mends a factor of some thousands at least


def solve_balanced(game: Game, on_sweep: OnSweep) -> tuple[Game, Solution]:
    """The same game with cones that suit its answer, and that answer."""
    found = solve_centrally(game, on_sweep)
    if all(player.set.cones is None for player in game.players):
        return game, found
    from gne_nodes.modelling.balancing import balanced_at

    first = game, found
    for solves in range(1, _MOST_SOLVES + 1):
        scales = found.scales.entries.reshape(found.action.shape)
        if found.is_a_slip or not np.isfinite([found.action, scales]).all():
            break
        players = list(map(balanced_at, game.players, found.action, scales))
        if players == list(game.players):
            # If neither has an answer, the first may at least have evidence that there is none.
            if Status.CONVERGED in (found.verdict.status, first[1].verdict.status):
                return game, found
            break
        if solves < _MOST_SOLVES:
            game = Game(players)
            found = solve_centrally(game, on_sweep)
    game, found = first
    if found.verdict.status is Status.CONVERGED:
        note = "the solver gave up: it found no steady size for the squares in the models"
        found = found._replace(verdict=Verdict(Status.ITERATION_LIMIT, note))
    return game, found
