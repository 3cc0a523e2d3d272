"""What agents add up to judge a candidate, and the bound on the error that the sums give.

A candidate is the exact equilibrium of a slightly different game: one whose gradients are shifted
by some `e` and whose capacity by some `g`. With modulus `mu`, the first moves the equilibrium by at
most `|e| / mu`. The second moves it by about `sqrt(g' M^-1 g / mu)`, where `M` says how strongly
the use of resources answers to their prices on the candidate's face of the sets.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gne_nodes.algorithms.base import Candidate, inverse
from gne_nodes.game.blocks import Array, length, squares, transposed
from gne_nodes.game.game import Game, Lipschitz
from gne_nodes.game.monotonicity import Inertia
from gne_nodes.game.sets import projection_slopes

_LEAST_RESPONSE = 1e-8  # of the response that a constraint would have if no agent were at a bound
_NO_DETAIL: Array = np.zeros((0, 0))
_ROUNDING = float(np.finfo(float).eps)


class Question(NamedTuple):
    """Do the actions answer this aggregate and this multiplier?"""

    aggregate: Array
    multiplier: Array
    modulus: float
    in_detail: bool
    new_window: bool
    doubts_feasibility: bool


class Evidence(NamedTuple):
    """Sums over agents. The scalars but `blur`, `below` and `overdraft` are sums of squares."""

    mismatch: float
    shift: float
    coupling: float
    size: float
    blur: float
    stride: float
    travel: float
    below: float
    overdraft: float
    """At most the least use beyond capacity that the sets allow, weighted by the multiplier."""
    drift: Array
    excess: Array
    reach: Array
    nominal: Array
    free: Array
    """The part of `nominal`, the response of use to price, that no bound holds back."""
    response: Array
    gram: Array

    def flat(self) -> Array:
        return np.concatenate([self[:9], *self[9:14], _upper(self.response), _upper(self.gram)])

    @classmethod
    def from_flat(cls, flat: Array, question: Question) -> Evidence:
        size, rows = len(question.aggregate), len(question.multiplier)
        sides = (rows, 2 * size) if question.in_detail else (0, 0)
        cuts = np.cumsum([9, size, rows, rows, rows, rows, sides[0] * (sides[0] + 1) // 2])
        scalars, *vectors, response, gram = np.split(flat, cuts)
        return cls._make([*scalars, *vectors, _whole(response, sides[0]), _whole(gram, sides[1])])


def _upper(matrix: Array) -> Array:
    return matrix[np.triu_indices(len(matrix))] if matrix.size else np.zeros(0)


def _whole(upper: Array, side: int) -> Array:
    matrix = np.zeros((side, side))
    matrix[np.triu_indices(side)] = upper
    return matrix + np.triu(matrix, 1).T


class Witness:
    """Gives evidence for the agents held, and remembers where they stood before."""

    def __init__(self) -> None:
        self._last: Array | None = None
        self._anchor: Array | None = None
        self._largest = 0.0

    def testify(self, game: Game, candidate: Candidate, question: Question, age: int) -> Evidence:
        action, aggregate = candidate.action, game.everyone(question.aggregate)
        lipschitz, below, response, gram = game.lipschitz, 0, _NO_DETAIL, _NO_DETAIL
        if question.in_detail:
            slopes = game.slopes(action, aggregate)
            lipschitz = lipschitz if game.is_quadratic else Lipschitz.of(slopes)
            below, gram = Inertia(slopes).parts(question.modulus)
        stiffness = np.maximum(lipschitz.total, question.modulus)[:, None]
        pull = game.gradient(action, aggregate) + game.charge(game.everyone(question.multiplier))
        trial = action - pull / stiffness
        mismatch = action - game.sets.project(trial)
        face = projection_slopes(game.sets, trial, transposed(game.usage))
        if question.in_detail:
            response = np.tensordot(face / stiffness[:, :, None], face, ([0, 1], [0, 1]))

        price = game.charge(candidate.multiplier) / game.lipschitz.total[:, None]
        place = np.concatenate((action, candidate.aggregate, price), 1)
        last = place if self._last is None else self._last
        if question.new_window or self._anchor is None:
            self._anchor = last
        self._last = place
        self._largest = max(self._largest, length(candidate.aggregate), length(game.start))
        return Evidence(
            mismatch=length(mismatch) ** 2,
            shift=length((stiffness + lipschitz.own[:, None]) * mismatch) ** 2,
            coupling=length(lipschitz.cross) ** 2,
            size=_order_of_magnitude(squares(action)),
            # Rounding wears on "the estimates average to the aggregate" like a random walk.
            blur=_ROUNDING * self._largest * (game.count * age) ** 0.5,
            stride=length(place - last) ** 2,
            travel=length(place - self._anchor) ** 2,
            below=below,
            overdraft=_overdraft(game, question.multiplier) if question.doubts_feasibility else 0.0,
            drift=(candidate.balance - mismatch - aggregate).sum(0),
            excess=(candidate.excess - game.use(mismatch)).sum(0),
            reach=game.row_squares.sum(0),
            nominal=(game.row_squares / stiffness).sum(0),
            free=((face**2).sum(1) / stiffness).sum(0),
            response=response,
            gram=gram,
        )


def _overdraft(game: Game, multiplier: Array) -> float:
    """Projecting a far point nearly minimises the charge, and the margin covers the rest."""
    charge, (lower, upper) = game.charge(game.everyone(multiplier)), game.sets.bounds()
    size, diameter = np.sqrt(squares(charge)), np.sqrt(squares(upper - lower))
    cheapest = game.sets.project(game.start - (1e4 * diameter * inverse(size))[:, None] * charge)
    margin = 1e-4 * np.sqrt(squares(cheapest - game.start)) + 1e-7 * (
        diameter + np.sqrt(squares(cheapest))
    )
    return float((game.use(cheapest) - game.share).sum(0) @ multiplier - size @ margin)


def _order_of_magnitude(values: Array) -> float:
    """The sum, with each term rounded down to a power of four so that it gives no action away."""
    return float(np.ldexp(np.sign(values), (np.frexp(values)[1] - 1) // 2 * 2).sum())


def _split_rows(evidence: Evidence, question: Question) -> tuple[Array, NDArray[np.bool_]]:
    """Blame each constraint's mismatch on its price or on its capacity, whichever is smaller.

    Returns the prices that should be zero, and which rows should be tight.
    """
    price_counts = question.multiplier * evidence.nominal < -evidence.excess
    tight = ~price_counts & ((question.multiplier > 0) | (evidence.excess > 0))
    return question.multiplier * price_counts, tight


def rough_distance(evidence: Evidence, question: Question, count: int) -> float:
    """A residual in the units of an action. It tracks progress, and bounds nothing."""
    idle, tight = _split_rows(evidence, question)
    rows = (idle * evidence.nominal + tight * evidence.excess) * np.sqrt(inverse(evidence.reach))
    return evidence.mismatch**0.5 + length(evidence.drift) / count**0.5 + length(rows)


def free_share(evidence: Evidence, question: Question) -> float:
    """How much of the fleet answers the prices that matter, from 0 to 1."""
    _, tight = _split_rows(evidence, question)
    shares = np.where(tight, evidence.free * inverse(evidence.nominal), 1.0)
    return min(float(shares.mean()), 1.0) if shares.size else 1.0


def distance_bound(evidence: Evidence, question: Question, count: int) -> float:
    """How far the candidate is from the equilibrium at most, given evidence in detail."""
    idle, tight = _split_rows(evidence, question)
    unused = evidence.reach == 0
    if (unused & (evidence.excess > 1e-12)).any():
        return np.inf
    tight = tight & ~unused
    drift = (length(evidence.drift) + evidence.blur) / count
    shift = evidence.shift**0.5 + evidence.coupling**0.5 * drift + idle @ np.sqrt(evidence.reach)
    unit = evidence.nominal[tight] ** -0.5
    response = evidence.response[np.ix_(tight, tight)] * np.outer(unit, unit)
    excess = evidence.excess[tight] * unit
    energy = excess @ np.linalg.solve(response + _LEAST_RESPONSE * np.eye(len(unit)), excess)
    mu = question.modulus
    return float(evidence.mismatch**0.5 + shift / mu + (abs(energy) / mu) ** 0.5)
