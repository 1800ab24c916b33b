"""The steps before and after the methods, which every entry point for an economy takes."""

from typing import Any

from ..methods.active_set import ActiveSet
from ..methods.economy_solver import EconomySolver
from ..methods.newton import newton
from ..numerics.vectors import copy
from ..runtime.across import Flag
from ..runtime.arena import Arena, fits, size_with_alignment, use_aligned
from ..runtime.arrays import Vector
from ..runtime.kernels import kernel
from ..status import Status

# The tolerance, the most steps, and the numeraire: negative for the economy's own money.
Goal = tuple[float, int, int]


@kernel
def lay_out(solver: EconomySolver, model: Any, memory: Vector, has_path: bool) -> tuple[bool, int]:
    """Returns whether the model's arrays agree and fit in `memory`, and how much they need."""
    arena = Arena()
    use_aligned(arena, memory)
    is_sound = solver.problem.lay_out(arena, model)
    solver.lay_out(arena, has_path)
    return is_sound and fits(arena), size_with_alignment(arena)


@kernel
def restate(solver: ActiveSet) -> Flag:
    """Put the answer in the numeraire. The check must see what is returned, so it runs again."""
    problem = solver.problem
    problem.numeraire = solver.numeraire
    problem.least_price /= solver.answer[solver.numeraire]
    copy(solver.answer, solver.guess)
    copy(solver.answer, solver.point)
    problem.normalise(solver.guess)
    problem.evaluate(solver.guess)
    solver.keep_answer(problem.check())
    return solver.residual <= solver.tolerance


@kernel
def put_in_numeraire(solver: EconomySolver, status: Status) -> Status:
    if status != Status.SOLVED or solver.numeraire < 0:
        return status
    is_kept = solver.answer[solver.numeraire] != 0.0 and (restate(solver) or newton(solver, True))
    return status if is_kept else Status.FREE_NUMERAIRE
