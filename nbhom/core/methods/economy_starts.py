"""Where the methods start on an economy, and how they hand over to Newton's."""

import numpy as np

from nbhom._jit import Flag, Vector, exp, larger, log

from ..numerics.noise import pseudorandom
from ..numerics.vectors import all_finite, all_non_negative, copy, multiply, total
from ..options import COMPLEMENTARITY
from ..problems.accounts import SMALLEST_ACCOUNT, START_RANGE
from .newton import newton
from .path import FAR_DOWN
from .solver import ItsEconomySolver, Starts

# From a warm start, the interior-point method begins this far from the boundary, in natural units.
WARM_MARGIN = 1e-2
COLD_MU = 0.5
# An activity below its starting level never profits on the path. Starting high therefore
# helps where goods are worth so little that no mu is small beside their markets.
HIGH_LEVELS, HIGHER_LEVELS = 1e3, 1e6
# The path begins where mu is this many times any x0 * f(x0), and so x is still x0.
FIRST_MU = 100.0
FIRST_STEP, LONGEST_STEP = 1.0, 48.0
# A path that gets this far in any logarithm is not going to end.
BOUND = 700.0
# Below this log(lambda), more ways to guess from the path are tried.
LAST_RESORT = -30.0
ZERO_WHAT_FALLS, ZERO_ALL_THAT_FALLS, ZERO_WHAT_LOSES, ZERO_NOTHING, WAYS = range(5)


