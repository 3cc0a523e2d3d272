"""Schedules have closed forms of their own. Their answers here are planted."""

import numpy as np
import pytest
from answers import error
from scipy.linalg import block_diag, null_space

from gne_nodes import InfeasibleError, build_game, simulate, solve
from gne_nodes.algorithms.first_order.dense_game import DenseGame
from gne_nodes.algorithms.first_order.modulus import modulus


def planted_schedule(seed):
    """The game, its equilibrium, and its modulus from the whole Jacobian."""
    rng = np.random.default_rng(seed)
    count, slots = shape = rng.choice([1, 2, 5, 12]), rng.integers(5, 14)
    answer, side = rng.normal(size=shape), rng.choice([-1, 0, 0, 1], shape)
    lower = answer - rng.choice([0, 1, 3, np.inf], shape, p=[0.1, 0.4, 0.3, 0.2])
    upper = np.where(lower == answer, answer, answer + rng.choice([1, 3, np.inf], shape))
    lower, upper = np.where(side < 0, answer, lower), np.where(side > 0, answer, upper)
    own = 10 ** rng.uniform(-1.5, 1.5, shape)
    cross = rng.uniform(0, 2, slots) * (rng.random(slots) < 0.8)
    part = rng.uniform(0.5, 2, shape) if seed % 2 else np.ones(shape)
    usage, signs = rng.uniform(0.2, 2, shape), rng.choice([1, 1, -1, 0], slots)
    price = np.where(signs, signs * (rng.random(slots) < 0.5), rng.normal(size=slots))
    has_total = rng.random(count) < 0.6
    parts = np.hstack([np.diag(row) for row in part])
    jacobian = np.diag((own + part**2 * cross / count).ravel())
    jacobian += parts.T @ np.diag(cross) @ parts / count
    normal = side * rng.uniform(0.2, 2, shape) + (has_total * rng.normal(size=count))[:, None]
    linear = -(jacobian @ answer.ravel()).reshape(shape) - usage * price - normal
    agents = [
        {
            "cost": {"Q": own[i], "C": cross, "q": linear[i]},
            "set": {"lower": lower[i], "upper": upper[i]},
            "usage": np.diag(usage[i]),
        }
        | ({"contribution": np.diag(part[i])} if seed % 2 else {})
        for i in range(count)
    ]
    held = [np.eye(slots)[pinned] for pinned in lower == upper]
    for i in np.flatnonzero(has_total):
        agents[i]["set"]["total"] = answer[i].sum()
        held[i] = np.vstack([held[i], np.ones(slots)])
    moves = block_diag(*(null_space(np.vstack([rows, np.zeros(slots)])) for rows in held))
    game = build_game(
        agents,
        capacity=(usage * answer).sum(0) + signs * (price == 0),
        sense=[["equal", "at_most", "at_least"][sign] for sign in signs],
    )
    return game, answer, np.linalg.eigvalsh(moves.T @ jacobian @ moves).min(initial=np.inf)


@pytest.mark.parametrize(
    "batch", [pytest.param(b, marks=[pytest.mark.slow] * (b >= 1)) for b in range(50)]
)
def test_seeded_schedules(batch):
    for seed in range(20 * batch, 20 * batch + 20):
        scenario, answer, least = planted_schedule(seed)
        game = DenseGame(scenario.players)
        assert game.separable is not None
        if least < np.inf:
            assert modulus(game, game.start_slopes) == pytest.approx(least, rel=1e-6), seed
        assert error(solve(scenario).actions, answer) <= 1e-6, seed
        result = simulate(scenario, algorithm="newton")
        assert result.status == "converged", seed
        assert error(result.actions, answer) <= 1e-5, seed


def test_needs_that_exceed_the_capacity_are_infeasible():
    agent = {"cost": {"Q": 1}, "set": {"lower": np.zeros(8), "total": 3}}
    with pytest.raises(InfeasibleError):
        solve(build_game([agent] * 3, capacity=1))
