"""Newton's steps for an economy: on what is in play, with the rest held at exactly 0.

A good or an activity comes into play when it is short or profitable, and leaves when a
step takes it to 0. Beside `Semismooth`'s, such a step needs no line search, can reuse its
factors, and follows prices over hundreds of orders of magnitude.
"""

import numpy as np

from ..linear.system import METHOD_BORDERS
from ..numerics.either_way import exp
from ..numerics.elementary import exp_in_place
from ..numerics.scalars import clip, larger, smaller
from ..numerics.vectors import all_finite, all_non_negative, fill, total
from ..problems.accounts import ESSENTIAL, FREE, LINKED, NOTHING
from ..runtime.across import Flag, not_, some, where
from ..runtime.annotations import Vector
from ..runtime.arena import Arena, take_vector
from .in_play import amplification, frame_in_play, price_spread, slope_error
from .solver import Solver

PATIENCE = 4
# Long steps from a warm start begin this far from the boundary, in natural units.
WARM_MARGIN = 1e-2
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
    numeraire: int  # of the answer
    error: float  # of the answer's prices
    is_loose: Flag  # some price of the answer is not pinned down by any trade
    is_barred: Vector  # 1 for what may not come into play, as it has just left
    last_prices: Vector  # of goods that have been made free; infinite if not known
    probe: Vector
    has_factors: bool  # that are still of what is in play
    resolution: float  # the least slope that they show
    is_careful: bool
    stalls: float
    log_step: float

    def lay_out(self, arena: Arena, has_path: bool) -> None:
        size = self.problem.values.size
        self.lay_out_solver(arena, (METHOD_BORDERS if has_path else 1) + self.problem.own_borders())
        if has_path:
            self.lay_out_path(arena)
        self.is_barred = take_vector(arena, size)
        self.last_prices = take_vector(arena, self.problem.goods)
        self.probe = take_vector(arena, size + 1)

    def has_usable_start(self) -> Flag:
        given, level = self.given, total(self.given[: self.problem.goods])
        is_valid = all_finite(given) & all_non_negative(given[: self.problem.priced])
        return is_valid & (level > 0.0) & (level < np.inf)

    def suits_newton(self, is_warm: bool) -> bool:
        """From a cold start, only if the problem knows it to be near, or nothing can be 0."""
        problem, has_no_zeros = self.problem, True
        for i in range(self.guess.size):
            has_no_zeros &= not problem.can_vanish(i)
        return bool(is_warm or has_no_zeros or problem.starts_near())

    def start_long_steps(self, origin: Vector, is_warm: bool) -> float:
        self.problem.place(origin, WARM_MARGIN, self.point)
        return WARM_MARGIN if is_warm else 1.0

    def make_essential(self, j: int, is_boundless: Flag) -> None:
        """Learn that good j cannot be free, if that is so."""
        raise NotImplementedError

    def look_again(self, has_repriced: Flag) -> Flag:
        return has_repriced

    def _restart_price(self, j: int) -> float:
        natural, goods, wealth = self.problem.natural, self.problem.goods, 0.0
        for k in range(goods):
            wealth += self.guess[k] / natural[k]
        return smaller(RESTART_VALUE * natural[j] * wealth / goods, self.last_prices[j])

    def _reprice(self, is_asked: Flag) -> Flag:
        """Free the goods that nobody can use, and price those that are short. True if any."""
        problem, prices, has_changed = self.problem, self.guess, False
        for j in range(problem.goods):
            is_priced = prices[j] > problem.least_price
            if problem.traits[j] & (ESSENTIAL | LINKED) == 0:
                is_unused = is_asked & is_priced & (problem.less[j] == 0.0)
                prices[j], has_changed = where(is_unused, 0.0, prices[j]), has_changed | is_unused
            if some(is_asked & not_(is_priced)):
                has_changed |= self._reprice_cheap(j, is_asked & not_(is_priced))
        return has_changed

    def _reprice_cheap(self, j: int, is_cheap: Flag) -> Flag:
        problem, prices, value = self.problem, self.guess, self.problem.values[j]
        is_tiny = is_cheap & (prices[j] > 0.0)
        is_short = is_cheap & not_(is_tiny | (value >= -self.tolerance * problem.more[j]))
        if not some(is_tiny | is_short):
            return False
        self.last_prices[j] = where(is_tiny, 2.0 * problem.least_price, self.last_prices[j])
        prices[j] = where(is_tiny, where(value > 0.0, 0.0, self.last_prices[j]), prices[j])
        is_boundless = not_(problem.less[j] * problem.natural[j] < BOUNDLESS * problem.worth(j))
        restarts = is_short & (is_boundless | (self.is_barred[j] == 0.0))
        self.make_essential(j, restarts & is_boundless)
        prices[j] = where(restarts, self._restart_price(j), prices[j])
        return is_tiny | restarts

    def look(self) -> Flag:
        """Evaluate at the guess. The merit is the worst ratio of an account's sides, less 1."""
        problem, guess = self.problem, self.guess
        is_finite, is_new = False, self.effort.is_working()
        for attempt in range(MAX_REPRICINGS + 1):
            problem.rescale(guess, where(is_new, problem.money(guess), 1.0))
            is_finite = problem.evaluate(guess)
            is_new = self.look_again(self._reprice(is_new & (attempt < MAX_REPRICINGS)))
            if not some(is_new):
                break
            self.has_factors = False
        merit = 0.0
        for i in range(guess.size):
            is_held = (guess[i] == 0.0) & (problem.lower_bound(i) == 0.0)
            breach = where(is_held, -problem.values[i], abs(problem.values[i]))
            lesser = smaller(problem.more[i], problem.less[i])
            size = where((lesser > NOTHING) & (i < problem.priced), lesser, problem.sizes[i])
            merit = larger(merit, breach / size)
        self.merit = merit
        return is_finite

    def check(self) -> float:
        residual = self.problem.least_residual(self.merit)
        may_pass = not_(residual > 2.0 * self.tolerance)
        return where(may_pass, self.problem.check(), residual) if some(may_pass) else residual

    def begin_in_play(self) -> Flag:
        """`point` is where the guess came from, before any of it was set to 0."""
        mean = self.problem.price_level(self.point)
        for j in range(self.problem.goods):
            self.last_prices[j], is_freed = np.inf, (self.point[j] > 0.0) & (self.guess[j] == 0.0)
            if some(is_freed):
                last = larger(self.point[j] / mean, 2.0 * self.problem.least_price)
                self.last_prices[j] = where(is_freed, last, np.inf)
        fill(self.is_barred, 0.0)
        self.error = where(self.effort.is_working(), np.inf, self.error)
        self.has_factors, self.stalls, self.log_step = False, 0.0, LOG_STEP
        return self.look()

    def frame_for(self, residual: float) -> None:
        damping = larger(DAMPING_PER_RESIDUAL * smaller(residual, 1.0), LEAST_DAMPING)
        frame_in_play(self, self.is_barred, damping, damping)
        self.resolution = larger(damping, slope_error(self, damping))

    def solve_for_step(self) -> Flag:
        """From the values in `step`."""
        step, weights = self.step, self.frame.weights
        for i in range(weights.size):
            step[i] = where(weights[i] > 0.0, -weights[i] * step[i], 0.0)
        step[weights.size] = 0.0
        self.solve(step)
        return all_finite(step)

    def response(self, has_step: Flag) -> float:
        """Of prices to errors in the accounts: by one probe where that leaves no doubt."""
        response, is_unsure = np.inf, has_step
        for attempt in range(2):
            if some(is_unsure):
                found = amplification(self, self.probe, 1 + 2 * attempt)
                response = where(is_unsure, found, response)
            is_sure = (response * self.resolution < FIRST_TRUST) & (not self.is_careful)
            is_unsure &= self.effort.is_working() & not_(is_sure)
        return response

    def needs_care(self, response: float) -> Flag:
        return not_(response * self.resolution < QUICK_TRUST)

    def keep_best(self, residual: float, error: float, is_better: Flag) -> None:
        is_loose = self.problem.has_untraded_good(False)
        for i in range(self.guess.size):
            self.answer[i] = where(is_better, self.guess[i], self.answer[i])
        self.has_answer |= is_better
        self.residual = where(is_better, residual, self.residual)
        self.error = where(is_better, error, self.error)
        self.is_loose = where(is_better, is_loose, self.is_loose)

    def judge(self, residual: float, has_step: Flag, response: float) -> Flag:
        """Whether it is settled. The error is the next step, and what rounding does to it."""
        change, is_asked = price_spread(self, self.step), self.effort.is_working()
        floor = ROUNDING * self.problem.precision * larger(response, 1.0)
        is_resolved = has_step & (response * self.resolution < CAREFUL_TRUST)
        error = where(is_resolved & (change < LINEAR_RANGE), change + floor, np.inf)
        self.stalls += where(is_asked & not_(error < 0.5 * self.error), 1.0, 0.0)
        self.keep_best(residual, error, is_asked & (error <= self.error))
        is_small = change <= larger(larger(SETTLED, self.tolerance), floor)
        return is_small | not_(is_resolved) | (self.stalls > MAX_STALLS)

    def step_length(self) -> float:
        """The ratio test: stop just beyond the first variable that reaches 0."""
        problem, scale, step = self.problem, self.frame.scale, self.step
        length = 1.0
        for i in range(scale.size):
            is_falling = (step[i] < -OVERSHOOT) & (scale[i] > 0.0)
            if some(is_falling) and problem.can_vanish(i):
                reached = smaller(length, (self.guess[i] / scale[i] + OVERSHOOT) / -step[i])
                length = where(is_falling & not_(problem.moves_in_logs(i)), reached, length)
        return length

    def _shift(self, i: int, change: float, moves: Flag) -> Flag:
        """Add to unknown i, and take it out of play if nothing is left. Returns as `take`."""
        old, traits, is_cut = self.guess[i], self.problem.traits[i], False
        new, is_vital = old + change, (traits & ESSENTIAL != 0) & (old > 0.0)
        if traits & FREE == 0:
            is_far = moves & is_vital & not_((change > -0.5 * old) & (change < LOG_STEP * old))
            if some(is_far):
                is_cut = is_far & (abs(change) > self.log_step * old)
                new = where(
                    is_far, old * exp(clip(change / old, -self.log_step, self.log_step)), new
                )
            moves &= is_vital | (new > REMNANT * old) | (self.frame.scale[i] > 0.0)
            leaves = moves & not_(is_vital | (new > REMNANT * old))
            if some(leaves):
                if i < self.problem.goods:
                    self.last_prices[i] = where(leaves, old, self.last_prices[i])
                self.is_barred[i], self.has_factors = where(leaves, 1.0, self.is_barred[i]), False
                new = where(leaves, 0.0, new)
        self.guess[i] = where(moves, new, old)
        return is_cut

    def take(self, length: float, are_prices_in_logs: bool) -> Flag:
        """Returns whether the limit on logarithms cut the step short."""
        problem, guess, scale, step = self.problem, self.guess, self.frame.scale, self.step
        growth, count, is_cut = self.probe, 0, False
        for i in range(scale.size):
            is_forced = are_prices_in_logs and i < problem.goods
            growth[i], in_logs = np.nan, (guess[i] > 0.0) & (is_forced | problem.moves_in_logs(i))
            if some(in_logs):
                change = length * step[i] * (scale[i] / guess[i] if i >= problem.goods else 1.0)
                limited = clip(change, -self.log_step, self.log_step)
                growth[i], count = where(in_logs, limited, np.nan), i + 1
                is_cut |= in_logs & (limited != change)
        exp_in_place(growth[:count])
        for i in range(scale.size):
            self.is_barred[i], in_logs = (
                where(length == 1.0, 0.0, self.is_barred[i]),
                growth[i] >= 0.0,
            )
            if some(not_(in_logs)):
                is_cut |= self._shift(i, length * step[i] * scale[i], not_(in_logs))
            if some(in_logs):
                grown = larger(guess[i] * growth[i], 0.5 * problem.least_price)
                guess[i] = where(in_logs, grown, guess[i])
        return is_cut

    def go(self, length: float, are_prices_in_logs: bool) -> Flag:
        """Take so much of the step, and look. False if f is not finite there."""
        merit, is_cut = self.merit, self.take(length, are_prices_in_logs)
        is_finite = self.look()
        self.log_step = where(is_cut & (self.merit < merit), 2.0 * self.log_step, LOG_STEP)
        return is_finite

    def has_slowed(self, last_merit: float) -> Flag:
        return (0.1 * last_merit < self.merit) & (self.merit < NEARLY_SOLVED)
