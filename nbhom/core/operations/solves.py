"""The kernels that answer a request to solve one economy. `requests.py` says what each asks."""

from typing import NamedTuple

import numpy as np

from nbhom._jit import Arena, Message, Vector, kernel, size_with_alignment

from ..methods.search import explore
from ..methods.solver import SingleSolver
from ..methods.strategy import solve_by_paths, solve_fast
from ..numerics.vectors import copy, fill
from ..options import MAX_STEPS, NO_NUMERAIRE, Goal
from ..status import Info, Status
from . import requests
from .requests import Needs, Outcome, Workspace
from .session import lay_out, outcome_of, put_in_numeraire, set_goal


@kernel
def run_fast(solver: SingleSolver, arena: Arena, request: requests.SolveFast) -> Status:
    """Try the fast methods alone."""
    solver.options.only_iterates = request.only_iterates
    is_solved = solve_fast(solver, request.is_warm and solver.starts.has_usable_start(solver))
    return put_in_numeraire(solver, Status.SOLVED if is_solved else Status.STALLED)


@kernel
def run_paths(solver: SingleSolver, arena: Arena, request: requests.FollowPaths) -> Status:
    """Follow paths until one ends at an equilibrium."""
    solver.options.only_paths = request.only_paths
    solver.tracker.trace.rows = request.trace
    solver.problem.cold_start(solver.point)
    status = solve_by_paths(solver, request.is_warm and solver.starts.has_usable_start(solver))
    if status != Status.SOLVED:
        copy(solver.point, solver.result.x)
    return put_in_numeraire(solver, status)


@kernel
def run_search(solver: SingleSolver, arena: Arena, request: requests.Search) -> Status:
    """Make one try of a search for further equilibria."""
    return explore(solver, request.way, request.attempt)


class Row(NamedTuple):
    """Where one economy's answer goes, which may also be its start, and how to look for it."""

    prices: Vector
    rest: Vector  # the levels, and perhaps the other unknowns
    is_warm: bool
    goal: Goal
    memory: Vector
    watch: Vector
    productivity: Vector


@kernel
def _solve_by_every_method(solver: SingleSolver, model: Message, row: Row) -> Status:
    """Solve a model that has been laid out. Unless that succeeds, the row is left as it was."""
    problem = solver.problem
    goods = row.prices.size
    set_goal(solver, row.goal)
    solver.effort.watch = problem.watch(row.watch)
    if not 0.0 < solver.options.tolerance < 1.0:
        return Status.INVALID_INPUT
    if solver.starts.try_unloaded(solver, model, row.prices[: goods * row.is_warm]):
        copy(solver.result.x, row.prices)
        return Status.SOLVED
    if not problem.load(model):
        return Status.INVALID_INPUT
    if row.is_warm:
        problem.cold_start(solver.given)
        copy(row.prices, solver.given)
        copy(row.rest, solver.given[goods:])
    is_warm = row.is_warm and solver.starts.has_usable_start(solver)
    status = Status.SOLVED if solve_fast(solver, is_warm) else solve_by_paths(solver, is_warm)
    status = put_in_numeraire(solver, status)
    if status == Status.SOLVED:
        copy(solver.result.x[:goods], row.prices)
        copy(solver.result.x[goods : goods + row.rest.size], row.rest)
        problem.write_back(solver.result.x, model)
    return status


@kernel
def _conclude(solver: SingleSolver, row: Row, status: Status) -> Outcome:
    """Return the outcome, and leave NaN in a row that is not solved."""
    if status != Status.SOLVED:
        fill(row.prices, np.nan)
        fill(row.rest, np.nan)
        solver.result.residual = solver.result.price_error = np.inf
        solver.result.has_loose_price = False
    return outcome_of(solver, status, 0)


@kernel
def solve_row(solver: SingleSolver, model: Message, row: Row) -> Outcome:
    """Solve one economy of a batch without lanes, by every method; leave NaN on failure."""
    status = Status.WRONG_SIZE
    solver.problem.drawn_productivity = row.productivity
    if lay_out(solver, Arena(), model, row.memory, True):
        status = _solve_by_every_method(solver, model, row)
    return _conclude(solver, row, status)


@kernel
def measure(solver: SingleSolver, model: Message, request: requests.Measure) -> Needs:
    """Return the dimensions of a model, and the memory in which it can be solved alone."""
    arena = Arena()
    problem = solver.problem
    lay_out(solver, arena, model, arena.memory, True)
    return Needs(
        consumers=problem.consumer_count(),
        goods=problem.goods,
        activities=problem.priced - problem.goods,
        memory=size_with_alignment(arena),
    )


@kernel
def open_workspace(
    solver: SingleSolver, model: Message, work: Workspace, prices: Vector, levels: Vector
) -> bool:
    """Lay the solver out, and return whether the model, the workspace and both vectors agree."""
    problem = solver.problem
    return bool(
        lay_out(solver, Arena(), model, work.memory, True)
        and problem.consumer_count() == work.consumers
        and problem.goods == work.goods == prices.size
        and problem.priced - problem.goods == work.activities == levels.size
    )


@kernel
def solve(solver: SingleSolver, model: Message, request: requests.Solve) -> Info:
    """Do what `core.solve` says."""
    goal = Goal(request.tol, MAX_STEPS, NO_NUMERAIRE)
    memory = request.work.memory
    row = Row(request.prices, request.levels, request.warm, goal, memory, memory[:0], memory[:0])
    if not open_workspace(solver, model, request.work, request.prices, request.levels):
        status = Status.WRONG_SIZE
    elif not request.can_hold_answer:
        status = Status.INVALID_INPUT
    else:
        status = _solve_by_every_method(solver, model, row)
    outcome = _conclude(solver, row, status)
    return Info(status, outcome.residual, outcome.steps, outcome.jacobians)
