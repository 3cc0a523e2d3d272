"""Whether a game is monotone, and whether strictly so, in any units.

Only moves that keep the agents' own equalities and the shared ones count. Each entry is first
scaled by the size of its own slopes, so a weak curvature is not lost beside a stiff one. The test
then counts the negative eigenvalues of the symmetric part of the Jacobian, shifted by a margin.
By Haynsworth's formula that count follows from sums over agents, so a fleet can make the test too.
"""

from __future__ import annotations

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from gne_nodes.errors import SolverError
from gne_nodes.game import tolerances
from gne_nodes.game.blocks import Array, inverse
from gne_nodes.game.form import Form
from gne_nodes.game.scales import Scales
from gne_nodes.game.sparse import Sparse, placed, stacked_rows

_MOST_DENSE, _COLUMNS_AT_ONCE = 200, 8
_ENTRIES_PER_COLUMN = 40  # with fewer, one factorisation of the whole game is quicker than the sums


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

    def __init__(self, form: Form, scales: Scales, slopes: Sparse) -> None:
        own, entries = (slopes + slopes.T) * 0.5, scales.entries
        ties = abs(form.B) @ (abs(form.D) @ entries) / form.structure.fleet_size
        sizes = (abs(own) @ entries + ties) * inverse(entries)
        sizes = np.where(
            sizes > 0, sizes, tolerances.FLAT_WEIGHT * scales.cost_unit * inverse(entries**2)
        )
        self.free = free = np.flatnonzero(form.is_free)
        unit = inverse(np.sqrt(sizes))

        def on_free(rows: Sparse) -> Sparse:
            return rows.scaled(columns=unit).T.take_rows(free).T

        self.own = on_free(own.scaled(unit).take_rows(free))
        self.felt, self.contributed = on_free(form.B.T), on_free(form.D)
        self.equalities = _unit_rows(
            on_free(form.G.take_rows(np.flatnonzero(form.cones.is_equality)))
        )
        self.shared = on_free(form.A.take_rows(np.flatnonzero(form.market.signs == 0)))

    def ties(self, fleet_size: int) -> tuple[Sparse, Sparse]:
        """P and N, for which the aggregate adds P'P - N'N to the symmetric part."""
        balance = np.sqrt(self.contributed.row_norms() * inverse(self.felt.row_norms()))
        factor = 0.5 / fleet_size**0.5
        felt = self.felt.scaled(factor * balance)
        contributed = self.contributed.scaled(factor * inverse(balance))
        return felt + contributed, felt + contributed * -1.0


def _margin(is_exact: bool) -> float:
    return tolerances.CURVATURE_MARGIN if is_exact else tolerances.PYTHON_CURVATURE_MARGIN


def _is_narrow(columns: int, entries: int) -> bool:
    return entries > max(_MOST_DENSE, _ENTRIES_PER_COLUMN * columns) and columns <= _MOST_DENSE


def _unit_rows(rows: Sparse) -> Sparse:
    return rows.scaled(inverse(rows.row_norms()))


def curvature_sums(
    form: Form, scales: Scales, *, is_whole: bool, is_exact: bool = True
) -> Curvature:
    """`is_whole` says that the form holds every agent, and `is_exact` that its slopes are."""
    scaled, margin = _Scaled(form, scales, form.K), _margin(is_exact)
    shifts = (
        np.full(len(scaled.free), margin),
        np.where(form.structure.is_hidden[scaled.free], tolerances.FLAT_WEIGHT * margin, -margin),
    )
    columns = stacked_rows([scaled.felt, scaled.contributed, scaled.shared])
    if not is_whole:
        return Curvature(*(_summable(scaled, shift, columns) for shift in shifts))
    positive, negative = scaled.ties(form.structure.fleet_size)
    # Gershgorin's bound settles most games with no factorisation.
    least = 2 * scaled.own.diagonal() - abs(scaled.own).row_sums()
    least -= abs(negative).T @ abs(negative).row_sums()
    ties = stacked_rows([scaled.equalities, _unit_rows(scaled.shared), positive, negative])
    equalities = len(scaled.equalities) + len(scaled.shared)
    corner = np.repeat(
        [-tolerances.EQUALITY_GIVE, -1.0, 1.0], [equalities, len(positive), len(negative)]
    )

    def inertia(shift: Array) -> Inertia:
        count = 0
        if not (least + shift > 0).all():
            if _is_narrow(len(columns), len(shift)):
                return _summable(scaled, shift, columns)
            count = _bordered(scaled.own, shift, ties, corner, Sparse.zeros(0, len(shift)))[0]
        return Inertia(count, np.zeros((0, 0)), np.zeros(0))

    return Curvature(*map(inertia, shifts))


