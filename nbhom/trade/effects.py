"""What a change does to the regions and sectors of a world."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError
from ..inputs.arrays import Array
from ..results.equilibrium import by_name
from ..results.tables import Table, as_html, as_text

if TYPE_CHECKING:
    import pandas

    from .results import TradeEquilibrium

Records = tuple[list[str], list[list[Any]]]
# Sales below this share of all are those of a speck, and have no percentage.
NOTHING = 1e-18


def _percent(before: Array, after: Array) -> Array:
    """Return each change in percent; NaN where there was nothing before."""
    is_some = before > NOTHING * before.sum()
    ratios: Array = np.divide(after, before, out=np.full(before.shape, np.nan), where=is_some)
    return 100 * (ratios - 1)


def _frame(records: Records, levels: int) -> pandas.DataFrame:
    """Return records as a frame, whose index is so many of their first columns."""
    import pandas

    headings, rows = records
    return pandas.DataFrame(rows, columns=headings).set_index(headings[:levels])


class TradeEffects:
    """The changes from one equilibrium of a world to another. `compare` makes them."""

    def __init__(self, before: TradeEquilibrium, after: TradeEquilibrium) -> None:
        old, new = before.economy, after.economy
        if (old.regions, old.sectors) != (new.regions, new.sectors):
            raise InputError("after has other regions or sectors than before, or in another order")
        if not np.allclose(old._data.spending, new._data.spending, rtol=1e-9, atol=0):
            raise InputError(
                "before and after are of different worlds, and each is over its own data"
            )
        self._regions, self._sectors = old.regions, old.sectors
        self._output = before._read("output", "final"), after._read("output", "final")
        flows, new_flows = before._read("trade", "trade"), after._read("trade", "trade")
        self._pairs = flows.sum(axis=0), new_flows.sum(axis=0)
        abroad = 1 - np.eye(len(old.regions))
        then, now = (each * abroad for each in self._pairs)
        costs = (after._changes[0] / before._changes[0]).T
        dearer = np.einsum("jni,ji->ni", flows, costs - 1)
        taxed = old.tariffs * (new_flows - flows * costs[:, None])
        index = after.price_index / before.price_index
        self._by_region = {
            "real_income": 100 * (after.real_income / before.real_income - 1),
            "real_wage": 100 * (after.wages / before.wages / index - 1),
            "terms_of_trade": 100 * (dearer.sum(axis=0) - dearer.sum(axis=1)) / before.incomes,
            "volume_of_trade": 100 * taxed.sum(axis=(0, 2)) / before.incomes,
            "exports": _percent(then.sum(axis=0), now.sum(axis=0)),
            "imports": _percent(then.sum(axis=1), now.sum(axis=1)),
        }

    def _region_records(self) -> Records:
        """Return the headings and the rows of the table by region."""
        columns = (each.tolist() for each in self._by_region.values())
        return ["region", *self._by_region], [*map(list, zip(self._regions, *columns, strict=True))]

    def _value_records(self, is_by_sector: bool) -> Records:
        """Return the headings and the rows of the table of output, or else of the flows by pair."""
        before, after = self._output if is_by_sector else self._pairs
        others = self._sectors if is_by_sector else self._regions
        names = ((region, other) for region in self._regions for other in others)
        numbers = np.stack([before, after, _percent(before, after)], axis=-1).reshape(-1, 3)
        levels = ["region", "sector"] if is_by_sector else ["importer", "exporter"]
        rows = [[*pair, *row] for pair, row in zip(names, numbers.tolist(), strict=True)]
        return [*levels, "before", "after", "percent"], rows

    def _sheets(self) -> dict[str, Records]:
        """Return all the tables, by the names of a workbook's sheets."""
        values = {"sectors": self._value_records(True), "trade": self._value_records(False)}
        return {"regions": self._region_records(), **values}

    @property
    def regions(self) -> pandas.DataFrame:
        """By region, in percent: real income and wage, terms and volume of trade, exports, imports.

        The terms and the volume of trade are Caliendo and Parro's first-order terms, as shares of
        income before. Their sum is not the change in real income.
        """
        return _frame(self._region_records(), 1)

    @property
    def sectors(self) -> pandas.DataFrame:
        """By region and sector, the value of output `before` and `after`, and its `percent`."""
        return _frame(self._value_records(True), 2)

    @property
    def trade(self) -> pandas.DataFrame:
        """By importer and exporter, the same of their trade in all sectors, before tariffs."""
        return _frame(self._value_records(False), 2)

    def to_frame(self) -> pandas.DataFrame:
        """Return all three tables as one, by `kind`, `region` and `name`."""
        rows: list[list[Any]] = [
            [kind, region, "", math.nan, math.nan, value]
            for kind, column in self._by_region.items()
            for region, value in zip(self._regions, column.tolist(), strict=True)
        ]
        for kind, is_by_sector in ("output", True), ("purchases", False):
            rows += [[kind, *row] for row in self._value_records(is_by_sector)[1]]
        return _frame((["kind", "region", "name", "before", "after", "percent"], rows), 3)

    def to_dict(self) -> dict[str, Any]:
        """Return the percentages as plain values, fit for JSON. NaN becomes None."""
        table = np.transpose([*self._by_region.values()])
        parts = {
            "regions": (tuple(self._by_region), table),
            "sectors": (self._sectors, _percent(*self._output)),
            "trade": (self._regions, _percent(*self._pairs)),
        }
        return {
            key: {name: by_name(names, row) for name, row in zip(self._regions, rows, strict=True)}
            for key, (names, rows) in parts.items()
        }

    def _blocks(self) -> list[str | Table]:
        """Return the text and the table that show the changes."""
        headings, rows = self._region_records()
        shown = [[name, *(f"{round(x, 4) + 0.0:.4f}" for x in row)] for name, *row in rows]
        opening = "Changes in percent; world value added is as in the data."
        return [opening, Table(headings, len(shown), shown.__getitem__)]

    def __repr__(self) -> str:
        return as_text(self._blocks())

    def _repr_html_(self) -> str:
        return as_html(self._blocks())
