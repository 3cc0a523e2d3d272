"""Balances a model's rotated cones: first by a guess, and then at the game's answer."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy import sparse

from gne_nodes.game.blocks import Array
from gne_nodes.game.costs import QuadraticCost
from gne_nodes.game.game import Game
from gne_nodes.game.market import Market
from gne_nodes.game.player import Player
from gne_nodes.game.program import Program
from gne_nodes.game.sets.rotated_cones import RotatedCones
from gne_nodes.game.sparse import Indices
from gne_nodes.modelling.table import Table

_HARMLESS = 128  # a factor by which a side may be off, at the cost of four digits


def with_balanced_cones(table: Table, program: Program, values: Mapping[str, Array]) -> Table:
    """A first guess, from the agent's own cost and linear rows. `program` is the table's."""
    numbers = program.at(values)
    assert numbers.set.cones is not None
    size, none, cones = len(numbers.q), np.zeros((1, 1)), RotatedCones(numbers.set.cones)
    if not len(cones.heads):
        return table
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
    return _rotated(table, cones.heads, cones.balancing_factors(Game([alone]).start_scales.entries))


def balanced_at(player: Player, action: Array, scales: Array) -> Player:
    """With cones that suit this action and its scales. It is the same object if they already do."""
    program, size = player.program, len(player.start)
    if program is None or player.set.cones is None:
        return player
    cones = RotatedCones(player.set.cones)
    factors = cones.balancing_factors(scales[:size], action[:size])
    if (np.maximum(factors, 1 / factors) <= _HARMLESS).all():
        return player
    program = _rotated(Table.from_program(program), cones.heads, factors).program(
        parts=program.parts,
        parameters=program.parameters,
        usage_curvature=program.usage_curvature,
        source=program.source,
    )
    return replace(player, program=program).at(player.parameters)


def _rotated(table: Table, heads: Indices, factors: Array) -> Table:
    at = table.counts.rows_of("cones").start + heads
    parting, mixing = (sparse.identity(sum(table.counts), format="lil") for _ in range(2))
    # In two stages, so that each side has exact zeros before it is made larger.
    parting[at, at + 1], parting[at + 1, at], parting[at + 1, at + 1] = 1.0, 1.0, -1.0
    mixing[at, at], mixing[at, at + 1] = factors / 2, 1 / factors / 2
    mixing[at + 1, at], mixing[at + 1, at + 1] = factors / 2, -1 / factors / 2
    return table._replace(matrix=mixing.tocsr() @ (parting.tocsr() @ table.matrix))
