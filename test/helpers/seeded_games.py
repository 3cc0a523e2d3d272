"""Random games whose equilibrium is chosen first, so that the answer owes nothing to a solver."""

import numpy as np

import gne_nodes

TOPOLOGIES = ("ring", "star", "path", "complete", "grid", "small-world", "random-regular")


def _set_around(rng, point):
    """A set that holds the point, and an outward normal there (zero for a point inside)."""
    size, kind = len(point), rng.choice(["box", "total", "ball", "polytope"])
    force = rng.uniform(0.2, 2) * (rng.random() < 0.5)
    if kind == "ball":
        direction = rng.normal(size=size)
        direction /= np.linalg.norm(direction)
        radius = rng.uniform(1, 4)
        center = point - direction * radius * (1 if force else 0.5)
        return {"center": center, "radius": radius}, force * direction
    side = rng.choice([-1, 0, 0, 0, 1], size)
    region = {
        "lower": point - rng.uniform(1, 4, size) * (side != -1),
        "upper": point + rng.uniform(1, 4, size) * (side != 1),
    }
    normal = side * rng.uniform(0.2, 2, size)
    if kind == "total" and size > 1:
        return region | {"total": point.sum()}, normal + rng.normal()
    if kind == "polytope":
        rows = rng.normal(size=(2, size))
        return region | {
            "G": rows,
            "h": rows @ point + [0 if force else 1, 1],
        }, normal + force * rows[0]
    return region, normal


def seeded_game(seed, counts=(1, 2, 3, 5, 8, 12)):
    """A game, a topology, and the equilibrium actions."""
    rng = np.random.default_rng(seed)
    count, size, rows = rng.choice(counts), rng.integers(1, 4), rng.integers(0, 4)
    cost_unit, row_units = 10 ** rng.uniform(-3, 4), 10 ** rng.uniform(-3, 4, rows)
    answer = rng.normal(size=(count, size)) * 2
    price = rng.uniform(0.3, 3, rows) * (rng.random(rows) < 0.6)
    usage = rng.normal(0.5, 1, (count, rows, size))
    capacity = np.einsum("irk,ik->r", usage, answer) + (price == 0) * rng.uniform(0.5, 5, rows)
    shares = rng.normal(size=(count, rows)) * (seed % 2)
    shares += (capacity - shares.sum(0)) / count
    common = rng.normal(size=(size, size)) * 0.6
    cross = common + 0.2 * rng.normal(size=(count, size, size))
    roots = rng.normal(size=(count, size, size)) * 0.6
    own = roots @ roots.transpose(0, 2, 1)
    jacobian = np.tile(np.vstack(cross), count) / count
    for i in range(count):
        jacobian[i * size : (i + 1) * size, i * size : (i + 1) * size] += (
            own[i] + cross[i].T / count
        )
    lift = max(0, rng.uniform(0.2, 1) - np.linalg.eigvalsh(jacobian + jacobian.T)[0] / 2)
    own += lift * np.eye(size)
    gradient = (jacobian @ answer.ravel()).reshape(answer.shape) + lift * answer
    agents = []
    for i in range(count):
        region, normal = _set_around(rng, answer[i])
        linear = -gradient[i] - price @ usage[i] - normal
        cost = {"Q": own[i] * cost_unit, "C": cross[i] * cost_unit, "q": linear * cost_unit}
        agents.append({"cost": cost, "set": region})
        if rows:
            agents[-1] |= {"usage": usage[i] * row_units[:, None], "share": shares[i] * row_units}
    game = gne_nodes.build_game(agents, capacity=capacity * row_units if rows else None)
    return game, TOPOLOGIES[seed % len(TOPOLOGIES)], answer
