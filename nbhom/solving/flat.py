"""An economy as a function from one flat vector to another, with its derivatives, for JAX.

The argument is the inputs that vary, and then any start. The value is all the unknowns, and then
whatever else is asked for. Any axes before the last are rows of one batch.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.options import Goal
from ..core.problems.layout import Gradients, Readings
from ..economies.base import BaseEconomy
from ..inputs.arrays import Array, Mask
from ..inputs.limits import require_memory
from ..results.rows import SolvedRows
from ..waiting import available_threads
from .many import WholePoints, solve_many

Shapes = Mapping[str, tuple[int, ...]]


def size_of(shapes: Shapes) -> int:
    """Return how many numbers arrays of these shapes have in all."""
    return sum(map(math.prod, shapes.values()))


def cut(flat: Any, shapes: Shapes, first: int = 0) -> dict[str, Any]:
    """Return the arrays that lie one after another along the last axis, from `first` on."""
    parts = {}
    for name, shape in shapes.items():
        stop = first + math.prod(shape)
        parts[name], first = flat[..., first:stop].reshape(flat.shape[:-1] + shape), stop
    return parts


def _as_rows(array: Any) -> Array:
    """Return an array as float64, with all the axes before its last made one."""
    return np.asarray(array, float).reshape(math.prod(array.shape[:-1]), array.shape[-1])


@dataclass(frozen=True, eq=False)
class FlatEconomy:
    """An economy, which of its inputs vary, what is read from it, and the options of its solves."""

    economy: BaseEconomy
    inputs: Shapes  # arrays of an `Economy`, or else "parameters"
    named: Mapping[str, int] | None  # the parameters that vary and their positions, unless all do
    is_given: Mask  # which of those have any effect
    outputs: Shapes  # any of "incomes", "consumption" and "parameters"
    numeraire: int | None
    start: Any  # one for all rows, unless the argument has them
    start_size: int

    @property
    def argument_size(self) -> int:
        """Return the length of the function's argument."""
        return size_of(self.inputs) + self.start_size

    @property
    def value_size(self) -> int:
        """Return the length of the function's value."""
        return self.economy._size + size_of(self.outputs)

    def _stacks(self, rows: Array) -> dict[str, Any]:
        """Return the replacements in rows of arguments, as `solve_many` takes them."""
        stacks = cut(rows, self.inputs)
        if self.named is not None:
            stacks["parameters"] = dict(zip(self.named, stacks["parameters"].T, strict=True))
        return stacks

    def _batch(self, rows: Array, start: Any) -> Any:
        """Return the solved batch of rows of arguments."""
        economy: Any = self.economy if size_of(self.inputs) else [self.economy] * len(rows)
        stacks = self._stacks(rows) if size_of(self.inputs) else {}
        return solve_many(economy, **stacks, start=start, numeraire=self.numeraire, progress=False)

    def solve(self, argument: Any) -> Array:
        """Return the value of the function, which is NaN in a row that is not solved."""
        rows, start = _as_rows(argument), self.start
        if not len(rows):
            return np.empty((*argument.shape[:-1], self.value_size))
        if self.start_size:
            prices, levels = np.split(rows[:, -self.start_size :], [self.economy._goods.size], 1)
            start = (prices, levels) if levels.size else prices
        batch = self._batch(rows, start)
        read = {name: getattr(batch, name) for name in sorted(self.outputs)}  # consumption first
        parts = (read[name].reshape(len(rows), -1) for name in self.outputs)
        value = np.hstack([batch._results.prices, batch._results.rest, *parts])
        return value.reshape(*argument.shape[:-1], self.value_size)

    def _answers(self, points: Any) -> SolvedRows:
        """Return the batch at rows of inputs and unknowns. Rounded ones are polished first."""
        rows, x = np.split(_as_rows(points), [size_of(self.inputs)], axis=1)
        if points.dtype != float:
            solved: SolvedRows = self._batch(rows, WholePoints(x))._rows
            return solved
        prices, rest = np.split(x, [self.economy._goods.size], axis=1)
        goal = Goal(numeraire=-1 if self.numeraire is None else self.numeraire)
        study = self.economy._study(self._stacks(rows))
        return SolvedRows(study, prices, rest, goal, False)  # an optimiser's loop begins with zeros

    def _readings(self, values: Array) -> Readings:
        """Return copies of rows of the function's values, in the form that the core takes."""
        parts = cut(values, self.outputs, self.economy._size)
        accounts = np.hstack(
            [values[:, : self.economy._priced], parts.pop("incomes", values[:, :0])]
        )
        return Readings(accounts, **{name: part.copy() for name, part in parts.items()})

    def _values(self, readings: Readings) -> Array:
        """Return the rows of values that have these readings, and 0 for any other unknown."""
        accounts, priced = readings.accounts, self.economy._priced
        parts = readings._asdict() | {"incomes": accounts[:, priced:]}
        unread = np.zeros((len(accounts), self.economy._size - priced))
        others = (parts[name].reshape(len(accounts), -1) for name in self.outputs)
        return np.hstack([accounts[:, :priced], unread, *others])

    @property
    def _positions(self) -> Any:
        """Return where the parameters that vary stand among all."""
        return slice(None) if self.named is None else list(self.named.values())

    def _tangents(self, arguments: Array) -> Gradients:
        """Return copies of rows of the function's arguments, in the form that the core takes."""
        parts = {name: part.copy() for name, part in cut(arguments, self.inputs).items()}
        if "parameters" in parts:
            whole = np.zeros((len(arguments), len(self.economy.parameters)))  # type: ignore[attr-defined]
            whole[:, self._positions] = np.where(self.is_given, parts["parameters"], 0.0)
            parts["parameters"] = whole
        return Gradients(**parts)

    def _arguments(self, gradients: Gradients, count: int) -> Array:
        """Return the rows of arguments that have these gradients, and 0 for the start."""
        parts = {name: getattr(gradients, name) for name in self.inputs}
        if "parameters" in parts:
            parts["parameters"] = np.where(
                self.is_given, gradients.parameters[:, self._positions], 0
            )
        flat = (part.reshape(count, -1) for part in parts.values())
        return np.hstack([*flat, np.zeros((count, self.start_size))])

    def _apply(self, is_forward: bool, points: Any, vectors: Array) -> Array:
        """Return what `linear` does, where each point has a run of consecutive vectors."""
        count, size = len(vectors), self.value_size if is_forward else self.argument_size
        require_memory(3 * count * (self.argument_size + self.value_size), "these derivatives")
        if not (count and size_of(self.inputs)):
            return np.zeros((count, size))
        answers, other = self._answers(points), np.zeros((count, size))
        readings = self._readings(other if is_forward else vectors)
        inputs = self._tangents(vectors if is_forward else other)
        directions = count // answers.study.count
        answers.differentiate(is_forward, readings, inputs, directions, available_threads())
        found = self._values(readings) if is_forward else self._arguments(inputs, count)
        effective = vectors[:, : size_of(self.inputs)] if is_forward else vectors
        found[~effective.any(axis=1)] = 0.0  # even where there is no derivative
        return found

    def linear(self, is_forward: bool, points: Any, vectors: Any) -> Array:
        """Return the Jacobian at each point times each vector, or else the transposed product.

        A point is the inputs and then the unknowns. Along an axis where there is one point, all
        the vectors share its factors.
        """
        mapped = range(vectors.ndim - 1)
        order = [*sorted(mapped, key=lambda axis: points.shape[axis] == 1), len(mapped)]
        arranged = np.transpose(vectors, order)
        found = self._apply(is_forward, points, _as_rows(arranged))
        return found.reshape(*arranged.shape[:-1], found.shape[1]).transpose(np.argsort(order))
