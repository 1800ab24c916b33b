"""Writing the packed model that `core.problems.markets.packing` reads."""

from __future__ import annotations

import numpy as np

from ..core.problems.markets.model import Model
from ..core.problems.markets.packing import (
    ACTIVITIES,
    ANALYSIS,
    CONSUMERS,
    ENTRIES,
    GOODS,
    HEADER,
    HOLDINGS,
    TAXED_CONSUMERS,
)
from ..inputs.arrays import Array
from ..inputs.limits import require_memory
from .technology import Technology


def pack(
    endowments: Array, shares: Array, elasticities: Array, technology: Technology, recipients: Array
) -> Array:
    parts = (
        endowments,
        shares,
        elasticities,
        technology.entries,
        technology.elasticities,
        recipients,
    )
    size = HEADER + sum(part.size for part in parts)
    require_memory(size, "this economy")
    packed = np.empty(size)
    packed[:HEADER] = (
        *endowments.shape,
        technology.axis.size,
        len(technology.entries),
        len(recipients),
        0,
        0,
    )
    start = HEADER
    for part in parts:
        # Adding 0 turns -0.0 into 0.0, which is what a file gives back.
        np.add(part, 0.0, out=packed[start : start + part.size].reshape(part.shape))
        start += part.size
    return packed


def view_model(packed: Array) -> Model:
    """The arrays of `packed`, as views."""
    consumers, goods = int(packed[CONSUMERS]), int(packed[GOODS])
    table = consumers * goods
    sizes = table, table, consumers, 4 * int(packed[ENTRIES]), int(packed[ACTIVITIES])
    parts, start = [], HEADER
    for size in (
        *sizes,
        int(packed[TAXED_CONSUMERS]),
        2 * int(packed[HOLDINGS]),
        int(packed[ANALYSIS]),
    ):
        parts.append(packed[start : start + size])
        start += size
    (
        endowments,
        shares,
        elasticities,
        entries,
        input_elasticities,
        recipients,
        holdings,
        analysis,
    ) = parts
    return Model(
        endowments.reshape(consumers, goods),
        shares.reshape(consumers, goods),
        elasticities,
        np.empty((goods, 0)),
        entries.reshape(-1, 4),
        input_elasticities,
        recipients,
        holdings.reshape(-1, 2),
        analysis,
    )


def with_sparsity(packed: Array, holdings: Array, analysis: Array) -> Array:
    """A model that has neither, with these."""
    whole = np.concatenate([packed, holdings.ravel(), analysis])
    whole[HOLDINGS], whole[ANALYSIS] = len(holdings), analysis.size
    return whole
