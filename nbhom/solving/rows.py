"""Solving a study one row at a time from Python, as economies that call a user's function need."""

from __future__ import annotations

import threading
from collections.abc import Callable

import numpy as np

from ..core.operations.requests import Results
from ..core.options import Goal
from ..core.status import Status
from ..economies.study import Study
from ..errors import InputError
from ..waiting import run_on_threads
from .single import solve_by_every_method


def _solve_row(study: Study, k: int, goal: Goal, results: Results) -> str | None:
    """Solve row k into the results, and return its message if it fails."""
    goods = study.base._goods.size
    start = study.starts[k % len(study.starts)] if len(study.starts) else None
    results.prices[k] = results.rest[k] = np.nan
    results.residual[k] = results.price_error[k] = np.inf
    results.has_loose_price[k] = False
    try:
        economy = study.economy(k)
        economy._require_solvable()
        result = solve_by_every_method(economy, start, goal)
    except InputError as error:
        results.status[k] = Status.INVALID_INPUT
        return str(error)
    except Exception as error:
        error.add_note(
            f"This was in row {k if study.index is None else study.index[k]} of a batch."
        )
        raise
    results.prices[k], results.rest[k] = result._x[:goods], result._x[goods:]
    results.status[k], results.residual[k] = result.status, result.residual
    results.steps[k], results.jacobians[k] = result.steps, result.jacobians
    results.price_error[k], results.has_loose_price[k] = result._error, result._is_loose
    return None if result.success else result.message


def solve_row_by_row(
    study: Study, goal: Goal, results: Results, threads: int, report: Callable[[int], None]
) -> dict[int, str]:
    """Fill in a study's results, and return the messages of the rows that failed."""
    rows = iter(range(study.count))
    messages: dict[int, str] = {}
    lock, stop = threading.Lock(), threading.Event()

    def work() -> None:
        while not stop.is_set():
            with lock:
                k = next(rows, None)
            if k is None:
                return
            if (message := _solve_row(study, k, goal, results)) is not None:
                messages[k] = message
            if threads == 1:
                report(k + 1)

    if threads == 1:  # a user's function may need the caller's own thread
        work()
    else:
        run_on_threads(work, threads, stop.set, lambda: report(int((results.status != 0).sum())))
    return messages
