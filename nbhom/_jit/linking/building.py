"""Finding the machine code of an entry point, or having it made.

Each is compiled in a process of its own. So several can be compiled at once, and a user's process
gets none of the compiler's memory, recursion or additions to Numba.
"""

from __future__ import annotations

import contextlib
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from importlib import import_module
from pathlib import Path

from ..mode import CHECKS_BOUNDS
from . import cache
from .loader import require_executable_memory
from .processors import Processor, baseline_processor, this_processor, wheel_processors
from .sources import PACKAGE, record_of_imports

# The child ends its output with the length of the code, since anything may have printed before.
_LENGTH_BYTES = 8
# On Windows, only a wait that ends now and then feels Ctrl-C.
_POLL_SECONDS = 0.1


def _compile_here(home: str, processor: Processor) -> bytes:
    """Compile a module's entry point in this process. Return the record of source, 0 and code."""
    from .compiler import compile_entry

    entry = import_module(home).ENTRY
    return record_of_imports() + b"\0" + compile_entry(entry, processor)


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
        reason = errors.decode(errors="replace").strip()
        raise RuntimeError(f"nbhom's solver did not compile: {reason}")
    return output


def _compile(home: str, processor: Processor) -> bytes:
    """Do what `_compile_here` does, in a child process if one can be started."""
    if not sys.executable or getattr(sys, "frozen", False):
        return _compile_here(home, processor)
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join([str(PACKAGE.parent), *map(str, sys.path)]),
        "NUMBA_BOUNDSCHECK": str(int(CHECKS_BOUNDS)),
        "NUMBA_DISABLE_JIT": "0",
    }
    options = ["-B"] if sys.dont_write_bytecode else []
    command = [sys.executable, *options, "-P", "-m", __spec__.name, home, *processor]
    output = _output_of(command, environment)
    length = int.from_bytes(output[-_LENGTH_BYTES:])
    return output[-_LENGTH_BYTES - length : -_LENGTH_BYTES]


def _first_readable(files: Iterable[Path]) -> bytes | None:
    """Return the code in the first of these files that is there, undamaged and current, or None."""
    return next(filter(None, map(cache.read, files)), None)


def _own_files(symbol: str) -> list[Path]:
    """Return the places where the cache may hold an entry point for this processor."""
    return [folder / cache.file_name(symbol, this_processor()) for folder in cache.folders()]


def _compile_and_keep(symbol: str, home: str, announce: Callable[[], None] = lambda: None) -> bytes:
    """Return code for this processor, which another process may turn out to have made."""
    with cache.turn_to_compile(symbol):
        if (code := _first_readable(_own_files(symbol))) is None:
            announce()
            built = _compile(home, this_processor())
            any(cache.write(file, built) for file in _own_files(symbol))
            code = built.partition(b"\0")[2]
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


def find_or_compile(symbol: str, home: str) -> bytes:
    """Return the best code there is for an entry point, and tell the user if it must be made."""
    require_executable_memory()
    suited = filter(Processor.runs_here, wheel_processors(this_processor().triple))
    files = _own_files(symbol) + [cache.SHIPPED / cache.file_name(symbol, each) for each in suited]
    return _first_readable(files) or _compile_and_keep(symbol, home, _announce_compiling)


def on_every_core(builds: Iterable[Callable[[], str]]) -> Iterator[str]:
    """Build entry points in parallel, and yield each symbol as it is done."""
    from concurrent.futures import ThreadPoolExecutor, wait

    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    pool = ThreadPoolExecutor(cores)
    try:
        pending = {pool.submit(build) for build in builds}
        while pending:
            done, pending = wait(pending, _POLL_SECONDS)
            yield from (each.result() for each in done)
    finally:
        pool.shutdown(cancel_futures=True)


def keep_in_cache(symbol: str, home: str) -> str:
    """See that the cache has an entry point's code for this processor, and return its symbol."""
    _compile_and_keep(symbol, home)
    if _first_readable(_own_files(symbol)) is None:
        raise OSError(f"nothing can be saved in {' or '.join(map(str, cache.folders()))}")
    return symbol


def keep_in(folder: Path, processor: Processor, symbol: str, home: str) -> str:
    """Write an entry point's code for a processor to a folder, and return its symbol."""
    if not cache.write(folder / cache.file_name(symbol, processor), _compile(home, processor)):
        raise OSError(f"nothing can be saved in {folder}")
    return symbol


def _serve_as_child(home: str, *processor: str) -> None:
    """Compile an entry point, print it for the parent process, and end."""
    from ..language.refusals import KernelError

    try:
        built = _compile_here(home, Processor(*processor))
    except KernelError as error:
        sys.exit(str(error))
    sys.stdout.flush()
    sys.stdout.buffer.write(built + len(built).to_bytes(_LENGTH_BYTES))
    sys.stdout.flush()
    os._exit(0)  # freeing the compiler's millions of objects would take seconds


if __name__ == "__main__":
    _serve_as_child(*sys.argv[1:])
