"""The algorithm as Pap prints it: homotopy (7) in w = (x, y), from slacks y of 1.

    H(w, lambda) = (x * y - lambda * x0,  y - (1 - lambda) * f(x) - lambda)

The last component of f is replaced by sum(p) - 1. With production, that drops the
last activity's condition, so the end of the path need not be an equilibrium.
"""

from nbhom._jit import Arena, Matrix, Record, Vector, kernel, larger, padded, take_matrix

from ..linear.lu import Factors, equilibrate, factor, lay_out_factors, solve_factored, start_matrix
from ..numerics.tracker import (
    PathState,
    Tracker,
    advance,
    begin,
    lay_out_tracker,
    status_of,
    turn_around,
)
from ..numerics.vectors import add_multiple, all_non_negative, copy, fill, total
from ..options import PAPER_ACCURACY
from ..status import Status
from .solver import EconomySolver

FIRST_STEP = 0.3
LONGEST_STEP = 1.0
LAMBDA_TOLERANCE = 1e-6
CORRECTOR_TOLERANCE = 1e-5
BOUND = 1e12


class PaperPath(Record):
    """Homotopy (7) in the unknowns and their slacks, with a dense Jacobian."""

    tracker: Tracker
    lu: Factors
    jacobian: Matrix
    scratch: Matrix
    at: Vector

    def __init__(self, solver: EconomySolver) -> None:
        self.solver = solver

    def evaluate(self, w: Vector, out: Vector) -> bool:
        """Write H(w, lambda) to `out`, and return whether it is defined at w."""
        markets = self.solver.problem
        start = self.solver.given
        size = start.size
        self.at = w
        weight = w[2 * size]
        if not (all_non_negative(w[: markets.goods]) and markets.evaluate(w[:size])):
            return False
        values = markets.values
        values[size - 1] = total(w[: markets.goods]) - 1.0
        for i in range(size):
            out[i] = w[i] * w[size + i] - weight * start[i]
            out[size + i] = w[size + i] - (1.0 - weight) * values[i] - weight
        return True

    def factor(self, border: Vector) -> int:
        """Factor the Jacobian of H with `border` as last row.

        Returns the determinant's sign, or 0.
        """
        markets = self.solver.problem
        start = self.solver.given
        w = self.at
        size = start.size
        jacobian = self.jacobian
        markets.fill_jacobian(self.scratch, jacobian)
        columns = start_matrix(self.lu, 2 * size + 1)
        for k in range(size):
            jacobian[k, size - 1] = 1.0 if k < markets.goods else 0.0
            for i in range(size):
                columns[k, size + i] = (w[2 * size] - 1.0) * jacobian[k, i]
            columns[k, k] = w[size + k]
            columns[size + k, k] = w[k]
            columns[size + k, size + k] = 1.0
            columns[2 * size, k] = -start[k]
            columns[2 * size, size + k] = markets.values[k] - 1.0
        for k in range(border.size):
            columns[k, 2 * size] = border[k]
        equilibrate(self.lu)
        return factor(self.lu)

    def solve(self, vector: Vector) -> None:
        """Overwrite a right-hand side with its solution, by the last factors."""
        solve_factored(self.lu, vector)

    def describe(self, w: Vector, row: Vector) -> None:
        """Write the prices, the levels and lambda at w to a row of the trace."""
        copy(w[: row.size - 1], row)
        row[row.size - 1] = w[w.size - 1]


@kernel
def lay_out_paper_path(path: PaperPath, arena: Arena, size: int) -> None:
    """Take the tracker's arrays and the dense matrices for `size` unknowns from the arena."""
    lay_out_tracker(path.tracker, arena, 2 * size + 1)
    lay_out_factors(path.lu, arena, 2 * size + 1)
    path.jacobian = take_matrix(arena, size, padded(size))
    path.scratch = take_matrix(arena, 2, size)


@kernel
def _check_end(solver: EconomySolver, end: Vector) -> Status:
    """Round the path's end to exact zeros, keep it, and return SOLVED or CHECK_FAILED."""
    answer = solver.newton.guess
    problem = solver.problem
    for i in range(answer.size):
        answer[i] = larger(end[i], 0.0)
    problem.evaluate(answer)
    for i in range(answer.size):
        if answer[i] < problem.values[i] and answer[i] < PAPER_ACCURACY:
            answer[i] = 0.0
    problem.normalise(answer)
    problem.evaluate(answer)
    solver.keep_answer(problem.check())
    return (
        Status.SOLVED if solver.result.residual <= solver.options.tolerance else Status.CHECK_FAILED
    )


@kernel
def follow_paper_path(path: PaperPath) -> Status:
    """Follow the paper's homotopy from `solver.given` to lambda = 0, and return how that ended."""
    solver = path.solver
    tracker = path.tracker
    size = solver.given.size
    tracker.step = FIRST_STEP
    tracker.longest_step = LONGEST_STEP
    tracker.tightness = 1.0
    tracker.bound = BOUND
    tracker.residual_tolerance = CORRECTOR_TOLERANCE
    fill(tracker.point, 1.0)
    copy(solver.given, tracker.point)
    if not begin(tracker, path, solver.effort, -1.0):
        return Status.STALLED
    while abs(tracker.point[2 * size]) > LAMBDA_TOLERANCE:
        if tracker.point[2 * size] < 0.0 and tracker.tangent[2 * size] < 0.0:
            turn_around(tracker)
        state = advance(tracker, path, solver.effort, 0.0)
        if state != PathState.TRACKING:
            copy(tracker.point[:size], solver.result.x)
            return status_of(state)
    # The last predictor step is along the tangent to lambda = 0 itself.
    add_multiple(
        tracker.point, -tracker.point[2 * size] / tracker.tangent[2 * size], tracker.tangent
    )
    return _check_end(solver, tracker.point)
