"""A batch of `ExcessDemand`: a list of them, or one and stacks of its `args`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ...differencing.arguments import Argument
from ...errors import InputError
from ...inputs.labels import in_order
from ..study import Study, require_room, row_labels

if TYPE_CHECKING:
    from .economy import ExcessDemand


@dataclass(frozen=True)
class ArgumentStudy(Study):
    """A batch whose stacks replace arguments of a user's function. Their names are positions."""

    is_row_by_row: ClassVar[bool] = True
    is_thread_safe: ClassVar[bool] = False

    def numbers_a_row(self) -> int:
        """Return about how many numbers travel to and from a worker for each row."""
        return self.base._size + sum(stack[:1].size for stack in self.stacks.values())

    def _varied(self, economy: Any, k: int) -> Any:
        args = economy.args
        for position, stack in self.stacks.items():
            args = Argument(args, int(position)).placed(args, stack[k])
        return economy.replace(args=args)

    def gradient_shape(self, name: Any) -> tuple[int, ...]:
        """Return the shape of one row's gradient by the argument at this position."""
        return Argument(self.base.args, name).value.shape  # type: ignore[attr-defined]


def study_of_args(economy: ExcessDemand, replacements: dict[str, Any]) -> Study:
    """Return the batch of one economy with `args`, which maps positions to stacks of values."""
    given = replacements.pop("args", None)
    if replacements or not (isinstance(given, Mapping) and given):
        raise InputError(
            "solve_many varies an ExcessDemand by args alone, such as args={0: draws}, "
            "where draws has a row for each economy"
        )
    labels = row_labels((f"args[{position}]", value) for position, value in given.items())
    stacks = {}
    for position, value in given.items():
        argument = Argument(economy.args, position)
        stack = in_order(value, argument.name, (labels.names, *argument.axes))
        if stack.ndim == 0 or stack.shape[1:] != argument.value.shape:
            wanted = ", ".join(map(str, ("N", *argument.value.shape)))
            raise InputError(
                f"{argument.name} has shape {stack.shape}, but must be ({wanted}), with a row for "
                "each economy; economy.replace changes it for all"
            )
        if argument.is_whole and np.asarray(value).dtype.kind in "iub":  # it may serve as an index
            stack = stack.astype(np.asarray(value).dtype)
        stacks[str(argument.position)] = np.ascontiguousarray(stack)
    counts = sorted({len(stack) for stack in stacks.values()})
    if len(counts) > 1:
        raise InputError(f"the args have {counts[0]} and {counts[-1]} rows, but must agree")
    require_room(economy, counts[0])
    starts = np.empty((0, economy._size))
    return ArgumentStudy([economy], stacks, starts, counts[0], labels.names, index=labels.given)


def study_of_list(economies: list[Any]) -> Study:
    """Return the batch of a list of economies, which must have the same goods and activities."""
    base = economies[0]
    for k, economy in enumerate(economies):
        if type(economy) is not type(base):
            raise InputError(f"economy[{k}] must be an ExcessDemand, not {type(economy).__name__}")
        if (economy.goods, economy.activity_names) != (base.goods, base.activity_names):
            raise InputError(f"economy[{k}] has other goods or activities than economy[0]")
    return ArgumentStudy(economies, {}, np.empty((0, base._size)), len(economies))
