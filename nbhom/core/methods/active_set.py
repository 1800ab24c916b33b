"""An active-set Newton method for an economy (Nocedal and Wright, 2006, sections 11.1 and 16.5).

The active set A is the goods that have a price and the activities that run or would profit. All
other unknowns are held at exactly 0. With r the residuals in log-ratio form, a step solves

    (W f'(x) S + damping) d - nu 1 = -W r   on A,      sum(value share * d) = 0   over the prices

where S makes each step relative and W each row. An unknown joins A when its good is short or its
activity profits, and leaves when a step takes it to 0. Beside `Semismooth`'s, such a step needs no
line search, can reuse its factors, and follows prices over hundreds of orders of magnitude.
"""

import numpy as np

from nbhom._jit import Arena, Flag, Vector, clip, larger, not_, smaller, some, take_vector, where

from ..numerics.elementary import rough_exp_in_place
from ..numerics.scalar_or_lanes import exp
from ..numerics.vectors import all_finite, fill
from ..problems.accounts import ESSENTIAL, FREE, LINKED, SMALLEST_ACCOUNT
from .active_system import frame_active_set, jacobian_error, power_iteration, price_spread
from .solver import ItsEconomySolver, NewtonRule

PATIENCE = 4
# The damping follows the residual, as in Levenberg's method, down to where rounding rules.
DAMPING_PER_RESIDUAL = 1e-4
LEAST_DAMPING = 1e-8
# How far below 0 a step may aim, in a variable's scale, before it is cut short.
OVERSHOOT = 0.02
# What a step leaves of a variable is rounding error if it is less than this share.
REMNANT = 1e-6
# The most that a step changes a logarithm. The limit doubles while such steps do well.
LOG_STEP = 3.0
# A free good that is short restarts at this share of an average market's value.
RESTART_VALUE = 1e-3
# A free good of which this many natural units are wanted cannot be free.
BOUNDLESS = 1e12
# One price that restarts may make another good short.
MAX_REPRICINGS = 20

# Below this residual, slow progress is a sign of derivatives so small that the damping hides them.
NEARLY_SOLVED = 1e-4
# Prices are settled when the next step changes none of their ratios by more than this.
SETTLED = 1e-8
# The rounding error of an account, in units of its terms' precision.
ROUNDING = 4.0
# An estimate of the condition is believed if the damping takes less than this share off it: after
# one round, after several, and with the least damping. One round may all but miss a weak link.
FIRST_TRUST, QUICK_TRUST, CAREFUL_TRUST = 1e-6, 1e-3, 0.1
PLAIN_CONDITION = 1e3
# Beyond this, a step is no measure of the error.
LINEAR_RANGE = 0.3
MAX_STALLS = 12


