"""A semismooth Newton method for a function on a box (De Luca, Facchinei and Kanzow, 1996).

Fischer and Burmeister's function phi(a, b) = a + b - hypot(a, b) is 0 exactly where a and b are
complementary. With a weight w that puts f in the units of x, the equations are

    phi(x - lower, -phi(upper - x, -w f(x))) = 0

A non-monotone line search on their sum of squares globalises the steps. Where the matrix is
singular, a Levenberg-Marquardt step stands in.
"""

import numpy as np

from nbhom._jit import Arena, Vector, clip, kernel, larger, smaller, sqrt, take_vector

from ..linear.system import start_borders
from ..numerics.vectors import add_multiple, all_finite, copy, fill
from .solver import BoxSolver, NewtonRule

MAX_BACKTRACKS = 12
# No step moves a variable by more than this many times its size.
LONGEST_STEP = 100.0
# A small residual counts only where the next step is below this, beside 1 + |x|: exp(-x) has none.
NEAR = 1e-4
# Enough steps for a multiple root to come that near, once its residual is small.
MAX_FAR_STEPS = 25
# A variable is settled when its step is this small beside it.
SETTLED = 1e-7
# A value that is this many times the step is not about to vanish, and holds x on its bound.
FIRM = 10.0
# The rounding error of a value, in units of the precision of its largest term.
ROUNDING = 8.0
# Rounding has stopped the steps when so many have not lowered any value.
MAX_STALLS = 3
# From this many unknowns on, long steps find what is on its bound sooner than Newton's do.
LARGE, FEW = 1000, 20
# A finish goes on with one more misplaced in so many, each by this many times the tolerance.
ONE_IN, CLEARLY = 500, 100.0
PATIENCE, FINISH_PATIENCE = 6, 2


@kernel
def _fischer_burmeister(distance: float, value: float) -> tuple[float, float, float]:
    """Return a + b - hypot(a, b), which is 0 where min(a, b) is, and its two derivatives."""
    if distance > 1e150:
        return value, 0.0, 1.0
    norm = sqrt(distance * distance + value * value)
    if norm == 0.0:
        return 0.0, 0.5, 0.5
    both = distance + value
    result = 2.0 * distance * value / (both + norm) if both > 0.0 else both - norm
    return result, 1.0 - distance / norm, 1.0 - value / norm


@kernel
def is_large(solver: BoxSolver) -> bool:
    """Return whether a problem has bounds, and so many unknowns that interior points pay."""
    return bool(solver.newton.guess.size >= LARGE and solver.problem.has_bounds)


@kernel
def count_misplaced(solver: BoxSolver, least: float) -> int:
    """Return how many unknowns seem, by more than `least`, to be wrongly on a bound or off it."""
    box = solver.problem
    wrong = 0
    for i in range(solver.newton.guess.size):
        is_on_bound = box.x[i] == box.lower[i] or box.x[i] == box.upper[i]
        breach = box.breach(i)
        wrong += breach > least and (is_on_bound or breach < abs(box.values[i]))
    return wrong


