"""Everything that one solve works on, and the choices that the methods leave open.

The methods are functions of a `Solver`. It has two subclasses, which differ in their rule
for Newton's steps and in where they start: `Semismooth` for a function known only by its
values, and `ActiveSet` for an economy, whose accounts allow a faster one.

Newton's method and long steps also serve eight economies at once: see `runtime/across.py`.
"""

from typing import Any

from ..linear.system import METHOD_BORDERS, Frame, lay_out_frame
from ..numerics.effort import Effort
from ..numerics.tracker import Tracker, lay_out_tracker
from ..numerics.vectors import copy
from ..runtime.across import Flag, where
from ..runtime.annotations import Matrix, Vector
from ..runtime.arena import Arena, take_matrix, take_vector
from ..runtime.records import Record


class Solver(Record):
    frame: Frame
    effort: Effort
    tolerance: float
    given: Vector  # the caller's start
    answer: Vector
    has_answer: Flag
    residual: float
    scratch: Vector  # for one method at a time, between calls of the others
    # Newton's method
    guess: Vector
    step: Vector
    merit: float
    has_descended: bool  # the last step made progress that the merit does not show
    # Long steps. Each matrix has a row for the lower bounds, and perhaps one for the upper.
    point: Vector
    products: Matrix  # of a distance from its bound and its slack
    rates: Matrix  # the relative change of that distance for a step of 1
    slack_steps: Matrix  # relative
    # The path
    only_paths: bool  # no other method is tried between them
    start: Vector
    kind: int
    pull: Vector
    anchor: Vector  # f at the start
    is_anchored: bool  # every row is; otherwise only those with no pull
    rises_first: bool  # lambda does, to leave the start the other way
    tracker: Tracker

    def __init__(self, problem: Any, system: Any) -> None:
        self.problem, self.system = problem, system

    def lay_out_solver(self, arena: Arena, borders: int) -> None:
        size, sides = self.problem.values.size, self.problem.sides()
        self.system.lay_out(arena)
        lay_out_frame(self.frame, arena, size, borders)
        self.given = take_vector(arena, size)
        self.answer = take_vector(arena, size)
        self.guess = take_vector(arena, size)
        self.scratch = take_vector(arena, size)
        self.step = take_vector(arena, size + 1)
        self.point = take_vector(arena, size)
        self.products = take_matrix(arena, sides, size)
        self.rates = take_matrix(arena, sides, size)
        self.slack_steps = take_matrix(arena, sides, size)

    def lay_out_path(self, arena: Arena) -> None:
        self.lay_out_tracking(arena)

    def lay_out_tracking(self, arena: Arena) -> None:
        size = self.problem.values.size
        self.start = take_vector(arena, size)
        self.anchor = take_vector(arena, size)
        self.pull = take_vector(arena, size)
        lay_out_tracker(self.tracker, arena, size + (METHOD_BORDERS if self.problem.goods else 1))

    def damp(self, damping: float, of_levels: float) -> None:
        """Keep each diagonal entry above a damping times its row's size.

        That lets running activities be eliminated, and copes with duplicates and with a
        continuum of equilibria. It slows Newton's method, and moves no solution.
        """
        frame, sizes = self.frame, self.problem.sizes
        for i in range(sizes.size):
            share = of_levels if self.problem.goods <= i < self.problem.priced else damping
            least, diagonal = share * (frame.weights[i] * sizes[i]), frame.diagonal[i]
            diagonal = where(abs(diagonal) < least, least, diagonal)
            frame.diagonal[i] = where((frame.scale[i] == 0.0) & (diagonal == 0.0), 1.0, diagonal)

    def factor(self) -> int:
        self.effort.count_jacobian()
        sign: int = self.system.factor(self.frame)
        return sign

    def solve(self, vector: Vector) -> None:
        self.system.solve(self.frame, vector)

    def keep_answer(self, residual: float) -> None:
        """Keep `guess`, which has just passed the check."""
        copy(self.guess, self.answer)
        self.has_answer, self.residual = True, residual

    def begin(self) -> Flag:
        """Evaluate at `guess`, for Newton's method. False if f is not finite there."""
        raise NotImplementedError

    def check(self) -> float:
        """The residual at `guess`; or less, if that is still too large to pass."""
        return self.problem.check()

    def aim(self, residual: float) -> Flag:
        """Find Newton's `step`. False if there is none."""
        raise NotImplementedError

    def is_settled(self, residual: float, has_step: Flag) -> Flag:
        """Whether to stop at a point that passes the check. It keeps what is an answer."""
        raise NotImplementedError

    def move(self, passes: Flag) -> Flag:
        """Go along `step`, evaluate, and set the `merit`. False if that leads nowhere."""
        raise NotImplementedError

    def rescue(self) -> bool:
        """Change the guess in some other way, when steps have come to an end."""
        return False

    def patience(self, is_finish: bool) -> int:
        """How many steps in a row may bring no progress."""
        raise NotImplementedError

    def suits_newton(self, is_warm: bool) -> bool:
        """Whether Newton's method is worth a try before long steps."""
        raise NotImplementedError

    def start_long_steps(self, origin: Vector, is_warm: bool) -> float:
        """Set `point`, and return the first mu; or 0 if they do not apply."""
        raise NotImplementedError

    def start_path(self, attempt: int, is_warm: bool) -> float:
        """Set `start`, `kind`, `pull` and the tracker's rules, and return the first parameter.

        That is NaN if f is not finite at the start.
        """
        raise NotImplementedError

    def path_attempts(self) -> int:
        raise NotImplementedError

    def restart_newton(self, attempt: int) -> bool:
        """Try Newton's method from another start, before that attempt's path."""
        return False

    def first_finish(self) -> float:
        """The log(lambda) at which a finish is first tried."""
        raise NotImplementedError

    def finish_from_path(self, log_lambda: float) -> bool:
        """Try Newton's method from the tracker's place, which is in `point`."""
        raise NotImplementedError
