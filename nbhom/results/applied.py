"""The result of solving an applied economy."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.interface.messages import DifferentiateByParameter
from ..core.status import Status
from ..economies.applied.economy import AppliedEconomy
from ..economies.applied.money import inflation_by, is_money
from ..errors import InputError, SolveError
from ..inputs.arrays import Array
from ..inputs.limits import require_memory
from .equilibrium import Equilibrium, by_name
from .ledger import Ledger
from .sensitivity import KINK, Sensitivity, in_money_of, require_smooth
from .tables import Table

if TYPE_CHECKING:
    import pandas

    from ..calibration.sam import Sam


class AppliedEquilibrium(Equilibrium):
    """An `Equilibrium` that also has parameters, flows and an accounting matrix."""

    economy: AppliedEconomy

    @cached_property
    def _ledger(self) -> Ledger:
        return Ledger(self.economy, self._x, self._accounts.flows, self._accounts.bundles[0])

    @property
    def parameters(self) -> Mapping[str, float]:
        """Each one's number, given or solved for."""
        economy = self.economy
        values = self.economy._values.copy()
        if economy._conditions:
            values[list(economy._conditions)] = self._x[self._x.size - len(economy._conditions) :]
            values = economy._closure.numbers(values, is_start=False)[: values.size]
        return MappingProxyType(dict(zip(economy._names.names, values.tolist(), strict=True)))

    @cached_property
    def consumption(self) -> Array:
        """(I, D): what each consumer buys of each good."""
        bought = np.full(
            (self.economy._consumers.size, self._prices.size), 0.0 if self.success else np.nan
        )
        if self.success:
            ledger = self._ledger
            count = self._levels.size
            own = ledger.agents >= count
            np.add.at(
                bought, (ledger.agents[own] - count, ledger.goods[own]), ledger.quantities[own]
            )
        return bought

    def _require_success(self, what: str) -> None:
        if not self.success:
            raise SolveError(f"there is no equilibrium {what}: {self.message}", self)

    def flows(self) -> pandas.DataFrame:
        """A row for each purchase and sale.

        The columns are `agent`, `side` (input, output, demand or endowment), `good`, `quantity`,
        `price` (paid or kept for a unit, taxes counted) and `tax` (paid on the whole).
        """
        import pandas

        self._require_success("to have flows")
        return pandas.DataFrame(self._ledger.columns())

    def to_sam(self) -> Sam:
        """The payments among the goods, activities and consumers, as an accounting matrix.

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
        receivers, payers, amounts = self._ledger.payments()
        np.add.at(cells, (receivers, payers), amounts)
        return Sam(labels, cells)

    def _ties(self) -> tuple[Any, Any]:
        """A condition may tie any prices together, so then nothing is known to be apart."""
        receivers, payers, amounts = self._ledger.payments()
        is_paid = (amounts != 0) & (not self.economy._conditions)
        return receivers[is_paid], payers[is_paid]

    def _is_at_kink(self) -> Any:
        economy = self.economy
        x = self._x
        is_bounded = np.arange(x.size) < economy._priced
        is_bounded[x.size - len(economy._conditions) :] = economy._closure.tables["free_flags"] == 0
        least = np.full(x.size, KINK)
        least[: economy._priced] *= np.where(economy._benchmark > 0, economy._benchmark, 1.0)
        least[: economy._goods.size] = 0.0
        return is_bounded & (x <= least) & (self._accounts.slack < KINK)

    def sensitivity(self, name: str) -> Sensitivity:
        """Derivatives of prices, levels and incomes by the parameter `name`, in this money.

        Raises `SolveError` at a kink or a singular equilibrium, where there are none.
        """
        economy = self.economy
        change = np.empty((1, self._x.size))
        p = economy._names.find(name, "sensitivity")
        if p in economy._conditions:
            raise InputError(f"{name} is solved for, so nothing has a derivative by it")
        self._require_success("to differentiate")
        require_smooth(self, self._is_at_kink())
        if (
            economy._run(DifferentiateByParameter(p, change), self._x.copy()).status
            != Status.SOLVED
        ):
            raise SolveError("there is no derivative: the slopes are not finite", self)
        slopes = in_money_of(self, change)[0]
        if self._numeraire < 0:
            slopes -= inflation_by(economy, p, self._prices) * self._x * is_money(economy)
        return Sensitivity.of(self, slopes, ())

    def to_dict(self) -> dict[str, Any]:
        """Plain values, fit for JSON: a number that is not finite becomes None."""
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