class EconomyStarts(Starts[ItsEconomySolver]):
    """The starts of an economy."""

    def has_usable_start(self, solver: ItsEconomySolver) -> Flag:
        """Return whether the caller's start is finite, not negative, and has some price."""
        given = solver.given
        level = total(solver.given[: solver.problem.goods])
        is_valid = all_finite(given) & all_non_negative(given[: solver.problem.priced])
        return is_valid & (level > 0.0) & (level < np.inf)

    def suits_newton(self, solver: ItsEconomySolver, is_warm: bool) -> bool:
        """Return whether to try Newton's method: if warm, near a benchmark, or with no bounds."""
        problem = solver.problem
        has_no_zeros = True
        for i in range(solver.newton.guess.size):
            has_no_zeros &= not problem.can_vanish(i)
        return bool(is_warm or has_no_zeros or problem.has_benchmark())

    def start_interior_point(
        self, solver: ItsEconomySolver, origin: Vector, is_warm: bool
    ) -> float:
        """Move `origin` away from 0 into `solver.point`, and return the first mu."""
        solver.problem.place_inside(origin, WARM_MARGIN, solver.point)
        solver.interior.is_centred = not is_warm
        return WARM_MARGIN if is_warm else COLD_MU

    def set_random_start(self, solver: ItsEconomySolver, attempt: int, spread: float) -> None:
        """Start the homotopy at random, within a factor exp(spread) of the natural point."""
        natural = solver.problem.natural
        solver.problem.cold_start(solver.newton.guess)
        for i in range(solver.problem.priced):
            solver.newton.guess[i] = natural[i] * exp(spread * pseudorandom(attempt, i))
        solver.problem.place_inside(solver.newton.guess, 1.0 / START_RANGE, solver.homotopy.start)

    def prepare_path(self, solver: ItsEconomySolver, tightness: float) -> float:
        """Set the slacks and the tracker for the homotopy's start, and return the first tau.

        That is so large that the path has not yet left its start, or NaN if f is not finite there.
        """
        problem = solver.problem
        tracker = solver.tracker
        start = solver.homotopy.start
        largest = 1.0
        solver.homotopy.kind = COMPLEMENTARITY
        tracker.tightness = tightness
        tracker.bound = BOUND
        tracker.step = FIRST_STEP * tightness
        tracker.longest_step = LONGEST_STEP
        if not problem.evaluate(start):
            return np.nan
        for i in range(start.size):
            solver.homotopy.start_values[i] = problem.values[i]
            solver.homotopy.start_slacks[i] = 0.0
            if problem.lower_bound(i) == 0.0:
                solver.homotopy.start_slacks[i] = problem.product_scale(i) / start[i]
                largest = larger(largest, abs(problem.values[i] / solver.homotopy.start_slacks[i]))
        return log(FIRST_MU * largest)

    def start_path(self, solver: ItsEconomySolver, attempt: int, is_warm: bool) -> float:
        """Choose this attempt's start, and return the path's first parameter.

        The attempts are: the given start, high levels, a tighter path, and then random points.
        """
        problem = solver.problem
        if attempt >= 3:
            self.set_random_start(solver, attempt, 0.5 * attempt)
        elif is_warm and attempt == 0:
            problem.place_inside(solver.given, 1.0 / START_RANGE, solver.homotopy.start)
        else:
            problem.cold_start(solver.newton.guess)
            problem.place_inside(solver.newton.guess, WARM_MARGIN, solver.homotopy.start)
        if attempt % 2 == 1:
            levels = solver.homotopy.start[problem.goods : problem.priced]
            multiply(levels, HIGH_LEVELS if attempt == 1 else HIGHER_LEVELS)
            problem.fill_dependent_unknowns(solver.homotopy.start)
        return self.prepare_path(solver, 0.3 if attempt % 3 == 2 else 1.0)

    def resume_path(self, solver: ItsEconomySolver) -> float:
        """Start a new homotopy where the last was lost far down, with each account in its own size.

        The first gives all accounts one size, so it comes to all but worthless goods only at a
        lambda that the rounding of the others hides.
        """
        problem, homotopy = solver.problem, solver.homotopy
        if not solver.tracker.point[solver.tracker.point.size - 1] < FAR_DOWN:
            return np.nan
        copy(solver.point, homotopy.start)
        if not self.prepare_path(solver, 1.0) < np.inf:
            return np.nan
        for i in range(problem.priced):
            if problem.sizes[i] > SMALLEST_ACCOUNT:
                homotopy.start_slacks[i] = problem.sizes[i]
        return log(FIRST_MU)

    def restart_newton(self, solver: ItsEconomySolver, attempt: int) -> bool:
        """Before an exchange economy's first path, step in market values. Return if solved.

        Overlapping generations balance all but their ends at equal prices, far from the truth. A
        path then mends a period or two in each step, and a step in values mends some dozens.
        """
        if (
            attempt > 0
            or solver.options.only_paths
            or solver.newton.guess.size > solver.problem.goods
        ):
            return False
        solver.problem.cold_start(solver.newton.guess)
        solver.rule.in_values = True
        is_solved = newton(solver, False)
        solver.rule.in_values = False
        return is_solved

    def path_attempts(self, solver: ItsEconomySolver) -> int:
        """Return how many paths may be tried for an economy."""
        return 8

    def first_finish(self, solver: ItsEconomySolver) -> float:
        """Return the log(lambda) below which a path first hands over to Newton's method."""
        return -7.0

    def _zero_what_falls(self, solver: ItsEconomySolver, even_if_wanted: bool) -> None:
        """Set to 0 in the guess each unknown that falls about as fast as mu along the path."""
        problem = solver.problem
        tangent = solver.tracker.tangent
        for i in range(solver.newton.guess.size):
            is_falling = tangent[i] < -0.5 * abs(tangent[tangent.size - 1])
            may_vanish = problem.lower_bound(i) == 0.0 if even_if_wanted else problem.can_vanish(i)
            if is_falling and may_vanish:
                solver.newton.guess[i] = 0.0

    def _zero_what_loses(self, solver: ItsEconomySolver) -> None:
        """Set to 0 in the guess each activity whose relative loss exceeds its relative level.

        Among goods that are all but worthless everything falls, so each activity is judged alone.
        """
        problem = solver.problem
        guess = solver.newton.guess
        problem.evaluate(guess)
        for i in range(problem.goods, problem.priced):
            if guess[i] * problem.sizes[i] <= problem.values[i] * problem.step_scale(i):
                guess[i] = 0.0

    def finish_from_path(self, solver: ItsEconomySolver, log_lambda: float) -> bool:
        """Guess which unknowns end at 0, run Newton's method, and return whether it solved."""
        solver.rule.is_deep = log_lambda < LAST_RESORT
        is_solved = False
        for way in range(WAYS if solver.rule.is_deep else 1):
            copy(solver.point, solver.newton.guess)
            if way == ZERO_WHAT_LOSES:
                self._zero_what_loses(solver)
            elif way != ZERO_NOTHING:
                self._zero_what_falls(solver, way == ZERO_ALL_THAT_FALLS)
            is_solved = newton(solver, True)
            if is_solved:
                break
        solver.rule.is_deep = False
        return is_solved
