"""An exact response in a few products, where the agents' own conditions are linear and small.

With `z = (x, duals)`, those conditions are a complementarity problem in a box:

    slack = matrix @ z + pushes @ y + constants     (the pull on each entry, the room in each row)

and each entry of `z` is either held at an end of its range, with its slack pressing it there, or
free, with no slack. A *face* says which are held. Its inverse is kept, so on a known face the
response is one product. One comparison then shows whether that was the right face.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gne_nodes.algorithms.newton import settings
from gne_nodes.algorithms.newton.point import dual_weights
from gne_nodes.algorithms.newton.records import Linear, Measured
from gne_nodes.game.blocks import NOTHING, Array, inverse
from gne_nodes.game.checks.entrywise import SharedSums, spreads
from gne_nodes.game.form import Form, Iterate
from gne_nodes.game.scales import ForceScales, Scales
from gne_nodes.game.sparse import Mask
from gne_nodes.game.sums import Largest, largest
from gne_nodes.game.tolerances import SUM_ROUNDING


class Response(NamedTuple):
    """Where the agents stand once they have answered `y`, and what they report there."""

    iterate: Iterate
    measured: Measured


class KnownFace(NamedTuple):
    """`inverse` turns the slacks into a step of the free entries. `slope` is how far the agents'
    effects fall for each entry of `y`."""

    inverse: Array
    slope: Array


def safe_inverse(matrix: Array) -> Array | None:
    """Of a matrix on a scale of one. None if it is singular, or nearly so."""
    try:
        inverted = np.asarray(np.linalg.inv(matrix), float)
    except np.linalg.LinAlgError:
        return None
    return inverted if largest(np.abs(inverted)) <= settings.LARGEST_INVERSE else None


class Responder:
    """It serves all forms with one structure, for as long as these scales hold."""

    def __init__(self, form: Form, scales: Scales) -> None:
        structure, rows = form.structure, len(form.h)
        self._scales, self._size = scales, len(form.q)
        self._force_scales, self._spreads = ForceScales(form, scales), spreads(form, scales)
        self._matrix = np.block(
            [[form.K.dense, form.G.dense.T], [-form.G.dense, np.zeros((rows, rows))]]
        )
        self._kept_matrix = self._matrix
        """The one whose faces are inverted and kept."""
        self._pushes = np.pad(structure.pushes.dense, [(0, rows), (0, 0)])
        self._effects = np.pad(structure.effects.dense, [(0, 0), (0, rows)])
        self._roundings = SUM_ROUNDING * np.abs(np.vstack([self._matrix, self._effects]))
        self._least_duals = np.where(form.cones.is_equality, -np.inf, 0.0)
        entries = np.where(form.is_free, scales.entries, 1.0)
        units = np.concatenate([entries, scales.cost_unit / scales.rows])
        self._to_scales = np.outer(units, units) / scales.cost_unit
        self._faces: dict[bytes, KnownFace | None] = {}
        self._form: Form | None = None
        self._forces = NOTHING

    def _bounds_in(self, form: Form) -> tuple[Array, Array]:
        return form.lower, form.upper

    def _take_values(self, form: Form) -> None:
        """Only what an input has changed is worked out again."""
        before, self._form = self._form, form
        self._constants = np.concatenate((form.q, form.h))
        if before is None or before.lower is not form.lower or before.upper is not form.upper:
            lower, upper = self._bounds_in(form)
            self._lower = np.concatenate((lower, self._least_duals))
            self._upper = np.concatenate((upper, np.full(len(form.h), np.inf)))
        if before is None or before.share is not form.share:
            self._shares = np.concatenate((np.zeros(form.width), form.share))
            self._share_rounding = SUM_ROUNDING * np.abs(self._shares)
        if (forces := self._force_scales.least(form)) is not self._forces:
            self._forces, per_force, scales = forces, 1 / forces, self._scales
            of_duals = dual_weights(form, scales, per_force)
            self._per_unit = np.concatenate((inverse(scales.entries), of_duals))
            self._per_slack = np.concatenate(
                (scales.entries * per_force, 1 / (scales.rows * of_duals))
            )
            self._per_force, self._sensitivity = per_force, abs(form.A) @ per_force

    def respond(self, form: Form, start: Iterate, y: Array) -> Response | None:
        """Begins on the face of `start`, and goes on to others while the comparison fails.

        None if that finds no response, or none that is the only one.
        """
        if form is not self._form:
            self._take_values(form)
        z, given = np.concatenate((start.x, start.duals)), self._pushes.dot(y) + self._constants
        ends = np.minimum(np.maximum(z, self._lower), self._upper)
        is_held = (ends == self._lower) | (ends == self._upper)
        face, total = self._face(is_held), len(z)
        if face is None:
            # More bounds may touch than bind, as for a robot at rest. The search finds those again.
            is_held[: self._size] = (self._lower == self._upper)[: self._size]
            face = self._face(is_held)
        for _ in range(settings.MOST_FACE_CHANGES):
            if face is None:
                break
            # A step from the last point keeps the digits that a far origin would cost.
            z = ends - face.inverse.dot(self._matrix.dot(ends) + given)
            slack, rounding = self._matrix.dot(z) + given, self._roundings.dot(np.abs(z))
            noise = np.minimum(np.maximum(slack, -rounding[:total]), rounding[:total])
            push = (slack - noise) * self._per_slack
            allowed = np.minimum(np.maximum(push, z - self._upper), z - self._lower)
            errors = np.abs(allowed) * self._per_unit
            worst = errors.argmax()
            if (error := errors.item(worst)) <= settings.RESPONDED:
                iterate = Iterate(z[: self._size], z[self._size :], y)
                return Response(iterate, self._measured(z, Largest(error), rounding[total:], face))
            ends = np.where(is_held, ends, np.minimum(np.maximum(z, self._lower), self._upper))
            is_held, face = self._next_face(is_held, is_held | (ends != z), errors)
        return None

    def _next_face(
        self, is_held: Mask, may_change: Mask, errors: Array
    ) -> tuple[Mask, KnownFace | None]:
        """All that are on the wrong side change at once. Where that would hold more than the
        rows allow, only the worst does."""
        errors = errors * may_change
        wanted = is_held ^ (errors > settings.RESPONDED)
        if (face := self._face(wanted)) is None:
            wanted = is_held.copy()
            wanted[errors.argmax()] ^= True
            face = self._face(wanted)
        return wanted, face

    def _face(self, is_held: Mask) -> KnownFace | None:
        """None if the conditions on this face have many solutions, or none."""
        if (key := is_held.tobytes()) not in self._faces:
            if len(self._faces) >= settings.MOST_KEPT_FACES:
                del self._faces[next(iter(self._faces))]
            self._faces[key] = self._inverted(is_held)
        return self._faces[key]

    def _inverted(self, is_held: Mask) -> KnownFace | None:
        free, inverted = np.flatnonzero(~is_held), np.zeros(self._matrix.shape)
        to_scales = self._to_scales[block := (free[:, None], free)]
        if (scaled := safe_inverse(self._kept_matrix[block] * to_scales)) is None:
            return None
        inverted[block] = scaled * to_scales
        return KnownFace(inverted, self._effects.dot(inverted).dot(self._pushes))

    def _measured(self, z: Array, error: Largest, rounding: Array, face: KnownFace) -> Measured:
        """What the agents add to the shared sums, and their slope."""
        value, rounding = self._effects.dot(z) - self._shares, rounding + self._share_rounding
        shared = SharedSums(value, rounding, *self._spreads, self._sensitivity, NOTHING)
        return Measured(error, shared, Linear(value, face.slope))
