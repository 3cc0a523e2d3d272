"""The check of an answer passes the planted one, and fails any that is off in one entry."""

import numpy as np
import pytest
from other_units import rewritten

from gne_nodes.game.checks.verification import first_fault
from gne_nodes.game.cones.second_order import SecondOrderCones
from gne_nodes.game.sparse import Sparse
from gne_nodes.scenario.study import study


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 8, 9, 10, 11, 16, 17, 18, 19])
def test_one_wrong_entry_fails(seed):
    written = rewritten(seed)
    known = study(written.game)
    game, prices = known.game, known.solution.multiplier
    answer = np.zeros_like(game.start)
    for row, plain in enumerate(written.plain.answer):
        answer[row, : len(plain)] = written.origins[row] + written.units[row] * plain
    assert first_fault(game, answer, prices, known.scales, 1e-6) == ""
    for row, unit in enumerate(written.units):
        wrong = answer.copy()
        wrong[row, len(unit) - 1] += 0.02 * unit[-1]
        for witness in (None, known.solution.iterate.duals):
            assert first_fault(game, wrong, prices, known.scales, 1e-6, witness)


@pytest.mark.parametrize("seed", range(5))
def test_sparse_arithmetic_is_numpys(seed):
    rng = np.random.default_rng(seed)
    a, b, c = (rng.normal(size=s) * (rng.random(s) < 0.4) for s in ((5, 7), (7, 4), (5, 7)))
    assert Sparse.of(a).times(Sparse.of(b)).toarray() == pytest.approx(a @ b)
    assert (Sparse.of(a) + Sparse.of(c)).T @ c[:, 0] == pytest.approx((a + c).T @ c[:, 0])
    assert Sparse.of(a).take_rows(np.array([3, 0])).toarray() == pytest.approx(a[[3, 0]])


@pytest.mark.parametrize("sizes", [[3, 2, 5], [40, 3, 27]])
@pytest.mark.parametrize("seed", range(5))
def test_the_algebra_of_cones_meets_its_definitions(seed, sizes):
    rng, cones = np.random.default_rng(seed), SecondOrderCones(np.array(sizes))
    slack, dual, anywhere, move = rng.normal(size=(4, sum(sizes)))
    for inside in (slack, dual):
        inside[cones.heads] = cones.tail_length(inside)[cones.heads] + rng.uniform(0.1, 1, 3)
    scaling, unscaling = cones.scaling(slack, dual)
    assert scaling @ dual == pytest.approx(unscaling @ slack)
    assert cones.quotient(cones.product(slack, move), slack) == pytest.approx(move)
    edge = slack + 9 * move / cones.approach(slack, 9 * move).max()
    assert (cones.head(edge) - cones.tail_length(edge)).min() == pytest.approx(0, abs=1e-9)
    change = (cones.project_dual(anywhere + 1e-7 * move) - cones.project_dual(anywhere)) / 1e-7
    assert cones.projection_slope(anywhere, 0) @ move == pytest.approx(change, abs=1e-5)
    tall, wide, links, _ = scaling.chained()
    sums = np.linalg.solve(links.toarray(), -(wide @ move))
    assert scaling.sparse @ move + tall @ sums == pytest.approx(scaling @ move)
