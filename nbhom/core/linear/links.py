"""The sparse part of a matrix in two blocks, of which the second has only a diagonal:

    f' = [ A                    flows ]
         [ -(flows * wedges)'   0     ]

The flows are also kept in blocks of eight, of which only those with an entry are stored.
On a dozen rows a column is one or two blocks. On thousands it is as sparse as ever.
"""

from nbhom._jit import (
    BLOCK_SIZE,
    Arena,
    Indices,
    Record,
    Vector,
    blocks,
    kernel,
    load,
    spread,
    store,
    sum_of,
    take_indices,
    take_vector,
)

from .link_table import LinkTable
from .system import Frame

# An unknown that is eliminated on a smaller diagonal than this would take the digits of the rest.
ELIMINATION_DAMPING = 1e-5


class Links(Record):
    """The activities' flows as a sparse matrix: column a has entries starts[a] to starts[a + 1]."""

    starts: Indices
    rows: Indices
    flows: Vector
    wedges: Vector
    has_wedges: bool  # any but 1
    can_change: bool
    table: LinkTable


class LinkBlocks(Record):
    """The same flows in blocks of eight rows: column a has blocks starts[a] to starts[a + 1]."""

    starts: Indices
    places: Indices  # which block of the rows each one is
    flows: Vector
    charges: Vector  # flows times wedges
    is_filled: bool


@kernel
def entry_values(frame: Frame, links: Links, unknown: int, e: int) -> tuple[float, float]:
    """Return what flow e adds to the Newton matrix, in its activity's column and in its row."""
    j = links.rows[e]
    flow = links.flows[e]
    down = frame.weights[j] * (flow * frame.scale[unknown])
    return down, -frame.weights[unknown] * (flow * links.wedges[e] * frame.scale[j])


@kernel
def lay_out_link_blocks(matrix: LinkBlocks, arena: Arena, links: Links, rows: int) -> None:
    """Take room for the flows in blocks from the arena."""
    most = min(links.rows.size, (links.starts.size - 1) * blocks(rows))
    matrix.starts = take_indices(arena, links.starts.size)
    matrix.places = take_indices(arena, most)
    matrix.flows = matrix.charges = take_vector(arena, BLOCK_SIZE * most)
    if links.has_wedges:
        matrix.charges = take_vector(arena, BLOCK_SIZE * most)


@kernel
def refresh(matrix: LinkBlocks, links: Links) -> None:
    """Copy the current flows into their blocks, unless they are there and cannot have changed."""
    if matrix.is_filled and not links.can_change:
        return
    matrix.is_filled = True
    count = 0
    last = links.starts.size - 1
    for a in range(last):
        matrix.starts[a] = count
        place = -1
        for e in range(links.starts[a], links.starts[a + 1]):
            j = links.rows[e]
            if j >> 3 != place:
                matrix.places[count] = place = j >> 3
                store(matrix.flows, count, spread(0.0))
                store(matrix.charges, count, spread(0.0))
                count += 1
            slot = BLOCK_SIZE * (count - 1 - place) + j
            matrix.flows[slot] += links.flows[e]
            if links.has_wedges:
                matrix.charges[slot] += links.flows[e] * links.wedges[e]
    matrix.starts[last] = count


@kernel
def add_flows(matrix: LinkBlocks, a: int, factor: float, target: Vector) -> None:
    """Add `factor` times column a to a padded vector."""
    for block in range(matrix.starts[a], matrix.starts[a + 1]):
        place = matrix.places[block]
        store(target, place, load(target, place) + factor * load(matrix.flows, block))


@kernel
def charge_at(matrix: LinkBlocks, a: int, vector: Vector) -> float:
    """Return the value of activity a's flows, with taxes, at a padded vector of prices."""
    value = spread(0.0)
    for block in range(matrix.starts[a], matrix.starts[a + 1]):
        value += load(matrix.charges, block) * load(vector, matrix.places[block])
    result: float = sum_of(value)
    return result
