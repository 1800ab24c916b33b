"""Solving the rows of a study in chunks, on an executor or a Dask cluster."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any

from ..core.interface.messages import Results
from ..core.layouts.options import Goal
from ..economies.study import Study
from ..errors import InputError
from ..waiting import available_threads
from .threads import Messages, blank_results, solve_on_threads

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


def _submit(executor: Any, part: Study, goal: Goal, threads: int) -> Future[Any]:
    """Hand a chunk to the executor, and return its future, which has failed if that is broken."""
    try:
        future: Future[Any] = executor.submit(solve_on_threads, part, goal, threads)
    except Exception as error:  # it is broken, or has been shut down
        future = Future()
        future.set_exception(error)
    return future


def _collect(
    future: Future[Any], part: Study, goal: Goal, faults: set[str]
) -> tuple[Results, Messages]:
    """Return a chunk's results. One that the executor lost is solved here, with a warning."""
    try:
        solved: tuple[Results, Messages] = future.result(0)
    except InputError:
        raise
    except Exception as error:
        if (fault := type(error).__name__) not in faults:
            faults.add(fault)
            message = f"the executor failed with {fault}; its rows are solved here"
            warnings.warn(message, RuntimeWarning, stacklevel=4)
        return solve_on_threads(part, goal, available_threads())
    return solved


def solve_on_executor(
    study: Study, goal: Goal, threads: int, executor: Any, report: Callable[[int], None]
) -> tuple[Results, Messages]:
    """Solve a study in chunks, and return its results and the messages of failed rows."""
    executor, workers = _as_executor(executor)
    results = blank_results(study)
    window = CHUNKS_A_WORKER * workers
    size = max(1, min(CHUNK_NUMBERS // study.numbers_a_row(), -(-study.count // window)))
    waiting = list(reversed(range(0, study.count, size)))
    running: dict[Future[Any], tuple[int, Study]] = {}
    messages: Messages = {}
    done = 0
    faults = set[str]()
    try:
        while waiting or running:
            while waiting and len(running) < window:
                first = waiting.pop()
                part = study.part(slice(first, first + size))
                running[_submit(executor, part, goal, threads)] = first, part
            wait(running, 0.1, FIRST_COMPLETED)  # it never reports one that a shutdown cancelled
            for future in [each for each in running if each.done() or _has_closed(executor)]:
                first, part = running.pop(future)
                solved, explained = _collect(future, part, goal, faults)
                for name, whole in results._asdict().items():
                    whole[first : first + part.count] = getattr(solved, name)
                messages |= {first + k: message for k, message in explained.items()}
                done += part.count
            report(done)
    finally:
        for future in running:
            with contextlib.suppress(Exception):
                future.cancel()
    return results, messages
