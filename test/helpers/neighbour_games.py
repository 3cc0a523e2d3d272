"""Seeded games between neighbours, and their answers from CVXPY on the whole fleet.

Every term is written once, as a function of the agents' variables. A model gets `Other` for those
that are not its own, and the reference gets plain variables.
"""

import cvxpy as cp
import networkx as nx
import numpy as np

import gne_nodes
from gne_nodes import Model, Other


def platoon(count, steps=10, **keys):
    """Cars that would each go faster than the one ahead."""
    return gne_nodes.build_game([{"model": car(k, steps)} for k in range(count)], **keys)


def _car_terms(k, steps):
    push, speed, place = (cp.Variable(steps, name=name) for name in ("push", "speed", "place"))
    state = cp.Parameter(2, name="state", value=[-6.0 * k, 10.0])
    wanted = cp.Parameter(name="wanted", value=10 + 3 * np.sin(1.3 * k))
    constraints = [
        speed == cp.hstack([state[1], speed[:-1]]) + 0.3 * push,
        place == cp.hstack([state[0], place[:-1]]) + 0.3 * speed,
        cp.abs(push) <= 2,
    ]
    return [push, speed, place], cp.sum_squares(speed - wanted) + cp.sum_squares(push), constraints


def car(k, steps=10):
    action, cost, constraints = _car_terms(k, steps)
    shared = {"gap": Other(f"agent_{k}", "place", steps) - action[2] >= 5} if k else {}
    return Model(action, cost, constraints, shared=shared)


def whole_platoon(count, steps=10):
    """The problem of its potential, each car's variables, and the gaps."""
    actions, costs, constraints = zip(*(_car_terms(k, steps) for k in range(count)), strict=True)
    gaps = [actions[k - 1][2] - actions[k][2] >= 5 for k in range(1, count)]
    problem = cp.Problem(cp.Minimize(sum(costs)), [*gaps, *(c for own in constraints for c in own)])
    return problem, actions, gaps


PAIR_COSTS = (
    lambda d: cp.sum_squares(d),
    lambda d: 0.5 * cp.sum_squares(d),
    lambda d: cp.norm(cp.hstack([d, 1.0])),
    lambda d: cp.sum(cp.exp(0.3 * d)),
    lambda d: cp.norm1(d),
)
PAIR_LIMITS = (
    lambda d, room: d <= room,
    lambda d, room: cp.sum(d) >= -room,
    lambda d, room: cp.norm(d) <= room,
    lambda d, room: cp.sum_squares(d) <= room**2,
    lambda d, room: cp.abs(d) <= room,
    lambda d, room: d[0] == 0,
)


