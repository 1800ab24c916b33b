"""The solver, which holds the parts of one solve, and the two parts that make its choices.

Every method is a function of a `Solver`, and is compiled for the four parts that it refers to:

    problem   the function, its Jacobian and the check
    system    how the Newton matrix is factored
    rule      how Newton's method steps: `ActiveSet` for an economy, `Semismooth` on a box
    starts    where each method begins, and how a path hands over to Newton's method

Newton's method and the interior-point method also serve eight economies at once, as
`docs/kernels.md` explains.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np

from nbhom._jit import Arena, Flag, Record, Vector, take_vector, where

from ..linear.system import METHOD_BORDERS, Frame, System, lay_out_frame
from ..numerics.effort import Effort
from ..numerics.tracker import Tracker, lay_out_tracker
from ..numerics.vectors import copy
from ..status import Status
from .state import (
    Branch,
    HomotopyState,
    InteriorState,
    NewtonState,
    Options,
    Result,
    lay_out_homotopy,
    lay_out_interior,
)

if TYPE_CHECKING:
    from ..box.box import Box
    from ..nests.economy import NestedEconomy
    from ..problems.accounts import Accounts
    from ..problems.problem import Problem
    from .active_set import ActiveSet
    from .box_starts import BoxStarts
    from .continuation import ParametricStarts
    from .economy_starts import EconomyStarts
    from .safeguards import GuardedSet
    from .semismooth import Semismooth


class Solver(Record):
    """Everything that one solve works on."""

    problem: Problem
    system: System
    rule: NewtonRule[Any]
    starts: Starts[Any]
    options: Options
    result: Result
    effort: Effort
    frame: Frame
    given: Vector  # the caller's start
    point: Vector  # the iterate of the interior-point method or of a path
    scratch: Vector  # for one method at a time, between calls of the others
    newton: NewtonState
    interior: InteriorState
    homotopy: HomotopyState
    tracker: Tracker
    branch: Branch

    def __init__(
        self, problem: Problem, system: System, rule: NewtonRule[Any], starts: Starts[Any]
    ) -> None:
        self.problem = problem
        self.system = system
        self.rule = rule
        self.starts = starts

    def lay_out(self, arena: Arena, has_path: bool) -> None:
        """Take all arrays but the problem's from the arena; those of paths only if `has_path`."""
        problem = self.problem
        size = problem.values.size
        borders = METHOD_BORDERS if has_path and problem.goods > 0 else 1
        self.system.lay_out(arena)
        lay_out_frame(self.frame, arena, size, borders + problem.own_borders())
        self.given = take_vector(arena, size)
        self.result.x = take_vector(arena, size)
        self.newton.guess = take_vector(arena, size)
        self.scratch = take_vector(arena, size)
        self.newton.step = take_vector(arena, size + 1)
        self.point = take_vector(arena, size)
        lay_out_interior(self.interior, arena, problem.sides(), size)
        if has_path:
            lay_out_homotopy(self.homotopy, arena, size)
            lay_out_tracker(self.tracker, arena, size + borders)
            self.starts.lay_out(self, arena)
        self.rule.lay_out(self, arena)
        self.starts.lay_out_iteration(self, arena)

    def damp(self, damping: float, of_levels: float) -> None:
        """Raise each diagonal entry of the frame to at least a damping times its row's size.

        That lets running activities be eliminated, and copes with duplicates and with a continuum
        of equilibria. It slows Newton's method, and moves no solution.
        """
        frame = self.frame
        sizes = self.problem.sizes
        for i in range(sizes.size):
            share = of_levels if self.problem.is_level(i) else damping
            least = share * (frame.weights[i] * sizes[i])
            diagonal = frame.diagonal[i]
            diagonal = where(abs(diagonal) < least, least, diagonal)
            frame.diagonal[i] = where((frame.scale[i] == 0.0) & (diagonal == 0.0), 1.0, diagonal)

    def factor(self) -> int:
        """Factor the Newton matrix of the frame, and return its determinant's sign, or 0."""
        self.effort.count_jacobian()
        sign: int = self.system.factor(self.frame)
        if self.system.lacks_factors() or (self.system.has_lacked_room and self.problem.goods == 0):
            self.effort.max_steps = 0  # the caller begins again, with what was lacking
        return sign

    def solve(self, vector: Vector) -> None:
        """Overwrite a right-hand side with its solution, by the last factors."""
        self.system.solve(self.frame, vector)

    def keep_answer(self, residual: float) -> None:
        """Copy Newton's guess to the result, mark it found, and record its residual."""
        copy(self.newton.guess, self.result.x)
        self.result.is_found = True
        self.result.residual = residual


class EconomySolver(Solver):
    """A solver for an economy, or for one in each lane."""

    problem: Accounts
    rule: ActiveSet[Any]
    starts: EconomyStarts[Any]


