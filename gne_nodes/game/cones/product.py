"""All the cones of a list of rows, as one. Only this module knows in which order they stand."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from gne_nodes.game.blocks import Array
from gne_nodes.game.cones.interface import Cone
from gne_nodes.game.cones.linear import Equalities, Inequalities
from gne_nodes.game.cones.low_rank import SparsePlusLowRank
from gne_nodes.game.cones.second_order import SecondOrderCones
from gne_nodes.game.sparse import Indices, Mask


class Cones(Cone):
    """Equalities, then inequalities, then second-order cones of these sizes."""

    def __init__(self, equalities: int, inequalities: int, sizes: Sequence[int] = ()) -> None:
        self._counts, self.second_order = (equalities, inequalities), SecondOrderCones(sizes)
        kinds: list[Cone] = [Equalities(equalities), Inequalities(inequalities), self.second_order]
        ends = np.cumsum([len(kind.cone) for kind in kinds]).tolist()
        spans = [slice(end - len(kind.cone), end) for kind, end in zip(kinds, ends, strict=True)]
        self._parts = [part for part in zip(spans, kinds, strict=True) if len(part[1].cone)]
        self._parts = self._parts or [(spans[0], kinds[0])]
        self.identity = np.concatenate([kind.identity for kind in kinds])
        self.cone = np.concatenate([span.start + kind.cone for span, kind in self._parts])
        rows = np.arange(ends[-1])
        self.is_equality, self.is_curved = rows < ends[0], rows >= ends[1]
        self.are_linear = not self.second_order.count

    def with_rows(self, is_equality: Mask) -> tuple[Cones, Indices]:
        """With more linear rows after the present ones, and the order to put all of them in."""
        kinds = np.concatenate([1 - self.is_equality + self.is_curved, 1 - is_equality])
        counts = self._counts[0] + is_equality.sum(), self._counts[1] + (~is_equality).sum()
        cones = Cones(int(counts[0]), int(counts[1]), self.second_order.sizes.tolist())
        return cones, np.argsort(kinds, kind="stable")

    def _each(self, method: str, *vectors: Array) -> list[Any]:
        return [getattr(kind, method)(*(v[span] for v in vectors)) for span, kind in self._parts]

    def _joined(self, method: str, *vectors: Array) -> Array:
        if len(self._parts) == 1:
            return getattr(self._parts[0][1], method)(*vectors)
        return np.concatenate(self._each(method, *vectors))

    def total(self, values: Array) -> Array:
        return values if self.are_linear else self._joined("total", values)

    def project_dual(self, vectors: Array) -> Array:
        return self._joined("project_dual", vectors)

    def projection_slope(self, vectors: Array, tie: float) -> SparsePlusLowRank:
        slopes = [kind.projection_slope(vectors[span], tie) for span, kind in self._parts]
        return SparsePlusLowRank.along_diagonal(slopes)

    def inside(self, vectors: Array, least: Array) -> Array:
        return self._joined("inside", vectors, least)

    def product(self, left: Array, right: Array) -> Array:
        return self._joined("product", left, right)

    def quotient(self, product: Array, left: Array) -> Array:
        return self._joined("quotient", product, left)

    def approach(self, inside: Array, move: Array) -> Array:
        return self._joined("approach", inside, move)

    def scaling(self, slack: Array, dual: Array) -> tuple[SparsePlusLowRank, SparsePlusLowRank]:
        scalings, inverses = zip(*self._each("scaling", slack, dual), strict=True)
        return SparsePlusLowRank.along_diagonal(scalings), SparsePlusLowRank.along_diagonal(
            inverses
        )
