"""The sets that actions live in, with exact projections.

A set's fields describe one agent. `stack` adds a first axis to each, and the methods work on such
a stack: row `i` of `points` belongs to agent `i`.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from gne_nodes.errors import InputError, require
from gne_nodes.game.blocks import Array, apply, squares


class Inequalities(NamedTuple):
    """A set as `values <= 0`, near some points. Every Hessian is `curvature` times the identity."""

    values: Array
    normals: Array
    curvature: Array


@dataclass(frozen=True, eq=False)
class ConvexSet:
    def project(self, points: Array) -> Array:
        raise NotImplementedError

    def inequalities(self, points: Array) -> Inequalities:
        raise NotImplementedError

    def bounds(self) -> tuple[Array, Array]:
        """A box around the set."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Box(ConvexSet):
    lower: Array
    upper: Array

    def project(self, points: Array) -> Array:
        return np.minimum(np.maximum(points, self.lower), self.upper)

    def bounds(self) -> tuple[Array, Array]:
        return self.lower, self.upper

    def inequalities(self, points: Array) -> Inequalities:
        normals, limits = self._rows()
        return Inequalities(apply(normals, points) - limits, normals, np.zeros_like(limits))

    def _rows(self) -> tuple[Array, Array]:
        count, size = self.lower.shape
        identity = np.broadcast_to(np.eye(size), (count, size, size))
        return np.concatenate([identity, -identity], 1), np.hstack([self.upper, -self.lower])


@dataclass(frozen=True, eq=False)
class FixedTotal(Box):
    """A box whose entries sum to `total`."""

    total: Array

    def project(self, points: Array) -> Array:
        # The answer is clip(points - shift). Its sum falls piecewise linearly as the shift grows,
        # so bisect over the kinks and then solve the one linear piece that is left.
        kinks = np.sort(np.hstack([points - self.upper, points - self.lower]), axis=1)
        rows = np.arange(len(points))
        low, high = np.zeros_like(rows), np.full_like(rows, kinks.shape[1] - 1)
        for _ in range((kinks.shape[1] - 2).bit_length()):
            middle = (low + high) // 2
            above = super().project(points - kinks[rows, middle, None]).sum(1) >= self.total
            low, high = np.where(above, middle, low), np.where(above, high, middle)
        left, right = kinks[rows, low, None], kinks[rows, high, None]
        free = (points - self.upper <= left) & (points - self.lower >= right)
        clipped = np.where(
            free, points, np.where(points - self.upper > left, self.upper, self.lower)
        )
        shift = (clipped.sum(1) - self.total) / np.maximum(free.sum(1), 1)
        return super().project(clipped - free * shift[:, None])

    def _rows(self) -> tuple[Array, Array]:
        normals, limits = super()._rows()
        weight = self.lower.shape[1] ** -0.5
        row, total = np.full_like(normals[:, :1], weight), weight * self.total[:, None]
        return np.concatenate([normals, row, -row], 1), np.hstack([limits, total, -total])


@dataclass(frozen=True, eq=False)
class Polytope(Box):
    """A box with `G x <= h`."""

    G: Array
    h: Array

    def project(self, points: Array) -> Array:
        nearest = super().project(points)
        outside = (apply(self.G, nearest) > self.h).any(1) & np.isfinite(points).all(1)
        for agent in np.flatnonzero(outside):
            nearest[agent] = self._project_one(int(agent), points[agent])
        return super().project(nearest)

    def _project_one(self, agent: int, point: Array) -> Array:
        daqp = require("daqp", "a set with G and h")
        normals, limits = _unit_rows(self.G[agent], self.h[agent])
        # DAQP's tolerances are absolute, so hand it numbers near one.
        inside = np.clip(point, self.lower[agent], self.upper[agent])
        unit = max(np.abs(point).max(), np.abs(inside).max(), (normals @ inside - limits).max())
        upper = np.concatenate([self.upper[agent], limits]) / unit
        lower = np.concatenate([self.lower[agent] / unit, np.full(len(limits), -1e30)])
        sense = np.zeros(len(upper), dtype=np.intc)
        for slack in (1e-14, 1e-11):
            nearest, _, flag, _ = daqp.solve(
                np.eye(len(point)), -point / unit, normals, upper, lower, sense, primal_tol=slack
            )
            if flag > 0:
                return np.asarray(nearest) * unit
        raise InputError("the set is empty: no point between lower and upper satisfies G x <= h")

    def _rows(self) -> tuple[Array, Array]:
        normals, limits = super()._rows()
        own_normals, own_limits = _unit_rows(self.G, self.h)
        return np.concatenate([normals, own_normals], 1), np.hstack([limits, own_limits])


