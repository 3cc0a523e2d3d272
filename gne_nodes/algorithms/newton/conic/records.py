"""What goes down the tree in one sweep of the conic steps, and what comes up."""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from gne_nodes.game.blocks import Array
from gne_nodes.game.checks.curvature import Curvature
from gne_nodes.game.checks.entrywise import SharedSums
from gne_nodes.game.sums import Largest

NOTHING = np.zeros(0)


class Stage(IntEnum):
    """What the agents are to do. Bags hold these numbers, so they never change."""

    START = 0
    """Choose an interior point, `length` scales deep, around the point that is kept."""
    LINEARISE = 1
    """Go `length` along the last direction, and factorise there."""
    PREDICT = 2
    """Try the direction that aims straight at the answer."""
    CORRECT = 3
    """Try the direction that also centres to `target`, with `length` times the correction."""
    RECENTRE = 4
    """Take the whole predicted step, go back inside the cones, and factorise there."""
    FACE_AT_INTERIOR = 5
    FACE_AT_KEPT = 6
    """Take new scales at that point, measure it, and factorise on its face."""
    FACE_STEP = 7
    """Take the step on the face, and do the same with the scales as they are."""


class Order(NamedTuple):
    """What the root asks of all agents in one sweep."""

    stage: Stage
    aggregate: Array
    multiplier: Array
    move: Array = NOTHING
    """Of the aggregate and the multiplier, side by side."""
    length: float = 0.0
    target: float = 0.0
    """For the products of slacks and multipliers. At the start it is a factor on the money, and
    zero stands for `length`, which is then the depth."""
    damping: float = 1.0
    """A factor on the regularisation."""
    keeps: bool = False
    """First keep the point that was last measured: it is the best so far."""
    tests_curvature: bool = False
    seeks_certificate: bool = False


class Measured(NamedTuple):
    """A point, and the linear model there: at `y + move` it is `value - slope @ move`."""

    error: Largest
    shared: SharedSums
    value: Array
    slope: Array
    products: float
    """Of slacks and multipliers."""
    cones: int
    money: float
    """The sum of the logarithms of the agents' `Scales.money`."""
    curvature: Curvature | None


class Farkas(NamedTuple):
    """Whether a step of the multipliers proves the game infeasible. See `certificates`."""

    shortfall: float
    """The least that the agents could pay at those prices, less what their limits are worth."""
    leak: float
    """Above zero if the prices do not cancel on entries that have no bound."""
    conflict: Largest


class Ray(NamedTuple):
    """Whether a step of the actions proves the game unbounded."""

    descent: float
    extent: Largest
    defect: Largest
    """In scales: how far the step goes, and by how much it meets a limit or changes a gradient."""
    effects: Array
    effect_sizes: Array
    felt: Array
    """Above zero for each entry of the aggregate that some agent feels."""


class Tried(NamedTuple):
    """A direction. After a step `t`, the products have grown by `t linear + t^2 quadratic`."""

    blocking: Largest
    """One over the longest step that stays inside."""
    linear: float
    quadratic: float
    correction: Array
    centring: Array
    """What each would add to the model's value."""
    farkas: Farkas | None
    ray: Ray | None


class Sums(NamedTuple):
    """What the agents answer, added up."""

    measured: Measured | None = None
    tried: Tried | None = None
    failure: str = ""
    """Why some agent could not answer."""
