"""The sparse factorisation, alone."""

import os
import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse

from gne_nodes.algorithms.newton.systems.factors import SparseFactors

SINGULAR = """
import numpy as np
from contextlib import suppress
from scipy import sparse
from gne_nodes.algorithms.newton.systems.factors import SparseFactors

rng = np.random.default_rng(1)
for _ in range(600):
    matrix = (rng.random((160, 160)) < rng.uniform(0.0005, 0.02)) * 1.0
    matrix /= np.maximum(np.linalg.norm(matrix, axis=1), 1)[:, None]
    with suppress(np.linalg.LinAlgError):
        SparseFactors(sparse.csc_matrix(matrix))
"""


def test_singular_matrices_do_not_crash_the_process():
    # With this, glibc fills new memory, so a read of unset memory always shows.
    variables = os.environ | {"MALLOC_PERTURB_": "77"}
    ended = subprocess.run([sys.executable, "-c", SINGULAR], env=variables, timeout=100)
    assert ended.returncode == 0


@pytest.mark.parametrize("size", [200, 3000])
def test_the_shift_leaves_no_trace_in_a_solution(size):
    """Half of the diagonal is zero, as it is for equalities."""
    ones, half = sparse.identity(size // 2), size // 2
    ties = ones + 0.5 * sparse.eye(half, k=1)
    matrix = sparse.bmat([[1e-6 * ones, ties.T], [ties, None]], "csc")
    planted = np.random.default_rng(0).normal(size=(size, 2))
    assert np.abs(SparseFactors(matrix).solve(matrix @ planted) - planted).max() < 1e-11
