"""The fast methods on eight economies at once.

Each lane takes the steps that its economy would take alone, and so reaches the same
equilibrium. Where that economy would need one of the safeguards, the lane gives it up.
"""

import numpy as np

from nbhom._jit import Flag, not_, some, where

from ..numerics.effort import Effort
from ..numerics.vectors import copy
from .active_set import PATIENCE, ActiveSet
from .newton import newton
from .solver import EconomySolver
from .strategy import solve_fast


class LaneEffort(Effort):
    """The work done so far in each lane, and which lanes are being worked on."""

    steps: float  # type: ignore[assignment]
    jacobians: float  # type: ignore[assignment]
    is_active: Flag
    is_given_up: Flag

    def is_exhausted(self) -> Flag:
        """Return, for each lane, whether it has been given up or has used all its steps."""
        return self.is_given_up | (self.steps >= self.max_steps)

    def active_lanes(self) -> Flag:
        """Return the lanes that are being worked on."""
        return self.is_active

    def set_active_lanes(self, is_wanted: Flag) -> bool:
        """Set the active lanes, less any that were given up, and return if there are any."""
        self.is_active = is_wanted & not_(self.is_given_up)
        return some(self.is_active)

    def count_step(self) -> None:
        """Count one step in each active lane."""
        self.steps += where(self.is_active, 1.0, 0.0)

    def count_jacobian(self) -> None:
        """Count one factorisation in each active lane."""
        self.jacobians += where(self.is_active, 1.0, 0.0)

    def give_up(self, flag: Flag) -> None:
        """Leave each active lane in which the flag holds to the solver of a single economy."""
        self.is_given_up |= self.is_active & flag


class LaneSolver(EconomySolver, in_lanes=True):
    """A solver with a value in each lane for each of its numbers."""

    effort: LaneEffort
    rule: "LaneSteps"


class LaneSteps(ActiveSet[LaneSolver], in_lanes=True):
    """Newton's rule in lanes: the plain steps of `ActiveSet`, with none of the safeguards."""

    def run(self, solver: LaneSolver, is_warm: Flag) -> Flag:
        """Run the fast methods in every active lane, and return which lanes found a result."""
        return solve_fast(solver, is_warm)

    def patience(self, solver: LaneSolver, is_finish: bool) -> int:
        """Return how many steps in a row may bring no progress before a lane gives up."""
        return PATIENCE

    def make_essential(self, solver: LaneSolver, j: int, is_boundless: Flag) -> None:
        """Give up each lane in which free good j is wanted without limit: lanes share traits."""
        solver.effort.give_up(is_boundless)

    def begin(self, solver: LaneSolver) -> Flag:
        """Reset the rule and evaluate the first guesses. Return the lanes in which f is finite."""
        return self.reset_active_set(solver)

    def settle_early(self, solver: LaneSolver, residual: float) -> Flag:
        """Settle what lanes the last factors can, before the others need new ones."""
        is_settled = False
        if solver.effort.set_active_lanes(solver.effort.active_lanes() & self.has_factors):
            copy(solver.problem.values, solver.newton.step)
            is_settled = self.is_settled(solver, residual, self.solve_for_step(solver))
        return solver.effort.active_lanes() & is_settled

    def find_step(self, solver: LaneSolver, residual: float) -> Flag:
        """Factor and solve for Newton's step in each lane, and return the lanes that have one."""
        self.frame_damped(solver, residual)
        solver.problem.use_log_ratio_jacobian(True)
        self.has_factors = is_regular = solver.factor() != 0
        solver.problem.log_ratio_residuals(solver.newton.step[: solver.newton.guess.size])
        return is_regular & self.solve_for_step(solver)

    def is_settled(self, solver: LaneSolver, residual: float, has_step: Flag) -> Flag:
        """Return the lanes whose guess is accurate, and give up the ill-conditioned ones."""
        response = self.estimate_condition(solver, has_step)
        solver.effort.give_up(self.is_ill_conditioned(solver, response))
        return self.assess_error(solver, residual, has_step, response)

    def take_step(self, solver: LaneSolver, passes: Flag) -> Flag:
        """Take the step, give up the lanes that have slowed, and return where f is finite."""
        merit = solver.newton.merit
        is_finite = self.step_and_evaluate(solver, self.step_length(solver), False)
        solver.effort.give_up(self.has_slowed(solver, merit))
        return is_finite

    def escape_stall(self, solver: LaneSolver) -> bool:
        """Give up each stalled lane that has no result of known accuracy, and return False."""
        solver.effort.give_up(not_(solver.result.is_found & (solver.result.price_error < np.inf)))
        return False


class NewtonLaneSteps(LaneSteps, in_lanes=True):
    """For a problem that starts near, and whose evaluation moves the point.

    No lane may be evaluated twice for its neighbour's sake, so long steps and repricing are out.
    """

    def run(self, solver: LaneSolver, is_warm: Flag) -> Flag:
        """Run Newton's method from the given start or the cold one, and return which lanes solved.

        The cold start is in `solver.point`.
        """
        for i in range(solver.newton.guess.size):
            solver.newton.guess[i] = solver.point[i] = where(
                is_warm, solver.given[i], solver.point[i]
            )
        return newton(solver, False)

    def must_reevaluate(self, solver: LaneSolver, has_repriced: Flag) -> Flag:
        """Give up each lane whose prices were reset, and return False: none is evaluated twice."""
        solver.effort.give_up(has_repriced)
        return False
