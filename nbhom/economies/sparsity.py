"""The analysis of an economy's matrix, from the entries that its problem lists."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..core.interface.messages import ListEntries
from ..core.interface.operations import ask
from ..core.layouts.markets import Model
from ..core.runtime.packing import NOTHING_PACKED
from ..inputs.arrays import Array
from ..inputs.limits import require_memory
from ..inputs.ordering import Indices, analyse, dense_cost
from .packing import details_of, with_sparsity


def analysis_of(model: Any, x: Array, size: int, rival: float = np.inf) -> Indices:
    """Return what `ordering.analyse` does for a model's matrix of `size` rows. x is any point."""
    request = ListEntries(x.copy(), np.empty((0, 0)), np.empty(0, np.int64))
    count = ask(model, request)
    require_memory(12 * count, "the sparse matrix of this economy")
    places = np.empty(2 * count, np.int64)
    ask(model, request._replace(places=places))
    return analyse(places[::2], places[1::2], size, rival)


def analysed_markets(model: Model, holdings: Any, dense_rows: int) -> Model:
    """Return the model with its analysis, or as it is if a dense system would be faster."""
    consumers, goods = model.endowments.shape
    input_elasticities = details_of(model).input_elasticities
    size = goods + input_elasticities.size
    extras = consumers + 1 + (input_elasticities.size if input_elasticities.any() else 0)
    listed = with_sparsity(model, holdings, NOTHING_PACKED)
    analysis = analysis_of(listed, np.ones(size), size + extras, dense_cost(dense_rows) / 2)
    return with_sparsity(model, holdings, analysis) if analysis.size else model
