"""The agents held as one sparse problem in conic form.

All actions stand one after another in `x`, each padded to the longest. With the aggregate `s`:

    gradient         K x + B s + q
    contribution     D x            (the aggregate is its mean over the fleet)
    use              A x
    own sets         lower <= x <= upper,   h - G x in `cones`
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gne_nodes.game.blocks import Array, inverse
from gne_nodes.game.cones.second_order import Cones, SecondOrderCones
from gne_nodes.game.market import Market
from gne_nodes.game.sets.action_set import ActionSet
from gne_nodes.game.sparse import Indices, Mask, Sparse, placed, stacked_rows, sums_by

NO_BOUND = 1e19
"""Other solvers write 1e20 for infinity, and so do their users."""


class OwnRows(NamedTuple):
    """The rows of the agents' sets, beyond their bounds."""

    G: Sparse
    h: Array
    cones: Cones
    owners: Indices
    """Each row's agent."""


def own_rows(sets: Sequence[ActionSet], width: int) -> OwnRows:
    """`width` is the length to which actions are padded."""
    with_rows = [(agent, one) for agent, one in enumerate(sets) if one.kind != "box"]
    parts, limits, owners, counts, top = [], [np.zeros(0)], [np.zeros(0, np.intp)], [], 0
    for kind in range(3):
        for agent, region in with_rows:
            for matrix, limit in region.conic_rows[kind]:
                parts.append((matrix, top, agent * width))
                limits.append(limit)
                owners.append(np.full(len(limit), agent))
                top += len(limit)
        counts.append(top)
    sizes = np.array([size for _, one in with_rows for size in one.cone_sizes], np.intp)
    cones = Cones(counts[0], counts[1] - counts[0], SecondOrderCones(sizes))
    matrix = placed((top, len(sets) * width), parts)
    return OwnRows(matrix, np.concatenate(limits), cones, np.concatenate(owners))


@dataclass(frozen=True, eq=False, kw_only=True)
class ConicForm:
    """See the module's formulas. `share` is the sum over the agents held."""

    K: Sparse
    B: Sparse
    q: Array
    D: Sparse
    A: Sparse
    share: Array
    lower: Array
    upper: Array
    G: Sparse
    h: Array
    cones: Cones
    start: Array
    is_hidden: Mask
    """Entries that are a model's own affair."""
    is_shared: Mask
    """Rows of G that stand for shared constraints, as they do in a `WholeGame`."""
    market: Market
    fleet_size: int
    entry_name: Callable[[int], str]
    row_name: Callable[[int], str]

    @cached_property
    def is_free(self) -> Mask:
        """The entries that are not pinned between equal bounds."""
        return self.lower < self.upper

    @cached_property
    def effects(self) -> Sparse:
        """What `x` adds to the aggregate, and below that to the use."""
        return stacked_rows([self.D * (1 / self.fleet_size), self.A])

    @cached_property
    def pushes(self) -> Sparse:
        """What the aggregate and the multiplier, side by side, add to the gradient."""
        return stacked_rows([self.B.T, self.A]).T

    @cached_property
    def curvature(self) -> Array:
        """The size of each entry's second derivative."""
        return np.abs(self.K.diagonal())

    @cached_property
    def tie_curvature(self) -> Array:
        """What the aggregate adds to that."""
        if not len(self.B.values):
            return np.zeros_like(self.q)
        places, felt, given = np.intersect1d(
            self.B.rows * len(self.D) + self.B.columns,
            self.D.columns * len(self.D) + self.D.rows,
            assume_unique=True,
            return_indices=True,
        )
        products = np.abs(self.B.values[felt] * self.D.values[given]) / self.fleet_size
        return sums_by(places // len(self.D), products, len(self.q))

    def with_vectors(self, **vectors: Array) -> ConicForm:
        """The same matrices, and what follows from them, with other vectors."""
        other = replace(self, **vectors)  # type: ignore[arg-type]
        for name in self.__dict__.keys() & {"effects", "pushes", "curvature", "tie_curvature"}:
            other.__dict__[name] = self.__dict__[name]
        return other

    def gradient(self, x: Array, aggregate: Array) -> Array:
        """All agents' gradients, one after another."""
        return self.K @ x + self.B @ aggregate + self.q

    def gradient_terms(self, x: Array, aggregate: Array) -> Array:
        """The sizes of what `gradient` adds up, from which its rounding error follows."""
        return abs(self.K) @ np.abs(x) + abs(self.B) @ np.abs(aggregate) + np.abs(self.q)

    def clipped(self, x: Array) -> Array:
        """The nearest point within the bounds."""
        return np.minimum(np.maximum(x, self.lower), self.upper)


class WholeGame:
    """A game with all its agents, as a single agent who shares nothing.

    The aggregate becomes more entries, and the shared constraints more rows. One sparse
    factorisation then serves where sums over agents would need a dense matrix.
    """

    def __init__(self, game: ConicForm) -> None:
        self._game, self._size, width = game, len(game.q), len(game.D)
        size, signs, own = self._size, game.market.signs, game.cones
        equal, unequal = np.flatnonzero(signs == 0), np.flatnonzero(signs)
        self._factors = np.where(signs, signs, 1.0)
        order = [
            len(game.h) + equal,
            np.arange(own.linear),
            len(game.h) + unequal,
            np.arange(own.linear, len(game.h)),
        ]
        self._order = np.concatenate(order)
        rows = stacked_rows([game.G, game.A.scaled(self._factors)]).take_rows(self._order)
        # This weight gives the equation of the aggregate the units of a gradient.
        weight = abs(game.B.T).row_sums() * inverse(abs(game.D).row_sums()) * game.fleet_size
        # An entry of the aggregate that no agent feels is pinned, and computed afterwards.
        room, total = np.where(weight > 0, np.inf, 0.0), size + width
        mean = game.D @ game.start / game.fleet_size
        slopes = [
            (game.K, 0, 0),
            (game.B, 0, size),
            (game.D.scaled(-weight / game.fleet_size), size, 0),
            (Sparse.from_diagonal(weight), size, size),
        ]
        self.form = replace(
            game,
            K=placed((total, total), slopes),
            B=Sparse.zeros(total, 0),
            q=np.concatenate([game.q, np.zeros(width)]),
            D=Sparse.zeros(0, total),
            A=Sparse.zeros(0, total),
            share=np.zeros(0),
            lower=np.concatenate([game.lower, -room]),
            upper=np.concatenate([game.upper, room]),
            G=placed((len(rows), total), [(rows, 0, 0)]),
            h=np.concatenate([game.h, self._factors * game.share])[self._order],
            cones=Cones(
                own.equalities + len(equal), own.inequalities + len(unequal), own.second_order
            ),
            start=np.concatenate([game.start, np.clip(mean, -room, room)]),
            is_hidden=np.concatenate([game.is_hidden, np.ones(width, bool)]),
            is_shared=self._order >= len(game.h),
            market=Market(),
            entry_name=self._entry_name,
            row_name=self._row_name,
        )

    def _entry_name(self, entry: int) -> str:
        is_own = entry < self._size
        return self._game.entry_name(entry) if is_own else f"aggregate[{entry - self._size}]"

    def _row_name(self, row: int) -> str:
        game, row = self._game, int(self._order[row])
        return game.row_name(row) if row < len(game.h) else game.market.label(row - len(game.h))

    def parts(self, x: Array, duals: Array) -> tuple[Array, Array, Array]:
        """The actions, the multipliers of the agents' own rows, and the shared multiplier."""
        ordered, own = duals[np.argsort(self._order)], len(self._game.h)
        return x[: self._size], ordered[:own], self._factors * ordered[own:]
