"""The equilibrium of a trade economy, and a batch of them."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.status import Status
from ..core.trade.layout import PullBackWelfare, ReadTrade, TradeGradient
from ..errors import InputError, SolveError
from ..executors import Job, run_on_executor
from ..inputs.arrays import Array, as_count
from ..inputs.lazy import cached_property
from ..inputs.limits import require_memory
from ..inputs.names import require_known
from ..results.batch import Batch
from ..results.equilibrium import Equilibrium, by_name
from ..results.tables import Table
from ..results.weights import weights_on
from ..waiting import available_threads
from .effects import TradeEffects
from .tables import BOUNDS

if TYPE_CHECKING:
    from .economy import TradeEconomy

# The share of the multipliers' equations that their solve may leave.
ACCURACY = 1e-10


def _input_names(name: Any) -> list[str]:
    """Return the inputs that a name or a tuple of names stands for, or refuse an unknown one."""
    names = [*map(str, name if isinstance(name, tuple | list) else [name])]
    require_known(names, list(BOUNDS), "a TradeEconomy")
    return names


class TradeEquilibrium(Equilibrium):
    """An `Equilibrium` of a `TradeEconomy`, in which world value added is as in the data."""

    economy: TradeEconomy

    @property
    def _changes(self) -> Array:
        """Return the costs and then the prices over the data's, each by region and sector."""
        return self._x[: self.economy._activities.size].reshape(2, len(self.economy.regions), -1)

    @property
    def wages(self) -> Array:
        """(R,): each region's wage, over the data's."""
        return self._prices[self.economy._activities.size :].copy()

    @property
    def price_index(self) -> Array:
        """(R,): the price of each region's final spending, over the data's."""
        index: Array = np.exp((self.economy._data.final_shares * np.log(self._changes[1])).sum(1))
        return index

    @property
    def real_income(self) -> Array:
        """(R,): each region's income, with its deficit and its tariffs, over its price index."""
        return self.incomes / self.price_index

    def _read(self, field: str, like: str) -> Array:
        """Return one of the tables that the core reads off an equilibrium, or NaN."""
        table = np.full(self.economy._axes.shape(like), np.nan)
        if self.success:
            self.economy._run(ReadTrade(**{field: table}), self._x.copy())
        return table

    @cached_property
    def output(self) -> Array:
        """(R, S): the value of each sector's sales."""
        return self._read("output", "final")

    @cached_property
    def trade(self) -> Array:
        """(S, importer, exporter): values before tariffs, home sales included."""
        return self._read("trade", "trade")

    @property
    def tax_revenue(self) -> float:
        """The revenue of all the world's tariffs."""
        return float(self.incomes.sum() - self.economy._data.value_added.sum())

    @property
    def _present_residual(self) -> float:
        return self.economy._run(ReadTrade(), self._x.copy()).residual

    @property
    def _doubt(self) -> str:
        size = "" if self._error == np.inf else f" by up to {self._error:.1e}"
        return f"rounding leaves wages in doubt{size}: some regions hardly trade with the others"

    def gradient(self, name: Any, *, welfare: Any = None) -> Any:  # type: ignore[override]
        """Return the gradient of a weighted sum of the regions' log real incomes.

        Parameters
        ----------
        name : "tariffs", "trade_costs", "productivity" or "trade_elasticities". A tuple of those
            gives a tuple of gradients, from one solve. Each is shaped like its input.
        welfare : the weights, in order or by region. What is left out has 0.
        """
        self._require_success("to differentiate")
        if welfare is None:
            raise InputError('gradient needs weights, such as welfare={"USA": 1}')
        economy, names = self.economy, _input_names(name)
        weights = np.array(weights_on(economy._consumers, welfare, "welfare", None))
        out = {each: np.empty(economy._axes.shape(each)) for each in names}
        self._pull_back(PullBackWelfare(weights, np.empty((0, 0)), ACCURACY, TradeGradient(**out)))
        return tuple(map(out.get, names)) if isinstance(name, tuple | list) else out[names[0]]

    def _pull_back(self, request: PullBackWelfare) -> None:
        """Have the core fill in a gradient, or raise the error that there is none."""
        if self.economy._run(request, self._x.copy()).status is not Status.SOLVED:
            raise SolveError("there is no derivative: the regions are too weakly linked", self)

    def _compared_with(self, after: Equilibrium) -> TradeEffects:
        if not isinstance(after, TradeEquilibrium):
            raise InputError("only one is of a TradeEconomy: solve its economy.to_applied()")
        return TradeEffects(self, after)

    def _columns(self) -> dict[str, Array]:
        """Return the numbers by region, under the names that tables show."""
        return {
            "wage": self.wages,
            "price_index": self.price_index,
            "real_income": self.real_income,
        }

    def to_dict(self) -> dict[str, Any]:
        """Return plain values, fit for JSON: a number that is not finite becomes None."""
        names = "wages", "price_index", "real_income"
        own = {name: by_name(self.economy.regions, getattr(self, name)) for name in names}
        return super().to_dict() | own

    def _tables(self) -> list[Table]:
        columns, names = self._columns(), self.economy.regions
        rows = [*zip(names, *columns.values(), strict=True)]
        return [Table(("region", *columns), len(rows), rows.__getitem__)]


