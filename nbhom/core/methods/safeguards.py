"""What one economy's Newton steps do beyond the plain ones of `ActiveSet`.

They reuse factors (the chord method), resolve ill-conditioned prices with less damping, step in the
markets' values x * f(x), and try worthless goods at 0. A lane does none of this: it leaves an
economy that needs it to this class.
"""

import numpy as np

from nbhom._jit import clip, larger, log, smaller

from ..numerics.vectors import copy, fill
from ..problems.accounts import ESSENTIAL
from .active_set import (
    LEAST_DAMPING,
    LINEAR_RANGE,
    LOG_STEP,
    NEARLY_SOLVED,
    OVERSHOOT,
    PATIENCE,
    ActiveSet,
)
from .active_system import frame_value_rows, frame_with_least_damping, price_spread
from .solver import SingleSolver

# A step in values leaves at least this share of a price. The damping hides any less.
DEEPEST_FALL = 1e-5
# A market with less than this share of all value may be one that should be free.
NEGLIGIBLE = 1e-5
# A glut or a loss of this share of an account is no rounding error, nor the rest of a last step.
CLEAR_SLACK = 1e-3
# Below this merit, the values are as straight as their logarithms.
NEARLY_LINEAR = 1e-7
MANY_ACTIVITIES = 300
# Dear factors are kept if their first step leaves this share of the residual, and later ones half.
QUICK_FALL = 0.3
# Factors from below this residual are fit to judge the answer's error.
NEAR_ANSWER = 1e-3
# The share of the residuals that an iterative solve may leave lies between these.
LEAST_FORCING, MOST_FORCING = 1e-7, 1e-2


