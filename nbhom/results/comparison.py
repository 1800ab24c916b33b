"""Two equilibria side by side."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import repeat
from typing import TYPE_CHECKING, Any

import numpy as np

from ..inputs.arrays import Array
from .frames import LEVELS, long_frame
from .tables import MOST_ROWS, Cell, Table, as_html, as_text

if TYPE_CHECKING:
    import pandas

# A gain below this share of all income is the solver's tolerance, and prints as 0.
NOISE = 1e-9
# Where any table is too long to read, each shows only this many of its largest changes.
LARGEST = 10

Changes = dict[str, tuple[float, float]]
MEASURES = "equivalent_variation", "compensating_variation"


def _percent(change: float, base: float) -> float:
    """Return a change as a percentage of its base, or NaN if that is 0."""
    return 100 * change / abs(base) if base else math.nan


def _shown(percent: float) -> str:
    """Return a percentage as text with its sign, or nothing for NaN."""
    return "" if math.isnan(percent) else f"{round(percent, 2) + 0.0:+.2f}%"


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Two equilibria side by side, both in the money of the first.

    Attributes
    ----------
    equivalent_variation : (I,), the money that would do as much as the change, at old prices
    compensating_variation : (I,), the money that could be taken away after it, at new prices
    money : the normalisation of both, in words
    """

    equivalent_variation: Array
    compensating_variation: Array
    money: str
    _changes: dict[str, Changes]  # by kind, in the order in which they are shown
    _tax_revenue: tuple[float, float]
    _spending: Array  # each consumer's own, before

    @property
    def _consumers(self) -> list[str]:
        """Return the consumers' names."""
        return list(self._changes["incomes"])

    def to_dict(self) -> dict[str, Any]:
        """Return plain values, fit for JSON."""
        record: dict[str, Any] = {"money": self.money}
        for k, side in enumerate(("before", "after")):
            record[side] = {
                kind: {name: pair[k] for name, pair in changes.items()}
                for kind, changes in self._changes.items()
            } | {"tax_revenue": self._tax_revenue[k]}
        for measure in MEASURES:
            record[measure] = dict(
                zip(self._consumers, getattr(self, measure).tolist(), strict=True)
            )
        return record

    def _records(self) -> tuple[list[str], list[list[Any]]]:
        """Return the headings and the rows of the whole comparison, as one long table."""
        rows = [
            [measure, name, math.nan, math.nan, gain, _percent(gain, spent)]
            for measure in MEASURES
            for name, gain, spent in zip(
                self._consumers,
                getattr(self, measure).tolist(),
                self._spending.tolist(),
                strict=True,
            )
        ] + [
            [kind.removesuffix("s"), name, old, new, new - old, _percent(new - old, old)]
            for kind, changes in self._changes.items()
            for name, (old, new) in changes.items()
        ]
        return [*LEVELS, "before", "after", "change", "percent"], rows

    def to_frame(self) -> pandas.DataFrame:
        """Return `before`, `after`, `change` and `percent`, indexed by `kind` and `name`.

        A variation is a `change`, and its `percent` is of what the consumer spent before.
        """
        return long_frame(*self._records())

    def _welfare(self, most: int) -> Table:
        """Return the table of welfare, with up to `most` consumers and their total."""
        noise = NOISE * sum(abs(old) for old, _ in self._changes["incomes"].values())
        gains = [
            np.where(np.abs(getattr(self, each)) > noise, getattr(self, each), 0.0)
            for each in MEASURES
        ]
        is_applied = "parameters" in self._changes
        listed = np.flatnonzero((self._spending != 0) | (gains[0] != 0) | (not is_applied))
        if listed.size > most:
            listed = listed[np.argsort(-np.abs(gains[0][listed]), kind="stable")[:most]]
        rows: list[Any] = [
            (self._consumers[i], gains[0][i], gains[1][i], self._spending[i]) for i in listed
        ]
        rows.append(("total", gains[0].sum(), gains[1].sum(), self._spending.sum()))
        rows = [(*row[:3], _shown(_percent(row[1], row[3])))[: 3 + is_applied] for row in rows]
        headings = "welfare", "equivalent variation", "compensating variation", "of spending"
        return Table(headings[: 3 + is_applied], len(rows), rows.__getitem__)

    def _blocks(self, how_to_see_all: str | None = "to_frame()") -> list[str | Table]:
        """Return the text and tables to show.

        Long tables are cut, unless `how_to_see_all` is None.
        """
        is_cut = how_to_see_all is not None and max(map(len, self._changes.values())) > MOST_ROWS
        blocks: list[str | Table] = [f"Before and after; {self.money}."]
        for kind, changes in self._changes.items():
            items = [
                item for item in changes.items() if kind != "parameters" or item[1][0] != item[1][1]
            ]
            heading = kind.removesuffix("s").replace("_", " ")
            if is_cut and len(items) > LARGEST:
                heading += f" ({LARGEST} of {len(items):,})"
                items = sorted(items, key=lambda item: -_size_of_change(*item[1]))[:LARGEST]
            if items:
                blocks.append(_table_of(heading, items))
        if any(self._tax_revenue) and "revenue" not in self._changes:
            blocks.append("Tax revenue: {:.6g} before, {:.6g} after".format(*self._tax_revenue))
        blocks.append(self._welfare(MOST_ROWS - 1 if is_cut else len(self._spending)))
        return (
            blocks
            + [f"Long tables show only their largest changes. For all, use {how_to_see_all}."]
            * is_cut
        )

    def __repr__(self) -> str:
        return as_text(self._blocks(), is_whole=True)

    def _repr_html_(self) -> str:
        return as_html(self._blocks())


def _size_of_change(old: float, new: float) -> float:
    """Return the change between two numbers, relative to both."""
    return abs(new - old) / (abs(new) + abs(old)) if new != old else 0.0


def _table_of(heading: str, items: list[tuple[str, tuple[float, float]]]) -> Table:
    """Return a table of each name's value before and after, and its change in percent."""

    def row(k: int) -> tuple[Cell, ...]:
        name, (old, new) = items[k]
        return name, old, new, _shown(_percent(new - old, old))

    return Table((heading, "before", "after", "change"), len(items), row)


def paired(names: Any, old: Array, new: Array) -> Changes:
    """Return each name's value before and after."""
    return dict(zip(names, zip(old.tolist(), new.tolist(), strict=True), strict=True))


def joined(old: dict[str, float], new: dict[str, float]) -> Changes:
    """Return each name's value before and after. What only one side has is 0 in the other."""
    names = old | new
    sides = (map(side.get, names, repeat(0.0)) for side in (old, new))
    return dict(zip(names, zip(*sides, strict=True), strict=True))
