"""The compiled loop over many economies: in lanes first, and what is left one at a time."""

from typing import Any

import numpy as np

from nbhom._jit import Matrix, Message, blank, flatten, kernel, through, writer

from ..numerics.vectors import copy, fill
from ..options import MAX_STEPS, NO_NUMERAIRE, Goal
from ..status import Status
from . import requests, solves
from .answered_rows import differentiate_rows, read_rows
from .inquiries import list_entries
from .kinds import with_solver
from .lane_batch import lane_memory, solve_in_lanes
from .requests import BatchNeeds, Draws, Needs, Results, SolveRows
from .rows import is_given, is_solved, record, row_model, row_productivity, set_status

AnyDraws = requests.SolveDraws | requests.SolveMany

_no_draws = blank(Draws)
_no_results = blank(Results)


@kernel
def _needs_of_row(model: Message, draws: Draws, k: int) -> BatchNeeds:
    """Return the memory that row k of a batch needs, with lanes and without."""
    row, reserved = row_model(model, draws, k, flatten(draws.parameters)[:0])
    alone = with_solver(row, solves.measure, requests.Measure(False)).memory
    return BatchNeeds(reserved + max(alone, lane_memory(row, draws)), alone)


@kernel
def measure_rows(model: Message, request: requests.MeasureRows) -> BatchNeeds:
    """Return the most that any row needs."""
    memory = memory_without_lanes = 0
    for k in range(max(request.draws.models.shape[0], 1)):
        needs = _needs_of_row(model, request.draws, k)
        memory = max(memory, needs.memory)
        memory_without_lanes = max(memory_without_lanes, needs.memory_without_lanes)
    return BatchNeeds(memory, memory_without_lanes)


@kernel
def measure(model: Message, request: requests.Measure) -> Needs:
    """Return the dimensions of a model, and the memory for solving it alone or in a batch."""
    needs: Needs = with_solver(model, solves.measure, request)
    if not request.is_batch:
        return needs
    memory = _needs_of_row(model, _no_draws(), 0).memory
    return Needs(needs.consumers, needs.goods, needs.activities, memory)


@kernel
def _solve_span(model: Message, request: SolveRows, is_warm: bool) -> int:
    """Solve the request's rows, and count those solved. A warm row starts from its results."""
    results = request.results
    memory = request.memory
    count = 0
    for k in range(request.first, request.stop):
        set_status(results, k, Status.NOT_RUN)
    if 0.0 < request.goal.tol < 1.0:
        solve_in_lanes(model, request, is_warm)
    for k in range(request.first, request.stop):
        if not is_solved(results, k):
            own, reserved = row_model(model, request.draws, k, memory)
            row = solves.Row(
                prices=results.prices[k],
                rest=results.rest[k],
                is_warm=is_warm,
                goal=request.goal,
                memory=memory[reserved:],
                watch=request.watch,
                productivity=row_productivity(model, request.draws, k),
            )
            record(results, k, with_solver(own, solves.solve_row, row))
        count += is_solved(results, k)
    return count


@kernel
def solve_rows(model: Message, request: SolveRows) -> int:
    """Solve the request's rows from their starts, if there are any, and count those solved."""
    starts = request.starts
    results = request.results
    is_warm = starts.shape[0] > 0
    goods = results.prices.shape[1]
    for k in range(request.first, request.stop if is_warm else 0):
        start = starts[k if starts.shape[0] > 1 else 0]
        copy(start[:goods], results.prices[k])
        copy(start[goods:], results.rest[k])
    return _solve_span(model, request, is_warm)


@kernel
def _has_rows(stack: Matrix, count: int) -> bool:
    """Return whether an array of draws is absent, or has this many rows."""
    return not is_given(stack) or stack.shape[0] == count


@kernel
def _shapes_agree(model: Message, draws: Draws, request: AnyDraws) -> bool:
    """Return whether the draws and the results have one count of rows, and suit the workspace."""
    count = request.status.shape[0]
    agree = request.prices.shape[0] == count and request.levels.shape[0] == count
    agree &= _has_rows(draws.endowments, count) & _has_rows(draws.shares, count)
    agree &= _has_rows(draws.elasticities, count) & _has_rows(draws.activities, count)
    agree &= _has_rows(draws.productivity, count) & _has_rows(draws.parameters, count)
    agree &= (
        not is_given(draws.productivity) or draws.productivity.shape[1] == request.levels.shape[1]
    )
    if not agree or count == 0:
        return False
    first = row_model(model, draws, 0, request.work.memory[:0])[0]
    needs = with_solver(first, solves.measure, requests.Measure(False))
    agree = needs.goods == request.prices.shape[1] and needs.activities == request.levels.shape[1]
    return agree and _needs_of_row(model, draws, 0).memory <= request.work.memory.size


@kernel
def _solve_draws(model: Message, request: AnyDraws, productivity: Matrix) -> int:
    """Do what `core.solve_many` says."""
    none = _no_draws()
    unused = _no_results()
    count = request.status.shape[0]
    memory = request.work.memory
    draws = Draws(
        models=none.models,
        endowments=request.endowments,
        shares=request.shares,
        elasticities=request.elasticities,
        activities=request.activities,
        parameters=request.parameters,
        positions=none.positions,
        productivity=productivity,
    )
    results = Results(
        prices=request.prices,
        rest=request.levels,
        status=request.status,
        residual=unused.residual,
        steps=unused.steps,
        jacobians=unused.jacobians,
        price_error=unused.price_error,
        has_loose_price=unused.has_loose_price,
    )
    is_sound = _shapes_agree(model, draws, request)
    if not (is_sound and request.can_hold_answer):
        fill(flatten(results.prices), np.nan)
        fill(flatten(results.rest), np.nan)
        for k in range(count):
            set_status(results, k, Status.INVALID_INPUT if is_sound else Status.WRONG_SIZE)
        return 0
    rows = SolveRows(
        draws=draws,
        starts=unused.prices,
        results=results,
        first=0,
        stop=count,
        goal=Goal(request.tol, MAX_STEPS, NO_NUMERAIRE),
        memory=memory,
        watch=memory[:0],
    )
    return _solve_span(model, rows, request.warm)


@kernel
def solve_draws(model: Message, request: requests.SolveDraws) -> int:
    """Answer `core.solve_many`."""
    return _solve_draws(model, request, request.productivity)


@kernel
def solve_many(model: Message, request: requests.SolveMany) -> int:
    """Answer `core.solve_many` as it was before it took productivity."""
    return _solve_draws(model, request, _no_draws().productivity)


def answers_of_batches(model_class: type) -> dict[Any, Any]:
    """Return the kernel for each request about a batch of models of this class."""
    write = writer(model_class)

    @kernel
    def locate(model: Message, request: requests.Locate) -> int:
        write(model, request.words)
        return 0

    return {
        requests.Measure: measure,
        requests.SolveDraws: solve_draws,
        requests.SolveMany: solve_many,
        requests.Locate: locate,
        requests.MeasureRows: measure_rows,
        requests.SolveRows: solve_rows,
        requests.DifferentiateRows: differentiate_rows,
        **through(with_solver, {requests.ListEntries: list_entries, requests.ReadRows: read_rows}),
    }
