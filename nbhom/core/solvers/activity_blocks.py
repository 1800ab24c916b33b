"""The activity matrix in blocks of lanes, of which only those with an entry are kept.

On a dozen goods an activity is one or two blocks. On thousands it is as sparse as ever.
"""

from ..economy.model import Shape
from ..economy.producers import Producers
from ..runtime.arena import Arena, take_indices, take_vector
from ..runtime.arrays import Indices, Vector
from ..runtime.kernels import kernel
from ..runtime.lanes import LANES, blocks, load, spread, store, sum_of
from ..runtime.records import record


@record
class ActivityBlocks:
    """Activity a has the blocks from starts[a] to starts[a + 1]."""

    starts: Indices
    places: Indices  # which block of the goods each one is
    flows: Vector
    charges: Vector  # flows times wedges
    is_filled: bool


@kernel
def lay_out_activity_blocks(matrix: ActivityBlocks, arena: Arena, shape: Shape) -> None:
    most = min(shape.entries, shape.activities * blocks(shape.goods))
    matrix.starts = take_indices(arena, shape.activities + 1)
    matrix.places = take_indices(arena, most)
    matrix.flows = matrix.charges = take_vector(arena, LANES * most)
    if shape.is_taxed:
        matrix.charges = take_vector(arena, LANES * most)


@kernel
def refresh(matrix: ActivityBlocks, producers: Producers) -> None:
    """Take the current flows, if they can have changed."""
    if matrix.is_filled and not producers.is_flexible:
        return
    matrix.is_filled, count = True, 0
    for a in range(producers.costs.size):
        matrix.starts[a], place = count, -1
        for e in range(producers.starts[a], producers.starts[a + 1]):
            j = producers.goods[e]
            if j // LANES != place:
                matrix.places[count] = place = j // LANES
                store(matrix.flows, count, spread(0.0))
                store(matrix.charges, count, spread(0.0))
                count += 1
            slot = LANES * (count - 1) + j % LANES
            matrix.flows[slot] += producers.flows[e]
            if producers.is_taxed:
                matrix.charges[slot] += producers.flows[e] * producers.wedges[e]
    matrix.starts[producers.costs.size] = count


@kernel
def add_flows(matrix: ActivityBlocks, a: int, factor: float, target: Vector) -> None:
    """Add `factor` times activity a's flows to a padded vector."""
    for block in range(matrix.starts[a], matrix.starts[a + 1]):
        place = matrix.places[block]
        store(target, place, load(target, place) + factor * load(matrix.flows, block))


@kernel
def profit_at(matrix: ActivityBlocks, a: int, prices: Vector) -> float:
    """What activity a's present flows would earn at padded `prices`."""
    value = spread(0.0)
    for block in range(matrix.starts[a], matrix.starts[a + 1]):
        value += load(matrix.charges, block) * load(prices, matrix.places[block])
    return float(sum_of(value))