def _summable(scaled: _Scaled, shift: Array, columns: Sparse) -> Inertia:
    corner = np.full(len(scaled.equalities), -tolerances.EQUALITY_GIVE)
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
    if total <= _MOST_DENSE:
        pivots, vectors = np.linalg.eigh(matrix.toarray())
        turned = columns.toarray() @ vectors[:size]
        return int((pivots < 0).sum() - (corner < 0).sum()), turned @ (turned / pivots).T
    # Pivots in any order can cancel to zero, as they do where an equality is redundant. Softer
    # equalities prevent that, and still show all but a slight curvature.
    for softening in (0.0, *tolerances.SOFTER_EQUALITIES):
        softer = Sparse.from_diagonal(np.append(0 * shift, -softening * (corner < 0)))
        with suppress(np.linalg.LinAlgError):
            negatives, gram = _by_pivots(matrix + softer, columns)
            return negatives - int((corner < 0).sum()), gram
    raise SolverError("the test of the game's curvature failed: remove rows that repeat others")


def _by_pivots(matrix: Sparse, columns: Sparse) -> tuple[int, Array]:
    """With no exchange of rows, the pivots have the signs of the eigenvalues."""
    from scipy.sparse.linalg import splu

    try:
        factors = splu(matrix.to_scipy(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    except RuntimeError:
        raise np.linalg.LinAlgError from None
    if (factors.perm_r != factors.perm_c).any():
        raise np.linalg.LinAlgError
    wide = placed((len(columns), len(matrix)), [(columns, 0, 0)]).to_scipy().tocsr()
    gram = np.zeros((len(columns), len(columns)))
    for first in range(0, len(columns), _COLUMNS_AT_ONCE):
        some = slice(first, first + _COLUMNS_AT_ONCE)
        gram[:, some] = wide @ factors.solve(wide[some].toarray().T)
    return int((factors.U.diagonal() < 0).sum()), gram


def _negatives(sums: Inertia, width: int, fleet_size: int, doubt: int) -> int:
    """An eigenvalue within rounding of zero counts as negative if `doubt` is 1."""
    if not len(sums.gram):
        return sums.negatives
    squares = np.where(sums.column_squares > 0, sums.column_squares, 1.0)
    matrix = -sums.gram - np.diag(
        tolerances.EQUALITY_GIVE * squares * (np.arange(len(squares)) >= 2 * width)
    )
    along = np.arange(width)
    matrix[along, along + width] -= 2 * fleet_size
    matrix[along + width, along] -= 2 * fleet_size
    matrix /= np.sqrt(np.outer(squares, squares))
    sizes = np.sqrt(np.maximum(np.abs(matrix).max(1), 1.0))
    values = np.linalg.eigvalsh(matrix / np.outer(sizes, sizes))
    return (
        sums.negatives
        + int((values < doubt * tolerances.ZERO_EIGENVALUE).sum())
        - (len(squares) - width)
    )


def concave_entry(form: Form, scales: Scales, *, is_exact: bool = True) -> str:
    """If some agent's cost is not convex in its own action: the entry that curves least."""
    structure = form.structure
    agents = structure.entry_agents
    own = form.K.where(agents[form.K.rows] == agents[form.K.columns])
    if form.market.equilibrium == "nash":
        # Each agent feels only its own part of the aggregate move.
        width, count = form.width, agents.max() + 1
        felt = Sparse(
            (len(own), count * width),
            form.B.rows,
            agents[form.B.rows] * width + form.B.columns,
            form.B.values,
        )
        given = Sparse(
            (count * width, len(own)),
            agents[form.D.columns] * width + form.D.rows,
            form.D.columns,
            form.D.values,
        )
        ties = felt.times(given) * (1 / structure.fleet_size)
    else:
        ties = Sparse.zeros(*own.shape)
    scaled = _Scaled(form, scales, own + ties)
    diagonal, sums = scaled.own.diagonal(), abs(scaled.own).row_sums()
    shift, corner = (
        np.full(len(diagonal), _margin(is_exact)),
        np.full(len(scaled.equalities), -tolerances.EQUALITY_GIVE),
    )
    if (2 * diagonal - sums + shift > 0).all():
        return ""
    if _bordered(scaled.own, shift, scaled.equalities, corner, Sparse.zeros(0, len(shift)))[0] <= 0:
        return ""
    least = np.where(sums > 0, diagonal - tolerances.FLAT_WEIGHT * sums, np.inf).argmin()
    return structure.entry_name(int(scaled.free[least]))
