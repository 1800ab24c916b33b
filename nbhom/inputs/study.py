"""The economies of a batch: a list of them, or one and stacks of replacements."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..activity import Activity
from ..core.interface.batch import Rows
from ..economy import Economy
from ..errors import InputError
from .arrays import Array, as_array, labels_of, read_only

_RANKS = {"endowments": 3, "shares": 3, "elasticities": 2, "activities": 3}


@dataclass(frozen=True)
class Study:
    """N economies and their starts. It holds the caller's arrays, not copies."""

    economies: list[Economy]  # one for all rows, or one each
    stacks: dict[str, Array]
    starts: Array  # no rows, one for all, or one each
    count: int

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


def _as_stack(base: Economy, name: str, value: Any) -> Array:
    consumers, goods = base.endowments.shape
    shapes = {"elasticities": (consumers,), "activities": (goods, base._technology.axis.size)}
    shape = shapes.get(name, (consumers, goods))
    if name == "activities" and isinstance(value, list | tuple) and _holds_activities(value):
        raise InputError(
            "activities must be a stack of matrices; "
            "to vary Activity objects, pass a list of economies"
        )
    if isinstance(value, list | tuple) and any(labels_of(row, name) for row in value[:1]):
        value = [getattr(base.replace(**{name: row}), name) for row in value]
    stack, labels = as_array(value, name), labels_of(value, name)
    if name == "elasticities" and stack.ndim == 1:
        stack = np.repeat(stack[:, None], consumers, axis=1)
    elif name == "elasticities" and labels is not None:
        stack = stack[:, base._consumers.order_of(labels[1], name)]
    if stack.shape[1:] != shape:
        wanted = ", ".join(map(str, shape))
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


def _as_economies(given: Any) -> list[Economy]:
    economies = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else []
    if not economies:
        raise InputError("solve_many takes an Economy, or a list of at least one")
    for k, economy in enumerate(economies):
        if not isinstance(economy, Economy):
            raise InputError(f"economy[{k}] must be an Economy, not {type(economy).__name__}")
        first = economies[0]
        if (economy._goods.size, economy._size) != (first._goods.size, first._size):
            raise InputError(
                f"economy[{k}] has other numbers of goods or activities than economy[0]"
            )
        if economy._goods.given and first._goods.given not in (None, economy._goods.given):
            raise InputError(f"economy[{k}] has other goods than economy[0], or in another order")
    return economies


def as_study(economy: Any, replacements: dict[str, Any]) -> Study:
    given = {name: value for name, value in replacements.items() if value is not None}
    no_starts = np.empty((0, 0))
    if not isinstance(economy, Economy):
        economies = _as_economies(economy)
        if given:
            raise InputError(f"{next(iter(given))} can replace those of one economy, not of a list")
        return Study(economies, {}, no_starts, len(economies))
    stacks = {name: _as_stack(economy, name, value) for name, value in given.items()}
    counts = {name: len(stack) for name, stack in stacks.items()}
    if len(set(counts.values())) > 1:
        raise InputError(f"the replacements differ in their numbers of rows: {counts}")
    return Study([economy], stacks, no_starts, next(iter(counts.values()), 1))
