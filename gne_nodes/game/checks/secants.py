"""Smooth atoms in the check of an answer. Their slopes come from their values alone."""

from __future__ import annotations

import numpy as np

from gne_nodes.game.blocks import Array
from gne_nodes.game.form import Form
from gne_nodes.game.sparse import Mask, sums_by
from gne_nodes.game.tolerances import CHECK_ROUNDING, SHORTEST_SECANT


def costed_arguments(form: Form) -> Mask:
    """The entries that have a cost through an atom."""
    is_costed = np.zeros(len(form.q), bool)
    if form.smooth is not None:
        is_costed[form.smooth.arguments[form.q[form.smooth.values] != 0]] = True
    return is_costed


def with_leeway_of_atoms(form: Form, x: Array, leeway: Array) -> Array:
    """With, for each atom's value, how much its operands' leeway can lower or raise it."""
    if (atoms := form.smooth) is None:
        return leeway
    (u, b), leeway = atoms.operands(x), leeway.copy()
    here = atoms.evaluated(u, b)
    further = (
        u + np.copysign(leeway[atoms.arguments], u),
        b + leeway[atoms.divisors] * atoms.has_divisor,
    )
    changes = np.abs(atoms.evaluated(further[0], b) - here) + np.abs(
        atoms.evaluated(u, further[1]) - here
    )
    leeway[atoms.values] = changes + CHECK_ROUNDING * np.abs(here)
    return leeway


def through_atoms(
    form: Form, x: Array, leeway: Array, pull: Array, allowed: Array
) -> tuple[Array, Array]:
    """The pull on each entry and its allowed error, with each atom's passed on to its operands.

    A convex function's slope lies between the secants to its left and to its right.
    """
    atoms = form.smooth
    assert atoms is not None
    (u, b), weights, doubts = atoms.operands(x), pull[atoms.values], allowed[atoms.values]
    here, pull, allowed = atoms.evaluated(u, b), pull.copy(), allowed.copy()
    pull[atoms.values] = 0
    for entries, own, is_used, needs_positive, along in (
        (
            atoms.arguments,
            u,
            np.ones(len(u), bool),
            atoms.needs_positive | atoms.has_divisor,
            (1, 0),
        ),
        (atoms.divisors, b, atoms.has_divisor, atoms.has_divisor, (0, 1)),
    ):
        is_used = is_used & form.is_free[entries]
        step = 2 * leeway[entries]
        step = np.where(
            needs_positive & (own != 0), np.minimum(step, SHORTEST_SECANT * np.abs(own)), step
        )
        step = np.where(is_used, step, 0.0)
        with np.errstate(all="ignore"):
            left = (here - atoms.evaluated(u - along[0] * step, b - along[1] * step)) / step
            right = (atoms.evaluated(u + along[0] * step, b + along[1] * step) - here) / step
            sizes = np.abs(here) + np.abs(left + right) * np.abs(own) + b * atoms.has_divisor
            spread = np.abs(right - left) / 2 + CHECK_ROUNDING * sizes / step
            slope = (left + right) / 2
            error = np.abs(weights) * spread + doubts * np.abs(slope)
        pull += sums_by(entries[is_used], (weights * slope)[is_used], len(x))
        allowed += sums_by(entries[is_used], error[is_used], len(x))
    return pull, allowed
