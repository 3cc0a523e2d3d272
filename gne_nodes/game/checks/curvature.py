"""Whether a game is monotone, and whether strictly so, in any units.

Only moves that keep the agents' own equalities and the shared ones count. Each entry is first
scaled by the size of its own slopes, so a weak curvature is not lost beside a stiff one. The test
then counts the negative eigenvalues of the symmetric part of the Jacobian, shifted by a margin.
By Haynsworth's formula that count follows from sums over agents, so a fleet can make the test too.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gne_nodes.game.blocks import Array, inverse
from gne_nodes.game.form import ConicForm
from gne_nodes.game.scales import Scales
from gne_nodes.game.sparse import Sparse, placed, stacked_rows

_MARGIN = 1e-6  # of an entry's own slopes: less curvature than this cannot be told from none
_PYTHON_MARGIN = 1e-4  # for slopes that are differences
_GIVE = 1e-10  # an equality is a penalty of one over this
_MOST_DENSE = 200
_MOST_COLUMNS = 24  # beyond, one factorisation of the whole game is quicker than the sums


class Inertia(NamedTuple):
    """Sums over agents. With no columns, `negatives` is the whole game's count."""

    negatives: int
    gram: Array
    column_squares: Array


class Curvature(NamedTuple):
    """The sums for both tests."""

    monotone: Inertia
    strict: Inertia

    def is_monotone(self, width: int, fleet_size: int) -> bool:
        """False only where some move has negative curvature, beyond the margin and rounding."""
        return _negatives(self.monotone, width, fleet_size, doubt=-1) <= 0

    def is_strict(self, width: int, fleet_size: int) -> bool:
        """Whether every move of the actions has positive curvature. The answer is then unique."""
        return _negatives(self.strict, width, fleet_size, doubt=1) <= 0


class _Scaled:
    """The free entries' slopes, in units in which each entry's are of size one."""

    def __init__(self, form: ConicForm, scales: Scales) -> None:
        own, entries = (form.K + form.K.T) * 0.5, scales.entries
        ties = abs(form.B) @ (abs(form.D) @ entries) / form.fleet_size
        sizes = (abs(own) @ entries + ties) * inverse(entries)
        sizes = np.where(sizes > 0, sizes, 1e-3 * scales.money * inverse(entries**2))
        self.free = free = np.flatnonzero(form.is_free)
        unit = inverse(np.sqrt(sizes))

        def on_free(rows: Sparse) -> Sparse:
            return rows.scaled(columns=unit).T.take_rows(free).T

        self.own = on_free(own.scaled(unit).take_rows(free))
        self.felt, self.contributed = on_free(form.B.T), on_free(form.D)
        self.equalities = _unit_rows(on_free(form.G.take_rows(np.arange(form.cones.equalities))))
        self.shared = on_free(form.A.take_rows(np.flatnonzero(form.market.signs == 0)))

    def ties(self, fleet_size: int) -> tuple[Sparse, Sparse]:
        """P and N, for which the aggregate adds P'P - N'N to the symmetric part."""
        balance = np.sqrt(self.contributed.row_norms() * inverse(self.felt.row_norms()))
        factor = 0.5 / fleet_size**0.5
        felt = self.felt.scaled(factor * balance)
        contributed = self.contributed.scaled(factor * inverse(balance))
        return felt + contributed, felt + contributed * -1.0


def _unit_rows(rows: Sparse) -> Sparse:
    return rows.scaled(inverse(rows.row_norms()))


