"""The fast methods on eight economies at once.

Each lane takes the steps that its economy would take alone, and so reaches the same
equilibrium. Where that economy would need one of the safeguards, the lane gives it up.
"""

import numpy as np

from ..numerics.effort import Effort
from ..runtime.across import Flag, not_, some, where
from .active_set import PATIENCE, ActiveSet
from .newton import newton
from .strategy import solve_fast


class LaneEffort(Effort):
    steps: float  # type: ignore[assignment]
    jacobians: float  # type: ignore[assignment]
    is_in_hand: Flag
    is_given_up: Flag

    def is_spent(self) -> Flag:
        return self.is_given_up | (self.steps >= self.max_steps)

    def is_working(self) -> Flag:
        return self.is_in_hand

    def work_on(self, is_wanted: Flag) -> bool:
        self.is_in_hand = is_wanted & not_(self.is_given_up)
        return some(self.is_in_hand)

    def count_step(self) -> None:
        self.steps += where(self.is_in_hand, 1.0, 0.0)

    def count_jacobian(self) -> None:
        self.jacobians += where(self.is_in_hand, 1.0, 0.0)

    def give_up(self, flag: Flag) -> None:
        self.is_given_up |= self.is_in_hand & flag


class LaneSolver(ActiveSet, in_lanes=True):
    effort: LaneEffort

    def run(self, is_warm: Flag) -> Flag:
        return solve_fast(self, is_warm)

    def patience(self, is_finish: bool) -> int:
        return PATIENCE

    def make_essential(self, j: int, is_boundless: Flag) -> None:
        self.effort.give_up(is_boundless)

    def begin(self) -> Flag:
        return self.begin_in_play()

    def aim(self, residual: float) -> Flag:
        self.frame_for(residual)
        self.problem.use_straight_slopes(True)
        is_regular = self.factor() != 0
        self.problem.straighten(self.step[: self.guess.size])
        return is_regular & self.solve_for_step()

    def is_settled(self, residual: float, has_step: Flag) -> Flag:
        response = self.response(has_step)
        self.effort.give_up(self.needs_care(response))
        return self.judge(residual, has_step, response)

    def move(self, passes: Flag) -> Flag:
        merit = self.merit
        is_finite = self.go(self.step_length(), False)
        self.effort.give_up(self.has_slowed(merit))
        return is_finite

    def rescue(self) -> bool:
        self.effort.give_up(not_(self.has_answer & (self.error < np.inf)))
        return False


class NewtonLaneSolver(LaneSolver, in_lanes=True):
    """For a problem that starts near, and whose evaluation moves the point.

    No lane may be evaluated twice for its neighbour's sake, so long steps and repricing are out.
    """

    def run(self, is_warm: Flag) -> Flag:
        """The cold start is in `point`."""
        for i in range(self.guess.size):
            self.guess[i] = self.point[i] = where(is_warm, self.given[i], self.point[i])
        return newton(self, False)

    def look_again(self, has_repriced: Flag) -> Flag:
        self.effort.give_up(has_repriced)
        return False
