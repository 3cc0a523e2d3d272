"""Models that name other agents, solved centrally and over a tree."""

import json

import cvxpy as cp
import networkx as nx
import numpy as np
import pytest
from neighbour_games import RandomGame, platoon, whole_platoon
from program import gne

import gne_nodes
from gne_nodes import InfeasibleError, InputError, Mean, Model, Other, Total, simulate, solve

pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")


def game_of(*models, **keys):
    return gne_nodes.build_game([{"model": model} for model in models], **keys)


def x_of(shape=()):
    return cp.Variable(shape, name="x")


def both_answers(game):
    simulated = simulate(game)
    assert simulated.status == "converged", simulated.message
    return solve(game), simulated


@pytest.mark.parametrize(("length", "worth", "origin"), [(1, 1, 0), (1e-3, 1e5, 0), (1, 1e-4, 5e6)])
def test_both_pay_the_price_of_a_shared_limit(length, worth, origin):
    one, other = x_of(), x_of()
    gap = Other("agent_1", "x") - other >= length
    costs = [cp.square((x - origin) / length - wish) / 2 for x, wish in ((one, 0), (other, 5))]
    game = game_of(
        Model([one], worth * costs[0]), Model([other], worth * costs[1], shared={"gap": gap})
    )
    for found in both_answers(game):
        assert (np.ravel(found.actions) - origin) / length == pytest.approx([3, 2], abs=1e-5)
        assert list(found.prices) == ["agent_2"]
        assert found.prices["agent_2"]["gap"] == pytest.approx(3 * worth / length, rel=1e-5)


def test_a_constraint_binds_its_own_agent_alone():
    one, other = x_of(), x_of()
    follower = Model([other], cp.square(other - 5), [other <= Other("agent_1", "x") - 1])
    for found in both_answers(game_of(Model([one], cp.square(one)), follower)):
        assert np.ravel(found.actions) == pytest.approx([0, -1], abs=1e-6)
        assert (found.prices, found.unique) == ({}, False)


def test_a_limit_of_a_matrix_has_its_prices_in_that_shape():
    one, other, wish = x_of((2, 3)), x_of((2, 3)), np.arange(6.0).reshape(2, 3) - 1
    shared = {"level": other == Other("agent_1", "x", (2, 3))}
    models = (
        Model([one], cp.sum_squares(one)),
        Model([other], cp.sum_squares(other - wish), shared=shared),
    )
    for found in both_answers(game_of(*models)):
        assert found.prices["agent_2"]["level"] == pytest.approx(wish, abs=1e-6)


COURNOT_COSTS = (
    lambda x, cost: (2 * Mean(x) - 12 + cost) * x,
    lambda x, cost: cost * x - (12 - Total(x)) * x,
    lambda x, cost: cp.sum(cp.multiply(4 * Mean(x) - 24, x) / 2) + cost * x,
    lambda x, cost: cp.hstack([Total(x), cost - 12]) @ cp.hstack([x, x]),
)


@pytest.mark.parametrize("cost", COURNOT_COSTS)
@pytest.mark.parametrize("algorithm", [None, "forward-backward"])
def test_cournot_reads_as_its_paper_writes_it(cost, algorithm):
    loads = [x_of(), x_of()]
    game = game_of(*(Model([x], cost(x, own)) for x, own in zip(loads, (0, 3), strict=True)))
    found = simulate(game, algorithm=algorithm)
    assert (found.status, found.sweeps is None) == ("converged", algorithm is not None)
    assert np.ravel(found.actions) == pytest.approx([5, 2], abs=1e-4)
    assert found.aggregate == pytest.approx([3.5], abs=1e-4)


@pytest.mark.parametrize(("equilibrium", "own_part"), [("nash", 0.5), ("wardrop", 0)])
@pytest.mark.parametrize("term", [cp.square, cp.exp])
def test_only_nash_counts_its_own_part_of_a_mean(equilibrium, own_part, term):
    """The third agent has no `x`, so the mean is over two."""
    loads, y = [x_of(), x_of()], cp.Variable(name="y")
    models = [Model([x], cp.square(x - 1) + term(Mean(x))) for x in loads]
    game = game_of(*models, Model([y], cp.square(y - Total(x_of()))), equilibrium=equilibrium)
    for found in both_answers(game):
        x, _, y = np.ravel(found.actions)
        slope = 2 * x if term is cp.square else np.exp(x)
        assert (2 * (x - 1) + own_part * slope, y) == pytest.approx((0, 2 * x), abs=1e-6)


def test_models_that_name_others_stand_beside_the_released_keys():
    """J1 = x1²/2 + x1 (x1 + x2)/3 - 6 x1, and the model follows half of x1."""
    y = cp.Variable(name="y")
    follower = Model([y], cp.square(y - Other("plain", "action", 1)[0] / 2), contribution=y)
    z = cp.Variable(1, name="action")
    third = Model([z], cp.sum_squares(z) + Mean(z) @ z)
    plain = {"name": "plain", "cost": {"Q": 1, "C": 1, "q": -6}}
    game = gne_nodes.build_game([plain, {"model": follower}, {"model": third}])
    x = 6 / (1 + 2 / 3 + 1 / 6)
    for found in both_answers(game):
        assert np.ravel(found.actions) == pytest.approx([x, x / 2, -x / 6], abs=1e-6)


