"""A game is refused only on evidence, and the message says where."""

import numpy as np
import pytest
from answers import error

from gne_nodes import InfeasibleError, InputError, build_game, simulate, solve

UNIT_BOX = {"lower": 0, "upper": 1}


def test_a_concave_entry_beside_a_stiff_one_is_named():
    sound = {"name": "a", "cost": {"Q": [1e-9, 3], "q": 0}, "set": {"lower": 0, "upper": [3e4, 2]}}
    concave = sound | {"name": "b", "cost": {"Q": [-1e-9, 3], "q": [1e-5, -3]}}
    with pytest.raises(InputError, match=r"not monotone.*action\[0\] of b"):
        solve(build_game([sound, concave]))


@pytest.mark.parametrize(
    ("tie", "linear", "answer"),
    [([[4, 2], [2, 1]], [1, -3], [0, 1]), ([[0, 3], [-3, 0]], [-9, 9], [1, 0])],
    ids=["singular", "skew"],
)
def test_a_modulus_of_exactly_zero_is_monotone(tie, linear, answer):
    game = build_game(
        [{"cost": {"C": tie, "q": linear}, "set": UNIT_BOX}] * 3, equilibrium="wardrop"
    )
    for found in (solve(game), simulate(game)):
        assert error(found.actions, [answer] * 3) < 1e-6


@pytest.mark.parametrize("sense", ["equal", "at_most"])
def test_monotonicity_counts_only_where_the_shared_equalities_hold(sense):
    """The gradients are 3 x - 2 (x1 + x2) + q, so x1 - x2 is 2 where their sum is fixed."""
    agents = [{"cost": {"Q": 5, "C": -4, "q": q}, "set": {"lower": 0, "upper": 9}} for q in (-6, 0)]
    game = build_game(agents, capacity=4, sense=sense)
    if sense == "at_most":
        with pytest.raises(InputError, match="not monotone.*use newton"):
            simulate(game, algorithm="admm")
    else:
        assert error(solve(game).actions, [3, 1]) < 1e-8
        assert error(simulate(game).actions, [3, 1]) < 1e-5


def test_a_line_of_equilibria_with_no_bounds():
    pair = [
        {"cost": {"R": 2}, "contribution": [[sign]], "start": start}
        for sign, start in ((2, -4), (-2, 7))
    ]
    for found in (solve(build_game(pair)), simulate(build_game(pair))):
        assert found.actions[0] == pytest.approx(found.actions[1], abs=1e-6)
        assert not found.unique


def test_flow_balances_with_zero_on_the_right():
    region = {"lower": [0, 0, 2, 0, 2], "E": [[0, -1, -1, -1, 1], [0, 1, 0, -1, 0]], "e": [0, 0]}
    game = build_game([{"cost": {"Q": 1}, "set": region}] * 2)
    assert error(simulate(game).actions, [[0, 0, 2, 0, 2]] * 2) < 1e-6


def test_an_empty_set_that_is_too_long_to_project_on_is_named():
    rows = {"lower": np.zeros(200), "G": np.ones((1, 200)), "h": -1}
    agents = [{"name": "a", "cost": {"Q": 1}, "set": {"lower": np.zeros(200)}}]
    with pytest.raises(InfeasibleError, match="the set of b is empty"):
        solve(build_game([*agents, {"name": "b", "cost": {"Q": 1}, "set": rows}]))


def test_conflicting_rows_are_named_and_no_others():
    agent = {"cost": {"Q": [1, 1]}, "usage": [[1e-6, 0], [0, 1], [1e3, 0]]}
    keys = {"sense": ["at_least", "at_most", "at_most"], "resources": ["need", "idle", "fuse"]}
    with pytest.raises(InfeasibleError, match="satisfy need and fuse[.]"):
        solve(build_game([agent] * 2, capacity=[5e-6, 1, 4e3], **keys))


def test_an_unbounded_entry_is_named():
    agent = {"cost": {"Q": [1, 0], "q": [1, -1e-7]}, "set": {"lower": 0}}
    with pytest.raises(InputError, match=r"unbounded: action\[1\] of agent_"):
        solve(build_game([agent] * 2))


class Logarithm:
    def __init__(self, worth):
        self.worth = np.array(worth)

    def value(self, action, aggregate):
        return -self.worth @ np.log(action)

    def gradient(self, action, aggregate):
        return -self.worth / action, 0 * aggregate


def test_an_exact_gradient_beside_a_pole_is_believed():
    region = {"lower": 1e-7, "upper": [9, 9]}
    agents = [{"cost": Logarithm(worth), "set": region} for worth in ([1, 4], [5, 2])]
    assert error(solve(build_game(agents, capacity=[6, 6])).actions, [[1, 4], [5, 2]]) < 1e-6


class Wish:
    def __init__(self, wish, fixed=0.0, fee=0.0):
        self.wish, self.fixed, self.fee = wish, fixed, fee

    def value(self, action, aggregate):
        return self.fixed + ((action - self.wish) ** 2 / 2 + self.fee * np.abs(action)).sum()


def test_a_large_fixed_cost_changes_nothing():
    agents = [{"cost": Wish(wish, fixed=3e8), "set": {"lower": 0, "upper": 6}} for wish in (2, 4)]
    assert error(solve(build_game(agents, capacity=4)).actions, [1, 3]) < 1e-5


def test_a_kink_at_the_answer_points_to_models():
    agents = [{"cost": Wish(w, fee=1), "set": {"lower": -5, "upper": 5}} for w in (4, 0.3, -4)]
    with pytest.raises(InputError, match="agent_2 has a kink.*Model"):
        solve(build_game(agents, capacity=0, sense="equal"))
