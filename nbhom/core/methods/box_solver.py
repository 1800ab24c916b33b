"""Where the methods start on a box, and which homotopy each attempt follows."""

import numpy as np

from ..layouts.options import COMPLEMENTARITY, CONVEX, NEWTON
from ..numerics.noise import noise
from ..numerics.scalars import asinh, clip, larger
from ..numerics.vectors import copy
from ..runtime.annotations import Vector
from .newton import newton
from .semismooth import Semismooth

# Until these attempts, Newton's method is not tried again, and paths begin at the caller's start.
FIRST_LOCAL_RESTART = 2
FIRST_RESTART = 4
# From this many unknowns on, long steps find what is on its bound sooner than Newton's do.
LARGE, FEW = 1000, 20
# A finish goes on with one more misplaced in so many, each by this many times the tolerance.
ONE_IN, CLEARLY = 500, 100.0
PATIENCE, FINISH_PATIENCE = 6, 2
# The rows of a fine grid all but cancel, so its slacks are far below their terms.
FIRST_MU, LARGE_FIRST_MU = 0.1, 1e-3
FIRST_TAU = 7.0
BOUND = 60.0
FIRST_STEP, LONGEST_STEP = 0.3, 4.0


class BoxSolver(Semismooth):
    preferred_kind: int

    def _is_large(self) -> bool:
        return bool(self.guess.size >= LARGE and self.problem.has_bounds)

    def _misplaced(self, least: float) -> int:
        """How many unknowns seem, by more than `least`, to be wrongly on a bound or off it."""
        box, wrong = self.problem, 0
        for i in range(self.guess.size):
            is_on_bound = box.x[i] == box.lower[i] or box.x[i] == box.upper[i]
            breach = box.breach(i)
            wrong += breach > least and (is_on_bound or breach < abs(box.values[i]))
        return wrong

    def suits_newton(self, is_warm: bool) -> bool:
        """On a large problem with bounds, only if few unknowns seem to be on the wrong side."""
        is_judged = self._is_large() and self.problem.evaluate(self.point)
        return not is_judged or self._misplaced(0.0) <= FEW

    def patience(self, is_finish: bool) -> int:
        """None for a finish that begins too soon: it would free one layer of a grid at a step."""
        if is_finish and self._is_large():
            most = FEW + self.guess.size // ONE_IN
            return -1 if self._misplaced(CLEARLY * self.tolerance) > most else FINISH_PATIENCE
        return FINISH_PATIENCE if is_finish else PATIENCE

    def start_long_steps(self, origin: Vector, is_warm: bool) -> float:
        box = self.problem
        box.place(origin, 0.0, self.point)
        if not (box.has_bounds and box.evaluate(self.point)):
            return 0.0
        box.measure()
        return LARGE_FIRST_MU if self._is_large() else FIRST_MU

    def _set_restart(self, attempt: int) -> None:
        """A random point, about the start, the best point so far or 0, and farther each time."""
        box, spread = self.problem, 0.5 * 1.3 ** (attempt - FIRST_RESTART)
        centre = box.best if attempt % 3 == 2 else self.given
        for i in range(centre.size):
            low, high = box.lower[i], box.upper[i]
            inside = clip(0.0 if attempt % 3 == 0 else centre[i], low, high)
            moved = inside + spread * noise(attempt, i) * larger(abs(inside), 1.0)
            moved = 2.0 * low - moved if moved < low else moved
            moved = 2.0 * high - moved if moved > high else moved
            if not low <= moved <= high:
                moved = low + (high - low) * abs(noise(attempt, i))
            self.start[i] = self.guess[i] = moved

    def restart_newton(self, attempt: int) -> bool:
        self._set_restart(attempt)
        return not self.only_paths and attempt >= FIRST_LOCAL_RESTART and newton(self, False)

    def _set_pull(self, attempt: int) -> None:
        """Scaled, the pull toward the start is as strong as f is, row by row.

        In an anchored path it is the first slack, which is f itself wherever that is positive.
        Then the path of a game keeps f positive, and so cannot run away.
        """
        box, is_bounded = self.problem, self.kind == COMPLEMENTARITY
        is_scaled = attempt % 4 != 3 if is_bounded else attempt >= FIRST_RESTART
        sign = 1.0 if is_bounded or attempt % 2 == 0 else -1.0
        if is_scaled:
            box.measure()
        for i in range(self.pull.size):
            self.anchor[i] = value = box.values[i]
            has_lower, has_upper = box.lower[i] > -np.inf, box.upper[i] < np.inf
            pull = box.strengths[i] if is_scaled else larger(abs(box.x[i]), box.natural[i])
            if self.is_anchored and not (has_lower or has_upper):
                pull = 0.0
            elif self.is_anchored and has_lower != has_upper:
                slack = value if has_lower else -value
                pull = slack if slack > 0.0 else pull
            self.pull[i] = sign * pull

    def start_path(self, attempt: int, is_warm: bool) -> float:
        box, tracker, kind = self.problem, self.tracker, self.preferred_kind
        box.place(self.given if attempt < FIRST_RESTART else self.start, 0.0, self.start)
        if kind == COMPLEMENTARITY:
            self.kind, tracker.tightness = kind, 0.3 if attempt % 4 >= 2 else 1.0
        else:
            other = NEWTON if kind == CONVEX else CONVEX
            self.kind, tracker.tightness = kind if attempt % 4 < 2 else other, 0.5
        self.is_anchored = attempt % 2 == 0 if kind == COMPLEMENTARITY else self.kind == NEWTON
        self.rises_first = self.kind == NEWTON and attempt % 2 == 1
        tracker.step, tracker.longest_step = FIRST_STEP * tracker.tightness, LONGEST_STEP
        tracker.bound = BOUND
        if not box.evaluate(self.start):
            return np.nan
        self._set_pull(attempt)
        return FIRST_TAU if kind == COMPLEMENTARITY else asinh(1.0)

    def path_attempts(self) -> int:
        return 24

    def first_finish(self) -> float:
        return -4.6

    def finish_from_path(self, log_lambda: float) -> bool:
        copy(self.point, self.guess)
        return newton(self, True)


class SparseBoxSolver(BoxSolver):
    """The solver of a problem whose sparse factors may outgrow their room."""

    def factor(self) -> int:
        """Factor as ever, but end the solve if room runs out, for the caller to bring more."""
        self.effort.jacobians += 1
        sign: int = self.system.factor(self.frame)
        if self.system.has_lacked_room:
            self.effort.max_steps = 0
        return sign
