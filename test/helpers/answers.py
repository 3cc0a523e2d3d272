"""Equilibria that owe nothing to the package: from papers, or in closed form."""

import numpy as np
from scipy.optimize import brentq

COURNOT = np.array([164, 124, 84, 44, 4, *[0] * 15]) / 21
RIVER = [21.1448, 16.0279, 2.7260]
FIVE_FIRMS = [36.9325, 41.8181, 43.7066, 42.6592, 39.1790]
FIVE_FIRMS_CAPPED = [10.4038, 13.0359, 15.4074, 17.3815, 18.7713]
TARGETS = np.array([[6, 1], [4, 5], [-1, 5], [-3, 1], [1, -4], [5, -3]], dtype=float)
FIRST_ORDER = ("forward-backward", "admm")
ALGORITHMS = (*FIRST_ORDER, "newton")
FLEXIBLE = ("admm", "newton")
# x_1, x_5, u_1 and lambda_1 with the paper's steps, from an independent prototype.
ITERATES = {
    ("paper_star", 100): (2.700850881, 2.422554184, 2.234539040, 0.092806006),
    ("paper_star", 10_000): (7.070678942, 0.116174861, 0.894383346, 49.713884136),
    ("paper_ring", 100): (0.718690631, 0.629480902, 0.679541803, 0),
    ("paper_ring", 10_000): (9.705680149, 4.490633108, 4.818073308, 45.962445831),
}


def unit_costs(count):
    return 1 + 40 * np.arange(count) / count


def cournot(costs, capacity=None):
    """With the capacity binding the mean is known, and one price clears the market."""
    costs = unit_costs(costs) if np.isscalar(costs) else np.asarray(costs)
    count, capacity = len(costs), capacity or len(costs)

    def output(price):
        return np.clip((60 - costs - capacity / count - price) / (1 + 1 / count), 0, 10)

    return output(brentq(lambda price: output(price).sum() - capacity, 0, 60, xtol=1e-14))


def rendezvous(targets=TARGETS):
    """The gradient is x - t + (1 - 1/N)(x - s), so the centre is the targets', clipped."""
    mean = targets.mean(0)
    return np.clip(mean, -1, 1) + (targets - mean) / (2 - 1 / len(targets))


def flat(actions):
    actions = actions.values() if isinstance(actions, dict) else actions
    return np.concatenate([np.ravel(action) for action in actions])


def error(actions, answer):
    return np.linalg.norm(flat(actions) - flat(answer)) / np.linalg.norm(flat(answer))
