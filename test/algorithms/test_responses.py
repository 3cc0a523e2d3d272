"""The response on known faces, against DAQP, through a stream of inputs and prices."""

from pathlib import Path

import cvxpy as cp
import daqp
import numpy as np
import pytest

from gne_nodes import Model, build_game
from gne_nodes.algorithms.newton.face import Faces
from gne_nodes.algorithms.newton.point import Gauge
from gne_nodes.algorithms.newton.records import KEPT, Question, Trial
from gne_nodes.algorithms.newton.response import Responder
from gne_nodes.algorithms.newton.workspace import Workspace
from gne_nodes.game.game import Game
from gne_nodes.scenario import changes

_EQUALITY = 5  # DAQP's code for such a row


class RandomAgent:
    """Its action is `unit` times a plain one, and zero is always in its set."""

    def __init__(self, seed, has_squares):
        self.rng = rng = np.random.default_rng(seed)
        size = rng.integers(2, 14)
        self.has_squares, self.unit = has_squares, 10 ** rng.uniform(-4, 4, size)
        root = rng.normal(size=(size, size))
        self.Q = root @ root.T / size + 0.2 * np.eye(size)
        self.G, self.E = rng.normal(size=(3, size)), rng.normal(size=(size // 3 + 1, size))
        self.usage = rng.uniform(0, 1, (2, size))
        given = cp.Variable(size, name="x")
        q = cp.Parameter(size, name="q", value=np.ones(size))
        x, h = cp.multiply(given, 1 / self.unit), cp.Parameter(3, name="h", value=np.ones(3))
        model = Model(
            action=[given],
            cost=cp.quad_form(x, self.Q) / 2 + q @ x,
            constraints=[x >= -1, x <= 1, self.G @ x <= h, self.E @ x == 0],
            usage=self.usage @ (cp.square(x) if has_squares else x),
        )
        self.player = build_game([{"model": model}], capacity=[1, 1]).players[0]

    def by_daqp(self, q, h, prices):
        """The plain action, and its use."""
        size, charge = len(q), prices @ self.usage
        curvature = self.Q + np.diag(2 * charge * self.has_squares)
        most = np.concatenate([np.ones(size), h, np.zeros(len(self.E))])
        least = np.concatenate([-np.ones(size), np.full(3, -1e30), np.zeros(len(self.E))])
        kinds = np.repeat([0, _EQUALITY], [size + 3, len(self.E)]).astype(np.intc)
        linear, rows = q + charge * (not self.has_squares), np.vstack([self.G, self.E])
        x = daqp.solve(curvature, linear, rows, most, least, kinds, primal_tol=1e-12)[0]
        return x, self.usage @ (x**2 if self.has_squares else x)


@pytest.mark.parametrize("has_squares", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_a_response_its_use_and_its_slope(seed, has_squares, monkeypatch):
    agent, respond, products = RandomAgent(seed, has_squares), Responder.respond, []

    def noted(*arguments):
        products.append(respond(*arguments))
        return products[-1]

    monkeypatch.setattr(Responder, "respond", noted)
    rng, game = agent.rng, Game([agent.player])
    workspace = Workspace(game.form, game.start_cost_unit)
    q, h, prices = rng.normal(size=len(agent.unit)), np.ones(3), np.ones(2)
    for _ in range(30):
        q, h = q + 0.3 * rng.normal(size=len(q)), h * rng.uniform(0.8, 1.2, 3)
        prices = prices * rng.uniform(0.7, 1.4, 2)
        game = Game([changes.changed(agent.player, {"q": q, "h": h}, 1, Path())], earlier=game)
        workspace.set_form(game.form)
        trial = Trial(KEPT, np.append(np.zeros(game.form.width), prices))
        value, slope = workspace.answer(Question((trial,), responds=True)).trials[0].linear
        workspace.keep(0)
        x, use = agent.by_daqp(q, h, prices)
        assert workspace.kept.x[: len(x)] / agent.unit == pytest.approx(x, abs=1e-8)
        assert value[-2:] == pytest.approx(use - 1, abs=1e-8)
        dearer = agent.by_daqp(q, h, prices + [1e-6, 0])[1]
        assert slope[-2:, -2] == pytest.approx((use - dearer) / 1e-6, abs=1e-4)
    # The regularised steps find the rest.
    assert sum(each is not None for each in products) >= 24


def test_a_response_is_found_from_a_point_where_more_bounds_touch_than_bind():
    """Speed is half the force, and both are at zero. The least of f^2/2 + v^2/2 - 5 v is f = 2."""
    region = {"lower": 0, "upper": 9, "E": [[0.5, -1]], "e": 0}
    at_rest = {"cost": {"Q": 1, "q": [0, -5]}, "set": region}
    game = Game(build_game([at_rest], capacity=[9, 9]).players)
    start = game.form.first_iterate._replace(x=np.zeros(2))
    faces = Faces(Gauge(game.form, start, game.start_cost_unit), 1.0, game.form)
    assert faces.responder.respond(game.form, start, start.y).iterate.x == pytest.approx([2, 1])


def test_an_agent_with_many_responses_is_left_to_the_regularised_steps():
    indifferent = {"cost": {"Q": 0, "q": [-1, -1]}, "set": {"lower": 0, "upper": 9, "total": 4}}
    game = Game(build_game([indifferent], capacity=[9, 9]).players)
    start = game.form.first_iterate._replace(x=np.array([1.0, 3.0]))
    faces = Faces(Gauge(game.form, start, game.start_cost_unit), 1.0, game.form)
    assert faces.responder.respond(game.form, start, start.y) is None
