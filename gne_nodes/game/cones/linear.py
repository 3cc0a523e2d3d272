"""Equalities and inequalities, as cones of one row each."""

from __future__ import annotations

import numpy as np

from gne_nodes.game.blocks import Array
from gne_nodes.game.cones.interface import Cone
from gne_nodes.game.cones.low_rank import SparsePlusLowRank

_diagonal = SparsePlusLowRank.from_diagonal


class Inequalities(Cone):
    """Rows whose room and multiplier are at least zero."""

    def __init__(self, count: int) -> None:
        self.identity, self.cone = np.ones(count), np.arange(count)

    def total(self, values: Array) -> Array:
        return values

    def project_dual(self, vectors: Array) -> Array:
        return np.maximum(vectors, 0)

    def projection_slope(self, vectors: Array, tie: float) -> SparsePlusLowRank:
        return _diagonal((vectors > -tie).astype(float))

    def inside(self, vectors: Array, least: Array) -> Array:
        return np.maximum(np.abs(vectors), least)

    def product(self, left: Array, right: Array) -> Array:
        return left * right

    def quotient(self, product: Array, left: Array) -> Array:
        return product / left

    def approach(self, inside: Array, move: Array) -> Array:
        return -move / inside

    def scaling(self, slack: Array, dual: Array) -> tuple[SparsePlusLowRank, SparsePlusLowRank]:
        ratio = np.sqrt(slack / dual)
        return _diagonal(ratio), _diagonal(1 / ratio)


class Equalities(Cone):
    """Rows whose room is zero, and whose multiplier is free. Nothing keeps a step from them."""

    def __init__(self, count: int) -> None:
        self.identity, self.cone = np.zeros(count), np.arange(count)

    def total(self, values: Array) -> Array:
        return values

    def project_dual(self, vectors: Array) -> Array:
        return vectors

    def projection_slope(self, vectors: Array, tie: float) -> SparsePlusLowRank:
        return _diagonal(self.identity + 1)

    def inside(self, vectors: Array, least: Array) -> Array:
        return self.identity

    def product(self, left: Array, right: Array) -> Array:
        return self.identity

    def quotient(self, product: Array, left: Array) -> Array:
        return self.identity

    def approach(self, inside: Array, move: Array) -> Array:
        return self.identity

    def scaling(self, slack: Array, dual: Array) -> tuple[SparsePlusLowRank, SparsePlusLowRank]:
        return _diagonal(self.identity), _diagonal(self.identity + 1)
