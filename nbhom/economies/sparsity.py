"""The analysis of an economy's matrix, from the entries that its problem lists."""

from __future__ import annotations

import numpy as np

from ..core.interface.inquiries import list_entries
from ..core.interface.packed import Kind, entry_for
from ..core.linear.sparse import NoSystem
from ..core.problems.markets.consumer_markets import ConsumerMarkets
from ..inputs.arrays import Array
from ..inputs.limits import require_memory
from ..inputs.ordering import analyse, dense_cost
from .base import DEFAULT_GOAL, NOTHING
from .packing import view_model, with_sparsity


def analysis_of(packed: Array, kind: Kind, x: Array, size: int, rival: float = np.inf) -> Array:
    """As `ordering.analyse`, for a matrix of `size` rows. x is any point."""
    entry = entry_for(list_entries, kind._replace(system=NoSystem))

    def count(memory: Array, places: np.ndarray) -> int:
        return entry(packed, NOTHING, memory, x.copy(), DEFAULT_GOAL, (np.empty((0, 0)), places))[2]

    places = np.empty(0, np.int64)
    memory = np.empty(count(NOTHING, places))
    listed = count(memory, places)
    require_memory(12 * listed, "the sparse matrix of this economy")
    count(memory, places := np.empty(2 * listed, np.int64))
    return analyse(places[::2], places[1::2], size, rival)


def analysed_markets(data: Array, holdings: Array, dense_rows: int) -> Array:
    """A packed `Economy` with its analysis, or as it is if a dense system would be faster."""
    model, kind = view_model(data), Kind(ConsumerMarkets, NoSystem)
    consumers, goods = model.endowments.shape
    size, is_flexible = goods + model.input_elasticities.size, bool(model.input_elasticities.any())
    extras = consumers + 1 + (size - goods) * is_flexible
    listed = with_sparsity(data, holdings, NOTHING)
    analysis = analysis_of(listed, kind, np.ones(size), size + extras, dense_cost(dense_rows) / 2)
    return with_sparsity(data, holdings, analysis) if analysis.size else data
