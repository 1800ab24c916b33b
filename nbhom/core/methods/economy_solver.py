"""Where the methods start on an economy, and how they hand over to Newton's."""

import numpy as np

from ..layouts.options import COMPLEMENTARITY
from ..numerics.noise import noise
from ..numerics.scalars import exp, larger, log
from ..numerics.vectors import copy, multiply
from ..problems.accounts import START_RANGE
from .active_set import PATIENCE, WARM_MARGIN
from .newton import newton
from .safeguards import GuardedSet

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


class EconomySolver(GuardedSet):
    is_deep: bool  # in a path, where a good guess is all but exact

    def patience(self, is_finish: bool) -> int:
        """A step takes one thing out of play, which is of no use where hundreds are wrong."""
        is_hopeless = self.has_many_activities() and (is_finish or self.is_blocked)
        return 0 if self.is_deep or is_hopeless else PATIENCE

    def set_random_start(self, attempt: int, spread: float) -> None:
        natural = self.problem.natural
        self.problem.cold_start(self.guess)
        for i in range(self.problem.priced):
            self.guess[i] = natural[i] * exp(spread * noise(attempt, i))
        self.problem.place(self.guess, 1.0 / START_RANGE, self.start)

    def prepare_path(self, tightness: float) -> float:
        """From `start`. Returns a tau so large that the path is still there."""
        problem, tracker, start, largest = self.problem, self.tracker, self.start, 1.0
        self.kind = COMPLEMENTARITY
        tracker.tightness, tracker.bound = tightness, BOUND
        tracker.step, tracker.longest_step = FIRST_STEP * tightness, LONGEST_STEP
        if not problem.evaluate(start):
            return np.nan
        for i in range(start.size):
            self.anchor[i], self.pull[i] = problem.values[i], 0.0
            if problem.lower_bound(i) == 0.0:
                self.pull[i] = problem.worth(i) / start[i]
                largest = larger(largest, abs(problem.values[i] / self.pull[i]))
        return log(FIRST_MU * largest)

    def start_path(self, attempt: int, is_warm: bool) -> float:
        """Then from higher levels, more tightly, and from other points."""
        problem = self.problem
        if attempt >= 3:
            self.set_random_start(attempt, 0.5 * attempt)
        elif is_warm and attempt == 0:
            problem.place(self.given, 1.0 / START_RANGE, self.start)
        else:
            problem.cold_start(self.guess)
            problem.place(self.guess, WARM_MARGIN, self.start)
        if attempt % 2 == 1:
            levels = self.start[problem.goods : problem.priced]
            multiply(levels, HIGH_LEVELS if attempt == 1 else HIGHER_LEVELS)
            problem.complete(self.start)
        return self.prepare_path(0.3 if attempt % 3 == 2 else 1.0)

    def restart_newton(self, attempt: int) -> bool:
        """Overlapping generations balance all but their ends at equal prices, far from the truth.

        A path then mends a period or two in each step, and steps in values some dozens.
        """
        if attempt > 0 or self.only_paths or self.guess.size > self.problem.goods:
            return False
        self.problem.cold_start(self.guess)
        self.in_values = True
        is_solved = newton(self, False)
        self.in_values = False
        return is_solved

    def path_attempts(self) -> int:
        return 8

    def first_finish(self) -> float:
        return -7.0

    def _zero_what_falls(self, even_if_wanted: bool) -> None:
        """What falls about as fast as mu is heading for 0. So may the incomes of its buyers be."""
        problem, tangent = self.problem, self.tracker.tangent
        for i in range(self.guess.size):
            is_falling = tangent[i] < -0.5 * abs(tangent[tangent.size - 1])
            may_vanish = problem.lower_bound(i) == 0.0 if even_if_wanted else problem.can_vanish(i)
            if is_falling and may_vanish:
                self.guess[i] = 0.0

    def _zero_what_loses(self) -> None:
        """Among goods that are all but worthless, everything falls: judge each activity alone."""
        problem, guess = self.problem, self.guess
        problem.evaluate(guess)
        for i in range(problem.goods, problem.priced):
            if guess[i] * problem.sizes[i] <= problem.values[i] * problem.reach(i):
                guess[i] = 0.0

    def finish_from_path(self, log_lambda: float) -> bool:
        self.is_deep, is_solved = log_lambda < LAST_RESORT, False
        for way in range(WAYS if self.is_deep else 1):
            copy(self.point, self.guess)
            if way == ZERO_WHAT_LOSES:
                self._zero_what_loses()
            elif way != ZERO_NOTHING:
                self._zero_what_falls(way == ZERO_ALL_THAT_FALLS)
            is_solved = newton(self, True)
            if is_solved:
                break
        self.is_deep = False
        return is_solved
