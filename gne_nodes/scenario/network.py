"""The communication graph and the eigenvalues that the step rules need."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigsh

from gne_nodes.game.blocks import Array
from gne_nodes.game.lazy import lazy

_MOST_DENSE = 300
_PRECISION = 3e-3
_POWER_ROUNDS = 4000


class Network:
    """The links among agents 0 to `size - 1`. `ends` has a row for each pair that ever talks.

    Where links are one-way or change, `turns` has a matrix for each round of a cycle, whose entry
    (i, j) is the weight with which i hears j. Votes use all links, both ways.
    """

    def __init__(
        self, size: int, ends: NDArray[np.intp], weights: Array, turns: Sequence[Any] = ()
    ) -> None:
        self.size, self.ends, self.weights = size, ends, weights
        one_way = sparse.csr_matrix((weights, (ends[:, 0], ends[:, 1])), shape=(size, size))
        self.adjacency = (one_way + one_way.T).tocsr()
        self.adjacency.sort_indices()
        self.degrees: Array = self.adjacency @ np.ones(size)
        self.turns = list(turns) or [self.adjacency]
        self.is_one_way = any((turn != turn.T).nnz for turn in turns)
        self.is_changing = any((turn != turns[0]).nnz for turn in turns)
        self.is_fixed = not (self.is_one_way or self.is_changing)

    @property
    def messages_per_round(self) -> float:
        """Over all links, in the mean round."""
        return float(np.mean([turn.nnz for turn in self.turns]))

    def mixing(self, kind: str) -> list[Any]:
        """The matrix of each round of the cycle, as `Algorithm.mixing` names it."""
        return [_mixing_matrix(turn, kind).tocsr() for turn in self.turns]

    def spectral_gap(self, kind: str) -> float:
        """One less the second-largest modulus among the mixing's eigenvalues, per round."""
        matrices = self.mixing("doubly" if kind == "laplacian" else kind)
        if self.size <= _MOST_DENSE:
            cycle = np.eye(self.size)
            for matrix in matrices:
                cycle = matrix @ cycle
            second = np.sort(np.abs(np.linalg.eigvals(cycle)))[:-1].max(initial=0)
            return float(1 - second ** (1 / len(matrices)))
        # By the power method, on vectors that sum to zero.
        vector, shrinkage = np.random.default_rng(0).normal(size=self.size), []
        for matrix in matrices * -(-_POWER_ROUNDS // len(matrices)):
            vector = (matrix.T if kind == "row" else matrix) @ (vector - vector.mean())
            shrinkage.append(np.linalg.norm(vector) + 1e-300)
            vector /= shrinkage[-1]
        return float(1 - np.exp(np.log(shrinkage[len(shrinkage) // 2 :]).mean()))

    def neighbours(self, agent: int) -> dict[int, float]:
        """The agents that this one talks to, and the weights of the links."""
        row = slice(*self.adjacency.indptr[agent : agent + 2])
        return dict(
            zip(
                self.adjacency.indices[row].tolist(), self.adjacency.data[row].tolist(), strict=True
            )
        )

    def without(self, edges: NDArray[np.bool_]) -> Network:
        """The graph with the marked links taken out."""
        return Network(self.size, self.ends[~edges], self.weights[~edges])

    @lazy
    def hops(self) -> Array:
        """The hops from the first agent to each; infinite where there is no path."""
        return np.asarray(csgraph.shortest_path(self.adjacency, "D", unweighted=True, indices=0))

    @property
    def is_connected(self) -> bool:
        """Whether every agent can be reached."""
        return bool(np.isfinite(self.hops).all())

    @lazy
    def laplacian(self) -> Any:
        """The weighted Laplacian, as a sparse matrix."""
        return (sparse.diags(self.degrees) - self.adjacency).tocsr()

    @lazy
    def lambda_n(self) -> float:
        """The Laplacian's largest eigenvalue, or on a large graph a close upper bound."""
        if self.size <= _MOST_DENSE:
            return float(np.linalg.eigvalsh(self.laplacian.toarray())[-1])
        # Lanczos approaches from below, and the steps need an upper bound.
        estimate = _extreme(self.laplacian, which="LA") * (1 + _PRECISION)
        return min(estimate, float(self.degrees[self.ends].sum(1).max()))

    @lazy
    def lambda_2(self) -> float:
        """The Laplacian's second-smallest eigenvalue."""
        return _second_smallest(self.laplacian, np.ones(self.size))

    @lazy
    def nu_2(self) -> float:
        """The second eigenvalue of the normalised Laplacian."""
        scale = sparse.diags(self.degrees**-0.5)
        return _second_smallest(scale @ self.laplacian @ scale, self.degrees**0.5)


def _mixing_matrix(weights: Any, kind: str) -> Any:
    ones = np.ones(weights.shape[0])
    if kind == "laplacian":
        return sparse.diags(weights @ ones) - weights
    hears = (weights != 0).astype(float)
    if kind == "doubly":
        degrees, pairs = hears @ ones, hears.tocoo()
        pairs.data = 1 / (1 + np.maximum(degrees[pairs.row], degrees[pairs.col]))
        return pairs + sparse.diags(1 - pairs @ ones)
    hears = hears + sparse.diags(ones)
    if kind == "row":
        return sparse.diags(1 / (hears @ ones)) @ hears
    return hears @ sparse.diags(1 / (hears.T @ ones))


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
