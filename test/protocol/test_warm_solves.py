"""How many sweeps a solve takes in a stream of inputs, and that its shortcuts change no answer."""

import numpy as np
import pytest
from answers import flat
from program import write
from virtual_fleet import VirtualFleet, problem

MODELS = """
import cvxpy as cp
import numpy as np
from gne_nodes import Model

def motor(unit, heat=0.0):
    force, wanted = cp.Variable(2, name="force"), cp.Parameter(2, name="wanted", value=[3, 4])
    plain = force / unit
    use = unit * (cp.square(plain) + heat * plain)
    return Model(action=[force], cost=cp.sum_squares(plain - wanted), usage=use)

class NeedsPositiveMean:
    def __init__(self, target):
        self.target = target

    def gradient(self, action, aggregate):
        if aggregate.min() < 0:
            raise ValueError("the mean is below zero")
        return action - self.target, 0 * aggregate
"""


class Fleet:
    def __init__(self, agent, count, keys=""):
        write(MODELS, "warm_models.py")
        text = f"version: 1\n{keys}\nagents:\n" + f"  - {agent}\n" * count
        self.fleet = VirtualFleet(problem(write(text), algorithm="newton"), stay=True).start()
        assert self.fleet.reaches("converged")
        self._stamp = 0

    def solve(self, values):
        """Gives the sweeps, and all agents' decisions."""
        fleet, self._stamp = self.fleet, self._stamp + 1
        solver, decisions = fleet.machines[fleet.root()].solver, fleet.decisions.values()
        before = solver.iteration
        for robot in fleet.robots.values():
            robot.update(values, self._stamp, fleet.now)
        assert fleet.run(lambda: all(own[-1].stamp == self._stamp for own in decisions), 5)
        fleet.wait(0.1)
        return solver.iteration - before, [own[-1] for own in decisions]


def actions(decisions):
    return flat([each.action for each in decisions])


@pytest.mark.parametrize("unit", [1e-4, 1, 1e5])
def test_like_agents_whose_use_is_a_square_need_one_step(unit):
    """Four share 4 and 9 units, so each force is 1 or 1.5, whatever more they want."""
    keys = f"capacity: [{4 * unit:.5f}, {9 * unit:.5f}]"
    fleet = Fleet(f"{{model: {{python: 'warm_models:motor', unit: {unit:.5f}}}}}", 4, keys)
    # The step follows the first sweep, and from the second input on a forecast.
    for wanted, needed in (([5, 2], 2), ([2, 7], 1), ([9, 3], 1)):
        sweeps, decisions = fleet.solve({"wanted": wanted})
        assert actions(decisions) / unit == pytest.approx([1, 1.5] * 4, rel=1e-8)
        prices = decisions[0].multiplier * unit
        assert prices == pytest.approx(np.divide(wanted, [1, 1.5]) - 1, rel=1e-6)
        assert sweeps == needed


def test_a_use_that_is_only_partly_a_square():
    """f^2 + f is 2 at 1, and 6 at 2."""
    fleet = Fleet(
        "{model: {python: 'warm_models:motor', unit: 1, heat: 1}}", 2, "capacity: [4, 12]"
    )
    for wanted in ([5, 3], [2, 7], [9, 3]):
        assert actions(fleet.solve({"wanted": wanted})[1]) == pytest.approx([1, 2] * 2, rel=1e-8)


def test_answers_that_move_steadily_are_guessed():
    fleet, counts = Fleet("{cost: {Q: 1, q: -10}, usage: 1}", 3, "capacity: 6"), []
    for step in range(1, 10):
        sweeps, decisions = fleet.solve({"cost.q": -10 - step})
        assert actions(decisions) == pytest.approx([2] * 3, rel=1e-8)
        assert decisions[0].multiplier == pytest.approx([8 + step], rel=1e-8)
        counts.append(sweeps)
    assert set(counts) == {1, 2}


def test_prices_that_are_not_unique_come_to_rest_with_the_inputs():
    """Once all are at their bounds, any price from 0 to 19 is right."""
    agent = "{cost: {Q: 1, q: -20}, usage: 1, set: {lower: 0, upper: 3}}"
    fleet = Fleet(agent, 3, "capacity: 3")
    for step in range(1, 5):
        fleet.solve({"cost.q": -20 + step})
    held = {"cost.q": -20, "set.upper": 1}
    prices = [fleet.solve(held)[1][0].multiplier[0] for _ in range(8)]
    assert 0 <= prices[-1] <= 19
    assert prices[2:] == pytest.approx([prices[2]] * 6, abs=1e-9)


def test_a_guess_at_which_a_cost_is_undefined_gives_way_to_the_last_answer():
    agent = "{cost: {python: 'warm_models:NeedsPositiveMean', target: 16.0}, start: [16]}"
    fleet = Fleet(agent, 3)
    # After 11, 6 and 1, the guess is -4.
    for target in (11.0, 6.0, 1.0, 0.5):
        sweeps, decisions = fleet.solve({"cost.target": target})
        assert actions(decisions) == pytest.approx([target] * 3, rel=1e-6)
    # The guess, the last answer, Newton's step, and the test of the costs.
    assert sweeps == 4
