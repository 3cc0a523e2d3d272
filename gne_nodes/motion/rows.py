"""Linear rows that keep pairs apart, and the part of each row's room that each robot may use.

For a pair and a segment of time, take a normal `n` that separates their held tracks. The rows ask
for `n · (one - other) >= distance` at both ends. Both move in straight lines, so they are then
apart all along the segment.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gne_nodes.game.blocks import Array, inverse
from gne_nodes.game.sparse import Indices, Mask, Sparse
from gne_nodes.motion import settings
from gne_nodes.motion.tracks import Track, closest_points, least_distances


class Body(NamedTuple):
    """A robot's held track, a track that a missing robot may be on, or an obstacle."""

    name: str
    track: Track
    steps: int = 0
    """The rows of its new plan, or zero if it gets none."""
    radius: float | None = None
    """An obstacle's."""
    is_newcomer: bool = False


class Rows(NamedTuple):
    """Each is `normal · (one - other) >= needed`, for two bodies at a step counted from the
    start."""

    one: Indices
    other: Indices
    step: Indices
    normal: Array
    needed: Array
    is_soft: Mask
    """The held tracks are not apart, so it may not be possible to meet this row."""

    def room(self, points: Array) -> Array:
        """How much room each row has, with the bodies at these points."""
        between = points[self.one, self.step] - points[self.other, self.step]
        return (self.normal * between).sum(1) - self.needed


RowKey = tuple[str, str, int | None]
"""A pair and a step, or None for the end of their plans. Prices are kept by these."""


class Parts(NamedTuple):
    """One robot's: `normals · position >= limits`, each at its row of the plan."""

    name: str
    rows: tuple[int, ...]
    normals: Array
    limits: Array


