"""Where the methods start on a box, and which homotopy each attempt follows."""

import numpy as np

from nbhom._jit import Vector, asinh, clip, larger

from ..numerics.noise import pseudorandom
from ..numerics.vectors import copy, largest_magnitude
from ..options import COMPLEMENTARITY, CONVEX, NEWTON
from ..status import Status
from .anderson import Anderson
from .grain import GRAINS, solve_rough
from .newton import newton
from .semismooth import FEW, count_misplaced, is_large
from .solver import BoxSolver, Starts

# Until these attempts, Newton's method is not tried again, and paths begin at the caller's start.
FIRST_LOCAL_RESTART = 2
FIRST_RESTART = 4
# The rows of a fine grid all but cancel, so its slacks are far below their terms.
FIRST_MU, LARGE_FIRST_MU = 0.1, 1e-3
FIRST_TAU = 7.0
BOUND = 60.0
FIRST_STEP, LONGEST_STEP = 0.3, 4.0


class BoxStarts(Starts[BoxSolver]):
    """The starts of a user's function on a box."""

    is_rough: bool

    def try_rough(self, solver: BoxSolver, is_warm: bool) -> Status:
        """Solve from the best point so far if f is rough there, or else return NOT_RUN."""
        box = solver.problem
        if not box.may_iterate():
            return Status.NOT_RUN
        method = Anderson(box, solver.effort)
        method.use(box.iteration_memory, box.best.size)
        method.is_map = box.is_map
        method.tolerance = solver.options.tolerance
        least = box.best_residual
        copy(box.best, solver.point)
        status = solve_rough(method, solver.point, solver.given)
        self.is_rough = method.grain > 0.0 and method.residual <= GRAINS * method.jump
        if status == Status.SOLVED:
            copy(method.x, solver.newton.guess)
            solver.keep_answer(method.residual)
        elif (
            status == Status.NOT_RUN
        ):  # the paths restart near the best point, which a probe is not
            copy(solver.point, box.best)
            box.best_residual = least
        return status

    def suits_newton(self, solver: BoxSolver, is_warm: bool) -> bool:
        """Return True, unless the problem is large and many unknowns are on the wrong bound."""
        is_judged = is_large(solver) and solver.problem.evaluate(solver.point)
        return not is_judged or count_misplaced(solver, 0.0) <= FEW

    def start_interior_point(self, solver: BoxSolver, origin: Vector, is_warm: bool) -> float:
        """Put `origin`, moved inside the box, in `solver.point`. Return the first mu, or 0."""
        box = solver.problem
        box.place_inside(origin, 0.0, solver.point)
        if not (box.has_bounds and box.evaluate(solver.point)):
            return 0.0
        box.measure()
        if largest_magnitude(box.entries) == 0.0 and not box.user.has_jacobian():
            return 0.0  # f may move in steps, which `try_rough` finds out
        return LARGE_FIRST_MU if is_large(solver) else FIRST_MU

    def _set_restart(self, solver: BoxSolver, attempt: int) -> None:
        """Start at random near the given point, the best one or 0, farther out each time."""
        box = solver.problem
        spread = 0.5 * 1.3 ** (attempt - FIRST_RESTART)
        centre = box.best if attempt % 3 == 2 else solver.given
        for i in range(centre.size):
            low, high = box.lower[i], box.upper[i]
            inside = clip(0.0 if attempt % 3 == 0 else centre[i], low, high)
            moved = inside + spread * pseudorandom(attempt, i) * larger(abs(inside), 1.0)
            moved = 2.0 * low - moved if moved < low else moved
            moved = 2.0 * high - moved if moved > high else moved
            if not low <= moved <= high:
                moved = low + (high - low) * abs(pseudorandom(attempt, i))
            solver.homotopy.start[i] = solver.newton.guess[i] = moved

    def restart_newton(self, solver: BoxSolver, attempt: int) -> bool:
        """Choose a random start, later try Newton's method from it, and return if it solved."""
        self._set_restart(solver, attempt)
        return (
            not solver.options.only_paths
            and attempt >= FIRST_LOCAL_RESTART
            and newton(solver, False)
        )

    def _set_start_slacks(self, solver: BoxSolver, attempt: int) -> None:
        """Set the homotopy's first slacks and values, mostly on the scale of each row of f.

        In an anchored path a slack is f itself wherever that is positive. Then the path of a game
        keeps f positive, and so cannot run away.
        """
        box = solver.problem
        is_bounded = solver.homotopy.kind == COMPLEMENTARITY
        is_scaled = attempt % 4 != 3 if is_bounded else attempt >= FIRST_RESTART
        sign = 1.0 if is_bounded or attempt % 2 == 0 else -1.0
        if is_scaled:
            box.measure()
        for i in range(solver.homotopy.start_slacks.size):
            solver.homotopy.start_values[i] = value = box.values[i]
            has_lower, has_upper = box.lower[i] > -np.inf, box.upper[i] < np.inf
            pull = box.strengths[i] if is_scaled else larger(abs(box.x[i]), box.natural[i])
            if solver.homotopy.is_anchored and not (has_lower or has_upper):
                pull = 0.0
            elif solver.homotopy.is_anchored and has_lower != has_upper:
                slack = value if has_lower else -value
                pull = slack if slack > 0.0 else pull
            solver.homotopy.start_slacks[i] = sign * pull

    def start_path(self, solver: BoxSolver, attempt: int, is_warm: bool) -> float:
        """Choose this attempt's homotopy and start, and return the path's first parameter."""
        box = solver.problem
        tracker = solver.tracker
        kind = solver.options.homotopy
        box.place_inside(
            solver.given if attempt < FIRST_RESTART else solver.homotopy.start,
            0.0,
            solver.homotopy.start,
        )
        if kind == COMPLEMENTARITY:
            solver.homotopy.kind = kind
            tracker.tightness = 0.3 if attempt % 4 >= 2 else 1.0
        else:
            other = NEWTON if kind == CONVEX else CONVEX
            solver.homotopy.kind = kind if attempt % 4 < 2 else other
            tracker.tightness = 0.5
        solver.homotopy.is_anchored = (
            attempt % 2 == 0 if kind == COMPLEMENTARITY else solver.homotopy.kind == NEWTON
        )
        solver.homotopy.rises_first = solver.homotopy.kind == NEWTON and attempt % 2 == 1
        tracker.step = FIRST_STEP * tracker.tightness
        tracker.longest_step = LONGEST_STEP
        tracker.bound = BOUND
        if not box.evaluate(solver.homotopy.start):
            return np.nan
        self._set_start_slacks(solver, attempt)
        return FIRST_TAU if kind == COMPLEMENTARITY else asinh(1.0)

    def path_attempts(self, solver: BoxSolver) -> int:
        """Return how many paths may be tried on a box."""
        return 24

    def first_finish(self, solver: BoxSolver) -> float:
        """Return the log(lambda) below which a path first hands over to Newton's method."""
        return -4.6

    def finish_from_path(self, solver: BoxSolver, log_lambda: float) -> bool:
        """Run Newton's method from the path's place, and return whether it solved."""
        copy(solver.point, solver.newton.guess)
        return newton(solver, True)
