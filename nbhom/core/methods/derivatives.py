"""How an equilibrium answers a change of its accounts, by the implicit function theorem."""

from ..numerics.vectors import add_multiple, copy, largest_magnitude
from ..runtime.annotations import Matrix
from ..runtime.kernels import kernel
from .active_system import frame_with_least_damping
from .solver import Solver

MAX_REFINEMENTS = 50
ROUNDING = 1e-15


@kernel
def respond(solver: Solver, changes: Matrix) -> bool:
    """Overwrite each row, a change of f, with the change of x that undoes it.

    Prices keep their mean, weighted by their markets' values. The damping holds back a
    share of each response, which is then solved for in turn.
    """
    frame = solver.frame
    step = solver.newton.step
    whole = solver.scratch
    frame_with_least_damping(solver, solver.rule.is_barred)
    if solver.factor() == 0:
        return False
    for k in range(changes.shape[0]):
        change = changes[k]
        for i in range(change.size):
            step[i] = -frame.weights[i] * change[i] if frame.weights[i] > 0.0 else 0.0
            whole[i] = 0.0
        for _ in range(MAX_REFINEMENTS):
            step[change.size] = 0.0
            solver.solve(step)
            add_multiple(whole, 1.0, step[: change.size])
            for i in range(change.size):
                step[i] *= frame.diagonal[i] if frame.scale[i] > 0.0 else 0.0
            if not largest_magnitude(step[: change.size]) > ROUNDING * largest_magnitude(whole):
                break
        copy(whole, change)
        for i in range(change.size):
            change[i] *= frame.scale[i]
    return True
