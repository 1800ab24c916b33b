"""Kernels, the nopython functions of which the core is made.

A kernel takes positional arguments, has a `range` with no step, and cannot allocate.
With `NUMBA_DISABLE_JIT=1` each is the Python function that it looks like.
"""

from __future__ import annotations

import functools
import os
from collections.abc import Callable, Mapping
from typing import Any, TypeVar, cast

import numpy as np
from numba import typeof, version_info
from numba.extending import intrinsic

from .mode import IS_INTERPRETED, NEWEST_TESTED, OLDEST_TESTED

IS_ACCELERATED = (
    not IS_INTERPRETED
    and os.environ.get("NBHOM_PLAIN_NUMBA", "0") in ("", "0")
    and OLDEST_TESTED <= tuple(version_info.short) <= NEWEST_TESTED
)

if IS_ACCELERATED:
    from . import accelerator as backend
else:
    from . import plain as backend  # type: ignore[no-redef]

__all__ = ["backend"]

Function = TypeVar("Function", bound=Callable[..., Any])


def as_machine_number(value: Any) -> Any:
    """Return a Python float as NumPy's, which divides by 0 as compiled code does."""
    return np.float64(value) if type(value) is float else value


def interpreted(function: Function) -> Function:
    """Return a kernel as a Python function whose floats behave as in compiled code."""

    @functools.wraps(function)
    def run(*args: Any) -> Any:
        return as_machine_number(function(*map(as_machine_number, args)))

    return cast(Function, run)


def _define(function: Function, is_strict: bool) -> Function:
    """Register a function as a kernel, with or without fast arithmetic, and return it."""
    if IS_INTERPRETED:
        return interpreted(function)
    backend.define_kernel(function, lambda *_: function, is_strict)
    return function


def kernel(function: Function) -> Function:
    """Make a function a kernel, which is compiled for its arguments' types when
    another calls it.
    """
    return _define(function, is_strict=False)


def strict_kernel(function: Function) -> Function:
    """Make a function a kernel whose arithmetic is done exactly in the order written."""
    return _define(function, is_strict=True)


def _type_of(value: Any) -> Any:
    """Return the Numba type of a value, or None for a record."""
    return None if hasattr(value, "_references") else typeof(value)


def chosen_by_types(choose: Callable[..., Any]) -> Callable[..., Any]:
    """Return a kernel that runs the function which `choose` picks for its arguments' types."""

    def dispatch(*args: Any) -> Any:
        return choose(*map(_type_of, args))(*args)

    if not IS_INTERPRETED:
        backend.define_kernel(dispatch, choose, False)
    return dispatch


def chosen_by_class(functions: Mapping[Any, Any]) -> Callable[..., Any]:
    """Return a kernel that runs the function for the class of its first argument, a message."""

    def dispatch(*args: Any) -> Any:
        return functions[type(args[0])](*args)

    if not IS_INTERPRETED:
        backend.define_kernel(dispatch, lambda first, *_: functions[first.instance_class], False)
    return dispatch


def primitive(in_python: Any) -> Callable[[Any], Callable[..., Any]]:
    """Return a decorator for an intrinsic, which `in_python` replaces where nothing is compiled."""
    return lambda typer: in_python if IS_INTERPRETED else intrinsic(typer)
