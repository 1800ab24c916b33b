"""Kernels, the nopython functions of which the core is made. `docs/kernels.md` has their language.

With `NUMBA_DISABLE_JIT=1` each is the Python function that it looks like.
"""

from __future__ import annotations

import functools
import os
from collections.abc import Callable, Mapping
from typing import Any, cast

import numpy as np
from numba import typeof, version_info
from numba.extending import intrinsic

from ..messages.annotations import Function
from ..mode import IS_INTERPRETED, NEWEST_TESTED, OLDEST_TESTED
from .refusals import require_language, with_known_names

IS_ACCELERATED = (
    not IS_INTERPRETED
    and os.environ.get("NBHOM_PLAIN_NUMBA", "0") in ("", "0")
    and OLDEST_TESTED <= tuple(version_info.short) <= NEWEST_TESTED
)

if IS_ACCELERATED:
    from ..backends import accelerated as chosen
else:
    from ..backends import plain as chosen  # type: ignore[no-redef]

backend = chosen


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
    require_language(function)
    if IS_INTERPRETED:
        return interpreted(function)
    backend.define_kernel(function, lambda *_: with_known_names(function), is_strict)
    return function


def kernel(function: Function) -> Function:
    """Make a function a kernel, which is compiled for the types with which another calls it."""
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


def generic_kernel(declaration: Function) -> Function:
    """Declare a kernel that has a version for each class of its first argument, a message."""
    versions: dict[type, Any] = {}

    def call_version(*args: Any) -> Any:
        return versions[type(args[0])](*args)

    call_version.__name__, call_version.__doc__ = declaration.__name__, declaration.__doc__
    vars(call_version)["versions"] = versions
    if not IS_INTERPRETED:
        backend.define_kernel(call_version, lambda first, *_: versions[first.instance_class], False)
    return cast(Function, call_version)


def version_of(generic: Any, message_class: type) -> Callable[[Function], Function]:
    """Return a decorator that makes a function the version of a generic kernel for one class."""

    def register(function: Function) -> Function:
        require_language(function)
        generic.versions[message_class] = interpreted(function) if IS_INTERPRETED else function
        return function

    return register


def through(opener: Any, tasks: Mapping[Any, Any]) -> dict[Any, Any]:
    """Return for each request a kernel that answers it by `opener(subject, task, request)`.

    A record lasts only until the kernel that made it returns. So an opener makes the records that
    its tasks share, and calls the task.
    """

    def answering(task: Any) -> Any:
        return kernel(lambda subject, request: opener(subject, task, request))

    return {request: answering(task) for request, task in tasks.items()}


def primitive(in_python: Any) -> Callable[[Any], Callable[..., Any]]:
    """Return a decorator for an intrinsic, which `in_python` replaces where nothing is compiled."""
    return lambda typer: in_python if IS_INTERPRETED else intrinsic(typer)
