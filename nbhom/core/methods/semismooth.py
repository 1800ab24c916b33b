"""Newton's steps for a function on a box: on the Fischer-Burmeister form, with a line search."""

import numpy as np

from ..linear.system import start_borders
from ..numerics.scalars import clip, larger, smaller, sqrt
from ..numerics.vectors import add_multiple, all_finite, copy, fill
from ..runtime.annotations import Vector
from ..runtime.arena import Arena, take_vector
from ..runtime.kernels import kernel
from .solver import Solver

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


@kernel
def _smooth_min(distance: float, value: float) -> tuple[float, float, float]:
    """a + b - hypot(a, b), which is 0 where min(a, b) is, and its two derivatives."""
    if distance > 1e150:
        return value, 0.0, 1.0
    norm = sqrt(distance * distance + value * value)
    if norm == 0.0:
        return 0.0, 0.5, 0.5
    both = distance + value
    result = 2.0 * distance * value / (both + norm) if both > 0.0 else both - norm
    return result, 1.0 - distance / norm, 1.0 - value / norm


class Semismooth(Solver):
    row_weights: Vector  # put each f[i] in the units of x, so that the two can be compared
    terms: Vector
    steepness: Vector
    was_sloped: Vector
    previous: Vector
    values: Vector  # at `previous`
    records: Vector  # each row's least breach since the residual became small
    second_best: Vector
    second_residual: float
    has_second_best: bool
    allowance: float
    is_first: bool
    is_damped: bool
    far_steps: int
    stalls: int

    def lay_out(self, arena: Arena) -> None:
        size = self.problem.values.size
        self.lay_out_solver(arena, 1)
        self.lay_out_path(arena)
        self.row_weights = take_vector(arena, size)
        self.terms = take_vector(arena, size)
        self.steepness = take_vector(arena, size)
        self.was_sloped = take_vector(arena, size)
        self.previous = take_vector(arena, size)
        self.values = take_vector(arena, size)
        self.second_best = take_vector(arena, size)
        self.records = take_vector(arena, size)

    def _term(self, i: int) -> tuple[float, float, float]:
        """Equation i at the point last evaluated, and its derivatives by x[i] and by f[i]."""
        box, weight = self.problem, self.row_weights[i]
        if box.lower[i] == box.upper[i]:
            return 0.0, 1.0, 0.0
        inner, by_room, by_value = _smooth_min(box.upper[i] - box.x[i], -weight * box.values[i])
        term, by_distance, by_inner = _smooth_min(box.x[i] - box.lower[i], -inner)
        return term, by_distance + by_inner * by_room, by_inner * by_value * weight

    def _sum_of_squares(self) -> float:
        result = 0.0
        for i in range(self.guess.size):
            term = self._term(i)[0]
            result += term * term
        return result

    def begin(self) -> bool:
        self.merit, self.is_first, self.far_steps, self.stalls = np.inf, True, 0, 0
        self.problem.looks_closely = False
        fill(self.records, np.inf)
        return bool(self.problem.evaluate(self.guess))

    def _weigh_rows(self) -> bool:
        """Returns False if f has gone flat far out, where it only seems to be 0."""
        box, is_genuine = self.problem, True
        box.largest_terms(self.frame.scale, self.steepness)
        for i in range(self.guess.size):
            slope = self.steepness[i]
            self.row_weights[i] = 1.0 / slope if slope > 1e-300 else 1.0
            is_far = box.lower[i] < box.x[i] < box.upper[i] and box.x[i] != 0.0
            is_genuine &= slope > 0.0 or not is_far or self.was_sloped[i] == 0.0
            if slope > 0.0 or box.values[i] != 0.0:
                self.was_sloped[i] = 1.0
        self.merit = self.allowance = self._sum_of_squares()
        return is_genuine

    def _damped_step(self) -> bool:
        self.effort.jacobians += 1
        self.is_damped = True
        copy(self.terms, self.step)
        step = self.step[: self.terms.size]
        damping = clip(self.merit, 1e-10, 1e-3)
        return bool(self.system.descend(self.frame, step, damping)) and all_finite(step)

    def aim(self, residual: float) -> bool:
        box, frame, passes = self.problem, self.frame, residual <= self.tolerance
        box.looks_closely |= passes
        box.differentiate()
        fill(frame.scale, 1.0)
        if (self.is_first or passes) and not self._weigh_rows() and passes:
            return False
        self.is_first = self.is_damped = False
        for i in range(self.guess.size):
            term, frame.diagonal[i], frame.weights[i] = self._term(i)
            self.step[i] = self.terms[i] = -term
        start_borders(frame, 0, 0)
        if self.factor() != 0:
            self.solve(self.step[: self.terms.size])
            if all_finite(self.step[: self.terms.size]):
                return True
        return self._damped_step()

    def _relative_step(self) -> float:
        size = 0.0
        for i in range(self.guess.size):
            size = larger(size, abs(self.step[i]) / (1.0 + abs(self.guess[i])))
        return size

    def _remember(self) -> None:
        copy(self.guess, self.previous)
        copy(self.problem.values, self.values)

    def _go_back(self, residual: float) -> None:
        copy(self.previous, self.guess)
        copy(self.values, self.problem.values)
        self.problem.residual = residual

    def _landing(self, i: int) -> float:
        """Where the step takes variable i: onto its bound, if it belongs there."""
        box, moved = self.problem, self.previous[i] + self.step[i]
        value = self.row_weights[i] * self.values[i]
        if abs(value) <= abs(self.step[i]) * FIRM:
            return float(moved)
        if value > moved - box.lower[i]:
            return float(box.lower[i])
        return float(box.upper[i] if -value > box.upper[i] - moved else moved)

    def _is_at_rounding(self) -> bool:
        """Whether every breach is within rounding."""
        box, floors = self.problem, self.steepness
        box.largest_terms(self.guess, floors)
        for i in range(floors.size):
            if box.breach(i) > ROUNDING * box.precision * floors[i]:
                return False
        return True

    def _has_progressed(self) -> bool:
        """Not if a breach has leapt up: among many rows of mere noise, some always fall."""
        box, has_fallen, has_leapt = self.problem, False, False
        for i in range(self.guess.size):
            breach, record = box.breach(i), self.records[i]
            is_real = breach > ROUNDING * box.precision * self.steepness[i]
            has_fallen |= is_real and breach < 0.7 * record
            has_leapt |= is_real and breach > 100.0 * record
            if breach < 0.7 * record or breach > 100.0 * record:
                self.records[i] = breach
        return has_fallen and not has_leapt

    def _is_root_at_zero(self, residual: float) -> bool:
        """No step is ever small beside a variable that is heading for 0, so try it there."""
        has_any = False
        for i in range(self.guess.size):
            self.guess[i] = landing = self._landing(i)
            if abs(landing) < 0.95 * abs(self.previous[i]):
                self.guess[i], has_any = 0.0, True
        if has_any and self.problem.evaluate(self.guess) and self._is_at_rounding():
            return bool(self.problem.check() <= self.tolerance)
        self._go_back(residual)
        return False

    def _take_last_step(self, residual: float) -> None:
        """If that does no harm."""
        box = self.problem
        for i in range(self.guess.size):
            self.guess[i] = self._landing(i)
        if not (
            box.evaluate(self.guess) and box.check() <= larger(residual, 0.01 * self.tolerance)
        ):
            self._go_back(residual)

    def is_settled(self, residual: float, has_step: bool) -> bool:
        box = self.problem
        if not has_step or self._relative_step() > NEAR:
            self.far_steps += 1
            return not has_step or self.far_steps > MAX_FAR_STEPS
        self._remember()
        is_small = True
        for i in range(self.guess.size):
            landing = self._landing(i)
            is_on_bound = landing == box.lower[i] or landing == box.upper[i]
            is_on_bound &= abs(self.row_weights[i] * self.values[i]) > FIRM * abs(self.step[i])
            is_small &= is_on_bound or abs(self.step[i]) <= SETTLED * abs(landing)
        if not ((is_small and not self.is_damped) or self._is_at_rounding()):
            self.stalls += not self._has_progressed()
            if self._is_root_at_zero(residual):
                self.keep_answer(box.check())
                return True
            if self.stalls <= MAX_STALLS:
                return False
        self._take_last_step(residual)
        self._conclude()
        return True

    def _conclude(self) -> None:
        """With no regular Jacobian, a small step does not show that a root is near.

        Unless f is 0 to rounding, the point is then kept only in case no better one is found.
        """
        if self.is_damped and not self._is_at_rounding():
            copy(self.guess, self.second_best)
            self.second_residual, self.has_second_best = self.problem.check(), True
        else:
            self.keep_answer(self.problem.check())

    def _search_line(self, passes: bool) -> bool:
        """The merit may rise for a while, which gets Newton's method through narrow valleys."""
        box, merit, residual = self.problem, self.merit, self.problem.check()
        length = smaller(1.0, LONGEST_STEP / self._relative_step())
        self._remember()
        for _ in range(MAX_BACKTRACKS):
            add_multiple(self.guess, length, self.step[: self.guess.size])
            if box.evaluate(self.guess):
                reached = self._sum_of_squares()
                is_lower = reached < self.allowance - 1e-4 * length * merit and reached != merit
                # The rounding error of large rows hides what a step does for small ones.
                if is_lower or (passes and box.check() <= self.tolerance):
                    self.merit = reached
                    self.allowance = larger(reached, 0.5 * (self.allowance + reached))
                    return True
            self._go_back(residual)
            length *= 0.4
        return False

    def move(self, passes: bool) -> bool:
        if self._search_line(passes):
            return True
        if not self.is_damped and self._damped_step() and self._search_line(passes):
            return True
        if passes and self._relative_step() <= NEAR:  # rounding allows no more
            self._conclude()
        return False
