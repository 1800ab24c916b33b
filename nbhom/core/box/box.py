"""A mixed complementarity problem: a function of the user, on a box.

A system of equations is the case with no bounds. The Jacobian is a vector of `entries`,
and a subclass says where in the matrix each one stands.
"""

from typing import Any

import numpy as np

from nbhom._jit import (
    EPSILON,
    JACOBIAN,
    VALUE,
    Arena,
    Matrix,
    Vector,
    clip,
    larger,
    smaller,
    strict_kernel,
    take_matrix,
    take_vector,
)

from ..methods.anderson import memory_for_anderson
from ..numerics.noise import pseudorandom
from ..numerics.vectors import all_finite, copy, fill
from ..problems.callbacks import PROBES, UserFunction, measure_precision, relative_shift
from ..problems.problem import Problem

# Stands in for an infinite slope, as of a square root at its bound.
STEEPEST = 1e15
# A start that is smaller than this says nothing more about its variable's size.
SMALLEST_NATURAL = 1e-3
# A start is moved this far from a bound, relative to the size of either.
MARGIN = 0.1
# Below this share of its natural size, a variable may need differences on a scale of its own.
SMALL = 1e-3


@strict_kernel
def breach_of(x: float, value: float, lower: float, upper: float) -> float:
    """Return the natural residual |x - clip(x - f)|, so that a large x hides no small f."""
    return abs(clip(value, x - upper, x - lower))


