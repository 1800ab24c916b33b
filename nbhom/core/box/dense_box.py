"""A function on a box whose Jacobian is a full matrix, stored by rows."""

from collections.abc import Callable
from typing import Any

from nbhom._jit import Arena, EntryPoint, Matrix, Vector, allocate, free, kernel, reshape, through

from ..linear.dense import DenseSystem
from ..methods.box_starts import BoxStarts
from ..methods.semismooth import Semismooth
from ..methods.solver import BoxSolver
from ..options import COMPLEMENTARITY, MAX_STEPS, NO_NUMERAIRE, Goal
from ..status import Info
from .box import Box
from .layout import BoxOutcome, DenseProblem, SolveBox, SolveMcp
from .solves import solve_box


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
def solve_mcp(problem: DenseProblem, request: SolveMcp) -> Info:
    """Solve a complementarity problem in memory of its own."""
    x = request.x
    goal = Goal(request.tol, MAX_STEPS, NO_NUMERAIRE)
    no_trace = reshape(x, 0, 0)
    memory = allocate(
        with_dense_solver(
            problem, solve_box, SolveBox(x, COMPLEMENTARITY, goal, no_trace, x[:0])
        ).memory_needed
    )
    outcome = with_dense_solver(
        problem, solve_box, SolveBox(x, COMPLEMENTARITY, goal, no_trace, memory)
    )
    free(memory)
    return Info(outcome.status, outcome.residual, outcome.steps, outcome.jacobians)


ENTRY = EntryPoint(
    DenseProblem, through(with_dense_solver, {SolveBox: solve_box}) | {SolveMcp: solve_mcp}
)
