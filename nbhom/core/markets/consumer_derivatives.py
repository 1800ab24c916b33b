"""The pass back through CES demand: derivatives of a weighted sum by the consumers' data.

The sum is u . (supply - demand) + w . incomes. With income m, elasticity s, shares a and the
bundle b that one unit of income buys, one more unit of income is worth q = w - u . b, and

    by endowment k:   u[k] + q p[k]
    by share k:       -m (b[k] / a[k]) (u[k] - p[k] u . b)
    by elasticity:    -m sum(u b (sum(p b log p) - log p))

An entry is NaN where the least change would make someone want a free good without limit.
"""

import numpy as np

from nbhom._jit import Vector, exp, kernel, log

from ..problems.layout import Gradient
from .consumers import Consumers


@kernel
def _by_shares(
    consumers: Consumers, i: int, shares: Vector, weights: Vector, cost: float, out: Vector
) -> None:
    """Fill in the derivatives by consumer i's shares. `cost` is the weighted sum of its bundle."""
    bundle = consumers.bundles[i]
    prices = consumers.prices
    income = consumers.incomes[i]
    elasticity = consumers.elasticities[i]
    main = 0  # the good on which most is spent, from which one with no share takes its b / a
    for j in range(out.size):
        main = j if bundle[j] * prices[j] > bundle[main] * prices[main] else main
    for j in range(out.size):
        per_share = bundle[main] / shares[main]
        if shares[j] > 0.0 and prices[j] > 0.0:
            per_share = bundle[j] / shares[j]
        elif elasticity > 0.0:
            per_share *= (
                exp(elasticity * log(prices[main] / prices[j])) if prices[j] > 0.0 else np.nan
            )
        out[j] = -income * per_share * (weights[j] - prices[j] * cost) if income != 0.0 else 0.0


@kernel
def _by_elasticity(consumers: Consumers, i: int, weights: Vector, cost: float) -> float:
    """Return the derivative by consumer i's elasticity."""
    bundle = consumers.bundles[i]
    prices = consumers.prices
    slope = 0.0
    for j in range(bundle.size if consumers.incomes[i] != 0.0 else 0):
        if bundle[j] > 0.0:
            logarithm = consumers.log_prices[j] if consumers.needs_logarithms else log(prices[j])
            slope += (
                bundle[j] * logarithm * (weights[j] - prices[j] * cost)
                if prices[j] > 0.0
                else np.nan
            )
    return float(consumers.incomes[i] * slope)


@kernel
def pull_back_consumer(
    consumers: Consumers, i: int, shares: Vector, weights: Vector, on_income: float, out: Gradient
) -> float:
    """Fill in the derivatives by consumer i's data, and return the worth q of a unit of income."""
    bundle = consumers.bundles[i]
    prices = consumers.prices
    cost = 0.0
    worth = on_income
    for j in range(bundle.size):
        if prices[j] > 0.0:
            cost += weights[j] * bundle[j]
        elif shares[j] > 0.0 and consumers.elasticities[i] > 0.0:
            worth = np.nan
    worth -= cost
    for j in range(out.endowments.shape[1]):
        out.endowments[i, j] = weights[j] + worth * prices[j]
    if out.shares.shape[0] > 0:
        _by_shares(consumers, i, shares, weights, cost, out.shares[i])
    if out.elasticities.size > 0:
        out.elasticities[i] = _by_elasticity(consumers, i, weights, cost)
    return worth
