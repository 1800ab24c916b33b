"""Ordering and analysing a sparse matrix once, for `core.linear.sparse`."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from nbhom._jit import NOTHING_PACKED, ask, pack

from ..core.sparsity.layout import Analysis, CountFill, Pattern
from .limits import MAX_MEMORY_BYTES, require_memory

Indices = NDArray[np.int64]

# Up to this many rows a matrix is factored in vector registers, however sparse it is.
SMALL = 64
# Rough nanoseconds: for a sparse multiplication, a dense one, and an entry of a dense block.
SPARSE_COST, DENSE_COST, ENTRY_COST = 0.6, 0.09, 6.0
# The last block is where a matrix that is singular without its borders gets them.
LEAST_TAIL = 8
# Room for the factors when pivots move, as a multiple of what they need on the diagonal.
ROOM = 3
_NOTHING = np.empty(0, np.int64)


def dense_cost(size: Any) -> Any:
    """Return about how many nanoseconds the dense factors of a matrix of this size take."""
    return DENSE_COST * size**3 / 3 + ENTRY_COST * size**2


def _symmetric(rows: Indices, columns: Indices, size: int) -> Any:
    """Return the pattern of a matrix plus its transpose and its diagonal."""
    from scipy.sparse import csc_array

    diagonal = np.arange(size)
    places = np.concatenate([rows, columns, diagonal]), np.concatenate([columns, rows, diagonal])
    return csc_array((np.ones(places[0].size, np.float32), places), (size, size))


def _places(graph: Any) -> Indices:
    """Return each unknown's place in SuperLU's minimum-degree order, with nearly full rows last."""
    from scipy.sparse import csc_array
    from scipy.sparse.linalg import spilu

    size = graph.shape[0]
    degrees = np.diff(graph.indptr)
    is_light = degrees <= max(SMALL, 5 * np.sqrt(size))
    light = graph if is_light.all() else graph[is_light][:, is_light]
    count = light.shape[0]
    places = np.empty(size, np.int64)
    places[~is_light] = count + np.argsort(np.argsort(degrees[~is_light], kind="stable"))
    if count:  # an incomplete factorisation that drops everything is the cheap way to ask
        owners = np.repeat(np.arange(count), np.diff(light.indptr))
        values = np.where(light.indices == owners, 1.0, 1e-9)
        indices = light.indices.astype(np.intc)
        starts = light.indptr.astype(np.intc)
        options = {"SymmetricMode": True, "Equil": False, "PanelSize": 1, "Relax": 1}
        places[is_light] = spilu(
            csc_array((values, indices, starts), light.shape),
            drop_tol=0.5,
            fill_factor=1,
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0,
            options=options,
        ).perm_c
    return places


def _count_fill(graph: Any, heads: int, columns: Indices = _NOTHING) -> tuple[int, CountFill]:
    """Return how many entries L has, and the request whose arrays say where."""
    parents, marks, column_counts, row_counts = np.zeros((4, graph.shape[0]), np.int64)
    limit = MAX_MEMORY_BYTES // 8
    request = CountFill(heads, limit, parents, marks, column_counts, row_counts, columns)
    pattern = Pattern(graph.indptr.astype(np.int64), graph.indices.astype(np.int64))
    return ask(pattern, request), request


def _cheapest_split(counts: Indices) -> tuple[int, float]:
    """Return how many pivots to take sparsely, and what a factorisation then costs."""
    size = counts.size
    sparse = np.cumsum(np.append(0, SPARSE_COST * (counts + 3.0) ** 2))
    costs = (sparse + dense_cost(size - np.arange(size + 1.0)))[: max(size - LEAST_TAIL, 0) + 1]
    return int(np.argmin(costs)), float(costs.min())


def _factor_patterns(graph: Any, heads: int, count: int) -> tuple[Pattern, Pattern]:
    """Return the patterns of L and of U."""
    from scipy.sparse import csr_array

    columns = np.empty(count, np.int64)
    starts = np.append(0, np.cumsum(_count_fill(graph, heads, columns)[1].row_counts))
    lower = csr_array((np.ones(count, np.int8), columns, starts), (graph.shape[0], heads)).tocsc()
    upper = lower.tocsr()
    return Pattern(lower.indptr, lower.indices), Pattern(upper.indptr, upper.indices)


def analyse(
    rows: Indices, columns: Indices, size: int, rival: float = np.inf, room: int = ROOM
) -> Indices:
    """Return the analysis of a matrix with entries at these places, which may repeat.

    It is empty if the matrix is small, or if a `rival` way to factor would cost less.
    """
    if size <= SMALL:
        return NOTHING_PACKED
    graph = _symmetric(rows, columns, size)
    places = _places(graph)
    owners = np.repeat(places, np.diff(graph.indptr))
    graph = type(graph)((graph.data, (places[graph.indices], owners)), graph.shape)
    count, fill = _count_fill(graph, size)
    require_memory(count, "the sparse factors of this matrix")
    heads, cost = _cheapest_split(fill.column_counts)
    if cost >= min(rival, dense_cost(size)) or heads == 0:
        return NOTHING_PACKED
    count = int(fill.column_counts[:heads].sum())
    room = room * count + 4 * size
    require_memory(2 * count + 4 * room + (size - heads) ** 2, "the sparse factors of this matrix")
    keys = np.concatenate([places[columns] * size + places[rows], places * (size + 1)])
    stored, slots = np.unique(keys, return_inverse=True)
    starts = np.searchsorted(stored, size * np.arange(size + 1))
    matrix = Pattern(starts, stored % size)
    lower, upper = _factor_patterns(graph, heads, count)
    return pack(Analysis(size, heads, room, places, slots, matrix, lower, upper))
