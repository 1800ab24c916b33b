"""Derivatives of a solution by its function's arguments, by the implicit function theorem.

With f(x, q) = 0 for the unknowns that are off their bounds, dx = -f_x^-1 f_q dq, and the others
stay put. The gradient of w . x is -(f_x^-T w) . f_q, and takes one system for any size of q.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from ..core.options import BOX_TOLERANCE
from ..errors import AccuracyWarning, SolveError
from ..inputs.arrays import Array
from ..inputs.equations import Equations
from ..inputs.lazy import cached_property
from ..inputs.limits import require_memory
from .arguments import Argument
from .jacobian import Jacobian, NoDerivativeError
from .stencils import (
    ACCURATE,
    DOUBTFUL,
    LARGE_STEPS,
    STEPS,
    USELESS,
    Line,
    slope_along,
    steps_for,
    tested_slope,
    worst,
)

# A bound only just binds if a move of this relative size, or of so many residuals, would free it.
KINK_MARGIN, KINK_RESIDUALS = 1e-8, 30.0
# The conditions are weighed by a move of this relative size.
SHIFT = 1e-6
# A slight effect of an argument on the unknowns, for a change of its own size.
LEAST_EFFECT = 1e-3
# An entry of 0 whose step has less than this effect gets a step of its own.
BARELY_FELT = 1e-8
ONLY_LOCAL = (
    "the function has a kink or a jump within 0.2% of the solution, as a count of agents has: "
    "this derivative holds only for changes too small to reach it"
)


class Steps(NamedTuple):
    """The steps that suit an argument, and the slope along the line on which they were tested."""

    error: float
    steps: Array
    slope: Array


class ImplicitFunction:
    """A solution x of some equations, as a function of their arguments."""

    def __init__(self, equations: Equations, x: Array) -> None:
        self.equations = equations
        self.x = x
        self.values = equations.evaluate(x)

    def _sizes(self) -> Array:
        """Return each unknown's size, or the largest's if that is more, up to 1."""
        sizes: Array = np.maximum(np.abs(self.x), min(np.abs(self.x).max() or 1.0, 1.0))
        return sizes

    def _require_no_kink(self) -> None:
        """Refuse a solution with an unknown that is at its bound, and has no slack there."""
        x, lower, upper = self.x, self.equations.lower, self.equations.upper
        sizes = self._sizes()
        nearer = np.where(x - lower <= upper - x, lower, upper)
        is_near = (np.abs(x - nearer) <= SHIFT * sizes) & (lower < upper)
        if not is_near.any():
            return
        inward = np.where(nearer == upper, -SHIFT, SHIFT) * sizes
        ways = np.random.default_rng(0).uniform(0.3, 1, (2, x.size))
        points = (np.clip(x + inward * way, lower, upper) for way in ways)
        strengths = np.abs([self.equations.evaluate(each) - self.values for each in points]).max(0)
        strengths /= SHIFT
        residual = np.nan_to_num(
            self.equations.breaches(x, self.values) / strengths, posinf=0
        ).max()
        margin = min(max(KINK_MARGIN, KINK_RESIDUALS * residual), SHIFT)
        slack = self.equations.evaluate(np.where(is_near, nearer, x))
        for i in np.flatnonzero(is_near & (np.abs(slack) <= margin * strengths))[:1]:
            raise NoDerivativeError(f"at a kink: {self.equations.kink_at(int(i))}")

    @cached_property
    def jacobian(self) -> Jacobian | None:
        """Return the Jacobian of the unknowns that are off their bounds; None if there is none."""
        self._require_no_kink()
        x, values, equations = self.x, self.values, self.equations
        # An unknown may be a hair off the bound that holds it, so its condition decides too.
        above, below = x - equations.lower, equations.upper - x
        is_near = np.minimum(above, below) <= SHIFT * self._sizes()
        firm = np.where(is_near & (np.abs(values) > 10 * BOX_TOLERANCE), values, 0.0)
        free = np.flatnonzero((above > np.maximum(firm, 0)) & (below > np.maximum(-firm, 0)))
        return Jacobian(equations, x, values, free) if free.size else None

    def _line(self, argument: Argument, move: Array) -> Line:
        """Return all the conditions along a move of an argument."""
        equations = self.equations

        def line(steps: float) -> Array:
            args = argument.placed(equations.functions.args, argument.value + steps * move)
            return equations.with_args(args).evaluate(self.x)

        return line

    def _choose_steps(self, jacobian: Jacobian, argument: Argument, way: Array | None) -> Steps:
        """Return steps that are accurate along a direction, or else along a random one."""
        random = np.random.default_rng(0).uniform(0.5, 1, argument.value.shape)
        value = np.nan_to_num(argument.value, posinf=0, neginf=0)
        free = jacobian.free
        felt, faint = list[Steps](), list[Steps]()
        for relative, sizes in steps_for(value, STEPS + LARGE_STEPS):
            steps = relative * (sizes if way is None else 1 / np.abs(way / sizes).max())
            move = steps * (random if way is None else way)
            slope = tested_slope(self._line(argument, move), self.values)
            effect, error = (
                worst(np.abs(each[free]) / jacobian.rows) for each in (slope.first, slope.error)
            )
            if effect > 0:
                felt.append(Steps(error / effect if error < np.inf else np.inf, steps, slope.first))
                if felt[-1].error <= ACCURATE:
                    break
            # With no slope at all, the errors are judged beside a slight effect.
            least = LEAST_EFFECT * worst(np.abs(move) / np.maximum(np.abs(value), 1))
            faint = faint or [Steps(max(error, effect) / least, steps, slope.first)]
        best = min(felt + faint, key=lambda each: each.error)
        if felt and (clearest := min(felt, key=lambda each: each.error)).error <= USELESS:
            best = clearest
        if best.error > USELESS:
            raise NoDerivativeError(
                f"by {argument.name}: the function has a kink, a jump or an infinite slope in it"
            )
        doubt = self.equations.doubt_about(self.x, best.slope, argument.name)
        if doubt := doubt or (ONLY_LOCAL if jacobian.is_local else None):
            warnings.warn(doubt, AccuracyWarning, stacklevel=4)
        return best

    def _effects(self, jacobian: Jacobian, argument: Argument, steps: Array) -> Iterator[Array]:
        """Yield the derivative of the binding conditions by each number of an argument."""
        move = np.zeros(argument.value.shape)
        for k, step in enumerate(np.ravel(steps)):
            move.flat[k] = step
            slope = slope_along(self._line(argument, move), self.values)[jacobian.free]
            if argument.value.flat[k] == 0 and worst(np.abs(slope) / jacobian.rows) < BARELY_FELT:
                own = self._choose_steps(jacobian, argument, move / step)
                slope, step = own.slope[jacobian.free], np.ravel(own.steps)[0]
            move.flat[k] = 0.0
            yield slope / step

    @staticmethod
    def _checked(result: Array, error: float) -> Array:
        """Return a derivative that is finite, with a warning if its differences are in doubt."""
        if not np.isfinite(result).all():
            raise NoDerivativeError("where the function is not finite nearby")
        if error > DOUBTFUL:
            warnings.warn(
                f"differences of the function leave this derivative in doubt by about {error:.0e}",
                AccuracyWarning,
                stacklevel=4,
            )
        return result

    def along(self, argument: Argument, direction: Any) -> Array:
        """Return the derivative of x along one change of an argument."""
        way, change = argument.as_direction(direction), np.zeros(self.x.size)
        if (jacobian := self.jacobian) is None or not way.any():
            return change
        chosen = self._choose_steps(jacobian, argument, way)
        change[jacobian.free] = jacobian.solve(-chosen.slope[jacobian.free] / chosen.steps, 1)
        return self._checked(change, max(chosen.error, jacobian.error))

    def sensitivity(self, argument: Argument) -> Array:
        """Return the derivative of each unknown by each number of an argument."""
        count = argument.value.size
        require_memory(self.x.size * count, "these derivatives")
        changes = np.zeros((self.x.size, count))
        if (jacobian := self.jacobian) is not None:
            chosen = self._choose_steps(jacobian, argument, None)
            for k, effect in enumerate(self._effects(jacobian, argument, chosen.steps)):
                changes[jacobian.free, k] = jacobian.solve(-effect, count)
            self._checked(changes, max(chosen.error, jacobian.error))
        return changes.reshape(self.x.size, *argument.value.shape)

    def gradient(self, argument: Argument, weights: Array) -> Array:
        """Return the derivative of `weights @ x` by each number of an argument."""
        jacobian = self.jacobian
        if jacobian is None or jacobian.suits_iteration(argument.value.size):
            return np.tensordot(weights, self.sensitivity(argument), 1)[()]
        chosen = self._choose_steps(jacobian, argument, None)
        multipliers = -jacobian.solve_transposed(weights[jacobian.free])
        effects = self._effects(jacobian, argument, chosen.steps)
        slopes = np.array([multipliers @ effect for effect in effects])
        self._checked(slopes, max(chosen.error, jacobian.error))
        return slopes.reshape(argument.value.shape)[()]


@contextmanager
def refusing_for(result: Any) -> Iterator[None]:
    """Raise `SolveError` with this result where a derivative within the block does not exist."""
    try:
        with np.errstate(all="ignore"):
            yield
    except NoDerivativeError as error:
        raise SolveError(f"there is no derivative {error}", result) from None
