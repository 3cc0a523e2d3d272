"""Seeded models with powers and roots, in other units, against Clarabel on the plain potential.

They mix what misleads a guess of sizes: loose bounds, far origins, slight squares, and capacities
that are far too small or too large.
"""

import warnings
from typing import NamedTuple

import cvxpy as cp
import numpy as np
import pytest
import random_smooth

from gne_nodes import InputError, Model, build_game, simulate, solve

# By the action x, the weights w, the power p and the unit.
COSTS = {
    "power": lambda x, w, p, unit: cp.sum(cp.power(x, p)) / unit**p - w @ x / unit,
    "root": lambda x, w, p, unit: -w @ cp.power(x, p) / unit**p + 0.5 * cp.sum(x) / unit,
    "inverse": lambda x, w, p, unit: w @ cp.power(x, p) / unit**p + 0.5 * cp.sum(x) / unit,
    "square": lambda x, w, p, unit: cp.sum_squares(x - w * unit) / unit**2,
    "deviation": lambda x, w, p, unit: (
        cp.sum(cp.power(cp.abs(x - w * unit), p)) / unit**p + 0.3 * cp.sum(x) / unit
    ),
    "mean": lambda x, w, p, unit: (
        (-3 * cp.geo_mean(x) / unit if len(w) > 1 else 0)
        + cp.sum_squares(x - w * unit) / unit**2 / 5
    ),
}
POWERS = {
    "power": [1.5, 2.5, 3, 4],
    "root": [0.5, 0.3, 0.75],
    "inverse": [-1, -2, -0.5],
    "deviation": [4, 3, 1.5],
}


class Fleet(NamedTuple):
    """An action is `unit * (origin + plain)`."""

    models: list
    capacity: np.ndarray
    sense: str
    units: np.ndarray
    origin: float


def fleet(seed, is_plain):
    rng = np.random.default_rng(seed)
    slots, count = int(rng.integers(1, 5)), int(rng.integers(2, 5))
    common_unit, money = 10 ** rng.uniform(-4, 6), 10 ** rng.uniform(-4, 4)
    bound, origin = rng.choice([0, 0, 1e3, 1e6]), rng.choice([0, 0, 0, 1e5])
    kind, use = rng.choice(list(COSTS)), rng.choice(["sum", "sum", "power", "norm", "demand"])
    square, share = rng.choice([0, 0, 1e-6, 1e-2]), rng.choice([0.03, 0.5, 0.5, 30, 1e4])
    power = {key: rng.choice(choices) for key, choices in POWERS.items()}.get(kind)
    use_power, units_differ = rng.choice([1.5, 2, 3]), rng.random() < 0.3
    if is_plain:
        common_unit, money, origin, units_differ = 1.0, 1.0, 0, False
        bound *= bound < 1e6  # which never binds, and would cost Clarabel its digits
    models, units, degree = [], [], use_power if use == "power" else 1
    for _ in range(count):
        unit = common_unit * 10 ** (units_differ * rng.uniform(-2, 2))
        action = cp.Variable(slots, name="x")
        x = action - origin * unit if origin else action
        cost = COSTS[kind](x, rng.uniform(1, 4, slots), power, unit)
        if square:
            cost += square * cp.sum_squares(x) / unit**2
        usage = {"power": cp.power(x, use_power), "norm": cp.pnorm(x, use_power)}.get(use, x)
        limits = [x >= 0, x <= bound * unit] if bound else [x >= 0]
        models.append(Model([action], money * cost, limits, usage * (common_unit / unit) ** degree))
        units.append([unit])
    share = min(share, 8) if use == "demand" else share
    capacity = count * share * rng.uniform(0.8, 1.2, usage.size) * common_unit**degree
    return Fleet(
        models, capacity, "at_least" if use == "demand" else "at_most", np.array(units), origin
    )


def by_outside_solver(plain):
    use = sum(model.usage for model in plain.models)
    limits = [limit for model in plain.models for limit in model.constraints]
    limits.append(use <= plain.capacity if plain.sense == "at_most" else use >= plain.capacity)
    problem = cp.Problem(cp.Minimize(sum(model.cost for model in plain.models)), limits)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            problem.solve(cp.CLARABEL, tol_gap_abs=1e-12, tol_gap_rel=1e-12, tol_feas=1e-12)
        except cp.SolverError:
            problem.solve(cp.SCS, eps=1e-10)
    return np.array([model.action[0].value for model in plain.models])


def gives_up(seed, fleet=fleet):
    """Fails on a wrong answer, or on blame for the game. Clarabel itself is off by up to 3e-4."""
    answer, written = by_outside_solver(fleet(seed, is_plain=True)), fleet(seed, is_plain=False)
    agents = [{"model": model} for model in written.models]
    game = build_game(agents, capacity=written.capacity, sense=written.sense)
    try:
        found = [solve(game), simulate(game, algorithm="newton")]
    except InputError as error:
        assert "the solver gave up" in str(error), seed
        return True
    if found[1].status != "converged":
        assert found[1].status == "iteration_limit", seed
        assert "the solver gave up" in found.pop().message, seed
    for each in found:
        errors = each.actions / written.units - getattr(written, "origin", 0) - answer
        assert np.abs(errors).max() <= 5e-4 * answer.max(), seed
    return len(found) < 2


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(252, id="a slight square does not set the scales"),
        pytest.param(293, id="a root is not unbounded"),
        pytest.param(318, id="the first prices are far too low"),
        pytest.param(448, id="the first scales are far too long"),
        pytest.param(463, id="an origin loses no digits"),
        pytest.param(1841, id="a root beside a slight square is not zero"),
    ],
)
def test_hard_seeds(seed):
    assert not gives_up(seed)


@pytest.mark.slow
@pytest.mark.parametrize("batch", range(20))
def test_seeds(batch):
    gave_up = [seed for seed in range(25 * batch, 25 * batch + 25) if gives_up(seed)]
    assert len(gave_up) <= 1, gave_up


@pytest.mark.parametrize("seed", [*range(8), 287, 368, 508])
def test_some_seeds_with_every_smooth_atom(seed):
    assert not gives_up(seed, random_smooth.fleet)


@pytest.mark.slow
@pytest.mark.parametrize("first", [0, 500])
def test_seeds_with_every_smooth_atom(first):
    gave_up = [seed for seed in range(first, first + 500) if gives_up(seed, random_smooth.fleet)]
    assert len(gave_up) <= 1, gave_up
