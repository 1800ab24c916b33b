"""Finding the machine code of an entry point, or having it made.

Each is compiled in a process of its own. So several can be compiled at once, and a user's process
gets none of the compiler's memory, recursion or additions to Numba.
"""

from __future__ import annotations

import contextlib
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from ..library import cache
from ..library.loader import require_executable_memory
from ..library.operation import operation_of, symbol_of
from ..library.processors import Processor, baseline_processor, this_processor
from ..runtime.mode import CHECKS_BOUNDS

# The child ends its output with the length of the code, since anything may have printed before.
_LENGTH_BYTES = 8
# On Windows, only a wait that ends now and then feels Ctrl-C.
_POLL_SECONDS = 0.1


def _compile_here(symbol: str, processor: Processor) -> bytes:
    """Compile an entry point in this process, and return its object file."""
    from ..library.compiler import compile_entry
    from .entries import ENTRIES

    for subject, kernels in ENTRIES.items():
        if symbol_of(subject) == symbol:
            operations = {operation_of(subject, each): kernels[each] for each in kernels}
            return compile_entry(symbol, operations, processor)
    raise LookupError(f"this nbhom has no {symbol}: a newer one compiled the code that calls it")


def _output_of(command: list[str], environment: dict[str, str]) -> bytes:
    """Run the compiler's process and return what it printed. Ctrl-C ends it."""
    from subprocess import DEVNULL, PIPE, Popen, TimeoutExpired

    with Popen(command, env=environment, stdin=DEVNULL, stdout=PIPE, stderr=PIPE) as child:
        try:
            while True:
                with contextlib.suppress(TimeoutExpired):
                    output, errors = child.communicate(timeout=_POLL_SECONDS)
                    break
        finally:
            child.kill()
    if child.returncode != 0:
        raise RuntimeError(f"nbhom's solver did not compile:\n{errors.decode(errors='replace')}")
    return output


def _compile(symbol: str, processor: Processor) -> bytes:
    """Return the object file of an entry point, made in a child process if one can be started."""
    if not sys.executable or getattr(sys, "frozen", False):
        return _compile_here(symbol, processor)
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join([str(Path(__file__).parents[3]), *map(str, sys.path)]),
        "NUMBA_BOUNDSCHECK": str(int(CHECKS_BOUNDS)),
        "NUMBA_DISABLE_JIT": "0",
    }
    options = ["-B"] if sys.dont_write_bytecode else []
    command = [sys.executable, *options, "-P", "-m", __spec__.name, symbol, *processor]
    output = _output_of(command, environment)
    length = int.from_bytes(output[-_LENGTH_BYTES:])
    return output[-_LENGTH_BYTES - length : -_LENGTH_BYTES]


def _first_readable(files: Iterable[Path]) -> bytes | None:
    """Return the code in the first of these files that is there and undamaged, or None."""
    return next(filter(None, map(cache.read, files)), None)


def _own_files(symbol: str) -> list[Path]:
    """Return the places where the cache may hold an entry point for this processor."""
    return [folder / cache.file_name(symbol, this_processor()) for folder in cache.folders()]


def _compile_and_keep(symbol: str, announce: Callable[[], None] = lambda: None) -> bytes:
    """Return code for this processor, which another process may turn out to have made."""
    with cache.turn_to_compile(symbol):
        if (code := _first_readable(_own_files(symbol))) is None:
            announce()
            code = _compile(symbol, this_processor())
            any(cache.write(file, code) for file in _own_files(symbol))
    return code


def _announce_compiling() -> None:
    """Tell the user why nothing will happen for a while, on standard error or in their log."""
    import logging

    if not any(cache.SHIPPED.glob("*.code")):
        reason = "this installation has no machine code"
    elif not baseline_processor(this_processor().triple).runs_here():
        reason = "the installed machine code needs a processor with AVX2"
    else:
        reason = "the installed machine code is for other source or settings"
    logging.getLogger("nbhom").warning(
        "nbhom: compiling part of the solver, as %s. It takes up to a minute, and later runs start "
        "at once; `nbhom compile` does all the parts now.",
        reason,
    )


def find_or_compile(symbol: str) -> bytes:
    """Return the best code there is for an entry point, and tell the user if it must be made."""
    require_executable_memory()
    files = _own_files(symbol)
    baseline = baseline_processor(this_processor().triple)
    if baseline.runs_here():
        files.append(cache.SHIPPED / cache.file_name(symbol, baseline))
    return _first_readable(files) or _compile_and_keep(symbol, _announce_compiling)


def _for_every_entry(build: Callable[[str], object]) -> Iterator[str]:
    """Build on every core, and yield each symbol as it is done."""
    from concurrent.futures import ThreadPoolExecutor, wait

    from .entries import ENTRIES

    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    pool = ThreadPoolExecutor(cores)
    try:
        builds = {pool.submit(build, symbol): symbol for symbol in map(symbol_of, ENTRIES)}
        while builds:
            for done in wait(builds, _POLL_SECONDS).done:
                done.result()
                yield builds.pop(done)
    finally:
        pool.shutdown(cancel_futures=True)


def compile_for_this_processor() -> Iterator[str]:
    """Fill the cache with every entry point, and yield each symbol as it is done."""

    def build(symbol: str) -> None:
        _compile_and_keep(symbol)
        if _first_readable(_own_files(symbol)) is None:
            raise OSError(f"nothing can be saved in {' or '.join(map(str, cache.folders()))}")

    return _for_every_entry(build)


def compile_for_wheel(folder: Path, processor: Processor | None = None) -> None:
    """Write every entry point to a folder, by default for the baseline of this system."""
    target = processor or baseline_processor(this_processor().triple)

    def build(symbol: str) -> None:
        if not cache.write(folder / cache.file_name(symbol, target), _compile(symbol, target)):
            raise OSError(f"nothing can be saved in {folder}")

    list(_for_every_entry(build))


if __name__ == "__main__":
    _code = _compile_here(sys.argv[1], Processor(*sys.argv[2:]))
    sys.stdout.flush()
    sys.stdout.buffer.write(_code + len(_code).to_bytes(_LENGTH_BYTES))
    sys.stdout.flush()
    os._exit(0)  # freeing the compiler's millions of objects would take seconds
