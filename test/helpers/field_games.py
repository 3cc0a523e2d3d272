"""Small games of the kinds that people publish, with their answers in closed form."""

import numpy as np
from scipy import sparse
from scipy.optimize import brentq

from gne_nodes import build_game


class Share:
    """Proportional fairness, by its value alone."""

    def __init__(self, weight):
        self.weight = weight

    def value(self, action, aggregate):
        return -self.weight * np.log(action).sum()


class Bid:
    """Kelly's auction among five: a bid buys its fraction of a prize."""

    def __init__(self, prize):
        self.prize = prize

    def gradient(self, action, aggregate):
        pot = 5 * aggregate.clip(0) + 0.1
        return 1 - self.prize / pot, 5 * self.prize * action / pot**2


class Producer:
    """Murphy, Sherali and Soyster's firm, whose price has no bound where nothing is made."""

    def __init__(self, cost, beta):
        self.cost, self.beta = cost, beta

    def gradient(self, action, aggregate):
        mean = aggregate.clip(1e-3)
        price = (1000 / mean) ** (1 / 1.1)
        return self.cost + (action / 5) ** (1 / self.beta) - price, action * price / mean / 1.1


class Traffic:
    def gradient(self, action, aggregate):
        free, load = np.array([1, 1, 5]), aggregate.clip(0)
        return free + 0.15 * free * load**4, 0.6 * free * load**3 * action


class Wear:
    """A kink at the default start."""

    def __init__(self, price):
        self.price = price

    def gradient(self, action, aggregate):
        return action + np.sign(action) + aggregate + self.price, action


def _box(lower, upper):
    return {"lower": lower, "upper": upper}


def fairness():
    agents = [{"cost": Share(weight), "set": _box(0.001, 10)} for weight in (1, 2, 3)]
    return build_game(agents, capacity=6), [1, 2, 3]


def auction():
    prizes = np.array([100, 90, 80, 70, 60])

    def bids(pot):
        return (pot - pot**2 / prizes).clip(0)

    pot = brentq(lambda pot: bids(pot).sum() + 0.1 - pot, 1, 100, xtol=1e-13)
    return build_game([{"cost": Bid(prize), "set": _box(0, 100)} for prize in prizes]), bids(pot)


def oligopoly():
    firms = zip((10, 8, 6, 4, 2), (1.2, 1.1, 1, 0.9, 0.8), strict=True)
    agents = [{"cost": Producer(*firm), "set": _box(0, 75)} for firm in firms]
    return build_game(agents, capacity=75), [10.403965, 13.035817, 15.407354, 17.381556, 18.771308]


def unused_road():
    agent = {"cost": Traffic(), "set": _box([0, 0, 0], 2) | {"total": 2}}
    return build_game([agent] * 2), [[1, 1, 0]] * 2


def kink():
    prices = np.array([-6, -4, 3])
    pull = -prices + np.sign(prices)
    agents = [{"cost": Wear(price), "set": _box(-5, 5)} for price in prices]
    return build_game(agents), (pull - pull.mean() * 3 / 7) * 3 / 4


def unlike_lengths():
    """Facchinei and Kanzow's A.17, whose players have two variables and one."""
    first = {
        "cost": {"Q": [[0, -1], [-1, 0]], "C": 2, "q": [-25, -38]},
        "contribution": [[1, 1]],
        "usage": [[1, 2], [3, 2]],
    }
    second = {"cost": {"C": 2, "q": -25}, "contribution": [[1]], "usage": [[-1], [1]]}
    agents = [agent | {"set": {"lower": 0}} for agent in (first, second)]
    return build_game(agents, capacity=[14, 30]), [[0, 11], [8]]


def pinned_entry():
    """The same game, padded."""
    cross = [[2, 2], [2, 2]]
    first = {"cost": {"Q": [[0, -1], [-1, 0]], "C": cross, "q": [-25, -38]}, "set": _box(0, 100)}
    second = {"cost": {"C": cross, "q": [-25, 0]}, "set": _box(0, [100, 0])}
    agents = [first | {"usage": [[1, 2], [3, 2]]}, second | {"usage": [[-1, 0], [1, 0]]}]
    return build_game(agents, capacity=[14, 30]), [[0, 11], [8, 0]]


def opposite_rows():
    agents = [
        {"cost": {"Q": 0.02, "q": q}, "set": _box(0, 200), "usage": [[1], [-1]]} for q in (12, 13)
    ]
    return build_game(agents, capacity=[250, -250]), [150, 100]


STRONGLY_MONOTONE = (
    fairness,
    auction,
    oligopoly,
    unused_road,
    kink,
    unlike_lengths,
    pinned_entry,
    opposite_rows,
)


def linear_unit(curvature=0):
    plants = [(curvature, 0.001, 10, 50), (0.02, 12, 0, 200), (0.02, 13, 0, 200)]
    agents = [{"cost": {"Q": a, "q": b}, "set": _box(low, high)} for a, b, low, high in plants]
    return build_game(agents, capacity=300, sense="equal"), [50, 150, 100]


def peer_to_peer(slots):
    """Six prosumers on a ring. In each slot, one has its generator, the grid and two trades."""
    rng, identity, agents = np.random.default_rng(0), sparse.identity(slots), []
    for k in range(6):
        trades = np.zeros((6, 4))
        trades[k, 2] = trades[k - 1, 3] = 1
        demand = 4 + 3 * np.sin(np.arange(slots) * 2 * np.pi / slots + k) + rng.random(slots)
        agents.append(
            {
                "cost": {
                    "Q": np.tile([0.1, 10, 0.1, 0.1], slots),
                    "C": 10,
                    "q": np.tile([0, -5 - 2 * k, 1, 1], slots),
                },
                "contribution": sparse.kron(identity, [[1, 0, 0, 0]]),
                "usage": sparse.kron(identity, trades),
                "set": _box(np.tile([0, 0, -1, -1], slots), np.tile([20, 4, 1, 1], slots))
                | {"E": sparse.kron(identity, np.ones((1, 4))), "e": demand},
            }
        )
    return agents, {"capacity": np.zeros(6 * slots), "sense": "equal"}
