"""The labels that data bring with them. Labelled data is aligned by label, or refused."""

from __future__ import annotations

import sys
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .arrays import Array, as_array, is_sparse, shape_of, wrong_shape
from .names import Axis, as_names

Labels = list[tuple[str, ...] | None]
_UNLABELLED = np.ndarray, float, int, str


def _own_labels(value: Any) -> list[Any] | None:
    """Return the labels of a frame, a series, an xarray array or a table with named columns."""
    pandas = sys.modules.get("pandas")
    if pandas is not None and isinstance(value, pandas.DataFrame | pandas.Series):
        return list(value.axes)
    if hasattr(value, "dims") and hasattr(value, "indexes"):
        return [value.indexes.get(dimension) for dimension in value.dims]
    columns = getattr(value, "column_names", getattr(value, "columns", None))
    return [None, columns] if isinstance(columns, list) else None


def _items(value: Any) -> Sequence[Any]:
    """Return the rows of a mapping or a list, if they are not mere numbers."""
    items = list(value.values()) if isinstance(value, Mapping) else value
    has_rows = isinstance(items, list | tuple) and items and hasattr(items[0], "__len__")
    return items if has_rows else ()


def labels_of(value: Any, argument: str) -> Labels | None:
    """Return the labels along each axis, or None. Those of rows are the first labelled row's."""
    if isinstance(value, _UNLABELLED) or is_sparse(value):
        return None
    if (own := _own_labels(value)) is not None:
        return [None if axis is None else as_names(axis, argument) for axis in own]
    inner = next(filter(None, (labels_of(row, argument) for row in _items(value))), [])
    if isinstance(value, Mapping):
        return [as_names(list(value), argument), *inner]
    return [None, *inner] if inner else None


def _ordered(value: Any, argument: str, axes: Sequence[Axis | None]) -> NDArray[Any]:
    """Return `value` in the order of each of `axes` that is not None."""
    labels = labels_of(value, argument)
    if labels is None:
        return as_array(value, argument)
    if len(labels) > 1 and _items(value):  # each row has an order of its own
        rows = [_ordered(row, argument, axes[1:]) for row in _items(value)]
        array = as_array(rows, argument)
        labels = labels[:1]
    else:
        array = as_array(value, argument)
    if array.ndim != len(axes):
        return array
    down, across = [*axes, None, None][:2]
    first = labels[0]
    if down and across and first and across.has_all(first) and not down.has_all(first):
        raise InputError(f"{argument} must be {down.noun} by {across.noun}; it looks transposed")
    for dimension, (axis, names) in enumerate(zip(axes, labels, strict=False)):
        if axis is not None and names is not None:
            array = array.take(axis.order_of(names, argument), dimension)
    return array


def in_order(value: Any, argument: str, axes: Sequence[Axis | None]) -> Array:
    """Return `value` as an array in the order of `axes` where it has labels, of whatever shape."""
    shape_of(value, argument)
    return _ordered(value, argument, axes)


def aligned(value: Any, argument: str, axes: Sequence[Axis]) -> Array:
    """Return `value` with the shape of `axes`, and in their order where it has labels."""
    array = in_order(value, argument, axes)
    shape = tuple(axis.size for axis in axes)
    if array.shape != shape:
        layout = "one for each " * (len(axes) == 1) + " by ".join(axis.noun for axis in axes)
        raise wrong_shape(argument, array.shape, shape, layout)
    return array
