"""Reaching the library's operations from Python, and finding its symbols for compiled code.

An entry point is loaded at its first use: the code that `nbhom compile` made for this processor,
or else the wheel's, or else code that is compiled then. None of this imports Numba.
"""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterator
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np

from ..messages.annotations import array_layout, assemble, by_class, members
from ..messages.operation import PREFIX, operation_of, symbol_of
from ..mode import IS_INTERPRETED

if TYPE_CHECKING:
    from pathlib import Path

    from .loader import Entry
    from .processors import Processor

_homes: dict[str, str] = {}
_widened: set[str] = set()
_loaded: dict[str, Entry] = {}
_locks: dict[str, threading.Lock] = {}
if hasattr(os, "register_at_fork"):  # the thread that holds one does not exist in the child
    os.register_at_fork(after_in_child=_locks.clear)


def declare_entries(widened: tuple[str, ...], **homes: str) -> None:
    """Name, for each class of subject, the module whose `ENTRY` is its `EntryPoint`.

    A wheel has a second build of those that are `widened`, for processors with wider vectors.
    """
    _homes.update({PREFIX + name: module for name, module in homes.items()})
    _widened.update(PREFIX + name for name in widened)


def _home(symbol: str) -> str:
    """Return the module that defines the entry point of this symbol."""
    if symbol not in _homes:
        raise LookupError(
            f"this nbhom has no {symbol}: a newer one compiled the code that calls it"
        )
    return _homes[symbol]


def compile_for_this_processor() -> Iterator[str]:
    """Fill the cache with every entry point, and yield each symbol as it is done."""
    from .building import keep_in_cache, on_every_core

    return on_every_core(partial(keep_in_cache, *entry) for entry in _homes.items())


def compile_for_wheel(folder: Path, processor: Processor | None = None) -> None:
    """Write every entry point to a folder, by default for the processors that a wheel serves."""
    from .building import keep_in, on_every_core
    from .processors import this_processor, wheel_processors

    targets = [processor] if processor else wheel_processors(this_processor().triple)
    builds = (
        partial(keep_in, folder, target, symbol, home)
        for symbol, home in _homes.items()
        for target in (targets if symbol in _widened else targets[-1:])
    )
    list(on_every_core(builds))


def _entry(symbol: str) -> Entry:
    """Return the entry point of this symbol, which is loaded at the first call."""
    from .building import find_or_compile
    from .loader import Entry

    with _locks.setdefault(symbol, threading.Lock()):
        if symbol not in _loaded:
            _loaded[symbol] = Entry(symbol, find_or_compile(symbol, _home(symbol)))
    return _loaded[symbol]


def address_of(symbol: str) -> int:
    """Return the address of an entry point, or of a routine of BLAS or LAPACK.

    Machine code calls this by name, as `late_binding.py` describes.
    """
    from .c_functions import linear_algebra_address

    try:
        return (
            _entry(symbol).address if symbol.startswith(PREFIX) else linear_algebra_address(symbol)
        )
    except Exception:
        if threading.current_thread() is not threading.main_thread():
            import traceback

            traceback.print_exc()  # Numba drops what the threads of a `prange` raise
        raise


def _as_declared(hint: Any, value: Any) -> Any:
    """Return a message with names for all its fields, and an empty array for each None."""
    if (fields := members(hint)) is not None:
        return assemble(hint, [*map(_as_declared, fields.values(), value)])
    if (layout := array_layout(hint)) is not None:
        return np.empty((0,) * layout.ndim, layout.dtype) if value is None else value
    return np.float64(value) if hint is float else hint(value)


def _interpreted(subject: Any, request: Any) -> Callable[[Any, Any], Any]:
    """Return a function that runs an operation's kernel as plain Python."""
    kernel = import_module(_home(symbol_of(subject))).ENTRY.answers[request]

    @np.errstate(all="ignore")
    def run(given: Any, asked: Any) -> Any:
        reply = kernel(_as_declared(subject, given), _as_declared(request, asked))
        return _as_declared(operation_of(subject, request).reply, reply)

    return run


@by_class
def function_for(subject: Any, request: Any) -> Callable[[Any, Any], Any]:
    """Return the function of a subject and a request of these classes, which gives the reply."""
    if IS_INTERPRETED:
        return _interpreted(subject, request)
    return _entry(symbol_of(subject)).function(operation_of(subject, request))


def ask(subject: Any, request: Any) -> Any:
    """Return the library's reply to a request whose arrays are all as its annotations say."""
    return function_for(type(subject), type(request))(subject, request)
