"""Random CVXPY agents with kinks and cones, and what CVXPY's own solvers say of their games."""

import cvxpy as cp
import numpy as np

from gne_nodes import Model, build_game

SLOTS = 3


def random_model(rng, tie, unit=1.0):
    """An action is `unit` times its plain value. It can always be zero."""
    given, spare = cp.Variable(SLOTS, name="x"), cp.Variable(2)
    x, mix = given / unit, rng.normal(size=(2, SLOTS))
    wish = cp.Parameter(SLOTS, name="wish", value=rng.uniform(0, 4, SLOTS))
    costs = [
        cp.norm1(x),
        cp.max(x),
        cp.norm(x - 1),
        cp.sum(cp.huber(x, 0.5)),
        cp.sum(cp.pos(x - 1)),
        cp.sum_squares(spare - mix @ x) + cp.norm_inf(spare),
    ]
    limits = [
        cp.abs(x) <= 3,
        cp.norm(x) <= rng.uniform(2, 4),
        mix[0] @ x + 1.645 * cp.norm(cp.multiply(0.3 * mix[1], x)) <= 2,
        cp.abs(cp.diff(x)) <= 1,
        cp.sum_squares(x) <= 9,
    ]
    chosen = rng.choice(len(costs), 2, replace=False)
    usages = [x, cp.square(given) / unit**2, cp.abs(x), cp.square(cp.pos(x))]
    return Model(
        action=[given],
        cost=rng.uniform(0.3, 1) * cp.sum_squares(x - wish)
        + sum(rng.random() * costs[k] for k in chosen),
        constraints=[limits[k] for k in rng.choice(len(limits), 2, replace=False)],
        contribution=x + rng.random(SLOTS),
        usage=usages[rng.integers(len(usages))],
        C=tie,
    )


def random_game(seed, has_potential=True, unit=1.0):
    """The game, its models and its capacity."""
    rng = np.random.default_rng(seed)
    count = rng.integers(2, 5)
    skew = rng.normal(size=(count, SLOTS, SLOTS))
    ties = 0.4 * np.eye(SLOTS) + (0 if has_potential else 0.1) * (skew - skew.transpose(0, 2, 1))
    models = [random_model(rng, tie, unit) for tie in ties]
    capacity = count * rng.uniform(0.5, 4, SLOTS)
    return build_game([{"model": model} for model in models], capacity=capacity), models, capacity


def _solved(cost, constraints):
    problem = cp.Problem(cp.Minimize(cost), constraints)
    problem.solve(solver="SCS", eps=1e-10, max_iters=200_000)
    assert problem.status == "optimal"


def least_potential(models, capacity):
    """For one number C. The actions, and the fleet's true use."""
    tie, parts = np.mean(np.diag(np.atleast_2d(models[0].C))), [m.contribution for m in models]
    potential = sum(model.cost for model in models)
    if tie:
        potential += tie / len(models) / 2 * sum(map(cp.sum_squares, [*parts, sum(parts)]))
    use = sum(model.contribution if model.usage is None else model.usage for model in models)
    _solved(potential, [*(rule for model in models for rule in model.constraints), use <= capacity])
    return [np.concatenate([v.value.ravel() for v in model.action]) for model in models], use.value


def best_responses(models, found):
    """Each agent's best action at the prices found, if the others keep theirs."""
    for model, action in zip(models, found.actions, strict=True):
        model.action[0].value = action
    total, count = sum(model.contribution.value for model in models), len(models)
    for model in models:
        own = model.contribution
        others = (total - own.value) / count
        tied = (model.C @ others) @ own + cp.quad_form(own, (model.C + model.C.T) / 2 / count)
        _solved(model.cost + tied + found.multiplier @ model.usage, model.constraints)
        yield model.action[0].value
