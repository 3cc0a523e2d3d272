"""The root's side of the conic steps: it chooses each order, and when to stop.

Each method yields an order, and gets back the fleet's sums. So the method reads from top to bottom,
though every `yield` is a sweep of the tree.
"""

from __future__ import annotations

import math
from collections.abc import Generator
from typing import TypeVar

import numpy as np

from gne_nodes.algorithms.first_order.stopping.assessment import NOT_MONOTONE_NOTE, Verdict
from gne_nodes.algorithms.newton import thresholds
from gne_nodes.algorithms.newton.conic import certificates
from gne_nodes.algorithms.newton.conic.records import Measured, Order, Stage, Sums, Tried
from gne_nodes.algorithms.newton.conic.slacks import SharedSlacks
from gne_nodes.algorithms.newton.prices import response_step
from gne_nodes.errors import SINGULAR
from gne_nodes.game.blocks import Array
from gne_nodes.game.checks.entrywise import shared_error
from gne_nodes.game.market import Market
from gne_nodes.game.sums import Largest
from gne_nodes.status import Status

Result = TypeVar("Result")
Sweeps = Generator[Order, Sums, Result]


class _FailedError(Exception):
    """These steps cannot go on, though others may."""


class _NoAnswerError(Exception):
    def __init__(self, verdict: Verdict) -> None:
        self.verdict = verdict


