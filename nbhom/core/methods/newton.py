"""Newton's method. Every way to an answer ends here, and a warm start begins here.

A small residual is not a small error: the error is about the residual over the slope. So
a point that passes the check is not the end until the next step is small too.
"""

import numpy as np

from ..runtime.across import Flag, not_, where
from ..runtime.kernels import kernel
from .solver import Solver

# Of those that do not pass the check.
MAX_ITERATIONS = 100
# A step makes progress if it leaves less than this share of the best merit so far.
PROGRESS = 0.8


@kernel
def newton(solver: Solver, is_finish: bool) -> Flag:
    """Iterate from `solver.guess`. True if it found `solver.answer`."""
    effort = solver.effort
    record, setbacks, iterations = np.inf, -1.0, 0.0
    solver.has_answer = solver.has_descended = False
    is_alive = effort.is_working() & solver.begin()
    while effort.work_on(is_alive):
        residual = solver.check()
        passes = residual <= solver.tolerance
        is_progress = passes | solver.has_descended | (solver.merit < PROGRESS * record)
        record = where(passes, np.inf, where(is_progress, solver.merit, record))
        setbacks = where(is_progress, 0.0, setbacks + 1.0)
        iterations += where(passes, 0.0, 1.0)
        is_over = (setbacks > solver.patience(is_finish)) | (iterations > MAX_ITERATIONS)
        is_over |= effort.is_spent()
        has_step = is_alive & (passes | not_(is_over))
        if effort.work_on(has_step):
            has_step &= solver.aim(residual)
        if effort.work_on(is_alive & passes):
            is_over = where(passes, solver.is_settled(residual, has_step), is_over)
        is_alive &= not_(effort.is_spent())
        if effort.work_on(is_alive & is_over) and solver.rescue():
            record, setbacks, iterations = np.inf, -1.0, 0.0
            continue
        is_alive &= not_(is_over)
        if effort.work_on(is_alive):
            effort.count_step()
            solver.has_descended = False
        is_alive &= has_step
        if effort.work_on(is_alive):
            is_alive &= solver.move(passes)
    return solver.has_answer
