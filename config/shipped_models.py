"""The agents of the shipped scenarios that are CVXPY models."""

import cvxpy as cp
import numpy as np

from gne_nodes import Mean, Model, Other


def home(load, tariff, size, rate, peak_charge):
    """A battery behind a home's meter, over a day that ends with the battery as it began.

    The home pays the tariff, a price that rises with the street's mean load (C), wear for each kWh
    that moves, and a charge on its own highest hour.
    """
    hours = len(load)
    flow, level = cp.Variable(hours, name="flow"), cp.Variable(hours, name="level")
    stored = cp.Parameter(name="stored", value=size / 2)
    bought = cp.Parameter(hours, name="load", value=np.array(load, float)) + flow
    return Model(
        action=[flow, level],
        cost=np.array(tariff) @ bought + 2 * cp.norm1(flow) + peak_charge * cp.max(bought),
        constraints=[
            level == cp.hstack([stored, level[:-1]]) + flow,
            level >= 0,
            level <= size,
            level[-1] == stored,
            cp.abs(flow) <= rate,
        ],
        contribution=bought,
        C=1.5,
    )


def shuttle(gain, steps=10):
    """A shuttle that plans its motor's force. The motor turns force squared into heat, and that
    is the power which the rail limits."""
    force, speed = cp.Variable(steps, name="force"), cp.Variable(steps, name="speed")
    measured = cp.Parameter(name="measured", value=0.0)
    wanted = cp.Parameter(steps, name="wanted", value=np.full(steps, 2.0))
    return Model(
        action=[force, speed],
        cost=0.15 * cp.sum_squares(force) + 2 * cp.sum_squares(speed - wanted),
        constraints=[
            speed == 0.95 * cp.hstack([measured, speed[:-1]]) + gain * force,
            cp.abs(force) <= 3,
        ],
        usage=cp.square(force),
    )


def radio(signal_to_noise, priority):
    """A robot that sends its map to a base station, on its own part of one radio band.

    By Shannon, a band of b MHz with a power of p W carries b log2(1 + gain p / b) Mbit/s. Each
    robot values the logarithm of its rate, which makes the equilibrium proportionally fair.
    """
    band, power = cp.Variable(name="band", nonneg=True), cp.Variable(name="power", nonneg=True)
    rate = cp.Variable(name="rate")
    gain = cp.Parameter(name="gain", value=signal_to_noise, nonneg=True)
    weight = cp.Parameter(name="priority", value=priority, nonneg=True)
    carried = -cp.rel_entr(band, band + gain * power) / np.log(2)
    return Model(
        action=[rate, band, power],
        cost=-weight * cp.log(rate),
        constraints=[rate <= carried, power <= 1],
        usage=[band, power],
    )


def car(place, cruise, ahead=None, steps=10, step=0.5):
    """A car in one lane, which plans five seconds. It stays 5 m and half a second behind the car
    `ahead`. That limit is shared, so a slow car ahead gives way to a fast one behind it."""
    push, speed, position = (cp.Variable(steps, name=n) for n in ("push", "speed", "position"))
    state = cp.Parameter(2, name="state", value=[place, 20.0])
    wanted = cp.Parameter(name="cruise", value=cruise)
    shared = {}
    if ahead is not None:
        shared["gap"] = Other(ahead, "position", steps) - position >= 5 + 0.5 * speed
    return Model(
        action=[push, speed, position],
        cost=cp.sum_squares(speed - wanted) + 2 * cp.sum_squares(push),
        constraints=[
            speed == cp.hstack([state[1], speed[:-1]]) + step * push,
            position == cp.hstack([state[0], position[:-1]]) + step * speed,
            cp.abs(push) <= 3,
        ],
        shared=shared,
    )


def drone(site, beside, offset, reach=4.5):
    """A drone that is drawn to a `site` of its own, and to its place in a formation: at `offset`
    from the drone `beside` it, and within radio `reach` of that one. All hold the fleet's centre
    near the origin."""
    position = cp.Variable(2, name="position")
    wanted = cp.Parameter(2, name="site", value=site)
    between = position - Other(beside, "position", 2)
    return Model(
        action=[position],
        cost=cp.sum_squares(position - wanted)
        + 2 * cp.sum_squares(between - offset)
        + 20 * cp.sum_squares(Mean(position)),
        shared={"radio": cp.norm(between) <= reach},
    )


def robot(start, goal, hurry=1.0, steps=10, step=0.2):
    """A mass in the plane that goes up to 1 m/s along each axis, and plans two seconds. Each plan
    ends at rest, as `keep_apart` needs. The more `hurry`, the less it gives way."""
    thrust, position, velocity = (
        cp.Variable((steps, 2), name=name) for name in ("thrust", "position", "velocity")
    )
    here = cp.Parameter(2, name="here", value=np.array(start, float))
    speed = cp.Parameter(2, name="speed", value=np.zeros(2))
    wanted = cp.Parameter(2, name="goal", value=np.array(goal, float))
    before, moving = cp.vstack([here[None], position[:-1]]), cp.vstack([speed[None], velocity[:-1]])
    still_to_go = position - np.ones((steps, 1)) @ wanted[None]
    return Model(
        action=[thrust, position, velocity],
        cost=hurry * cp.sum_squares(still_to_go) + 0.1 * cp.sum_squares(thrust),
        constraints=[
            position == before + step * moving + step**2 / 2 * thrust,
            velocity == moving + step * thrust,
            velocity[-1] == 0,
            cp.abs(thrust) <= 2,
            cp.abs(velocity) <= 1,
        ],
        state={"position": here, "velocity": speed},
    )
