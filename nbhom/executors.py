"""Working on the rows of a batch in chunks, on an executor or a Dask cluster."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any, NamedTuple

from .errors import InputError
from .waiting import available_threads

# Chunks are large enough to hide the cost of sending one, and small enough to lose.
CHUNK_NUMBERS = 500_000
CHUNKS_A_WORKER = 4


def _as_executor(executor: Any) -> tuple[Any, int]:
    """Return a `concurrent.futures` executor, and how many workers it has."""
    if hasattr(executor, "get_executor"):  # a Dask client
        try:
            workers = sum(executor.nthreads().values())
        except Exception:  # it has closed, which the first chunk will find too
            workers = 1
        return executor.get_executor(pure=False), max(workers, 1)
    if not hasattr(executor, "submit"):
        raise InputError(f"executor must be an Executor or a Dask Client, not {executor!r:.60}")
    return executor, getattr(executor, "_max_workers", available_threads())


def _has_closed(executor: Any) -> bool:
    """Return whether a Dask client has closed, which leaves its futures waiting for ever."""
    return getattr(getattr(executor, "_client", None), "status", "") in ("closing", "closed")


class Job(NamedTuple):
    """Work on so many rows, each of which has about so many numbers to send."""

    rows: int
    numbers_a_row: int
    task: Callable[[slice], Callable[[], Any]]  # for some rows, a call that can be pickled
    store: Callable[[slice, Any], None]  # takes what that call returns


def _submit(executor: Any, task: Callable[[], Any]) -> Future[Any]:
    """Hand a chunk to the executor, and return its future, which has failed if that is broken."""
    try:
        future: Future[Any] = executor.submit(task)
    except Exception as error:  # it is broken, or has been shut down
        future = Future()
        future.set_exception(error)
    return future


def _collect(future: Future[Any], task: Callable[[], Any], faults: set[str]) -> Any:
    """Return a chunk's result. One that the executor lost is worked out here, with a warning."""
    try:
        return future.result(0)
    except InputError:
        raise
    except Exception as error:
        if (fault := type(error).__name__) not in faults:
            faults.add(fault)
            message = f"the executor failed with {fault}; its rows are solved here"
            warnings.warn(message, RuntimeWarning, stacklevel=5)
    return task()


def run_on_executor(job: Job, executor: Any, report: Callable[[int], None]) -> None:
    """Do a job in chunks, a few for each worker at a time, and report how many rows are done."""
    executor, workers = _as_executor(executor)
    window = CHUNKS_A_WORKER * workers
    size = max(1, min(CHUNK_NUMBERS // job.numbers_a_row, -(-job.rows // window)))
    waiting = [slice(first, min(first + size, job.rows)) for first in range(0, job.rows, size)]
    waiting.reverse()
    running: dict[Future[Any], tuple[slice, Callable[[], Any]]] = {}
    done = 0
    faults = set[str]()
    try:
        while waiting or running:
            while waiting and len(running) < window:
                task = job.task(rows := waiting.pop())
                running[_submit(executor, task)] = rows, task
            wait(running, 0.1, FIRST_COMPLETED)  # it never reports one that a shutdown cancelled
            for future in [each for each in running if each.done() or _has_closed(executor)]:
                rows, task = running.pop(future)
                job.store(rows, _collect(future, task, faults))
                done += rows.stop - rows.start
            report(done)
    finally:
        for future in running:
            with contextlib.suppress(Exception):
                future.cancel()
