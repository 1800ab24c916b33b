"""How an equilibrium answers a change of its accounts, by the implicit function theorem."""

from ..numerics.vectors import add_multiple, copy, largest_magnitude
from ..runtime.annotations import Matrix
from ..runtime.kernels import kernel
from .economy_solver import EconomySolver
from .in_play import frame_carefully

MAX_REFINEMENTS = 50
ROUNDING = 1e-15


@kernel
def respond(solver: EconomySolver, changes: Matrix) -> bool:
    """Overwrite each row, a change of f, with the change of x that undoes it.

    Prices keep their mean, weighted by their markets' values. The damping holds back a
    share of each response, which is then solved for in turn.
    """
    frame, step, whole = solver.frame, solver.step, solver.scratch
    frame_carefully(solver, solver.is_barred)
    if solver.factor() == 0:
        return False
    for k in range(changes.shape[0]):
        change = changes[k]
        for i in range(change.size):
            step[i], whole[i] = (
                -frame.weights[i] * change[i] if frame.weights[i] > 0.0 else 0.0,
                0.0,
            )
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
