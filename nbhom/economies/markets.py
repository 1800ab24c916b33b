"""What `Economy` and `ExcessDemand` have in common: activities as a table of entries."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..inputs.arrays import Array
from .base import BaseEconomy
from .technology import Technology


class MarketEconomy(BaseEconomy):
    _technology: Technology

    def _set_technology(self, technology: Technology) -> None:
        self._technology = technology
        self._activities = technology.axis

    @property
    def _is_taxed(self) -> bool:
        return self._technology.is_taxed

    def _report_arrays(self) -> tuple[Array, Array]:
        bundles = np.full((self._consumers.size, self._goods.size), np.nan)
        return np.empty(len(self._technology.entries)), bundles

    @property
    def activities(self) -> Any:
        """The activities in the form in which they were given; (D, 0) if there are none."""
        return self._technology.as_given(self._goods.size)
