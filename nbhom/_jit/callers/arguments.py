"""Checking the arguments of twofold functions, in Python and as compiled code is typed."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from types import UnionType
from typing import Any, NamedTuple, get_args, get_type_hints

import numpy as np
from numba import types
from numba.core.errors import TypingError
from numba.np.numpy_support import as_dtype

from ..messages.annotations import INTEGER_BYTES, array_layout, members

# A further rule for a function's arguments, by name. It returns what is wrong, or None.
Rule = Callable[[dict[str, Any]], str | None]
# For each class of argument, where a user gets one, in words.
SOURCES: dict[type, str] = {}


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
    own = getattr(given, "instance_class", type(given))
    return getattr(own, "stands_for", own)


def is_none(given: Any) -> bool:
    """Return whether an argument is None, or the Numba type of None or of a default."""
    return given is None or isinstance(given, types.NoneType | types.Omitted)


def _describe(given: Any) -> str:
    """Return a few words for an argument's type, to put in an error message."""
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
            fields = zip((members(class_of(given)) or {}).items(), given, strict=False)
            faults = (
                _fault(field, inner, each) for (field, inner), each in fields if inner is not Any
            )
            return next(filter(None, faults), None)
        wanted = SOURCES[classes[0]]
    return f"{name} must be {wanted}, not {_describe(given)}"


def checker(function: Any, rules: tuple[Rule, ...]) -> Callable[..., dict[str, Any]]:
    """Return a function that checks arguments, or their types, and returns them by name."""
    signature = inspect.signature(function)
    hints = get_type_hints(function, include_extras=True)

    def check(*args: Any, **keywords: Any) -> dict[str, Any]:
        try:
            bound = signature.bind(*args, **keywords)
        except TypeError as error:
            raise ArgumentError(f"core.{function.__name__}: {error}") from None
        bound.apply_defaults()
        faults = (_fault(name, hints[name], given) for name, given in bound.arguments.items())
        fault = next(filter(None, faults), None)
        for rule in rules:
            fault = fault or rule(bound.arguments)
        if fault is not None:
            raise ArgumentError(f"core.{function.__name__}: {fault}") from None
        return bound.arguments

    return check
