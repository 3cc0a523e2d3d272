"""The numbers by which `newton`'s root decides, each with its reason. All are heuristics."""

# Quick steps: responses, and interior steps in which each agent takes its own length.

SMALL = 16
"""Up to so many numbers in `y`, a sweep has room for several trials."""
BLENDS = (1.0, 0.5, 0.25, 0.1, 0.04, 0.01)
"""Trials that mix in this much of the slope that ignores all bounds. They get past wrong faces."""
GAIN = 0.9
"""A residual must fall to this fraction to count as progress."""
LEAST_CENTRING = (0.02, 0.2)
"""Of the products, in each attempt of the interior steps. The second is slower and surer."""
IDLE_SWEEPS = 12
"""Without progress, which end an attempt. Interior steps can rest for about ten."""
SURVEY_AFTER = 3
"""Sweeps of a warm solve, after which the interior steps join in. Most need no more than two."""
FEASIBILITY_AFTER = 4
"""Sweeps before agents look for proof of infeasibility, which costs two projections."""
NEAR_FOR_RESPONSES = 0.01
"""Of the actions' size. This near, the interior point shows the right faces."""
CLAIM_SHRINK = 30
"""A claimed modulus that fails is divided by this, so that few sweeps reach zero."""
RUNNING_AWAY = 300
"""Times the size that the data suggest. So far out, the conic steps look for the reason."""
OUT_OF_RANGE = 1e50
"""A step this long has overflowed."""
MOST_QUICK_SWEEPS = 36
"""Then the conic steps take over. They need about as many."""

# Conic steps.

AIM, ENOUGH = 1e-3, 1e-1
"""Of the tolerance. The errors are residuals, and an answer can be off by several times those.
The second holds only where more steps gain nothing."""
ATTEMPTS = ((1.0, 1.0, 1.0), (1e3, 1e3, 1e-4), (1e6, 1e6, 1.0), (1.0, 1e6, 1.0))
"""For each: how many scales from the bounds it starts, its first products over the money, and its
factor on the regularisation. A start that is too shallow stalls, and so does one whose prices are
far too low. Regularisation hides a weak curvature that is tied to a stiff one."""
LAST_DIGITS = 1e-14
"""The central solver steps on to this error for as long as that gains."""
MOST_INTERIOR_STEPS = 70
"""Of one attempt. Published linear programmes take 10 to 50."""
TO_BOUNDARY = 0.99
"""Of the longest step that stays inside, as is usual."""
SHORT_STEP, MOST_SHORT_STEPS = 0.02, 5
"""So many steps in a row, each shorter than this, end an attempt."""
TRUSTED_PREDICTION = 0.1
"""Mehrotra's correction assumes a long predicted step. Below this length it is scaled down."""
FACE_ERRORS = (1e-5, 1e-8, 1e-11)
"""Face steps are tried when an interior point's error first falls below each of these."""
MOST_FACE_STEPS, MOST_FACE_SETBACKS = 14, 3
"""On the right face a few steps suffice. Finding it may make the error rise a few times."""
SMALLEST_PRODUCTS = 1e-17
"""Of the money. Below this, the products are rounding."""