class Box(Problem):
    """A user's function with its bounds, its Jacobian's entries, and the best point so far."""

    user: UserFunction
    is_map: bool  # the user's function is g, and f is x - g(x)
    lower: Vector
    upper: Vector
    has_bounds: bool
    residual: float
    best: Vector  # the point of least residual so far
    best_residual: float
    entries: Vector
    looks_closely: bool  # at small variables, when it takes differences
    samples: Matrix
    strengths: Vector  # of the rows, over moves of a natural size
    product_scales: Vector
    iteration_memory: Vector

    def lay_out(self, arena: Arena, given: Any) -> None:
        """Take the arrays for this kind of problem from the arena."""
        raise NotImplementedError

    def lay_out_box(self, arena: Arena, given: Any, entries: int) -> None:
        """Take the link and the bounds, and room for so many entries of the Jacobian."""
        size = given.lower.size
        self.user.link = given.link
        self.lower = given.lower
        self.upper = given.upper
        self.natural = take_vector(arena, size)
        self.values = take_vector(arena, size)
        self.sizes = take_vector(arena, size)
        self.best = take_vector(arena, size)
        self.entries = take_vector(arena, entries)
        self.samples = take_matrix(arena, len(PROBES) + 1, size)
        self.strengths = take_vector(arena, size)
        self.product_scales = take_vector(arena, size)
        self.iteration_memory = take_vector(arena, memory_for_anderson(size) * self.may_iterate())

    def may_iterate(self) -> bool:
        """Return whether to keep room for Anderson's method."""
        return True

    def column(self, k: int) -> tuple[int, int]:
        """Return the range of the numbers e by which `entry` knows the entries of column k."""
        raise NotImplementedError

    def entry(self, k: int, e: int) -> tuple[int, int]:
        """Return the row of entry e of column k, and its place in `entries`."""
        raise NotImplementedError

    def groups(self) -> int:
        """Return how many groups of columns there are: each takes one finite difference."""
        raise NotImplementedError

    def group(self, g: int) -> tuple[int, int]:
        """Return the range of the numbers m by which `member` knows the columns of group g."""
        raise NotImplementedError

    def member(self, m: int) -> int:
        """Return the column that is number m among the members of all groups."""
        raise NotImplementedError

    def load(self, x0: Vector) -> bool:
        """Move the start into the box, set the unknowns' sizes, and return if both make sense."""
        is_valid = all_finite(x0)
        for i in range(x0.size):
            low, high = self.lower[i], self.upper[i]
            is_valid &= (low <= high) & (low < np.inf) & (high > -np.inf)
            self.has_bounds |= (low > -np.inf) | (high < np.inf)
            x0[i] = self.best[i] = x = clip(x0[i], low, high)
            self.natural[i] = clip(abs(x), SMALLEST_NATURAL, 1.0) if x != 0.0 else 1.0
        fill(self.sizes, 0.0)
        self.best_residual = np.inf
        self.precision = EPSILON
        return is_valid

    def fit_differences(self, x0: Vector) -> None:
        """Measure the precision of a function that has no Jacobian, near the start."""
        way = self.product_scales
        for i in range(x0.size):
            x, low, high = x0[i], self.lower[i], self.upper[i]
            reach = larger(abs(x), self.natural[i]) * (0.75 + 0.25 * pseudorandom(0, i))
            way[i] = smaller(reach, high - x) if high - x >= x - low else -smaller(reach, x - low)
        if not self.user.has_jacobian():
            self.precision = measure_precision(self.user, x0, way, self.samples)

    def lower_bound(self, i: int) -> float:
        """Return the lower bound of unknown i."""
        return float(self.lower[i])

    def upper_bound(self, i: int) -> float:
        """Return the upper bound of unknown i."""
        return float(self.upper[i])

    def sides(self) -> int:
        """Return 2, since an unknown may have both a lower and an upper bound."""
        return 2

    def product_scale(self, i: int) -> float:
        """Return the typical size of x[i] * f[i], as `measure` last found it."""
        return float(self.product_scales[i])

    def breach(self, i: int) -> float:
        """Return the natural residual of condition i at the point last evaluated."""
        return breach_of(self.x[i], self.values[i], self.lower[i], self.upper[i])

    def _call(self, x: Vector, out: Vector) -> None:
        """Write f(x) to `out`, with 0 for each unknown whose bounds are equal."""
        self.user.call(VALUE, x, out)
        for i in range(x.size):
            out[i] = x[i] - out[i] if self.is_map else out[i]
            if self.lower[i] == self.upper[i] and not self.user.has_stopped():
                out[i] = 0.0

    def evaluate(self, x: Vector) -> bool:
        """Move x into the box, call the function, and return whether its values are finite."""
        self.x = x
        self.residual = np.inf
        for i in range(x.size):
            x[i] = clip(x[i], self.lower[i], self.upper[i])
        if not all_finite(x):
            return False
        self._call(x, self.values)
        if not all_finite(self.values):
            return False
        residual = 0.0
        for i in range(x.size):
            residual = larger(residual, self.breach(i))
        self.residual = residual
        if residual < self.best_residual:
            self.best_residual = residual
            copy(x, self.best)
        return True

    def forgive(self) -> None:
        """Go on after an exception of the user's function."""
        self.user.forgive()

    def check(self) -> float:
        """Return the largest natural residual at the point last evaluated."""
        return self.residual

    def _sample(self, g: int, relative: float, is_own: bool, row: int) -> bool:
        """Call f with group g's unknowns shifted, and return whether that gave finite values.

        The shift is toward the farther bound if `relative` is positive, and in proportion to a
        small unknown itself if it `is_own`. The values go to `samples[row]`, and the shifts to the
        next row.
        """
        x = self.x
        shifted = self.samples[len(PROBES)]
        moves = self.samples[row + 1]
        first, stop = self.group(g)
        has_moved = False
        for m in range(first, stop):
            k = self.member(m)
            size = larger(abs(x[k]), self.natural[k])
            if is_own:
                size = abs(x[k]) if abs(x[k]) < SMALL * size else 0.0
            shift = relative * size
            above = self.upper[k] - x[k]
            below = x[k] - self.lower[k]
            shift = shift if above >= smaller(abs(shift), below) else -shift
            shifted[k] = clip(x[k] + shift, self.lower[k], self.upper[k])
            moves[k] = shifted[k] - x[k]
            has_moved |= moves[k] != 0.0
        if has_moved:
            self._call(shifted, self.samples[row])
        for m in range(first, stop):
            shifted[self.member(m)] = x[self.member(m)]
        return has_moved and all_finite(self.samples[row])

    def _take_slopes(self, g: int, must_agree: bool) -> None:
        """Store group g's difference quotients; if they `must_agree`, where two shifts do."""
        samples = self.samples
        first, stop = self.group(g)
        for m in range(first, stop):
            k = self.member(m)
            begin, end = self.column(k)
            for e in range(begin, end if samples[1, k] != 0.0 else begin):
                i, place = self.entry(k, e)
                slope = (samples[0, i] - self.values[i]) / samples[1, k]
                other = (samples[2, i] - self.values[i]) / samples[3, k]
                if not must_agree or abs(slope - other) < 0.01 * abs(slope):
                    self.entries[place] = slope

    def _difference(self) -> None:
        """Fill in the Jacobian by forward differences.

        A shift of a small unknown's own size may be lost in rounding, so a second must confirm it.
        """
        wide = relative_shift(self.precision)
        narrow = larger(1e-6, 1e4 * self.precision)
        copy(self.x, self.samples[len(PROBES)])
        fill(self.entries, 0.0)
        for g in range(self.groups()):
            if self._sample(g, wide, False, 0) or self._sample(g, -wide, False, 0):
                self._take_slopes(g, False)
            is_small = self.looks_closely and self._sample(g, narrow, True, 0)
            if is_small and self._sample(g, 2.7 * narrow, True, 2):
                self._take_slopes(g, True)

    def _has_no_entry(self) -> bool:
        """Return whether the whole Jacobian is NaN, as it is where the user's divides by 0."""
        e = 0
        while e < self.entries.size and self.entries[e] != self.entries[e]:
            e += 1
        return bool(e == self.entries.size and self.groups() > 0)

    def differentiate(self) -> None:
        """Fill in a finite Jacobian at the last point, from the user's or by differences."""
        entries = self.entries
        if self.user.has_jacobian():
            self.user.call(JACOBIAN, self.x, entries)
        if not self.user.has_jacobian() or self._has_no_entry():
            self._difference()
        if not all_finite(entries):
            for e in range(entries.size):
                if not abs(entries[e]) < np.inf:
                    is_nan = entries[e] != entries[e]
                    entries[e] = 0.0 if is_nan else clip(entries[e], -STEEPEST, STEEPEST)

    def largest_terms(self, sizes: Vector, out: Vector) -> None:
        """Write to `out` each row's largest |derivative| times the size of its unknown."""
        fill(out, 0.0)
        for k in range(out.size):
            begin, end = self.column(k)
            for e in range(begin, end):
                i, place = self.entry(k, e)
                out[i] = larger(out[i], abs(self.entries[place] * sizes[k]))

    def place_inside(self, given: Vector, margin: float, start: Vector) -> None:
        """Write `given` to `start`, moved a little inside the box."""
        for i in range(start.size):
            low, high = self.lower[i], self.upper[i]
            inside = clip(given[i], low, high)
            gap = MARGIN * smaller(larger(abs(inside), self.natural[i]), high - low)
            start[i] = clip(inside, low + gap, high - gap)

    def measure(self) -> None:
        """Find the typical size of each row of f, and of each product x * f, at the last point."""
        reach = self.product_scales
        for i in range(reach.size):
            reach[i] = larger(abs(self.x[i]), self.natural[i])
        self.differentiate()
        self.largest_terms(reach, self.strengths)
        for i in range(reach.size):
            strength = larger(self.strengths[i], abs(self.values[i]))
            self.strengths[i] = strength if strength > 0.0 else reach[i]
            self.product_scales[i] = self.strengths[i] * reach[i]
