"""What every method may ask of a problem.

A problem is a function f on a box. A solution has f[i] >= 0 at a lower bound, f[i] <= 0
at an upper one, and f[i] = 0 between. It also gives its slopes, in the form that its
linear system asks for.
"""

import numpy as np

from ..runtime.annotations import Vector
from ..runtime.records import Record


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
        """Returns whether f is finite at x."""
        raise NotImplementedError

    def check(self) -> float:
        """The worst breach of a condition. Nothing else can call an answer solved."""
        raise NotImplementedError

    def differentiate(self) -> None:
        """Make the slopes ready, if evaluating has not."""

    def cold_start(self, x: Vector) -> bool:
        """Fill x with a start that needs nothing from the caller. False if there is none."""
        return False

    def lower_bound(self, i: int) -> float:
        return 0.0

    def upper_bound(self, i: int) -> float:
        return np.inf

    def sides(self) -> int:
        """2 if an upper bound can be finite, and otherwise 1."""
        return 1

    def worth(self, i: int) -> float:
        """The natural size of x[i] * f[i]."""
        return 1.0

    def can_vanish(self, i: int) -> bool:
        """Whether unknown i is likely to be on its bound in some solution."""
        return True

    def is_curved(self, i: int) -> bool:
        """Whether f is far from linear over a fall of unknown i to its bound."""
        return False