class RandomGame:
    """With `has_potential`, both agents of a pair have the same term in their costs."""

    def __init__(self, seed, *, has_potential=True, is_linear=False):
        rng = np.random.default_rng(seed)
        self.count, self.size = count, size = int(rng.integers(2, 8)), int(rng.integers(1, 4))
        self.names = [f"agent_{k + 1}" for k in range(count)]
        is_plain = seed % 2 == 0
        self.length = 1.0 if is_plain else 10 ** rng.uniform(-3, 4)
        self.worth = 1.0 if is_plain else 10 ** rng.uniform(-4, 6)
        self.origin = 0.0 if seed % 4 != 3 else 100 * self.length
        self.weights, self.wishes = rng.uniform(0.5, 3, count), rng.normal(0, 3, (count, size))
        self.inside = rng.normal(0, 1, (count, size))
        self.bounds = rng.uniform(0.2, 6, (count, size))
        self.capacity = self.inside.sum() + rng.uniform(0.1, 3) if rng.random() < 0.4 else None
        self.on_mean = rng.uniform(0.2, 2) * (rng.random() < 0.3)
        pairs = list(nx.gnp_random_graph(count, 0.5, seed=seed).edges) or [(0, 1)]
        self.costs, self.limits, equalities = [], [], nx.utils.UnionFind()
        for pair in pairs:
            one, other = (int(end) for end in rng.permutation(pair))
            if rng.random() < 0.6:
                # At a kink, each agent may take another slope, and the potential shows only one.
                cost = PAIR_COSTS[rng.integers(2 if is_linear else len(PAIR_COSTS) - has_potential)]
                self.costs.append(((one, other) if has_potential else (one,), one, other, cost))
            if rng.random() < 0.6:
                kind = rng.integers(2 if is_linear or not has_potential else len(PAIR_LIMITS))
                if kind == len(PAIR_LIMITS) - 1:
                    kind *= equalities[one] != equalities[other]
                    equalities.union(one, other)
                self.limits.append((one, other, PAIR_LIMITS[kind], rng.uniform(0.2, 2)))
        self.graph = nx.random_labeled_tree(count, seed=seed + 1)
        self.graph.add_edges_from(nx.gnp_random_graph(count, 0.2, seed=seed + 2).edges)

    def plain(self, x):
        return (x - self.origin) / self.length

    def _own(self, k, x):
        cost = self.weights[k] * cp.sum_squares(x - self.wishes[k])
        return cost, [x >= self.inside[k] - self.bounds[k], x <= self.inside[k] + self.bounds[k]]

    def _limit(self, limit, x):
        one, other, kind, room = limit
        return kind(x[one] - self.inside[one] - x[other] + self.inside[other], room)

    def model(self, k):
        own = cp.Variable(self.size, name="x")
        x = [
            self.plain(own if j == k else Other(n, "x", self.size))
            for j, n in enumerate(self.names)
        ]
        cost, constraints = self._own(k, x[k])
        cost += sum(term(x[a] - x[b]) for payers, a, b, term in self.costs if k in payers)
        if self.on_mean:
            cost += self.on_mean * self.plain(gne_nodes.Mean(own)) @ x[k]
        shared = {f"to {each[1]}": self._limit(each, x) for each in self.limits if each[0] == k}
        usage = None if self.capacity is None else cp.sum(x[k])
        return Model([own], self.worth * cost, constraints, usage=usage, shared=shared)

    def game(self):
        agents = [{"model": self.model(k)} for k in range(self.count)]
        return gne_nodes.build_game(agents, capacity=self.capacity)

    def by_potential(self):
        """The actions in plain units, and the prices by agent and by name."""
        x = [cp.Variable(self.size) for _ in self.names]
        costs, sets = zip(*(self._own(k, each) for k, each in enumerate(x)), strict=True)
        potential = sum(costs) + sum(term(x[a] - x[b]) for _, a, b, term in self.costs)
        squares = cp.sum_squares(sum(x)) + sum(map(cp.sum_squares, x))
        potential += self.on_mean / (2 * self.count) * squares
        limits = {
            (self.names[each[0]], f"to {each[1]}"): self._limit(each, x) for each in self.limits
        }
        rows = [*limits.values(), *(row for own in sets for row in own)]
        rows += [] if self.capacity is None else [cp.sum(sum(x)) <= self.capacity]
        _solve(potential, rows)
        return np.array([each.value for each in x]), {k: c.dual_value for k, c in limits.items()}

    def best_responses(self, found):
        """Each agent's, to the others' actions and at the prices that were found. Every limit of
        a game with no potential is linear."""
        responses = []
        for k in range(self.count):
            x = [cp.Constant(each) for each in self.plain(np.array(found.actions))]
            x[k] = cp.Variable(self.size)
            cost, rows = self._own(k, x[k])
            cost += sum(term(x[a] - x[b]) for payers, a, b, term in self.costs if k in payers)
            rest = sum(x[:k] + x[k + 1 :])
            cost += self.on_mean / self.count * (cp.sum_squares(x[k]) + rest @ x[k])
            for each in self.limits:
                price = found.prices[self.names[each[0]]][f"to {each[1]}"] / self.worth
                cost += cp.sum(cp.multiply(price, self._limit(each, x).expr))
            _solve(cost + found.multiplier.sum() / self.worth * cp.sum(x[k]), rows)
            responses.append(x[k].value)
        return np.array(responses)

    def slackness(self, found):
        """The most that a limit is broken by, or has both room and a price."""
        x, worst = [cp.Constant(each) for each in self.plain(np.array(found.actions))], 0.0
        for each in self.limits:
            price = found.prices[self.names[each[0]]][f"to {each[1]}"] / self.worth
            worst = max(worst, np.abs(np.minimum(price, -self._limit(each, x).expr.value)).max())
        return worst


def _solve(cost, rows):
    problem = cp.Problem(cp.Minimize(cost), rows)
    problem.solve(cp.CLARABEL, tol_gap_abs=1e-12, tol_gap_rel=1e-12, tol_feas=1e-12)
    assert problem.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE)


def ring_of_four_nearest(count):
    """Each agent is drawn to a wish of its own, and to its four nearest."""
    agents = []
    for k, wish in enumerate(np.random.default_rng(0).normal(size=count)):
        x = cp.Variable(name="x", nonneg=True)
        near = cp.hstack([Other(f"agent_{(k + j) % count + 1}", "x") for j in (-2, -1, 1, 2)])
        agents.append({"model": Model([x], (x - wish) ** 2 + cp.sum_squares(x - near))})
    return gne_nodes.build_game(agents)
