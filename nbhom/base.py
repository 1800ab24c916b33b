"""What `Economy` and `ExcessDemand` have in common."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from .core.interface.packed import workspace_size
from .errors import InputError
from .inputs.arrays import Array, aligned, require_non_negative
from .inputs.limits import require_memory
from .inputs.names import Axis
from .inputs.technology import Technology

Result = TypeVar("Result")

NO_LINK = np.empty(0)


class BaseEconomy:
    """Goods and activities, and the packed model through which the core sees them."""

    _goods: Axis
    _technology: Technology
    _packed: Array
    _has_given_demand = False

    @property
    def goods(self) -> tuple[str, ...]:
        """The goods' names."""
        return self._goods.names

    @property
    def activity_names(self) -> tuple[str, ...]:
        return self._technology.axis.names

    @property
    def activities(self) -> Any:
        """The activities in the form in which they were given; (D, 0) if there are none."""
        return self._technology.as_given(self._goods.size)

    @cached_property
    def _size(self) -> int:
        return self._goods.size + self._technology.axis.size

    @cached_property
    def _workspace_size(self) -> int:
        size = workspace_size(self._packed, self._has_given_demand)
        require_memory(size, "solving this economy")
        return size

    def _run(self, entry: Callable[..., Result], x: Array, *rest: Any) -> Result:
        """Call an entry point of `core.interface.packed`."""
        return entry(self._packed, NO_LINK, np.empty(self._workspace_size), x, *rest)

    def _as_prices(self, prices: Any, argument: str) -> Array:
        array = np.array(aligned(prices, argument, (self._goods,)))
        require_non_negative(array, argument, (self._goods,))
        if not array.any():
            raise InputError(f"{argument} must have at least one positive price")
        return array

    def __setattr__(self, name: str, value: Any) -> None:
        if not name.startswith("_"):
            raise AttributeError(f"an economy is immutable: {name} cannot be set")
        super().__setattr__(name, value)

    def __getstate__(self) -> dict[str, Any]:
        # What is cached may be a view, or true only of this version's workspace.
        cached = {"_model", "_workspace_size"}
        return {name: value for name, value in vars(self).items() if name not in cached}
