"""The Jacobian of the conditions that bind at a solution, and the solution of systems with it.

Its rows and columns are scaled. A system is solved by GMRES (Saad and Schultz, 1986), whose every
product is one central difference; or, where that is slower or fails, by factoring the whole matrix.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from nbhom._jit import JACOBIAN

from ..core.options import FEW_UNKNOWNS
from ..inputs.arrays import Array, is_sparse
from ..inputs.equations import Equations
from ..inputs.limits import require_memory
from ..inputs.ordering import Indices
from ..inputs.sparse_functions import SparseFunctions, as_sparse
from .stencils import (
    ACCURATE,
    DOUBTFUL,
    USELESS,
    Line,
    Slope,
    slope_along,
    steps_for,
    tested_slope,
    worst,
)

# GMRES takes about so many products, keeps at most so many, and leaves this share of a residual.
USUAL_PRODUCTS, MOST_PRODUCTS, TOLERANCE = 30, 100, 1e-9
# Rows whose slopes are within this factor of the median are scaled alike, which GMRES prefers.
ALIKE = 10.0
# A condition number is harmless below the first. Above the second, differences cannot tell the
# matrix from a singular one; nor above the third can the user's own Jacobian.
HARMLESS, SINGULAR, SINGULAR_IF_EXACT = 1e4, 1e8, 1e13
# A solution is where two meet if the curvature puts the other within this relative distance.
FOLD, FOLD_STEP = 1e-5, 1e-4
# Over this relative step, the slopes of a smooth function hardly change.
WIDE = 2e-3


class NoDerivativeError(Exception):
    """A solution has no derivative. The message ends the sentence "there is no derivative"."""


SINGULAR_POINT = "at a singular point: to rounding, it is one of a continuum, or two meet here"


class Stencil(NamedTuple):
    """The steps that suit the function, and what two random lines with those steps have shown."""

    error: float
    relative: float
    sizes: Array  # of the unknowns; a step is `relative` times a size
    ways: Array
    slopes: list[Slope]


class Jacobian:
    """The derivatives of the conditions of the `free` unknowns by those unknowns."""

    def __init__(self, equations: Equations, x: Array, values: Array, free: Indices) -> None:
        self.equations = equations
        self.x = x
        self.free = free
        self.values = values[free]
        self.stencil = stencil = self._choose_stencil()
        slopes = np.abs([each.first for each in stencil.slopes]).max(axis=0)
        if not (slopes != 0).all():
            raise NoDerivativeError(f"{SINGULAR_POINT}; or the function moves in steps")
        if stencil.error > USELESS:
            raise NoDerivativeError("where the function has a kink, is noisy, or is all but flat")
        self.is_curved = any(
            (np.abs(each.second) > HARMLESS * stencil.relative * slopes).any()
            for each in stencil.slopes
        )
        self.is_local = self._differs_widely(slopes)
        slopes /= stencil.relative * stencil.sizes
        self.rows = stencil.sizes * slopes / np.clip(slopes / np.median(slopes), 1 / ALIKE, ALIKE)
        self.error = stencil.error
        self._solve_directly: Callable[[Array, bool], Array] | None = None
        self._is_seen_regular = False

    def _line(self, move: Array) -> Line:
        """Return the binding conditions along a move of the free unknowns."""

        def line(steps: float) -> Array:
            moved = self.x.copy()
            moved[self.free] += steps * move
            return self.equations.evaluate(moved)[self.free]

        return line

    def _room(self) -> Array:
        """Return how far each free unknown is from its nearer bound."""
        equations = self.equations
        return np.minimum(self.x - equations.lower, equations.upper - self.x)[self.free]

    def _choose_stencil(self) -> Stencil:
        """Return the first steps that are accurate along two random lines, or else the best."""
        random = np.random.default_rng(0)
        shape = 2, self.free.size
        ways = random.uniform(0.5, 1, shape) * random.choice([-1, 1], shape)
        ways[0] = np.abs(ways[0])
        tried = []
        for relative, sizes in steps_for(self.x[self.free]):
            sizes = np.minimum(sizes, 0.2 * self._room() / relative)
            slopes = [tested_slope(self._line(relative * sizes * way), self.values) for way in ways]
            errors = np.max([each.error for each in slopes], axis=0)
            error = worst(errors / np.abs([each.first for each in slopes]).max(axis=0))
            tried.append(Stencil(error, relative, sizes, ways, slopes))
            if error <= ACCURATE:
                break
        return min(tried, key=lambda each: each.error)

    def _differs_widely(self, largest: Array) -> bool:
        """Return whether a wide difference finds other slopes, as it does over a count's steps."""
        stencil = self.stencil
        steps = stencil.relative * stencil.sizes * stencil.ways[0]
        count = min(WIDE / stencil.relative, (self._room() / steps).min())
        wide = slope_along(self._line(count * steps), self.values) / count
        return bool((np.abs(wide - stencil.slopes[0].first) > 0.3 * largest).any())

    def _product(self, way: Array) -> Array:
        """Return the scaled Jacobian times a vector, by one central difference."""
        length = np.abs(way).max()
        if length == 0:
            return np.zeros(way.size)
        step = self.stencil.relative / length
        slope = slope_along(self._line(step * self.stencil.sizes * way), self.values)
        product: Array = slope / step / self.rows
        return product

    def _iterate(self, side: Array, tolerance: float) -> Array | None:
        """Return the solution of a scaled system by GMRES, or None if that does not converge."""
        from scipy.sparse.linalg import LinearOperator, gmres

        size = side.size
        operator = LinearOperator((size, size), lambda way: self._product(way.ravel()), dtype=float)
        found = None
        for _ in range(min(1 + size // (2 * MOST_PRODUCTS), 10)):
            found, failure = gmres(
                operator, side, found, rtol=tolerance, restart=MOST_PRODUCTS, maxiter=1
            )
            # The differences' own error limits what the true residual can reach.
            allowed = max(20 * tolerance, self.error) * np.linalg.norm(side)
            if not failure or np.linalg.norm(self._product(found) - side) <= allowed:
                return np.asarray(found)
        return None

    def _agrees(self, matrix: Any) -> bool:
        """Return whether a matrix of all the unknowns gives the slopes along the random lines."""
        stencil = self.stencil
        move = np.zeros(self.x.size)
        largest = np.abs([each.first for each in stencil.slopes]).max(axis=0)
        for way, slope in zip(stencil.ways, stencil.slopes, strict=True):
            move[self.free] = stencil.relative * stencil.sizes * way
            miss = np.abs((matrix @ move)[self.free] - slope.first) / largest
            if worst(miss) > max(DOUBTFUL, 10 * stencil.error):
                return False
        return True

    def _given_matrix(self) -> Any:
        """Return the user's own Jacobian, or None if there is none or differences contradict it."""
        functions = self.equations.functions
        if functions.jac is None or not self.equations.has_own_jacobian:
            return None
        if isinstance(functions, SparseFunctions):
            matrix = as_sparse(functions.result_at(self.x, JACOBIAN), "jac", self.x.size)
        else:
            matrix = functions.evaluate(self.x, JACOBIAN)
        return matrix if self._agrees(matrix) else None

    def _sparse_differences(self) -> Any:
        """Return the Jacobian by one difference for each group of columns, if it has a pattern."""
        functions = self.equations.functions
        if not isinstance(functions, SparseFunctions):
            return None
        from scipy.sparse import csc_array

        size = self.x.size
        columns, rows = np.divmod(functions.keys, size)
        groups = functions.groups(size)
        steps, change, entries = np.zeros(size), np.zeros(size), np.zeros(rows.size)
        steps[self.free] = self.stencil.relative * self.stencil.sizes
        for group in np.unique(groups[self.free]):
            line = self._line((steps * (groups == group))[self.free])
            change[self.free] = slope_along(line, self.values)
            own = (groups[columns] == group) & (steps[columns] > 0)
            entries[own] = change[rows[own]] / steps[columns[own]]
        matrix = csc_array((entries, (rows, columns)), (size, size))
        return matrix if self._agrees(matrix) else None

    def factor(self) -> None:
        """Form and factor the whole matrix, once, and refuse it if it is singular."""
        if self._solve_directly is not None:
            return
        size = self.free.size
        given = self._given_matrix()
        matrix = self._sparse_differences() if given is None else given
        if matrix is None:
            require_memory(3 * size**2, "the Jacobian of this derivative")
            matrix = np.array([self._product(np.eye(1, size, k)[0]) for k in range(size)]).T
        else:
            matrix = matrix[self.free][:, self.free] * self.stencil.sizes * (1 / self.rows[:, None])
        solve = _factored(matrix)
        weakest = solve(self.stencil.ways[0] + self.stencil.ways[1] / 2, False)
        weakest = solve(weakest / np.abs(weakest).max(), False)
        condition = worst(np.abs(weakest))
        if condition > (SINGULAR if given is None else SINGULAR_IF_EXACT):
            raise NoDerivativeError(SINGULAR_POINT)
        if condition > HARMLESS or self.is_curved:
            self._require_no_fold(weakest / condition, solve)
        if given is None:  # most of the stencil's error is rounding, which averages out
            self.error = max(self.error, 1e-2 * self.stencil.error * condition)
        self._solve_directly = solve

    def _require_no_fold(self, weakest: Array, solve: Callable[[Array, bool], Array]) -> None:
        """Refuse a solution that curvature along the weakest direction shows to be double."""
        step = min(FOLD_STEP, 0.5 * (self._room() / self.stencil.sizes).min())
        line = self._line(step * self.stencil.sizes * weakest)
        curvature = (line(1) + line(-1) - 2 * self.values) / step**2 / self.rows
        if worst(np.abs(solve(curvature, False))) * FOLD > 1:
            raise NoDerivativeError(SINGULAR_POINT)

    def suits_iteration(self, count: int) -> bool:
        """Return whether so many systems take fewer calls by GMRES than the whole matrix does."""
        functions = self.equations.functions
        is_given = functions.jac is not None and self.equations.has_own_jacobian
        if self._solve_directly or is_given or isinstance(functions, SparseFunctions):
            return False
        return self.free.size > (FEW_UNKNOWNS if count <= 1 else USUAL_PRODUCTS * (count + 1))

    def _is_plainly_regular(self) -> bool:
        """Return whether GMRES solves a random system, with a solution of no great size."""
        if not (self._is_seen_regular or self.is_curved):
            side = self.stencil.ways[1] + 0.3 * self.stencil.ways[0]
            found = self._iterate(side, 1e-4 / np.linalg.norm(side).item())
            self._is_seen_regular = found is not None and np.abs(found).max() < HARMLESS
        return self._is_seen_regular

    def solve(self, changes: Array, count: int) -> Array:
        """Return the move of the free unknowns that changes their conditions by so much.

        It is one of `count` such systems.
        """
        side, found = changes / self.rows, None
        if self.suits_iteration(count) and self._is_plainly_regular():
            found = self._iterate(side, TOLERANCE) if side.any() else side
        if found is None:
            self.factor()
            assert self._solve_directly is not None
            found = self._solve_directly(side, False)
        move: Array = found * self.stencil.sizes
        return move

    def solve_transposed(self, weights: Array) -> Array:
        """Return the multipliers of the conditions for these weights on the free unknowns."""
        self.factor()
        assert self._solve_directly is not None
        multipliers: Array = self._solve_directly(weights * self.stencil.sizes, True) / self.rows
        return multipliers


def _factored(matrix: Any) -> Callable[[Array, bool], Array]:
    """Return a function that solves a system with a matrix or, if asked, with its transpose."""
    if is_sparse(matrix):
        from scipy.sparse.linalg import splu

        try:
            sparse = splu(matrix.tocsc())
        except RuntimeError:
            raise NoDerivativeError(SINGULAR_POINT) from None
        return lambda side, is_transposed: sparse.solve(side, "T" if is_transposed else "N")
    from scipy.linalg import LinAlgWarning, lu_factor, lu_solve

    with warnings.catch_warnings(action="ignore", category=LinAlgWarning):
        dense = lu_factor(matrix, check_finite=False)
    return lambda side, is_transposed: lu_solve(dense, side, is_transposed, check_finite=False)
