"""A small, fixed matrix of flows in full, by rows and by columns.

With a dozen goods, a product that sums whole blocks in registers beats one that skips the zeros.
"""

from typing import Any

from nbhom._jit import (
    Arena,
    Matrix,
    Record,
    Vector,
    blocks,
    flatten,
    kernel,
    larger_block,
    load,
    padded,
    spread,
    store,
    take_matrix,
    take_vector,
)

MOST_GOODS, MOST_ACTIVITIES = 24, 48


class LinkTable(Record):
    """Net outputs, padded to whole blocks, and room for two of their products."""

    by_activity: Matrix
    by_good: Matrix
    is_used: bool
    of_outputs: Vector
    of_inputs: Vector


@kernel
def lay_out_table(table: LinkTable, arena: Arena, goods: int, activities: int) -> None:
    """Take room for a table from the arena, or none if there are too many goods or activities."""
    count = activities if goods <= MOST_GOODS and activities <= MOST_ACTIVITIES else 0
    rows = goods if count > 0 else 0
    table.by_activity = take_matrix(arena, count, padded(rows))
    table.by_good = take_matrix(arena, rows, padded(count))
    table.of_outputs = take_vector(arena, padded(max(rows, count)))
    table.of_inputs = take_vector(arena, padded(max(rows, count)))


@kernel
def clear_table(table: LinkTable) -> None:
    """Set all flows to 0."""
    for b in range(blocks(table.by_good.size)):
        store(flatten(table.by_good), b, spread(0.0))
    for b in range(blocks(table.by_activity.size)):
        store(flatten(table.by_activity), b, spread(0.0))


@kernel
def weighted_rows(rows: Matrix, weights: Vector, block: int) -> Any:
    """Return one block of the sum of the rows, each times its weight."""
    result = spread(0.0)
    for k in range(rows.shape[0]):
        result += weights[k] * load(rows[k], block)
    return result


@kernel
def weigh_both_sides(table: LinkTable, rows: Matrix, weights: Vector) -> None:
    """Sum the rows times their weights, with outputs and inputs apart, and both as positive."""
    for b in range(blocks(rows.shape[1])):
        outputs = spread(0.0)
        inputs = spread(0.0)
        for k in range(rows.shape[0]):
            flows = load(rows[k], b)
            made = larger_block(flows, spread(0.0))
            outputs += weights[k] * made
            inputs += weights[k] * (made - flows)
        store(table.of_outputs, b, outputs)
        store(table.of_inputs, b, inputs)
