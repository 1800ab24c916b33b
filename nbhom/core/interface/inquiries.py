"""Tasks for `entry_for` other than a plain solve. Each starts from x, in `solver.given`."""

from typing import Any

import numpy as np

from ..linear.entries import Entries
from ..methods.derivatives import respond
from ..methods.economy_solver import EconomySolver
from ..methods.in_play import amplification, frame_carefully
from ..methods.paper import PaperPath, follow_paper_path, lay_out_paper_path
from ..methods.search import explore, index_of
from ..numerics.vectors import copy, fill
from ..runtime.arena import Arena, size_with_alignment, use_aligned
from ..runtime.arrays import Vector, borrow
from ..runtime.kernels import entry, kernel
from ..status import Status
from .session import put_in_numeraire


@kernel
def evaluate_given(solver: EconomySolver) -> None:
    """In whatever money it is, and with nothing allowed to come into play."""
    problem = solver.problem
    problem.least_price *= problem.price_level(solver.given)
    problem.evaluate(solver.given)
    copy(solver.given, solver.answer)
    solver.residual = problem.check()
    for i in range(solver.given.size):
        solver.is_barred[i] = 1


@kernel
def run_search(solver: EconomySolver, x: Vector, options: tuple[int, int]) -> Status:
    return explore(solver, options[0], options[1])


@kernel
def find_index(solver: EconomySolver, x: Vector, out: Any) -> Status:
    evaluate_given(solver)
    out[0] = index_of(solver)
    return Status.NOT_RUN


@kernel
def find_weakest_way(solver: EconomySolver, x: Vector, out: Any) -> Status:
    """Fill `out` with the relative changes of prices that the accounts resist least."""
    evaluate_given(solver)
    frame_carefully(solver, solver.is_barred)
    if solver.factor() != 0:
        amplification(solver, solver.probe, 3)
        copy(solver.probe[: out.size], borrow(out))
    return Status.NOT_RUN


@kernel
def read_accounts(solver: EconomySolver, x: Vector, options: Any) -> Status:
    """Fill `sides` with the two sides of each account, and let the problem `report` the rest."""
    sides, details = options
    evaluate_given(solver)
    copy(solver.problem.more, borrow(sides)[0])
    copy(solver.problem.less, borrow(sides)[1])
    solver.problem.report(details)
    return Status.NOT_RUN


@kernel
def read_jacobian(solver: EconomySolver, x: Vector, options: Any) -> Status:
    """Lets the tests compare `Markets.fill_jacobian` with differences."""
    scratch, columns = options
    evaluate_given(solver)
    solver.problem.fill_jacobian(borrow(scratch), borrow(columns))
    return Status.NOT_RUN


@entry
def paper_workspace_size(size: int) -> int:
    arena = Arena()
    no_solver: Any = arena  # the layout does not look at it
    lay_out_paper_path(PaperPath(no_solver), arena, size)
    return size_with_alignment(arena)


@kernel
def run_paper(solver: EconomySolver, x: Vector, options: Any) -> Status:
    """The paper's algorithm. `memory` has `paper_workspace_size` numbers."""
    memory, trace = options
    path, arena = PaperPath(solver), Arena()
    use_aligned(arena, borrow(memory))
    lay_out_paper_path(path, arena, x.size)
    path.tracker.trace.rows, solver.error = borrow(trace), np.inf
    status = follow_paper_path(path)
    solver.tracker.trace.count = path.tracker.trace.count
    if status == Status.SOLVED:
        solver.measure_error()
    return put_in_numeraire(solver, status)


@kernel
def find_response(solver: EconomySolver, x: Vector, changes: Any) -> Status:
    """As `derivatives.respond`."""
    evaluate_given(solver)
    return Status.SOLVED if respond(solver, borrow(changes)) else Status.STALLED


@kernel
def measure_error(solver: EconomySolver, x: Vector, options: Any) -> Status:
    """Of an equilibrium that no Newton's step has ended at."""
    evaluate_given(solver)
    copy(solver.given, solver.guess)
    solver.error = np.inf
    solver.measure_error()
    return Status.NOT_RUN


@kernel
def list_entries(solver: EconomySolver, x: Vector, options: Any) -> Status:
    """Put the slopes in a matrix, by columns, or their places on record. Steps count them."""
    columns, places = options
    entries, frame = Entries(), solver.frame
    entries.columns, entries.places = borrow(columns), borrow(places)
    solver.problem.evaluate(solver.given)
    fill(frame.weights, 1.0)
    fill(frame.scale, 1.0)
    solver.problem.list_slopes(frame, entries)
    solver.effort.steps = entries.count
    return Status.NOT_RUN
