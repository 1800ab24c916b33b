"""The slopes of consumers' markets as a list of entries, for a sparse system.

Each outer product gets an unknown of its own, after those of x: the change of each consumer's
real income, that of tax revenue, and that of the cost of each activity that may substitute.
"""

from nbhom._jit import IndexMatrix, Vector, kernel, larger

from ..linear.links import entry_values
from ..linear.system import Entries, Frame
from ..problems.accounts import TINY_PRICE
from .consumers import Consumers
from .producers import Producers, cost_share_per_price, tax_gradient


@kernel
def list_consumers(
    consumers: Consumers, holdings: IndexMatrix, frame: Frame, entries: Entries
) -> None:
    """Add the consumers' entries of the scaled Jacobian, through one auxiliary unknown for each.

    `holdings` pairs each consumer with the goods that it may own or want.
    """
    weights = frame.weights
    scale = frame.scale
    for k in range(holdings.shape[0]):
        i = holdings[k, 0]
        j = holdings[k, 1]
        spent = (1.0 - consumers.elasticities[i]) * consumers.incomes[i]
        slope = consumers.endowments[i, j] - spent * consumers.bundles[i, j]
        unit = consumers.income_scale(i)
        entries.add(j, scale.size + i, -weights[j] * (unit * consumers.bundles[i, j]))
        entries.add(scale.size + i, j, -scale[j] * slope / unit)
    for j in range(consumers.bundles.shape[1]):
        entries.add(j, j, weights[j] * consumers.diagonal_term(j, scale[j]))


@kernel
def list_producers(
    producers: Producers, x: Vector, first: int, frame: Frame, entries: Entries
) -> None:
    """Add the activities' entries of the Jacobian. Their auxiliary unknowns start at `first`."""
    goods = x.size - producers.elasticities.size
    for a in range(producers.elasticities.size):
        strength = producers.elasticities[a] * x[goods + a]
        for e in range(producers.starts[a], producers.starts[a + 1]):
            j = producers.rows[e]
            down, across = entry_values(frame, producers, goods + a, e)
            entries.add(j, goods + a, down)
            entries.add(goods + a, j, across)
            if producers.elasticities[a] > 0.0 and producers.quantities[e] < 0.0:
                response = frame.weights[j] * (strength * producers.flows[e])
                entries.add(j, j, -response * (frame.scale[j] / larger(x[j], TINY_PRICE)))
                entries.add(j, first + a, response)
                entries.add(first + a, j, -frame.scale[j] * cost_share_per_price(producers, a, e))


@kernel
def list_taxes(
    producers: Producers,
    consumers: Consumers,
    x: Vector,
    gradient: Vector,
    frame: Frame,
    entries: Entries,
) -> None:
    """Add the entries of tax revenue, an auxiliary unknown: its sources and its recipients."""
    own = x.size + consumers.incomes.size
    wealth = 0.0
    for i in range(consumers.incomes.size):
        wealth += consumers.income_scale(i)
    for i in range(consumers.incomes.size):
        entries.add(
            x.size + i, own, -consumers.revenue_shares[i] * wealth / consumers.income_scale(i)
        )
    tax_gradient(producers, x, gradient)
    for i in range(x.size):
        entries.add(
            own, i, -frame.scale[i] * gradient[i] / wealth if frame.scale[i] != 0.0 else 0.0
        )
