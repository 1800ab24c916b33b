"""Solving many economies in one call."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from ..core.status import MAX_STEPS
from ..economies.base import TOLERANCE
from ..economies.economy import Economy
from ..economies.study import Study, as_study, require_room
from ..errors import InputError
from ..inputs.arrays import Array, as_count, shape_of
from ..inputs.labels import in_order
from ..inputs.names import Axis
from ..results.batch import Batch
from ..results.equilibrium import Equilibrium
from ..waiting import progress_bar
from .accuracy import doubt_about, doubt_limit, warn
from .executors import solve_on_executor
from .options import as_goal, as_start, matched
from .threads import available_threads, solve_on_threads

# By default, only a batch that has run this long shows a bar.
PROGRESS_DELAY = 1.0


def _rows_of(value: Any, axis: Axis, argument: str, study: Study) -> Array:
    is_one = len(shape_of(value, argument)) == 1
    rows = in_order(value, argument, (axis,) if is_one else (study.labels, axis))
    if rows.shape not in ((axis.size,), (study.count, axis.size)):
        wanted = study.count, axis.size
        raise InputError(f"{argument} has shape {rows.shape}, but must be {wanted}")
    return np.broadcast_to(rows, (study.count, axis.size))


def _from_batch(study: Study, start: Batch) -> tuple[Array, Array]:
    other, goods = start._study, study.base._goods.size
    x = matched(study.base, other.base, np.hstack([start.prices, start.levels]), 0.0)
    if study.labels and other.labels and study.labels.has_all(other.labels.names):
        x = x[study.labels.order_of(other.labels.names, "start")]
    return x[:, :goods], x[:, goods:]


def _as_starts(study: Study, start: Any) -> Array:
    """One start for all rows, or one for each. A row that is NaN starts cold."""
    base, activities = study.base, study.base._activities
    if isinstance(start, Equilibrium):
        return as_start(base, start)[None, : base._priced]
    if isinstance(start, Batch):
        start = _from_batch(study, start)
    has_levels = isinstance(start, tuple) and len(start) == 2 and bool(shape_of(start[0], "start"))
    prices, levels = start if has_levels else (start, np.zeros(activities.size))
    if len(shape_of(prices, "start")) < 2:
        return as_start(base, (prices, levels) if has_levels else prices)[None, : base._priced]
    require_room(base, study.count, study.count * base._size)
    prices = _rows_of(prices, base._goods, "start", study)
    return np.hstack([prices, _rows_of(levels, activities, "start levels", study)])


def _warn_of_doubt(batch: Batch, tol: float) -> None:
    rows = np.flatnonzero((batch._results.error > doubt_limit(tol)) & batch.success)
    if rows.size:
        first = f"row {rows[0]}" + f" (the first of {rows.size:,} in doubt)" * (rows.size > 1)
        warn(f"in {first}, {doubt_about(batch[rows[0]])}; see price_error", stacklevel=3)


def solve_many(
    economy: Economy | Iterable[Economy],
    *,
    endowments: Any = None,
    shares: Any = None,
    elasticities: Any = None,
    activities: Any = None,
    start: Any = None,
    threads: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
    numeraire: str | int | None = None,
    tol: float = TOLERANCE,
    max_steps: int = MAX_STEPS,
) -> Batch:
    """Solve a list of economies, or one economy with N replacements of its arrays.

    A row that fails gets its own status, and harms no other. The results are the same
    bits for any number of threads and any executor.

    Parameters
    ----------
    endowments, shares : (N, I, D)
    elasticities : (N, I), or (N,) for one that all consumers share
    activities : (N, D, J)
    start : as for `solve`; or (N, D) prices, a tuple of those and (N, J) levels, or a `Batch`
    threads : by default one for each core; with an executor, one for each chunk
    executor : a `concurrent.futures` executor or a Dask `Client`
    progress : whether to show a bar. By default a long batch does, where someone can see it.
    """
    study = as_study(
        economy,
        {
            "endowments": endowments,
            "shares": shares,
            "elasticities": elasticities,
            "activities": activities,
        },
    )
    goal = as_goal(study.base, tol, max_steps, numeraire)
    if start is not None:
        study = replace(study, starts=_as_starts(study, start))
    default = available_threads() if executor is None else 1
    threads = default if threads is None else as_count(threads, "threads")
    with progress_bar(study.count, "economies", PROGRESS_DELAY, progress) as report:
        if executor is None:
            results, messages = solve_on_threads(study, goal, threads, report)
        else:
            results, messages = solve_on_executor(study, goal, threads, executor, report)
        report(study.count)
    batch = Batch(study, results, goal[0], goal[2], messages)
    _warn_of_doubt(batch, goal[0])
    return batch
