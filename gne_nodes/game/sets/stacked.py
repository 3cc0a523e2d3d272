"""The sets of many agents at once. Row `i` of `points` belongs to agent `i`.

Shorter actions are padded with entries that are pinned to zero.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gne_nodes.errors import EmptySetError, SolverError
from gne_nodes.game.blocks import Array, padded, squares, transposed
from gne_nodes.game.lazy import lazy
from gne_nodes.game.sets.action_set import ActionSet
from gne_nodes.game.sets.polytope import Rows
from gne_nodes.game.sets.totals import with_total


class StackedSets:
    """The sets of the agents held, with projections on all of them at once."""

    def __init__(self, sets: Sequence[ActionSet], names: Sequence[str]) -> None:
        self._sets, self._names = sets, names
        self.lower, self.upper = padded([s.lower for s in sets]), padded([s.upper for s in sets])
        self.free = self.lower < self.upper
        kinds = np.array([one.kind for one in sets])
        self._totalled, self._round = (np.flatnonzero(kinds == kind) for kind in ("total", "ball"))
        self._general: list[int] = np.flatnonzero(kinds == "general").tolist()
        self.are_easy_to_project = all(sets[row].is_easy_to_project for row in self._general)
        self.is_general = kinds == "general"
        self.are_boxes = bool((kinds == "box").all())
        self.has_total = kinds == "total"
        self.are_boxes_or_totals = not (len(self._round) or self._general)
        self._totals = np.array([sets[i].total for i in self._totalled.tolist()])
        self.totals = np.zeros(len(sets))
        self.totals[self._totalled] = self._totals
        self.center, self.radius = np.zeros_like(self.lower), np.full(len(sets), np.inf)
        for row in [*self._round.tolist(), *self._general]:
            if (center := sets[row].center) is not None:
                self.center[row, : len(center)], self.radius[row] = center, sets[row].radius

    def bounds(self) -> tuple[Array, Array]:
        """A box around each set, which may be infinite."""
        radius = self.radius[:, None]
        return np.maximum(self.lower, self.center - radius), np.minimum(
            self.upper, self.center + radius
        )

    def project(self, points: Array) -> Array:
        """The nearest point of each agent's set."""
        nearest = np.minimum(np.maximum(points, self.lower), self.upper)
        if self.are_boxes:
            return nearest
        if len(rows := self._totalled):
            nearest[rows] = with_total(
                points[rows], self.lower[rows], self.upper[rows], self._totals
            )
        if len(rows := self._round):
            offset, kept = self._toward_ball(nearest)
            pulled = self.center[rows] + offset * kept
            nearest[rows] = np.where(kept < 1, pulled, nearest[rows])
        for row in self._general:
            if np.isfinite(points[row]).all():
                size = len(self._sets[row].lower)
                nearest[row, :size] = self._named(row, "project", points[row, :size])
        return nearest

    def _toward_ball(self, points: Array) -> tuple[Array, Array]:
        """Each offset from a centre, and the fraction of it that lies inside."""
        offset, radius = (points - self.center)[self._round], self.radius[self._round]
        return offset, (radius / np.maximum(np.sqrt(squares(offset)), radius))[:, None]

    def _named(self, row: Any, method: str, point: Array) -> Array:
        try:
            return getattr(self._sets[row], method)(point)
        except EmptySetError:
            # It had a point when it was read.
            cause = "the projection onto its set failed: remove rows that nearly repeat"
        except SolverError as error:
            cause = str(error)
        raise SolverError(f"{self._names[row]}: {cause}")

    def loose_at(self, nearest: Array) -> NDArray[np.bool_]:
        """The entries that are strictly between their bounds."""
        return (self.lower < nearest) & (nearest < self.upper)

    def along_faces(self, points: Array, directions: Array) -> Array:
        """How each projection moves along each column of `directions`."""
        if self.are_boxes:
            return self.loose_at(points)[:, :, None] * directions
        return self.faces(points) @ directions

    def faces(self, points: Array) -> Array:
        """The derivative of each agent's projection at these points."""
        is_loose = self.loose_at(points)
        if len(rows := self._totalled):
            lower, upper = self.lower[rows], self.upper[rows]
            nearest = with_total(points[rows], lower, upper, self._totals)
            is_loose[rows] = (lower < nearest) & (nearest < upper)
        faces = is_loose[:, :, None] * np.eye(points.shape[1])
        if len(rows):
            loose = is_loose[rows] / np.sqrt(np.maximum(is_loose[rows].sum(1, keepdims=True), 1))
            faces[rows] -= loose[:, :, None] * loose[:, None, :]
        if len(rows := self._round):
            offset, kept = self._toward_ball(points * self.free)
            outward = offset * (kept < 1) * kept / self.radius[rows, None]
            faces[rows] = kept[:, None] * (faces[rows] - outward[:, :, None] * outward[:, None, :])
        for row in self._general:
            size = len(self._sets[row].lower)
            if np.isfinite(points[row]).all():
                faces[row, :size, :size] = self._named(row, "face", points[row, :size])
        return faces

    @lazy
    def inequalities(self) -> Rows:
        """Unit rows beyond the bounds. Agents with fewer have rows of zeros."""
        return self._stacked(0, 0)

    @lazy
    def equalities(self) -> Rows:
        """Orthonormal rows on the entries that are not pinned, padded likewise."""
        normals, limits = self._stacked(1, min(len(self._totalled), 1))
        if len(rows := self._totalled):
            free = self.free[rows]
            weight = free.any(1) / np.sqrt(np.maximum(free.sum(1), 1))
            normals[rows, 0] = free * weight[:, None]
            limits[rows, 0] = weight * (self._totals - np.where(free, 0, self.lower[rows]).sum(1))
        return Rows(normals, limits)

    def _stacked(self, which: int, least: int) -> Rows:
        own = {row: self._sets[row].rows[which] for row in self._general}
        count, size = self.lower.shape
        most = max([least, *(len(rows.limits) for rows in own.values())])
        whole = Rows(np.zeros((count, most, size)), np.zeros((count, most)))
        for row, (normals, limits) in own.items():
            whole.normals[row, : len(limits), : normals.shape[1]] = normals
            whole.limits[row, : len(limits)] = limits
        return whole

    @lazy
    def movable(self) -> Array:
        """The projector onto the directions that neither a pin nor an equality forbids."""
        normals = self.equalities.normals
        return self.free[:, :, None] * np.eye(self.free.shape[1]) - transposed(normals) @ normals
