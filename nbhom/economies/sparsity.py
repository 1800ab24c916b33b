"""The analysis of an economy's matrix, from the entries that its problem lists."""

from __future__ import annotations

from typing import Any

import numpy as np

from nbhom._jit import ask

from ..core.operations.requests import ListEntries
from ..inputs.arrays import Array
from ..inputs.limits import require_memory
from ..inputs.ordering import Indices, analyse


def entries_of(model: Any, x: Array, spare: int = 0) -> Indices:
    """Return a row and a column for each entry that a model lists at x, and room for `spare`."""
    request = ListEntries(x.copy(), np.empty((0, 0)), np.empty(0, np.int64))
    count = ask(model, request)
    require_memory(12 * count, "the sparse matrix of this economy")
    places = np.empty(2 * (count + spare), np.int64)
    ask(model, request._replace(places=places))
    return places


def analysis_of(model: Any, x: Array, size: int, rival: float = np.inf) -> Indices:
    """Return what `ordering.analyse` does for a model's matrix of `size` rows. x is any point."""
    places = entries_of(model, x)
    return analyse(places[::2], places[1::2], size, rival)
