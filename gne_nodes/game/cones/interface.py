"""What the solver asks of a kind of cone. Each object stands for many cones of its kind, whose
vectors lie one after another in one array."""

from __future__ import annotations

from typing import Protocol

from gne_nodes.game.blocks import Array
from gne_nodes.game.cones.low_rank import SparsePlusLowRank
from gne_nodes.game.sparse import Indices


class Cone(Protocol):
    """The room of a row lies in a cone, and its multiplier in the dual cone."""

    identity: Array
    """The centre of each cone. An equality has none, and so zero."""
    cone: Indices
    """The cone of each row, counted from zero."""

    def total(self, values: Array) -> Array:
        """The sum over each cone, repeated on each of its rows."""

    def project_dual(self, vectors: Array) -> Array:
        """The nearest multipliers that are allowed."""

    def projection_slope(self, vectors: Array, tie: float) -> SparsePlusLowRank:
        """The derivative of `project_dual`. What is above `-tie` counts as positive."""

    def inside(self, vectors: Array, least: Array) -> Array:
        """As far inside as the vectors were inside or outside, and at least `least`."""

    def product(self, left: Array, right: Array) -> Array:
        """The Jordan product, which is zero where room and multiplier are complementary."""

    def quotient(self, product: Array, left: Array) -> Array:
        """The `right` whose product with `left` is this."""

    def approach(self, inside: Array, move: Array) -> Array:
        """One over the multiple of the move that reaches the boundary, or at most zero."""

    def scaling(self, slack: Array, dual: Array) -> tuple[SparsePlusLowRank, SparsePlusLowRank]:
        """Nesterov and Todd's W and its inverse, for which `W @ dual` is `inverse @ slack`."""
