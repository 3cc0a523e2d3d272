"""One agent's set: any mix of bounds, a total, linear rows and a ball."""

from __future__ import annotations

from dataclasses import dataclass, field
from operator import attrgetter, is_
from typing import NamedTuple

import numpy as np

from gne_nodes.errors import EmptySetError
from gne_nodes.game.blocks import NOTHING, Array, length
from gne_nodes.game.lazy import lazy
from gne_nodes.game.sets.polytope import MovedProjector, Polytope, Projector, Rows
from gne_nodes.game.sparse import Matrix, Sparse

RowBlocks = list[tuple[Sparse, Array]]
LONGEST_DENSE = 64
"""Beyond this length of an action, sparse factorisations are quicker than dense projections."""
_WIDEST_SPREAD = 1e5  # of the sizes in a set, beyond which a projection loses the small ones
_all_but_limits = attrgetter("lower", "upper", "total", "G", "E", "center", "radius", "cones")


class ConeRows(NamedTuple):
    """`limits - rows @ x`, cut into stretches of these sizes, lies in second-order cones."""

    rows: Matrix
    limits: Array
    sizes: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class ActionSet:
    """The fields are the keys of a file, and None is a key left out. Bounds may be infinite."""

    lower: Array
    upper: Array
    total: Array | None = None
    G: Matrix | None = None
    h: Array | None = None
    E: Matrix | None = None
    e: Array | None = None
    center: Array | None = None
    radius: Array | None = None
    cones: ConeRows | None = None
    """Only a model has these."""
    earlier: Projector | MovedProjector | None = field(default=None, repr=False)
    """That of a set which differs only in `e` and `h`."""

    @lazy
    def kind(self) -> str:
        """`box`, `total` and `ball` are projected in closed form, and `general` is the rest."""
        if self.G is not None or self.E is not None or self.cones is not None:
            return "general"
        if self.radius is None:
            return "box" if self.total is None else "total"
        is_bounded = np.isfinite(self.lower).any() or np.isfinite(self.upper).any()
        return "general" if is_bounded or self.total is not None else "ball"

    @lazy
    def conic_rows(self) -> tuple[RowBlocks, RowBlocks, RowBlocks]:
        """As they were given: the equalities, the inequalities and the second-order cones."""
        size, along = len(self.lower), np.arange(len(self.lower))
        equalities: RowBlocks = []
        inequalities: RowBlocks = []
        cones: RowBlocks = []
        if self.E is not None and self.e is not None:
            equalities.append((Sparse.of(self.E), self.e))
        if self.total is not None:
            ones = Sparse((1, size), np.zeros_like(along), along, np.ones(size))
            equalities.append((ones, self.total.reshape(1)))
        if self.G is not None and self.h is not None:
            inequalities.append((Sparse.of(self.G), self.h))
        if self.center is not None and self.radius is not None:
            offsets = Sparse((size + 1, size), along + 1, along, np.ones(size))
            cones.append((offsets, np.append(self.radius, self.center)))
        if self.cones is not None:
            cones.append((Sparse.of(self.cones.rows), self.cones.limits))
        return equalities, inequalities, cones

    @property
    def conic_limits(self) -> list[Array]:
        """The right-hand sides of `conic_rows`, in their order."""
        has_ball = self.radius is not None and self.center is not None
        ball = np.append(self.radius, self.center) if has_ball else None  # type: ignore[arg-type]
        given = (self.e, self.total, self.h, ball, self.cones and self.cones.limits)
        return [each.ravel() for each in given if each is not None]

    @property
    def cone_sizes(self) -> tuple[int, ...]:
        """The length of each second-order cone. A ball is the first."""
        ball = () if self.radius is None else (len(self.lower) + 1,)
        return ball + (() if self.cones is None else self.cones.sizes)

    @lazy
    def is_easy_to_project(self) -> bool:
        """Whether `project` is quick, and exact in every entry."""
        if self.kind != "general" or self.earlier is not None:
            return True
        if self.cones is not None or len(self.lower) > LONGEST_DENSE:
            return False
        width = self.upper - self.lower
        is_narrow = (width > 0) & (_WIDEST_SPREAD * width < np.abs(self.lower))
        given = [np.abs(np.asarray(rows)) for rows in (self.G, self.E) if rows is not None]
        columns = np.vstack(given).max(0) if given else np.zeros(1)
        is_uneven = (columns > 0) & (_WIDEST_SPREAD * columns < columns.max())
        return not (is_narrow.any() or is_uneven.any())

    @lazy
    def _projector(self) -> Projector | MovedProjector:
        limits = NOTHING if self.h is None else self.h
        levels = NOTHING if self.e is None else self.e
        levels = levels if self.total is None else np.append(levels, self.total)
        if self.earlier is not None and self.earlier.retidier.applies:
            return MovedProjector(self.earlier, limits, levels)
        none = np.zeros((0, len(self.lower)))
        G, E = (none if rows is None else np.asarray(rows) for rows in (self.G, self.E))
        E = E if self.total is None else np.vstack([E, np.ones_like(self.lower)])
        return Projector(self.lower, self.upper, (Rows(G, limits), Rows(E, levels)))

    @property
    def rows(self) -> tuple[Rows, Rows]:
        """The inequalities and the equalities, tidied."""
        return self._projector.rows

    def differs_only_in_limits(self, other: ActionSet) -> bool:
        """Whether one of them came from the other by `with_limits`."""
        return all(map(is_, _all_but_limits(self), _all_but_limits(other)))

    def with_limits(self, *, e: Array | None, h: Array | None) -> ActionSet:
        """The same set with these right-hand sides, as a controller's inputs give them. What
        follows from the matrices is kept."""
        lower, upper, total, G, E, center, radius, cones = _all_but_limits(self)
        earlier = self._projector if self.is_easy_to_project else None
        return ActionSet(lower, upper, total, G, h, E, e, center, radius, cones, earlier)

    @property
    def _polytope(self) -> Polytope:
        return self._projector.polytope

    def project(self, point: Array) -> Array:
        """The nearest point of the set."""
        return self._project(point)[0].copy()

    def face(self, point: Array) -> Array:
        """The derivative of the projection at this point."""
        nearest, pull = self._project(point)
        face = self._polytope.face()
        if pull and self.center is not None:
            outward = face @ (nearest - self.center)
            face = (1 - pull) * (face - np.outer(outward, outward) / (outward @ outward or 1.0))
        return face

    def _project(self, point: Array) -> tuple[Array, float]:
        """The last result is kept, since `face` is mostly asked about the point just projected."""
        key = point.tobytes()
        if key not in self._last_projection:
            self._last_projection.clear()
            self._last_projection[key] = self._projected(point)
        return self._last_projection[key]

    @lazy
    def _last_projection(self) -> dict[bytes, tuple[Array, float]]:
        return {}

    def _projected(self, point: Array) -> tuple[Array, float]:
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
