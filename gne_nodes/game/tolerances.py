"""The thresholds by which a game is scaled and checked, each with its reason. All are heuristics.

Those by which `newton` chooses its steps are in `algorithms/newton/settings.py`.
"""

NO_BOUND = 1e19
"""Other solvers write 1e20 for infinity, and so do their users."""
SUM_ROUNDING = 4e-15
"""The error of a sum, beside the sizes of its terms."""

# Scales.
LEAST_SCALE = 1e-7
"""Of an entry's own size, so that a tolerance stays above rounding."""
FAR_BOUND = 1e4
"""Times an entry's own size. Such a bound only stands for "no bound"."""
NOISE = 1e-9
"""Of the terms of a gradient or a row. Data that were computed have such errors in place of
zero."""
SOLVED = 1e-8
"""Of the last scales. What is smaller at an answer may be its error."""
SLIGHTEST_WORTH = 1e-13
"""Of the greatest worth of any move. Less is a rounding error, and must not pull the median
down."""
LONGEST_PULL = 1e3
"""Times the room in its rows: how far a faint curvature is believed to let an entry go."""
PART_OF_SIZE = 1e-4
"""Of an entry's size. It stands in for a move where an answer shows no other length."""
ROW_SPILL, MOST_ROW_SPILL = 1e-2, 1e3
"""A row's errors reach its stiff entries. So their scales are at least this part of the row's, up
to so many times their own."""
CURVED_FORCE = 1e-3
"""Of the forces on a curved entry: an error of its gradient that counts as a move of one scale."""
MOST_PASSES = 8
"""Along rows, for a scale to reach an entry that has no cost."""

# Smooth atoms.
TRUSTED_FACTOR = 100
"""By which one step may shrink an argument that must stay positive, or raise an exponential."""
TRUSTED_GROWTH = 30
"""By which one step may raise the argument of a power. Newton's steps come back down slowly."""
LIKE_ARGUMENT = 0.2
"""Of an argument. Scales are kept while it has changed by less."""
SHORTEST_SECANT = 1e-6
"""Of an argument. Over a shorter way, rounding spoils a secant, and the tangent is as good."""
LEAST_ARGUMENT, LARGEST_VALUE, LARGEST_EXPONENT = 1e-100, 1e140, 300
"""These keep values, slopes and their squares from overflowing."""

# Curvature.
CURVATURE_MARGIN, PYTHON_CURVATURE_MARGIN = 1e-6, 1e-4
"""Of an entry's own slopes. Less cannot be told from none, and differences are coarser."""
FLAT_WEIGHT = 1e-3
"""The weight, in the test of curvature, of an entry with no slopes or inside a model."""
EQUALITY_GIVE = 1e-10
"""There, an equality is a penalty of one over this."""
SOFTER_EQUALITIES = (1e-8, 1e-6)
"""What takes its place, in turn, where the factorisation breaks down."""
ZERO_EIGENVALUE = 1e-13
"""Of a matrix whose entries have size one."""

# The check of an answer.
CHECK_ROUNDING = 1e-13
"""Of a number's size. It is wider than `SUM_ROUNDING`, since the check sums in another order."""
