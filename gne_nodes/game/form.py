"""The agents held, as one sparse problem in conic form: a structure, and the values in it.

All actions stand one after another in `x`, each padded to the longest. With the aggregate `s`:

    gradient         K x + B s + q
    contribution     D x            (the aggregate is its mean over the fleet)
    use              A x
    own sets         lower <= x <= upper,   h - G x in `cones`

Models that name other agents add `Ties`, by which `h` depends on `y` too.

A term that is not quadratic stands beside these, until `at` replaces it by its tangent.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np

from gne_nodes.game.blocks import Array
from gne_nodes.game.lazy import lazy
from gne_nodes.game.market import Market
from gne_nodes.game.sparse import Sparse
from gne_nodes.game.structure import Structure
from gne_nodes.game.tolerances import SUM_ROUNDING

if TYPE_CHECKING:
    from gne_nodes.game.terms.smooth import SmoothTangent, SmoothTerm


class Values(NamedTuple):
    """The numbers that inputs change. `share` is the sum over the agents held."""

    q: Array
    share: Array
    lower: Array
    upper: Array
    h: Array
    start: Array | Callable[[], Array]
    """Or how to find it, where that takes work that a warm solve can spare."""
    noise: Array | float = 0.0
    """How far off each entry of the gradient may be, beyond rounding."""


class Iterate(NamedTuple):
    """Actions, the multipliers of the own rows, and `y`: the aggregate and then the prices."""

    x: Array
    duals: Array
    y: Array


class Term(Protocol):
    """A part of the costs or of the rows that is not quadratic."""

    def added_to(self, form: Form, at: Iterate) -> Form:
        """The form with this term's tangent in it."""


class Form:
    """The parts of the structure and of the values are its attributes too."""

    def __init__(
        self,
        structure: Structure,
        values: Values,
        python: Term | None = None,
        smooth: SmoothTerm | None = None,
    ) -> None:
        self.structure, self.values, self.python, self.smooth = structure, values, python, smooth
        self.terms: list[Term] = [term for term in (python, smooth) if term is not None]
        self.tangent: SmoothTangent | None = None
        """Set in the form that `at` gives, if there were smooth atoms."""
        self.K, self.B, self.D = structure.K, structure.B, structure.D
        self.A, self.G, self.cones = structure.A, structure.G, structure.cones
        self.market, self.width = structure.market, len(structure.D)
        self.q, self.share, self.lower, self.upper, self.h, _, self.noise = values
        self.is_free = self.lower < self.upper
        """The entries that are not pinned between equal bounds."""

    @lazy
    def start(self) -> Array:
        """Where a cold solve begins."""
        start = self.values.start
        return start() if callable(start) else start

    def changed(self, *, smooth: SmoothTerm | None = None, **parts: Any) -> Form:
        """With other matrices or values, and with no terms beside them unless one is given."""
        values = {key: parts.pop(key) for key in Values._fields if key in parts}
        structure = replace(self.structure, **parts) if parts else self.structure
        return Form(structure, self.values._replace(**values), smooth=smooth)

    def alone(self, **parts: Any) -> Form:
        """As `changed`, with no aggregate and no shared rows."""
        none = Sparse.zeros(0, len(self.q))
        parts |= {"B": none.T, "D": none, "A": none, "ties": None}
        return self.changed(share=np.zeros(0), market=Market(), **parts)

    @property
    def first_iterate(self) -> Iterate:
        """The start, with no prices, and with the aggregate of the agents held."""
        aggregate = self.D @ self.start / (self.structure.entry_agents[-1] + 1)
        y = np.concatenate([aggregate, np.zeros_like(self.share)])
        return Iterate(self.start, np.zeros_like(self.h), y)

    def at(self, iterate: Iterate) -> Form:
        """With each term that is not quadratic replaced by its tangent there, and with what the
        rows read of `y` moved into `h`."""
        form, ties = self, self.structure.ties
        if ties is not None:
            form = self.changed(h=self.h - ties.reads @ iterate.y)
        for term in self.terms:
            form = term.added_to(form, iterate)
        return form

    def completed(self, x: Array) -> Array:
        """Within the bounds, and with the value of each smooth atom in its entry."""
        return self.clipped(x) if self.smooth is None else self.smooth.completed(self.clipped(x))

    def curvature_over(self, moves: Array | None = None) -> Array:
        """The size of each entry's second derivative: here, or as a mean over these moves."""
        if self.tangent is None:
            return self.structure.curvature
        moves = np.zeros_like(self.q) if moves is None else moves
        return self.tangent.before.structure.curvature + self.tangent.curvature_over(moves)

    def gradient(self, x: Array, aggregate: Array) -> Array:
        """All agents' gradients, one after another."""
        return self.K @ x + self.B @ aggregate + self.q

    def pull(self, at: Iterate) -> Array:
        """The gradients with all multipliers' terms: what the bounds must hold back."""
        x, duals, y = at
        return self.K @ x + self.q + self.structure.pushes @ y + self.structure.paid.T @ duals

    def residual(self, at: Iterate) -> Array:
        """How far the pull moves each entry, within the bounds. It is zero at a response."""
        form = self if self.python is None else self.python.added_to(self, at)
        pull = form.pull(at._replace(x=(x := self.clipped(at.x))))
        if self.smooth is not None:
            pull = self.smooth.on_operands(pull, x)
        return x - self.clipped(x - pull)

    def gradient_terms(self, x: Array, aggregate: Array) -> Array:
        """The sizes of what `gradient` adds up, from which its rounding error follows."""
        return abs(self.K) @ np.abs(x) + abs(self.B) @ np.abs(aggregate) + np.abs(self.q)

    def room(self, x: Array) -> Array:
        """`h - G x`, which must lie in the cones, with zero for what is only rounding."""
        rounding = SUM_ROUNDING * (abs(self.G) @ np.abs(x) + np.abs(self.h))
        return beyond_rounding(self.h - self.G @ x, rounding)

    def clipped(self, x: Array) -> Array:
        """The nearest point within the bounds."""
        return np.minimum(np.maximum(x, self.lower), self.upper)


def beyond_rounding(values: Array, rounding: Array) -> Array:
    """These errors, with zero for what rounding alone could explain."""
    return values * ~(np.abs(values) <= rounding)
