"""Seeded models with logarithms, entropies, exponentials and nested atoms, in other units."""

from typing import NamedTuple

import cvxpy as cp
import numpy as np

from gne_nodes import Model

# By the plain action x, which is not negative, and weights w between 1 and 4.
COSTS = {
    "log": lambda x, w: -w @ cp.log(x) + 0.2 * cp.sum(x),
    "log of a sum": lambda x, w: -3 * cp.log(w @ x) + 0.1 * cp.sum_squares(x),
    "log1p": lambda x, w: -w @ cp.log1p(x) + 1.5 * cp.sum(x),
    "exp": lambda x, w: cp.sum(cp.exp(x)) - 2 * w @ x,
    "falling exp": lambda x, w: w @ cp.exp(-x) + 0.3 * cp.sum(x),
    "entr": lambda x, w: -cp.sum(cp.entr(x)) - (w - 2) @ x,
    "logistic": lambda x, w: cp.sum(cp.logistic(w - x)) + 0.2 * cp.sum(x),
    "log_sum_exp": lambda x, w: cp.log_sum_exp(w - x) + 0.1 * cp.sum_squares(x),
    "rel_entr": lambda x, w: cp.sum(cp.rel_entr(x, x[::-1] + w)) + 0.1 * cp.sum_squares(x),
    "kl_div": lambda x, w: cp.sum(cp.kl_div(x, w)),
    "sqrt": lambda x, w: -w @ cp.sqrt(x) + 0.5 * cp.sum(x),
    "inv_pos": lambda x, w: w @ cp.inv_pos(x) + 0.5 * cp.sum(x),
    "fifth power": lambda x, w: cp.sum(cp.power(x, 5)) - 3 * w @ x,
    "log of a minimum": lambda x, w: (
        -2 * cp.log(cp.min(cp.multiply(w, x))) + 0.1 * cp.sum_squares(x)
    ),
    "exp of a square": lambda x, w: cp.sum(cp.exp(cp.square(x - w) / 4)),
    "norm of inverses": lambda x, w: (
        cp.norm(cp.multiply(w, cp.inv_pos(x))) + 0.1 * cp.sum_squares(x)
    ),
}
LIMITS = [
    lambda x: x <= 1e3,
    lambda x: x <= 2.5,
    lambda x: cp.sum(cp.exp(x)) <= 6 * x.size,
    lambda x: cp.sum(cp.log(x)) >= -2 * x.size,
    lambda x: cp.sum(cp.sqrt(x)) >= 0.4 * x.size,
    lambda x: cp.log_sum_exp(x) <= 2.5,
    lambda x: cp.sum(cp.power(x, 3)) <= 8,
]
# With the sense, and a capacity for each agent that binds if its factor is small.
USES = [
    (lambda x: x, "at_most", lambda factor: factor),
    (lambda x: x, "at_most", lambda factor: factor),
    (cp.exp, "at_most", lambda factor: 1 + factor),
    (cp.square, "at_most", lambda factor: factor),
    (cp.log1p, "at_least", lambda factor: 0.8 / (1 + factor)),
]


class Fleet(NamedTuple):
    """An action is `unit * plain`."""

    models: list
    capacity: np.ndarray
    sense: str
    units: np.ndarray


def fleet(seed, is_plain):
    rng = np.random.default_rng([seed, 1])
    slots, count = int(rng.integers(1, 5)), int(rng.integers(2, 5))
    cost_unit, use_unit, common = 10 ** rng.uniform(-5, 5, 3)
    units = common * 10 ** (rng.uniform(-2, 2, count) * (rng.random() < 0.3))
    if is_plain or seed % 4 == 0:
        cost_unit, use_unit, units = 1.0, 1.0, np.ones(count)
    (use, sense, capacity), models = USES[rng.integers(len(USES))], []
    for unit in units:
        action = cp.Variable(slots, name="x", nonneg=True)
        x = action if unit == 1 else action / unit
        cost = COSTS[rng.choice(list(COSTS))](x, rng.uniform(1, 4, slots))
        limits = [LIMITS[k](x) for k in rng.choice(len(LIMITS), rng.integers(3), replace=False)]
        models.append(Model([action], cost_unit * cost, limits, use_unit * use(x)))
    factors = rng.choice([0.4, 1, 30]) * rng.uniform(0.8, 1.2, slots)
    return Fleet(models, use_unit * count * capacity(factors), sense, units[:, None])
