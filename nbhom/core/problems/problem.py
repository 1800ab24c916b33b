"""What every method may ask of a problem.

A problem is a function f on a box. A solution has f[i] >= 0 at a lower bound, f[i] <= 0
at an upper one, and f[i] = 0 between. It also gives its slopes, in the form that its
linear system asks for.
"""

import numpy as np

from nbhom._jit import EPSILON, Record, Vector

from ..linear.system import Entries, Frame

# The rounding error of x - g(x), beside x. It makes a fixed point of any x that is large enough.
MAP_ROUNDING = 2.0 * EPSILON


class Problem(Record):
    """The data, and the state at the point last evaluated.

    In an economy the first `goods` unknowns are prices, of which only the ratios matter,
    and x * f(x) sums to 0 over the first `priced` unknowns: that is Walras' law.
    """

    goods: int
    priced: int
    natural: Vector  # a size for each unknown, whatever the units
    x: Vector
    values: Vector
    sizes: Vector  # of the terms whose difference each value is; 0 where that is not known
    precision: float  # the relative rounding error of those terms

    def evaluate(self, x: Vector) -> bool:
        """Work out f at x, and return whether it is finite."""
        raise NotImplementedError

    def check(self) -> float:
        """Return the worst breach of a condition. Nothing else can call a point solved."""
        raise NotImplementedError

    def differentiate(self) -> None:
        """Work out the Jacobian at the last point, if evaluating has not already prepared it."""

    def forgive(self) -> None:
        """Go on as if f had not been finite, where it has raised an exception."""

    def widen(self, width: float) -> None:
        """Note that f is rough, and that a difference must be this wide, relatively, to see it."""

    def adjust_prices(self, x: Vector) -> None:
        """Move a cold start nearer to the solution, if that can be done with no factorisation."""

    def cold_start(self, x: Vector) -> bool:
        """Fill x with a start that needs nothing from the caller. Return if there is one."""
        return False

    def rescale(self, x: Vector, unit: float) -> None:
        """Divide the prices in x, and any other nominal unknowns, by `unit`."""
        for j in range(self.goods):
            x[j] /= unit

    def list_jacobian(self, frame: Frame, entries: Entries) -> None:
        """Add the entries of the scaled Jacobian to `entries`, for a sparse system."""
        raise NotImplementedError

    def is_level(self, i: int) -> bool:
        """Return whether unknown i is the level of an activity."""
        return self.goods <= i < self.priced

    def own_borders(self) -> int:
        """Return how many borders the problem itself adds to the Newton matrix."""
        return 0

    def lower_bound(self, i: int) -> float:
        """Return the lower bound of unknown i."""
        return 0.0

    def upper_bound(self, i: int) -> float:
        """Return the upper bound of unknown i."""
        return np.inf

    def sides(self) -> int:
        """Return 2 if an unknown can have an upper bound too, and otherwise 1."""
        return 1

    def product_scale(self, i: int) -> float:
        """Return the typical size of x[i] * f[i], by which complementarity gaps are scaled."""
        return 1.0

    def can_vanish(self, i: int) -> bool:
        """Return whether unknown i may well be on its bound in a solution."""
        return True

    def is_curved(self, i: int) -> bool:
        """Return whether f is far from linear as unknown i falls to its bound."""
        return False
