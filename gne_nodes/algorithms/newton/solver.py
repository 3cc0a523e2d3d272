"""`newton` as a whole: the quick steps where they suit, and otherwise the conic steps."""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from gne_nodes.algorithms.first_order.stopping.assessment import Verdict
from gne_nodes.algorithms.first_order.stopping.evidence import Question
from gne_nodes.algorithms.interface import Candidate, Rules
from gne_nodes.algorithms.newton.conic.agents import ConicAgents, Kept, Model
from gne_nodes.algorithms.newton.conic.records import Order, Stage, Sums
from gne_nodes.algorithms.newton.conic.root import ConicRoot
from gne_nodes.algorithms.newton.conic.tightening import tightened
from gne_nodes.algorithms.newton.member import Member, candidate_at
from gne_nodes.algorithms.newton.records import Reply, Request
from gne_nodes.algorithms.newton.root import Root, State
from gne_nodes.errors import SolverError
from gne_nodes.game.blocks import Array
from gne_nodes.game.checks.probing import convexity_slip
from gne_nodes.game.game import Game
from gne_nodes.game.market import Market
from gne_nodes.game.sets.rotated_cones import RotatedCones
from gne_nodes.status import Status

_NEAR = 1e-5  # an agent's own error below which its point may be the answer


class Asked(NamedTuple):
    """One sweep's question, for one family of steps."""

    quick: Request | None = None
    conic: Order | None = None

    @property
    def proposals(self) -> list[Question]:
        """The aggregate and the multiplier of each candidate."""
        if self.conic is not None:
            return [Question(self.conic.aggregate, self.conic.multiplier, 0.0, False, False)]
        return self.quick.questions if self.quick else []


class Answered(NamedTuple):
    """One sweep's sums, for the family of steps that was asked."""

    quick: Reply | None = None
    conic: Sums | None = None


class NewtonAgents:
    """The agents' side. `member.standing` is where they stand under either family."""

    def __init__(self, game: Game, money: float) -> None:
        self.member, self._money = Member(game, money), money
        self._conic: ConicAgents | None = None

    def begin(self, game: Game) -> None:
        """A new solve, perhaps with changed data."""
        self.member.set_game(game)
        self._conic = None

    def answer(self, asked: Asked) -> Answered:
        """These agents' part of the sums for one sweep."""
        if asked.conic is not None:
            return Answered(conic=self._obey(asked.conic))
        assert asked.quick is not None
        try:
            return Answered(self.member.answer(asked.quick))
        except (SolverError, np.linalg.LinAlgError):
            return Answered()

    def _obey(self, order: Order) -> Sums:
        member, game = self.member, self.member.game
        if self._conic is None:
            is_warm, duals = order.stage is Stage.FACE_AT_KEPT, member.standing.duals
            kept = Kept(
                (member.standing.action if is_warm else game.start).ravel(),
                np.zeros(len(game.conic.h)) if duals is None else duals,
            )
            money = self._money or game.start_money
            model = Model(game.conic_at, money, game.count, lambda: game.curvature)
            self._conic = ConicAgents(model, kept)
        sums, point = self._conic.answer(order), self._conic.point
        if sums.measured is not None and point is not None and np.isfinite(point.x).all():
            action = point.form.clipped(point.x).reshape(game.start.shape)
            is_near = sums.measured.error.value < _NEAR
            if is_near and order.stage in (Stage.FACE_AT_KEPT, Stage.FACE_STEP):
                action = tightened(game, action, order.multiplier)
            shared = game.everyone(order.aggregate), game.everyone(order.multiplier)
            member.standing = candidate_at(game, action, *shared)._replace(duals=point.duals)
            if is_near:
                slip = convexity_slip(game, action, order.aggregate) if game.python_costs else ""
                sums = sums._replace(failure=slip or _outgrown_model(game, action))
        member.candidates = [member.standing]
        return sums


