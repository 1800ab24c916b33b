"""Kernels, the nopython functions of which the core is made, and its entry points.

A kernel takes positional arguments, has a `range` with no step, and cannot allocate.
With `NUMBA_DISABLE_JIT=1` each is the Python function that it looks like.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba import typeof
from numba.extending import intrinsic

from .mode import IS_ACCELERATED, IS_INTERPRETED

if IS_ACCELERATED:
    from . import accelerator as backend
else:
    from . import plain as backend  # type: ignore[no-redef]

__all__ = ["backend"]

Function = TypeVar("Function", bound=Callable[..., Any])


def as_machine_number(value: Any) -> Any:
    """Python's floats raise on a division by 0. NumPy's do as compiled code does."""
    return np.float64(value) if type(value) is float else value


def interpreted(function: Function) -> Function:
    @functools.wraps(function)
    def run(*args: Any) -> Any:
        return as_machine_number(function(*map(as_machine_number, args)))

    return cast(Function, run)


def _define(function: Function, is_strict: bool) -> Function:
    if IS_INTERPRETED:
        return interpreted(function)
    backend.define_kernel(function, lambda *_: function, is_strict)
    return function


def kernel(function: Function) -> Function:
    """Compile `function` when compiled code calls it."""
    return _define(function, is_strict=False)


def strict_kernel(function: Function) -> Function:
    """A kernel whose arithmetic is done exactly in the order in which it is written."""
    return _define(function, is_strict=True)


def _type_of(value: Any) -> Any:
    return None if hasattr(value, "_references") else typeof(value)


def chosen_by_types(choose: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel that runs the function which `choose` picks for its arguments' types."""

    def dispatch(*args: Any) -> Any:
        return choose(*map(_type_of, args))(*args)

    if not IS_INTERPRETED:
        backend.define_kernel(dispatch, choose, False)
    return dispatch


def primitive(in_python: Callable[..., Any]) -> Callable[[Any], Callable[..., Any]]:
    """An intrinsic, and what stands for it where nothing is compiled."""
    return lambda typer: in_python if IS_INTERPRETED else intrinsic(typer)


def _entry(function: Function, allocates: bool) -> Function:
    if IS_INTERPRETED:
        return np.errstate(all="ignore")(function)
    # Every option is spelt out, or it would be inherited from a compiled caller.
    options = {"nogil": True, "fastmath": False, "error_model": "numpy"}
    return cast(Function, backend.compile_entry(function, allocates, **options))


def entry(function: Function) -> Function:
    """An entry point that does not allocate: cached on disk, and free of the GIL."""
    return _entry(function, allocates=False)


def allocating_entry(function: Function) -> Function:
    """An entry point that may create and return arrays."""
    return _entry(function, allocates=True)
