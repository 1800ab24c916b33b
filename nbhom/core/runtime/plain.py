"""The backend for any Numba, through its documented extension interface.

It gives the answers that `accelerator.py` does, and takes several times as long to compile.
"""

from __future__ import annotations

import contextlib
import inspect
from collections.abc import Callable
from functools import cache, wraps
from typing import Any

from llvmlite import binding, ir
from numba import njit, types
from numba.core import cgutils
from numba.extending import (
    get_cython_function_address,
    intrinsic,
    overload,
    overload_attribute,
    overload_method,
    type_callable,
)

from .mode import IS_INTERPRETED, SAFE_FASTMATH, fingerprint

_ROUTINES = {"getrf": "scipy.linalg.cython_lapack", "gemm": "scipy.linalg.cython_blas"}
if not IS_INTERPRETED:  # cached code finds them by name
    for _routine, _module in _ROUTINES.items():
        binding.add_symbol(
            f"nbhom_{_routine}", get_cython_function_address(_module, f"d{_routine}")
        )


def _options(is_strict: bool) -> dict[str, Any]:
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
    """A typer that picks `function`, and has its parameters."""
    return wraps(function)(lambda *_: function)


@cache
def _getter(name: str) -> Any:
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


class _Forgiving:
    """Numba's cache, with a full disk or a damaged file counted as a miss."""

    def __init__(self, inner: Any) -> None:
        self.inner = inner

    def __getattr__(self, name: str) -> Any:
        member = getattr(self.inner, name)

        def attempt(*args: Any, **keywords: Any) -> Any:
            with contextlib.suppress(Exception):
                return member(*args, **keywords)
            with contextlib.suppress(Exception):
                self.inner.flush()

        return attempt if callable(member) else member


def compile_entry(function: Any, allocates: bool, **options: Any) -> Any:
    """Cached only if the cache can be found, and so be kept from stopping a solve."""
    function.__qualname__ += f"_{fingerprint()}"  # it names the files: no release reads another's
    with contextlib.suppress(RuntimeError, OSError, AttributeError):
        dispatcher = njit(cache=True, **options)(function)
        dispatcher._cache = _Forgiving(dispatcher._cache)
        return dispatcher
    return njit(**options)(function)


def call_lapack(builder: Any, routine: str, letters: str, arguments: list[Any]) -> None:
    """Through SciPy's own wrappers, which take every argument by address."""
    word = ir.IntType(32)
    values = [*(ir.IntType(8)(ord(letter)) for letter in letters)]
    values += [builder.trunc(v, word) if v.type == ir.IntType(64) else v for v in arguments]
    values += [word(0)] * (routine == "getrf")  # its status
    places = [v if v.type.is_pointer else cgutils.alloca_once_value(builder, v) for v in values]
    prototype = ir.FunctionType(ir.VoidType(), [place.type for place in places])
    name = f"nbhom_{routine}"
    builder.call(cgutils.get_or_insert_function(builder.module, prototype, name), places)


def callback_address(context: Any, builder: Any, callback: Any, prototype: Any) -> Any:
    """The address of a `cfunc`. It holds in this process only, so Numba caches no caller."""
    place = context.get_constant(types.int64, callback.address)
    marker = context.add_dynamic_addr(builder, callback.address, "nbhom callback")
    return builder.ptrtoint(marker, place.type)
