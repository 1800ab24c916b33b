"""The loop of Newton's method, x <- x - f'(x)^-1 f(x) (Nocedal and Wright, 2006, section 11.1).

The solver's rule says how a step is found and taken. Every way to an answer ends here, and a warm
start begins here. A small residual is not a small error: the error is about the residual over the
derivative. So a point that passes the check is not the end until the next step is small too.
"""

import numpy as np

from nbhom._jit import Flag, kernel, not_, some, where

from .solver import Solver

# Of those that do not pass the check.
MAX_ITERATIONS = 100
# A step makes progress if it leaves less than this share of the best merit so far.
PROGRESS = 0.8


@kernel
def newton(solver: Solver, is_finish: bool) -> Flag:
    """Run Newton's method from `solver.newton.guess`, and return whether it found a result.

    It `is_finish` if the guess comes from another method, and should be close already.
    """
    effort = solver.effort
    record = np.inf
    setbacks = -1.0
    iterations = 0.0
    solver.result.is_found = solver.newton.has_descended = False
    is_alive = effort.active_lanes() & solver.rule.begin(solver)
    while effort.set_active_lanes(is_alive):
        residual = solver.rule.check(solver)
        passes = residual <= solver.options.tolerance
        if effort.set_active_lanes(is_alive & passes):
            is_alive &= not_(solver.rule.settle_early(solver, residual))
        if not some(is_alive):
            break
        is_progress = (
            passes | solver.newton.has_descended | (solver.newton.merit < PROGRESS * record)
        )
        record = where(passes, np.inf, where(is_progress, solver.newton.merit, record))
        setbacks = where(is_progress, 0.0, setbacks + 1.0)
        iterations += where(passes, 0.0, 1.0)
        is_over = (setbacks > solver.rule.patience(solver, is_finish)) | (
            iterations > MAX_ITERATIONS
        )
        is_over |= effort.is_exhausted()
        has_step = is_alive & (passes | not_(is_over))
        if effort.set_active_lanes(has_step):
            has_step &= solver.rule.find_step(solver, residual)
        if effort.set_active_lanes(is_alive & passes):
            is_over = where(passes, solver.rule.is_settled(solver, residual, has_step), is_over)
        is_alive &= not_(effort.is_exhausted())
        if effort.set_active_lanes(is_alive & is_over) and solver.rule.escape_stall(solver):
            record = np.inf
            setbacks = -1.0
            iterations = 0.0
            continue
        is_alive &= not_(is_over)
        if effort.set_active_lanes(is_alive):
            effort.count_step()
            solver.newton.has_descended = False
        is_alive &= has_step
        if effort.set_active_lanes(is_alive):
            is_alive &= solver.rule.take_step(solver, passes)
    return solver.result.is_found
