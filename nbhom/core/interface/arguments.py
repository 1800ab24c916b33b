"""Checking the arguments of `nbhom.core`'s functions, in Python and as compiled code is typed."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from types import FunctionType, UnionType
from typing import Any, NamedTuple, TypeVar, cast, get_args, get_type_hints

import numpy as np
from numba import njit, typeof, types
from numba.core.errors import TypingError
from numba.extending import overload, typeof_impl
from numba.np.numpy_support import as_dtype

from ..runtime.annotations import INTEGER_BYTES, array_layout, members

Function = TypeVar("Function", bound=Callable[..., Any])
# A further rule for a function's arguments, by name. It returns what is wrong, or None.
Rule = Callable[[dict[str, Any]], str | None]


class ArgumentError(TypingError, TypeError):
    """An argument of a function of `nbhom.core` has a type that it cannot take."""


class ArrayTraits(NamedTuple):
    """What matters of an array, whether it is a value or the Numba type of one."""

    kind: str  # NumPy's letter
    ndim: int
    is_writable: bool


def traits_of(given: Any) -> ArrayTraits | None:
    """Return the traits of an array or of its Numba type, or None for anything else."""
    if isinstance(given, np.ndarray):
        return ArrayTraits(given.dtype.kind, given.ndim, given.flags.writeable)
    if isinstance(given, types.Array):
        return ArrayTraits(as_dtype(given.dtype).kind, given.ndim, given.mutable)
    return None


def class_of(given: Any) -> Any:
    """Return the class of a value, or that for which a Numba type of a named tuple stands."""
    return getattr(given, "instance_class", type(given))


def is_none(given: Any) -> bool:
    """Return whether an argument is None, or the Numba type of None or of a default."""
    return given is None or isinstance(given, types.NoneType | types.Omitted)


def _describe(given: Any) -> str:
    if isinstance(given, np.ndarray):
        return (
            f"a {'' if given.flags.writeable else 'read-only '}{given.ndim}-d {given.dtype} array"
        )
    is_type = isinstance(given, types.Type) and not isinstance(given, types.BaseNamedTuple)
    return str(types.unliteral(given)) if is_type else class_of(given).__name__


def _fault(name: str, hint: Any, given: Any) -> str | None:
    """Return what is wrong with an argument, or with one of its fields."""
    if (layout := array_layout(hint)) is not None:
        ndim = 1 if layout == INTEGER_BYTES else layout.ndim
        traits = traits_of(given)
        is_sound = traits is not None and traits.kind in "fiub" and traits.ndim == ndim
        if is_sound and traits is not None and (traits.is_writable or not layout.is_output):
            return None
        if is_none(given) and layout.is_optional:
            return None
        wanted = f"a {'writable ' if layout.is_output else ''}{ndim}-d array of real numbers"
    elif hint in (bool, int, float):
        numbers = types.Boolean, types.Integer, types.Float, types.Omitted, int, float, np.generic
        if isinstance(given, numbers):
            return None
        wanted = "True or False" if hint is bool else "a number"
    else:
        classes = get_args(hint) if isinstance(hint, UnionType) else (hint,)
        if class_of(given) in classes:
            fields = zip((members(class_of(given)) or {}).items(), given, strict=True)
            faults = (
                _fault(field, inner, each) for (field, inner), each in fields if inner is not Any
            )
            return next(filter(None, faults), None)
        wanted = _SOURCES[classes[0].__name__]
    return f"{name} must be {wanted}, not {_describe(given)}"


_SOURCES = {
    "Model": "what make_model or an economy's to_model() returns",
    "AppliedModel": "what an AppliedEconomy's to_model() returns",
    "Workspace": "what make_workspace or make_batch_workspace returns",
}


_ORIGINALS: dict[Any, Any] = {}
_type_of_other_function = typeof_impl.dispatch(FunctionType)
_dispatcher = functools.cache(njit)


@typeof_impl.register(FunctionType)
def _type_of_function(function: Any, context: Any) -> Any:
    """Let a function of the core be passed as an argument, as a compiled function can be."""
    if function in _ORIGINALS and context.purpose.name == "argument":
        return typeof(_dispatcher(_ORIGINALS[function]))
    return _type_of_other_function(function, context)


def thin(*rules: Rule, is_eager: bool = False) -> Callable[[Function], Function]:
    """Return a decorator that offers a function to Python and to compiled code, checked.

    Compiled callers are checked as they are typed. From Python the check runs only once the call
    has failed, unless it `is_eager`, so that a right call pays nothing for it.
    """

    def decorate(function: Function) -> Function:
        signature, hints = (
            inspect.signature(function),
            get_type_hints(function, include_extras=True),
        )

        def check(arguments: dict[str, Any]) -> None:
            faults = (_fault(name, hints[name], given) for name, given in arguments.items())
            fault = next(filter(None, faults), None)
            for rule in rules:
                fault = fault or rule(arguments)
            if fault is not None:
                raise ArgumentError(f"core.{function.__name__}: {fault}") from None

        @functools.wraps(function)
        def from_python(*args: Any, **keywords: Any) -> Any:
            if is_eager:
                check(signature.bind(*args, **keywords).arguments)
            try:
                return function(*args, **keywords)
            except (TypeError, AttributeError, LookupError, SystemError, RuntimeError):
                check(signature.bind(*args, **keywords).arguments)
                raise

        def typed(*args: Any, **keywords: Any) -> Any:
            check(signature.bind(*args, **keywords).arguments)
            return function

        overload(from_python, strict=False, jit_options={"fastmath": False})(typed)
        _ORIGINALS[from_python] = function
        return cast(Function, from_python)

    return decorate
