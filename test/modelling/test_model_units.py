"""Squares, roots and powers keep their digits in any units. Each game has a closed form."""

import cvxpy as cp
import numpy as np
import pytest
from program import write
from virtual_fleet import VirtualFleet, problem

from gne_nodes import Model, build_game, simulate, solve

X = cp.Variable(name="x")
# By the agent's weight w of 3 or 4, and by the unit: cost, constraints, usage and capacity.
# In each the answer is x = w * unit.
GAMES = {
    "a square with no bounds": lambda w, unit: (-w * X, [], X**2, 25 * unit**2),
    "a loose bound": lambda w, unit: (-w * X, [X >= 0, 1e7 * unit >= X], X**2, 25 * unit**2),
    "a faint curvature": lambda w, unit: (-w * X + 1e-8 * X**2 / unit, [], X**2, 25 * unit**2),
    "a limit that is slack": lambda w, unit: ((X - w * unit) ** 2, [], X**2, 900 * unit**2),
    "a root": lambda w, unit: (-np.sqrt(w) * cp.sqrt(X), [], X, 7 * unit),
    "an inverse": lambda w, unit: (w**2 * cp.inv_pos(X), [], X, 7 * unit),
    "a cube": lambda w, unit: (-(w**2) * X, [], cp.power(X, 3), 91 * (unit**3)),
    "a cube beside a square": lambda w, unit: (
        (X - (w + 0.15 * w**2) * unit) ** 2 / unit**2,
        [X >= 0],
        cp.power(X, 3),
        91 * (unit**3),
    ),
}


def assert_solved(game, answer, unit):
    result = simulate(game, algorithm="newton")
    assert result.status == "converged"
    for found in (solve(game), result):
        assert np.abs(found.actions - answer).max() <= 1e-5 * unit


@pytest.mark.parametrize(
    "unit",
    [pytest.param(1e-6, marks=pytest.mark.slow), pytest.param(1, marks=pytest.mark.slow), 1e5],
)
@pytest.mark.parametrize("kind", GAMES)
def test_the_cones_of_a_model_in_other_units(kind, unit):
    written = [GAMES[kind](weight, unit) for weight in (3, 4)]
    agents = [{"model": Model([X], *each[:3])} for each in written]
    assert_solved(build_game(agents, capacity=written[0][3]), unit * np.array([[3], [4]]), unit)


@pytest.mark.parametrize("unit", [1e-3, 1, pytest.param(1e3, marks=pytest.mark.slow)])
@pytest.mark.parametrize("is_squared", [False, True])
def test_a_disc_on_a_map(is_squared, unit):
    place, site = cp.Variable(2, name="place"), unit * np.array([4.5e5, 5.4e6])
    radius = 5 * unit
    inside = cp.sum_squares(place - site) <= radius**2
    inside = inside if is_squared else cp.norm(place - site) <= radius
    model = Model([place], cp.sum_squares(place - site - unit * np.array([6, 8])), [inside])
    assert_solved(build_game([{"model": model}] * 2), site + unit * np.array([3, 4]), unit)


HEATERS = """
import cvxpy as cp
from gne_nodes import Model

def heater(first_wish=1.0):
    current, wish = cp.Variable(name="current"), cp.Parameter(name="wish", value=first_wish)
    return Model([current], (current - wish) ** 2, usage=current**2)
"""


@pytest.mark.parametrize("unit", [1e-3, 1e3, 1e6])
def test_a_running_fleet_follows_inputs_of_another_size_under_a_square(unit):
    write(HEATERS, "heaters.py")
    agents = "agents: [{model: {python: 'heaters:heater'}}, {model: {python: 'heaters:heater'}}]"
    fleet = VirtualFleet(problem(write(f"version: 1\ncapacity: 25\n{agents}\n")), stay=True)
    assert fleet.start().reaches("converged")
    for name, weight in zip(fleet.configs, (3, 4), strict=True):
        fleet.set(name, {"wish": 2 * weight * unit, "share": 12.5 * unit**2})
    fleet.wait(5)
    assert np.ravel(fleet.actions()) == pytest.approx([3 * unit, 4 * unit], rel=1e-6)
    assert fleet.states() == {"converged"}


def test_a_fleet_that_starts_at_rest_takes_its_scales_from_the_capacity():
    write(HEATERS, "heaters.py")
    agents = "  - model: {python: 'heaters:heater', first_wish: 0}\n" * 2
    fleet = VirtualFleet(
        problem(write(f"version: 1\ncapacity: 25.0e+12\nagents:\n{agents}")), stay=True
    )
    assert fleet.start().reaches("converged")
    for name, wish in zip(fleet.configs, (6e6, 8e6), strict=True):
        fleet.set(name, {"wish": wish})
    fleet.wait(3)
    assert fleet.states() == {"converged"}
    assert np.ravel(fleet.actions()) == pytest.approx([3e6, 4e6], rel=1e-6)


DRONES = """
import cvxpy as cp
from gne_nodes import Model

def drone(unit):
    speed, wish = cp.Variable(2, name="speed"), cp.Parameter(2, name="wish", value=[0, 0])
    cost = cp.sum_squares(speed - wish) + 1e-4 * cp.sum_squares(speed)
    return Model([speed], cost / unit**2, [speed >= 0, speed <= 10 * unit], cp.power(speed, 3))
"""


@pytest.mark.parametrize("unit", [1, pytest.param(1000, marks=pytest.mark.slow)])
def test_a_fleet_that_starts_at_rest_keeps_a_limit_on_cubes(unit):
    """At a price of 0.1, a speed v answers the wish 1.0001 v + 0.15 v^2."""
    write(DRONES, "drones.py")
    agents = f"  - model: {{python: 'drones:drone', unit: {unit}}}\n" * 2
    keys = f"version: 1\ncapacity: {91 * unit**3}\nlive: {{allowances: true}}\n"
    fleet = VirtualFleet(problem(write(f"{keys}agents:\n{agents}")), stay=True)
    assert fleet.start().reaches("converged")
    fleet.wait(6)  # until its controllers must have found it
    answer = np.array([[3, 4], [4, 3]])
    for name, speed in zip(fleet.configs, answer, strict=True):
        fleet.set(name, {"wish": unit * (1.0001 * speed + 0.15 * speed**2)})
    fleet.wait(3)
    assert fleet.states() == {"converged"}
    commands = [fleet.commands[name][-1].action for name in fleet.configs]
    for found in (fleet.actions(), commands):
        assert np.array(found) == pytest.approx(unit * answer, rel=1e-5)
