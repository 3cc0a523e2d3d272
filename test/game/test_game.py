import numpy as np
import pytest
from scipy.optimize import minimize

from gne_nodes.game import sets
from gne_nodes.game.game import Slopes
from gne_nodes.game.monotonicity import modulus
from gne_nodes.game.region import outline
from gne_nodes.scenario import scenario


@pytest.mark.parametrize("seed", range(10))
def test_projections_match_a_general_solver(seed):
    rng = np.random.default_rng(seed)
    size = rng.integers(2, 6)
    lower, upper = -rng.uniform(0.1, 2, size), rng.uniform(0.1, 2, size)
    rows, total, box = rng.normal(size=(3, size)), 0.3 * upper.sum(), np.c_[lower, upper]
    cases = [
        (sets.Box(lower, upper), box, []),
        (sets.FixedTotal(lower, upper, np.array(total)), box, [("eq", lambda x: x.sum() - total)]),
        (
            sets.Polytope(lower, upper, rows, np.ones(3) / 2),
            box,
            [("ineq", lambda x: 0.5 - rows @ x)],
        ),
        (
            sets.Ball(upper, np.array(1.0)),
            None,
            [("ineq", lambda x: 1 - (x - upper) @ (x - upper))],
        ),
    ]
    points = 3 * rng.normal(size=(4, size))
    projected = sets.stack([case[0] for case in cases]).project(points)
    for point, nearest, (_, bounds, rules) in zip(points, projected, cases, strict=True):
        best = minimize(
            lambda x, point=point: ((x - point) @ (x - point), 2 * (x - point)),
            np.zeros(size),
            jac=True,
            method="SLSQP",
            bounds=bounds,
            constraints=[{"type": kind, "fun": rule} for kind, rule in rules],
            options={"ftol": 1e-12},
        )
        assert nearest == pytest.approx(best.x, abs=1e-5)


@pytest.mark.parametrize("seed", range(20))
def test_the_modulus_is_that_of_the_dense_jacobian(seed):
    rng = np.random.default_rng(seed)
    count, size, unit = rng.integers(1, 7), rng.integers(1, 4), 10 ** rng.uniform(-3, 4)
    own, cross = unit * rng.normal(size=(2, count, size, size))
    jacobian = np.tile(np.vstack(cross), count) / count
    for i in range(count):
        jacobian[i * size : (i + 1) * size, i * size : (i + 1) * size] += own[i]
    expected = np.linalg.eigvalsh(jacobian + jacobian.T)[0] / 2
    assert modulus(Slopes(own, cross)) == pytest.approx(expected, abs=1e-8 * unit)


@pytest.mark.parametrize("count", [20, 2000])
def test_a_rings_eigenvalues(count):
    network = scenario.load(agents=count).network
    assert network.lambda_2 == pytest.approx(2 - 2 * np.cos(2 * np.pi / count), rel=1e-4)
    assert network.lambda_n == pytest.approx(4, rel=1e-2)


def test_the_outline_of_a_triangle():
    corners = outline(np.array([[-1.0, 0, 0], [0, -1, 0], [1, 1, 2]]))
    assert sorted(map(tuple, corners.round(9))) == [(0, 0), (0, 2), (2, 0)]