class ActiveSet(NewtonRule[ItsEconomySolver]):
    """Newton's rule for an economy, in the part that one economy and eight in lanes share."""

    is_barred: Vector  # 1 for what has just left the active set, and may not rejoin it yet
    last_prices: Vector  # of goods that have been made free; infinite if not known
    probe: Vector  # for power iteration
    has_factors: Flag  # the last factors are still those of this active set
    resolution: float  # the smallest derivative that those factors resolve
    has_least_damping: bool  # the prices have proved ill-conditioned
    is_deep: bool  # the guess is from far down a path, where a right one is all but exact
    stalls: float  # how many checked guesses have not halved the error
    log_step: float  # the limit on the change of a logarithm

    def lay_out(self, solver: ItsEconomySolver, arena: Arena) -> None:
        """Take the rule's arrays from the arena."""
        size = solver.problem.values.size
        self.is_barred = take_vector(arena, size)
        self.last_prices = take_vector(arena, solver.problem.goods)
        self.probe = take_vector(arena, size + 1)

    def make_essential(self, solver: ItsEconomySolver, j: int, is_boundless: Flag) -> None:
        """Note that good j cannot be free, where demand for it was boundless at a price of 0."""
        raise NotImplementedError

    def must_reevaluate(self, solver: ItsEconomySolver, has_repriced: Flag) -> Flag:
        """Return whether to evaluate the guess again, given whether a price has just been reset."""
        return has_repriced

    def _restart_price(self, solver: ItsEconomySolver, j: int) -> float:
        """Return the small positive price at which free good j restarts, now that it is short."""
        natural = solver.problem.natural
        goods = solver.problem.goods
        wealth = 0.0
        for k in range(goods):
            wealth += solver.newton.guess[k] / natural[k]
        return smaller(RESTART_VALUE * natural[j] * wealth / goods, self.last_prices[j])

    def _reprice(self, solver: ItsEconomySolver, is_asked: Flag) -> Flag:
        """Free unused goods, price free ones in excess demand, and return if any changed."""
        problem = solver.problem
        prices = solver.newton.guess
        has_changed = False
        for j in range(problem.goods):
            is_priced = prices[j] > problem.least_price
            if problem.traits[j] & (ESSENTIAL | LINKED) == 0:
                is_unused = is_asked & is_priced & (problem.uses[j] == 0.0)
                prices[j] = where(is_unused, 0.0, prices[j])
                has_changed = has_changed | is_unused
            if some(is_asked & not_(is_priced)):
                has_changed |= self._reprice_cheap(solver, j, is_asked & not_(is_priced))
        return has_changed

    def _reprice_cheap(self, solver: ItsEconomySolver, j: int, is_cheap: Flag) -> Flag:
        """Reset good j's price, which is 0 or all but, by its excess supply.

        Returns if it changed.
        """
        problem = solver.problem
        prices = solver.newton.guess
        value = solver.problem.values[j]
        is_tiny = is_cheap & (prices[j] > 0.0)
        is_short = is_cheap & not_(
            is_tiny | (value >= -solver.options.tolerance * problem.sources[j])
        )
        if not some(is_tiny | is_short):
            return False
        self.last_prices[j] = where(is_tiny, 2.0 * problem.least_price, self.last_prices[j])
        prices[j] = where(is_tiny, where(value > 0.0, 0.0, self.last_prices[j]), prices[j])
        is_boundless = not_(
            problem.uses[j] * problem.natural[j] < BOUNDLESS * problem.product_scale(j)
        )
        restarts = is_short & (is_boundless | (self.is_barred[j] == 0.0))
        self.make_essential(solver, j, restarts & is_boundless)
        prices[j] = where(restarts, self._restart_price(solver, j), prices[j])
        return is_tiny | restarts

    def evaluate_guess(self, solver: ItsEconomySolver) -> Flag:
        """Normalise and evaluate the guess, set its merit, and return whether f is finite there.

        The merit is the worst ratio of an account's two sides, less 1.
        """
        problem = solver.problem
        guess = solver.newton.guess
        is_finite = False
        is_new = solver.effort.active_lanes()
        for attempt in range(MAX_REPRICINGS + 1):
            problem.rescale(guess, where(is_new, problem.numeraire_price(guess), 1.0))
            is_finite = problem.evaluate(guess)
            is_new = self.must_reevaluate(
                solver, self._reprice(solver, is_new & (attempt < MAX_REPRICINGS))
            )
            if not some(is_new):
                break
            self.has_factors &= not_(is_new)
        merit = 0.0
        for i in range(guess.size):
            is_held = (guess[i] == 0.0) & (problem.lower_bound(i) == 0.0)
            breach = where(is_held, -problem.values[i], abs(problem.values[i]))
            lesser = smaller(problem.sources[i], problem.uses[i])
            size = where(
                (lesser > SMALLEST_ACCOUNT) & (i < problem.priced), lesser, problem.sizes[i]
            )
            merit = larger(merit, breach / size)
        solver.newton.merit = merit
        return is_finite

    def check(self, solver: ItsEconomySolver) -> float:
        """Return the residual at the guess, or a lower bound that is too large to pass."""
        residual = solver.problem.least_residual(solver.newton.merit)
        may_pass = not_(residual > 2.0 * solver.options.tolerance)
        return where(may_pass, solver.problem.check(), residual) if some(may_pass) else residual

    def reset_active_set(self, solver: ItsEconomySolver) -> Flag:
        """Forget the last run and evaluate the first guess. Return whether f is finite there.

        `solver.point` is where the guess came from, before any of it was set to 0.
        """
        mean = solver.problem.price_level(solver.point)
        for j in range(solver.problem.goods):
            self.last_prices[j] = np.inf
            is_freed = (solver.point[j] > 0.0) & (solver.newton.guess[j] == 0.0)
            if some(is_freed):
                last = larger(solver.point[j] / mean, 2.0 * solver.problem.least_price)
                self.last_prices[j] = where(is_freed, last, np.inf)
        fill(self.is_barred, 0.0)
        solver.result.price_error = where(
            solver.effort.active_lanes(), np.inf, solver.result.price_error
        )
        self.has_factors = False
        self.stalls = 0.0
        self.log_step = LOG_STEP
        return self.evaluate_guess(solver)

    def frame_damped(self, solver: ItsEconomySolver, residual: float) -> None:
        """Set the frame of the active set, with damping in proportion to the residual."""
        damping = larger(DAMPING_PER_RESIDUAL * smaller(residual, 1.0), LEAST_DAMPING)
        frame_active_set(solver, self.is_barred, damping, damping)
        self.resolution = larger(damping, jacobian_error(solver, damping))

    def solve_for_step(self, solver: ItsEconomySolver) -> Flag:
        """Turn the residuals in `newton.step` into Newton's step, and return if it is finite."""
        step = solver.newton.step
        weights = solver.frame.weights
        for i in range(weights.size):
            step[i] = where(weights[i] > 0.0, -weights[i] * step[i], 0.0)
        step[weights.size] = 0.0
        solver.solve(step)
        return all_finite(step)

    def estimate_condition(self, solver: ItsEconomySolver, has_step: Flag) -> float:
        """Return an estimate of the condition number of the prices, by power iteration.

        One round is enough where it leaves no doubt.
        """
        condition = np.inf
        is_unsure = has_step
        for attempt in range(2):
            if some(is_unsure):
                found = power_iteration(solver, self.probe, 1 + 2 * attempt)
                condition = where(is_unsure, found, condition)
            is_sure = (condition * self.resolution < FIRST_TRUST) & (not self.has_least_damping)
            if solver.system.iterates():  # it has converged, which it would not along a weak link
                is_sure |= condition < PLAIN_CONDITION
            is_unsure &= solver.effort.active_lanes() & not_(is_sure)
        return condition

    def is_ill_conditioned(self, solver: ItsEconomySolver, condition: float) -> Flag:
        """Return whether the damping is too large to trust this estimate of the condition."""
        return not_(condition * self.resolution < QUICK_TRUST)

    def keep_best(
        self, solver: ItsEconomySolver, residual: float, error: float, is_better: Flag
    ) -> None:
        """Make the guess the result, with this residual and error, wherever it `is_better`."""
        is_loose = solver.problem.has_untraded_good(False)
        for i in range(solver.newton.guess.size):
            solver.result.x[i] = where(is_better, solver.newton.guess[i], solver.result.x[i])
        solver.result.is_found |= is_better
        solver.result.residual = where(is_better, residual, solver.result.residual)
        solver.result.price_error = where(is_better, error, solver.result.price_error)
        solver.result.has_loose_price = where(is_better, is_loose, solver.result.has_loose_price)

    def assess_error(
        self, solver: ItsEconomySolver, residual: float, has_step: Flag, condition: float
    ) -> Flag:
        """Estimate the prices' error, keep the guess if it is the best, and return if done.

        The error is the size of the next step, plus what rounding does to that step.
        """
        change = price_spread(solver, solver.newton.step)
        is_asked = solver.effort.active_lanes()
        floor = ROUNDING * solver.problem.precision * larger(condition, 1.0)
        is_resolved = has_step & (condition * self.resolution < CAREFUL_TRUST)
        error = where(is_resolved & (change < LINEAR_RANGE), change + floor, np.inf)
        self.stalls += where(is_asked & not_(error < 0.5 * solver.result.price_error), 1.0, 0.0)
        self.keep_best(solver, residual, error, is_asked & (error <= solver.result.price_error))
        is_small = change <= larger(larger(SETTLED, solver.options.tolerance), floor)
        return is_small | not_(is_resolved) | (self.stalls > MAX_STALLS)

    def step_length(self, solver: ItsEconomySolver) -> float:
        """Return the share of the step that ends just past the first bound: the ratio test."""
        problem = solver.problem
        scale = solver.frame.scale
        step = solver.newton.step
        length = 1.0
        for i in range(scale.size):
            is_falling = (step[i] < -OVERSHOOT) & (scale[i] > 0.0)
            if some(is_falling) and problem.can_vanish(i):
                reached = smaller(
                    length, (solver.newton.guess[i] / scale[i] + OVERSHOOT) / -step[i]
                )
                length = where(is_falling & not_(problem.moves_in_logs(i)), reached, length)
        return length

    def _add_to_unknown(self, solver: ItsEconomySolver, i: int, change: float, moves: Flag) -> Flag:
        """Add `change` to unknown i, or set it to 0. Return whether the move was limited."""
        old = solver.newton.guess[i]
        traits = solver.problem.traits[i]
        is_cut = False
        new = old + change
        is_vital = (traits & ESSENTIAL != 0) & (old > 0.0)
        if traits & FREE == 0:
            is_far = moves & is_vital & not_((change > -0.5 * old) & (change < LOG_STEP * old))
            if some(is_far):
                is_cut = is_far & (abs(change) > self.log_step * old)
                new = where(
                    is_far, old * exp(clip(change / old, -self.log_step, self.log_step)), new
                )
            moves &= is_vital | (new > REMNANT * old) | (solver.frame.scale[i] > 0.0)
            leaves = moves & not_(is_vital | (new > REMNANT * old))
            if some(leaves):
                if i < solver.problem.goods:
                    self.last_prices[i] = where(leaves, old, self.last_prices[i])
                self.is_barred[i] = where(leaves, 1.0, self.is_barred[i])
                self.has_factors &= not_(leaves)
                new = where(leaves, 0.0, new)
        solver.newton.guess[i] = where(moves, new, old)
        return is_cut

    def apply_step(self, solver: ItsEconomySolver, length: float, are_prices_in_logs: bool) -> Flag:
        """Add `length` times the step to the guess, in logarithms where that suits an unknown.

        Returns whether the limit on the change of a logarithm cut the step short.
        """
        problem = solver.problem
        guess = solver.newton.guess
        scale = solver.frame.scale
        step = solver.newton.step
        growth = self.probe
        count = 0
        is_cut = False
        for i in range(scale.size):
            is_forced = are_prices_in_logs and i < problem.goods
            growth[i], in_logs = np.nan, (guess[i] > 0.0) & (is_forced | problem.moves_in_logs(i))
            if some(in_logs):
                change = length * step[i] * (scale[i] / guess[i] if i >= problem.goods else 1.0)
                limited = clip(change, -self.log_step, self.log_step)
                growth[i] = where(in_logs, limited, np.nan)
                count = i + 1
                is_cut |= in_logs & (limited != change)
        rough_exp_in_place(growth[:count])
        for i in range(scale.size):
            self.is_barred[i] = where(length == 1.0, 0.0, self.is_barred[i])
            in_logs = growth[i] >= 0.0
            if some(not_(in_logs)):
                is_cut |= self._add_to_unknown(
                    solver, i, length * step[i] * scale[i], not_(in_logs)
                )
            if some(in_logs):
                grown = larger(guess[i] * growth[i], 0.5 * problem.least_price)
                guess[i] = where(in_logs, grown, guess[i])
        return is_cut

    def step_and_evaluate(
        self, solver: ItsEconomySolver, length: float, are_prices_in_logs: bool
    ) -> Flag:
        """Take this share of the step and evaluate there. Return whether f is finite."""
        merit = solver.newton.merit
        is_cut = self.apply_step(solver, length, are_prices_in_logs)
        is_finite = self.evaluate_guess(solver)
        self.log_step = where(is_cut & (solver.newton.merit < merit), 2.0 * self.log_step, LOG_STEP)
        return is_finite

    def has_slowed(self, solver: ItsEconomySolver, last_merit: float) -> Flag:
        """Return whether the last step gained less than it should so near a solution."""
        return (0.1 * last_merit < solver.newton.merit) & (solver.newton.merit < NEARLY_SOLVED)