def _gradients(batch: TradeBatch, names: list[str], weights: Array) -> list[Array]:
    """Return each row's gradients by these inputs, or NaN where it has none."""
    shape_of = batch._study.base._axes.shape  # type: ignore[attr-defined]
    parts = [np.full((len(batch), *shape_of(name)), np.nan) for name in names]
    for k in np.flatnonzero(batch.success).tolist():
        with suppress(SolveError):
            row: Any = batch[k]
            for part, found in zip(parts, row.gradient(names, welfare=weights[k]), strict=True):
                part[k] = found
    return parts


class TradeBatch(Batch):
    """A `Batch` of trade economies, with the rows' wages, price indices, incomes and output."""

    def _stacked(self, name: str, rank: int) -> Array:
        """Return one array of each row's equilibrium: by region, or by region and sector."""
        shape = self._study.base._axes.shape("final")[:rank]  # type: ignore[attr-defined]
        rows = (self._row(k, is_checked=rank > 1) for k in range(len(self)))
        return np.array([getattr(row, name) for row in rows]).reshape(len(self), *shape)

    @cached_property
    def wages(self) -> Array:
        """(N, R): each region's wage, over the data's."""
        return self._stacked("wages", 1)

    @cached_property
    def price_index(self) -> Array:
        """(N, R): each region's price index, over the data's."""
        return self._stacked("price_index", 1)

    @cached_property
    def real_income(self) -> Array:
        """(N, R): each region's income over its price index."""
        return self._stacked("real_income", 1)

    @cached_property
    def output(self) -> Array:
        """(N, R, S): the value of each sector's sales."""
        return self._stacked("output", 2)

    @cached_property
    def consumption(self) -> Array:
        """(N, R, D): what each region buys of each good for its final use."""
        require_memory(self._results.prices.size * self._study.base._consumers.size, "consumption")
        return np.array([row.consumption for row in self])

    def gradient(  # type: ignore[override]
        self, name: Any, *, welfare: Any = None, threads: int | None = None, executor: Any = None
    ) -> Any:
        """Return `TradeEquilibrium.gradient` of each row, along a first axis; or else NaN."""
        from concurrent.futures import ThreadPoolExecutor

        if welfare is None:
            raise InputError('gradient needs weights, such as welfare={"USA": 1}')
        study, names = self._study, _input_names(name)
        weights = weights_on(study.base._consumers, welfare, "welfare", study)
        weights = np.broadcast_to(weights, (len(self), weights.shape[1]))
        empty = _gradients(self[:0], names, weights)
        numbers = sum(int(np.prod(each.shape[1:])) for each in empty)
        require_memory(len(self) * numbers, "these derivatives")
        parts = [np.empty((len(self), *each.shape[1:])) for each in empty]

        def task(rows: slice) -> Callable[[], list[Array]]:
            return partial(_gradients, self[rows], names, weights[rows])

        def store(rows: slice, found: list[Array]) -> None:
            for part, own in zip(parts, found, strict=True):
                part[rows] = own

        job = Job(len(self), numbers + study.numbers_a_row(), task, store)
        count = available_threads() if threads is None else as_count(threads, "threads")
        with ThreadPoolExecutor(count) as pool:
            run_on_executor(job, pool if executor is None else executor, lambda _: None)
        return tuple(parts) if isinstance(name, tuple | list) else parts[0]