@dataclass(frozen=True, eq=False)
class Ball(ConvexSet):
    center: Array
    radius: Array

    def project(self, points: Array) -> Array:
        offset = points - self.center
        distance = np.maximum(np.sqrt(squares(offset)), self.radius)
        outside = (distance > self.radius)[:, None]
        return np.where(outside, self.center + offset * (self.radius / distance)[:, None], points)

    def bounds(self) -> tuple[Array, Array]:
        return self.center - self.radius[:, None], self.center + self.radius[:, None]

    def inequalities(self, points: Array) -> Inequalities:
        offset, radius = points - self.center, self.radius[:, None]
        values = (squares(offset)[:, None] - radius**2) / (2 * radius)
        return Inequalities(values, (offset / radius)[:, None, :], 1 / radius)


def _unit_rows(normals: Array, limits: Array) -> tuple[Array, Array]:
    norms = np.linalg.norm(normals, axis=-1)
    norms = np.where(norms > 0, norms, 1.0)
    return normals / norms[..., None], limits / norms


class _Mixture(ConvexSet):
    """Agents with unlike sets: one stack per kind and shape."""

    def __init__(self, groups: list[tuple[list[int], ConvexSet]]) -> None:
        self._groups = [(np.array(rows), stacked) for rows, stacked in groups]

    def project(self, points: Array) -> Array:
        nearest = np.empty_like(points)
        for rows, stacked in self._groups:
            nearest[rows] = stacked.project(points[rows])
        return nearest

    def bounds(self) -> tuple[Array, Array]:
        order = np.argsort(np.concatenate([rows for rows, _ in self._groups]))
        lower, upper = zip(*(stacked.bounds() for _, stacked in self._groups), strict=True)
        return np.vstack(lower)[order], np.vstack(upper)[order]

    def inequalities(self, points: Array) -> Inequalities:
        parts = [(rows, stacked.inequalities(points[rows])) for rows, stacked in self._groups]
        shape = (len(points), max(part.values.shape[1] for _, part in parts))
        # Agents with fewer rows are padded with "-1 <= 0".
        whole = Inequalities(-np.ones(shape), np.zeros((*shape, points.shape[1])), np.zeros(shape))
        for rows, part in parts:
            for target, source in zip(whole, part, strict=True):
                target[rows, : source.shape[1]] = source
        return whole


def stack(sets: Sequence[ConvexSet]) -> ConvexSet:
    """One object that projects for all these agents at once."""
    kinds: dict[tuple[type, int], list[int]] = {}
    for row, one in enumerate(sets):
        kinds.setdefault((type(one), len(getattr(one, "h", ()))), []).append(row)
    groups = [
        (rows, kind(*(np.array([getattr(sets[i], f.name) for i in rows]) for f in fields(kind))))
        for (kind, _), rows in kinds.items()
    ]
    return groups[0][1] if len(groups) == 1 else _Mixture(groups)


def projection_slopes(sets: ConvexSet, points: Array, directions: Array) -> Array:
    """How the projection of `points` moves along each column of `directions`, by differences."""
    base = sets.project(points)
    reach = np.abs(points).max(1, keepdims=True)
    reach = 1e-7 * np.where(reach > 0, reach, 1.0)
    slopes = np.empty(directions.shape)
    for column in range(directions.shape[2]):
        direction = directions[:, :, column]
        size = np.abs(direction).max(1, keepdims=True)
        step = reach / np.where(size > 0, size, 1.0)
        slopes[:, :, column] = (sets.project(points + step * direction) - base) / step
    return slopes
