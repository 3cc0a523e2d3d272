import numpy as np
import pytest
from general_games import planted_game
from scipy.linalg import block_diag, null_space
from scipy.optimize import minimize

from gne_nodes.algorithms.first_order.dense_game import DenseGame
from gne_nodes.algorithms.first_order.modulus import modulus
from gne_nodes.game.region import outline
from gne_nodes.game.sets.action_set import ActionSet
from gne_nodes.game.sets.stacked import StackedSets
from gne_nodes.scenario import scenario


@pytest.mark.parametrize("seed", range(20))
def test_projections_match_a_general_solver(seed):
    rng = np.random.default_rng(seed)
    size = rng.integers(3, 7)
    lower, upper = -rng.uniform(0.3, 2, size), rng.uniform(0.3, 2, size)
    lower[0], rows, level = -np.inf, rng.normal(size=(3, size)), rng.normal(size=(1, size))
    keys = [
        ({"total": np.array(0.2)}, "eq", lambda x: x.sum() - 0.2),
        ({"G": rows, "h": np.ones(3) / 2}, "ineq", lambda x: 0.5 - rows @ x),
        ({"E": level, "e": np.zeros(1)}, "eq", lambda x: level @ x),
        (
            {"center": upper / 9, "radius": np.array(1.0)},
            "ineq",
            lambda x: 1 - (x - upper / 9) @ (x - upper / 9),
        ),
    ]
    mixes = [[], *([key] for key in keys), keys[1:], keys[:2]]
    regions = [
        ActionSet(lower, upper, **{k: v for key in mix for k, v in key[0].items()}) for mix in mixes
    ]
    stack = StackedSets(regions, "abcdefg")
    for points in 3 * rng.normal(size=(2, len(mixes), size)):
        for point, nearest, mix in zip(points, stack.project(points), mixes, strict=True):
            best = minimize(
                lambda x, point=point: ((x - point) @ (x - point), 2 * (x - point)),
                np.zeros(size),
                jac=True,
                method="SLSQP",
                bounds=np.c_[lower, upper],
                constraints=[{"type": kind, "fun": rule} for _, kind, rule in mix],
                options={"ftol": 1e-12},
            )
            assert nearest == pytest.approx(best.x, abs=2e-5)


@pytest.mark.parametrize("seed", range(20))
def test_the_modulus_is_that_of_the_dense_jacobian_where_agents_can_move(seed):
    planted = planted_game(seed)
    game, blocked = DenseGame(planted.game.players), []
    for agent in planted.agents:
        region, size = agent["set"], len(agent["cost"]["q"])
        rows = [
            np.eye(size)[region["lower"] == region["upper"]],
            region.get("E", np.zeros((0, size))),
        ]
        blocked.append(np.vstack([*rows, np.full((1, size), float("total" in region))]))
    free = null_space(block_diag(*blocked))
    expected = np.linalg.eigvalsh(free.T @ (planted.jacobian + planted.jacobian.T) @ free)[0] / 2
    assert modulus(game, game.start_slopes) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("count", [20, 2000])
def test_a_rings_eigenvalues(count):
    network = scenario.load(agents=count).network
    assert network.lambda_2 == pytest.approx(2 - 2 * np.cos(2 * np.pi / count), rel=1e-4)
    assert network.lambda_n == pytest.approx(4, rel=1e-2)


def test_the_outline_of_a_triangle():
    corners = outline(np.array([[-1.0, 0, 0], [0, -1, 0], [1, 1, 2]]))
    assert sorted(map(tuple, corners.round(9))) == [(0, 0), (0, 2), (2, 0)]
