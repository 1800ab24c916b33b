"""The result of solving an economy that has parameters."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np

from ..economies.base import BaseEconomy
from ..economies.parametric import ParametricEconomy
from ..inputs.limits import require_memory
from .equilibrium import Equilibrium, by_name
from .tables import Table

if TYPE_CHECKING:
    import pandas

    from ..calibration.sam import Sam


class AppliedEquilibrium(Equilibrium):
    """An `Equilibrium` that also has parameters, flows and an accounting matrix."""

    economy: ParametricEconomy

    @property
    def parameters(self) -> Mapping[str, float]:
        """Each one's number, given or solved for."""
        values = self.economy._parameters_at(self._x).tolist()
        return MappingProxyType(dict(zip(self.economy._parameters.names, values, strict=True)))

    def flows(self) -> pandas.DataFrame:
        """Return a row for each purchase and sale.

        The columns are `agent`, `side` (input, output, demand, subsistence or endowment), `good`,
        `quantity`, `price` (paid or kept for a unit, taxes counted) and `tax` (on the whole).
        """
        import pandas

        self._require_success("to have flows")
        return pandas.DataFrame(self.economy._flows(self))

    def to_sam(self) -> Sam:
        """Return the payments among the goods, activities and consumers, as an accounting matrix.

        A name that two kinds share is followed by its kind, as in "labor (consumer)".
        """
        from ..calibration.sam import Sam

        self._require_success("to have accounts")
        axes = self.economy._goods, self.economy._activities, self.economy._consumers
        uses = Counter(name for axis in axes for name in axis.names)
        labels = [
            name if uses[name] == 1 else f"{name} ({axis.noun})"
            for axis in axes
            for name in axis.names
        ]
        require_memory(len(labels) ** 2, "this accounting matrix")
        cells = np.zeros((len(labels),) * 2)
        receivers, payers, amounts = self.economy._payments(self)
        np.add.at(cells, (receivers, payers), amounts)
        return Sam(labels, cells)

    def to_dict(self) -> dict[str, Any]:
        """Return plain values, fit for JSON: a number that is not finite becomes None."""
        values = self.parameters
        return super().to_dict() | {
            "parameters": by_name(tuple(values), np.array([*values.values()]))
        }

    def _tables(self) -> list[Table]:
        values = self.parameters
        solved = list(self.economy.conditions)
        rows = [(name, values[name], "solved for") for name in solved]
        return super()._tables() + [
            Table(("parameter", "value", ""), len(rows), rows.__getitem__)
        ] * bool(rows)


def result_class(economy: BaseEconomy) -> type[Equilibrium]:
    """Return the class of this economy's equilibria, which has more to say if it has parameters."""
    if isinstance(economy, ParametricEconomy):
        return AppliedEquilibrium
    own: type[Equilibrium] | None = economy._result_class
    return own or Equilibrium
