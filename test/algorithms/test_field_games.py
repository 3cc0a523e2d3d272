"""Games as people publish them."""

import field_games
import numpy as np
import pytest
from answers import ALGORITHMS, FIRST_ORDER, error, flat
from general_games import planted_game
from scipy.linalg import block_diag
from scipy.optimize import minimize

from gne_nodes import InputError, build_game, load_game, simulate, solve
from gne_nodes.algorithms.first_order.dense_game import DenseGame


@pytest.mark.parametrize("case", field_games.STRONGLY_MONOTONE, ids=lambda case: case.__name__)
def test_from_the_default_start(case):
    game, answer = case()
    assert error(solve(game).actions, answer) < 1e-5
    for algorithm, most in zip(ALGORITHMS, (10_000, 2000, 200), strict=True):
        result = simulate(game, algorithm=algorithm)
        assert (result.status, result.unique) == ("converged", True), algorithm
        assert error(result.actions, answer) <= 1e-5
        assert result.rounds <= most


@pytest.mark.parametrize(
    "seed", [pytest.param(s, marks=[pytest.mark.slow] * (s >= 5)) for s in range(100)]
)
def test_seeded_games_with_every_key(seed):
    planted = planted_game(seed)
    assert error(solve(planted.game).actions, planted.answer) < 1e-7
    for algorithm in FIRST_ORDER:
        result = simulate(planted.game, algorithm=algorithm)
        assert result.status == "converged", (algorithm, result.message)
        assert error(result.actions, planted.answer) <= 1e-5


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_two_opposite_rows_get_one_price(algorithm):
    game = field_games.opposite_rows()[0]
    for found in (solve(game), simulate(game, algorithm=algorithm)):
        assert found.multiplier == pytest.approx([0, 15], abs=1e-4)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_wardrops_equilibrium_is_judged_by_its_gap(algorithm):
    car = {"cost": {"C": 1, "q": [1, 2, 3]}, "set": {"lower": 0, "upper": 5, "total": 3}}
    result = simulate(build_game([car] * 2, equilibrium="wardrop"), algorithm=algorithm)
    assert (result.status, result.unique, result.error) == ("converged", False, None)
    assert result.gap <= 1e-5
    assert result.aggregate == pytest.approx([2, 1, 0], abs=1e-4)


@pytest.mark.parametrize("curvature", [0, 1e-6])
def test_a_linear_or_nearly_linear_unit(curvature):
    game, answer = field_games.linear_unit(curvature)
    for found in (solve(game), simulate(game, algorithm="newton")):
        assert error(found.actions, answer) < 1e-5
        assert found.multiplier == pytest.approx([-15], abs=1e-3)


def test_equalities_as_pairs_of_inequalities_leave_a_set_its_points():
    rng = np.random.default_rng(3)
    roads = [(a, b) for a in range(9) for b in range(9) if a != b and rng.random() < 0.5]
    balance = np.array([[(a == node) - (b == node) for a, b in roads] for node in range(9)])
    need = 8 * (np.eye(9)[0] - np.eye(9)[8])
    cost = {"Q": 0.1, "C": 1, "q": rng.uniform(2, 9, len(roads))}
    paired = {"lower": 0, "upper": 8, "G": np.vstack([balance, -balance]), "h": np.r_[need, -need]}
    actions = solve(build_game([{"cost": cost, "set": paired}] * 2)).actions
    best = minimize(
        lambda x: (0.8 * x @ x + cost["q"] @ x, 1.6 * x + cost["q"]),
        np.zeros(len(roads)),
        jac=True,
        bounds=[(0, 8)] * len(roads),
        constraints={"type": "eq", "fun": lambda x: (balance @ x - need)[:-1]},
        options={"ftol": 1e-13, "maxiter": 500},
    )
    assert error(actions, [best.x] * 2) < 1e-5


def least_potential(game):
    """SLSQP on the potential, which these games have since all agents face one symmetric price."""
    players = game.players
    whole, count = DenseGame(players), len(players)
    parts = [whole.contribution[k, :, :size] for k, size in enumerate(whole.sizes)]
    is_nash, price = whole.market.equilibrium == "nash", players[0].cost.C / count
    matrix = block_diag(
        *(p.cost.Q + is_nash * d.T @ price @ d for p, d in zip(players, parts, strict=True))
    )
    matrix += np.hstack(parts).T @ price @ np.hstack(parts)
    linear, rules = flat(p.cost.q for p in players), []

    def keep(kind, rows, limits):
        rules.append({"type": kind, "fun": lambda x: limits - rows @ x, "jac": lambda x: -rows})

    for player, at in zip(players, np.cumsum([0, *whole.sizes]), strict=False):
        place, region = np.eye(len(player.start), len(linear), at), player.set
        for kind, rows, limits in (("eq", region.E, region.e), ("ineq", region.G, region.h)):
            if rows is not None:
                keep(kind, rows @ place, limits)
    for row, sign in enumerate(whole.market.signs):
        keep(
            "ineq" if sign else "eq",
            np.hstack([p.usage[row] for p in players])[None],
            whole.capacity[row],
        )
    best = minimize(
        lambda x: (x @ matrix @ x / 2 + linear @ x, matrix @ x + linear),
        flat(p.start for p in players),
        jac=True,
        bounds=np.transpose(
            [flat(getattr(p.set, side) for p in players) for side in ("lower", "upper")]
        ),
        constraints=rules,
        method="SLSQP",
        options={"ftol": 1e-13, "maxiter": 500},
    )
    return best.x, np.hstack(parts) @ best.x / count


@pytest.mark.parametrize("name", ["dispatch", "markets", "batteries", "roads", "shuttles"])
def test_shipped_games_minimise_their_potentials(name):
    game = load_game(name)
    actions, aggregate = least_potential(game)
    for found in (solve(game), simulate(game)):
        assert error(found.aggregate, aggregate) < 1e-4
        assert name == "roads" or error(found.actions, actions) < 1e-4


def test_a_peer_to_peer_market_from_sparse_matrices():
    agents, keys = field_games.peer_to_peer(3)
    game = build_game(agents, **keys)
    assert error(solve(game).actions, least_potential(game)[0]) < 1e-4


class Forgetful:
    def value(self, action, aggregate):
        return action @ action / 2 + (aggregate - 4) @ action

    def gradient(self, action, aggregate):
        return action + aggregate - 4, 0 * action


class SetUp:
    """Concave near zero, far from where it starts."""

    def value(self, action, aggregate):
        return (3.2 * np.log1p(10 * action) - (10 - 2 * aggregate) * action).sum()


@pytest.mark.parametrize(
    ("cost", "words"), [(Forgetful(), "by gradient.*by value"), (SetUp(), "not convex")]
)
@pytest.mark.parametrize("run", [solve, simulate])
def test_a_slip_in_a_cost_is_refused(run, cost, words):
    agents = [{"name": n, "cost": cost, "set": {"lower": 0, "upper": 10}, "start": 3} for n in "ab"]
    with pytest.raises(InputError, match=f"cost of a .*{words}"):
        run(build_game(agents))


def test_a_python_costs_length_comes_from_the_capacity():
    class Charger:
        def value(self, action, aggregate):
            return (np.array([1, 2, 3]) + aggregate + action / 2) @ action

    car = {"cost": Charger(), "set": {"lower": 0, "upper": 3.3, "total": 6}}
    assert (
        error(solve(build_game([car] * 2, capacity=[9, 9, 9])).actions, [[2.4, 2, 1.6]] * 2) < 1e-6
    )
