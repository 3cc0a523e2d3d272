"""Random games that use every key, built around an equilibrium that is chosen first."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import linprog

import gne_nodes

SIGNS = {"at_most": 1, "at_least": -1, "equal": 0}


class Planted(NamedTuple):
    agents: list
    keys: dict
    answer: list
    jacobian: np.ndarray

    @property
    def game(self):
        return gne_nodes.build_game(self.agents, **self.keys)


def _set_around(rng, point, is_polytope):
    """Any mix of keys that holds the point, and an outward normal there."""
    size = len(point)
    side = rng.choice([-1, 0, 0, 0, 1], size)
    lower = point - rng.uniform(1, 4, size) * (side != -1)
    upper = point + rng.uniform(1, 4, size) * (side != 1)
    normal = side * rng.uniform(0.2, 2, size)
    if not is_polytope:
        lower[(side != -1) & (rng.random(size) < 0.4)] = -np.inf
        upper[(side != 1) & (rng.random(size) < 0.4)] = np.inf
    if size > 2 and rng.random() < 0.2:
        lower[0] = upper[0] = point[0]
    region = {"lower": lower, "upper": upper}
    if size > 1 and rng.random() < 0.25:
        region["total"], normal = point.sum(), normal + rng.normal()
    if size > 2 and rng.random() < 0.4:
        rows = rng.normal(size=(1, size))
        region |= {"E": rows, "e": rows @ point}
        normal = normal + rng.normal() * rows[0]
    if rng.random() < 0.3:
        rows, force = rng.normal(size=(2, size)), rng.uniform(0.2, 2) * (rng.random() < 0.5)
        region |= {"G": rows, "h": rows @ point + [0 if force else 1, 1]}
        normal = normal + force * rows[0]
    if not is_polytope and rng.random() < 0.12:
        outward, force = rng.normal(size=size), rng.uniform(0.2, 2) * (rng.random() < 0.5)
        if size < 3 or len(region) > 2 or side.any():
            force = 0
        outward /= np.linalg.norm(outward)
        region |= {"center": point - outward * (3 if force else 1), "radius": 3}
        normal = normal + force * outward
    return region, normal


def planted_game(seed, kind="strong", counts=(1, 2, 3, 5, 8)):
    """`strong` is strongly monotone. `hard` is too, with nearly parallel constraints, tiny prices
    and curvatures 1,000 apart. `flat` has linear costs among its own, and many equilibria."""
    rng = np.random.default_rng([seed, len(kind), ord(kind[0])])
    count, width = rng.choice(counts), rng.integers(1, 4)
    rows = rng.integers(2, 5) if kind == "hard" else rng.integers(0, 4)
    sizes, is_nash = rng.integers(1, 5, count), rng.random() < 0.7
    answer = [2 * rng.normal(size=size) for size in sizes]
    parts = [rng.normal(0.3, 0.7, (width, size)) for size in sizes]
    usage = [rng.normal(0.5, 1, (rows, size)) for size in sizes]
    sense = rng.choice(["at_most", "at_most", "at_least", "equal"], rows)
    signs = np.array([SIGNS[word] for word in sense])
    price = rng.uniform(0.3, 3, rows) * np.where(
        signs, signs * (rng.random(rows) < 0.6), rng.normal(size=rows)
    )
    root = rng.normal(size=(width, width)) * 0.6
    cross = [root @ root.T * (kind != "flat" or rng.random() < 0.5)] * count
    own = [(lambda r: r @ r.T)(rng.normal(size=(size, size)) * 0.6) for size in sizes]
    if kind == "strong":
        cross = [root + 0.2 * rng.normal(size=root.shape) for _ in sizes]
    elif kind == "hard":
        own = [(each + np.eye(len(each))) * 10 ** rng.uniform(-1.5, 1.5) for each in own]
        price *= 10 ** rng.uniform(-5, 0, rows)
        for matrix in usage:
            matrix[1] = matrix[0] + 10 ** rng.uniform(-3, -2) * rng.normal(size=len(matrix[0]))
    else:
        own = [np.diag(rng.uniform(0, 2, size) * (rng.random(size) < 0.3)) for size in sizes]
    pairs = list(zip(parts, cross, strict=True))
    jacobian = np.vstack([d.T @ c for d, c in pairs]) @ np.hstack(parts) / count
    jacobian += block_diag(*own) + is_nash * block_diag(*(d.T @ c.T @ d for d, c in pairs)) / count
    if kind == "strong":
        lift = max(0, rng.uniform(0.2, 1) - np.linalg.eigvalsh(jacobian + jacobian.T)[0] / 2)
        own = [each + lift * np.eye(len(each)) for each in own]
        jacobian += lift * np.eye(len(jacobian))
    gradients = np.split(jacobian @ np.concatenate(answer), np.cumsum(sizes)[:-1])
    unit, row_units = 10 ** rng.uniform(-3, 4), 10 ** rng.uniform(-3, 4, rows)
    agents = []
    for i in range(count):
        region, normal = _set_around(rng, answer[i], kind == "flat")
        linear = -gradients[i] - price @ usage[i] - normal
        cost = {"Q": own[i] * unit, "C": cross[i] * unit, "q": linear * unit}
        agents.append({"cost": cost, "set": region, "contribution": parts[i]})
        if rows:
            agents[-1]["usage"] = usage[i] * row_units[:, None]
    keys = {"equilibrium": "nash" if is_nash else "wardrop"}
    if rows:
        use = np.hstack(usage) @ np.concatenate(answer)
        capacity = use + signs * (price == 0) * rng.uniform(0.5, 5, rows)
        keys |= {"capacity": capacity * row_units, "sense": sense.tolist()}
    return Planted(agents, keys, answer, jacobian * unit)


def outside_gap(planted, actions):
    """What the fleet could gain along its gradient, by HiGHS, and its worst violation. Both are
    relative, and the sets must be polytopes."""
    x, agents = np.concatenate(list(actions)), planted.agents
    linear = np.concatenate([agent["cost"]["q"] for agent in agents])
    gradient, scale = (
        planted.jacobian @ x + linear,
        np.abs(planted.jacobian) @ np.abs(x) + np.abs(linear),
    )
    at_most, equal, at = [], [], 0
    for agent in agents:
        region, place = agent["set"], np.eye(len(agent["cost"]["q"]), len(x), at)
        at_most += zip(region["G"] @ place, region["h"], strict=True) if "G" in region else []
        equal += zip(region["E"] @ place, region["e"], strict=True) if "E" in region else []
        equal += [(place.sum(0), region["total"])] if "total" in region else []
        at += len(place)
    for row, word in enumerate(planted.keys.get("sense", [])):
        normal, limit = np.hstack([a["usage"][row] for a in agents]), planted.keys["capacity"][row]
        factor = (SIGNS[word] or 1) / np.linalg.norm(normal)
        (at_most if SIGNS[word] else equal).append((factor * normal, factor * limit))
    (a_ub, b_ub), (a_eq, b_eq) = (
        map(np.array, zip((0 * x, 0.0), *rows, strict=True)) for rows in (at_most, equal)
    )
    bounds = np.transpose(
        [np.concatenate([a["set"][k] for a in agents]) for k in ("lower", "upper")]
    )
    unit = scale.max() or 1.0
    best = linprog(gradient / unit, a_ub, b_ub, a_eq, b_eq, bounds)
    assert best.status == 0
    beyond = max(
        (a_ub @ x - b_ub).max(),
        np.abs(a_eq @ x - b_eq).max(),
        (bounds[:, 0] - x).max(),
        (x - bounds[:, 1]).max(),
    )
    return (gradient @ x - unit * best.fun) / (scale @ np.abs(x) or 1.0), beyond / (
        np.linalg.norm(x) or 1.0
    )
