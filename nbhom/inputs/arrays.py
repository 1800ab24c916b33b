"""Numbers from lists, arrays, mappings and pandas objects."""

from __future__ import annotations

import contextlib
import math
import sys
from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .limits import require_memory
from .names import Axis, unboxed

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]

_FLAT, _NESTED = (np.ndarray, float), (list, tuple, range, Mapping)
NEGATIVE_ENDOWMENT = "; an AppliedEconomy (format = 2) takes negative endowments"


def is_sparse(value: Any) -> bool:
    """Return whether a value is one of SciPy's sparse matrices, without importing SciPy."""
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and bool(sparse.issparse(value))


def shape_of(value: Any, argument: str | None) -> tuple[int, ...]:
    """Return the shape that `value` would have as an array.

    If named, one past the limit is refused.
    """
    shape: tuple[int, ...] = ()
    while type(value) not in _FLAT and len(shape) < 64:
        if is_sparse(value) or not isinstance(value, _NESTED):  # a sparse one may be a dictionary
            break
        shape = (*shape, len(value))
        value = next(iter(value.values() if isinstance(value, Mapping) else value), None)
    shape += tuple(getattr(value, "shape", ()))
    if argument is not None:
        require_memory(math.prod(shape), argument)
    return shape


def _unlabelled(value: Any) -> Any:
    """Return nested mappings as nested lists of their values."""
    rows = list(value.values()) if isinstance(value, Mapping) else value
    has_mappings = isinstance(rows, list | tuple) and rows and isinstance(rows[0], Mapping)
    return list(map(_unlabelled, rows)) if has_mappings else rows


def _entry(argument: str, position: Sequence[int]) -> str:
    """Return the name of one entry of an argument, such as `shares[0, 2]`."""
    return f"{argument}[{', '.join(map(str, position))}]" if len(position) else argument


def _from_objects(objects: NDArray[Any], argument: str) -> Array:
    """Return an array of Python objects as numbers, or name the first that is none."""
    numbers = np.empty(objects.shape)
    for position, item in np.ndenumerate(objects):
        try:
            if isinstance(item, str | bytes | complex):
                raise TypeError
            numbers[position] = float(item)
        except (TypeError, ValueError, OverflowError):
            raise InputError(
                f"{_entry(argument, position)} is {item!r:.60}, which is not a real number"
            ) from None
    return numbers


def as_array(value: Any, argument: str) -> Array:
    """Return `value` as float64, without a copy where it already is."""
    shape_of(value, argument)
    if type(value) is not np.ndarray:
        if is_sparse(value):
            value = value.toarray()
        elif isinstance(value, np.ma.MaskedArray):
            value = np.where(np.ma.getmaskarray(value), np.nan, value.data)
        else:
            value = _unlabelled(value)
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError(f"{argument} has rows of different lengths") from None
    if array.dtype.kind not in "fiub":
        return _from_objects(np.asarray(value, dtype=object), argument)
    return array.astype(np.float64, copy=False)


def wrong_shape(
    argument: str, actual: tuple[int, ...], wanted: tuple[int, ...], layout: str
) -> InputError:
    """Return the error for an argument of the wrong shape, with a hint if it seems transposed."""
    hint = "; it looks transposed" if len(wanted) == 2 and actual[::-1] == wanted else ""
    return InputError(f"{argument} has shape {actual}, but must be {wanted}: {layout}{hint}")


def _refuse(array: Array, is_bad: Any, argument: str, axes: Sequence[Axis], rule: str) -> None:
    """Raise the error for the first bad entry of an array, by its position and its names."""
    position = np.unravel_index(np.argmax(is_bad), array.shape)
    names = [axis.name(int(k)) for axis, k in zip(axes, position, strict=False) if axis.given]
    where = _entry(argument, [int(k) for k in position]) + (
        f" ({', '.join(names)})" if names else ""
    )
    value = "NaN" if np.isnan(array[position]) else f"{array[position]:g}"
    hint = "; if a frame's gaps mean 0, use fillna(0)" if value == "NaN" and names else ""
    if argument == "endowments" and array[position] < 0:
        hint = NEGATIVE_ENDOWMENT
    raise InputError(f"{where} is {value}, but must be {rule}{hint}")


def require_non_negative(array: Array, argument: str, axes: Sequence[Axis] = ()) -> None:
    """Refuse an array that has an entry which is negative or not finite."""
    if array.size and not (array.min() >= 0 and array.max() < np.inf):
        is_bad = ~(np.isfinite(array) & (array >= 0))
        _refuse(array, is_bad, argument, axes, "finite and not negative")


def require_finite(array: Array, argument: str, axes: Sequence[Axis] = ()) -> None:
    """Refuse an array that has an entry which is not finite."""
    if not np.isfinite(array).all():
        _refuse(array, ~np.isfinite(array), argument, axes, "finite")


def require_no_nan(array: Array, argument: str) -> None:
    """Refuse an array that has an entry which is NaN."""
    if np.isnan(array).any():
        _refuse(array, np.isnan(array), argument, (), "a number")


def as_number(value: Any, argument: str) -> float:
    """Return one finite number."""
    value = unboxed(value)
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    with contextlib.suppress(OverflowError):
        if is_number and math.isfinite(number := float(value)):
            return number + 0.0
    raise InputError(f"{argument} must be a finite number, not {value!r:.60}")


def as_amount(value: Any, argument: str) -> float:
    """Return one finite number that is not negative."""
    number = as_number(value, argument)
    if number < 0:
        hint = NEGATIVE_ENDOWMENT if ".endowment." in argument else ""
        raise InputError(f"{argument} is {number:g}, but must not be negative{hint}")
    return number


def as_count(value: Any, argument: str) -> int:
    """Return a whole number of at least 1, or refuse the value."""
    value = unboxed(value)
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 1:
        raise InputError(f"{argument} must be a whole number of at least 1, not {value!r}")
    return min(int(value), 2**60)


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """Return a view of an array that cannot be written to."""
    view = array.view()
    view.flags.writeable = False
    return view


def is_ready(value: Any) -> bool:
    """Return whether the core can read `value` where it lies."""
    return type(value) is np.ndarray and value.dtype == np.float64 and value.flags.c_contiguous
