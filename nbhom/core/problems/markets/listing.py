"""The slopes of consumers' markets as a list of entries, for a sparse system.

Each outer product gets an unknown of its own, after those of x: the change of each consumer's
real income, that of tax revenue, and that of the cost of each activity that may substitute.
"""

from ...linear.entries import Entries
from ...linear.links import entry_values
from ...linear.system import Frame
from ...numerics.scalars import larger
from ...runtime.annotations import IndexMatrix, Vector
from ...runtime.kernels import kernel
from ..accounts import TINY_PRICE
from .consumers import Consumers
from .producers import Producers, cost_share_per_price, tax_gradient


@kernel
def list_consumers(
    consumers: Consumers, holdings: IndexMatrix, frame: Frame, entries: Entries
) -> None:
    """`holdings` pairs each consumer with the goods that it may own or want."""
    weights, scale = frame.weights, frame.scale
    for k in range(holdings.shape[0]):
        i, j = holdings[k, 0], holdings[k, 1]
        spent = (1.0 - consumers.elasticities[i]) * consumers.incomes[i]
        slope, unit = (
            consumers.endowments[i, j] - spent * consumers.bundles[i, j],
            consumers.unit(i),
        )
        entries.add(j, scale.size + i, -weights[j] * (unit * consumers.bundles[i, j]))
        entries.add(scale.size + i, j, -scale[j] * slope / unit)
    for j in range(consumers.bundles.shape[1]):
        entries.add(j, j, weights[j] * consumers.own(j, scale[j]))


@kernel
def list_producers(
    producers: Producers, x: Vector, first: int, frame: Frame, entries: Entries
) -> None:
    """`first` is the unknown of the first activity's cost."""
    goods = x.size - producers.elasticities.size
    for a in range(producers.elasticities.size):
        strength = producers.elasticities[a] * x[goods + a]
        for e in range(producers.starts[a], producers.starts[a + 1]):
            j, (down, across) = producers.rows[e], entry_values(frame, producers, goods + a, e)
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
    own, wealth = x.size + consumers.incomes.size, 0.0
    for i in range(consumers.incomes.size):
        wealth += consumers.unit(i)
    for i in range(consumers.incomes.size):
        entries.add(x.size + i, own, -consumers.revenue_shares[i] * wealth / consumers.unit(i))
    tax_gradient(producers, x, gradient)
    for i in range(x.size):
        entries.add(
            own, i, -frame.scale[i] * gradient[i] / wealth if frame.scale[i] != 0.0 else 0.0
        )
