"""`solve` on models with logarithms and powers, compiling included, against cvxpy with Clarabel."""

from collections.abc import Iterator

import cvxpy as cp
import numpy as np

from benchmarks.models import beside_clarabel
from benchmarks.table import Row
from gne_nodes import Model


def _fisher_market(buyers: int = 100, goods: int = 20) -> list[Model]:
    rng, models = np.random.default_rng(0), []
    for budget, worths in zip(rng.uniform(1, 5, buyers), rng.random((buyers, goods)), strict=True):
        x = cp.Variable(goods, name="goods", nonneg=True)
        models.append(Model([x], -budget * cp.log(worths @ x), usage=x))
    return models


def _flows(count: int = 200, links: int = 50) -> list[Model]:
    rng, models = np.random.default_rng(0), []
    costs = (lambda x: -cp.log(x), lambda x: -2 * cp.sqrt(x), cp.inv_pos)
    for index in range(count):
        rate, route = cp.Variable(1, name="rate"), np.zeros((links, 1))
        route[rng.choice(links, rng.integers(2, 6), replace=False)] = 1
        models.append(Model([rate], cp.sum(costs[index % 3](rate)), usage=route @ rate))
    return models


def _cubic_costs(slots: int = 2000) -> list[Model]:
    models = []
    for worths in np.random.default_rng(0).uniform(1, 4, (3, slots)):
        x = cp.Variable(slots, name="x", nonneg=True)
        models.append(Model([x], cp.sum(cp.power(x, 3)) - worths @ x, usage=x))
    return models


def measure() -> Iterator[Row]:
    yield beside_clarabel("a Fisher market, 100 × 20", _fisher_market, 1, most=5)
    yield beside_clarabel("200 flows on 50 links", _flows, 10, most=5)
    yield beside_clarabel("3 cubic costs × 2,000 slots", _cubic_costs, 2.5, most=5)
