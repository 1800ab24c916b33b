"""Newton's steps for an economy: on what is in play, with the rest held at exactly 0.

A good or an activity comes into play when it is short or profitable, and leaves when a
step takes it to 0. Beside `Semismooth`'s, such a step needs no line search, can reuse its
factors, and follows prices over hundreds of orders of magnitude.
"""

import numpy as np

from ..linear.system import METHOD_BORDERS
from ..numerics.elementary import exp_in_place
from ..numerics.scalars import clip, exp, larger, log, smaller
from ..numerics.vectors import all_finite, copy
from ..problems.accounts import ESSENTIAL, FREE, LINKED, NOTHING
from ..runtime.arena import Arena, take_indices, take_vector
from ..runtime.arrays import Indices, Vector
from .in_play import (
    amplification,
    frame_carefully,
    frame_in_play,
    frame_values,
    price_spread,
    slope_error,
)
from .solver import Solver

# The damping follows the residual, as in Levenberg's method, down to where rounding rules.
DAMPING_PER_RESIDUAL = 1e-4
LEAST_DAMPING = 1e-8
# How far below 0 a step may aim, in a variable's scale, before it is cut short.
OVERSHOOT = 0.02
# What a step leaves of a variable is rounding error if it is less than this share.
REMNANT = 1e-6
# The most that a step changes a logarithm. The limit doubles while such steps do well.
LOG_STEP = 3.0
# A step in values leaves at least this share of a price. The damping hides any less.
DEEPEST_FALL = 1e-5
# A free good that is short restarts at this share of an average market's value.
RESTART_VALUE = 1e-3
# A free good of which this many natural units are wanted cannot be free.
BOUNDLESS = 1e12
# One price that restarts may make another good short.
MAX_REPRICINGS = 20
# A market with less than this share of all value may be one that should be free.
NEGLIGIBLE = 1e-5
# A glut or a loss of this share of an account is no rounding error, nor the rest of a last step.
CLEAR_SLACK = 1e-3

# Below this residual, slow progress is a sign of slopes so faint that the damping hides them.
NEARLY_SOLVED = 1e-4
# Prices are settled when the next step changes none of their ratios by more than this.
SETTLED = 1e-8
# The rounding error of an account, in units of its terms' precision.
ROUNDING = 4.0
# A response is to be believed if the damping takes less than this share off it. One
# probe may all but miss a weak link, so it must leave the widest margin.
FIRST_TRUST, QUICK_TRUST, CAREFUL_TRUST = 1e-6, 1e-3, 0.1
# Beyond this, a step is no measure of the error.
LINEAR_RANGE = 0.3
MAX_STALLS = 12


