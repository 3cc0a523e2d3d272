"""Whether the cost of `solve` grows as the work does."""

import itertools
import time
from collections.abc import Callable, Iterator

import cvxpy as cp
import numpy as np
from scipy import sparse

import gne_nodes
from benchmarks.central import beside_cvxpy
from benchmarks.table import Row, ratio, require


def _seconds(work: Callable[[], object], repeats: int = 2) -> float:
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def _vans(count: int, slots: int = 24) -> float:
    rng, agents = np.random.default_rng(0), []
    tariff = 20 + 10 * np.cos(np.arange(slots) * 2 * np.pi / slots)
    for need, leaves in zip(rng.uniform(10, 40, count), rng.integers(14, 25, count), strict=True):
        charge, stored = (
            cp.Variable(slots, name="charge", nonneg=True),
            cp.Variable(slots, name="e"),
        )
        rules = [
            charge <= 7.0 * (np.arange(slots) < leaves),
            stored == cp.cumsum(charge),
            stored[-1] == need,
        ]
        cost = tariff @ charge + 0.05 * cp.sum_squares(charge)
        agents.append({"model": gne_nodes.Model([charge, stored], cost, rules, usage=charge)})
    games = [gne_nodes.build_game(agents, capacity=1.6 * count) for _ in range(2)]
    return _seconds(lambda: gne_nodes.solve(games.pop()))


def _pairs(side: int = 10) -> Row:
    """Robots on a grid want to draw together, and each pair keeps to its sides of a plane."""
    places = np.array(list(itertools.product(range(side), repeat=2)), float)
    wishes = 0.5 * places + np.random.default_rng(0).normal(0, 0.3, places.shape)
    first, second = np.triu_indices(len(places), 1)
    normals = places[first] - places[second]
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    rows = sparse.lil_matrix((len(first), places.size))
    for axis in (0, 1):
        rows[np.arange(len(first)), 2 * first + axis] = normals[:, axis]
        rows[np.arange(len(first)), 2 * second + axis] = -normals[:, axis]
    usage = rows.tocsc()

    def ours() -> np.ndarray:
        agents = [
            {"cost": {"Q": 1, "q": -wish}, "usage": usage[:, 2 * k : 2 * k + 2]}
            for k, wish in enumerate(wishes)
        ]
        game = gne_nodes.build_game(agents, capacity=0.8, sense="at_least")
        return np.ravel(gne_nodes.solve(game).actions)

    def theirs() -> np.ndarray:
        x = cp.Variable(places.size)
        cost = cp.Minimize(cp.sum_squares(x - wishes.ravel()))
        cp.Problem(cost, [usage @ x >= 0.8]).solve(solver="CLARABEL")
        return x.value

    return beside_cvxpy(f"{len(places)} agents, a row for each pair", ours, theirs, most=20)


class _Firm:
    """Has a value, and no gradient."""

    def __init__(self, worth: np.ndarray) -> None:
        self.worth = worth

    def value(self, action: np.ndarray, aggregate: np.ndarray) -> float:
        return float(np.sum(-self.worth * np.log1p(action) + action * aggregate))


def _python_costs(entries: int, most: float) -> Row:
    worths = np.random.default_rng(0).uniform(4, 12, (2, entries))
    agents = [{"cost": _Firm(w), "set": {"lower": np.zeros(entries), "upper": 5}} for w in worths]
    began = time.perf_counter()
    found = gne_nodes.solve(gne_nodes.build_game(agents, capacity=2))
    seconds = time.perf_counter() - began
    x = np.array(found.actions)
    marginal = -worths / (1 + x) + x.mean(0) + x / 2 + found.multiplier
    require(np.abs(np.minimum(marginal, x)).max() < 1e-5, "firms with Python costs")
    what = f"two Python costs with no gradient, {entries} entries each"
    return Row(what, f"{seconds:.2f} s", f"<= {most} s", seconds <= most)


def measure() -> Iterator[Row]:
    yield ratio("solve of 2,000 vans over that of 200", _vans(2000), _vans(200), "s", most=12)
    yield _pairs()
    yield _python_costs(3, 2)
    yield _python_costs(36, 10)
