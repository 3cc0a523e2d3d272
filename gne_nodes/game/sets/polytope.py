"""The nearest point of one polytope, by Goldfarb and Idnani's dual active-set method.

Ubuntu packages no small solver for this, and a robot has only numpy. Each projection begins with
the rows that were active in the last, so an iteration's projections cost a few products each.
"""

from __future__ import annotations

import copy
from typing import Any, NamedTuple

import numpy as np

from gne_nodes.errors import EmptySetError, SolverError
from gne_nodes.game.blocks import Array, opposite_pairs, unit_rows
from gne_nodes.game.lazy import lazy
from gne_nodes.game.sums import largest

_PROJECTION_ERROR = 1e-13
_SLIGHT = 1e-8  # a conflict between rows, relative to their limits, that typed data may have
_DEPENDENT = 1e-9


class Rows(NamedTuple):
    """Linear constraints: a normal and a limit for each."""

    normals: Array
    limits: Array


def tidy(lower: Array, upper: Array, inequalities: Rows, equalities: Rows) -> tuple[Rows, Rows]:
    """Unit inequalities and orthonormal equalities, on the entries that are not pinned.

    Two opposite inequalities with no room between them become one equality.
    """
    pinned = lower == upper
    fixed = np.where(pinned, lower, 0.0)
    finite = np.concatenate([lower[np.isfinite(lower)], upper[np.isfinite(upper)]])

    def reduced(rows: Rows) -> tuple[Array, Array, Array]:
        normals, limits = unit_rows(*rows)
        noise = _SLIGHT * (np.abs(limits) + np.abs(normals) @ np.abs(fixed))
        return normals * ~pinned, limits - normals @ fixed, noise

    normals, limits, noise = reduced(inequalities)
    level, levels, level_noise = reduced(equalities)
    kept = normals.any(1)
    if (limits < -noise)[~kept].any():
        raise EmptySetError
    normals, limits = unit_rows(normals[kept], limits[kept])
    kept = np.ones(len(limits), dtype=bool)
    for first, second in opposite_pairs(normals):
        if abs(limits[first] + limits[second]) <= 1e-11 * abs(limits[first]):
            kept[[first, second]] = False
            level, levels = np.vstack([level, normals[first]]), np.append(levels, limits[first])
    left, values, right = np.linalg.svd(level, full_matrices=False)
    rank = int((values > _DEPENDENT).sum())
    basis = Rows(right[:rank] * ~pinned, left[:, :rank].T @ levels / values[:rank])
    conflict = np.abs(level @ (basis.limits @ basis.normals) - levels).max(initial=0)
    size = _SLIGHT * np.abs(levels).max(initial=0) + level_noise.max(initial=0)
    if conflict > size + _PROJECTION_ERROR * np.median(np.abs(np.append(finite, 0))):
        raise EmptySetError
    return Rows(normals[kept], limits[kept]), basis


class _Retidier:
    """The limits that `tidy` gives for the same normals with other limits, by two products.

    It `applies` where `tidy` kept every row, so that no limits can conflict.
    """

    def __init__(
        self, lower: Array, upper: Array, given: tuple[Rows, Rows], tidied: tuple[Rows, Rows]
    ) -> None:
        is_free, self.normals = lower < upper, [rows.normals for rows in tidied]
        self.applies = [len(rows.limits) for rows in given] == [len(rows.limits) for rows in tidied]
        self._pinned_parts = [rows.normals @ np.where(is_free, 0.0, lower) for rows in given]
        self._lengths = np.linalg.norm(given[0].normals * is_free, axis=1)
        if self.applies:
            self._to_basis = np.linalg.inv((given[1].normals * is_free) @ tidied[1].normals.T)

    def __call__(self, limits: Array, levels: Array) -> tuple[Array, Array]:
        in_limits, in_levels = self._pinned_parts
        return (limits - in_limits) / self._lengths, self._to_basis.dot(levels - in_levels)