class GuardedSet(ActiveSet[SingleSolver]):
    """Newton's rule for one economy: the steps of `ActiveSet`, with safeguards."""

    factored_residual: float  # infinite once those factors have been reused
    allowance: float  # the residual below which dear factors serve for another step
    are_factors_near: bool  # they are from near enough to the answer to be the last
    is_coasting: bool  # the step in hand is with old factors, because new ones are dear
    may_escape: bool
    is_blocked: bool  # the ratio test left next to nothing of the last step
    in_values: bool  # the steps are for x * f(x), which Cobb-Douglas demand makes linear

    def has_many_activities(self, solver: SingleSolver) -> bool:
        """Return whether there are too many activities to switch off one at a step."""
        return bool(solver.problem.priced - solver.problem.goods > MANY_ACTIVITIES)

    def patience(self, solver: SingleSolver, is_finish: bool) -> int:
        """Return how many steps in a row may bring no progress; none if more could not help.

        A step switches one thing off, which is of no use where hundreds are wrong.
        """
        is_hopeless = self.has_many_activities(solver) and (is_finish or self.is_blocked)
        return 0 if self.is_deep or is_hopeless else PATIENCE

    def make_essential(self, solver: SingleSolver, j: int, is_boundless: bool) -> None:
        """Mark good j as never free, if demand for it was boundless at a price of 0."""
        solver.problem.traits[j] |= ESSENTIAL * is_boundless

    def begin(self, solver: SingleSolver) -> bool:
        """Reset the safeguards and evaluate the first guess. Return whether f is finite there."""
        self.has_least_damping = False
        self.is_blocked = False
        self.may_escape = True
        return bool(self.reset_active_set(solver))

    def _is_in_values(self, solver: SingleSolver) -> bool:
        """Return whether this step is for the markets' values, x * f(x), and not for f."""
        return self.in_values and solver.newton.merit > NEARLY_SOLVED

    def _factor(self, solver: SingleSolver, residual: float) -> bool:
        """Factor the active set's damped Newton matrix, and return whether it is regular."""
        if self.has_least_damping and residual <= NEARLY_SOLVED:
            self.resolution = frame_with_least_damping(solver, self.is_barred)
            solver.frame.is_delicate = True
        else:
            self.frame_damped(solver, residual)
        if self._is_in_values(solver):
            frame_value_rows(solver, LEAST_DAMPING)
        solver.problem.use_log_ratio_jacobian(not self._is_in_values(solver))
        self.has_factors = solver.factor() != 0
        self.factored_residual = residual
        self.allowance = QUICK_FALL * residual
        self.are_factors_near = residual <= NEAR_ANSWER
        solver.problem.use_log_ratio_jacobian(False)
        return self.has_factors

    def _forcing_term(self, solver: SingleSolver, residual: float) -> float:
        """Return how inexact a step may be: as much as Newton's own error, or as `tol` allows."""
        if self.has_least_damping:
            return 0.0
        enough = 0.1 * solver.options.tolerance / residual
        return clip(larger(0.3 * residual, enough), LEAST_FORCING, MOST_FORCING)

    def find_step(self, solver: SingleSolver, residual: float) -> bool:
        """Solve for Newton's step, with old factors if they suffice. Return if there is one.

        Old factors leave an error of about the product of the two residuals. Dear ones also serve
        while they make quick progress, but the last are always from near the answer.
        """
        is_close = residual * self.factored_residual < solver.options.tolerance
        suffice = residual <= solver.options.tolerance or (
            is_close and solver.system.keeps_factors()
        )
        self.is_coasting = solver.system.has_dear_factors() and residual < self.allowance
        self.is_coasting &= self.are_factors_near or residual > NEAR_ANSWER
        self.allowance = smaller(0.5 * self.allowance, residual)
        if self.has_factors and (suffice or self.is_coasting) and not self.has_least_damping:
            self.factored_residual = np.inf
        else:
            self.is_coasting = False
            if not self._factor(solver, residual):
                return False
        if self._is_in_values(solver) or (
            solver.newton.merit < NEARLY_LINEAR and not self.has_least_damping
        ):
            copy(solver.problem.values, solver.newton.step)
        else:
            solver.problem.log_ratio_residuals(solver.newton.step[: solver.newton.guess.size])
        solver.system.set_accuracy(self._forcing_term(solver, residual))
        return bool(self.solve_for_step(solver))

    def is_settled(self, solver: SingleSolver, residual: float, has_step: bool) -> bool:
        """Return whether the guess is accurate enough, with less damping if that is in doubt."""
        while True:
            condition = self.estimate_condition(solver, has_step)
            self.resolution = larger(self.resolution, solver.system.backward_error())
            if self.has_least_damping or not (
                has_step and self.is_ill_conditioned(solver, condition)
            ):
                return bool(self.assess_error(solver, residual, has_step, condition))
            self.has_least_damping = True
            has_step = self.find_step(solver, residual)

    def measure_error(self, solver: SingleSolver) -> None:
        """Estimate the error of the prices in a guess that another method has checked."""
        fill(self.is_barred, 0.0)
        self.is_settled(
            solver, solver.result.residual, self.find_step(solver, solver.result.residual)
        )

    def _apply_step_in_values(self, solver: SingleSolver) -> bool:
        """Multiply each price by 1 plus its step. Return whether any fell by the most allowed."""
        step = solver.newton.step
        has_fallen = False
        for j in range(solver.problem.goods):
            has_fallen |= 1.0 + step[j] < 10.0 * DEEPEST_FALL and solver.newton.guess[j] > 0.0
            step[j] = log(larger(1.0 + step[j], DEEPEST_FALL))
        self.log_step = np.inf
        self.apply_step(solver, 1.0, True)
        self.log_step = LOG_STEP
        return has_fallen

    def take_step(self, solver: SingleSolver, passes: bool) -> bool:
        """Move the guess along the step and evaluate there. Return whether f is finite.

        Along a weak link whole regions move together, so their prices keep step in logarithms.
        """
        merit = solver.newton.merit
        spread = price_spread(solver, solver.newton.step) if merit <= NEARLY_SOLVED else 0.0
        self.has_least_damping |= spread > LINEAR_RANGE  # a long step for a small residual
        is_weak = self.has_least_damping and merit <= NEARLY_SOLVED
        if self._is_in_values(solver):
            is_cut = self._apply_step_in_values(solver)
            is_finite = self.evaluate_guess(solver)
            solver.newton.has_descended = is_cut
            self.has_factors = False
            return bool(is_finite)
        length = smaller(1.0, 1.0 / spread) if is_weak else self.step_length(solver)
        is_finite = self.step_and_evaluate(solver, length, is_weak)
        self.is_blocked = length < OVERSHOOT
        # Along a weak link the merit tells nothing: a step that was cut short is on its way.
        solver.newton.has_descended = (
            is_weak and length < 1.0 and solver.newton.merit < NEARLY_LINEAR
        )
        self.has_factors &= not passes
        self.has_least_damping |= self.has_slowed(solver, merit) and not self.is_coasting
        return bool(is_finite)

    def escape_stall(self, solver: SingleSolver) -> bool:
        """Set to 0, once, the markets that are worth next to nothing, and return whether to go on.

        Where only those goods' own sellers want them, their prices fall for ever without clearing.
        Any of them that someone else wants gets its price back.
        """
        if not self.may_escape or (solver.result.is_found and solver.result.price_error < np.inf):
            return False
        problem = solver.problem
        guess = solver.newton.guess
        wealth = 0.0
        has_any = False
        for j in range(problem.goods):
            wealth += guess[j] * problem.sizes[j]
        for i in range(problem.priced):
            if guess[i] * abs(problem.values[i]) > NEGLIGIBLE * wealth:
                return False
        for i in range(problem.priced):
            is_cheap = 0.0 < guess[i] * problem.sizes[i] < NEGLIGIBLE * wealth
            if is_cheap and (
                i < problem.goods or problem.values[i] > CLEAR_SLACK * problem.sources[i]
            ):
                if i < problem.goods:
                    self.last_prices[i] = guess[i]
                guess[i] = 0.0
                self.is_barred[i] = 0.0
                has_any = True
        self.may_escape = self.has_factors = self.has_least_damping = False
        return has_any and bool(self.evaluate_guess(solver))
