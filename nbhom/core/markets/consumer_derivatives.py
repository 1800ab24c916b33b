"""How CES demand moves with a consumer's data and with prices, forward and back.

With income m, elasticity s, shares a and the bundle b that one unit of income buys,

    d demand = b (dm - m b . dp) + m (t - b p . t)
    t = (b / a) da - b log(p) ds - s (b / p) dp

The tilt t is what each good would gain if the budget did not bind. Its three slopes are written
once, and serve both passes. A slope is NaN where the least change would make someone want a free
good without limit.
"""

import numpy as np

from nbhom._jit import Vector, exp, kernel, log

from ..numerics.vectors import dot
from ..problems.layout import Gradient
from .consumers import Consumers


@kernel
def _main_good(consumers: Consumers, i: int) -> int:
    """Return the good on which consumer i spends most."""
    bundle, prices, main = consumers.bundles[i], consumers.prices, 0
    for j in range(bundle.size):
        main = j if bundle[j] * prices[j] > bundle[main] * prices[main] else main
    return main


@kernel
def _tilt_by_share(consumers: Consumers, i: int, shares: Vector, main: int, j: int) -> float:
    """Return b / a of good j. One that has no share takes it from the main good."""
    bundle, prices = consumers.bundles[i], consumers.prices
    if shares[j] > 0.0 and prices[j] > 0.0:
        return bundle[j] / shares[j]
    slope, elasticity = bundle[main] / shares[main], consumers.elasticities[i]
    if elasticity > 0.0:
        slope *= exp(elasticity * log(prices[main] / prices[j])) if prices[j] > 0.0 else np.nan
    return slope


@kernel
def _tilt_by_elasticity(consumers: Consumers, i: int, j: int) -> float:
    """Return -b log(p) of good j."""
    amount, price = consumers.bundles[i, j], consumers.prices[j]
    if not (amount > 0.0 and price > 0.0):
        return np.nan if amount > 0.0 else 0.0
    return -amount * (consumers.log_prices[j] if consumers.needs_logarithms else log(price))


@kernel
def _tilt_by_price(consumers: Consumers, i: int, j: int) -> float:
    """Return -s b / p of good j; or 0 if it is free, as its price then stays."""
    price = consumers.prices[j]
    return -consumers.elasticities[i] * consumers.bundles[i, j] / price if price > 0.0 else 0.0


@kernel
def _is_boundless(consumers: Consumers, i: int, shares: Vector) -> bool:
    """Return whether consumer i, given any income, would take a free good without limit."""
    wants_free = False
    for j in range(shares.size):
        wants_free |= (consumers.prices[j] <= 0.0) & (shares[j] > 0.0)
    return wants_free and consumers.elasticities[i] > 0.0


@kernel
def bundle_worth(consumers: Consumers, i: int, weights: Vector) -> float:
    """Return the weighted sum of consumer i's bundle, without what it would take of no limit."""
    bundle, is_fixed, worth = consumers.bundles[i], consumers.elasticities[i] == 0.0, 0.0
    for j in range(weights.size):
        worth += weights[j] * bundle[j] if is_fixed or consumers.prices[j] > 0.0 else 0.0
    return worth


@kernel
def pull_back_to_prices(consumers: Consumers, i: int, weights: Vector, on_prices: Vector) -> float:
    """Add the derivatives of a weighted sum of i's demand by the prices. Return that by income."""
    worth, income = bundle_worth(consumers, i, weights), consumers.incomes[i]
    for j in range(weights.size if income != 0.0 else 0):
        tilt = _tilt_by_price(consumers, i, j) * (weights[j] - consumers.prices[j] * worth)
        on_prices[j] += income * (tilt - worth * consumers.bundles[i, j])
    return worth


@kernel
def pull_back_consumer(
    consumers: Consumers,
    i: int,
    shares: Vector,
    weights: tuple[Vector, Vector, float],
    out: Gradient,
) -> float:
    """Fill in the derivatives by consumer i's data, and return the worth of a unit of its income.

    The weights are on the markets' gluts, on its own demand (or empty), and on its income.
    """
    on_gluts, on_demand, on_income = weights
    prices, income, goods = consumers.prices, consumers.incomes[i], shares.size
    net = bundle_worth(consumers, i, on_demand) - bundle_worth(consumers, i, on_gluts[:goods])
    worth = np.nan if _is_boundless(consumers, i, shares) else on_income + net
    for j in range(out.endowments.shape[1]):
        out.endowments[i, j] = on_gluts[j] + worth * prices[j]
    main = _main_good(consumers, i) if out.shares.size > 0 else 0
    by_elasticity = 0.0
    for j in range(goods if out.shares.size + out.elasticities.size > 0 else 0):
        own = on_demand[j] if on_demand.size > 0 else 0.0
        on_tilt = income * (own - on_gluts[j] - prices[j] * net)
        if out.shares.size > 0:
            slope = _tilt_by_share(consumers, i, shares, main, j) if income != 0.0 else 0.0
            out.shares[i, j] = on_tilt * slope
        if out.elasticities.size > 0 and income != 0.0:
            by_elasticity += on_tilt * _tilt_by_elasticity(consumers, i, j)
    if out.elasticities.size > 0:
        out.elasticities[i] = by_elasticity
    return worth


@kernel
def push_forward_consumer(
    consumers: Consumers,
    i: int,
    shares: Vector,
    changes: tuple[Gradient, Vector, float],
    out: Vector,
) -> float:
    """Write the change of consumer i's demand to `out`, if it has room. Return that of its income.

    The changes are a tangent, those of the prices (or empty), and that of the tax revenue.
    """
    tangent, of_prices, of_revenue = changes
    prices, bundle, income = consumers.prices, consumers.bundles[i], consumers.incomes[i]
    more = consumers.revenue_shares[i] * of_revenue + dot(of_prices, consumers.endowments[i])
    is_boundless = _is_boundless(consumers, i, shares)
    for j in range(tangent.endowments.shape[1]):
        added = tangent.endowments[i, j]
        more += np.nan if is_boundless and added != 0.0 else added * prices[j]
    main = _main_good(consumers, i) if tangent.shares.size > 0 else 0
    steeper = tangent.elasticities[i] if tangent.elasticities.size > 0 else 0.0
    left = more
    for j in range(out.size):
        tilt = 0.0
        if income != 0.0:
            if tangent.shares.size > 0 and tangent.shares[i, j] != 0.0:
                tilt += tangent.shares[i, j] * _tilt_by_share(consumers, i, shares, main, j)
            if steeper != 0.0:
                tilt += steeper * _tilt_by_elasticity(consumers, i, j)
            if of_prices.size > 0:
                tilt += of_prices[j] * _tilt_by_price(consumers, i, j)
                left -= income * bundle[j] * of_prices[j]
        out[j] = income * tilt
        left -= out[j] * prices[j]
    for j in range(out.size if left != 0.0 else 0):
        out[j] += left * bundle[j]
    return more
