"""A batch of `Economy`: a list of them, or one and stacks of replacements."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.operations.requests import Draws
from ...errors import InputError
from ...inputs.arrays import Array, is_ready, shape_of
from ...inputs.labels import in_order
from ...inputs.names import Axis
from ..markets.activity import Activity
from ..study import Study, for_core, require_room, row_labels

if TYPE_CHECKING:
    from .economy import Economy


@dataclass(frozen=True)
class ArrayStudy(Study):
    """A batch whose stacks replace arrays of its one economy."""

    def _varied(self, economy: Any, k: int) -> Any:
        return economy.replace(**{name: stack[k] for name, stack in self.stacks.items()})

    def _draws(self) -> Draws:
        return Draws(**{name: for_core(stack) for name, stack in self.stacks.items()})


def _model_for(economy: Economy, stacks: dict[str, Array]) -> Any:
    """Return a model whose analysis covers every entry that any row has; None for the usual one."""
    if "activities" in stacks or not economy._is_large:
        return economy._data
    holdings = economy._holdings()
    for name in stacks.keys() & {"endowments", "shares"}:
        holdings = holdings | stacks[name].any(axis=0)
    return None if np.array_equal(holdings, economy._holdings()) else economy._model_for(holdings)


def _holds_activities(value: Any) -> bool:
    """Return whether a nested list holds `Activity` objects."""
    while isinstance(value, list | tuple) and value:
        value = value[0]
    return isinstance(value, Activity)


def _stack_axes(base: Economy, name: str) -> tuple[Axis, ...]:
    """Return the axes of one row of the stack of this name."""
    if name == "elasticities":
        return (base._consumers,)
    if name == "productivity":
        return (base._activities,)
    return (
        (base._goods, base._activities) if name == "activities" else (base._consumers, base._goods)
    )


def _as_stack(base: Economy, name: str, value: Any, rows: Axis | None) -> Array:
    """Return a checked, contiguous stack of replacements, aligned by any labels that it has."""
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
    """Return economy k of a list with its activities in the first one's order, or refuse it."""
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


def _as_economies(economies: list[Any], kind: type[Economy]) -> list[Economy]:
    """Return a list's economies, once they are known to have the same goods and activities."""
    goods = activities = None
    for k, economy in enumerate(economies):
        if not isinstance(economy, kind):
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


def study_of_list(economies: list[Any], kind: type[Economy]) -> Study:
    """Return the batch of a list of economies of this class."""
    return ArrayStudy(_as_economies(economies, kind), {}, np.empty((0, 0)), len(economies))


def study_of_stacks(economy: Economy, given: dict[str, Any]) -> Study:
    """Return the batch of one economy with stacks of replacements for its arrays."""
    if "parameters" in given:
        raise InputError("only an AppliedEconomy has parameters; see economy.to_applied()")
    if "args" in given:
        raise InputError("only an ExcessDemand has args; an Economy varies by its arrays")
    for name in given.keys() & {"tariffs", "trade_costs", "trade_elasticities"}:
        raise InputError(f"only a TradeEconomy has {name}")
    shapes = {name: shape_of(value, name) for name, value in given.items()}
    copied = (name for name, value in given.items() if not is_ready(value))
    longest = max((shape[0] for shape in shapes.values() if shape), default=1)
    require_room(economy, longest, sum(math.prod(shapes[name]) for name in copied))
    rows, index = row_labels(given.items())
    stacks = {name: _as_stack(economy, name, value, rows) for name, value in given.items()}
    counts = {name: len(stack) for name, stack in stacks.items()}
    if len(set(counts.values())) > 1:
        raise InputError(f"the replacements differ in their numbers of rows: {counts}")
    count = next(iter(counts.values()), 1)
    model = _model_for(economy, stacks)
    return ArrayStudy([economy], stacks, np.empty((0, 0)), count, rows, model, index)
