"""The data of a world: who trades what with whom, and what each sector uses."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..errors import InputError
from ..inputs.arrays import Array, read_only, shape_of
from ..inputs.labels import labels_of
from ..inputs.limits import require_memory
from ..inputs.names import Axis, as_names
from .economy import TradeEconomy
from .tables import Axes, chosen, levels_of, turned

# What is left of sales or of spending may be below 0 by this share of it, and then counts as 0.
ROUNDING = 1e-9


def _axes(trade: Any, regions: Any, sectors: Any) -> Axes:
    """Return the axes of a world: with the names that are given, or else those of its trade."""
    regions, sectors = (
        None if given is None else as_names(given, argument)
        for argument, given in (("regions", regions), ("sectors", sectors))
    )
    if (levels := levels_of(trade := turned(trade, "trade"), "trade")) is not None:
        own = [*dict.fromkeys(levels["importer"] + levels["exporter"])]
        regions = own if regions is None else regions
        sectors = [*dict.fromkeys(levels.get("sector", ["all"]))] if sectors is None else sectors
        shape: tuple[int, ...] = len(sectors), len(regions), len(regions)
    else:
        shape = shape_of(trade, "trade")
        shape = (1, *shape) if len(shape) == 2 else shape
        if len(shape) != 3 or shape[1] != shape[2] or 0 in shape:
            raise InputError(f"trade has shape {shape}, but must be sector by importer by exporter")
        labels = [None, None, *(labels_of(trade, "trade") or [None])]
        regions = labels[-1] if regions is None else regions
        sectors = labels[-3] if sectors is None else sectors
    require_memory(8 * shape[0] * shape[1] * (shape[0] + shape[1]), "this world")
    axes = []
    for noun, size, given in ("region", shape[1], regions), ("sector", shape[0], sectors):
        names = None if given is None else as_names(given, f"{noun}s")
        if names is not None and len(names) != size:
            raise InputError(f"{noun}s has {len(names)} names, but trade has {size} {noun}s")
        axes.append(Axis(noun, size, names))
    return Axes(*axes)


def _grouping(axis: Axis, groups: Any) -> tuple[list[str], Array]:
    """Return the names after merging, and a matrix with a 1 where an old name joins a new one."""
    argument, targets = f"{axis.noun}s", list(axis.names)
    if not isinstance(groups := {} if groups is None else groups, Mapping):
        raise InputError(f"{argument} must map each new name to a list of those that it takes in")
    merged = set[int]()
    for name, members in groups.items():
        if not (places := chosen(axis, members, f"{argument}[{name!r}]")):
            raise InputError(f"{argument}[{name!r}] is empty")
        for k in places:
            if k in merged:
                raise InputError(
                    f"{argument} has {axis.name(k)!r} in {targets[k]!r} and in {name!r}"
                )
            merged.add(k)
            targets[k] = str(name)
    for name in map(str, groups):
        if axis.has(name) and axis.position(name) not in merged:
            raise InputError(
                f"{argument}[{name!r}] has the name of a {axis.noun} that it leaves out"
            )
    names = list(dict.fromkeys(targets))
    return names, np.equal.outer(np.array(targets, object), np.array(names, object)).astype(float)


class World:
    """Trade and production among R regions in S sectors, in one money. It is immutable.

    Each table is an array, or a pandas Series whose index has its levels, or a frame. Named
    levels and axes may be in any order, and what a Series leaves out is 0.
    The accounts need not balance: a study solves the model before a change, too.

    Parameters
    ----------
    trade : (sector, importer, exporter), values before tariffs, home sales included
    inputs : (region, input, sector), purchases with their tariffs; none unless given
    value_added, final : (region, sector); by default what is left of sales, and of spending
    tariffs : shaped like `trade`, rates such as 0.25; one number is on all imports
    regions, sectors : names. A Series brings its own.

    Attributes
    ----------
    notes : what `read_world` changed in a table, in words
    """

    notes: tuple[str, ...] = ()

    def __init__(
        self,
        trade: Any,
        inputs: Any = None,
        value_added: Any = None,
        final: Any = None,
        *,
        tariffs: Any = 0,
        regions: Any = None,
        sectors: Any = None,
    ) -> None:
        self._axes = axes = _axes(trade, regions, sectors)
        self._trade = self._amounts(trade, "trade")
        self._tariffs = axes.input(tariffs, "tariffs")
        self._inputs = axes.table(0.0 if inputs is None else inputs, "inputs")
        axes.refuse(self._inputs, ~np.isfinite(self._inputs), "inputs", "must be finite")
        sales, spending = self._trade.sum(axis=1).T, self._paid().sum(axis=2).T
        self._value_added = self._rest(value_added, "value_added", sales, self._inputs.sum(axis=1))
        self._final = self._rest(final, "final", spending, self._inputs.sum(axis=2))
        used = self._final + self._inputs.sum(axis=2)
        axes.refuse(used, (used > 0) & (spending == 0), "final", "trade has no seller for that use")
        for what, table in ("value added", self._value_added), ("final spending", self._final):
            for n in np.flatnonzero(table.sum(axis=1) == 0)[:1]:
                raise InputError(
                    f"{axes.regions.name(n)} has no {what}: merge it with another region"
                )

    def _amounts(self, given: Any, argument: str) -> Array:
        """Return a table that may have no negative number."""
        table = self._axes.table(given, argument)
        is_bad = ~((table >= 0) & (table < np.inf))
        self._axes.refuse(table, is_bad, argument, "must be finite and not negative")
        return table

    def _rest(self, given: Any, argument: str, whole: Array, taken: Array) -> Array:
        """Return a table as it was given, or else what the inputs leave of a whole."""
        if given is not None:
            return self._amounts(given, argument)
        rest = whole - taken
        rule = (
            f"cannot be negative: it is what inputs leave of trade; mend those, or give {argument}"
        )
        self._axes.refuse(rest, rest < -ROUNDING * whole, argument, rule)
        return np.maximum(rest, 0.0, order="C")

    def _paid(self) -> Array:
        """Return the flows with their tariffs."""
        return self._trade * (1 + self._tariffs)

    @property
    def regions(self) -> tuple[str, ...]:
        """The regions' names."""
        return self._axes.regions.names

    @property
    def sectors(self) -> tuple[str, ...]:
        """The sectors' names."""
        return self._axes.sectors.names

    @property
    def trade(self) -> Array:
        """(S, importer, exporter): values before tariffs."""
        return read_only(self._trade)

    @property
    def tariffs(self) -> Array:
        """(S, importer, exporter): the rates that were levied."""
        return read_only(self._tariffs)

    @property
    def inputs(self) -> Array:
        """(R, input, sector): purchases, with their tariffs."""
        return read_only(self._inputs)

    @property
    def value_added(self) -> Array:
        """(R, S): what each sector pays to its factors."""
        return read_only(self._value_added)

    @property
    def final(self) -> Array:
        """(R, S): final spending, with its tariffs."""
        return read_only(self._final)

    def aggregate(self, regions: Any = None, sectors: Any = None) -> World:
        """Return a world with some regions or sectors merged, as by `{"EU": ["DEU", "FRA"]}`.

        The others stay. A merged tariff is the mean that raises the same revenue, so tariffs among
        the members of a region stay, as a tax on its home sales.
        """
        region_names, r = _grouping(self._axes.regions, regions)
        sector_names, s = _grouping(self._axes.sectors, sectors)

        def merged(table: Array, *groupings: Array) -> Array:
            for grouping in groupings:
                table = np.tensordot(table, grouping, (0, 0))
            return table

        trade, revenue = merged(self._trade, s, r, r), merged(self._trade * self._tariffs, s, r, r)
        plain = merged(self._tariffs, s, r, r) / merged(np.ones_like(self._tariffs), s, r, r)
        world = World(
            trade,
            merged(self._inputs, r, s, s),
            merged(self._value_added, r, s),
            merged(self._final, r, s),
            tariffs=np.divide(revenue, trade, out=plain, where=trade > 0),
            regions=region_names,
            sectors=sector_names,
        )
        world.notes = self.notes
        return world

    def to_economy(self, trade_elasticities: Any, deficits: str = "fixed") -> TradeEconomy:
        """Return Caliendo and Parro's model of this world.

        Parameters
        ----------
        trade_elasticities : a number, (S,), or by name. Each is Armington's elasticity less 1.
        deficits : "fixed" as shares of world value added, or "zero"
        """
        return TradeEconomy(self, trade_elasticities, deficits)

    def __repr__(self) -> str:
        sizes = f"<World: regions={self._axes.regions.size}, sectors={self._axes.sectors.size}>"
        return "\n".join([sizes, *self.notes])
