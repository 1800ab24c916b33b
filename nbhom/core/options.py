"""The choices that a caller makes among the methods, and the layout of what they record."""

from typing import NamedTuple

# The homotopies of `methods/path.py`.
COMPLEMENTARITY, CONVEX, NEWTON = range(3)
# How a search looks for an equilibrium: along a path from a start, back along one from a known
# equilibrium, or by local steps.
FORWARD, BACKWARD, LOCAL = range(3)
# A point of a sweep is its unknowns followed by these, counted from the end: the share of the way
# from the first parameters to the last, the residual, and 1 at a turning point.
SHARE_OF_WAY, RESIDUAL, IS_TURN = range(-3, 0)
AFTER_X = 3

TOLERANCE = 1e-10
BOX_TOLERANCE = 1e-8
# What the tolerances of the paper's own method can be expected to leave of a residual.
PAPER_ACCURACY = 1e-4
MAX_STEPS = 1000
# With no more unknowns than this, a Jacobian costs no more calls than iterating without one.
FEW_UNKNOWNS = 16
# As the numeraire: prices sum to 1, or an applied economy's benchmark demand costs what it did.
NO_NUMERAIRE = -1


class Goal(NamedTuple):
    """What counts as solved, how long to try, and the position of the good whose price is 1."""

    tol: float = TOLERANCE
    max_steps: int = MAX_STEPS
    numeraire: int = NO_NUMERAIRE
