"""Who gains from a change, and how much."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..economies.economy import Economy
from ..errors import InputError
from ..inputs.arrays import Array
from .equilibrium import Equilibrium
from .tables import Cell, Table, as_html, as_text

# A gain below this share of all income is the solver's tolerance, and prints as 0.
NOISE = 1e-9

Changes = dict[str, tuple[float, float]]


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Two equilibria side by side, both in the money of the first.

    Attributes
    ----------
    equivalent_variation : (I,), the income that would do as much as the change, at old prices
    compensating_variation : (I,), the income that could be taken away after it, at new prices
    money : the normalisation of both, in words
    """

    equivalent_variation: Array
    compensating_variation: Array
    money: str
    _changes: dict[str, Changes]
    _tax_revenue: tuple[float, float]

    def to_dict(self) -> dict[str, Any]:
        """Plain values, fit for JSON."""
        consumers = list(self._changes["incomes"])
        record: dict[str, Any] = {"money": self.money}
        for k, side in enumerate(("before", "after")):
            record[side] = {
                kind: {name: pair[k] for name, pair in changes.items()}
                for kind, changes in self._changes.items()
            } | {"tax_revenue": self._tax_revenue[k]}
        for measure in ("equivalent_variation", "compensating_variation"):
            record[measure] = dict(zip(consumers, getattr(self, measure).tolist(), strict=True))
        return record

    def _blocks(self) -> list[str | Table]:
        blocks: list[str | Table] = [f"Before and after; {self.money}."]
        for kind, changes in self._changes.items():
            if changes:
                blocks.append(_table_of(kind.removesuffix("s"), changes))
        if any(self._tax_revenue):
            blocks.append("Tax revenue: {:.6g} before, {:.6g} after".format(*self._tax_revenue))
        noise = NOISE * sum(old for old, _ in self._changes["incomes"].values())
        exact = self.equivalent_variation, self.compensating_variation
        measures = [np.where(np.abs(measure) > noise, measure, 0.0) for measure in exact]
        rows: list[Any] = list(zip(self._changes["incomes"], *measures, strict=True))
        rows.append(("total", *(measure.sum() for measure in measures)))
        headings = "welfare", "equivalent variation", "compensating variation"
        return [*blocks, Table(headings, len(rows), rows.__getitem__)]

    def __repr__(self) -> str:
        return as_text(self._blocks())

    def _repr_html_(self) -> str:
        return as_html(self._blocks())


def _table_of(heading: str, changes: Changes) -> Table:
    items = list(changes.items())

    def row(k: int) -> tuple[Cell, ...]:
        name, (old, new) = items[k]
        return name, old, new, f"{round(new / old - 1, 4) + 0.0:+.2%}" if old else ""

    return Table((heading, "before", "after", "change"), len(items), row)


def _log_cost_of_living(weights: Array, elasticities: Array, prices: Array) -> Array:
    """The logarithm of each consumer's CES price index, for weights that sum to 1."""
    power = 1.0 - elasticities[:, None]
    log_prices = np.where(weights > 0, np.log(np.maximum(prices, 1e-300)), 0.0)
    terms = np.log(weights) + power * log_prices
    top = terms.max(axis=1, keepdims=True)
    general = top[:, 0] + np.log(np.exp(terms - top).sum(axis=1))
    near_one = np.log1p((weights * np.expm1(power * log_prices)).sum(axis=1))
    log_mean = np.where(np.abs(power * log_prices).max(axis=1) < 0.1, near_one, general)
    geometric = (weights * log_prices).sum(axis=1)
    log_cost: Array = np.where(elasticities == 1, geometric, log_mean / power[:, 0])
    return log_cost


def _economy_of(result: Any, argument: str) -> Economy:
    if not isinstance(result, Equilibrium):
        raise InputError(f"{argument} must be an Equilibrium: solve the economy first")
    if not result.success:
        raise InputError(f"{argument} is not solved: {result.message}")
    if not isinstance(result.economy, Economy):
        raise InputError(f"{argument} is of an ExcessDemand, which has no consumers")
    return result.economy


def _paired(names: tuple[str, ...], old: Array, new: Array) -> Changes:
    return dict(zip(names, zip(old.tolist(), new.tolist(), strict=True), strict=True))


def compare(before: Equilibrium, after: Equilibrium) -> Comparison:
    """Each consumer's gain from `before` to `after`, in the money of `before`.

    Goods and consumers are matched by name, and tastes must be the same in both.
    """
    old, new = _economy_of(before, "before"), _economy_of(after, "after")
    goods = old._goods.order_of(new.goods, "after")
    people = old._consumers.order_of(new.consumers, "after")
    weights, new_weights = (
        shares / shares.sum(axis=1, keepdims=True)
        for shares in (old.shares, new.shares[np.ix_(people, goods)])
    )
    is_same = np.isclose(weights, new_weights, rtol=1e-9, atol=0).all(axis=1)
    for i in np.flatnonzero(~is_same | (old.elasticities != new.elasticities[people]))[:1]:
        raise InputError(f"the tastes of {old.consumers[i]} differ, so welfare cannot be compared")
    prices = after._prices[goods]
    unit = prices.sum() if before._numeraire < 0 else prices[before._numeraire]
    if unit == 0:
        raise InputError(f"{before.numeraire} is free afterwards, so it cannot be the numeraire")
    prices, old_incomes, incomes = prices / unit, before.incomes, after.incomes[people] / unit
    with np.errstate(all="ignore"):
        costs = [
            _log_cost_of_living(weights, old.elasticities, p) for p in (before._prices, prices)
        ]
        inflation = np.exp(costs[1] - costs[0])
        equivalent = np.where(incomes > 0, incomes / inflation, 0.0) - old_incomes
        compensating = incomes - np.where(old_incomes > 0, old_incomes * inflation, 0.0)
    old_levels = before.to_dict()["levels"]
    known = {name: old._activities.position(name) for name in new.activity_names}
    names = [name if a is None else old._activities.name(a) for name, a in known.items()]
    levels = dict(zip(names, after._levels.tolist(), strict=True))
    changes = {
        "prices": _paired(old.goods, before._prices, prices),
        "levels": {a: (old_levels.get(a, 0.0), levels.get(a, 0.0)) for a in old_levels | levels},
        "incomes": _paired(old.consumers, old_incomes, incomes),
    }
    taxes = before.tax_revenue, float(after.tax_revenue / unit)
    return Comparison(equivalent, compensating, before._money, changes, taxes)
