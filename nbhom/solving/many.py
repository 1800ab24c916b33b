"""Solving many economies in one call."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from ..core.status import MAX_STEPS
from ..economy import Economy
from ..errors import InputError
from ..inputs.arrays import Array, as_array, as_count, labels_of
from ..inputs.study import Study, as_study
from ..results.batch import Batch
from ..results.equilibrium import Equilibrium
from .executors import solve_on_executor
from .options import as_goal, as_start
from .single import TOLERANCE
from .threads import available_threads, solve_on_threads

# By default, only a batch that has run this long shows a bar.
PROGRESS_DELAY = 1.0


@contextmanager
def _progress_bar(total: int, progress: bool | None) -> Iterator[Callable[[int], None]]:
    is_watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    due = time.monotonic() + (PROGRESS_DELAY if progress is None else 0.0)
    bar: Any = None

    def report(done: int) -> None:
        nonlocal bar
        if (
            bar is None
            and (is_watched if progress is None else progress)
            and time.monotonic() >= due
        ):
            from tqdm.auto import tqdm

            bar = tqdm(total=total, initial=done, unit=" economies")
        if bar is not None:
            bar.update(done - bar.n)

    try:
        yield report
        report(total)
    finally:
        if bar is not None:
            bar.close()


def _rows_of(value: Any, axis: Any, argument: str, count: int) -> Array:
    rows, labels = as_array(value, argument), labels_of(value, argument)
    if labels is not None:
        rows = rows[..., axis.order_of(labels[-1], argument)]
    if rows.shape not in ((axis.size,), (count, axis.size)):
        raise InputError(f"{argument} has shape {rows.shape}, but must be ({count}, {axis.size})")
    return np.broadcast_to(rows, (count, axis.size))


def _as_starts(study: Study, start: Any) -> Array:
    """One start for all rows, or one for each. A row that is NaN starts cold."""
    base, activities = study.base, study.base._technology.axis
    if isinstance(start, Equilibrium):
        return as_start(base, start)[None]
    if isinstance(start, Batch):
        start = start.prices, start.levels
    has_levels = isinstance(start, tuple) and len(start) == 2 and np.ndim(start[0]) > 0
    prices, levels = start if has_levels else (start, np.zeros(activities.size))
    if as_array(prices, "start").ndim < 2:
        return as_start(base, (prices, levels) if has_levels else prices)[None]
    prices = _rows_of(prices, base._goods, "start", study.count)
    return np.hstack([prices, _rows_of(levels, activities, "start levels", study.count)])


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
    with _progress_bar(study.count, progress) as report:
        if executor is None:
            results, messages = solve_on_threads(study, goal, threads, report)
        else:
            results, messages = solve_on_executor(study, goal, threads, executor, report)
    return Batch(study, results, goal[0], goal[2], messages)
