"""The agents' side of the conic steps: an order in, the sums of the agents held out."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gne_nodes.algorithms.newton.conic.certificates import farkas_sums, ray_sums
from gne_nodes.algorithms.newton.conic.face import Face
from gne_nodes.algorithms.newton.conic.interior import Direction, Interior
from gne_nodes.algorithms.newton.conic.point import Point
from gne_nodes.algorithms.newton.conic.records import NOTHING, Measured, Order, Stage, Sums, Tried
from gne_nodes.errors import SINGULAR, SolverError
from gne_nodes.game.blocks import Array
from gne_nodes.game.checks.curvature import Curvature
from gne_nodes.game.form import ConicForm
from gne_nodes.game.scales import Scales, find_scales
from gne_nodes.game.sums import Largest


class Kept(NamedTuple):
    """Where the agents stand: their actions, and the multipliers of their own rows."""

    x: Array
    duals: Array


class Model(NamedTuple):
    """What the steps need of the agents held."""

    form_at: Callable[[Array, Array], ConicForm]
    """From the actions and the aggregate."""
    money: float
    agents: int = 1
    curvature: Callable[[], Curvature | None] = lambda: None


class ConicAgents:
    """The state of the agents held, from one order to the next."""

    _predicted: Direction
    _corrected: Direction
    _face: Face

    def __init__(self, model: Model, kept: Kept) -> None:
        self._model, self.kept = model, kept
        self.point: Point | None = None
        """The last that was measured."""

    def answer(self, order: Order) -> Sums:
        """Carry out an order, and give these agents' part of the sums."""
        if order.keeps and self.point is not None:
            self.kept = Kept(self.point.x, self.point.duals)
        try:
            if order.stage in (Stage.PREDICT, Stage.CORRECT):
                return Sums(tried=self._try(order))
            if order.stage in (Stage.START, Stage.LINEARISE, Stage.RECENTRE):
                return Sums(self._measure_inside(order))
            return Sums(self._measure_on_face(order))
        except SolverError as error:
            return Sums(failure=str(error))
        except np.linalg.LinAlgError:
            return Sums(failure=SINGULAR)

    def _scales_at(self, form: ConicForm, x: Array, order: Order) -> Scales:
        return find_scales(form, form.clipped(x), order.aggregate, self._model.money)

    def _measure_inside(self, order: Order) -> Measured:
        if order.stage is Stage.START:
            form = self._model.form_at(self.kept.x, order.aggregate)
            scales = self._scales_at(form, self.kept.x, order)
            products = order.target or order.length
            self._interior = Interior(form, scales, self.kept.x, order.length, products)
        elif order.stage is Stage.RECENTRE:
            self._interior.recentre(self._predicted)
        elif order.length:
            self._interior.advance(self._corrected, order.length)
        interior = self._interior
        if order.stage is not Stage.START:
            form = self._model.form_at(interior.x, order.aggregate)
        shared = order.aggregate, order.multiplier
        self.point = self._inside = point = Point(
            form, interior.scales, interior.x, interior.duals, shared
        )
        step, slope = np.zeros_like(point.x), np.zeros((0, 0))
        if order.stage is not Stage.START:
            interior.linearise(point, order.damping)
            if len(form.effects):
                step = interior.direction(-interior.products(), np.zeros(len(form.effects))).x
                slope = interior.system.slope()
        measured = self._measured(point, step, slope, order)
        return measured._replace(
            products=float(interior.slack @ interior.dual), cones=interior.count
        )

    def _try(self, order: Order) -> Tried:
        interior, effects = self._interior, self._inside.form.effects
        change, correction, centring = -interior.products(), NOTHING, NOTHING
        if order.stage is Stage.PREDICT:
            direction = self._predicted = interior.direction(change, order.move)
            if len(effects):
                correction = effects @ interior.direction(-interior.products(direction), None).x
                centring = effects @ interior.direction(interior.centre, None).x
        else:
            change += order.target * interior.centre
            change -= order.length * interior.products(self._predicted)
            direction = self._corrected = interior.direction(change, order.move)
        farkas = ray = None
        if order.seeks_certificate:
            prices = order.move[len(order.aggregate) :]
            farkas = farkas_sums(self._inside, interior.dual_step(direction), prices)
            ray = ray_sums(self._inside, direction.x)
        return Tried(
            blocking=Largest(interior.blocking(direction)),
            linear=float(interior.slack @ direction.dual + interior.dual @ direction.slack),
            quadratic=float(direction.slack @ direction.dual),
            correction=correction,
            centring=centring,
            farkas=farkas,
            ray=ray,
        )

    def _measure_on_face(self, order: Order) -> Measured:
        if order.stage is Stage.FACE_STEP:
            x, duals = self._face.stepped(order.move)
        elif order.stage is Stage.FACE_AT_KEPT:
            x, duals = self.kept
        else:
            x, duals = self._interior.x, self._interior.duals
        form = self._model.form_at(x, order.aggregate)
        if order.stage is not Stage.FACE_STEP:
            self._face_scales = self._scales_at(form, x, order)
        scales = self._face_scales
        self.point = point = Point(form, scales, x, duals, (order.aggregate, order.multiplier))
        self._face, step, slope = Face(point, order.damping), np.zeros_like(x), np.zeros((0, 0))
        if len(form.effects):
            step = self._face.stepped(np.zeros(len(form.effects)))[0] - x
            slope = self._face.system.slope()
        return self._measured(point, step, slope, order)

    def _measured(self, point: Point, step: Array, slope: Array, order: Order) -> Measured:
        shared = point.shared_sums()
        return Measured(
            error=point.error(),
            shared=shared,
            value=shared.value + point.form.effects @ step,
            slope=slope,
            products=0.0,
            cones=0,
            money=self._model.agents * math.log(point.scales.money),
            curvature=self._model.curvature() if order.tests_curvature else None,
        )