class ConicRoot:
    """One solve. `order` is the next sweep's, and `take` reads its sums.

    The central solver has tested the curvature before, and wants all the digits that it can get.
    """

    def __init__(
        self,
        market: Market,
        tolerance: float,
        count: int,
        start: tuple[Array, Array],
        *,
        is_warm: bool,
        is_central: bool = False,
        attempts: int = len(thresholds.ATTEMPTS),
    ) -> None:
        self._market, self._tolerance, self._count = market, tolerance, count
        self.best_shared, self._keeps, self._owes_test = start, False, not is_central
        self._is_central, self._damping = is_central, 1.0
        self.best, self.error = Largest(math.inf), Largest(math.inf)
        """The least error on a face so far, and the error of the point last measured."""
        self._is_unique, self._failure = False, ""
        self._sweeps = self._solve(is_warm, attempts)
        self.order = next(self._sweeps)

    def take(self, sums: Sums) -> Verdict:
        """Read a sweep's sums, and choose the next order or end the solve."""
        try:
            self.order = self._sweeps.send(sums)
        except StopIteration as end:
            return end.value
        except _NoAnswerError as proof:
            return proof.verdict
        return Verdict(Status.SOLVING)

    def _solve(self, is_warm: bool, attempts: int) -> Sweeps[Verdict]:
        is_done = is_warm and (yield from self._face_steps(Stage.FACE_AT_KEPT, self.best_shared))
        for depth, products, self._damping in thresholds.ATTEMPTS[:attempts]:
            if not is_done:
                is_done = yield from self._interior_steps(depth, products)
            if not is_done and self.best.value <= thresholds.ENOUGH * self._tolerance:
                is_done = yield from self._return_to_best()
        if is_done:
            gap = None if self._is_unique else self.error.value
            return Verdict(Status.CONVERGED, "", self._is_unique, gap)
        if self._failure:
            return Verdict(Status.DIVERGED, self._failure)
        where = f": the error in {self.best.where} stayed at {self.best.value:.1g} of its scale"
        return Verdict(
            Status.ITERATION_LIMIT,
            f"the solver gave up{where if self.best.where else ''}. It has no evidence that the "
            "game is at fault",
        )

    def _ask(self, order: Order) -> Sweeps[Sums]:
        sums = yield order._replace(keeps=self._keeps, damping=self._damping)
        self._keeps = False
        if sums.failure:
            self._failure = self._failure if sums.failure == SINGULAR else sums.failure
            raise _FailedError
        return sums

    def _measure(self, order: Order) -> Sweeps[Measured]:
        sums = yield from self._ask(order._replace(tests_curvature=self._owes_test))
        measured = sums.measured
        assert measured is not None
        self._owes_test = False
        if (curvature := measured.curvature) is not None:
            shape = measured.shared.width, self._count
            if not curvature.is_monotone(*shape):
                raise _NoAnswerError(Verdict(Status.DIVERGED, NOT_MONOTONE_NOTE))
            self._is_unique = curvature.is_strict(*shape)
        shared = shared_error(measured.shared, self._market, order.aggregate, order.multiplier)
        self.error = max(measured.error, shared)
        if not math.isfinite(self.error.value):
            raise _FailedError
        return measured

    def _face_steps(self, stage: Stage, shared: tuple[Array, Array]) -> Sweeps[bool]:
        """Whether they reached the aim. The agents then stand at the point last measured."""
        order, least, setbacks = Order(stage, *shared), math.inf, 0
        try:
            for _ in range(thresholds.MOST_FACE_STEPS):
                measured = yield from self._measure(order)
                if self.error < self.best:
                    self.best, self.best_shared, self._keeps = self.error, order[1:3], True
                # One step from an interior point puts the entries that bind on their bounds.
                is_on_face = order.stage is not Stage.FACE_AT_INTERIOR
                may_gain = (
                    self._is_central and thresholds.LAST_DIGITS < self.error.value < least / 10
                )
                if (
                    is_on_face
                    and self.error.value <= thresholds.AIM * self._tolerance
                    and not may_gain
                ):
                    return True
                setbacks += self.error.value > thresholds.GAIN * least
                least = min(least, self.error.value)
                if setbacks >= thresholds.MOST_FACE_SETBACKS:
                    break
                order = self._face_step(order, measured)
        except (_FailedError, np.linalg.LinAlgError):
            pass
        return False

    def _face_step(self, last: Order, measured: Measured) -> Order:
        here, width = np.concatenate([last.aggregate, last.multiplier]), len(last.aggregate)
        nominal = measured.shared.row_scales**2 / self._money(measured)
        there = response_step(self._market, here, measured.value, measured.slope, nominal)
        return Order(Stage.FACE_STEP, there[:width], there[width:], there - here)

    def _money(self, measured: Measured) -> float:
        return math.exp(measured.money / self._count)

    def _return_to_best(self) -> Sweeps[bool]:
        try:
            yield from self._measure(Order(Stage.FACE_AT_KEPT, *self.best_shared))
        except _FailedError:
            return False
        return self.error.value <= thresholds.ENOUGH * self._tolerance

    def _interior_steps(self, depth: float, first_products: float) -> Sweeps[bool]:
        """One attempt, which ends with face steps. Whether those reached the aim."""
        face_errors, short_steps, slacks = list(thresholds.FACE_ERRORS), 0, None
        try:
            order = Order(Stage.START, *self.best_shared, length=depth, target=first_products)
            start = yield from self._measure(order)
            slacks = SharedSlacks(self._market, start, self._money(start), depth, first_products)
            stage, length = Stage.LINEARISE, 0.0
            for step in range(thresholds.MOST_INTERIOR_STEPS):
                shared = slacks.aggregate, slacks.multiplier
                measured = yield from self._measure(Order(stage, *shared, length=length))
                if face_errors and self.error.value < face_errors[0]:
                    face_errors = [error for error in face_errors if error <= self.error.value]
                    if (yield from self._face_steps(Stage.FACE_AT_INTERIOR, shared)):
                        return True
                    if not face_errors:
                        return False
                products = measured.products + slacks.products
                mean = products / max(measured.cones + slacks.count, 1)
                if 0 < mean < thresholds.SMALLEST_PRODUCTS * self._money(start):
                    break
                slacks.linearise(measured)
                predicted = yield from self._predict(slacks, measured, doubts=length < 0.5)
                if not step:
                    slacks.recentre()
                    stage = Stage.RECENTRE
                    continue
                length = yield from self._correct(slacks, predicted, products, mean)
                slacks.advance(length)
                stage = Stage.LINEARISE
                short_steps = short_steps + 1 if length < thresholds.SHORT_STEP else 0
                if short_steps > thresholds.MOST_SHORT_STEPS:
                    break
        except (_FailedError, np.linalg.LinAlgError):
            pass
        if slacks is None:
            return False
        shared = slacks.aggregate, slacks.multiplier
        return (yield from self._face_steps(Stage.FACE_AT_INTERIOR, shared))

    def _predict(self, slacks: SharedSlacks, at: Measured, *, doubts: bool) -> Sweeps[Tried]:
        move = slacks.predict()
        order = Order(Stage.PREDICT, slacks.aggregate, slacks.multiplier, move)
        tried = (yield from self._ask(order._replace(seeks_certificate=doubts))).tried
        assert tried is not None
        if tried.farkas is not None and tried.ray is not None:
            prices, rows = move[at.shared.width :], at.shared.row_scales
            proof = certificates.infeasible(tried.farkas, self._market, prices, rows)
            if proof := proof or certificates.unbounded(tried.ray, self._market):
                raise _NoAnswerError(proof)
        return slacks.with_own_part(tried)

    def _correct(
        self, slacks: SharedSlacks, predicted: Tried, products: float, mean: float
    ) -> Sweeps[float]:
        """Gives the length of the step to take."""
        length = 1 / max(predicted.blocking.value, 1.0)
        left = products + length * predicted.linear + length**2 * predicted.quadratic
        target = mean * min(max(left / products, 0.0), 1.0) ** 3 if products else 0.0
        weight = 1.0 if length > thresholds.TRUSTED_PREDICTION else length
        move = slacks.correct(predicted, target, weight)
        order = Order(Stage.CORRECT, slacks.aggregate, slacks.multiplier, move, weight, target)
        tried = (yield from self._ask(order)).tried
        assert tried is not None
        blocking = slacks.with_own_part(tried).blocking.value
        if not math.isfinite(blocking):
            raise _FailedError
        return thresholds.TO_BOUNDARY / max(blocking, thresholds.TO_BOUNDARY)
