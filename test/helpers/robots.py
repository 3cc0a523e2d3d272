"""Fleets that keep apart, and measures of their paths that owe nothing to the package."""

import itertools

import cvxpy as cp
import numpy as np

import gne_nodes

STEP, DISTANCE = 0.2, 0.5
KEEP_APART = {"variable": "position", "distance": DISTANCE, "step": STEP}


def robot(start, goal, hurry=1.0, *, steps=10, unit=1.0, ends_at_rest=True, is_round=False, **keys):
    """A mass that can go 1 m/s and speed up by 2 m/s², in any number of dimensions. `unit` is how
    many of its units make a metre."""
    shape = (steps, len(start))
    push, position, velocity = (
        cp.Variable(shape, name=n) for n in ("push", "position", "velocity")
    )
    here = cp.Parameter(shape[1], name="here", value=np.array(start, float))
    speed = cp.Parameter(shape[1], name="speed", value=np.zeros(shape[1]))
    wanted = cp.Parameter(shape[1], name="goal", value=np.array(goal, float))
    before, moving = cp.vstack([here[None], position[:-1]]), cp.vstack([speed[None], velocity[:-1]])
    constraints = [
        position == before + STEP * moving + STEP**2 / 2 * push,
        velocity == moving + STEP * push,
        cp.abs(push) <= 2 * unit,
        cp.norm(velocity, axis=1) <= unit if is_round else cp.abs(velocity) <= unit,
        *[velocity[-1] == 0] * ends_at_rest,
    ]
    cost = hurry * cp.sum_squares(position - np.ones((steps, 1)) @ wanted[None])
    keys = {key: value(push, position) for key, value in keys.items()}
    keys = {"state": {"position": here, "velocity": speed}} | keys
    return gne_nodes.Model(
        [push, position, velocity], cost + 0.1 * cp.sum_squares(push), constraints, **keys
    )


def fleet(models, keep_apart=None, **keys):
    agents = [{"model": model} for model in models]
    return gne_nodes.build_game(agents, keep_apart=KEEP_APART | (keep_apart or {}), **keys)


def on_circle(count, radius=3.0):
    """Starts, and the goals opposite them."""
    angles = 2 * np.pi * np.arange(count) / count
    starts = radius * np.c_[np.cos(angles), np.sin(angles)]
    return starts, -starts


def scattered(count, side, seed, size=2):
    """Starts and goals in a square, each a little more than the distance from the others."""
    rng, both = np.random.default_rng(seed), []
    for _ in range(2):
        points = []
        for point in rng.uniform(-side / 2, side / 2, (100 * count, size)):
            if all(np.linalg.norm(point - other) > 1.4 * DISTANCE for other in points):
                points.append(point)
            if len(points) == count:
                break
        both.append(np.array(points))
    return both


def least_distance(paths):
    """Between any two, on 20 points of each straight line between their rows."""
    paths = np.array(list(paths))
    fine = paths[:, :-1, None] + np.linspace(0, 1, 21)[:, None] * np.diff(paths, axis=1)[:, :, None]
    return min(np.linalg.norm(a - b, axis=-1).min() for a, b in itertools.combinations(fine, 2))


def arrival(path, goal, within=0.05):
    """The seconds after which it stays at its goal, or infinity."""
    away = np.flatnonzero(np.linalg.norm(path - goal, axis=1) > within)
    return np.inf if len(path) - 1 in away else STEP * (away.max(initial=-1) + 1)
