"""One of the `args` of a user's function, as numbers that can be changed and handed back."""

from __future__ import annotations

from numbers import Integral
from typing import Any

import numpy as np

from ..errors import InputError
from ..inputs.arrays import Array, as_array, is_sparse, require_finite
from ..inputs.labels import aligned, labels_of
from ..inputs.names import Axis


class Argument:
    """The argument at one position. It is a number, an array, a list or a pandas object."""

    def __init__(self, args: tuple[Any, ...], position: Any) -> None:
        if isinstance(position, bool) or not isinstance(position, Integral):
            raise InputError(
                f"an argument is named by its position in args, such as 0, not {position!r:.60}"
            )
        if not -len(args) <= int(position) < len(args):
            raise InputError(f"there is no args[{position}]: the function was given {len(args)}")
        self.position = int(position) % len(args)
        self.name = f"args[{self.position}]"
        self._given = given = args[self.position]
        is_plain = isinstance(given, list | tuple) and not hasattr(given, "_fields")
        if is_sparse(given) or not (is_plain or np.isscalar(given) or hasattr(given, "__array__")):
            raise InputError(f"{self.name} must be a number or an array, not {given!r:.60}")
        self.value = as_array(given, self.name)
        self.is_whole = np.asarray(given).dtype.kind in "iub"
        labels = labels_of(given, self.name) or [None] * self.value.ndim
        nouns = ["entry"] if self.value.ndim == 1 else [f"axis{k}" for k in range(self.value.ndim)]
        self.axes = [Axis(*each) for each in zip(nouns, self.value.shape, labels, strict=True)]

    def as_direction(self, direction: Any) -> Array:
        """Return a change of this argument, aligned by any labels, or refuse it."""
        way = aligned(direction, "direction", self.axes)
        require_finite(way, "direction")
        return way

    def placed(self, args: tuple[Any, ...], value: Array) -> tuple[Any, ...]:
        """Return `args` with these numbers for this argument, in the form that it had."""
        given = self._given
        new: Any = value
        if hasattr(given, "iloc"):
            new = type(given)(value, *given.axes)
        elif hasattr(given, "dims"):
            new = given.copy(data=value)
        elif np.isscalar(given):
            new = value.item()
        elif isinstance(given, list | tuple):
            new = type(given)(value.tolist())
        return (*args[: self.position], new, *args[self.position + 1 :])
