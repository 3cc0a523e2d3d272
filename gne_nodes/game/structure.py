"""The matrices of a game in conic form. They are made once, and inputs seldom change them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gne_nodes.game.blocks import Array
from gne_nodes.game.cones.product import Cones
from gne_nodes.game.lazy import lazy
from gne_nodes.game.market import Market
from gne_nodes.game.sets.action_set import ActionSet
from gne_nodes.game.sparse import Indices, Mask, Sparse, placed, stacked_rows, sums_by

SHARED = -1
"""In place of an agent, for a shared row that has become a row of G."""


class Ties(NamedTuple):
    """How the agents' own rows depend on other agents, beyond the shared constraints."""

    reads: Sparse
    """What `y` takes from the room of each row of G."""
    forces: Sparse
    """What the multipliers of those rows add to each entry of `y`."""
    charges: Sparse
    """What the forces in `y` add to the pull on each entry."""
    unpaid: Sparse
    """The part of G through which no multiplier acts. A row that binds one agent alone does not
    push the others that stand in it."""
    ports: int
    """So many entries at the end of the aggregate are ports."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Structure:
    """`form` has the formulas in which these stand."""

    K: Sparse
    B: Sparse
    D: Sparse
    A: Sparse
    G: Sparse
    cones: Cones
    is_hidden: Mask
    """Entries that are a model's own affair."""
    entry_agents: Indices
    row_agents: Indices
    """Who owns each entry, and each row of G."""
    market: Market
    fleet_size: int
    entry_name: Callable[[int], str]
    row_name: Callable[[int], str]
    ties: Ties | None = None

    @lazy
    def paid(self) -> Sparse:
        """G, as far as its multipliers act through it."""
        return self.G if self.ties is None else self.G + self.ties.unpaid * -1.0

    def effect_of(self, x: Array, duals: Array) -> Array:
        """What these actions and own multipliers add to each entry of `y`."""
        return (
            self.effects @ x if self.ties is None else self.effects @ x + self.ties.forces @ duals
        )

    @lazy
    def effects(self) -> Sparse:
        """What `x` adds to the aggregate, and below that to the use."""
        return stacked_rows([self.D * (1 / self.fleet_size), self.A])

    @lazy
    def pushes(self) -> Sparse:
        """What the aggregate and the multiplier, side by side, add to the gradient."""
        pushes = stacked_rows([self.B.T, self.A]).T
        return pushes if self.ties is None else pushes + self.ties.charges

    @lazy
    def curvature(self) -> Array:
        """The size of each entry's second derivative."""
        return np.abs(self.K.diagonal())

    @lazy
    def tie_curvature(self) -> Array:
        """What the aggregate adds to that."""
        if not len(self.B.values):
            return np.zeros(len(self.K))
        places, felt, given = np.intersect1d(
            self.B.rows * len(self.D) + self.B.columns,
            self.D.columns * len(self.D) + self.D.rows,
            assume_unique=True,
            return_indices=True,
        )
        products = np.abs(self.B.values[felt] * self.D.values[given]) / self.fleet_size
        return sums_by(places // len(self.D), products, len(self.K))


class OwnRows(NamedTuple):
    """The rows of the agents' sets, beyond their bounds."""

    G: Sparse
    cones: Cones
    agents: Indices
    order: Indices
    """Where each row is, if the agents' `conic_limits` stand one after another."""


def own_rows(sets: Sequence[ActionSet], width: int) -> OwnRows:
    """Sorted by their kind of cone. `width` is the length to which actions are padded."""
    parts, kinds, agents, top = [], [np.zeros(0, np.intp)], [np.zeros(0, np.intp)], 0
    sizes = [size for region in sets for size in region.cone_sizes]
    for agent, region in enumerate(sets):
        for kind, blocks in enumerate(() if region.kind == "box" else region.conic_rows):
            for matrix, _ in blocks:
                parts.append((matrix, top, agent * width))
                kinds.append(np.full(len(matrix), kind))
                agents.append(np.full(len(matrix), agent))
                top += len(matrix)
    order = np.argsort(kind_of_row := np.concatenate(kinds), kind="stable")
    counts = np.bincount(kind_of_row, minlength=2).tolist()
    rows = placed((top, len(sets) * width), parts).take_rows(order)
    return OwnRows(rows, Cones(counts[0], counts[1], sizes), np.concatenate(agents)[order], order)
