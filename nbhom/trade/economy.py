"""Caliendo and Parro's model of a world, in changes from its data."""

from __future__ import annotations

from copy import copy
from typing import TYPE_CHECKING, Any

import numpy as np

from nbhom._jit import pack, unpack

from ..core.nests.layout import BLOCK
from ..core.operations.requests import FollowPaths, Outcome, SolveFast
from ..core.options import Goal
from ..core.status import Status
from ..core.trade.layout import PullBackWelfare, ReadTrade, TradeData, TradeModel
from ..economies.base import BRIEF_FLOWS, QUICK_WORKSPACE, BaseEconomy
from ..economies.endings import ending, remedy
from ..economies.point import Point
from ..economies.study import Study
from ..errors import InputError
from ..inputs.arrays import Array, as_number, read_only
from ..inputs.names import Axis, require_known
from ..solving.options import require_choice
from . import general, study
from .results import TradeBatch, TradeEquilibrium
from .tables import BOUNDS, Axes, chosen

if TYPE_CHECKING:
    from ..economies.applied.economy import AppliedEconomy
    from .world import World

# A market that nobody buys in gets this share of final spending, so that it has a logarithm.
SPECK = 1e-20
NEEDS_GENERAL_FORM = "that needs the general form of this model: use economy.to_applied()"
_NO_COSTS = np.empty((0, 0, 0))


