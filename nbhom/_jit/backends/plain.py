"""The backend for any Numba, through its documented extension interface.

It gives the answers that `accelerated.py` does, and takes far longer to compile.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable
from functools import cache, wraps
from typing import Any

from llvmlite import binding
from numba import njit, types
from numba.extending import (
    intrinsic,
    overload,
    overload_attribute,
    overload_method,
    type_callable,
)

from ..mode import SAFE_FASTMATH


def _options(is_strict: bool) -> dict[str, Any]:
    """Return Numba's options for a kernel, with or without fast arithmetic."""
    return {"fastmath": False if is_strict else set(SAFE_FASTMATH), "error_model": "numpy"}


def define_kernel(name: Any, choose: Callable[..., Any], is_strict: bool) -> None:
    """Make compiled calls of `name` run what `choose` picks for the argument types."""
    overload(name, jit_options=_options(is_strict), strict=False)(lambda *args: choose(*args))


def define_call(function: Any, count: int, typer: Callable[..., Any]) -> None:
    """Type calls with `count` arguments by `typer`, which gives a signature or None."""

    def with_count(*args: Any) -> Any:
        return typer(*args)

    kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
    names = [inspect.Parameter(f"argument{k}", kind) for k in range(count)]
    with_count.__signature__ = inspect.Signature(names)  # type: ignore[attr-defined]
    type_callable(function)(lambda _: with_count)


def _always(function: Any) -> Any:
    """Return a function for `overload` that has the parameters of `function`, and picks it."""
    return wraps(function)(lambda *_: function)


@cache
def _getter(name: str) -> Any:
    """Return a function for `overload_attribute` that reads the field of this name."""

    @intrinsic
    def load(_: Any, owner: Any) -> Any:
        def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
            return owner.load(context, builder, values[0], name)

        return owner.fields[name](owner), generate

    def get(owner: Any) -> Any:
        return load(owner)

    return _always(get)


def define_members(owner_class: Any, fields: list[str], methods: dict[str, Any]) -> None:
    """Give a type the `fields` that it can `load`, and `methods` that are kernels."""
    for name in fields:
        overload_attribute(owner_class, name, strict=False)(_getter(name))
    for name, function in methods.items():
        define = overload_method(owner_class, name, jit_options=_options(False), strict=False)
        define(_always(function))


def lower(functions: list[Any]) -> tuple[list[str], list[Any]]:
    """Return the symbol of each function of two integers, and the LLVM modules of all they call."""
    arguments = types.int64, types.int64
    compiled = [njit(arguments, **_options(False))(function) for function in functions]
    names = [each.overloads[arguments].fndesc.mangled_name for each in compiled]
    return names, [binding.parse_assembly(each.inspect_llvm(arguments)) for each in compiled]
