"""Long horizons and large fleets, on made-up data: the keywords of `build_game`."""

import numpy as np
from scipy import sparse


def batteries(slots, count=4):
    """An action is the charge, the discharge and the store in each slot."""
    rng, hours, one = np.random.default_rng(0), 24 / slots, sparse.identity(slots)
    tariff = 1 + 0.6 * np.sin(np.arange(slots) * 4 * np.pi / slots)
    flow = sparse.hstack([one, -one, 0 * one]).tocsr()
    dynamics = sparse.hstack(
        [-0.95 * hours * one, hours / 0.95 * one, one - sparse.eye(slots, k=-1)]
    )
    agents = []
    for size in rng.uniform(6, 14, count):
        lower = np.zeros(3 * slots)
        lower[-1] = size / 2
        agents.append(
            {
                "cost": {"Q": np.repeat([0.02, 0.02, 0], slots), "C": 0.1, "q": flow.T @ tariff},
                "set": {
                    "lower": lower,
                    "upper": np.repeat([3, 3, size], slots),
                    "E": dynamics,
                    "e": np.eye(1, slots)[0] * size / 2,
                },
                "contribution": flow,
            }
        )
    return {"agents": agents, "capacity": np.full(slots, 1.0 * count)}


def vehicles(count, slots, seed=1):
    """Little wear, so that nearly every entry lies on a bound or is held by the feeder."""
    rng = np.random.default_rng(seed)
    cost = {"Q": 0.02, "C": 1, "q": 1 + np.sin(np.arange(slots) * 12 / slots)}
    rates, needs = rng.uniform(2, 4, count), rng.uniform(0.2, 0.62, count) * slots
    agents = [
        {"cost": cost, "set": {"lower": 0, "upper": rate, "total": need}}
        for rate, need in zip(rates, needs, strict=True)
    ]
    return {"agents": agents, "capacity": np.full(slots, 0.6 * count)}


def reserves(count=12, hours=24):
    """Plants sell energy, and take parts of the wind's error that they must keep room for."""
    rng, one = np.random.default_rng(2), np.eye(hours)
    spread = rng.uniform(40, 90, hours)
    margin = 1.645 * np.diag(spread)
    agents = []
    for most, curve, price in rng.uniform([150, 0.02, 10], [400, 0.1, 40], (count, 3)):
        ramp = np.diff(one, axis=0)
        rows = np.block([[one, margin], [-one, margin], [ramp, 0 * ramp], [-ramp, 0 * ramp]])
        limits = np.repeat([most, 0, most / 5], [hours, hours, 2 * hours - 2])
        agents.append(
            {
                "cost": {
                    "Q": curve * np.r_[np.ones(hours), spread**2],
                    "q": np.repeat([price, 0], hours),
                },
                "set": {"lower": 0, "G": rows, "h": limits},
            }
        )
    demand = count * (130 - 45 * np.cos(np.arange(hours) * 2 * np.pi / hours))
    return {"agents": agents, "capacity": np.r_[demand, np.ones(hours)], "sense": "equal"}


def by_cvxpy(agents, capacity, sense="at_most", **settings):
    """The actions that minimise the potential, for a diagonal Q and one number C for all."""
    import cvxpy

    count, tie = len(agents), agents[0]["cost"].get("C", 0)
    size, region = len(agents[0]["cost"]["q"]), agents[0]["set"]

    def each(part, key):
        return np.array([np.broadcast_to(agent[part][key], size) for agent in agents])

    x = cvxpy.Variable((count, size))
    parts = x @ agents[0]["contribution"].T if "contribution" in agents[0] else x
    load, curvature = cvxpy.sum(parts, 0), each("cost", "Q")
    potential = cvxpy.sum(cvxpy.multiply(each("cost", "q"), x))
    if tie:
        potential += tie / count / 2 * cvxpy.sum_squares(load)
    if parts is x:
        curvature = curvature + tie / count
    else:
        potential += tie / count / 2 * cvxpy.sum_squares(parts)
    potential += cvxpy.sum(cvxpy.multiply(curvature / 2, cvxpy.square(x)))
    rules = [x >= each("set", "lower"), load == capacity if sense == "equal" else load <= capacity]
    if "upper" in region:
        rules.append(x <= each("set", "upper"))
    if "total" in region:
        rules.append(cvxpy.sum(x, 1) == np.array([agent["set"]["total"] for agent in agents]))
    if "E" in region:
        rules.append(x @ region["E"].T == np.array([agent["set"]["e"] for agent in agents]))
    if "G" in region:
        rules.append(x @ region["G"].T <= np.array([agent["set"]["h"] for agent in agents]))
    cvxpy.Problem(cvxpy.Minimize(potential), rules).solve(solver="CLARABEL", **settings)
    return x.value
