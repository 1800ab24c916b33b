"""Whether a large `Economy` is solved with a sparse system, and its analysis if so."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.layouts.markets import Model
from ...core.runtime.packing import NOTHING_PACKED
from ...inputs.ordering import dense_cost
from ..markets.packing import details_of, with_sparsity
from ..sparsity import analysis_of


def analysed_markets(model: Model, holdings: Any, dense_rows: int) -> Model:
    """Return the model with its analysis, or as it is if a dense system would be faster."""
    consumers, goods = model.endowments.shape
    input_elasticities = details_of(model).input_elasticities
    size = goods + input_elasticities.size
    extras = consumers + 1 + (input_elasticities.size if input_elasticities.any() else 0)
    listed = with_sparsity(model, holdings, NOTHING_PACKED)
    analysis = analysis_of(listed, np.ones(size), size + extras, dense_cost(dense_rows) / 2)
    return with_sparsity(model, holdings, analysis) if analysis.size else model
