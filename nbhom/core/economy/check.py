"""The check of the equilibrium conditions. Nothing else can call an answer solved."""

import numpy as np

from ..numerics.scalars import larger
from ..numerics.vectors import all_finite, all_non_negative, dot
from ..runtime.kernels import strict_kernel
from .markets import Markets

NOTHING = 1e-300


@strict_kernel
def check(markets: Markets) -> tuple[float, float]:
    """The residual and the gap at the point last evaluated, both free of units.

    The residual is the worst of: a shortage over the market's turnover, a profit over
    the activity's turnover, and the value of any imbalance over the economy's wealth.
    The gap is stricter: it also takes a glut at a price, or a loss at a level, over the
    turnover, however little it is worth. Either is infinite where anything is invalid.
    """
    goods, prices, levels = markets.goods, markets.prices, markets.levels
    balances, producers = markets.balances, markets.producers
    wealth = dot(prices, markets.owned)
    is_valid = (
        all_non_negative(prices)
        & all_non_negative(levels)
        & all_non_negative(markets.consumers.incomes)
        & all_finite(balances)
        & (0.0 < wealth < np.inf)
    )
    if not is_valid:
        return np.inf, np.inf
    breach, value, slack = 0.0, 0.0, 0.0
    for j in range(goods):
        share = balances[j] / (markets.supply[j] + markets.use[j] + NOTHING)
        breach = larger(breach, -share)
        value = larger(value, abs(balances[j]) * prices[j])
        slack = larger(slack, share if prices[j] > 0.0 else 0.0)
    for a in range(levels.size):
        loss = balances[goods + a]
        share = loss / (producers.costs[a] + producers.revenues[a] + NOTHING)
        breach = larger(breach, -share)
        value = larger(value, abs(loss) * levels[a])
        slack = larger(slack, share if levels[a] > 0.0 else 0.0)
    residual = larger(breach, value / wealth)
    return residual, larger(residual, slack)
