"""The paper's own algorithm as an operation, for markets with any kind of demand."""

import numpy as np

from nbhom._jit import Arena, fits, kernel

from ..methods.paper import PaperPath, follow_paper_path, lay_out_paper_path
from ..methods.solver import SingleSolver
from ..operations.requests import FollowPaperPath
from ..operations.session import in_session, put_in_numeraire
from ..status import Status


@kernel
def run_paper(solver: SingleSolver, arena: Arena, request: FollowPaperPath) -> Status:
    """Run the paper's algorithm, and measure the error of its answer."""
    path = PaperPath(solver)
    lay_out_paper_path(path, arena, solver.given.size)
    if not fits(arena):
        return Status.NOT_RUN
    path.tracker.trace.rows = request.trace
    solver.result.price_error = np.inf
    status = follow_paper_path(path)
    solver.tracker.trace.count = path.tracker.trace.count
    if status == Status.SOLVED:
        solver.rule.measure_error(solver)
    return put_in_numeraire(solver, status)


OF_MARKETS = in_session({FollowPaperPath: run_paper}, has_path=True)
