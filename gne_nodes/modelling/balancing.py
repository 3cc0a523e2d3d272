"""Balances a model's rotated cones: first by guesses, and then at the game's answer."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from gne_nodes.game.blocks import Array
from gne_nodes.game.game import Game
from gne_nodes.game.market import Market
from gne_nodes.game.player import Player
from gne_nodes.game.program import Program
from gne_nodes.game.sets.rotated_cones import RotatedCones, powers_of_two
from gne_nodes.game.sparse import Indices, Sparse
from gne_nodes.game.terms.quadratic import QuadraticCost
from gne_nodes.modelling.magnitudes import Trust, likely_sizes
from gne_nodes.modelling.table import Table

_HARMLESS = 16  # a factor by which a side may be off. At 30, the interior steps can stall
# Of its scale. A u between these may be the root of a zero's error, unless two solves agree on it.
_NOISE, _SURELY_REAL = 1e-8, 1e-3
_REPEATED = 0.02  # how closely they must agree
_ROOM_TO_GROW = 2  # times the longest u


def with_balanced_cones(program: Program, values: Mapping[str, Array]) -> Program:
    """A first guess, from the agent's own cost and linear rows."""
    numbers = program.at(values)
    assert numbers.set.cones is not None
    size, none, cones = len(numbers.q), np.zeros((1, 1)), RotatedCones(numbers.set.cones)
    if not len(cones.heads):
        return program
    alone = Player(
        name="",
        cost=QuadraticCost(numbers.Q, none, numbers.q, none),
        set=replace(numbers.set, cones=None),
        usage=np.zeros((0, size)),
        share=np.zeros(0),
        start=np.clip(0, numbers.set.lower, numbers.set.upper),
        market=Market(),
        contribution=np.zeros((1, size)),
    )
    return _rotated(
        program, cones.heads, cones.balancing_factors(Game([alone]).start_scales.entries)
    )


def with_fitted_cones(player: Player, trust: Trust) -> Player:
    """A second guess, where the first has little to go on. Otherwise it is the same object."""
    if player.set.cones is None or not len((cones := RotatedCones(player.set.cones)).heads):
        return player
    if cones.are_plain_squares(player.shown) and not _is_at_rest(player):
        return player
    with np.errstate(all="ignore"):
        a, b = likely_sizes(player, cones, trust)
        return _rebalanced(player, cones.heads, powers_of_two(np.sqrt(b / a)))


def _is_at_rest(player: Player) -> bool:
    """Whether nothing pulls it from its start, as when its parameters are still zero."""
    assert isinstance(player.cost, QuadraticCost)
    gradient = player.cost.q + Sparse.of(player.cost.Q) @ player.start
    misses = [limits - rows @ player.start for rows, limits in player.set.conic_rows[0]]
    return not np.concatenate([gradient[:-1], *misses]).any()


def balanced_at(
    players: Sequence[Player], action: Array, scales: Array, earlier: Array
) -> list[Player]:
    """With cones that suit these actions and their scales. A player whose cones already do is the
    same object. `earlier` is the last solve's action, or NaN."""
    cones = {k: RotatedCones(p.set.cones) for k, p in enumerate(players) if p.set.cones is not None}
    own = {k: (k, slice(len(players[k].start))) for k in cones}
    now, before = (
        np.concatenate([cones[k].lengths(scales[own[k]], x[own[k]]) for k in cones])
        for x in (action, earlier)
    )
    is_real = (now > _SURELY_REAL) | (now > _NOISE) & (np.abs(now - before) < _REPEATED * now)
    # Scales miss a cone's curvature. They are too long if they far exceed every u of the fleet.
    shrinking = min(_ROOM_TO_GROW * now[is_real].max(), 1.0) if is_real.any() else 1.0
    balanced = list(players)
    for k in cones:
        factors = cones[k].balancing_factors(shrinking * scales[own[k]], action[own[k]])
        if (np.maximum(factors, 1 / factors) > _HARMLESS).any():
            balanced[k] = _rebalanced(players[k], cones[k].heads, factors)
    return balanced


def _rebalanced(player: Player, heads: Indices, factors: Array) -> Player:
    assert player.program is not None
    return replace(player, program=_rotated(player.program, heads, factors)).at(player.parameters)


def _rotated(program: Program, heads: Indices, factors: Array) -> Program:
    """Always from the compiled numbers. A poor guess adds a side's constant to a far larger one,
    and the digits that this loses would stay lost."""
    balancing = np.ones(program.counts.cones) * program.balancing
    balancing[heads] *= factors
    heads, program = (
        np.union1d(heads, np.flatnonzero(balancing != 1)),
        program.unbalanced or program,
    )
    table, factors = Table.from_program(program), balancing[heads]
    at = table.counts.rows_of("cones").start + heads
    parting, mixing = (sparse.identity(sum(table.counts), format="lil") for _ in range(2))
    # In two stages, so that each side has exact zeros before it is made larger.
    parting[at, at + 1], parting[at + 1, at], parting[at + 1, at + 1] = 1.0, 1.0, -1.0
    mixing[at, at], mixing[at, at + 1] = factors / 2, 1 / factors / 2
    mixing[at + 1, at], mixing[at + 1, at + 1] = factors / 2, -1 / factors / 2
    return table._replace(matrix=mixing.tocsr() @ (parting.tocsr() @ table.matrix)).program(
        parts=program.parts,
        parameters=program.parameters,
        usage_curvature=program.usage_curvature,
        source=program.source,
        unbalanced=program,
        balancing=balancing,
    )
