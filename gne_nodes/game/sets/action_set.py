"""One agent's set: any mix of bounds, a total, linear rows and a ball."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gne_nodes.errors import EmptySetError
from gne_nodes.game.blocks import Array, length
from gne_nodes.game.sets.polytope import Polytope, Rows, tidy


@dataclass(frozen=True, eq=False)
class ActionSet:
    """The fields are the keys of a file, and None is a key left out. Bounds may be infinite."""

    lower: Array
    upper: Array
    total: Array | None = None
    G: Array | None = None
    h: Array | None = None
    E: Array | None = None
    e: Array | None = None
    center: Array | None = None
    radius: Array | None = None

    @cached_property
    def kind(self) -> str:
        """`box`, `total` and `ball` are projected in closed form, and `general` is the rest."""
        if self.G is not None or self.E is not None:
            return "general"
        if self.radius is None:
            return "box" if self.total is None else "total"
        is_bounded = np.isfinite(self.lower).any() or np.isfinite(self.upper).any()
        return "general" if is_bounded or self.total is not None else "ball"

    @cached_property
    def rows(self) -> tuple[Rows, Rows]:
        """The inequalities and the equalities, tidied."""
        none = Rows(np.zeros((0, len(self.lower))), np.zeros(0))
        inequalities = none if self.G is None or self.h is None else Rows(self.G, self.h)
        normals, limits = none if self.E is None or self.e is None else (self.E, self.e)
        if self.total is not None:
            normals = np.vstack([normals, np.ones_like(self.lower)])
            limits = np.append(limits, self.total)
        return tidy(self.lower, self.upper, inequalities, Rows(normals, limits))

    @cached_property
    def _polytope(self) -> Polytope:
        return Polytope(self.lower, self.upper, *self.rows)

    def project(self, point: Array) -> Array:
        return self._project(point)[0]

    def face(self, point: Array) -> Array:
        """The derivative of the projection at this point."""
        nearest, pull = self._project(point)
        face = self._polytope.face()
        if pull and self.center is not None:
            outward = face @ (nearest - self.center)
            face = (1 - pull) * (face - np.outer(outward, outward) / (outward @ outward or 1.0))
        return face

    def _project(self, point: Array) -> tuple[Array, float]:
        """With a ball, the point is first pulled some fraction of the way to its centre."""
        nearest = self._polytope.project(point)
        if self.center is None or self.radius is None:
            return nearest, 0.0
        center, radius = self.center, float(self.radius)
        if length(nearest - center) <= radius:
            return nearest, 0.0
        if length(self._polytope.project(center) - center) > radius * (1 + 1e-9):
            raise EmptySetError
        # Bisect on the logarithm of what is left of the way, since the point may be very far.
        inside, outside = -80.0, 0.0
        for _ in range(56):
            middle = (inside + outside) / 2
            nearest = self._polytope.project(center + 2**middle * (point - center))
            if length(nearest - center) > radius:
                outside = middle
            else:
                inside = middle
        return self._polytope.project(center + 2**inside * (point - center)), 1 - 2**inside
