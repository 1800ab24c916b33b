"""The kernels that answer a question about an economy at one point, and solve nothing."""

import numpy as np

from nbhom._jit import (
    Arena,
    Message,
    Vector,
    allocate,
    fits,
    flatten,
    free,
    kernel,
    reshape,
    size_with_alignment,
    use_aligned,
)

from ..linear.system import Entries, lay_out_frame
from ..methods.active_system import frame_with_least_damping, power_iteration
from ..methods.search import index_of
from ..methods.solver import SingleSolver
from ..numerics.vectors import copy, fill
from ..status import Status
from . import requests
from .solves import open_workspace

# Prices and levels with a larger residual are not taken for an equilibrium of the model.
LOOSEST_ANSWER = 1e-6


@kernel
def evaluate_given(solver: SingleSolver) -> None:
    """Evaluate at `solver.given`, at any price level, with nothing idle allowed to start."""
    problem = solver.problem
    problem.least_price *= problem.price_level(solver.given)
    problem.evaluate(solver.given)
    copy(solver.given, solver.result.x)
    solver.result.residual = problem.check()
    fill(solver.rule.is_barred, 1.0)


@kernel
def read_accounts(solver: SingleSolver, arena: Arena, request: requests.ReadAccounts) -> Status:
    """Fill in both sides of each account, and what the problem has to report."""
    problem = solver.problem
    evaluate_given(solver)
    copy(problem.sources, request.sources)
    copy(problem.uses, request.uses)
    copy(problem.sizes, request.sizes)
    request.tax_revenue[0] = problem.report(request.flows, request.details)
    return Status.NOT_RUN


@kernel
def find_index(solver: SingleSolver, arena: Arena, request: requests.FindIndex) -> Status:
    """Fill in the index of the equilibrium."""
    evaluate_given(solver)
    request.out[0] = index_of(solver)
    return Status.NOT_RUN


@kernel
def find_weakest_direction(
    solver: SingleSolver, arena: Arena, request: requests.FindWeakestDirection
) -> Status:
    """Fill in the relative changes of prices that the accounts resist least."""
    evaluate_given(solver)
    frame_with_least_damping(solver, solver.rule.is_barred)
    if solver.factor() != 0:
        power_iteration(solver, solver.rule.probe, 3)
        copy(solver.rule.probe[: request.changes.size], request.changes)
    return Status.NOT_RUN


@kernel
def measure_price_error(
    solver: SingleSolver, arena: Arena, request: requests.MeasurePriceError
) -> Status:
    """Estimate the error of the prices, for the outcome to report."""
    evaluate_given(solver)
    copy(solver.given, solver.newton.guess)
    solver.result.price_error = np.inf
    solver.rule.measure_error(solver)
    return Status.NOT_RUN


@kernel
def read_choices(solver: SingleSolver, arena: Arena, request: requests.ReadChoices) -> Status:
    """Fill in the consumers' incomes and purchases."""
    evaluate_given(solver)
    if max(request.incomes.size, request.consumption.shape[0]) == solver.problem.consumer_count():
        solver.problem.report_choices(request.incomes, request.consumption)
    return Status.NOT_RUN


@kernel
def reopen(
    solver: SingleSolver, model: Message, work: requests.Workspace, prices: Vector, levels: Vector
) -> Status:
    """Evaluate at an answer that a user's code hands back, and return SOLVED if it is one."""
    problem = solver.problem
    if not open_workspace(solver, model, work, prices, levels):
        return Status.WRONG_SIZE
    last = solver.result.x
    is_last = True  # then the workspace still has the incomes that went with it
    for i in range(problem.priced):
        is_last &= last[i] == (prices[i] if i < prices.size else levels[i - prices.size])
    if not problem.load(model):
        return Status.INVALID_INPUT
    problem.cold_start(solver.given)
    copy(prices, solver.given)
    copy(levels, solver.given[prices.size :])
    for i in range(problem.priced, min(problem.priced + problem.consumer_count(), last.size)):
        solver.given[i] = last[i] if is_last and abs(last[i]) < np.inf else 0.0
    evaluate_given(solver)
    return Status.SOLVED if solver.result.residual <= LOOSEST_ANSWER else Status.CHECK_FAILED


@kernel
def read_incomes(solver: SingleSolver, model: Message, request: requests.ReadIncomes) -> Status:
    """Do what `core.incomes` says."""
    out = request.out
    status = reopen(solver, model, request.work, request.prices, request.levels)
    status = status if out.size == request.work.consumers else Status.WRONG_SIZE
    if status == Status.SOLVED:
        solver.problem.report_choices(out, reshape(out, 0, 0))
    else:
        fill(out, np.nan)
    return status


@kernel
def read_consumption(
    solver: SingleSolver, model: Message, request: requests.ReadConsumption
) -> Status:
    """Do what `core.consumption` says."""
    out = request.out
    status = reopen(solver, model, request.work, request.prices, request.levels)
    if out.shape[0] != request.work.consumers or out.shape[1] != request.work.goods:
        status = Status.WRONG_SIZE
    if status == Status.SOLVED:
        solver.problem.report_choices(flatten(out)[:0], out)
    else:
        fill(flatten(out), np.nan)
    return status


@kernel
def _lay_out_without_system(
    solver: SingleSolver, arena: Arena, model: Message, memory: Vector
) -> None:
    """Leave the system out, since its size is not known until the entries have been analysed."""
    use_aligned(arena, memory)
    solver.problem.lay_out(arena, model)
    lay_out_frame(solver.frame, arena, solver.problem.values.size, 0)


@kernel
def list_entries(solver: SingleSolver, model: Message, request: requests.ListEntries) -> int:
    """Return how many entries the Jacobian has, and list them as the request asks."""
    arena = Arena()
    entries = Entries()
    frame = solver.frame
    _lay_out_without_system(solver, arena, model, arena.memory)
    memory = allocate(size_with_alignment(arena))
    _lay_out_without_system(solver, arena, model, memory)
    if fits(arena) and solver.problem.load(model):
        entries.columns = request.columns
        entries.places = request.places
        solver.problem.evaluate(request.x)
        fill(frame.weights, 1.0)
        fill(frame.scale, 1.0)
        solver.problem.list_jacobian(frame, entries)
    free(memory)
    return entries.count
