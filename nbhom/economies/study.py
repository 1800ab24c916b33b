"""The economies of a batch: a list of them, or one and stacks of replacements."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..core.interface.messages import Draws
from ..core.interface.operations import locate
from ..errors import InputError
from ..inputs.arrays import Array, is_ready, shape_of
from ..inputs.labels import in_order, labels_of
from ..inputs.limits import require_memory
from ..inputs.names import Axis
from .activity import Activity
from .base import BaseEconomy
from .economy import Economy


def for_core(array: Any) -> Any:
    """Return the array as the core takes it, with a copy only if it must be."""
    return np.require(array, requirements=["C", "A"])


@dataclass(frozen=True)
class Study:
    """N economies and their starts. It holds the caller's arrays, not copies."""

    economies: list[Economy]  # one for all rows, or one each
    stacks: dict[str, Array]
    starts: Array  # no rows, one for all, or one each
    count: int
    labels: Axis | None = None  # of the rows
    model: Any = None  # in place of the one economy's, whose analysis the stacks outgrow
    index: Any = None  # the labels as they were given, or the numbers that the rows first had

    @property
    def base(self) -> BaseEconomy:
        return self.economies[0]

    def numbers_a_row(self) -> int:
        """That travel to and from a worker."""
        is_list = len(self.economies) > 1
        own = sum(array.size for array in self.base._model) if is_list else self.base._size
        return own + sum(math.prod(stack.shape[1:]) for stack in self.stacks.values())

    def economy(self, k: int) -> BaseEconomy:
        if not self.stacks:
            return self.economies[k % len(self.economies)]
        return self.economies[0].replace(**{name: stack[k] for name, stack in self.stacks.items()})

    def parameter_columns(self, rest: Array) -> tuple[Sequence[str], Array]:
        """The names and values of those that vary, given the rows' unknowns after the prices."""
        return (), rest[:, :0]

    def part(self, rows: slice | NDArray[np.intp]) -> Self:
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

    def _draws(self) -> Draws:
        return Draws(**{name: for_core(stack) for name, stack in self.stacks.items()})

    def for_core(self) -> tuple[Any, Draws]:
        """Return the batch's model, and what differs by row. Both hold while the study lives."""
        model = self.base._model if self.model is None else self.model
        if len(self.economies) > 1:
            return model, Draws(models=locate([economy._model for economy in self.economies]))
        return model, self._draws()


def _model_for(economy: Economy, stacks: dict[str, Array]) -> Any:
    """One analysis serves all rows, so it must have every entry that any of them has."""
    if not economy._may_be_sparse or "activities" in stacks:
        return economy._data
    holdings = economy._holdings()
    for name in stacks.keys() & {"endowments", "shares"}:
        holdings = holdings | stacks[name].any(axis=0)
    return None if np.array_equal(holdings, economy._holdings()) else economy._model_for(holdings)


def _holds_activities(value: Any) -> bool:
    while isinstance(value, list | tuple) and value:
        value = value[0]
    return isinstance(value, Activity)


def _stack_axes(base: Economy, name: str) -> tuple[Axis, ...]:
    if name == "elasticities":
        return (base._consumers,)
    return (
        (base._goods, base._activities) if name == "activities" else (base._consumers, base._goods)
    )


def _as_stack(base: Economy, name: str, value: Any, rows: Axis | None) -> Array:
    axes = _stack_axes(base, name)
    if name == "activities" and _holds_activities(value):
        raise InputError(
            "activities must be a stack of matrices; "
            "to vary Activity objects, pass a list of economies"
        )
    if name == "elasticities" and len(shape_of(value, name)) == 1:
        if rows is not None and base._consumers.given and base._consumers.has_all(rows.names):
            raise InputError(
                "elasticities is labelled by consumer, but must have a row for each economy; "
                "economy.replace changes it for all"
            )
        stack = np.repeat(in_order(value, name, (rows,))[:, None], axes[0].size, axis=1)
    else:
        stack = in_order(value, name, (rows, *axes))
    if stack.shape[1:] != tuple(axis.size for axis in axes):
        wanted = ", ".join(str(axis.size) for axis in axes)
        raise InputError(
            f"{name} has shape {stack.shape}, but must be (N, {wanted}), with a row for each "
            "economy; economy.replace changes it for all"
        )
    if name == "activities" and not base._technology.is_linear:
        raise InputError(
            "a matrix cannot replace activities that substitute or pay taxes: "
            "pass a list of economies"
        )
    return np.ascontiguousarray(stack)


