"""The entry point for a `TradeEconomy`, and the kernels that answer its requests."""

import numpy as np

from nbhom._jit import (
    Arena,
    EntryPoint,
    Vector,
    fits,
    kernel,
    size_with_alignment,
    through,
    use_aligned,
)

from ..numerics.vectors import copy, fill, multiply
from ..operations.requests import Measure, Needs, Outcome, Session, Solve, SolveFast
from ..options import MAX_STEPS
from ..status import Info, Status
from .adjoint import Adjoint
from .layout import PullBackWelfare, ReadTrade, TradeModel
from .solver import WorldSolver, with_world_solver


@kernel
def _lay_out(solver: WorldSolver, arena: Arena, model: TradeModel, memory: Vector) -> bool:
    """Cut a solver's arrays from `memory`, and return whether the shapes agree and they fit."""
    use_aligned(arena, memory)
    is_sound = solver.world.lay_out(arena, model)
    solver.lay_out(arena)
    return is_sound and fits(arena)


@kernel
def _outcome(solver: WorldSolver, arena: Arena, status: Status) -> Outcome:
    """Return what the solver has to report, or how much memory it lacked."""
    return Outcome(
        status=status,
        residual=solver.residual,
        steps=solver.effort.steps,
        jacobians=solver.effort.jacobians,
        price_error=solver.error,
        has_loose_price=status == Status.SOLVED and solver.has_loose_price(),
        points=0,
        memory_needed=0 if fits(arena) else size_with_alignment(arena),
    )


@kernel
def measure(solver: WorldSolver, model: TradeModel, request: Measure) -> Needs:
    """Return the dimensions of a model, and the memory in which it can be solved."""
    arena, world = Arena(), solver.world
    _lay_out(solver, arena, model, arena.memory)
    return Needs(world.regions, world.size, world.size - world.regions, size_with_alignment(arena))


@kernel
def solve(solver: WorldSolver, model: TradeModel, request: Solve) -> Info:
    """Do what `core.solve` says."""
    world, prices, levels = solver.world, request.prices, request.levels
    is_sound = _lay_out(solver, Arena(), model, request.work.memory)
    solver.effort.max_steps = MAX_STEPS
    if not (is_sound and prices.size == world.size == levels.size + world.regions):
        status = Status.WRONG_SIZE
    elif not (request.can_hold_answer and 0.0 < request.tol < 1.0 and world.is_valid()):
        status = Status.INVALID_INPUT
    elif solver.solve(prices, levels, request.warm, request.tol):
        status = Status.SOLVED
    else:
        status = solver.follow(request.tol)
    if status == Status.SOLVED:
        world.write_unknowns(prices, levels)
    else:
        solver.residual = np.inf
        fill(prices, np.nan)
        fill(levels, np.nan)
    return Info(status, solver.residual, solver.effort.steps, solver.effort.jacobians)


@kernel
def solve_fast(solver: WorldSolver, model: TradeModel, pair: tuple[Session, SolveFast]) -> Outcome:
    """Iterate, and then follow the way from the data. On failure, x is where that ended."""
    (session, request), arena, world = pair, Arena(), solver.world
    if not (_lay_out(solver, arena, model, session.memory) and world.is_valid()):
        return _outcome(solver, arena, Status.INVALID_INPUT)
    prices, rest, goal = session.x[: world.size], session.x[world.size :], session.goal
    solver.effort.max_steps, solver.effort.watch = goal.max_steps, session.watch
    is_solved = solver.solve(prices, rest, request.is_warm, goal.tol)
    status = Status.SOLVED if is_solved else Status.STALLED
    if not (is_solved or request.only_iterates):
        status = solver.follow(goal.tol)
    world.write_unknowns(prices, rest)
    return _outcome(solver, arena, status)


@kernel
def _evaluate(solver: WorldSolver, x: Vector, point: Vector) -> bool:
    """Evaluate the world at its unknowns x, and return whether all is finite there."""
    world = solver.world
    solver.residual = np.inf
    world.load(1.0)
    if not (world.read_unknowns(x[: world.size], x[world.size :], point) and world.evaluate(point)):
        return False
    solver.residual = world.residual() if world.least_income() > 0.0 else np.inf
    return True


@kernel
def read_trade(solver: WorldSolver, model: TradeModel, pair: tuple[Session, ReadTrade]) -> Outcome:
    """Fill in the output and the flows at x, and report the residual."""
    (session, request), arena, world = pair, Arena(), solver.world
    is_ready = _lay_out(solver, arena, model, session.memory)
    if is_ready and _evaluate(solver, session.x, solver.last):
        for n in range(request.output.shape[0]):
            copy(world.sales[n][: world.sectors], request.output[n])
        for j in range(request.trade.shape[0]):
            for n in range(world.regions):
                world.flows.shares_of(j, n, request.trade[j, n], solver.trend)
                multiply(request.trade[j, n], world.spending[n, j])
    return _outcome(solver, arena, Status.NOT_RUN)


@kernel
def pull_back_welfare(
    solver: WorldSolver, model: TradeModel, pair: tuple[Session, PullBackWelfare]
) -> Outcome:
    """Do what `PullBackWelfare` says."""
    (session, request), arena, world = pair, Arena(), solver.world
    adjoint, weights, kept = (
        Adjoint(world, solver.steps.inverse),
        request.weights,
        request.multipliers,
    )
    is_sound = _lay_out(solver, arena, model, session.memory)
    adjoint.lay_out(arena)
    solver.effort.watch = session.watch
    is_found = is_sound and fits(arena) and _evaluate(solver, session.x, solver.last)
    is_found = is_found and adjoint.prepare()
    for k in range(weights.shape[0]):
        if not is_found or solver.effort.is_stopped():
            return _outcome(solver, arena, Status.NO_DERIVATIVE)
        fill(adjoint.multipliers, 0.0)
        if kept.size:
            copy(kept[k], adjoint.multipliers)
        is_found = adjoint.solve(weights[k], request.accuracy)
        for n in range(world.regions):
            if is_found and kept.size and weights[k, n] != 0.0:
                adjoint.pull_back(n, n + 1, request.out)
                copy(adjoint.multipliers, kept[k])
        if not kept.size:
            adjoint.pull_back(0, world.regions, request.out)
    return _outcome(solver, arena, Status.SOLVED if is_found else Status.NO_DERIVATIVE)


ENTRY = EntryPoint(
    TradeModel,
    through(
        with_world_solver,
        {
            Measure: measure,
            Solve: solve,
            tuple[Session, SolveFast]: solve_fast,
            tuple[Session, ReadTrade]: read_trade,
            tuple[Session, PullBackWelfare]: pull_back_welfare,
        },
    ),
)