class Semismooth(NewtonRule[BoxSolver]):
    """Newton's rule for a function on a box."""

    row_weights: Vector  # put each f[i] in the units of x, so that the two can be compared
    terms: Vector  # minus the Fischer-Burmeister equations
    steepness: Vector  # the largest derivative or term of each row
    was_sloped: Vector  # 1 for a row that has been seen to vary
    previous: Vector  # the guess before the step
    values: Vector  # at `previous`
    records: Vector  # each row's least breach since the residual became small
    second_best: Vector  # a point that passed the check, but at a singular Jacobian
    second_residual: float
    has_second_best: bool
    allowance: float  # the merit that the line search must get below
    is_first: bool
    is_damped: bool
    far_steps: int  # taken from points that pass the check, but are not yet near a root
    stalls: int

    def lay_out(self, solver: BoxSolver, arena: Arena) -> None:
        """Take the rule's arrays from the arena."""
        size = solver.problem.values.size
        self.row_weights = take_vector(arena, size)
        self.terms = take_vector(arena, size)
        self.steepness = take_vector(arena, size)
        self.was_sloped = take_vector(arena, size)
        self.previous = take_vector(arena, size)
        self.values = take_vector(arena, size)
        self.second_best = take_vector(arena, size)
        self.records = take_vector(arena, size)

    def patience(self, solver: BoxSolver, is_finish: bool) -> int:
        """Return how many steps in a row may bring no progress, or -1 if it is too early.

        Such a finish would free only one layer of a grid at each step.
        """
        if is_finish and is_large(solver):
            most = FEW + solver.newton.guess.size // ONE_IN
            return (
                -1
                if count_misplaced(solver, CLEARLY * solver.options.tolerance) > most
                else FINISH_PATIENCE
            )
        return FINISH_PATIENCE if is_finish else PATIENCE

    def _term(self, solver: BoxSolver, i: int) -> tuple[float, float, float]:
        """Return Fischer-Burmeister equation i, and its derivatives by x[i] and by f[i]."""
        box = solver.problem
        weight = self.row_weights[i]
        if box.lower[i] == box.upper[i]:
            return 0.0, 1.0, 0.0
        inner, by_room, by_value = _fischer_burmeister(
            box.upper[i] - box.x[i], -weight * box.values[i]
        )
        term, by_distance, by_inner = _fischer_burmeister(box.x[i] - box.lower[i], -inner)
        return term, by_distance + by_inner * by_room, by_inner * by_value * weight

    def _sum_of_squares(self, solver: BoxSolver) -> float:
        """Return the merit function: the sum of the squared Fischer-Burmeister equations."""
        result = 0.0
        for i in range(solver.newton.guess.size):
            term = self._term(solver, i)[0]
            result += term * term
        return result

    def begin(self, solver: BoxSolver) -> bool:
        """Reset the rule and evaluate the first guess. Return whether f is finite there."""
        solver.newton.merit = np.inf
        self.is_first = True
        self.far_steps = 0
        self.stalls = 0
        solver.problem.looks_closely = False
        fill(self.records, np.inf)
        return bool(solver.problem.evaluate(solver.newton.guess))

    def _weigh_rows(self, solver: BoxSolver) -> bool:
        """Scale each row by its steepest derivative. Return False if f is flat and far out."""
        box = solver.problem
        is_genuine = True
        box.largest_terms(solver.frame.scale, self.steepness)
        for i in range(solver.newton.guess.size):
            slope = self.steepness[i]
            self.row_weights[i] = 1.0 / slope if slope > 1e-300 else 1.0
            is_far = box.lower[i] < box.x[i] < box.upper[i] and box.x[i] != 0.0
            is_genuine &= slope > 0.0 or not is_far or self.was_sloped[i] == 0.0
            if slope > 0.0 or box.values[i] != 0.0:
                self.was_sloped[i] = 1.0
        solver.newton.merit = self.allowance = self._sum_of_squares(solver)
        return is_genuine

    def _damped_step(self, solver: BoxSolver) -> bool:
        """Find a regularised step, for where Newton's fails, and return whether it is finite."""
        solver.effort.jacobians += 1
        self.is_damped = True
        copy(self.terms, solver.newton.step)
        step = solver.newton.step[: self.terms.size]
        damping = clip(solver.newton.merit, 1e-10, 1e-3)
        return bool(solver.system.descend(solver.frame, step, damping)) and all_finite(step)

    def find_step(self, solver: BoxSolver, residual: float) -> bool:
        """Solve for the semismooth Newton step, or a damped one, and return if there is one."""
        box = solver.problem
        frame = solver.frame
        passes = residual <= solver.options.tolerance
        box.looks_closely |= passes
        box.differentiate()
        fill(frame.scale, 1.0)
        if (self.is_first or passes) and not self._weigh_rows(solver) and passes:
            return False
        self.is_first = self.is_damped = False
        for i in range(solver.newton.guess.size):
            term, frame.diagonal[i], frame.weights[i] = self._term(solver, i)
            solver.newton.step[i] = self.terms[i] = -term
        start_borders(frame, 0, 0)
        if solver.factor() != 0:
            solver.solve(solver.newton.step[: self.terms.size])
            if all_finite(solver.newton.step[: self.terms.size]):
                return True
        return self._damped_step(solver)

    def _relative_step(self, solver: BoxSolver) -> float:
        """Return the largest entry of the step, each over 1 plus the size of its unknown."""
        size = 0.0
        for i in range(solver.newton.guess.size):
            size = larger(size, abs(solver.newton.step[i]) / (1.0 + abs(solver.newton.guess[i])))
        return size

    def _remember(self, solver: BoxSolver) -> None:
        """Save the guess and the values of f there, so that a step can be undone."""
        copy(solver.newton.guess, self.previous)
        copy(solver.problem.values, self.values)

    def _go_back(self, solver: BoxSolver, residual: float) -> None:
        """Restore the saved guess and its values, whose residual this is."""
        copy(self.previous, solver.newton.guess)
        copy(self.values, solver.problem.values)
        solver.problem.residual = residual

    def _projected_step(self, solver: BoxSolver, i: int) -> float:
        """Return where the full step takes unknown i, or its bound if f holds it there firmly."""
        box = solver.problem
        moved = self.previous[i] + solver.newton.step[i]
        value = self.row_weights[i] * self.values[i]
        if abs(value) <= abs(solver.newton.step[i]) * FIRM:
            return float(moved)
        if value > moved - box.lower[i]:
            return float(box.lower[i])
        return float(box.upper[i] if -value > box.upper[i] - moved else moved)

    def _is_at_rounding(self, solver: BoxSolver) -> bool:
        """Return whether no condition is breached by more than its row's rounding error."""
        box = solver.problem
        floors = self.steepness
        box.largest_terms(solver.newton.guess, floors)
        for i in range(floors.size):
            if box.breach(i) > ROUNDING * box.precision * floors[i]:
                return False
        return True

    def _has_progressed(self, solver: BoxSolver) -> bool:
        """Return whether some row's breach has clearly fallen, and none has leapt up.

        Among many rows of mere noise, some always fall.
        """
        box = solver.problem
        has_fallen = False
        has_leapt = False
        for i in range(solver.newton.guess.size):
            breach = box.breach(i)
            record = self.records[i]
            is_real = breach > ROUNDING * box.precision * self.steepness[i]
            has_fallen |= is_real and breach < 0.7 * record
            has_leapt |= is_real and breach > 100.0 * record
            if breach < 0.7 * record or breach > 100.0 * record:
                self.records[i] = breach
        return has_fallen and not has_leapt

    def _is_root_at_zero(self, solver: BoxSolver, residual: float) -> bool:
        """Set to 0 the unknowns that are heading there, and return whether that solves.

        No step is ever small beside an unknown that is heading for 0.
        """
        has_any = False
        for i in range(solver.newton.guess.size):
            solver.newton.guess[i] = landing = self._projected_step(solver, i)
            if abs(landing) < 0.95 * abs(self.previous[i]):
                solver.newton.guess[i] = 0.0
                has_any = True
        if (
            has_any
            and solver.problem.evaluate(solver.newton.guess)
            and self._is_at_rounding(solver)
        ):
            return bool(solver.problem.check() <= solver.options.tolerance)
        self._go_back(solver, residual)
        return False

    def _take_last_step(self, solver: BoxSolver, residual: float) -> None:
        """Take the projected step, unless that would make the residual worse."""
        box = solver.problem
        for i in range(solver.newton.guess.size):
            solver.newton.guess[i] = self._projected_step(solver, i)
        if not (
            box.evaluate(solver.newton.guess)
            and box.check() <= larger(residual, 0.01 * solver.options.tolerance)
        ):
            self._go_back(solver, residual)

    def is_settled(self, solver: BoxSolver, residual: float, has_step: bool) -> bool:
        """Return whether to stop at a checked guess: if the next step is small, or futile."""
        box = solver.problem
        if not has_step or self._relative_step(solver) > NEAR:
            self.far_steps += 1
            return not has_step or self.far_steps > MAX_FAR_STEPS
        self._remember(solver)
        is_small = True
        for i in range(solver.newton.guess.size):
            landing = self._projected_step(solver, i)
            is_on_bound = landing == box.lower[i] or landing == box.upper[i]
            is_on_bound &= abs(self.row_weights[i] * self.values[i]) > FIRM * abs(
                solver.newton.step[i]
            )
            is_small &= is_on_bound or abs(solver.newton.step[i]) <= SETTLED * abs(landing)
        if not ((is_small and not self.is_damped) or self._is_at_rounding(solver)):
            self.stalls += not self._has_progressed(solver)
            if self._is_root_at_zero(solver, residual):
                solver.keep_answer(box.check())
                return True
            if self.stalls <= MAX_STALLS:
                return False
        self._take_last_step(solver, residual)
        self._conclude(solver)
        return True

    def _conclude(self, solver: BoxSolver) -> None:
        """Keep the guess as the result, or as a second best if the Jacobian is singular.

        A damped step may be small with no root near, unless f is 0 to rounding.
        """
        if self.is_damped and not self._is_at_rounding(solver):
            copy(solver.newton.guess, self.second_best)
            self.second_residual = solver.problem.check()
            self.has_second_best = True
        else:
            solver.keep_answer(solver.problem.check())

    def _search_line(self, solver: BoxSolver, passes: bool) -> bool:
        """Backtrack along the step until the merit is low enough, and return whether it became so.

        The search is non-monotone, which gets Newton's method through narrow valleys.
        """
        box = solver.problem
        merit = solver.newton.merit
        residual = solver.problem.check()
        length = smaller(1.0, LONGEST_STEP / self._relative_step(solver))
        self._remember(solver)
        for _ in range(MAX_BACKTRACKS):
            add_multiple(
                solver.newton.guess, length, solver.newton.step[: solver.newton.guess.size]
            )
            if box.evaluate(solver.newton.guess):
                reached = self._sum_of_squares(solver)
                is_lower = reached < self.allowance - 1e-4 * length * merit and reached != merit
                # The rounding error of large rows hides what a step does for small ones.
                if is_lower or (passes and box.check() <= solver.options.tolerance):
                    solver.newton.merit = reached
                    self.allowance = larger(reached, 0.5 * (self.allowance + reached))
                    return True
            self._go_back(solver, residual)
            length *= 0.4
        return False

    def take_step(self, solver: BoxSolver, passes: bool) -> bool:
        """Search along Newton's step, then along a damped one. Return if either made progress."""
        if self._search_line(solver, passes):
            return True
        if not self.is_damped and self._damped_step(solver) and self._search_line(solver, passes):
            return True
        if passes and self._relative_step(solver) <= NEAR:  # rounding allows no more
            self._conclude(solver)
        return False