class ActiveSet(Solver):
    error: float  # of the answer's prices
    is_loose: bool  # some price of the answer is not pinned down by any trade
    is_barred: Indices  # from coming into play, as it has just left
    last_prices: Vector  # of goods that have been made free; infinite if not known
    probe: Vector
    has_factors: bool
    factored_residual: float  # infinite once those factors have been reused
    resolution: float  # the least slope that they show
    is_careful: bool
    stalls: int
    log_step: float
    may_rescue: bool
    is_blocked: bool  # the ratio test left next to nothing of the last step
    in_values: bool  # the steps are for x * f(x), which Cobb-Douglas demand makes linear

    def lay_out(self, arena: Arena, has_path: bool) -> None:
        size = self.problem.values.size
        self.lay_out_solver(arena, (METHOD_BORDERS if has_path else 1) + self.problem.own_borders())
        if has_path:
            self.lay_out_path(arena)
        self.is_barred = take_indices(arena, size)
        self.last_prices = take_vector(arena, self.problem.goods)
        self.probe = take_vector(arena, size + 1)

    def _restart_price(self, j: int) -> float:
        natural, goods, wealth = self.problem.natural, self.problem.goods, 0.0
        for k in range(goods):
            wealth += self.guess[k] / natural[k]
        return smaller(RESTART_VALUE * natural[j] * wealth / goods, self.last_prices[j])

    def _reprice(self) -> bool:
        """Free the goods that nobody can use, and price those that are short. True if any."""
        problem, prices, has_changed = self.problem, self.guess, False
        for j in range(problem.goods):
            if prices[j] > problem.least_price:
                if problem.less[j] == 0.0 and problem.traits[j] & (ESSENTIAL | LINKED) == 0:
                    prices[j], has_changed = 0.0, True
            elif prices[j] > 0.0:
                self.last_prices[j] = 2.0 * problem.least_price
                prices[j] = 0.0 if problem.values[j] > 0.0 else self.last_prices[j]
                has_changed = True
            elif not problem.values[j] >= -self.tolerance * problem.more[j]:
                is_boundless = not problem.less[j] * problem.natural[j] < BOUNDLESS * problem.worth(
                    j
                )
                if is_boundless or not self.is_barred[j]:
                    problem.traits[j] |= ESSENTIAL * is_boundless
                    prices[j], has_changed = self._restart_price(j), True
        return has_changed

    def _look(self) -> bool:
        """Evaluate at the guess. The merit is the worst ratio of an account's sides, less 1."""
        problem, guess, is_finite = self.problem, self.guess, False
        for attempt in range(MAX_REPRICINGS + 1):
            problem.normalise(guess)
            is_finite = problem.evaluate(guess)
            if attempt == MAX_REPRICINGS or not self._reprice():
                break
            self.has_factors = False
        merit = 0.0
        for i in range(guess.size):
            is_held = guess[i] == 0.0 and problem.lower_bound(i) == 0.0
            breach = -problem.values[i] if is_held else abs(problem.values[i])
            lesser = smaller(problem.more[i], problem.less[i])
            size = lesser if (lesser > NOTHING) & (i < problem.priced) else problem.sizes[i]
            merit = larger(merit, breach / size)
        self.merit = merit
        return is_finite

    def begin(self) -> bool:
        """`point` is where the guess came from, before any of it was set to 0."""
        mean = self.problem.price_level(self.point)
        for j in range(self.problem.goods):
            last = larger(self.point[j] / mean, 2.0 * self.problem.least_price)
            self.last_prices[j] = last if self.point[j] > 0.0 and self.guess[j] == 0.0 else np.inf
        for i in range(self.guess.size):
            self.is_barred[i] = 0
        self.has_factors = self.is_careful = self.is_blocked = False
        self.error, self.stalls, self.log_step, self.may_rescue = np.inf, 0, LOG_STEP, True
        return self._look()

    def _is_in_values(self) -> bool:
        return self.in_values and self.merit > NEARLY_SOLVED

    def _factor(self, residual: float) -> bool:
        damping = larger(DAMPING_PER_RESIDUAL * smaller(residual, 1.0), LEAST_DAMPING)
        if self.is_careful and residual <= NEARLY_SOLVED:
            self.resolution = frame_carefully(self, self.is_barred)
        else:
            frame_in_play(self, self.is_barred, damping, damping)
            self.resolution = larger(damping, slope_error(self, damping))
        if self._is_in_values():
            frame_values(self, LEAST_DAMPING)
        self.problem.use_straight_slopes(not self._is_in_values())
        self.has_factors, self.factored_residual = self.factor() != 0, residual
        self.problem.use_straight_slopes(False)
        return self.has_factors

    def aim(self, residual: float) -> bool:
        """Old factors leave an error of about the product of the two residuals."""
        step, weights = self.step, self.frame.weights
        is_close = residual * self.factored_residual < self.tolerance
        suffice = residual <= self.tolerance or (is_close and self.system.keeps_factors())
        if self.has_factors and suffice and not self.is_careful:
            self.factored_residual = np.inf
        elif not self._factor(residual):
            return False
        if self._is_in_values():
            copy(self.problem.values, step)
        else:
            self.problem.straighten(step[: weights.size])
        for i in range(weights.size):
            step[i] = -weights[i] * step[i] if weights[i] > 0.0 else 0.0
        step[weights.size] = 0.0
        self.solve(step)
        return all_finite(step)

    def is_settled(self, residual: float, has_step: bool) -> bool:
        """The error is the next step, and what rounding in the accounts does to it."""
        response = amplification(self, self.probe, 1) if has_step else np.inf
        while has_step and not (response * self.resolution < FIRST_TRUST and not self.is_careful):
            response = amplification(self, self.probe, 3)
            if self.is_careful or response * self.resolution < QUICK_TRUST:
                break
            self.is_careful = True
            has_step = self.aim(residual)
        change = price_spread(self, self.step)
        floor = ROUNDING * self.problem.precision * larger(response, 1.0)
        is_resolved = has_step and response * self.resolution < CAREFUL_TRUST
        error = change + floor if is_resolved and change < LINEAR_RANGE else np.inf
        self.stalls += not error < 0.5 * self.error
        if error <= self.error:
            self.keep_answer(residual)
            self.error, self.is_loose = error, self.problem.has_untraded_good(False)
        is_small = change <= larger(larger(SETTLED, self.tolerance), floor)
        return is_small or not is_resolved or self.stalls > MAX_STALLS

    def measure_error(self) -> None:
        """Of a `guess` that another method has evaluated and passed."""
        for i in range(self.guess.size):
            self.is_barred[i] = 0
        self.is_settled(self.residual, self.aim(self.residual))

    def _step_length(self) -> float:
        """The ratio test: stop just beyond the first variable that reaches 0."""
        problem, scale, step, length = self.problem, self.frame.scale, self.step, 1.0
        for i in range(scale.size):
            is_falling = step[i] < -OVERSHOOT and scale[i] > 0.0
            if is_falling and problem.can_vanish(i) and not problem.moves_in_logs(i):
                length = smaller(length, (self.guess[i] / scale[i] + OVERSHOOT) / -step[i])
        return length

    def _take(self, length: float, are_prices_in_logs: bool) -> bool:
        """Returns whether the limit on logarithms cut the step short."""
        problem, guess, scale, step = self.problem, self.guess, self.frame.scale, self.step
        growth, count, is_cut = self.probe, 0, False
        for i in range(scale.size):
            is_forced = are_prices_in_logs and i < problem.goods
            growth[i] = np.nan
            if guess[i] > 0.0 and (is_forced or problem.moves_in_logs(i)):
                change = length * step[i] * (scale[i] / guess[i] if i >= problem.goods else 1.0)
                growth[i], count = clip(change, -self.log_step, self.log_step), i + 1
                is_cut |= growth[i] != change
        exp_in_place(growth[:count])
        for i in range(scale.size):
            change, traits = length * step[i] * scale[i], problem.traits[i]
            if length == 1.0:
                self.is_barred[i] = 0
            if growth[i] >= 0.0:
                guess[i] = larger(guess[i] * growth[i], 0.5 * problem.least_price)
            elif traits & FREE:
                guess[i] += change
            elif traits & ESSENTIAL and guess[i] > 0.0:
                if -0.5 * guess[i] < change < LOG_STEP * guess[i]:
                    guess[i] += change
                else:
                    is_cut |= abs(change) > self.log_step * guess[i]
                    guess[i] *= exp(clip(change / guess[i], -self.log_step, self.log_step))
            elif guess[i] + change > REMNANT * guess[i]:
                guess[i] += change
            elif scale[i] > 0.0:
                if i < problem.goods:
                    self.last_prices[i] = guess[i]
                guess[i], self.is_barred[i], self.has_factors = 0.0, 1, False
        return is_cut

    def _take_in_values(self) -> bool:
        """Returns whether some price fell as far as one step can tell."""
        step, has_fallen = self.step, False
        for j in range(self.problem.goods):
            has_fallen |= 1.0 + step[j] < 10.0 * DEEPEST_FALL and self.guess[j] > 0.0
            step[j] = log(larger(1.0 + step[j], DEEPEST_FALL))
        self.log_step = np.inf
        self._take(1.0, True)
        self.log_step = LOG_STEP
        return has_fallen

    def move(self, passes: bool) -> bool:
        """Near balance, whole regions move together: their prices must keep step."""
        merit, is_weak = self.merit, self.is_careful and self.merit <= NEARLY_SOLVED
        length = (
            smaller(1.0, 1.0 / price_spread(self, self.step)) if is_weak else self._step_length()
        )
        if self._is_in_values():
            is_cut = self._take_in_values()
            is_finite = self._look()
            self.has_descended, self.has_factors = is_cut, False
            return is_finite
        is_cut, self.is_blocked = self._take(length, is_weak), length < OVERSHOOT
        is_finite = self._look()
        self.log_step = 2.0 * self.log_step if is_cut and self.merit < merit else LOG_STEP
        self.has_factors &= not passes
        self.is_careful |= 0.1 * merit < self.merit < NEARLY_SOLVED
        return is_finite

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
                guess[i], self.is_barred[i], has_any = 0.0, 0, True
        self.may_rescue = self.has_factors = self.is_careful = False
        return has_any and self._look()
