"""A batch of trade economies: a list of them, or one and stacks of its inputs."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ..economies.study import Study, require_room, row_labels
from ..errors import InputError
from ..inputs.arrays import Array, shape_of
from ..inputs.labels import in_order
from ..inputs.names import require_known
from .tables import BOUNDS

if TYPE_CHECKING:
    from .economy import TradeEconomy


@dataclass(frozen=True)
class TradeStudy(Study):
    """A batch whose rows each take far longer than a call from Python does."""

    is_row_by_row: ClassVar[bool] = True

    def whole_starts(self, priced: Array, known: Mapping[str, Array]) -> Array:
        """Return each row's start for all unknowns. Its incomes follow from the rest."""
        return np.hstack([priced, np.zeros((self.count, self.base._consumers.size))])

    def _varied(self, economy: Any, k: int) -> Any:
        return economy.replace(**{name: stack[k] for name, stack in self.stacks.items()})


def study_of_stacks(economy: TradeEconomy, given: dict[str, Any]) -> Study:
    """Return the batch of one economy with stacks of its inputs. A row may be one number."""
    require_known(given, list(BOUNDS), "a TradeEconomy")
    labels, stacks = row_labels(given.items()), {}
    for name, value in given.items():
        axes = economy._axes.of(name) if len(shape_of(value, name)) > 1 else ()
        stacks[name] = stack = in_order(value, name, (labels.names, *axes))
        if not stack.ndim or stack.shape[1:] != tuple(axis.size for axis in axes):
            wanted = ", ".join(map(str, ("N", *economy._axes.shape(name))))
            raise InputError(f"{name} has shape {stack.shape}, but must be ({wanted}) or (N,)")
    counts = {name: len(stack) for name, stack in stacks.items()}
    if len(set(counts.values())) > 1:
        raise InputError(f"the replacements differ in their numbers of rows: {counts}")
    count = next(iter(counts.values()), 1)
    require_room(economy, count)
    return TradeStudy([economy], stacks, np.empty((0, 0)), count, labels.names, index=labels.given)


def study_of_list(economies: list[Any]) -> Study:
    """Return the batch of a list of economies, which must have the same regions and sectors."""
    base = economies[0]
    for k, economy in enumerate(economies):
        if type(economy) is not type(base):
            raise InputError(f"economy[{k}] must be a TradeEconomy, not {type(economy).__name__}")
        if (economy.regions, economy.sectors) != (base.regions, base.sectors):
            raise InputError(f"economy[{k}] has other regions or sectors than economy[0]")
    return TradeStudy(economies, {}, np.empty((0, 0)), len(economies))
