"""Solving the rows of a study in chunks, on an executor or a Dask cluster."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from typing import Any

from ..core.interface.batch import Results
from ..core.solvers.state import Goal
from ..errors import InputError
from ..inputs.study import Study
from .threads import Messages, available_threads, blank_results, solve_on_threads

# Chunks are large enough to hide the cost of sending one, and small enough to lose.
CHUNK_NUMBERS = 500_000
CHUNKS_A_WORKER = 4


def _as_executor(executor: Any) -> tuple[Any, int]:
    """A `concurrent.futures` executor, and how many workers it has."""
    if hasattr(executor, "get_executor"):  # a Dask client
        return executor.get_executor(pure=False), max(sum(executor.nthreads().values()), 1)
    if not hasattr(executor, "submit"):
        raise InputError(f"executor must be an Executor or a Dask Client, not {executor!r:.60}")
    return executor, getattr(executor, "_max_workers", available_threads())


def _submit(executor: Any, part: Study, goal: Goal, threads: int) -> Future[Any]:
    try:
        future: Future[Any] = executor.submit(solve_on_threads, part, goal, threads)
    except BrokenExecutor as error:
        future = Future()
        future.set_exception(error)
    return future


def _collect(future: Future[Any], part: Study, goal: Goal) -> tuple[Results, Messages]:
    """A chunk that the executor lost is solved here, so that no row is."""
    try:
        solved: tuple[Results, Messages] = future.result()
    except InputError:
        raise
    except Exception as error:
        message = f"the executor failed with {type(error).__name__}; its rows are solved here"
        warnings.warn(message, RuntimeWarning, stacklevel=4)
        return solve_on_threads(part, goal, available_threads())
    return solved


def solve_on_executor(
    study: Study, goal: Goal, threads: int, executor: Any, report: Callable[[int], None]
) -> tuple[Results, Messages]:
    executor, workers = _as_executor(executor)
    results, window = blank_results(study), CHUNKS_A_WORKER * workers
    size = max(1, min(CHUNK_NUMBERS // study.base._packed.size, -(-study.count // window)))
    waiting = list(reversed(range(0, study.count, size)))
    running: dict[Future[Any], tuple[int, Study]] = {}
    messages: Messages = {}
    done = 0
    try:
        while waiting or running:
            while waiting and len(running) < window:
                first = waiting.pop()
                part = study.part(first, min(first + size, study.count))
                running[_submit(executor, part, goal, threads)] = first, part
            for future in wait(running, 0.1, FIRST_COMPLETED).done:
                first, part = running.pop(future)
                solved, explained = _collect(future, part, goal)
                for whole, piece in zip(results, solved, strict=True):
                    whole[first : first + part.count] = piece
                messages |= {first + k: message for k, message in explained.items()}
                done += part.count
            report(done)
    finally:
        for future in running:
            future.cancel()
    return results, messages
