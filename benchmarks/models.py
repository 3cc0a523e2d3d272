"""`solve` on CVXPY models, compiling included, against cvxpy with Clarabel on their potential."""

from collections.abc import Callable, Iterator

import cvxpy as cp
import numpy as np

import gne_nodes
from benchmarks.central import beside_cvxpy
from benchmarks.table import Row
from gne_nodes.files import user_code
from gne_nodes.scenario.shipped import config_folder


def _homes(count: int, slots: int) -> list[gne_nodes.Model]:
    home, rng = user_code.load("shipped_models:home", [config_folder()]), np.random.default_rng(0)
    tariff = 25 + 10 * np.sin(np.arange(slots) * 2 * np.pi / slots)
    return [home(rng.uniform(0.3, 2, slots), tariff, 5 + k % 9, 3, 20) for k in range(count)]


def _shuttles(count: int, steps: int) -> list[gne_nodes.Model]:
    shuttle = user_code.load("shipped_models:shuttle", [config_folder()])
    return [shuttle(0.07 if k % 2 else 0.1, steps) for k in range(count)]


def _stores(count: int, slots: int, wear: Callable) -> list[gne_nodes.Model]:
    """Their wear is one function of the whole horizon, which ties all slots together."""
    models = []
    for prices in np.random.default_rng(0).uniform(1, 2, (count, slots)):
        power, level = cp.Variable(slots, name="power"), cp.Variable(slots + 1, name="level")
        rules = [level[0] == 1, cp.diff(level) == power, level >= 0, level <= 5, cp.abs(power) <= 1]
        cost = prices @ power + 0.1 * cp.sum_squares(power) + wear(power)
        models.append(gne_nodes.Model([power, level], cost, rules, usage=power))
    return models


def beside_clarabel(
    what: str, make: Callable[[], list[gne_nodes.Model]], capacity: float, most: float = 10
) -> Row:
    def ours() -> np.ndarray:
        agents = [{"model": model} for model in make()]
        return gne_nodes.solve(gne_nodes.build_game(agents, capacity=capacity)).actions

    def theirs() -> np.ndarray:
        models = make()
        potential, parts = sum(m.cost for m in models), [m.contribution for m in models]
        if tie := models[0].C:
            potential += tie / len(models) / 2 * sum(map(cp.sum_squares, [*parts, sum(parts)]))
        use = sum(m.contribution if m.usage is None else m.usage for m in models)
        rules = [*(rule for m in models for rule in m.constraints), use <= capacity]
        cp.Problem(cp.Minimize(potential), rules).solve(solver="CLARABEL")
        return np.array([np.concatenate([v.value for v in m.action]) for m in models])

    return beside_cvxpy(what, ours, theirs, most=most)


def measure() -> Iterator[Row]:
    yield beside_clarabel("4 homes × 24 slots", lambda: _homes(4, 24), 5.5)
    yield beside_clarabel("20 homes × 96 slots", lambda: _homes(20, 96), 26)
    yield beside_clarabel("6 powered shuttles × 10 steps", lambda: _shuttles(6, 10), 6)
    yield beside_clarabel("20 powered shuttles × 50 steps", lambda: _shuttles(20, 50), 20)
    yield beside_clarabel("4 stores × 288 slots, a norm", lambda: _stores(4, 288, cp.norm), 1)
    yield beside_clarabel(
        "4 stores × 288 slots, a peak", lambda: _stores(4, 288, lambda p: 30 * cp.max(p)), 1
    )
