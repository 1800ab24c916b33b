"""What one economy's Newton steps do beside the plain ones of `ActiveSet`.

They reuse factors, resolve faint slopes, step in values, and try worthless goods at 0. A
lane does none of this: it leaves an economy that needs it to this class.
"""

import numpy as np

from ..numerics.scalars import larger, log, smaller
from ..numerics.vectors import copy, fill
from ..problems.accounts import ESSENTIAL
from .active_set import LEAST_DAMPING, LOG_STEP, NEARLY_SOLVED, OVERSHOOT, ActiveSet
from .in_play import frame_carefully, frame_values, price_spread

# A step in values leaves at least this share of a price. The damping hides any less.
DEEPEST_FALL = 1e-5
# A market with less than this share of all value may be one that should be free.
NEGLIGIBLE = 1e-5
# A glut or a loss of this share of an account is no rounding error, nor the rest of a last step.
CLEAR_SLACK = 1e-3
# Below this merit, the values are as straight as their logarithms.
STRAIGHT = 1e-7
MANY_ACTIVITIES = 300


class GuardedSet(ActiveSet):
    factored_residual: float  # infinite once those factors have been reused
    may_rescue: bool
    is_blocked: bool  # the ratio test left next to nothing of the last step
    in_values: bool  # the steps are for x * f(x), which Cobb-Douglas demand makes linear

    def has_many_activities(self) -> bool:
        return bool(self.problem.priced - self.problem.goods > MANY_ACTIVITIES)

    def make_essential(self, j: int, is_boundless: bool) -> None:
        self.problem.traits[j] |= ESSENTIAL * is_boundless

    def begin(self) -> bool:
        self.is_careful, self.is_blocked, self.may_rescue = False, False, True
        return bool(self.begin_in_play())

    def _is_in_values(self) -> bool:
        return self.in_values and self.merit > NEARLY_SOLVED

    def _factor(self, residual: float) -> bool:
        if self.is_careful and residual <= NEARLY_SOLVED:
            self.resolution = frame_carefully(self, self.is_barred)
        else:
            self.frame_for(residual)
        if self._is_in_values():
            frame_values(self, LEAST_DAMPING)
        self.problem.use_straight_slopes(not self._is_in_values())
        self.has_factors, self.factored_residual = self.factor() != 0, residual
        self.problem.use_straight_slopes(False)
        return self.has_factors

    def aim(self, residual: float) -> bool:
        """Old factors leave an error of about the product of the two residuals."""
        is_close = residual * self.factored_residual < self.tolerance
        suffice = residual <= self.tolerance or (is_close and self.system.keeps_factors())
        if self.has_factors and suffice and not self.is_careful:
            self.factored_residual = np.inf
        elif not self._factor(residual):
            return False
        if self._is_in_values() or (self.merit < STRAIGHT and not self.is_careful):
            copy(self.problem.values, self.step)
        else:
            self.problem.straighten(self.step[: self.guess.size])
        return bool(self.solve_for_step())

    def is_settled(self, residual: float, has_step: bool) -> bool:
        while True:
            response = self.response(has_step)
            self.resolution = larger(self.resolution, self.system.backward_error())
            if self.is_careful or not (has_step and self.needs_care(response)):
                return bool(self.judge(residual, has_step, response))
            self.is_careful = True
            has_step = self.aim(residual)

    def measure_error(self) -> None:
        """Of a `guess` that another method has evaluated and passed."""
        fill(self.is_barred, 0.0)
        self.is_settled(self.residual, self.aim(self.residual))

    def _take_in_values(self) -> bool:
        """Returns whether some price fell as far as one step can tell."""
        step, has_fallen = self.step, False
        for j in range(self.problem.goods):
            has_fallen |= 1.0 + step[j] < 10.0 * DEEPEST_FALL and self.guess[j] > 0.0
            step[j] = log(larger(1.0 + step[j], DEEPEST_FALL))
        self.log_step = np.inf
        self.take(1.0, True)
        self.log_step = LOG_STEP
        return has_fallen

    def move(self, passes: bool) -> bool:
        """Near balance, whole regions move together: their prices must keep step."""
        merit, is_weak = self.merit, self.is_careful and self.merit <= NEARLY_SOLVED
        if self._is_in_values():
            is_cut = self._take_in_values()
            is_finite = self.look()
            self.has_descended, self.has_factors = is_cut, False
            return bool(is_finite)
        length = (
            smaller(1.0, 1.0 / price_spread(self, self.step)) if is_weak else self.step_length()
        )
        is_finite, self.is_blocked = self.go(length, is_weak), length < OVERSHOOT
        # Along a weak link the merit tells nothing: a step that was cut short is on its way.
        self.has_descended = is_weak and length < 1.0 and self.merit < STRAIGHT
        self.has_factors &= not passes
        self.is_careful |= self.has_slowed(merit)
        return bool(is_finite)

    def rescue(self) -> bool:
        """Try the markets that are worth next to nothing at 0, once.

        Where only those goods' own sellers want them, their prices fall for ever without
        clearing. Any of them that someone else wants gets its price back.
        """
        if not self.may_rescue or (self.has_answer and self.error < np.inf):
            return False
        problem, guess, wealth, has_any = self.problem, self.guess, 0.0, False
        for j in range(problem.goods):
            wealth += guess[j] * problem.sizes[j]
        for i in range(problem.priced):
            if guess[i] * abs(problem.values[i]) > NEGLIGIBLE * wealth:
                return False
        for i in range(problem.priced):
            is_cheap = 0.0 < guess[i] * problem.sizes[i] < NEGLIGIBLE * wealth
            if is_cheap and (
                i < problem.goods or problem.values[i] > CLEAR_SLACK * problem.more[i]
            ):
                if i < problem.goods:
                    self.last_prices[i] = guess[i]
                guess[i], self.is_barred[i], has_any = 0.0, 0.0, True
        self.may_rescue = self.has_factors = self.is_careful = False
        return has_any and bool(self.look())
