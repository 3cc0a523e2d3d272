"""The thresholds by which `newton` steps, each with its reason. All are heuristics.

An *error* is the largest of the residuals, each on its own scale. Those by which a game is scaled
and checked are in `game/tolerances.py`.
"""

from typing import NamedTuple

MOST_SWEEPS = 800
"""The one budget of a solve, unless `max_iterations` gives another. All attempts count towards
it."""

# When to stop.
AIM, ENOUGH = 1e-3, 1e-1
"""Of the tolerance, for the error. An answer can be off by several times its residuals. The second
holds only where more steps gain nothing."""
WELL_WITHIN, NEWTON_GAIN = 0.1, 1e-3
"""An error above this part of the aim ends a solve only if its step gained as Newton's do, to this
fraction of the last error."""
CENTRAL_TOLERANCE, LAST_DIGITS = 1e-6, 1e-14
"""The central solver's tolerance. It then steps on towards the second error for as long as that
gains."""
NEAR = 1e-3
"""With this error, a point that is no answer still shows the right faces and scales."""
STEP_WEIGHT = 0.03
"""Of the length of Newton's step, as an error. Where the steps converge only linearly, the answer
is a few steps' lengths away."""
GAIN = 0.9
"""An error must fall to this fraction to count as progress."""

# Face steps.
TIE = 1e-12
"""A row with neither room nor a multiplier, to within this, is taken to bind."""
RESPONDED, MOST_LOCAL_STEPS = 3e-10, 8
"""An agent steps by itself towards its exact response, until this error or for so many steps."""
FLAT_STEP = 10
"""It does so only if its cost curves so many times as much as the regularisation. Otherwise it has
no single response, and must wait for the prices to move."""
FLAT_ERROR = 1e-5
"""It waits only while it is pulled by less than this. More is no tie between its choices."""
MOST_FACE_STEPS, MOST_FACE_SETBACKS = 40, 3
"""On the right face a few steps suffice, and a set with no interior needs thirty. Finding the face
may make the error rise a few times."""
FEW_SHARED, BLENDS = 16, (1.0, 0.5, 0.25, 0.1, 0.04, 0.01)
"""With so few numbers in `y`, a sweep has room for more trials. Each mixes in this much of the
slope that ignores all bounds, which gets past wrong faces."""
LOST_TRUST = 0.5
"""On the limit of a price's move, after a sweep that has lost ground. A quarter took more
sweeps."""
TRUSTED_PRICE_MOVE, LEAST_CAUTION, PATIENT_SWEEPS = 0.7, 1e-3, 16
"""Under `keep_apart`. A step may move a price by so many times its usual size. A longer one is
damped, by at least this part of the nominal slope. Interior steps join in after so many sweeps."""
MOST_KEPT_FACES = 64
"""Small factorisations that an agent keeps. A controller's faces soon repeat."""
MOST_FACE_CHANGES, LARGEST_INVERSE = 16, 1e6
"""In the search for a response on known faces. On the scales, an inverse with a larger entry shows
rows that nearly repeat, or an entry that nothing holds. Regularised steps then take over."""
MOST_FORECAST = 64
"""The longest `y` for which wishes carry a forecast. A verdict with it still fits a frame."""
TREND_GROWTH = 2
"""A warm solve first tries the last move of each entry of `y` again, but at most so many times the
move before that."""
CAPACITY_OVER_USE = 1e-2, 1e2
"""The range within which that ratio shapes the step for a row of squares."""
OUT_OF_RANGE = 1e50
"""A step this long has overflowed."""


class Regularisation(NamedTuple):
    """What keeps a step finite where nothing else holds it. It changes steps, and not the
    answer."""

    curved: float
    """Of an entry's own curvature."""
    flat: float
    rows: float
    """On the scales of an entry with no curvature, and of a row."""


ON_A_FACE, INSIDE = Regularisation(1e-11, 1e-8, 1e-12), Regularisation(1e-9, 1e-10, 1e-14)
"""Inside, the barrier holds most entries already."""
FLATTEST = 1e-60
"""The least factor on that of a face, near the flat minimum of a high power."""
PRICE_GIVE, UNANSWERED_PRICE_GIVE, INSIDE_PRICE_GIVE = 1e-11, 1e-12, 1e-14
"""The same for the root, where shared rows repeat each other, or nobody is free to answer a
price."""
LESS_PRICE_GIVE = 1e-5
"""A factor on that, which is tried too where the steps stall. Nearly parallel rows need it."""
MOST_PIVOTS, WRONG_SIDE = 60, 1e-9
"""For the root's choice of the rows that bind, and by how much of its excess a row must miss."""