def curvature_sums(
    form: ConicForm, scales: Scales, *, is_whole: bool, is_exact: bool = True
) -> Curvature:
    """`is_whole` says that the form holds every agent, and `is_exact` that its slopes are."""
    scaled, margin = _Scaled(form, scales), _MARGIN if is_exact else _PYTHON_MARGIN
    shifts = (
        np.full(len(scaled.free), margin),
        np.where(form.is_hidden[scaled.free], 1e-3 * margin, -margin),
    )
    columns = stacked_rows([scaled.felt, scaled.contributed, scaled.shared])
    if not is_whole:
        return Curvature(*(_summable(scaled, shift, columns) for shift in shifts))
    positive, negative = scaled.ties(form.fleet_size)
    # Gershgorin's bound settles most games with no factorisation.
    least = 2 * scaled.own.diagonal() - abs(scaled.own).row_sums()
    least -= abs(negative).T @ abs(negative).row_sums()
    ties = stacked_rows([scaled.equalities, _unit_rows(scaled.shared), positive, negative])
    equalities = len(scaled.equalities) + len(scaled.shared)
    corner = np.repeat([-_GIVE, -1.0, 1.0], [equalities, len(positive), len(negative)])

    def inertia(shift: Array) -> Inertia:
        count = 0
        if not (least + shift > 0).all():
            if len(columns) <= _MOST_COLUMNS and len(shift) > _MOST_DENSE:
                return _summable(scaled, shift, columns)
            count = _bordered(scaled.own, shift, ties, corner, Sparse.zeros(0, len(shift)))[0]
        return Inertia(count, np.zeros((0, 0)), np.zeros(0))

    return Curvature(*map(inertia, shifts))


def _summable(scaled: _Scaled, shift: Array, columns: Sparse) -> Inertia:
    corner = np.full(len(scaled.equalities), -_GIVE)
    count, gram = _bordered(scaled.own, shift, scaled.equalities, corner, columns)
    return Inertia(count, gram, columns.row_norms() ** 2)


def _bordered(
    own: Sparse, shift: Array, border: Sparse, corner: Array, columns: Sparse
) -> tuple[int, Array]:
    """For H = own + shift - border' border / corner: how many eigenvalues are negative, and
    columns H^-1 columns'."""
    size, total = len(shift), len(shift) + len(corner)
    if not len(corner) and own.is_diagonal:
        values = own.diagonal() + shift
        gram = columns.scaled(columns=1 / values).times(columns.T).toarray()
        return int((values < 0).sum()), gram
    parts = [(own + Sparse.from_diagonal(shift), 0, 0), (border, size, 0), (border.T, 0, size)]
    matrix = placed((total, total), [*parts, (Sparse.from_diagonal(corner), size, size)])
    right = placed((total, len(columns)), [(columns.T, 0, 0)]).toarray()
    if total <= _MOST_DENSE:
        pivots, vectors = np.linalg.eigh(matrix.toarray())
        solved = vectors @ (vectors.T @ right / pivots[:, None])
    else:
        from scipy.sparse.linalg import splu

        # With no exchange of rows, the pivots have the signs of the eigenvalues.
        factors = splu(matrix.to_scipy(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
        pivots, solved = factors.U.diagonal(), factors.solve(right) if right.size else right
    return int((pivots < 0).sum() - (corner < 0).sum()), right.T @ solved


def _negatives(sums: Inertia, width: int, fleet_size: int, doubt: int) -> int:
    """An eigenvalue within rounding of zero counts as negative if `doubt` is 1."""
    if not len(sums.gram):
        return sums.negatives
    squares = np.where(sums.column_squares > 0, sums.column_squares, 1.0)
    matrix = -sums.gram - np.diag(_GIVE * squares * (np.arange(len(squares)) >= 2 * width))
    along = np.arange(width)
    matrix[along, along + width] -= 2 * fleet_size
    matrix[along + width, along] -= 2 * fleet_size
    matrix /= np.sqrt(np.outer(squares, squares))
    sizes = np.sqrt(np.maximum(np.abs(matrix).max(1), 1.0))
    values = np.linalg.eigvalsh(matrix / np.outer(sizes, sizes))
    return sums.negatives + int((values < doubt * 1e-13).sum()) - (len(squares) - width)


def weakest_entry(form: ConicForm, scales: Scales) -> str:
    """The entry whose own curvature is least, beside its ties to others."""
    scaled = _Scaled(form, scales)
    positive, negative = scaled.ties(form.fleet_size)
    own = scaled.own.diagonal() + positive.T.row_norms() ** 2 - negative.T.row_norms() ** 2
    ties = abs(scaled.own).row_sums() + abs(negative).T @ abs(negative).row_sums()
    return form.entry_name(int(scaled.free[np.where(ties > 0, own - 1e-3 * ties, np.inf).argmin()]))
