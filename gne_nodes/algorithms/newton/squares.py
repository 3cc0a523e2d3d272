"""The exact response of agents whose usage has squares, such as the power that a motor draws.

At given prices, a square only adds to the curvature of its argument. So the conditions are still
linear, though each `y` has its own matrix. Faces are inverted once, with a curvature of one on each
argument's scale. Woodbury's identity corrects that, by a system with one row for each square.
"""

from __future__ import annotations

import numpy as np

from gne_nodes.algorithms.newton.point import with_moves
from gne_nodes.algorithms.newton.records import Linear, Measured
from gne_nodes.algorithms.newton.response import KnownFace, Responder, Response, safe_inverse
from gne_nodes.game.blocks import NOTHING, Array
from gne_nodes.game.checks.entrywise import SharedSums
from gne_nodes.game.form import Form, Iterate
from gne_nodes.game.scales import Scales
from gne_nodes.game.sparse import Mask
from gne_nodes.game.sums import Largest
from gne_nodes.game.terms.smooth import SmoothTerm
from gne_nodes.game.tolerances import SUM_ROUNDING


def has_only_squares_in_usage(form: Form, atoms: SmoothTerm) -> bool:
    """Whether these are all its smooth atoms."""
    is_elsewhere = atoms.has_divisor | atoms.layout(form.structure).is_in_own_row
    return bool(((atoms.powers == 2) & ~is_elsewhere).all())


class SquaresResponder(Responder):
    """As in a tangent, the entries for the squares' values stay pinned at zero."""

    def __init__(self, form: Form, atoms: SmoothTerm, scales: Scales) -> None:
        self._values, self._arguments, self._width = atoms.values, atoms.arguments, form.width
        self._is_value = atoms.layout(form.structure).is_value
        lower, upper = self._bounds_in(form)
        super().__init__(form.changed(lower=lower, upper=upper), scales)
        self._on_arguments = np.eye(len(self._matrix))[atoms.arguments]
        self._to_argument_scales = self._to_scales.diagonal()[atoms.arguments]
        self._scaled = self._on_arguments / np.sqrt(self._to_argument_scales)[:, None]
        self._kept_matrix = self._matrix + self._scaled.T @ self._scaled
        self._unpriced, self._identity = self._matrix.diagonal().copy(), np.eye(len(atoms.values))
        self._value_pushes = self._pushes[atoms.values]
        self._value_effects = self._effects[:, atoms.values]
        has_other_use = self._effects[form.width :, : self._size][:, ~self._is_value].any(1)
        self._unless_mixed = np.where(has_other_use, np.nan, 0.0)

    def _bounds_in(self, form: Form) -> tuple[Array, Array]:
        return np.where(self._is_value, 0.0, form.lower), np.where(self._is_value, 0.0, form.upper)

    def respond(self, form: Form, start: Iterate, y: Array) -> Response | None:
        """None also where a square has a cost of its own, or a price that makes it concave."""
        curvatures = 2 * self._value_pushes.dot(y)
        if np.count_nonzero(form.q[self._values]) or np.count_nonzero(curvatures < 0):
            return None
        np.fill_diagonal(self._matrix, self._unpriced + curvatures.dot(self._on_arguments))
        self._corrections = curvatures * self._to_argument_scales - 1
        return super().respond(form, start, y)

    def _face(self, is_held: Mask) -> KnownFace | None:
        """At the present prices. Its slope depends on the response too, so `_measured` finds it."""
        if (kept := super()._face(is_held)) is None:
            return None
        left = kept.inverse.dot(self._scaled.T)
        right = self._corrections[:, None] * self._scaled.dot(kept.inverse)
        if (middle := safe_inverse(self._identity + right.dot(self._scaled.T))) is None:
            return None
        return KnownFace(kept.inverse - left.dot(middle.dot(right)), NOTHING)

    def _measured(self, z: Array, error: Largest, rounding: Array, face: KnownFace) -> Measured:
        arguments, width = z[self._arguments], self._width
        tangents = 2 * arguments[:, None] * self._on_arguments
        effects = self._effects + self._value_effects.dot(tangents)
        pushes = self._pushes + tangents.T.dot(self._value_pushes)
        slope = effects.dot(face.inverse).dot(pushes)
        of_squares = self._value_effects.dot(arguments * arguments)
        sizes, entries = np.abs(effects[:, : self._size]), self._scales.entries
        shared = SharedSums(
            self._effects.dot(z) + of_squares - self._shares,
            rounding + self._share_rounding + SUM_ROUNDING * np.abs(of_squares),
            sizes.dot(entries),
            (sizes * sizes).dot(entries * entries),
            sizes[width:].dot(self._per_force),
            NOTHING,
        )
        linear, squared_use = Linear(shared.value, slope), of_squares[width:] + self._unless_mixed
        return Measured(error, with_moves(shared, slope), linear, squared_use=squared_use)