# Interior steps.
TO_BOUNDARY = 0.99
"""Of the longest step that stays inside, as is usual."""
SMALL_SLACK = 1e-3
"""Of the first slack. Below it, a row binds, and its slack follows more exactly from the
product."""
NO_ROOM = 1e-11
"""Of a row's scale. Two opposite rows with less between them are an equality."""
USERS_PER_WEIGHT = 5
"""A shared row counts as one bound for every so many entries that use it. If it counted as one in
all, a large fleet would press against it, and the steps would be short."""
INTERIOR_AFTER, QUICK_GAIN = 3, 0.2
"""Sweeps of a warm solve, after which interior steps join in, unless the error still falls to this
fraction in each."""
WIDEST_START = 1e4
"""Scales. With own lengths, an entry starts midway between bounds that are nearer than this."""
FIRST_CENTRING, LEAST_CENTRING, MOST_CENTRING = 0.3, 0.02, 0.5
"""With own lengths: the part of the mean product that a step aims at."""
LEAST_SMOOTH_CENTRING = 0.05
"""In Mehrotra's steps. With less, the products vanish before the tangents have settled."""
MOST_IDLE_SWEEPS, MOST_QUICK_SWEEPS = 7, 30
"""With no progress, and in all. Then Mehrotra's steps take over, which need about as many."""
RESPONDS_INSIDE = 0.03
"""With this error, agents also try the face that the interior point shows."""
MOST_INTERIOR_STEPS = 70
"""Of one attempt. Published linear programmes take 10 to 50."""
SHORT_STEP, MOST_SHORT_STEPS = 0.02, 5
"""So many steps in a row, each shorter than this, end an attempt."""
DOUBTED_STEP = 0.5
"""After a shorter step, the agents look for proof that there is no answer."""
TRUSTED_PREDICTION = 0.1
"""Mehrotra's correction assumes a long predicted step. Below this length it is scaled down."""
FACE_ERRORS = (1e-3, 1e-5, 1e-8, 1e-11)
"""Face steps are tried when an interior point's error first falls below each of these."""
SMALLEST_PRODUCTS = 1e-17
"""Of the unit of cost. Below this, the products are rounding."""


class Attempt(NamedTuple):
    """One run of Mehrotra's steps."""

    depth: float = 1.0
    """How many scales from the bounds it starts."""
    products: float = 1.0
    damping: float = 1.0
    cost_factor: float = 1.0
    """Factors on the first products, on the regularisation and on the unit of cost."""


ATTEMPTS = (Attempt(), Attempt(1e3, 1e3, 1e-4), Attempt(1e6, 1e6), Attempt(1.0, 1e6))
"""A start that is too shallow stalls, and so does one whose prices are far too low. Regularisation
hides a weak curvature that is tied to a stiff one."""
OTHER_UNITS = tuple(Attempt(cost_factor=factor) for factor in (1e6, 1e-8, 1e12, 1e-16))
"""The first unit of cost is too small if the data understate the way to the answer, and too large
if a stiff entry starts far from it."""

# Scales.
FINER, OTHER_FACE = 1e-2, 1e-8
"""If an answer shows a unit of cost this much smaller, it is refined on that. At the second, the
first steps were too coarse to tell which rows bind."""
STALE_UNIT = 1e-6
"""Agents with smooth atoms always say which unit of cost their answer shows, since it can be far
from the first. If it is this much smaller, the whole fleet is asked."""
SCALES_HOLD = 16
"""An agent keeps its scales until it has moved so many of them, or its costs have changed so
many times over."""
NO_PRICE = 1e-11
"""Of the unit of cost. A price that is worth less, on a row with room, is reported as zero."""
NO_ACTION = 1e-13
"""Of an entry's scale. Less is reported as zero."""

# Certificates.
FAR = 1e8
"""Times what its rows ask of it: an entry with no bound is followed this far."""
CANCELS = 1e-7
"""How nearly the terms of a certificate must cancel."""
NAMED = 1e-4
"""Of the heaviest row in a conflict. Lighter ones go unnamed."""

# Linear algebra.
MOST_DENSE = 150
"""Unknowns, up to which numpy is as quick as a sparse factorisation."""
MOST_DENSE_ROWS = 200
"""At the root, up to which the slope of the rows between robots is a dense matrix."""
KEEPS_LU_FROM = 90
"""Unknowns, from which SciPy keeps a dense system's factors. numpy would redo them for each
solution, but needs half the memory."""
MOST_AT_ONCE = 2_000_000
"""Numbers in one block of solutions."""
GROUP_UNKNOWNS = 10_000
"""In one factorisation, where the system falls apart. More would not fit the processor's cache."""
UNPIVOTED_FROM = 2000
"""Unknowns, below which any fill costs little."""
PIVOT_SHIFT, LEAST_PIVOT_SHIFT = 1e-11, 2e-15
"""Of each pivot, without and with pivoting. SuperLU can crash on an exactly singular matrix."""
MOST_REFINEMENTS, ACCURATE, ROUGHLY_ACCURATE = 12, 1e-12, 1e-10
"""Of a step from shifted factors, and of a slope, whose error the next step mends."""
ENTRIES_PER_SHARED, MOST_SUMMED = 400, 100
"""With more entries for each number in `y`, and at most so many of those, the central solver adds
up the agents' slopes. Otherwise one factorisation of the whole game is quicker."""
