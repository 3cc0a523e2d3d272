"""`newton`, with no reference given to the run, as on a real fleet."""

from dataclasses import replace

import answers
import numpy as np
import pytest
from answers import error
from general_games import outside_gap, planted_game
from program import ROOT, gne, refusal, write
from scipy.optimize import linear_sum_assignment
from seeded_games import seeded_game

from gne_nodes import InputError, build_game, load_game, simulate
from gne_nodes.algorithms.interface import Rules
from gne_nodes.algorithms.newton.agents import Agents, Root, candidate_of
from gne_nodes.algorithms.newton.course import Findings

KINDS = ("strong", "hard", "boxes", "hard", "flat")


def blind(scenario):
    """The verdict, the actions and the sweeps. Nothing comes from a central solve."""
    game = scenario.game
    agents, rules = Agents(game, 0.0), Rules(1e-6, None, 800, 1, 1, 0.0, 0.0, 1)
    root = Root(
        game.market, game.fleet_size, rules, game.form.first_iterate.y, Findings(), is_warm=False
    )
    with np.errstate(all="ignore"):
        while (verdict := root.take(agents.answer(root.question))).status.word == "solving":
            pass
    found = candidate_of(game, agents.iterates()[root.course.choice])
    return verdict, game.as_given(found.action), root.course.sweeps


@pytest.mark.parametrize(
    "batch", [pytest.param(b, marks=[pytest.mark.slow] * (b >= 1)) for b in range(101)]
)
def test_seeded_games(batch):
    counts, failed = [], []
    for seed in range(100 * batch, 100 * batch + 100):
        kind = KINDS[seed % len(KINDS)]
        planted = None if kind == "boxes" else planted_game(seed, kind)
        game, answer = (planted.game, planted.answer) if planted else seeded_game(seed)[::2]
        verdict, actions, sweeps = blind(game)
        counts.append(sweeps)
        if verdict.status.word != "converged":
            failed.append((seed, verdict))
        elif kind == "flat":
            assert max(outside_gap(planted, actions)) <= 1e-5, seed
        else:
            assert error(actions, answer) <= 1e-5, seed
    assert len(failed) <= 1, failed
    assert np.median(counts) <= 5
    assert np.percentile(counts, 98) <= 45


@pytest.mark.parametrize(("topology", "most"), [("ring", 171), ("star", 18)])
def test_the_papers_game(topology, most):
    result = simulate(load_game(), topology, algorithm="newton")
    assert result.rounds <= most
    assert error(result.actions, answers.COURNOT) <= 1e-5


def test_an_assignment_which_is_a_linear_programme():
    costs = np.random.default_rng(1).uniform(1, 9, (7, 7))
    agents = [{"cost": {"q": row}, "set": {"lower": 0, "total": 1}} for row in costs]
    result = simulate(build_game(agents, capacity=np.ones(7), sense="equal"))
    assert result.sweeps <= 45
    assert result.actions == pytest.approx(np.eye(7)[linear_sum_assignment(costs)[1]], abs=1e-4)


def test_a_small_change_to_every_agent_takes_few_sweeps():
    counts, rng = [], np.random.default_rng(0)
    for name in (
        "cournot_ring",
        "river_basin",
        "ev_charging",
        "rendezvous",
        "markets",
        "batteries",
    ):
        game = load_game(name)
        earlier = simulate(game, algorithm="newton")
        moved = [
            replace(p, cost=replace(p.cost, q=p.cost.q * rng.normal(1, 0.003, len(p.start))))
            for p in game.players
        ]
        again = simulate(replace(game, players=tuple(moved)), algorithm="newton", start=earlier)
        assert again.status == "converged"
        assert 1e-5 < error(again.actions, earlier.actions) < 0.1
        counts.append(again.sweeps)
    assert np.median(counts) <= 3


@pytest.mark.parametrize(
    ("agent", "keys", "status", "cause"),
    [
        (
            {"cost": {"Q": 1}, "set": {"lower": 2, "upper": 3}},
            {"capacity": 1},
            "infeasible",
            "capacity",
        ),
        ({"cost": {"q": 1}, "set": {"lower": 2}}, {"capacity": 1}, "infeasible", "capacity"),
        (
            {"cost": {"q": 1}, "set": {"lower": 0, "upper": 1}},
            {"capacity": 9, "sense": "equal"},
            "infeasible",
            "capacity",
        ),
        ({"cost": {"Q": [[1, 1], [1, 1]], "q": [1, 0.99]}}, {}, "diverged", "unbounded"),
        ({"cost": {"q": -1}, "set": {"lower": 0}}, {}, "diverged", "unbounded"),
        (
            {"cost": {"Q": [1, 0], "q": [1, 1]}, "usage": [[1, 1]]},
            {"capacity": [4]},
            "diverged",
            "unbounded",
        ),
        (
            {"cost": {"Q": 1, "C": -3, "q": 1}, "set": {"lower": -5, "upper": 5}},
            {},
            "diverged",
            "not convex",
        ),
    ],
)
def test_a_game_with_no_answer_ends_promptly_with_its_cause(agent, keys, status, cause):
    verdict, _, sweeps = blind(build_game([agent] * 3, **keys))
    assert (verdict.status.word, cause in verdict.note) == (status, True)
    assert sweeps <= 45


@pytest.mark.parametrize("algorithm", answers.ALGORITHMS)
def test_a_point_far_out_on_a_flat_slope_is_no_equilibrium(algorithm):
    agent = {"cost": {"Q": [[1, 1], [1, 1]], "q": [1, 0.99]}, "set": {"lower": -1e9, "upper": 1e9}}
    far = replace(simulate(build_game([agent]), iterations=0), actions=np.array([[-1e8, 1e8]]))
    result = simulate(build_game([agent]), algorithm=algorithm, start=far, max_iterations=900)
    assert result.status != "converged" or result.actions[0, 0] < -0.999e9


def test_it_is_chosen_where_forward_backward_does_not_apply(start):
    text = (ROOT / "config/dispatch.yaml").read_text().replace("algorithm:\n  name: newton\n", "")
    run = start("simulate", write(text))
    assert run.result()["algorithm"] == "newton"
    assert "notice: using newton" in run.err
    assert gne("simulate", "river_basin")["algorithm"] == "forward-backward"
    assert "--algorithm newton" in gne("simulate", "--max-iterations=5", code=1)["message"]


def test_private_agents_are_refused_and_admm_warns(start):
    game = write((ROOT / "config/river_basin.yaml").read_text() + "private: true\n")
    assert "private" in refusal("simulate", game, "--algorithm=newton")
    run = start("check", game, "--algorithm=admm")
    assert run.wait() == 0
    assert "admm does not hide" in run.err


@pytest.mark.parametrize("algorithm", answers.ALGORITHMS)
def test_a_simulation_goes_on_from_an_earlier_result(algorithm):
    game = load_game("markets")
    first = simulate(game, algorithm=algorithm)
    again = simulate(game, algorithm=algorithm, start=first)
    assert again.status == "converged"
    assert again.rounds <= first.rounds
    assert np.nanmax(again.history.error) < 1e-3
    with pytest.raises(InputError, match="other agents"):
        simulate(load_game(), start=first)
