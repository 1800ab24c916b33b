"""Derivatives of an `Economy`'s equilibrium by its arrays."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.interface.messages import Respond
from ...core.layouts.markets import TAX
from ...errors import InputError
from ...inputs.arrays import Array
from ...inputs.limits import require_memory
from ...inputs.names import suggestion
from ..derivatives import KINK, Derivatives, in_money_of, require_smooth
from ..markets.packing import details_of
from ..point import Point

if TYPE_CHECKING:
    from .economy import Economy


class _Effects:
    """Each method gives the changes of prices, levels and incomes, and then the argument's axes."""

    def __init__(self, point: Point, economy: Economy) -> None:
        self.point = point
        self.economy = economy
        self.prices = point._prices
        self.bundles = point._accounts.details.reshape(economy.shares.shape)

    def _revenue_slopes(self) -> Array:
        """d tax revenue / d x."""
        technology = self.economy._technology
        flows = self.point._accounts.flows
        size = self.point._x.size
        goods, activities = technology.positions
        levels = self.point._levels
        rates = technology.entries[:, TAX]
        is_input = flows < 0
        paid = np.abs(flows) * self.prices[goods] * (1 + rates) * is_input
        taxes = np.abs(flows) * self.prices[goods] * rates
        slopes = np.abs(flows) * rates
        costs, on_inputs = (
            np.bincount(activities, each, levels.size) for each in (paid, taxes * is_input)
        )
        shifted = (
            (on_inputs / np.where(costs > 0, costs, 1.0))[activities] * np.abs(flows) * (1 + rates)
        )
        slopes += is_input * technology.elasticities[activities] * (shifted - slopes)
        by_prices = np.bincount(
            goods, np.where(levels[activities] > 0, slopes * levels[activities], 0), size
        )
        return (by_prices + np.bincount(self.prices.size + activities, taxes, size)).astype(float)

    def _respond(self, changes: Array) -> Array:
        """The column that undoes each row, a change of f."""
        economy = self.economy
        changes = np.ascontiguousarray(changes)
        economy._run(Respond(changes), self.point._x.copy())
        moves = in_money_of(self.point, changes).T
        incomes = economy.endowments @ moves[: self.prices.size]
        if economy._is_taxed:
            shares = details_of(economy._data).revenue_shares
            incomes += np.outer(shares / shares.sum(), self._revenue_slopes() @ moves)
        return np.vstack([moves, incomes])

    def _to_demand(self, rows: Array) -> Array:
        """The effect of each row of added demand."""
        changes = np.zeros((len(rows), self.point._x.size))
        changes[:, : self.prices.size] = np.where(self.prices > 0, -rows, 0.0)
        return self._respond(changes)

    def _to_income(self) -> Array:
        """The effect of each consumer getting one more unit of money."""
        effect = self._to_demand(self.bundles)
        count = len(self.bundles)
        effect[len(effect) - count :] += np.eye(count)
        # With any income at all, someone who can substitute would want a free good without limit.
        wants_free_good = self.bundles[:, self.prices == 0].any(axis=1)
        effect[:, wants_free_good & (self.economy.elasticities > 0)] = np.nan
        return effect

    def endowments(self) -> Array:
        supplied = self._respond(np.eye(self.prices.size, self.point._x.size))
        return supplied[:, None] + self._to_income()[:, :, None] * self.prices

    def shares(self) -> Array:
        """A larger share buys the good with income that is taken from the whole bundle."""
        economy = self.economy
        incomes = self.point.incomes
        log_prices = np.log(self.prices)
        elasticities = economy.elasticities[:, None]
        count = len(incomes)
        discount = np.where(elasticities > 0, -elasticities * log_prices, 0.0)
        weights = np.where(
            economy.shares > 0, np.log(economy.shares) + discount + log_prices, -np.inf
        )
        bought = incomes[:, None] * np.exp(discount - np.logaddexp.reduce(weights, axis=1)[:, None])
        effect = self.endowments()
        effect[len(effect) - count :] -= np.eye(count)[:, :, None] * self.prices
        effect *= -np.where(np.isinf(bought), np.nan, bought)
        effect[:, incomes == 0] = 0.0
        return effect

    def elasticities(self) -> Array:
        prices = self.prices
        consumption = self.point.consumption
        log_prices = np.log(np.where(prices > 0, prices, 1.0))
        effect = self._to_demand(
            consumption * (((self.bundles * prices) @ log_prices)[:, None] - log_prices)
        )
        effect[:, consumption[:, prices == 0].any(axis=1)] = np.nan
        return effect

    def activities(self) -> Array:
        response = self._respond(np.eye(self.point._x.size))
        goods = self.prices.size
        supplied = response[:, :goods, None] * self.point._levels
        return supplied - response[:, None, goods:] * self.prices[:, None]

    def revenue_shares(self) -> Array:
        effect = self._to_income()
        shares = self.economy.revenue_shares
        if shares is None or not shares.any():
            return np.zeros_like(effect)
        moved: Array = effect - (np.nan_to_num(effect) @ shares / shares.sum())[:, None]
        return moved * (self.point.tax_revenue / float(shares.sum()))


def _is_at_kink(point: Point, economy: Economy) -> Any:
    """A price of 0, or a level that is next to nothing beside its markets, with no slack."""
    accounts = point._accounts
    markets, activities = economy._technology.positions
    turnover = accounts.sources + accounts.uses + 1e-300
    shares = np.zeros(point._levels.size)
    np.maximum.at(
        shares, activities, np.abs(accounts.flows) * point._levels[activities] / turnover[markets]
    )
    return np.append(point._prices == 0, shares < KINK) & (accounts.slack < KINK)


def differentiate(economy: Economy, point: Point, name: str) -> Derivatives:
    people = economy._consumers
    goods = economy._goods
    arguments = {
        "endowments": (people, goods),
        "shares": (people, goods),
        "elasticities": (people,),
        "activities": (goods, economy._activities),
        "revenue_shares": (people,),
    }
    if not isinstance(name, str) or name not in arguments:
        raise InputError(
            f"there is no sensitivity to {name!r}; {suggestion(str(name), list(arguments))} "
            "For a tax rate, give it a parameter in economy.to_applied()"
        )
    axes = arguments[name]
    size = economy._size + people.size
    entries = int(np.prod([axis.size for axis in axes]))
    require_memory(3 * size * (entries + economy._size * (len(axes) == 2)), "this sensitivity")
    require_smooth(point, _is_at_kink(point, economy))
    effect: Callable[[], Array] = getattr(_Effects(point, economy), name)
    with np.errstate(all="ignore"):
        return Derivatives(effect(), axes)
