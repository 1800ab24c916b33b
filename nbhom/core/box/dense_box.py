"""A function on a box whose Jacobian is a full matrix, stored by rows."""

from collections.abc import Callable
from typing import Any

import numpy as np

from nbhom._jit import (
    JACOBIAN,
    Arena,
    EntryPoint,
    Matrix,
    Vector,
    allocate,
    free,
    kernel,
    reshape,
    through,
)

from ..linear.dense import DenseSystem
from ..methods.box_starts import BoxStarts
from ..methods.semismooth import Semismooth
from ..methods.solver import BoxSolver
from ..numerics.vectors import copy
from ..options import COMPLEMENTARITY, FEW_UNKNOWNS, MAX_STEPS, NO_NUMERAIRE, Goal
from ..status import Info, Status
from .box import Box
from .layout import BoxOutcome, DenseProblem, IterateBox, Iterated, SolveBox, SolveMcp
from .solves import iterate_box, solve_box


class DenseBox(Box):
    """A function on a box with a dense Jacobian."""

    def lay_out(self, arena: Arena, given: Any) -> None:
        """Take the given link and bounds, and room for a dense Jacobian from the arena."""
        self.lay_out_box(arena, given, given.lower.size * given.lower.size)

    def column(self, k: int) -> tuple[int, int]:
        """Return the range of column k's entries, which is all the rows."""
        return 0, self.values.size

    def entry(self, k: int, e: int) -> tuple[int, int]:
        """Return row e, and the place of its entry in column k of the row-major Jacobian."""
        return e, e * self.values.size + k

    def groups(self) -> int:
        """Return the number of groups for finite differences: one for each column."""
        return self.values.size

    def group(self, g: int) -> tuple[int, int]:
        """Return the range of group g's members, which is column g alone."""
        return g, g + 1

    def member(self, m: int) -> int:
        """Return the column that member m stands for, which is m itself."""
        return m

    def fill_scaled_jacobian(self, weights: Vector, scale: Vector, columns: Matrix) -> None:
        """Write the Jacobian by columns, with rows times `weights` and columns times `scale`."""
        for i in range(scale.size):
            row = self.entries[i * scale.size :]
            for k in range(scale.size):
                columns[k, i] = weights[i] * row[k] * scale[k]


@kernel
def with_dense_solver(
    problem: DenseProblem, task: Callable[..., BoxOutcome], request: SolveBox
) -> BoxOutcome:
    """Run a task with a solver for a function whose Jacobian is dense."""
    box = DenseBox()
    return task(BoxSolver(box, DenseSystem(box), Semismooth(), BoxStarts()), problem, request)


@kernel
def _iterate_first(problem: DenseProblem, near: Vector, goal: Goal) -> Iterated:
    """Iterate from `near`, in place and in memory of its own."""
    size = iterate_box(problem, IterateBox(near, near, False, goal, near[:0])).memory_needed
    memory, values = allocate(size), allocate(near.size)
    has_room = values.size == near.size
    iterated = iterate_box(
        problem, IterateBox(near, values, False, goal, memory[: size * has_room])
    )
    free(memory)
    free(values)
    return iterated


@kernel
def _solve_from(problem: DenseProblem, x: Vector, near: Vector, goal: Goal) -> Info:
    """Solve by the methods that form a Jacobian, in memory of their own."""
    no_trace = reshape(x, 0, 0)
    measuring = SolveBox(x, False, near, False, COMPLEMENTARITY, goal, no_trace, x[:0])
    memory = allocate(with_dense_solver(problem, solve_box, measuring).memory_needed)
    request = SolveBox(x, False, near, False, COMPLEMENTARITY, goal, no_trace, memory)
    outcome = with_dense_solver(problem, solve_box, request)
    free(memory)
    return Info(outcome.status, outcome.residual, outcome.steps, outcome.jacobians)


@kernel
def solve_mcp(problem: DenseProblem, request: SolveMcp) -> Info:
    """Do what `core.mcp_solver` says."""
    x = request.x
    goal = Goal(request.tol, MAX_STEPS, NO_NUMERAIRE)
    if x.size <= FEW_UNKNOWNS or problem.link[JACOBIAN] != 0.0 or not 0.0 < goal.tol < np.inf:
        return _solve_from(problem, x, x[:0], goal)
    near = allocate(x.size)
    info = Info(Status.NOT_RUN, np.inf, 0, 0)
    if near.size == x.size:
        copy(x, near)
        iterated = _iterate_first(problem, near, goal)
        if iterated.is_solved:
            copy(near, x)
            info = Info(Status.SOLVED, iterated.residual, iterated.steps, 0)
        else:
            info = _solve_from(problem, x, near[: near.size * iterated.is_close], goal)
    free(near)
    return info


ENTRY = EntryPoint(
    DenseProblem,
    through(with_dense_solver, {SolveBox: solve_box})
    | {IterateBox: iterate_box, SolveMcp: solve_mcp},
)
