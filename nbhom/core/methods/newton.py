"""Newton's method. Every way to an answer ends here, and a warm start begins here.

A small residual is not a small error: the error is about the residual over the slope. So
a point that passes the check is not the end until the next step is small too.
"""

import numpy as np

from ..runtime.kernels import kernel
from .solver import Solver

# Of those that do not pass the check.
MAX_ITERATIONS = 100
# A step makes progress if it leaves less than this share of the best merit so far.
PROGRESS = 0.8


@kernel
def newton(solver: Solver, is_finish: bool) -> bool:
    """Iterate from `solver.guess`. True if it found `solver.answer`."""
    effort = solver.effort
    record, setbacks, iterations = np.inf, -1, 0
    solver.has_answer = solver.has_descended = False
    is_alive = solver.begin()
    while is_alive:
        residual = solver.problem.check()
        passes = residual <= solver.tolerance
        if passes or solver.has_descended or solver.merit < PROGRESS * record:
            record, setbacks = np.inf if passes else solver.merit, 0
        else:
            setbacks += 1
        iterations += not passes
        is_stuck = (
            setbacks > solver.patience(is_finish)
            or iterations > MAX_ITERATIONS
            or effort.is_spent()
        )
        has_step = (passes or not is_stuck) and solver.aim(residual)
        is_over = solver.is_settled(residual, has_step) if passes else is_stuck
        if effort.is_spent():
            break
        if is_over:
            is_alive, record, setbacks = solver.rescue(), np.inf, -1
        else:
            effort.steps, solver.has_descended = effort.steps + 1, False
            is_alive = has_step and solver.move(passes)
    return solver.has_answer