class SingleSolver(EconomySolver):
    """A solver for one economy, with all the safeguards."""

    rule: GuardedSet


class AppliedSolver(SingleSolver):
    """A solver for one applied economy, which can also move its parameters."""

    problem: NestedEconomy
    starts: ParametricStarts


class BoxSolver(Solver):
    """A solver for a user's function on a box."""

    problem: Box
    rule: Semismooth
    starts: BoxStarts


ItsSolver = TypeVar("ItsSolver", bound=Solver)
ItsEconomySolver = TypeVar("ItsEconomySolver", bound=EconomySolver)


class NewtonRule(Record, Generic[ItsSolver]):
    """How Newton's method finds its steps, takes them, and knows when to stop."""

    def lay_out(self, solver: ItsSolver, arena: Arena) -> None:
        """Take the rule's own arrays from the arena."""
        raise NotImplementedError

    def begin(self, solver: ItsSolver) -> Flag:
        """Reset the rule and evaluate at the first guess. Return whether f is finite there."""
        raise NotImplementedError

    def check(self, solver: ItsSolver) -> float:
        """Return the residual at the guess, or a lower bound on it that is too large to pass."""
        return solver.problem.check()

    def settle_early(self, solver: ItsSolver, residual: float) -> Flag:
        """Return whether the last factors show a guess that passes to be settled, and keep it."""
        return False

    def find_step(self, solver: ItsSolver, residual: float) -> Flag:
        """Solve for Newton's step from the guess, and return whether there is one."""
        raise NotImplementedError

    def is_settled(self, solver: ItsSolver, residual: float, has_step: Flag) -> Flag:
        """Return whether to stop at a guess that passes the check, and keep it if it is best."""
        raise NotImplementedError

    def take_step(self, solver: ItsSolver, passes: Flag) -> Flag:
        """Move the guess along the step, and set its merit. Return False if that leads nowhere."""
        raise NotImplementedError

    def escape_stall(self, solver: ItsSolver) -> bool:
        """Change the guess in another way once steps have stalled, and return whether to go on."""
        return False

    def patience(self, solver: ItsSolver, is_finish: bool) -> int:
        """Return how many steps in a row may bring no progress before Newton's method gives up."""
        raise NotImplementedError


class Starts(Record, Generic[ItsSolver]):
    """Where each method begins, and how a path hands over to Newton's method."""

    def lay_out(self, solver: ItsSolver, arena: Arena) -> None:
        """Take from the arena whatever else these starts need in order to follow paths."""

    def lay_out_iteration(self, solver: ItsSolver, arena: Arena) -> None:
        """Take from the arena whatever `try_iteration` needs."""

    def try_unloaded(self, solver: ItsSolver, model: Any, given: Vector) -> bool:
        """Try to solve a model before it is loaded, from any given prices, in the right money."""
        return False

    def try_iteration(self, solver: ItsSolver, is_warm: Flag) -> Flag:
        """Try the method that forms no Jacobian, where that pays. Return whether it solved."""
        return False

    def try_rough(self, solver: ItsSolver, is_warm: bool) -> Status:
        """Solve a function that is not smooth, or return NOT_RUN to leave it to the paths."""
        return Status.NOT_RUN

    def adjust_given(self, solver: ItsSolver, origin: Vector) -> None:
        """Move a copy of the caller's start toward the answer, if that can be done cheaply."""

    def suits_newton(self, solver: ItsSolver, is_warm: bool) -> bool:
        """Return whether Newton's method is worth a try before the interior-point method."""
        raise NotImplementedError

    def start_interior_point(self, solver: ItsSolver, origin: Vector, is_warm: bool) -> float:
        """Put an interior point near `origin` in `solver.point`. Return the first mu, or 0."""
        raise NotImplementedError

    def start_path(self, solver: ItsSolver, attempt: int, is_warm: bool) -> float:
        """Set up this attempt's homotopy and tracker, and return the path's first parameter.

        That is NaN if f is not finite at the start.
        """
        raise NotImplementedError

    def resume_path(self, solver: ItsSolver) -> float:
        """Do what `start_path` does, from where the last path was lost; NaN if that is no use."""
        return np.nan

    def path_attempts(self, solver: ItsSolver) -> int:
        """Return how many paths may be tried before the solve fails."""
        raise NotImplementedError

    def restart_newton(self, solver: ItsSolver, attempt: int) -> bool:
        """Try Newton's method from another start before this path. Return whether it solved."""
        return False

    def first_finish(self, solver: ItsSolver) -> float:
        """Return the log(lambda) below which a path first hands over to Newton's method."""
        raise NotImplementedError

    def finish_from_path(self, solver: ItsSolver, log_lambda: float) -> bool:
        """Run Newton's method from the path's place, `solver.point`, and return if it solved."""
        raise NotImplementedError
