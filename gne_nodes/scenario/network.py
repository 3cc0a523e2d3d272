"""The communication graph and the eigenvalues that the step rules need."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigsh

from gne_nodes.game.blocks import Array

_MOST_DENSE = 300
_PRECISION = 3e-3


class Network:
    """An undirected graph on agents 0 to `size - 1`; `ends` has a row per edge."""

    def __init__(self, size: int, ends: NDArray[np.intp], weights: Array) -> None:
        self.size, self.ends, self.weights = size, ends, weights
        one_way = sparse.csr_matrix((weights, (ends[:, 0], ends[:, 1])), shape=(size, size))
        self.adjacency = (one_way + one_way.T).tocsr()
        self.adjacency.sort_indices()
        self.degrees: Array = self.adjacency @ np.ones(size)

    def neighbours(self, agent: int) -> dict[int, float]:
        row = slice(*self.adjacency.indptr[agent : agent + 2])
        return dict(
            zip(
                self.adjacency.indices[row].tolist(), self.adjacency.data[row].tolist(), strict=True
            )
        )

    def without(self, edges: NDArray[np.bool_]) -> Network:
        return Network(self.size, self.ends[~edges], self.weights[~edges])

    @cached_property
    def hops(self) -> Array:
        """From the first agent to each; infinite where there is no path."""
        return np.asarray(csgraph.shortest_path(self.adjacency, "D", unweighted=True, indices=0))

    @property
    def is_connected(self) -> bool:
        return bool(np.isfinite(self.hops).all())

    @cached_property
    def laplacian(self) -> Any:
        return (sparse.diags(self.degrees) - self.adjacency).tocsr()

    @cached_property
    def lambda_n(self) -> float:
        if self.size <= _MOST_DENSE:
            return float(np.linalg.eigvalsh(self.laplacian.toarray())[-1])
        # Lanczos approaches from below, and the steps need an upper bound.
        estimate = _extreme(self.laplacian, which="LA") * (1 + _PRECISION)
        return min(estimate, float(self.degrees[self.ends].sum(1).max()))

    @cached_property
    def lambda_2(self) -> float:
        return _second_smallest(self.laplacian, np.ones(self.size))

    @cached_property
    def nu_2(self) -> float:
        """The second eigenvalue of the normalised Laplacian."""
        scale = sparse.diags(self.degrees**-0.5)
        return _second_smallest(scale @ self.laplacian @ scale, self.degrees**0.5)


def _extreme(matrix: Any, **options: Any) -> float:
    start = np.random.default_rng(0).standard_normal(matrix.shape[0])
    options = {"k": 1, "tol": _PRECISION, "v0": start, "return_eigenvectors": False} | options
    return float(eigsh(matrix, **options).max())


def _second_smallest(matrix: Any, null: Array) -> float:
    if len(null) <= _MOST_DENSE:
        return float(np.linalg.eigvalsh(matrix.toarray())[:2].max())
    top, null = 2 * float(matrix.diagonal().max()), null / np.linalg.norm(null)
    deflated = LinearOperator(matrix.shape, lambda v: matrix @ v + top * (null @ v) * null)
    try:
        return _extreme(deflated, which="SA", ncv=30, maxiter=30)
    except ArpackNoConvergence:
        # Lanczos is slow just where the graph has narrow cuts, and there a factorisation is sparse.
        return _extreme(matrix.tocsc(), k=2, sigma=-1e-11 * top, tol=1e-6)
