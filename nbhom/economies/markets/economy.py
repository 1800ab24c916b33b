"""What `Economy` and `ExcessDemand` have in common: activities as a table of entries."""

from __future__ import annotations

from typing import Any

from ...core.options import Goal
from ...core.status import Status
from ...inputs.arrays import Array
from ..base import BaseEconomy
from .diagnosis import explain
from .technology import Technology


class MarketEconomy(BaseEconomy):
    """An economy whose unknowns are prices and levels alone."""

    _technology: Technology

    def _set_technology(self, technology: Technology) -> None:
        """Keep the activities, and take their axis from them."""
        self._technology = technology
        self._activities = technology.axis

    @property
    def _working_technology(self) -> Technology:
        """Return the activities as they work, with any productivity in their outputs."""
        return self._technology

    @property
    def _is_taxed(self) -> bool:
        return self._technology.is_taxed

    def _report_sizes(self) -> tuple[int, int]:
        return len(self._technology.entries), self._consumers.size * self._goods.size

    def _diagnose(self, status: Status, x: Array, goal: Goal) -> tuple[Status, str]:
        return status, explain(self, status, x)

    @property
    def activities(self) -> Any:
        """The activities in the form in which they were given; (D, 0) if there are none."""
        return self._technology.as_given(self._goods.size)