def _outgrown_model(game: Game, action: Array) -> str:
    """Cones are balanced once, and no error can be measured in one that inputs have outgrown."""
    for player, own in zip(game.players, action, strict=True):
        if (cones := player.set.cones) is None:
            continue
        rotated = game.kept(("rotated cones", player.name), partial(RotatedCones, cones))
        if rotated.are_outgrown_by(own[: len(player.start)], cones.limits):
            return (
                f"the solver gave up: a square in the model of {player.name} is far larger than "
                "when the game was read. Give its parameters typical values, and start again"
            )
    return ""


class NewtonRoot:
    """The root's side of one solve. `asked` is the next sweep's, and `take` reads its sums."""

    def __init__(
        self,
        market: Market,
        rules: Rules,
        count: int,
        at: Candidate,
        *,
        is_warm: bool,
        is_conic: bool,
    ) -> None:
        """`at` is where the root stands, and `is_conic` says that some agent needs those steps."""
        self._market, self._rules, self._count = market, rules, count
        self._start, self.sweeps = (at.aggregate[0], at.multiplier[0]), 0
        self.quick: Root | None = None
        if is_conic or at.duals is not None:
            self._begin_conic(is_warm=is_warm)
        else:
            self.quick = Root(market, rules, count, self._start, is_warm=is_warm)
            self.asked = Asked(self.quick.request)

    @property
    def choice(self) -> int:
        """The best of the last sweep's candidates."""
        return 0 if self.quick is None else self.quick.best

    def _begin_conic(self, *, is_warm: bool) -> None:
        tolerance, self.quick = self._rules.tolerance, None
        self._conic: ConicRoot | None = ConicRoot(
            self._market, tolerance, self._count, self._start, is_warm=is_warm
        )
        self.asked = Asked(conic=self._conic.order)

    def take(self, answered: Answered) -> Verdict:
        """Read a sweep's sums, and set `asked` or end the solve."""
        self.sweeps += 1
        if self.quick is not None:
            return self._take_quick(self.quick, answered.quick)
        if self._conic is None:
            return Verdict(Status.SOLVING)
        assert answered.conic is not None
        verdict, order = self._conic.take(answered.conic), self._conic.order
        if verdict.status is Status.CONVERGED and self._rules.iterations is not None:
            # A run of a fixed length stays at the answer.
            order = Order(Stage.FACE_AT_KEPT, order.aggregate, order.multiplier, keeps=True)
            self._conic, verdict = None, Verdict(Status.SOLVING)
        self.asked = Asked(conic=order)
        return verdict

    def _take_quick(self, quick: Root, reply: Reply | None) -> Verdict:
        verdict = Verdict(Status.SOLVING) if reply is None else quick.take(reply)
        is_exhausted = quick.state is State.EXHAUSTED and self._rules.iterations is None
        if verdict.status is Status.SOLVING and (reply is None or is_exhausted):
            self._begin_conic(is_warm=False)
        else:
            self.asked = Asked(quick.request)
        return verdict


class WholeFleet:
    """The root and all agents, with no tree between them."""

    def __init__(
        self, game: Game, rules: Rules, start: Candidate | None = None, root: int = 0
    ) -> None:
        self._agents = NewtonAgents(game, rules.money)
        self.member = self._agents.member
        if start is not None:
            self.member.stand_near(start)
        here = self.member.standing
        here = here._replace(aggregate=here.aggregate[root:], multiplier=here.multiplier[root:])
        self.root = NewtonRoot(
            game.market,
            rules,
            game.count,
            here,
            is_warm=start is not None,
            is_conic=game.needs_conic_steps,
        )

    def sweep(self) -> Verdict:
        """Ask, answer and judge once."""
        self.exchange = self.root.asked, self._agents.answer(self.root.asked)
        verdict, quick = self.root.take(self.exchange[1]), self.root.quick
        if quick is not None and quick.found.rough < math.inf:
            self.member.stand_at(quick.best)
        return verdict
