"""Making the model that the core reads of an economy of markets."""

from __future__ import annotations

from typing import Any

import numpy as np

from nbhom._jit import NOTHING_PACKED, IndexMatrix, Packed, pack, unpack, with_last_vector

from ...core.markets.layout import MarketDetails, Model
from ...inputs.arrays import Array
from ...inputs.limits import require_memory
from ...inputs.ordering import dense_cost
from ..sparsity import analysis_of
from .technology import Technology

_NO_HOLDINGS = np.empty((0, 2), np.int64)


def as_model(
    endowments: Array, shares: Array, elasticities: Array, technology: Technology, recipients: Array
) -> Model:
    """Return a model with its own copies of the arrays."""
    require_memory(2 * endowments.size + technology.entries.size, "this economy")
    details = MarketDetails(
        technology.entries, technology.elasticities, recipients, _NO_HOLDINGS, NOTHING_PACKED
    )
    # Adding 0 turns -0.0 into 0.0, which is what a file gives back.
    arrays = (np.add(each, 0.0, order="C") for each in (endowments, shares, elasticities))
    return Model(*arrays, np.empty((endowments.shape[1], 0)), pack(details))  # type: ignore[call-arg]


def details_of(model: Model) -> MarketDetails:
    """Return what a model has beyond its four arrays, as views."""
    return unpack(MarketDetails, model.details)


def with_productivity(model: Model, productivity: Array) -> Model:
    """Return the model with a copy of these factors on its activities' outputs."""
    return model._replace(details=with_last_vector(MarketDetails, model.details, productivity))


def with_sparsity(model: Model, holdings: IndexMatrix, analysis: Packed) -> Model:
    """Return the model with these holdings and this analysis."""
    details = details_of(model)._replace(holdings=holdings, analysis=analysis)
    return model._replace(details=pack(details))


def analysed_markets(model: Model, holdings: Any, dense_rows: int) -> Model:
    """Return the model with its analysis, or as it is if a dense system would be faster."""
    consumers, goods = model.endowments.shape
    input_elasticities = details_of(model).input_elasticities
    size = goods + input_elasticities.size
    extras = consumers + 1 + (input_elasticities.size if input_elasticities.any() else 0)
    listed = with_sparsity(model, holdings, NOTHING_PACKED)
    analysis = analysis_of(listed, np.ones(size), size + extras, dense_cost(dense_rows) / 2)
    return with_sparsity(model, holdings, analysis) if analysis.size else model