def _calibrated(world: World, has_deficits: bool) -> TradeData:
    """Return the shares of a world's data."""
    regions, sectors = world.final.shape
    paid, added = world._paid(), world.value_added.sum(axis=1)
    spending, used = paid.sum(axis=2), world.inputs.sum(axis=2) + world.final
    paid[:, range(regions), range(regions)] += spending == 0
    costs = world.inputs.sum(axis=1) + world.value_added
    is_run = costs > 0
    costs = np.where(is_run, costs, 1.0)
    input_shares = np.zeros((regions, sectors, -(-sectors // BLOCK) * BLOCK))
    input_shares[:, :, :sectors] = world.inputs * (is_run / costs)[:, None]
    final_shares = np.maximum(world.final / world.final.sum(axis=1, keepdims=True), SPECK)
    deficits = world.trade.sum(axis=(0, 2)) - world.trade.sum(axis=(0, 1))
    deficits *= np.abs(deficits) > 1e-13 * world.trade.sum(axis=(0, 2))  # the rest is rounding
    paid /= paid.sum(axis=2, keepdims=True)
    return TradeData(
        shares=paid,
        tariffs=world.tariffs,
        input_shares=input_shares,
        labor_shares=np.where(is_run, world.value_added / costs, 1.0),
        final_shares=final_shares,
        spending=np.where(used > 0, spending.T, SPECK * added[:, None]),
        sales=world.trade.sum(axis=1).T,
        value_added=added,
        observed_deficits=deficits,
        deficits=deficits * has_deficits,
    )


def _cell_names(axes: Axes, *verbs: str) -> list[str]:
    """Return a name for each of these words, with each region and sector."""
    pairs = [f"{region} {sector}" for region in axes.regions.names for sector in axes.sectors.names]
    if len(set(pairs)) < len(pairs):  # a name has a space in it, where another ends
        pairs = [f"{pair} {k + 1}" for k, pair in enumerate(pairs)]
    return [f"{verb} {pair}" for verb in verbs for pair in pairs]


class TradeEconomy(BaseEconomy):
    """A model of world trade with inputs, tariffs and deficits. `World.to_economy` makes one.

    It is immutable. Its goods are what each region makes and what it buys in each sector, and then
    each region's labor. The prices of all are over the data's.
    """

    _own_money = "world value added is as in the data"
    _takes_numeraire = False
    _result_class = TradeEquilibrium
    _batch_class = TradeBatch
    _model: TradeModel

    def __init__(self, world: World, trade_elasticities: Any, deficits: str = "fixed") -> None:
        require_choice(deficits, "deficits", ["fixed", "zero"])
        self._axes = axes = world._axes
        goods = _cell_names(axes, "made", "bought") + [f"labor {name}" for name in world.regions]
        activities = _cell_names(axes, "make", "buy")
        self._goods = Axis("good", len(goods), tuple(goods))
        self._activities = Axis("activity", len(activities), tuple(activities))
        self._consumers = axes.regions
        self._size = self._priced + axes.regions.size
        data = pack(_calibrated(world, deficits == "fixed"))
        self._model = TradeModel(
            tariffs=unpack(TradeData, data).tariffs,
            trade_costs=_NO_COSTS,
            productivity=np.ones(axes.shape("productivity")),
            trade_elasticities=axes.input(trade_elasticities, "trade_elasticities"),
            data=data,
        )

    @property
    def _data(self) -> TradeData:
        """Return the shares of the data, as views."""
        return unpack(TradeData, self._model.data)

    @property
    def regions(self) -> tuple[str, ...]:
        """The regions' names."""
        return self._axes.regions.names

    @property
    def sectors(self) -> tuple[str, ...]:
        """The sectors' names."""
        return self._axes.sectors.names

    @property
    def tariffs(self) -> Array:
        """(S, importer, exporter): the rates."""
        return read_only(self._model.tariffs)

    @property
    def trade_costs(self) -> Array:
        """(S, importer, exporter): factors on the data's iceberg costs."""
        costs = self._model.trade_costs
        return read_only(costs) if costs.size else np.broadcast_to(1.0, self.tariffs.shape)

    @property
    def productivity(self) -> Array:
        """(R, S): factors on what each sector makes of its inputs."""
        return read_only(self._model.productivity)

    @property
    def trade_elasticities(self) -> Array:
        """(S,): how far a flow's share falls with its cost."""
        return read_only(self._model.trade_elasticities)

    def _with(self, **tables: Any) -> TradeEconomy:
        """Return an economy that owns these checked tables, and shares all else."""
        changed = copy(self)
        changed._model = self._model._replace(**tables)
        return changed

    def replace(self, **changes: Any) -> TradeEconomy:
        """Return an economy with new `tariffs`, `trade_costs`, `productivity` or elasticities.

        One number for either of the first two is on all imports, and leaves home sales free.
        What a Series with several levels leaves out stays.
        """
        require_known(changes, list(BOUNDS), "a TradeEconomy")
        read = self._axes.input
        return self._with(**{k: read(given, k, getattr(self, k)) for k, given in changes.items()})

    def with_tariffs(
        self,
        importers: Any = None,
        exporters: Any = None,
        sectors: Any = None,
        *,
        add: float | None = None,
        rate: float | None = None,
    ) -> TradeEconomy:
        """Return an economy in which some tariffs rise by `add`, or else are set to `rate`.

        Each of the three choices is a name, a list, or None for all. Home sales are never changed.
        """
        if (add is None) == (rate is None):
            raise InputError("with_tariffs needs one of add= and rate=, such as 0.25 for 25%")
        axes, tariffs = self._axes, self._model.tariffs.copy()
        pairs = np.zeros(tariffs.shape[1:], bool)
        buyers = chosen(axes.regions, importers, "importers")
        pairs[np.ix_(buyers, chosen(axes.regions, exporters, "exporters"))] = True
        np.fill_diagonal(pairs, False)
        kinds = np.array(chosen(axes.sectors, sectors, "sectors"), int)
        cells = kinds[:, None], *pairs.nonzero()
        if not (kinds.size and pairs.any()):
            raise InputError("with_tariffs has chosen no import: home sales are never changed")
        new = as_number(rate, "rate") if add is None else tariffs[cells] + as_number(add, "add")
        tariffs[cells] = new
        if np.min(new) <= -1:
            axes.input(tariffs, "tariffs")  # which names the place
        return self._with(tariffs=tariffs)

    def to_applied(self) -> AppliedEconomy:
        """Return the same model in the general form, to be extended or saved.

        Its parameter `reform` goes from 0 at the data to 1, where it is this economy.
        """
        return general.as_applied(self, warns=True)

    def to_model(self) -> TradeModel:
        """Return a model for `core.solve`, whose four inputs are arrays of its own."""
        return self._model._replace(
            **{name: np.array(getattr(self, name), order="C") for name in BOUNDS}
        )

    def _basket(self) -> Array:
        return np.append(np.zeros(self._activities.size), self._data.value_added)

    def _usual_levels(self) -> Any:
        return 1.0

    def _whole_start(self, priced: Array, earlier: Point | None = None) -> Array:
        return np.append(priced, np.zeros(self._consumers.size))

    def _has_unknowns_of(self, other: BaseEconomy) -> bool:
        return other._size == self._size

    def _has_brief_passes(self) -> bool:
        return self._model.tariffs.size < BRIEF_FLOWS

    def _run_at_length(
        self,
        request: Any,
        x: Array,
        goal: Goal,
        quick: int = QUICK_WORKSPACE,
        purpose: str = "solving this economy",
    ) -> Outcome:
        """Run a request. The general form takes those that need its methods."""
        is_brief = isinstance(request, ReadTrade | PullBackWelfare) and self._has_brief_passes()
        if isinstance(request, SolveFast | ReadTrade | PullBackWelfare):
            return super()._run_at_length(request, x, goal, 2**62 if is_brief else quick, purpose)
        if isinstance(request, FollowPaths) and not request.only_paths:
            return general.solve(self, x, goal)
        raise InputError(NEEDS_GENERAL_FORM)

    def _report_sizes(self) -> tuple[int, int]:
        raise InputError(NEEDS_GENERAL_FORM)

    def _run(self, request: Any, x: Array, goal: Goal = Goal()) -> Outcome:  # noqa: B008
        return self._run_at_length(request, x, goal)

    def _incomes(self, point: Point) -> Array:
        return self._incomes_among(point._x)

    def _incomes_among(self, x: Array) -> Array:
        return x[..., x.shape[-1] - self._consumers.size :].copy()

    def _consumption(self, point: Point) -> Array:
        regions, sectors = self._axes.shape("final")
        prices = point._x[regions * sectors :][: regions * sectors].reshape(regions, sectors)
        bought = np.zeros((regions, self._goods.size))
        goods = regions * sectors + np.arange(prices.size).reshape(prices.shape)
        spent = self._data.final_shares * self._incomes(point)[:, None]
        np.put_along_axis(bought, goods, spent / prices, axis=1)
        return bought

    def _input(self, name: str, purpose: str) -> Any:
        raise InputError(
            "a TradeEconomy has result.gradient(name, welfare=...); for any other derivative, and "
            "for JAX, use economy.to_applied()"
        )

    def _diagnose(self, status: Status, x: Array, goal: Goal) -> tuple[Status, str]:
        if status is not Status.DIVERGED:
            return status, f"{ending(status)}; {remedy(status)}"
        wages = x[self._activities.size : self._goods.size]
        poorest = np.argmin(self._incomes_among(x) / (wages * self._data.value_added))
        has_surplus = self._data.deficits[poorest] < 0
        cause = (
            'its fixed surplus; try deficits="zero", or' if has_surplus else "its subsidies; try"
        )
        return Status.NO_EQUILIBRIUM, (
            f"the income of {self._axes.regions.name(poorest)} runs out on the way from the data: "
            f"it cannot pay for {cause} a smaller change"
        )

    def _study(self, replacements: dict[str, Any]) -> Study:
        return study.study_of_stacks(self, replacements)

    def _study_of_list(self, economies: list[Any]) -> Study:
        return study.study_of_list(economies)

    def __repr__(self) -> str:
        return f"<TradeEconomy: regions={len(self.regions)}, sectors={len(self.sectors)}>"
