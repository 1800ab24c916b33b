"""Making an `Economy` of plain arrays in about the time that copying them takes.

Nothing here refuses anything. What it cannot vouch for takes the general way, which has the words.
"""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np

from nbhom._jit import NOTHING_PACKED, function_for

from ...core.inspection.layout import InspectArrays, Inspector
from ...core.markets.layout import Model
from ...errors import InputError
from ...inputs.names import Axis, as_names

# A larger array's memory must be checked, and a larger matrix of activities is kept as a list.
MOST_NUMBERS, MOST_IN_MATRIX = 100_000_000, 10_000
_INSPECTOR = Inspector()
_ZERO = np.array(0.0)
_PLAIN = {np.dtype(each) for each in (float, np.float32, np.int64, np.int32)}


def own_copy(given: Any) -> Any:
    """Return a plain array of numbers as a new one of float64, and anything else as False."""
    if type(given) is not np.ndarray or given.size > MOST_NUMBERS or given.dtype not in _PLAIN:
        return False
    # Adding 0 turns -0.0 into 0.0, which is what a file gives back.
    if given.dtype is _ZERO.dtype and given.ndim and given.flags.c_contiguous:
        return given + _ZERO  # which is quicker with no keywords
    return np.add(given, _ZERO, order="C", dtype=float)


def is_amounts(numbers: Any) -> bool:
    """Return whether a short vector is surely finite and not negative."""
    values = numbers.tolist()
    return bool(values) and min(values) >= 0 and sum(values) < np.inf


def is_valid(model: tuple[Any, ...], has_new_tastes: bool = True) -> bool:
    """Return whether the fields of a `Model` are surely those of an economy."""
    try:
        return bool(function_for(Inspector, InspectArrays)(_INSPECTOR, (model, has_new_tastes)))
    except TypeError:  # one is no array, or has the wrong number of axes
        return False


def quick_model(endowments: Any, shares: Any, elasticities: Any, activities: Any) -> Model | None:
    """Return a checked model with copies of these arrays, or None if they are not all plain."""
    endowments = own_copy(endowments)
    if endowments is False or endowments.ndim != 2:
        return None
    consumers, goods = endowments.shape
    is_number = type(elasticities) in (float, int, np.float64) and 0 <= elasticities < 1e300
    elasticities = np.full(consumers, elasticities + 0.0) if is_number else own_copy(elasticities)
    activities = np.empty((goods, 0)) if activities is None else own_copy(activities)
    if activities is False or activities.size > MOST_IN_MATRIX:
        return None
    model = Model(endowments, own_copy(shares), elasticities, activities, NOTHING_PACKED)
    return model if is_valid(model) else None


@lru_cache(maxsize=256)
def _axis(noun: str, size: int, names: tuple[str, ...] | None) -> Axis | None:
    """Return an axis that many economies may share, or None if the names do not suit it."""
    try:
        given = None if names is None else as_names(names, noun)
    except InputError:
        return None
    return Axis(noun, size, given) if given is None or len(given) == size else None


def quick_axis(noun: str, size: int, names: Any) -> Axis | None:
    """Return the axis for no names or a list of plain ones, and None for anything else."""
    if names is None:
        return _axis(noun, size, None)
    is_plain = type(names) in (list, tuple) and {*map(type, names)} == {str}
    return _axis(noun, size, tuple(names)) if is_plain else None