def _in_order_of(economy: Economy, activities: Axis, k: int) -> Economy:
    """A column of the levels must mean the same activity in every row that has it."""
    own = economy._activities
    if not own.given or activities.matches(own.given):
        return economy
    if activities.has_all(own.given):
        order = activities.order_of(own.given, f"economy[{k}]")
        if economy._technology.listed is not None:
            return economy.replace(activities=[economy.activities[a] for a in order])
        return economy.replace(
            activities=economy.activities[:, order], activity_names=activities.names
        )
    for a, name in enumerate(own.given):
        if activities.position(name) not in (None, a):
            raise InputError(
                f"economy[{k}] has other activities than the first, and {name!r} in another place"
            )
    return economy


def _as_economies(economies: list[Any]) -> list[Economy]:
    goods = activities = None
    for k, economy in enumerate(economies):
        if not isinstance(economy, Economy):
            raise InputError(f"economy[{k}] must be an Economy, not {type(economy).__name__}")
        if (economy._goods.size, economy._size) != (economies[0]._goods.size, economies[0]._size):
            raise InputError(
                f"economy[{k}] has other numbers of goods or activities than economy[0]"
            )
        if economy._goods.given and not (goods := goods or economy._goods).matches(economy.goods):
            raise InputError(f"economy[{k}] has other goods than the first, or in another order")
        if economy._activities.given:
            activities = activities or economy._activities
            economies[k] = _in_order_of(economy, activities, k)
    return economies


def row_labels(values: Iterable[tuple[str, Any]]) -> Axis | None:
    """Those of the first argument that labels its rows. The others are aligned with them."""
    labels = ((labels_of(value, name) or [None])[0] for name, value in values)
    names = next(filter(None, labels), None)
    return None if names is None else Axis("row", len(names), names)


def row_index(values: Iterable[Any]) -> Any:
    """The same labels as they are, where they need not be text."""
    for value in values:
        if hasattr(value, "iloc") or isinstance(value, Mapping):
            return list(value) if isinstance(value, Mapping) else value.index
        if (labels := row_labels([("", value)])) is not None:
            return labels.names
    return None


def require_room(base: BaseEconomy, count: int, inputs: int = 0) -> None:
    require_memory(count * (base._size + 4) + inputs, "this batch, with its results,")


def study_of_list(economies: list[Any]) -> Study:
    return Study(_as_economies(economies), {}, np.empty((0, 0)), len(economies))


def study_of_stacks(economy: Economy, given: dict[str, Any]) -> Study:
    shapes = {name: shape_of(value, name) for name, value in given.items()}
    copied = (name for name, value in given.items() if not is_ready(value))
    longest = max((shape[0] for shape in shapes.values() if shape), default=1)
    require_room(economy, longest, sum(math.prod(shapes[name]) for name in copied))
    rows = row_labels(given.items())
    stacks = {name: _as_stack(economy, name, value, rows) for name, value in given.items()}
    counts = {name: len(stack) for name, stack in stacks.items()}
    if len(set(counts.values())) > 1:
        raise InputError(f"the replacements differ in their numbers of rows: {counts}")
    count = next(iter(counts.values()), 1)
    model = _model_for(economy, stacks)
    index = row_index(given.values())
    return Study([economy], stacks, np.empty((0, 0)), count, rows, model, index)
