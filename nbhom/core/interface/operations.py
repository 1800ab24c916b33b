"""Reaching the library's operations from Python, and finding its symbols for compiled code.

An entry point is loaded at its first use: the code that `nbhom compile` made for this processor,
or else the wheel's, or else code that is compiled then. None of this imports Numba.
"""

from __future__ import annotations

import os
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from ..library.operation import PREFIX, operation_of, symbol_of
from ..runtime.annotations import array_layout, assemble, by_class, members, word_count
from ..runtime.mode import IS_INTERPRETED
from .messages import Locate

if TYPE_CHECKING:
    from ..library.loader import Entry

_loaded: dict[str, Entry] = {}
_locks: dict[str, threading.Lock] = {}
if hasattr(os, "register_at_fork"):  # the thread that holds one does not exist in the child
    os.register_at_fork(after_in_child=_locks.clear)


def _entry(symbol: str) -> Entry:
    """Return the entry point of this symbol, which is loaded at the first call."""
    from ..library.loader import Entry
    from .building import find_or_compile

    with _locks.setdefault(symbol, threading.Lock()):
        if symbol not in _loaded:
            _loaded[symbol] = Entry(symbol, find_or_compile(symbol))
    return _loaded[symbol]


def address_of(symbol: str) -> int:
    """Return the address of an entry point, or of a routine of BLAS or LAPACK.

    Machine code calls this by name, as `runtime/late_binding.py` describes.
    """
    from ..library.c_functions import linear_algebra_address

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
    from .entries import ENTRIES

    kernel = ENTRIES[subject][request]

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


def locate(models: list[Any]) -> Any:
    """Return the `models` of a batch's `Draws`. They must be kept alive while it is in use."""
    model_class = type(models[0])
    element: Any = object if IS_INTERPRETED else np.int64
    table = np.empty((len(models), word_count(model_class)), element)
    write = function_for(model_class, Locate)
    for model, words in zip(models, table, strict=True):
        write(model, (words,))
    return table
