"""Waiting for compiled code in such a way that Ctrl-C is felt, and progress is seen."""

from __future__ import annotations

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any, TypeVar

from nbhom._jit import IS_INTERPRETED, STEPS, STOP

Result = TypeVar("Result")

# One solve shows its steps once it has run this long.
SOLVE_DELAY = 3.0
POLL_SECONDS = 0.1


@contextmanager
def progress_bar(
    total: int | None, unit: str, delay: float, is_wanted: bool | None = None
) -> Iterator[Callable[[int], None]]:
    """Yield a function that reports how much is done.

    By default it shows only if someone watches.
    """
    due = time.monotonic() + (delay if is_wanted is None else 0.0)
    bar = None

    def report(done: int) -> None:
        nonlocal bar
        if bar is None and is_wanted is not False and time.monotonic() >= due:
            is_terminal = sys.stderr is not None and sys.stderr.isatty()
            if is_wanted or is_terminal or "ipykernel" in sys.modules:
                from tqdm.auto import tqdm

                bar = tqdm(total=total, initial=done, unit=f" {unit}", leave=total is not None)
        if bar is not None:
            bar.update(done - bar.n)

    try:
        yield report
    finally:
        if bar is not None:
            bar.close()


def solve_progress(is_wanted: bool = True) -> AbstractContextManager[Callable[[int], None]]:
    """Return a progress bar for the steps of one solve, which only the main thread shows."""
    is_main = threading.current_thread() is threading.main_thread()
    return progress_bar(None, "steps", SOLVE_DELAY, None if is_main and is_wanted else False)


def run_on_threads(
    work: Callable[[], None], count: int, stop: Callable[[], None], poll: Callable[[], None]
) -> None:
    """Run `work` on each of `count` threads while this one waits, and raise what they raise."""
    errors: list[BaseException] = []
    endings: list[threading.Event] = []

    def guarded(ended: threading.Event) -> None:
        try:
            work()
        except BaseException as error:
            errors.append(error)
            stop()
        finally:
            ended.set()

    try:
        for _ in range(count):
            ended = threading.Event()
            try:
                threading.Thread(target=guarded, args=(ended,), daemon=True).start()
            except RuntimeError:  # Python starts none once the main thread has ended
                guarded(ended)
            endings.append(ended)
        for ended in endings:
            while not ended.wait(POLL_SECONDS):
                poll()
    except BaseException:
        stop()
        for ended in endings:  # each ends within a factorisation
            ended.wait()
        raise
    if errors:
        raise errors[0]


def call_interruptibly(
    entry: Callable[..., Result], watch: Any, *arguments: Any, shows_steps: bool = True
) -> Result:
    """Call a function of the library that is given `watch`, and stop it on Ctrl-C."""
    if threading.current_thread() is not threading.main_thread() or IS_INTERPRETED:
        return entry(*arguments)
    results: list[Result] = []
    with solve_progress(shows_steps) as report:
        run_on_threads(
            lambda: results.append(entry(*arguments)),
            1,
            lambda: watch.put(STOP, 1.0),
            lambda: report(int(watch[STEPS])),
        )
    return results[0]


def call_abandonably(work: Callable[[], Result]) -> Result:
    """Do work that cannot be stopped. Ctrl-C ends the wait, and leaves it to finish unheeded."""
    if threading.current_thread() is not threading.main_thread() or IS_INTERPRETED:
        return work()
    from concurrent.futures import Future, wait

    future = Future[Result]()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    while not wait([future], POLL_SECONDS).done:
        pass
    return future.result()


def available_threads() -> int:
    """Return how many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
