"""Derivatives of an equilibrium, by the implicit function theorem."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..economies.economy import Economy
from ..errors import InputError, SolveError
from ..inputs.arrays import Array
from ..inputs.limits import require_memory
from ..inputs.names import suggestion
from .point import Point, jacobian_at

# A variable and its slack that are both within this share of 0 make a kink.
KINK = 1e-8


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """Derivatives, shaped (D, *the argument's shape) and (J, *the argument's shape)."""

    prices: Array
    levels: Array


def _is_idle(result: Point, economy: Economy) -> Array:
    """Whether each price is 0, and each level next to nothing beside its markets."""
    accounts, goods = result._accounts, economy._goods.size
    markets, activities = economy._technology.positions
    turnover, shares = accounts.supply + accounts.use + 1e-300, np.zeros(economy._size - goods)
    used = np.abs(accounts.flows) * result._levels[activities] / turnover[markets]
    np.maximum.at(shares, activities, used)
    return np.concatenate([result._prices == 0, shares < KINK])


def _require_smooth(result: Point, economy: Economy) -> None:
    goods = economy._goods.size
    at_kink = _is_idle(result, economy) & (result._accounts.slack < KINK)
    for k in np.flatnonzero(at_kink)[:1]:
        state = (
            f"{economy._goods.name(k)} is free and only just in surplus"
            if k < goods
            else f"{economy._activities.name(k - goods)} is idle and only just breaks even"
        )
        raise SolveError(f"there is no derivative at a kink: {state}", result)
    if result.index == 0:
        raise SolveError(
            "there is no derivative at a singular equilibrium: it is one of a continuum, "
            "or two equilibria meet here",
            result,
        )


def _response(result: Point, economy: Economy) -> Array:
    """The matrix that takes a change of f to the change of x which undoes it."""
    x, goods, accounts = result._x, result._prices.size, result._accounts
    jacobian = jacobian_at(economy, x)
    play = np.flatnonzero(x > 0)
    is_price, turnover = play < goods, (accounts.supply + accounts.use)[play]
    # Rows over their turnover and relative changes of x make every entry unit-free.
    matrix = np.zeros((play.size + 1, play.size + 1))
    matrix[:-1, :-1] = jacobian[np.ix_(play, play)] * x[play] / turnover[:, None]
    matrix[:-1, -1] = is_price
    matrix[-1, :-1] = x[play] * (is_price if result._numeraire < 0 else play == result._numeraire)
    response = np.zeros((x.size, x.size))
    response[np.ix_(play, play)] = -np.linalg.inv(matrix)[:-1, :-1] * x[play, None] / turnover
    if result._numeraire >= 0:
        response[result._numeraire] = 0.0
    return response


def _by_income(result: Point, economy: Economy, response: Array) -> Array:
    """(D + J, I): the effect of a consumer spending one more unit of money."""
    in_play = result._prices > 0
    effect: Array = -response[:, : in_play.size][:, in_play] @ result._accounts.bundles.T[in_play]
    # With any income at all, someone who can substitute would want a free good without limit.
    wants_free_good = result._accounts.bundles[:, ~in_play].any(axis=1)
    effect[:, wants_free_good & (economy.elasticities > 0)] = np.nan
    return effect


def _by_endowments(result: Point, economy: Economy, response: Array) -> Array:
    prices = result._prices
    return (
        response[:, None, : prices.size]
        + _by_income(result, economy, response)[:, :, None] * prices
    )


def _by_shares(result: Point, economy: Economy, response: Array) -> Array:
    """A larger share buys the good with income that is taken from the whole bundle."""
    elasticities, log_prices = economy.elasticities[:, None], np.log(result._prices)
    discount = np.where(elasticities > 0, -elasticities * log_prices, 0.0)
    weights = np.where(economy.shares > 0, np.log(economy.shares) + discount + log_prices, -np.inf)
    bought = result.incomes[:, None] * np.exp(
        discount - np.logaddexp.reduce(weights, axis=1, keepdims=True)
    )
    effect: Array = -np.where(np.isinf(bought), np.nan, bought) * _by_endowments(
        result, economy, response
    )
    effect[:, result.incomes == 0] = 0.0
    return effect


def _by_elasticities(result: Point, economy: Economy, response: Array) -> Array:
    prices, consumption = result._prices, result.consumption
    log_prices = np.log(np.where(prices > 0, prices, 1.0))
    mean = (result._accounts.bundles * prices) @ log_prices
    change = consumption * (mean[:, None] - log_prices)
    change[consumption[:, prices == 0].any(axis=1)] = np.nan
    effect: Array = -response[:, : prices.size] @ change.T
    return effect


def _by_activities(result: Point, economy: Economy, response: Array) -> Array:
    goods = result._prices.size
    supplied = response[:, :goods, None] * result._levels
    return supplied - response[:, None, goods:] * result._prices[:, None]


def _by_revenue_shares(result: Point, economy: Economy, response: Array) -> Array:
    effect, shares = _by_income(result, economy, response), economy.revenue_shares
    if shares is None or not shares.any():
        return np.zeros_like(effect)
    moved: Array = effect - (np.nan_to_num(effect) @ shares / shares.sum())[:, None]
    return moved * (result.tax_revenue / float(shares.sum()))


_EFFECTS: dict[str, Callable[[Point, Economy, Array], Array]] = {
    "endowments": _by_endowments,
    "shares": _by_shares,
    "elasticities": _by_elasticities,
    "activities": _by_activities,
    "revenue_shares": _by_revenue_shares,
}


def differentiate(result: Point, name: str) -> Sensitivity:
    economy = result.economy
    if not isinstance(economy, Economy):
        raise InputError("sensitivity needs an Economy: an ExcessDemand has no array arguments")
    if not isinstance(name, str) or name not in _EFFECTS:
        raise InputError(
            f"there is no sensitivity to {name!r}; {suggestion(str(name), list(_EFFECTS))}"
        )
    size, goods, consumers = economy._size, economy._goods.size, economy._consumers.size
    tables = {"endowments": consumers, "shares": consumers, "activities": size - goods}
    entries = goods * tables[name] if name in tables else consumers
    require_memory(size * (5 * size + 3 * entries), "this sensitivity")
    _require_smooth(result, economy)
    with np.errstate(all="ignore"):
        effect = _EFFECTS[name](result, economy, _response(result, economy))
    return Sensitivity(effect[:goods], effect[goods:])
