"""What a step gives its linear system, and what it gets back."""

from __future__ import annotations

from typing import NamedTuple, Protocol

from gne_nodes.game.blocks import Array
from gne_nodes.game.cones.low_rank import SparsePlusLowRank
from gne_nodes.game.sparse import Mask


class Blocks(NamedTuple):
    """`left` and `right` are diagonal, but for a block on each second-order cone."""

    diagonal: Array
    is_held: Mask
    left: SparsePlusLowRank
    right: SparsePlusLowRank


class System(Protocol):
    """A factorisation."""

    left: SparsePlusLowRank

    def solve(self, top: Array, bottom: Array) -> tuple[Array, Array]:
        """The steps of the entries and of the own multipliers, for these right-hand sides."""

    @property
    def slope(self) -> Array:
        """How far the agents' effects fall, for each entry of `y`."""
