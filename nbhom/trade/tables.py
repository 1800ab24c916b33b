"""The tables of a world, from arrays or from labelled series, and checks of their numbers."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..inputs.arrays import Array, as_array, shape_of, wrong_shape
from ..inputs.labels import in_order
from ..inputs.names import Axis

FLOWS = "sector", "importer", "exporter"
# The levels of each table, by the name of its argument.
LEVELS = {
    "trade": FLOWS,
    "tariffs": FLOWS,
    "trade_costs": FLOWS,
    "lower": FLOWS,  # the bounds on optimal tariffs
    "upper": FLOWS,
    "inputs": ("region", "input", "sector"),
    "value_added": ("region", "sector"),
    "final": ("region", "sector"),
    "productivity": ("region", "sector"),
    "trade_elasticities": ("sector",),
}
# What else the two sides of a flow are called, without case.
SIDES = {
    "exporter": "exporter exporters origin source seller from iso_o iso3_o",
    "importer": "importer importers destination buyer to iso_d iso3_d",
}
# What every number of an input of the economy must be above.
BOUNDS = {"tariffs": -1.0, "trade_costs": 0.0, "productivity": 0.0, "trade_elasticities": 0.0}


def _level(name: Any) -> str:
    """Return the name of an index's level as `LEVELS` would have it."""
    word = str(name).casefold()
    return next((side for side, words in SIDES.items() if word in words.split()), word)


def turned(given: Any, argument: str) -> Any:
    """Return a frame or an xarray array with its axes in a table's order, where their names say."""
    is_frame = getattr(given, "ndim", 0) == 2 and hasattr(given, "iloc")
    names = [axis.name for axis in given.axes] if is_frame else getattr(given, "dims", ())
    own, wanted = [*map(_level, names)], LEVELS[argument][-len(names) :]
    if all(name == level or name not in wanted for name, level in zip(own, wanted, strict=False)):
        return given
    if is_frame:
        return given.T
    if sorted(own) != sorted(wanted):
        raise InputError(f"{argument} has the axes {list(names)}, but must have {wanted}")
    return given.transpose(*(names[own.index(level)] for level in wanted))


def levels_of(series: Any, argument: str) -> dict[str, list[str]] | None:
    """Return the labels of each level of a series with several, or None for anything else.

    Levels are taken by their names, or else in the table's own order. One sector needs none.
    """
    index = getattr(series, "index", None)
    if getattr(index, "nlevels", 1) == 1 or index is None or series.ndim != 1:
        return None
    wanted = LEVELS[argument]
    wanted = wanted[1:] if wanted == FLOWS and index.nlevels == 2 else wanted
    names = [*map(_level, index.names)]
    if sorted(names) != sorted(wanted):
        is_clash = any(
            name in wanted and name != own for name, own in zip(names, wanted, strict=False)
        )
        if len(names) != len(wanted) or is_clash:
            raise InputError(
                f"{argument} has the levels {list(index.names)}, but must have {wanted}"
            )
        names = list(wanted)
    if index.empty or any(index.get_level_values(k).hasnans for k in range(index.nlevels)):
        raise InputError(
            f'{argument} is empty, or lacks a label; pandas reads "NA" as none, unless you give '
            "keep_default_na=False"
        )
    return {name: [*map(str, index.get_level_values(k))] for k, name in enumerate(names)}


class Axes(NamedTuple):
    """The regions and the sectors of a world."""

    regions: Axis
    sectors: Axis

    def of(self, argument: str) -> tuple[Axis, ...]:
        """Return the axes of one of the tables."""
        is_sector = ("sector", "input").__contains__
        return tuple(self.sectors if is_sector(each) else self.regions for each in LEVELS[argument])

    def shape(self, argument: str) -> tuple[int, ...]:
        """Return the shape of one of the tables."""
        return tuple(axis.size for axis in self.of(argument))

    def place(self, argument: str, position: Sequence[int]) -> str:
        """Return the name of one entry of a table, such as `trade[sector food, ...]`."""
        parts = zip(LEVELS[argument], self.of(argument), position, strict=True)
        return f"{argument}[{', '.join(f'{level} {axis.name(k)}' for level, axis, k in parts)}]"

    def refuse(self, array: Array, is_bad: Any, argument: str, rule: str) -> None:
        """Raise the error for the first bad entry of a table, if there is any."""
        if is_bad.any():
            position = np.unravel_index(np.argmax(is_bad), array.shape)
            place = self.place(argument, [int(k) for k in position])
            raise InputError(f"{place} is {array[position]:g}, but {rule}")

    def _from_series(
        self, series: Any, argument: str, levels: Mapping[str, list[str]], rest: Any
    ) -> Array:
        """Return a series as a table, with the `rest` where it has no entry."""
        table, places = np.array(np.broadcast_to(rest, self.shape(argument))), list[Any]()
        for level, axis in zip(LEVELS[argument], self.of(argument), strict=True):
            known = {name: axis.find(name, argument) for name in set(levels.get(level, ()))}
            places.append(
                [known[name] for name in levels[level]] if level in levels else slice(None)
            )
        if not series.index.is_unique:
            twice = series.index[series.index.duplicated()][0]
            raise InputError(f"{argument} has {twice} more than once")
        table[tuple(places)] = as_array(series.to_numpy(), argument)
        return table

    def table(self, given: Any, argument: str, rest: Any = 0.0) -> Array:
        """Return an argument as a new table. One number for flows stands for those from abroad."""
        shape, is_flows = self.shape(argument), LEVELS[argument] == FLOWS
        if (levels := levels_of(given, argument)) is not None:
            return self._from_series(given, argument, levels, rest)
        given = turned(given, argument)
        rank = len(shape_of(given, argument))
        own = self.of(argument)[1:] if is_flows and rank == 2 else self.of(argument)
        array = in_order(given, argument, own) if rank else as_array(given, argument)
        if rank and array.shape != tuple(axis.size for axis in own):
            raise wrong_shape(argument, array.shape, shape, " by ".join(LEVELS[argument]))
        if is_flows and not rank:
            array = np.where(
                np.eye(self.regions.size, dtype=bool), argument == "trade_costs", array
            )
        return np.array(np.broadcast_to(array, shape), order="C")

    def input(self, given: Any, argument: str, rest: Any = 0.0) -> Array:
        """Return one of an economy's four inputs as a new table, or refuse its numbers."""
        table, bound = self.table(given, argument, rest), BOUNDS[argument]
        if not (table.min() > bound and table.max() < np.inf):
            is_bad = ~((table > bound) & (table < np.inf))
            self.refuse(table, is_bad, argument, f"must be finite and above {bound:g}")
        return table


def chosen(axis: Axis, names: Any, argument: str) -> list[int]:
    """Return the positions of a name, of a list of names or positions, or of all for None.

    Where some names are numbers, such as a classification's codes, a number is a name.
    """
    if names is None:
        return list(range(axis.size))
    is_one = isinstance(names, str) or not isinstance(names, Iterable)
    keys = [names] if is_one else list(names)
    if any(map(str.isdigit, axis.names)):
        keys = [str(key) if isinstance(key, Integral) else key for key in keys]
    return list(dict.fromkeys(axis.locate(key, argument) for key in keys))
