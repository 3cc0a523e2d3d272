"""How far the second-order cones let each entry move, as its bounds would."""

from __future__ import annotations

import numpy as np

from gne_nodes.game.blocks import Array
from gne_nodes.game.form import Form
from gne_nodes.game.sparse import Sparse, places_within, stacked_rows


def widths_in_cones(form: Form) -> Array:
    """An estimate, which is infinite where no cone shows one."""
    cones, curved = form.cones.second_order, np.flatnonzero(form.cones.is_curved)
    widths = np.full(len(form.q), np.inf)
    if not cones.count:
        return widths
    rows = form.G.take_rows(curved)
    place, upper = places_within(cones.sizes), _upper_bounds(form)

    def greatest(second_weight: float) -> Array:
        """Of each cone's first row plus so much of its second, within the bounds."""
        weights = (place == 0) + second_weight * (place == 1)
        slopes = Sparse.summed(
            (cones.count, len(widths)),
            cones.cone[rows.rows],
            rows.columns,
            -rows.values * weights[rows.rows],
        )
        corner = np.where(slopes.values > 0, upper[slopes.columns], form.lower[slopes.columns])
        constants = np.bincount(cones.cone, weights * form.h[curved])
        return constants + slopes.with_values(slopes.values * corner).row_sums()

    # The second bound is for the cone of a square, and holds however that is balanced.
    with np.errstate(invalid="ignore"):
        radii = np.fmin(greatest(0), np.sqrt(greatest(1) * greatest(-1)))[cones.cone]
    tails = rows.where((place[rows.rows] > 0) & (radii[rows.rows] > 0) & (rows.values != 0))
    np.minimum.at(widths, tails.columns, 2 * radii[tails.rows] / np.abs(tails.values))
    return widths


def lengths_in_cones(form: Form, x: Array, noise: Array) -> Array:
    """The move of each entry that is as long as its shortest cone is at x, or infinity.

    A cone whose head is within its row's `noise` is at its tip, and shows no length.
    """
    lengths, curved = np.full(len(x), np.inf), np.flatnonzero(form.cones.is_curved)
    rows = form.G.take_rows(curved)
    heads = form.cones.second_order.head(form.h[curved] - rows @ x)
    rows = rows.where((heads > noise[curved])[rows.rows] & (rows.values != 0))
    np.minimum.at(lengths, rows.columns, heads[rows.rows] / np.abs(rows.values))
    return lengths


def _upper_bounds(form: Form) -> Array:
    """With, for a model's inner variables, the value at which each alone would fill a row."""
    own = np.flatnonzero(~(form.cones.is_equality | form.cones.is_curved))
    rows = stacked_rows([form.G.take_rows(own), form.A.scaled(form.market.signs)])
    limits = np.concatenate([form.h[own], form.market.signs * form.share])
    rows = rows.where(
        form.structure.is_hidden[rows.columns] & (rows.values > 0) & (limits[rows.rows] > 0)
    )
    upper = form.upper.copy()
    np.minimum.at(upper, rows.columns, limits[rows.rows] / rows.values)
    return upper
