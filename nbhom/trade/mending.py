"""From a table's sales to a world whose accounts balance, with a note of each change."""

from __future__ import annotations

import numpy as np

from ..inputs.arrays import Array
from ..inputs.names import listed
from .wide import Sales
from .world import World

# Value added is raised to this share of output, where inputs would leave it negative.
LEAST_ADDED = 0.01


def balanced_world(sales: Sales, tariffs: Array) -> World:
    """Return the world of these sales, which are overwritten, with tariffs on top of them.

    Value added is what is left of output, and so includes taxes on products and margins.
    """
    notes, output = list(sales.notes), sales.inputs.sum() + sales.final.sum()
    for table, what in (
        (sales.final, "final demand, as from stocks run down,"),
        (sales.inputs, "inputs"),
    ):
        if table.min() < 0:
            negative = table[table < 0]
            share = -negative.sum() / output
            notes.append(
                f"{negative.size:,} negative flows of {what} were set to 0: {share:.2g} of output"
            )
            np.maximum(table, 0, out=table)
    trade = (sales.inputs.sum(axis=3) + sales.final).transpose(1, 2, 0)
    inputs = np.einsum("iknj,kni->nkj", sales.inputs, 1 + tariffs)
    made, costs = trade.sum(axis=1).T, inputs.sum(axis=1)

    def names(is_chosen: Array) -> str:
        return listed([f"{sales.regions[n]} {sales.sectors[j]}" for n, j in np.argwhere(is_chosen)])

    if (is_empty := made == 0).any():
        notes.append(f"{names(is_empty)} had no output, and can have none")
    if (is_short := costs > made).any():
        kept = np.divide((1 - LEAST_ADDED) * made, costs, out=np.ones(made.shape), where=is_short)
        inputs *= kept[:, None]
        share = (costs * (1 - kept)).sum() / output
        notes.append(
            f"the inputs of {names(is_short)} cost more than their output, so some were counted as "
            f"final demand: {share:.2g} of output"
        )
    world = World(trade, inputs, tariffs=tariffs, regions=sales.regions, sectors=sales.sectors)
    world.notes = tuple(notes)
    return world