class Polytope:
    """A box with tidy rows. It works in coordinates along the plane that the equalities leave."""

    def __init__(self, lower: Array, upper: Array, inequalities: Rows, equalities: Rows) -> None:
        self._lower, self._upper, self._level_normals = lower, upper, equalities.normals
        free, identity = lower < upper, np.eye(len(lower))
        self._pinned = np.where(free, 0.0, lower)
        across = equalities.normals[:, free]
        self._plane = identity[:, free] @ np.linalg.qr(across.T, "complete")[0][:, len(across) :]
        above, below = free & np.isfinite(upper), free & np.isfinite(lower)
        self._rows = np.vstack([inequalities.normals, identity[above], -identity[below]])
        self._bounds = np.concatenate([upper[above], -lower[below]])
        along = self._rows @ self._plane
        lengths = np.linalg.norm(along, axis=1)
        self._matters = lengths > _DEPENDENT
        self._lengths = lengths[self._matters]
        self._normals = along[self._matters] / self._lengths[:, None]
        self._face: Array | None = None
        self._has_idle_rows = not self._matters.all()
        self._place(inequalities.limits, equalities.limits)
        self._hold([])

    def _place(self, limits: Array, levels: Array) -> None:
        # Tidy normals are zero on the pinned entries.
        self._origin = levels.dot(self._level_normals) + self._pinned
        self._size = largest(np.abs(self._origin))
        limits = np.concatenate([limits, self._bounds]) - self._rows.dot(self._origin)
        if self._has_idle_rows:
            if (limits < -_SLIGHT * self._size)[~self._matters].any():
                raise EmptySetError
            limits = limits[self._matters]
        self._limits = limits / self._lengths

    def moved(self, limits: Array, levels: Array) -> Polytope:
        """The same normals with other limits. It begins with the rows that are active here."""
        other = copy.copy(self)
        other._place(limits, levels)
        return other

    def _hold(self, active: list[int]) -> None:
        """Factor these rows' normals as `span @ inverse(mixing)`, with `span` orthonormal."""
        self._active, self._face = active, None
        factors: Any = np.zeros((self._plane.shape[1], 0)), np.zeros((0, 0))
        if active:
            factors = np.linalg.qr(self._normals[active].T)
        self._span, triangle = factors
        self._mixing: Array = np.linalg.inv(triangle)

    def _on_face(self, target: Array) -> tuple[Array, Array]:
        """The nearest point at which the active rows are tight, and their multipliers."""
        height = target.dot(self._span) - self._limits.take(self._active).dot(self._mixing)
        return target - self._span.dot(height), self._mixing.dot(height)

    def project(self, point: Array) -> Array:
        """The nearest point. Raises `EmptySetError` if there is none."""
        target = (point - self._origin).dot(self._plane)
        nearest, forces = self._on_face(target)
        for _ in range(len(forces)):
            if not largest(-forces):
                break
            self._hold([row for row, force in zip(self._active, forces, strict=True) if force > 0])
            nearest, forces = self._on_face(target)
        waived: list[int] = []
        size = self._size + largest(np.abs(target))
        for _ in range(50 + 10 * len(self._limits)):
            excess = self._normals.dot(nearest) - self._limits
            excess.put(self._active + waived, 0)
            if largest(excess) <= _PROJECTION_ERROR * (size + largest(np.abs(nearest))):
                point = self._origin + self._plane.dot(nearest)
                return np.minimum(np.maximum(point, self._lower), self._upper)
            row = int(excess.argmax())
            if not self._add(row, float(excess[row]), forces):
                if excess[row] > _SLIGHT * (size + np.abs(nearest).max()):
                    self._hold([])
                    raise EmptySetError
                waived.append(row)
            nearest, forces = self._on_face(target)
        self._hold([])
        raise SolverError("the projection onto its set did not end: remove rows that nearly repeat")

    def _add(self, row: int, excess: float, forces: Array) -> bool:
        """Make a row tight, and let go of those that it relieves. False if nothing can give way."""
        normal, before = self._normals[row], self._active
        for _ in range(len(before) + 1):
            along = normal @ self._span
            across = normal - self._span @ along
            across -= self._span @ (across @ self._span)
            length, relief = float(np.linalg.norm(across)), self._mixing @ along
            needed = excess / length**2 if length > _DEPENDENT else np.inf
            gives = np.flatnonzero(relief > _DEPENDENT)
            room = np.maximum(forces[gives], 0) / relief[gives]
            if needed < room.min(initial=np.inf):
                self._active, self._face = [*self._active, row], None
                self._span = np.column_stack([self._span, across / length])
                mixing = np.zeros((len(self._active),) * 2)
                mixing[:-1, :-1], mixing[:, -1] = self._mixing, np.append(-relief, 1) / length
                self._mixing = mixing
                return True
            if not len(gives):
                break
            dropped = int(gives[room.argmin()])
            excess -= room.min() * length**2
            forces = np.delete(forces - room.min() * relief, dropped)
            self._hold(self._active[:dropped] + self._active[dropped + 1 :])
        self._hold(before)
        return False

    def face(self) -> Array:
        """The projector onto the face where the last projection landed."""
        if self._face is None:
            blocked = self._plane @ self._span
            self._face = self._plane @ self._plane.T - blocked @ blocked.T
        return self._face


class Projector:
    """A set's tidy rows and its polytope. Raises `EmptySetError` if the rows show it empty."""

    def __init__(self, lower: Array, upper: Array, given: tuple[Rows, Rows]) -> None:
        self._bounds, self._given = (lower, upper), given
        self.rows = tidy(lower, upper, *given)

    @lazy
    def retidier(self) -> _Retidier:
        """For sets with the same normals and bounds."""
        return _Retidier(*self._bounds, self._given, self.rows)

    @lazy
    def polytope(self) -> Polytope:
        """The set as a polytope, for projections."""
        return Polytope(*self._bounds, *self.rows)


class MovedProjector:
    """The same for other limits. It takes over the work of an `earlier` one."""

    def __init__(self, earlier: Projector | MovedProjector, limits: Array, levels: Array) -> None:
        self.retidier: _Retidier = earlier.retidier
        self._limits = self.retidier(limits, levels)
        self.polytope: Polytope = earlier.polytope.moved(*self._limits)

    @property
    def rows(self) -> tuple[Rows, Rows]:
        """The inequalities and the equalities, tidied."""
        inequalities, equalities = map(Rows, self.retidier.normals, self._limits)
        return inequalities, equalities
