"""The nearest point of one polytope, by Goldfarb and Idnani's dual active-set method.

Ubuntu packages no small solver for this, and a robot has only numpy. Each projection begins with
the rows that were active in the last, so an iteration's projections cost a few products each.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from gne_nodes.errors import EmptySetError, SolverError
from gne_nodes.game.blocks import Array, opposite_pairs, unit_rows

_ROUNDING = 1e-13
_SLIGHT = 1e-8  # a conflict between rows, relative to their limits, that typed data may have
_DEPENDENT = 1e-9


class Rows(NamedTuple):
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
    if conflict > size + _ROUNDING * np.median(np.abs(np.append(finite, 0))):
        raise EmptySetError
    return Rows(normals[kept], limits[kept]), basis


class Polytope:
    """A box with tidy rows. It works in coordinates along the plane that the equalities leave."""

    def __init__(self, lower: Array, upper: Array, inequalities: Rows, equalities: Rows) -> None:
        self._lower, self._upper = lower, upper
        free, identity = lower < upper, np.eye(len(lower))
        self._origin = np.where(free, equalities.limits @ equalities.normals, lower)
        across = equalities.normals[:, free]
        self._plane = identity[:, free] @ np.linalg.qr(across.T, "complete")[0][:, len(across) :]
        above, below = free & np.isfinite(upper), free & np.isfinite(lower)
        normals = np.vstack([inequalities.normals, identity[above], -identity[below]])
        limits = np.concatenate([inequalities.limits, upper[above], -lower[below]])
        self._size = float(np.abs(self._origin).max())
        normals, limits = normals @ self._plane, limits - normals @ self._origin
        matters = np.linalg.norm(normals, axis=1) > _DEPENDENT
        if (limits < -_SLIGHT * self._size)[~matters].any():
            raise EmptySetError
        self._normals, self._limits = unit_rows(normals[matters], limits[matters])
        self._hold([])

    def _hold(self, active: list[int]) -> None:
        """Factor these rows' normals as `span @ inverse(mixing)`, with `span` orthonormal."""
        self._active = active
        factors: Any = np.zeros((self._plane.shape[1], 0)), np.zeros((0, 0))
        if active:
            factors = np.linalg.qr(self._normals[active].T)
        self._span, triangle = factors
        self._mixing: Array = np.linalg.inv(triangle)

    def _on_face(self, target: Array) -> tuple[Array, Array]:
        """The nearest point at which the active rows are tight, and their multipliers."""
        height = target @ self._span - self._limits[self._active] @ self._mixing
        return target - self._span @ height, self._mixing @ height

    def project(self, point: Array) -> Array:
        target = (point - self._origin) @ self._plane
        nearest, forces = self._on_face(target)
        for _ in range(len(forces)):
            if forces.min(initial=0) >= 0:
                break
            self._hold([row for row, force in zip(self._active, forces, strict=True) if force > 0])
            nearest, forces = self._on_face(target)
        waived: list[int] = []
        size = self._size + np.abs(target).max(initial=0)
        for _ in range(50 + 10 * len(self._limits)):
            excess = self._normals @ nearest - self._limits
            excess[self._active + waived] = 0
            if excess.max(initial=0) <= _ROUNDING * (size + np.abs(nearest).max(initial=0)):
                return np.clip(self._origin + self._plane @ nearest, self._lower, self._upper)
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
                self._active = [*self._active, row]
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
        blocked = self._plane @ self._span
        return self._plane @ self._plane.T - blocked @ blocked.T
