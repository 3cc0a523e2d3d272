"""Takes the products and squares that name other agents out of a cost.

CVXPY's rules refuse a product of two affine expressions, though it may be convex in the agent's own
variables. A square would pass, but behind a new variable, which hides how one agent's gradient
depends on the others. So both become pairs of affine factors.
"""

from __future__ import annotations

from typing import Any

import cvxpy as cp
import numpy as np

from gne_nodes.modelling.expressions import flat, is_number, kinds_of
from gne_nodes.modelling.others import readings_in


class SplitCost:
    """The cost is `rest`, plus each of `left` times the same of `right`. With `takes_own`, the
    squares that name nobody become factors too, which makes a robot's system smaller."""

    def __init__(self, cost: Any, *, takes_own: bool) -> None:
        self._takes_own = takes_own
        self.left: list[Any] = []
        self.right: list[Any] = []
        self._rest: list[Any] = []
        self._add(cost, cp.Constant(np.ones(cost.shape)))
        self.rest = sum(self._rest, cp.Constant(0.0)) if self.left else cost

    def _add(self, term: Any, weights: Any) -> None:
        """The sum of each entry of the term times its weight."""
        is_plain = term.is_affine() or not (readings_in(term) or (self._takes_own and term.args))
        if is_plain or not (self._add_product(term, weights) or self._add_parts(term, weights)):
            self._rest.append(cp.sum(cp.multiply(weights, term)))

    def _add_parts(self, term: Any, weights: Any) -> bool:
        """Whether the term is a sum or a multiple, whose parts have been added."""
        kinds, first, last = kinds_of(term), term.args[0], term.args[-1]
        if "addexpression" in kinds and all(part.shape == term.shape for part in term.args):
            parts = [(part, weights) for part in term.args]
        elif "negexpression" in kinds:
            parts = [(first, -weights)]
        elif kinds & {"sum", "promote"} and 1 in (term.size, first.size):
            parts = [(first, cp.sum(weights) * np.ones(first.shape))]
        elif "sum" in kinds and is_number(weights):
            shape = np.sum(np.zeros(first.shape), term.axis, keepdims=True).shape
            parts = [(first, cp.Constant(weights.value.reshape(shape) * np.ones(first.shape)))]
        elif "reshape" in kinds:
            parts = [(first, cp.reshape(weights, first.shape, order=term.order))]
        elif "divexpression" in kinds and is_number(last) and first.shape == term.shape:
            parts = [(first, weights / last)]
        elif "mulexpression" in kinds and (first.is_constant() or last.is_constant()):
            part = last if first.is_constant() else first
            parts = [(part, _weights_on(part, term, weights))]
        else:
            return False
        for part, own in parts:
            self._add(part, cp.Constant(own.value) if is_number(own) else own)
        return True

    def _add_product(self, term: Any, weights: Any) -> bool:
        """Whether the term is a product of affine expressions, and so has been added."""
        kinds, first, last = kinds_of(term), term.args[0], term.args[-1]
        if not (first.is_affine() and last.is_affine()):
            return False
        if "mulexpression" in kinds:
            left = _weights_on(first, term, weights)
        elif "power" in kinds and term.p.value == 2:
            left = cp.multiply(weights, first)
        elif "quad_over_lin" in kinds and is_number(last) and term.size == 1:
            left = cp.sum(weights) / cp.sum(last) * first
        elif "quadform" in kinds and last.is_constant():
            left = cp.sum(weights) * (last @ flat(first))
        else:
            return False
        self.left.append(flat(left))
        self.right.append(flat(first))
        return True


def _weights_on(part: Any, product: Any, weights: Any) -> Any:
    """The weighted sum of a product's entries, as weights on one of its two factors."""
    first, last = product.args
    if "multiply" in kinds_of(product):
        both = cp.multiply(weights, last if part is first else first)
        return both if both.shape == part.shape else cp.sum(both)
    rows, columns = (first.shape[:-1] or (1,))[0], (last.shape[1:] or (1,))[0]
    weights = cp.reshape(weights, (rows, columns), order="C")
    if part is first:
        matrix = weights @ cp.reshape(last, (last.size // columns, columns), order="C").T
    else:
        matrix = cp.reshape(first, (rows, first.size // rows), order="C").T @ weights
    return cp.reshape(matrix, part.shape, order="C")
