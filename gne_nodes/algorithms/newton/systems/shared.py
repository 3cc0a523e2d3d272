"""The root's linear systems. A slope is a numpy array, or in a large hall of robots a SciPy one."""

from __future__ import annotations

from typing import Any

import numpy as np

from gne_nodes.algorithms.newton.systems.factors import SparseFactors
from gne_nodes.game.blocks import Array, inverse


def plus_diagonal(matrix: Any, diagonal: Array) -> Any:
    """The matrix plus a diagonal, dense or sparse as the matrix is."""
    if isinstance(matrix, np.ndarray):
        return matrix + np.diag(diagonal)
    from scipy import sparse

    return (matrix + sparse.diags(diagonal)).tocsr()


def scaled(matrix: Any, rows: Array | float, columns: Array | float) -> Any:
    """Each row and each column times its factor."""
    rows, columns = np.reshape(rows, (-1, 1)), np.reshape(columns, (1, -1))
    if isinstance(matrix, np.ndarray):
        return matrix * rows * columns
    return matrix.multiply(rows).multiply(columns).tocsr()


def column_sizes(matrix: Any) -> Array:
    """The largest entry of each column."""
    if isinstance(matrix, np.ndarray):
        return np.abs(matrix).max(0, initial=0)
    return abs(matrix).max(0).toarray().ravel()


def dense(matrix: Any) -> Array:
    """As a numpy array."""
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def solved(matrix: Any, right: Array) -> Array:
    """Solve for one right side. Raises `LinAlgError` if the matrix is singular."""
    if isinstance(matrix, np.ndarray):
        return np.asarray(np.linalg.solve(matrix, right), float)
    rows = inverse(column_sizes(matrix.T))
    return SparseFactors(scaled(matrix, rows, 1.0)).solve((rows * right)[:, None])[:, 0]
