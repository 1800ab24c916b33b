"""The compiled loop over many economies: in lanes first, and what is left one at a time."""

from typing import Any

import numpy as np

from ..numerics.vectors import copy, fill
from ..problems.markets.model import Model
from ..runtime.arrays import Vector, borrow, flatten
from ..runtime.kernels import allocating_entry, entry, kernel
from ..status import MAX_STEPS, Status
from .embedded import Workspace, dimensions, memory_needed, solve_model
from .lane_batch import lane_memory, solve_in_lanes
from .rows import Draws, Results, has_rows, pick, record, row_model
from .session import Goal


@kernel
def _memory_for(rows: Any, nothing: Vector, k: int) -> int:
    alone: int = memory_needed(row_model(rows, k, nothing)[0], nothing)
    return max(alone, lane_memory(rows, (nothing, k)))


@kernel
def _solve_span(rows: Any, results: Results, span: tuple[int, int], options: Any) -> None:
    """A warm row starts from what its results hold."""
    memory, goal, is_warm, watch = options
    for k in range(span[0], span[1]):
        results.status[k] = Status.NOT_RUN.value
    if 0.0 < goal[0] < 1.0:
        solve_in_lanes(rows, (results, span, memory, goal, is_warm))
    for k in range(span[0], span[1]):
        if results.status[k] != Status.SOLVED.value:
            prices, rest = borrow(results.prices)[k], borrow(results.rest)[k]
            model, free = row_model(rows, k, memory)
            info, error, is_loose = solve_model(model, (free, prices, rest, is_warm, goal, watch))
            record(results, k, info, error, is_loose)


@entry
def batch_workspace_size(rows: Any, parameters: int) -> tuple[int, int]:
    """What a thread needs, and what the largest row would need without lanes."""
    whole, alone, nothing = 0, 0, borrow(rows.packed)[:0]
    for k in range(rows.offsets.size):
        whole = max(whole, _memory_for(rows, nothing, k))
        alone = max(alone, memory_needed(row_model(rows, k, nothing)[0], nothing))
    return whole + parameters, alone


@entry
def solve_rows(
    rows: Any, starts: Any, results: Results, span: Any, memory: Any, goal: Goal, watch: Any
) -> None:
    """Solve the economies of a `span`, each from its own start alone. There may be no starts."""
    is_warm, goods = starts.shape[0] > 0, results.prices.shape[1]
    for k in range(span[0], span[1] if is_warm else 0):
        start = pick(borrow(starts), k)
        copy(start[:goods], borrow(results.prices)[k])
        copy(start[goods:], borrow(results.rest)[k])
    _solve_span(rows, results, span, (borrow(memory), goal, is_warm, borrow(watch)))


@allocating_entry
def make_batch_workspace(model: Model) -> Workspace:
    """Memory for `solve_many` on draws of `model`. It also serves `solve`. One for each thread."""
    consumers, goods, activities = dimensions(model)
    size = _memory_for(Draws(model, None, None, None, None), borrow(np.empty(0)), 0)
    return Workspace(np.empty(size), consumers, goods, activities)


@kernel
def _fits(draws: Draws, work: Workspace, results: Results) -> bool:
    count, memory = results.status.shape[0], borrow(work.memory)
    fits = results.prices.shape[0] == count and results.rest.shape[0] == count
    fits &= has_rows(draws.endowments, count) & has_rows(draws.shares, count)
    fits &= has_rows(draws.elasticities, count) & has_rows(draws.activities, count)
    if not (fits and count > 0):
        return fits
    _, goods, activities = dimensions(row_model(draws, 0, memory)[0])
    fits = goods == results.prices.shape[1] and activities == results.rest.shape[1]
    return fits and _memory_for(draws, memory[:0], 0) <= memory.size


@kernel
def _refuse(results: Results) -> None:
    fill(flatten(borrow(results.prices)), np.nan)
    fill(flatten(borrow(results.rest)), np.nan)
    for k in range(results.status.shape[0]):
        results.status[k] = Status.WRONG_SIZE.value


@entry
def solve_many(
    model: Model,
    work: Workspace,
    prices: Any,
    levels: Any,
    status: Any,
    endowments: Any = None,
    shares: Any = None,
    elasticities: Any = None,
    activities: Any = None,
    warm: bool = False,
    tol: float = 1e-10,
) -> int:
    """Solve N draws of a model, and return how many are solved.

    This allocates nothing and never raises. Each row has the bits that `nbhom.solve_many` gives.
    All arrays are C-contiguous, and but for `status` are of float64.

    Parameters
    ----------
    work : from `make_batch_workspace`
    prices, levels : (N, D) and (N, J) arrays
        The answers, with prices that sum to 1. A row whose status is not SOLVED is NaN.
    status : (N,) array of integers
        The value of each row's `Status`. All are WRONG_SIZE if the shapes do not agree.
    endowments, shares, elasticities, activities : (N, I, D), (N, I, D), (N, I), (N, D, J) arrays
        What replaces the model's own, in each row.
    warm : bool
        Whether `prices` and `levels` are also the starts.
    """
    draws, memory = Draws(model, endowments, shares, elasticities, activities), borrow(work.memory)
    unused, count, solved = memory[:0], status.shape[0], 0
    results = Results(prices, levels, status, unused, unused, unused, unused, unused)
    if not _fits(draws, work, results):
        _refuse(results)
        return 0
    _solve_span(
        draws, results, (0, count), (memory, (float(tol), MAX_STEPS, -1), bool(warm), unused)
    )
    for k in range(count):
        solved += status[k] == Status.SOLVED.value
    return solved