def test_a_platoon_agrees_with_its_potential_and_follows_inputs():
    problem, actions, gaps = whole_platoon(6)
    game, inputs = platoon(6), {"agent_2": {"wanted": 16}}
    assert game.network.ends.tolist() == [[k, k + 1] for k in range(5)]
    first = simulate(game)
    next(p for p in problem.parameters() if p.value.ndim == 0 and p.value > 12.8).value = 16
    problem.solve(cp.CLARABEL)
    game = game.with_inputs(inputs)
    for found in (solve(game, start=first), simulate(game, start=first)):
        for k, own in enumerate(actions):
            assert found.variables[f"agent_{k + 1}"]["place"] == pytest.approx(
                own[2].value, abs=1e-4
            )
        assert found.prices["agent_2"]["gap"] == pytest.approx(gaps[0].dual_value, abs=1e-3)


def check_random(seed):
    given = RandomGame(seed, has_potential=seed % 3 > 0)
    game = given.game()
    simulated = simulate(game, given.graph, algorithm="newton")
    assert simulated.status == "converged", simulated.message
    for found in (solve(game), simulated):
        expected = given.by_potential()[0] if seed % 3 else given.best_responses(found)
        assert given.plain(np.array(found.actions)) == pytest.approx(expected, abs=1e-4)
        assert seed % 3 or given.slackness(found) <= 1e-5


@pytest.mark.parametrize(
    "seed", [pytest.param(s, marks=[pytest.mark.slow] * (s >= 4)) for s in range(12)]
)
def test_random_games_on_random_graphs(seed):
    check_random(seed)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12, 500))
def test_many_random_games_on_random_graphs(seed):
    check_random(seed)


def test_any_tree_gives_the_same_steps():
    game = platoon(5, steps=4)
    trees = [
        nx.path_graph(5),
        nx.star_graph(4),
        *(nx.random_labeled_tree(5, seed=k) for k in (1, 2)),
    ]
    first, *others = (simulate(game, tree) for tree in trees)
    for other in others:
        assert (other.status, other.sweeps) == ("converged", first.sweeps)
        assert other.history.actions == pytest.approx(first.history.actions, abs=1e-4)


def test_limits_that_conflict_are_infeasible():
    one, other = x_of(), x_of()
    gap = {"gap": Other("agent_1", "x") - other >= 3}
    game = game_of(
        Model([one], one**2, [one <= 1]), Model([other], other**2, [other >= 0], shared=gap)
    )
    with pytest.raises(InfeasibleError):
        solve(game)


def front():
    return Other("agent_1", "x", 2)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (
            lambda x: {"cost": cp.sum_squares(x - Other("agnt_1", "x", 2))},
            "no agent agnt_1.*agent_1",
        ),
        (lambda x: {"cost": cp.sum_squares(x - Other("agent_1", "xx", 2))}, "has no xx.*'x'"),
        (lambda x: {"cost": cp.sum_squares(x - Other("agent_1", "x"))}, r"'x', \(2,\)\)"),
        (lambda x: {"cost": cp.sum_squares(x - Other("agent_2", "x", 2))}, "the agent itself"),
        (lambda x: {"cost": Mean(cp.Variable(2, name="z")) @ x}, "no agent's action has z"),
        (lambda x: {"cost": (front() - x) @ x}, r"Other\('agent_1', 'x'\).* not convex in its own"),
        (lambda x: {"cost": -cp.sum_squares(x - front())}, "not convex in its own variables"),
        (lambda x: {"cost": -cp.norm(x - front())}, "is not convex"),
        (lambda x: {"cost": cp.exp(front()) @ x}, "product of two affine"),
        (lambda x: {"shared": {"apart": cp.norm(x - front()) >= 1}}, "'apart'.*use keep_apart"),
        (lambda x: {"shared": {"all": Total(x) <= 1}}, r"Total\(x\).*'usage'"),
        (lambda x: {"shared": [x <= front()]}, "must be by name"),
        (lambda x: {"shared": {"gap": x - front()}}, "must be one comparison"),
        (lambda x: {"usage": x - front()}, "only the agent's own variables"),
    ],
)
def test_a_slip_names_the_agent_and_the_expression(keys, words):
    one, other = x_of(2), x_of(2)
    with pytest.raises(InputError, match=f"the model of agent_2.*{words}"):
        solve(game_of(Model([one], cp.sum_squares(one)), Model([other], **keys(other))))


def test_other_methods_point_to_newton():
    with pytest.raises(InputError, match=r"names other agents.*use newton"):
        simulate(platoon(2), algorithm="forward-backward")


def test_an_input_cannot_make_a_product_concave():
    one, other, weight = x_of(), x_of(), cp.Parameter(name="weight", value=1.0)
    game = game_of(
        Model([one], one**2), Model([other], weight * (other - Other("agent_1", "x")) * other)
    )
    with pytest.raises(InputError, match="not convex"):
        game.with_inputs({"agent_2": {"weight": -1}})


def test_a_launch_its_replay_and_its_report_have_the_prices(start, tmp_path):
    """The radio limits that have a price are those at full reach."""
    result = start("launch", "formation", "--output=run", "--record=all").result()
    places = np.array(list(result["actions"].values()))
    lengths = np.linalg.norm(places - np.roll(places, 1, 0), axis=1)
    prices = np.array([own["radio"] for own in result["prices"].values()])
    assert result["status"] == "converged"
    assert prices.max() > 1
    assert np.minimum(prices, 4.5 - lengths) == pytest.approx(0, abs=1e-5)
    assert places == pytest.approx(
        np.array(solve(gne_nodes.load_game("formation")).actions), abs=1e-5
    )
    assert gne("replay", "run", "--agent=drone_2")["status"] == "same"
    gne("report", "run", "--output=report.html")
    assert "Shared limits" in (tmp_path / "report.html").read_text()
    assert '"drone_1","radio",0,' in (tmp_path / "run/prices.csv").read_text()
    own = (tmp_path / "run/agents/drone_2.yaml").read_text()
    assert "drone_1" in own
    assert "drone_4" not in own
    assert json.loads((tmp_path / "run/result.json").read_text())["prices"] == result["prices"]
