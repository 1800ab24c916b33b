"""The economies of a batch: a list of them, or one and stacks of replacements."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from nbhom._jit import IS_INTERPRETED, function_for, word_count

from ..core.operations.requests import Draws, Locate
from ..errors import InputError
from ..inputs.arrays import Array
from ..inputs.labels import labels_of
from ..inputs.limits import require_memory
from ..inputs.names import Axis
from .base import BaseEconomy
from .derivatives import Input, inputs_of


def for_core(array: Any) -> Any:
    """Return the array as the core takes it, with a copy only if it must be."""
    return np.require(array, requirements=["C", "A"])


def locate(models: list[Any]) -> Any:
    """Return the `models` of a batch's `Draws`. They must be kept alive while it is in use."""
    model_class = type(models[0])
    element: Any = object if IS_INTERPRETED else np.int64
    table = np.empty((len(models), word_count(model_class)), element)
    write = function_for(model_class, Locate)
    for model, words in zip(models, table, strict=True):
        write(model, (words,))
    return table


@dataclass(frozen=True)
class Study:
    """N economies and their starts. It holds the caller's arrays, not copies."""

    # Whether each row is a call of its own from Python, as where it calls a user's function.
    is_row_by_row: ClassVar[bool] = False
    is_thread_safe: ClassVar[bool] = True

    economies: Sequence[BaseEconomy]  # one for all rows, or one each
    stacks: dict[str, Array]
    starts: Array  # no rows, one for all, or one each
    count: int
    labels: Axis | None = None  # of the rows
    model: Any = None  # in place of the one economy's, whose analysis the stacks outgrow
    index: Any = None  # the labels as they were given, or the numbers that the rows first had

    @property
    def base(self) -> BaseEconomy:
        """Return the first economy, whose names and unknowns all rows share."""
        return self.economies[0]

    def numbers_a_row(self) -> int:
        """Return about how many numbers travel to and from a worker for each row."""
        is_list = len(self.economies) > 1
        own = sum(array.size for array in self.base._model) if is_list else self.base._size
        return own + sum(math.prod(stack.shape[1:]) for stack in self.stacks.values())

    def economy(self, k: int) -> BaseEconomy:
        """Return the economy of row k."""
        economy = self.economies[k % len(self.economies)]
        return self._varied(economy, k) if self.stacks else economy

    def _varied(self, economy: Any, k: int) -> BaseEconomy:
        """Return the economy with row k of the stacks in the place of its own numbers."""
        raise NotImplementedError

    def parameter_columns(self, rest: Array) -> tuple[Sequence[str], Array]:
        """Return the names and values of the parameters that vary from row to row."""
        return (), rest[:, :0]

    def parameters_of(self, rest: Array) -> dict[str, Array]:
        """Return each parameter's value in each row, given the rows' unknowns after the prices."""
        return {}

    def whole_starts(self, priced: Array, known: Mapping[str, Array]) -> Array:
        """Return each row's start for all unknowns, from prices, levels and known parameters."""
        return priced

    def part(self, rows: slice | NDArray[np.intp]) -> Self:
        """Return the study of some of the rows, which keep their labels or their numbers."""
        chosen = range(self.count)[rows] if isinstance(rows, slice) else rows.tolist()
        names = self.labels and tuple(self.labels.name(k) for k in chosen)
        is_list = len(self.economies) > 1 and len(chosen) > 0
        index = range(self.count) if self.index is None else self.index
        is_quick = isinstance(rows, slice) or hasattr(index, "take")
        return replace(
            self,
            index=index[rows] if is_quick else [index[k] for k in chosen],
            economies=[self.economies[k] for k in chosen] if is_list else self.economies[:1],
            stacks={name: stack[rows] for name, stack in self.stacks.items()},
            starts=self.starts[rows] if len(self.starts) > 1 else self.starts,
            count=len(chosen),
            labels=Axis("row", len(names), names) if names else None,
        )

    def inputs(self, names: Any) -> list[Input]:
        """Return the inputs of these names, which must be the same in all economies of a list."""
        inputs = inputs_of(self.base, names)
        places = [(each.shape, each.entry) for each in inputs]
        for k, economy in enumerate(self.economies[1:], 1):
            if [(each.shape, each.entry) for each in inputs_of(economy, names)] != places or (
                economy._consumers.size != self.base._consumers.size
            ):
                raise InputError(f"economy[{k}] has other consumers or parameters than economy[0]")
        return inputs

    def add_factors(self) -> bool:
        """Prepare all the economies for direct factors, and return whether any was not."""
        return any([economy._add_factors() for economy in self.economies])  # noqa: C419

    def gradient_shape(self, name: Any) -> tuple[int, ...]:
        """Return the shape of one row's gradient by an input, if the study goes row by row."""
        raise NotImplementedError

    def _draws(self) -> Draws:
        """Return the stacks as the core takes them."""
        raise NotImplementedError

    def for_core(self) -> tuple[Any, Draws]:
        """Return the batch's model, and what differs by row. Both hold while the study lives."""
        model = self.base._model if self.model is None else self.model
        if len(self.economies) > 1:
            return model, Draws(models=locate([economy._model for economy in self.economies]))
        return model, self._draws()


class RowLabels(NamedTuple):
    """The labels of a batch's rows: as names to align by, and as they were given."""

    names: Axis | None
    given: Any


def row_labels(values: Iterable[tuple[str, Any]]) -> RowLabels:
    """Return those of the first argument that labels its rows. The others are aligned with them."""
    for argument, value in values:
        if names := (labels_of(value, argument) or [None])[0]:
            given = value.index if hasattr(value, "iloc") else names
            axis = Axis("row", len(names), names)
            return RowLabels(axis, list(value) if isinstance(value, Mapping) else given)
    return RowLabels(None, None)


def require_room(base: BaseEconomy, count: int, inputs: int = 0) -> None:
    """Refuse a batch whose results, with so many numbers of copied inputs, would be too large."""
    require_memory(count * (base._size + 4) + inputs, "this batch, with its results,")
