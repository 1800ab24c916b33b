"""The economies of a batch: a list of them, or one and stacks of replacements."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..core.interface.batch import Rows
from ..errors import InputError
from ..inputs.arrays import Array, is_ready, read_only, shape_of
from ..inputs.labels import in_order, labels_of
from ..inputs.limits import require_memory
from ..inputs.names import Axis
from .activity import Activity
from .base import BaseEconomy
from .economy import Economy

_RANKS = {"endowments": 3, "shares": 3, "elasticities": 2, "activities": 3}


@dataclass(frozen=True)
class Study:
    """N economies and their starts. It holds the caller's arrays, not copies."""

    economies: list[Economy]  # one for all rows, or one each
    stacks: dict[str, Array]
    starts: Array  # no rows, one for all, or one each
    count: int
    labels: Axis | None = None  # of the rows

    @property
    def base(self) -> Economy:
        return self.economies[0]

    def economy(self, k: int) -> Economy:
        if not self.stacks:
            return self.economies[k % len(self.economies)]
        return self.base.replace(**{name: stack[k] for name, stack in self.stacks.items()})

    def part(self, first: int, stop: int) -> Study:
        return replace(
            self,
            economies=self.economies[first:stop] if len(self.economies) > 1 else self.economies,
            stacks={name: stack[first:stop] for name, stack in self.stacks.items()},
            starts=self.starts[first:stop] if len(self.starts) > 1 else self.starts,
            count=stop - first,
            labels=None,
        )

    def rows(self) -> Rows:
        """The same for the core. All are read-only, so that one compiled loop serves."""
        packs = [economy._packed for economy in self.economies]
        offsets = np.cumsum([0] + [pack.size for pack in packs[:-1]], dtype=np.int64)
        stacks = [self.stacks.get(name, np.empty((0,) * rank)) for name, rank in _RANKS.items()]
        packed = packs[0] if len(packs) == 1 else np.concatenate(packs)
        arrays = packed, offsets, *stacks, self.starts
        return Rows(*(read_only(np.require(array, requirements=["C", "A"])) for array in arrays))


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


def _as_economies(given: Any) -> list[Economy]:
    given = given.values() if isinstance(given, Mapping) else given
    economies = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else []
    if not economies:
        raise InputError("solve_many takes an economy, or a list of at least one")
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
    require_memory(sum(economy._packed.size for economy in economies), "this list of economies")
    return economies


def row_labels(values: Iterable[tuple[str, Any]]) -> Axis | None:
    """Those of the first argument that labels its rows. The others are aligned with them."""
    labels = ((labels_of(value, name) or [None])[0] for name, value in values)
    names = next(filter(None, labels), None)
    return None if names is None else Axis("row", len(names), names)


def require_room(base: BaseEconomy, count: int, inputs: int = 0) -> None:
    require_memory(count * (base._size + 4) + inputs, "this batch, with its results,")


def as_study(economy: Any, replacements: dict[str, Any]) -> Study:
    given = {name: value for name, value in replacements.items() if value is not None}
    no_starts = np.empty((0, 0))
    if not isinstance(economy, Economy):
        economies = _as_economies(economy)
        if given:
            raise InputError(f"{next(iter(given))} can replace those of one economy, not of a list")
        rows = row_labels([("economy", dict.fromkeys(economy, 0))] * isinstance(economy, Mapping))
        return Study(economies, {}, no_starts, len(economies), rows)
    shapes = {name: shape_of(value, name) for name, value in given.items()}
    copied = (name for name, value in given.items() if not is_ready(value))
    longest = max((shape[0] for shape in shapes.values() if shape), default=1)
    require_room(economy, longest, sum(math.prod(shapes[name]) for name in copied))
    rows = row_labels(given.items())
    stacks = {name: _as_stack(economy, name, value, rows) for name, value in given.items()}
    counts = {name: len(stack) for name, stack in stacks.items()}
    if len(set(counts.values())) > 1:
        raise InputError(f"the replacements differ in their numbers of rows: {counts}")
    return Study([economy], stacks, no_starts, next(iter(counts.values()), 1), rows)
