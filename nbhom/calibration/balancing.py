"""The nearest balanced matrix in cross entropy that keeps every zero and sign.

Cell (r, c) is multiplied by k[r] / k[c], or divided by it if it is negative. A negative payment
is a positive one the other way, so with u = log(k) and those flows, the imbalances are the
gradient of the convex sum(flows * exp(u[r] - u[c])). Newton's method minimises it.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..errors import InputError
from ..inputs.arrays import Array

# Of each account's own size.
BALANCED = 1e-14
MAX_ITERATIONS = 200


def _flows(cells: Array) -> Array:
    """Return the payments between accounts, with a negative one turned round."""
    flows = np.maximum(cells, 0) + np.maximum(-cells, 0).T
    np.fill_diagonal(flows, 0)
    return flows


def one_way_cells(cells: Array) -> Any:
    """Return the cells whose money never comes back, which no balanced matrix can have."""
    from scipy.sparse.csgraph import connected_components

    circuits = connected_components(_flows(cells) > 0, connection="strong")[1]
    return (cells != 0) & (circuits[:, None] != circuits)


def balanced_cells(cells: Array) -> Array:
    """Return the nearest balanced matrix to one that has no `one_way_cells`."""
    flows = _flows(cells)
    logs = np.zeros(len(cells))
    for _ in range(MAX_ITERATIONS):
        scaled = flows * np.exp(logs[:, None] - logs)
        receipts = scaled.sum(axis=1)
        payments = scaled.sum(axis=0)
        sizes = np.where(receipts > 0, receipts + payments, 1.0)
        gaps = (receipts - payments) / sizes
        if np.abs(gaps).max() <= BALANCED:
            balanced: Array = cells * np.exp(np.sign(cells) * (logs[:, None] - logs))
            return balanced
        curvature = (1 + 1e-12) * np.eye(len(cells)) - (scaled + scaled.T) / sizes[:, None]
        step = np.linalg.solve(curvature, gaps)
        logs -= step / max(1.0, np.abs((step[:, None] - step)[flows > 0]).max())
    raise InputError("the matrix cannot be balanced: its accounts differ too much in size")
