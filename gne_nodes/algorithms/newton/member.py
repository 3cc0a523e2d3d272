"""The agents' side of the quick steps: a request in, the sums of the agents held out."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from gne_nodes.algorithms.first_order.stopping.evidence import Question, gather
from gne_nodes.algorithms.interface import Candidate
from gne_nodes.algorithms.newton.interior import InteriorPoint, Middle, find_middle
from gne_nodes.algorithms.newton.records import (
    STANDING,
    Evaluation,
    InteriorStep,
    InteriorSums,
    Model,
    Reply,
    Request,
    Survey,
)
from gne_nodes.algorithms.newton.response import Responder
from gne_nodes.algorithms.newton.thresholds import SMALL
from gne_nodes.errors import SINGULAR, SolverError
from gne_nodes.game.blocks import Array, apply
from gne_nodes.game.game import Game, Lipschitz


class Member:
    """Where the agents held stand, and the candidates of their last sweep."""

    def __init__(self, game: Game, money: float = 0.0) -> None:
        self._money = money
        self.standing = candidate_at(
            game, game.start, game.contribute(game.start), np.zeros_like(game.share)
        )
        self.candidates: list[Candidate] = []
        self.game = game
        self._responder: Responder | None = None
        self._interior: InteriorPoint | None = None
        self._middle: Middle | None = None

    def set_game(self, game: Game) -> None:
        """Go on from where the agents stand, with changed data."""
        if game is not self.game:
            self.game, self._responder, self._middle = game, None, None
            self.stand_near(self.standing)

    def stand_near(self, earlier: Candidate) -> None:
        """At an earlier answer, brought into the present sets."""
        sets = self.game.sets
        action = np.clip(earlier.action, sets.lower, sets.upper)
        if earlier.duals is None:
            with suppress(SolverError):
                action = sets.project(earlier.action)
        elif len(earlier.duals) != len(self.game.conic.h):
            earlier = earlier._replace(duals=np.zeros(len(self.game.conic.h)))
        self.standing = earlier._replace(action=action)

    def stand_at(self, index: int) -> None:
        """Take one of the last sweep's candidates as the place to stand."""
        if 0 <= index < len(self.candidates):
            self.standing = self.candidates[index]

    def answer(self, request: Request) -> Reply:
        """Evaluate each candidate that the root asks about."""
        game = self.game
        self.stand_at(request.best)
        base = self.standing if request.base == STANDING else self.candidates[request.base]
        self._responder = responder = self._responder or Responder(game)
        self.candidates = []
        ways = [partial(responder.respond, base.action) for _ in request.trials]
        sums = None
        if request.interior is not None:
            interior = self._step_inside(request.interior)
            inside = game.sets.project(interior.action)
            if request.responds_inside:
                ways.append(partial(responder.respond, inside))
            ways.append(partial(_linearised, interior, inside))
            contribution = game.contribute(interior.action).sum(0)
            sums = InteriorSums(*interior.products, float(interior.fractions.sum()), contribution)
        outcomes = tuple(map(self._outcome, ways, request.questions))
        return Reply(outcomes, self._survey(responder) if request.surveys else None, sums)

    def _step_inside(self, step: InteriorStep) -> InteriorPoint:
        if step.move is None or self._interior is None:
            self._middle = self._middle or find_middle(self.game)
            self._interior = InteriorPoint(self.game, self._middle, step.target)
        elif step.fraction:
            self._interior.step(step.move, step.target, step.fraction)
        return self._interior

    def _outcome(
        self, way: Callable[[Array, Array], tuple[Array, Model]], question: Question
    ) -> Evaluation:
        game, candidate = self.game, self.standing
        try:
            action, model = way(question.aggregate, question.multiplier)
            shared = game.everyone(question.aggregate), game.everyone(question.multiplier)
            candidate = candidate_at(game, action, *shared)
            slopes = game.slopes(action, shared[0])
            if not game.is_quadratic:
                candidate = candidate._replace(lipschitz=game.lipschitz_of(slopes))
            return Evaluation(gather(game, candidate, question, self._money, slopes), model)
        except SolverError as error:
            return Evaluation(None, None, str(error))
        except np.linalg.LinAlgError:
            return Evaluation(None, None, SINGULAR)
        finally:
            self.candidates.append(candidate)

    def _survey(self, responder: Responder) -> Survey:
        game = self.game
        self._middle = self._middle or find_middle(game)
        action, widths, forces = self._middle
        own, is_small = game.contribute(action), game.aggregate_size + game.constraints <= SMALL
        return Survey(
            contribution=own.sum(0),
            excess=(game.use(action) - game.share).sum(0),
            row_widths=apply(game.usage**2, widths**2).sum(0),
            share_sizes=np.abs(game.share).sum(0),
            capacity=game.capacity,
            widths=float((widths**2).sum() + (action**2).sum()),
            work=float(forces @ widths.sum(1)),
            entries=int(game.sets.free.sum()),
            unbounded_slope=responder.unbounded_slope(action, own) if is_small else np.zeros(0),
        )


def _linearised(
    interior: InteriorPoint, action: Array, aggregate: Array, multiplier: Array
) -> tuple[Array, Model]:
    return action, interior.linearise(aggregate, multiplier)


def candidate_at(game: Game, action: Array, aggregate: Array, multiplier: Array) -> Candidate:
    """An agent alone cannot tell its part of a shared row's residual, so `imbalance` is zero."""
    excess = game.use(action) - game.share
    balance, level = game.contribute(action), np.zeros_like(excess)
    if not game.needs_conic_steps:
        return Candidate(action, aggregate, multiplier, balance, excess, level, game.lipschitz)
    # The conic steps use no slopes, and these would need dense matrices.
    unused, duals = Lipschitz(*np.ones((3, game.count))), np.zeros(len(game.conic.h))
    return Candidate(action, aggregate, multiplier, balance, excess, level, unused, duals)
