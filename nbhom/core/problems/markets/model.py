"""An economy as arrays, and its dimensions."""

from typing import Any, NamedTuple

from ...runtime.kernels import kernel
from ...runtime.records import Record

# The columns of `Model.entries`.
ACTIVITY, GOOD, QUANTITY, TAX = range(4)


class Model(NamedTuple):
    """The arrays of an economy. The fields are private.

    Activities are the columns of `matrix`, and then those that `entries` lists.
    """

    endowments: Any  # (I, D)
    shares: Any  # (I, D)
    elasticities: Any  # (I,)
    matrix: Any  # (D, any)
    entries: Any  # (any, 4), sorted by activity and good. Inputs are negative.
    input_elasticities: Any  # one for each listed activity
    revenue_shares: Any  # (I,), or empty where there are no taxes
    holdings: Any  # (any, 2) for a sparse system: each consumer, and a good that it owns or wants
    analysis: Any  # empty if there is none


class Shape(Record):
    """What decides the size of a workspace."""

    consumers: int
    goods: int
    activities: int
    entries: int
    is_flexible: bool  # some activity substitutes between its inputs
    is_taxed: bool


@kernel
def measure(model: Model, shape: Shape) -> bool:
    """Fill `shape`, and return whether the arrays of `model` agree with one another."""
    consumers, goods = model.endowments.shape
    listed = model.input_elasticities.shape[0]
    shape.consumers, shape.goods = consumers, goods
    shape.activities = model.matrix.shape[1] + listed
    shape.entries = goods * model.matrix.shape[1] + model.entries.shape[0]
    shape.is_taxed = model.revenue_shares.shape[0] > 0
    for a in range(listed):
        shape.is_flexible |= model.input_elasticities[a] != 0.0
    agrees: bool = (
        (goods > 0)
        & (model.shares.shape[0] == consumers)
        & (model.shares.shape[1] == goods)
        & (model.elasticities.shape[0] == consumers)
        & (model.matrix.shape[0] == goods)
        & (model.entries.shape[1] == 4)
        & ((model.revenue_shares.shape[0] == consumers) | (not shape.is_taxed))
    )
    return agrees
