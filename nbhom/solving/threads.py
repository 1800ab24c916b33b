"""Solving the rows of a study on the threads of this process, or on an executor's."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from typing import Any

import numpy as np

from nbhom._jit import STOP, WATCH, ask

from ..core.operations.requests import BatchNeeds, MeasureRows, Results, SolveRows
from ..core.options import Goal
from ..core.status import Status
from ..economies.endings import diagnose
from ..economies.study import Study, for_core
from ..executors import Job, run_on_executor
from ..inputs.arrays import Array
from ..inputs.limits import require_memory
from ..waiting import run_on_threads
from .rows import solve_row_by_row
from .serial_blas import serial_blas

# A thread comes back for more rows about this often, which is how it can be stopped.
SLICE_SECONDS = 0.02
FIRST_ROWS, MOST_ROWS = 8, 4096
# With a smaller workspace, no matrix is large enough for BLAS to use threads.
THREADED_BLAS_SIZE = 8000

Messages = dict[int, str]


def blank_results(study: Study) -> Results:
    """Return room for a study's results, in which every row is NOT_RUN."""
    count = study.count
    goods = study.base._goods.size
    return Results(
        prices=np.empty((count, goods)),
        rest=np.empty((count, study.base._size - goods)),
        status=np.zeros((count, 1), np.int8),
        residual=np.empty(count),
        steps=np.zeros(count, np.int32),
        jacobians=np.zeros(count, np.int32),
        price_error=np.empty(count, np.float32),
        has_loose_price=np.empty(count, np.int8),
    )


class _Job:
    """The rows still to be solved, handed out to whichever thread asks."""

    def __init__(self, study: Study, goal: Goal, threads: int) -> None:
        self.study = study
        self.goal = goal
        self.threads = threads
        self.results, self.starts = blank_results(study), for_core(study.starts)
        self.model, self.draws = study.for_core()
        needs = ask(self.model, MeasureRows(self.draws)) if study.count else BatchNeeds(0, 0)
        self.size: int = needs.memory
        self.is_large = needs.memory_without_lanes > THREADED_BLAS_SIZE
        self.handed_out = 0
        self.watch = np.zeros(WATCH)
        self._lock = threading.Lock()

    def _take(self, wanted: int) -> range:
        """Return the next rows for a thread: fewer toward the end, so that all finish together."""
        with self._lock:
            first = self.handed_out
            if self.threads > 1 and wanted > FIRST_ROWS:
                share = (self.study.count - first) // (2 * self.threads)
                wanted = min(wanted, FIRST_ROWS * (1 + share // FIRST_ROWS))
            self.handed_out = min(first + wanted, self.study.count)
            return range(first, first if self.watch[STOP] else self.handed_out)

    def solve(self, taken: range, memory: Array) -> None:
        """Solve these rows in a thread's own memory."""
        # The threads would all write their steps to one watch, so small economies go without.
        watch = self.watch if self.is_large else self.watch[:0]
        request = SolveRows(
            draws=self.draws,
            starts=self.starts,
            results=self.results,
            first=taken.start,
            stop=taken.stop,
            goal=self.goal,
            memory=memory,
            watch=watch,
        )
        ask(self.model, request)

    def work(self, report: Callable[[int], None] = lambda _: None) -> None:
        """Solve rows until none is left, in portions that each take a short while."""
        memory = np.empty(self.size)
        wanted = 1 if self.is_large else FIRST_ROWS
        with serial_blas.held() if self.is_large else nullcontext():
            while taken := self._take(wanted):
                began = time.perf_counter()
                self.solve(taken, memory)
                is_quick = time.perf_counter() - began < SLICE_SECONDS
                wanted = min(4 * wanted, MOST_ROWS) if is_quick else max(wanted // 2, 1)
                report(self.handed_out)

    def explain_failures(self) -> Messages:
        """Give each failed row its final status, and return the messages by row."""
        status = self.results.status[:, 0]
        messages = {}
        for k in np.flatnonzero((status != Status.SOLVED) & (status != Status.INVALID_INPUT)):
            economy = self.study.economy(int(k))
            ended = Status(status[k])
            blank = np.full(economy._size, np.nan)
            status[k], messages[int(k)] = diagnose(economy, ended, blank, self.goal)
        return messages


def solve_on_threads(
    study: Study, goal: Goal, threads: int = 1, report: Callable[[int], None] = lambda _: None
) -> tuple[Results, Messages]:
    """Solve a study, and return its results and messages.

    Ctrl-C is felt between portions of small rows, or else while the caller only waits.
    """
    threads = min(threads, study.count)
    if study.is_row_by_row:
        results = blank_results(study)
        with serial_blas.held() if study.is_thread_safe else nullcontext():
            return results, solve_row_by_row(study, goal, results, threads, report)
    job = _Job(study, goal, threads)
    require_memory(threads * job.size, f"solving these economies on {threads} threads")
    if threads == 1 and not job.is_large:
        job.work(report)
    else:
        run_on_threads(
            job.work, threads, lambda: job.watch.put(STOP, 1.0), lambda: report(job.handed_out)
        )
    failed = np.flatnonzero(job.results.status[:, 0] != Status.SOLVED)
    if not (failed.size and study.add_factors()):
        return job.results, job.explain_failures()
    again, messages = solve_on_threads(study.part(failed), goal, threads)
    for name, whole in job.results._asdict().items():
        whole[failed] = getattr(again, name)
    return job.results, {int(failed[k]): message for k, message in messages.items()}


def solve_on_executor(
    study: Study, goal: Goal, threads: int, executor: Any, report: Callable[[int], None]
) -> tuple[Results, Messages]:
    """Solve a study in chunks, and return its results and the messages of failed rows."""
    results = blank_results(study)
    messages: Messages = {}

    def task(rows: slice) -> Callable[[], tuple[Results, Messages]]:
        return partial(solve_on_threads, study.part(rows), goal, threads)

    def store(rows: slice, solved: tuple[Results, Messages]) -> None:
        parts, explained = solved
        for name, whole in results._asdict().items():
            whole[rows] = getattr(parts, name)
        messages.update({rows.start + k: message for k, message in explained.items()})

    run_on_executor(Job(study.count, study.numbers_a_row(), task, store), executor, report)
    return results, messages
