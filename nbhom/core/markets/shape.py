"""The dimensions of an economy of markets."""

from nbhom._jit import Record, kernel, unpacker

from .layout import MarketDetails, Model

# Numba's caches from earlier releases name the model's class by this module.
__all__ = ["Model", "Shape", "measure", "unpack_details"]

unpack_details = unpacker(MarketDetails)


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
    details = unpack_details(model.details)
    listed = details.input_elasticities.shape[0]
    shape.consumers = consumers
    shape.goods = goods
    shape.activities = model.activities.shape[1] + listed
    shape.entries = goods * model.activities.shape[1] + details.entries.shape[0]
    shape.is_taxed = details.revenue_shares.shape[0] > 0
    for a in range(listed):
        shape.is_flexible |= details.input_elasticities[a] != 0.0
    agrees: bool = (
        (goods > 0)
        & (model.shares.shape[0] == consumers)
        & (model.shares.shape[1] == goods)
        & (model.elasticities.shape[0] == consumers)
        & (model.activities.shape[0] == goods)
        & ((details.revenue_shares.shape[0] == consumers) | (not shape.is_taxed))
    )
    return agrees
