"""What goes down the tree in one sweep, and what comes up."""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

from gne_nodes.game.blocks import NOTHING, Array
from gne_nodes.game.checks.curvature import Curvature
from gne_nodes.game.checks.entrywise import SharedSums
from gne_nodes.game.sums import Largest

KEPT, INTERIOR = -1, -2
"""In place of the number of a trial: the point that the agents keep, and the interior point."""


class Trial(NamedTuple):
    """A face step, to this `y`."""

    origin: int
    """A trial of the last sweep, whose step the agents take, or a point where they begin."""
    y: Array
    move: Array = NOTHING
    """From the `y` of that trial, with digits that a difference would lose."""


class Stage(IntEnum):
    """What to do with the interior point. Bags hold these numbers, so they never change."""

    START = 0
    """Choose one around the point that is kept."""
    LINEARISE = 1
    """Go `length` along the last direction, and factorise there."""
    OWN_STEP = 2
    """Go towards `target`, each agent as far as it can, and factorise there."""
    PREDICT = 3
    """Try the direction that aims straight at the answer."""
    CORRECT = 4
    """Try the direction that also centres to `target`, with `weight` times the correction."""
    RECENTRE = 5
    """Take the whole predicted step, go back inside the cones, and factorise there."""


class InteriorStep(NamedTuple):
    """A stage, and those of the numbers that it names."""

    stage: Stage
    y: Array
    move: Array = NOTHING
    """Of `y`, along the direction."""
    length: float = 0.0
    target: float = 0.0
    """For the products of slacks and multipliers. At the start, a factor on the unit of cost."""
    weight: float = 0.0
    depth: float = 0.0
    """At the start: how many scales from the bounds."""
    is_afresh: bool = False
    """At the start: around the game's own start, since the point that is kept is no better."""
    is_wide: bool = False
    """At the start: in the middle of any bounds that are not far apart."""
    seeks_certificate: bool = False


class Question(NamedTuple):
    """What the root asks of all agents in one sweep. With no trial and no interior step, they
    only give the ports their first values."""

    trials: tuple[Trial, ...] = ()
    interior: InteriorStep | None = None
    keeps: int = KEPT
    """First keep this trial of the last sweep: it is the best so far."""
    responds: bool = False
    """In each trial, step on towards the exact response."""
    damping: float = 1.0
    cost_factor: float = 1.0
    """Factors on the regularisation, and on the unit of cost."""
    wants_free_slope: bool = False
    wants_cost_unit: bool = False
    tests_costs: bool = False


class Linear(NamedTuple):
    """What the agents contribute and use at `y + move` is `value - slope @ move`."""

    value: Array
    slope: Array


class Measured(NamedTuple):
    """A point, and the linear model there. Where some agent failed, only `failure` counts."""

    error: Largest
    shared: SharedSums | None
    linear: Linear | None = None
    failure: str = ""
    squared_use: Array | None = None
    """For each shared row: its use if that is a sum of squares, and otherwise NaN."""


class Farkas(NamedTuple):
    """Whether a step of the multipliers proves the game infeasible. See `certificates`."""

    shortfall: float
    """The least that the agents could pay at those prices, less what their limits are worth."""
    leak: float
    """Above zero if the prices do not cancel on entries that have no bound."""
    conflict: Largest
    port_charges: Array
    port_terms: Array
    """For each entry of a port: charges that must cancel over its users, and their sizes."""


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


class Inside(NamedTuple):
    """The interior point, or after PREDICT and CORRECT a direction from it."""

    measured: Measured | None = None
    products: float = 0.0
    cones: int = 0
    smooth: int = 0
    """How many of the agents have smooth atoms."""
    lengths: float = 0.0
    """Of the agents' own steps."""
    blocking: Largest = Largest()
    """One over the longest step that stays inside."""
    growth: Array | None = None
    """After a step `t`, the products have grown by `growth @ (t, t^2)`."""
    correction: Array | None = None
    centring: Array | None = None
    """What each would add to the model's value."""
    farkas: Farkas | None = None
    ray: Ray | None = None


class CostTest(NamedTuple):
    """What the agents have found of their costs."""

    curvature: Curvature | None
    objection: str
    tangents: int
    """Workspaces whose test is of tangents, and so counts only near an answer."""


class Sums(NamedTuple):
    """What the agents answer, added up."""

    trials: tuple[Measured, ...]
    inside: Inside | None
    log_cost_units: float
    untested: int
    """Workspaces whose costs are new, or have moved, since they were last tested."""
    free_slope: Array | None = None
    """The slope if no bound and no inequality held."""
    shown_units: Array | None = None
    """The sum of the logarithms of the units of cost that the first trial shows, over those in
    use, and how many agents show one."""
    test: CostTest | None = None
    given: Array | None = None
    """For the ports' first values: what the agents add to `y` where they stand."""