class Scene:
    """All bodies, from the step at which the new plans begin."""

    def __init__(self, bodies: Sequence[Body], first: int, distance: float) -> None:
        self.bodies, self.first, self.distance = bodies, first, distance
        self._steps = np.array([body.steps for body in bodies])
        count = 1 + max(1, *self._steps, *(body.track.last - first for body in bodies))
        self.held = np.array([body.track.window(first, count) for body in bodies])
        self._radii = np.array([distance / 2 if b.radius is None else b.radius for b in bodies])
        self._is_newcomer = np.array([body.is_newcomer for body in bodies])
        self.rounding = (
            settings.ROUNDING * distance + settings.FAR_ROUNDING * np.abs(self.held).max()
        )
        # A plan that is shorter than the others stays at its last row.
        self._plan_rows = np.minimum(np.arange(count), self._steps[:, None]) - 1

    def points_of(self, plans: dict[int, Array]) -> Array:
        """The held points, with these bodies on their new plans."""
        points = self.held.copy()
        for body, rows in plans.items():
            points[body, 1:] = rows[self._plan_rows[body, 1:]]
        return points

    def _near_pairs(self, reach: Array) -> tuple[Indices, Indices]:
        """Those of which one moves, and that may meet if each goes so far from its held track."""
        low, high = self.held.min(1), self.held.max(1)
        spread = (1 + settings.SOFT_MARGIN) * self._radii + reach.max(1)
        is_near = np.ones((len(low),) * 2, bool)
        for least, most in zip(low.T - spread, high.T + spread, strict=True):
            is_near &= (least[:, None] <= most) & (least <= most[:, None])
        moves = self._steps > 0
        one, other = np.nonzero(np.triu(is_near & (moves[:, None] | moves), 1))
        return one, other

    def rows(self, reach: Array) -> Rows:
        """For the segments in which a pair could meet, if each point moves by up to its `reach`."""
        one, other = self._near_pairs(reach)
        relative, needed = self.held[one] - self.held[other], self._radii[one] + self._radii[other]
        closest, needed = closest_points(relative), needed[:, None] * (1 + settings.MARGIN)
        distances, both = np.linalg.norm(closest, axis=-1), reach[one] + reach[other]
        is_soft = np.logical_or.accumulate(distances < (1 - 2 * settings.MARGIN) * needed, 1)
        # A pair on its way into each other must stay on the sides where it was last apart.
        last_apart = relative[np.arange(len(one)), is_soft.argmax(1)]
        closest = np.where(is_soft[..., None], last_apart[:, None], closest)
        is_near = distances < needed + np.maximum(both[:, :-1], both[:, 1:])
        pairs, segments = np.nonzero(is_near | is_soft)
        ends = np.stack([relative[pairs, segments], relative[pairs, segments + 1]])
        needed, is_soft = needed[pairs, 0], is_soft[pairs, segments]
        normals = _turned(_unit(closest[pairs, segments]), ends, needed)
        soft = (1 + settings.SOFT_MARGIN) * needed
        # A newcomer waits for its place, and pushes nobody out of it.
        waits = (self._is_newcomer[one] | self._is_newcomer[other])[pairs]
        soft = np.where(waits, np.minimum(soft, (normals * last_apart[pairs]).sum(1)), soft)
        needed = np.where(is_soft, soft, np.minimum(needed, (normals * ends).sum(-1).min(0)))
        # The first point of all is where the robots will be, whatever they decide.
        which = np.concatenate([np.flatnonzero(segments > 0), np.arange(len(pairs))])
        steps = np.concatenate([segments[segments > 0], segments + 1])
        pairs = pairs[which]
        return Rows(one[pairs], other[pairs], steps, normals[which], needed[which], is_soft[which])

    def keys(self, rows: Rows) -> list[RowKey]:
        """Two rows have the same where two segments meet."""
        last, bodies = self.held.shape[1] - 1, self.bodies
        return [
            (bodies[one].name, bodies[other].name, None if step == last else self.first + step)
            for one, other, step in zip(*(each.tolist() for each in rows[:3]), strict=True)
        ]

    def matrix(self, rows: Rows, first_entries: Indices, entries: int) -> tuple[Sparse, Array]:
        """The rows as `A p <= b`, where a moving body's positions begin at its entry of `p`."""
        size, limits, listed = self.held.shape[2], -rows.needed, []
        for body, normal in ((rows.one, rows.normal), (rows.other, -rows.normal)):
            moves = self._steps[body] > 0
            limits = limits + ~moves * (normal * self.held[body, rows.step]).sum(1)
            columns = first_entries[body] + size * self._plan_rows[body, rows.step]
            columns = columns[moves, None] + np.arange(size)
            listed.append(
                (np.repeat(np.flatnonzero(moves), size), columns.ravel(), -normal[moves].ravel())
            )
        return Sparse(
            (len(limits), entries), *map(np.concatenate, zip(*listed, strict=True))
        ), limits

    def parts(self, decided: Array) -> list[Parts]:
        """For each robot whose decision takes more than its part of some row.

        A robot's part is its own move towards the other, within the row's room, and half of what
        both leave. Both parts are at least zero, and add up to the room.
        """
        moves = decided - self.held
        rows = self.rows(np.linalg.norm(moves, axis=-1) + settings.LEAST_REACH * self.distance)
        rows = Rows._make(each[~rows.is_soft] for each in rows)
        bodies, steps = np.stack([rows.one, rows.other]), np.stack([rows.step] * 2)
        normals, room = np.stack([rows.normal, -rows.normal]), np.maximum(rows.room(self.held), 0)
        towards = -(normals * moves[bodies, steps]).sum(-1)
        own = np.clip(towards, 0, room)
        parts = np.where(self._steps[bodies[::-1]] > 0, own + (room - own.sum(0)) / 2, room)
        limits = (normals * self.held[bodies, steps]).sum(-1) - parts
        found = []
        for body in np.unique(bodies[towards > parts + self.rounding / 4]).tolist():
            mine = bodies == body
            plan_rows = tuple(self._plan_rows[body, steps[mine]].tolist())
            found.append(Parts(self.bodies[body].name, plan_rows, normals[mine], limits[mine]))
        return found

    def unsafe(self, offered: Array) -> set[str]:
        """The robots whose new plans would come too near to another's old or new one.

        This check uses no row and no part, so the promise does not rest on the solver.
        """
        one, other = self._near_pairs(np.linalg.norm(offered - self.held, axis=-1))
        before = least_distances(self.held[one] - self.held[other]).min(1)
        needed = self._radii[one] + self._radii[other]
        # Plans that are not apart must be free to change, since only that can mend it.
        needed = np.where(
            before < (1 - 2 * settings.MARGIN) * needed, 0, np.minimum(needed, before)
        )

        def meet(first: Array, second: Array) -> Mask:
            distances = least_distances(first[one] - second[other]).min(1)
            return ~(distances >= needed - self.rounding)

        both = meet(offered, offered)
        at_fault = [*one[both | meet(offered, self.held)], *other[both | meet(self.held, offered)]]
        return {self.bodies[body].name for body in at_fault if self._steps[body]}

    def crowded(self) -> set[str]:
        """The bodies whose held tracks come too near to another."""
        one, other = self._near_pairs(np.zeros(self.held.shape[:2]))
        least = least_distances(self.held[one] - self.held[other]).min(1)
        are_near = least < self._radii[one] + self._radii[other] - self.rounding
        return {self.bodies[body].name for body in (*one[are_near], *other[are_near])}


def _unit(vectors: Array) -> Array:
    """Two robots in one place part along the first axis."""
    lengths = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return np.where(lengths > 0, vectors * inverse(lengths), np.eye(vectors.shape[-1])[0])


def _turned(normals: Array, ends: Array, needed: Array) -> Array:
    """All the same way, and by at most half of what the ends of the held segment allow."""
    sideways = np.zeros_like(normals)
    sideways[:, 0], sideways[:, 1] = -normals[:, 1], normals[:, 0]
    if normals.shape[1] == 3:
        # Robots above each other turn about the first axis instead.
        is_steep = np.abs(normals[:, 2]) > 0.9
        sideways[is_steep] = np.cross([1.0, 0, 0], normals[is_steep])
    sideways = _unit(sideways)
    along, across = (ends * normals).sum(-1), (ends * sideways).sum(-1)
    spare = np.arccos(np.minimum(needed / np.maximum(np.hypot(along, across), needed), 1))
    angles = np.clip((np.arctan2(across, along) + spare).min(0) / 2, 0, settings.MOST_TURN)[:, None]
    return np.cos(angles) * normals + np.sin(angles) * sideways
