"""Reading a model into the markets, and refusing what makes no economy."""

import numpy as np

from nbhom._jit import kernel

from ..numerics.vectors import all_non_negative, copy
from ..problems.accounts import ESSENTIAL, LINKED
from .layout import ACTIVITY, GOOD, QUANTITY, TAX, Model
from .markets import Markets
from .producers import Producers
from .shape import unpack_details


@kernel
def _load_producers(model: Model, producers: Producers, goods: int) -> bool:
    """Read the activities into one sparse table of entries, and return whether they are valid."""
    details = unpack_details(model.details)
    matrix = model.activities
    entries = details.entries
    columns = matrix.shape[1]
    count = 0
    row = 0
    is_valid = True
    for a in range(producers.elasticities.size):
        producers.starts[a] = count
        if a < columns:
            producers.elasticities[a] = 0.0
            for j in range(goods):  # a zero is written too, and then written over
                producers.rows[count] = j
                producers.quantities[count] = matrix[j, a]
                producers.wedges[count] = 1.0
                count += matrix[j, a] != 0.0
            continue
        producers.elasticities[a] = details.input_elasticities[a - columns]
        previous = 0.0
        while row < entries.shape[0] and entries[row, ACTIVITY] == a - columns:
            quantity = entries[row, QUANTITY]
            tax = entries[row, TAX]
            wedge = 1.0 - tax if quantity > 0.0 else 1.0 + tax
            if not (0.0 <= entries[row, GOOD] < goods and 0.0 < wedge < np.inf):
                return False
            is_valid &= (producers.has_wedges | (tax == 0.0)) & (entries[row, GOOD] >= previous)
            previous = entries[row, GOOD]
            producers.rows[count] = int(entries[row, GOOD])
            producers.quantities[count] = quantity
            producers.wedges[count] = wedge
            count += quantity != 0.0
            row += 1
    producers.starts[producers.elasticities.size] = count
    for e in range(count):
        producers.flows[e] = producers.quantities[e]
        is_valid &= abs(producers.flows[e]) < np.inf
    is_valid &= row == entries.shape[0]
    return bool(is_valid) and all_non_negative(producers.elasticities)


@kernel
def _apply_productivity(producers: Producers) -> bool:
    """Multiply each activity's outputs by its productivity, and return whether that is valid."""
    productivity = producers.productivity
    if productivity.size != producers.elasticities.size:
        return productivity.size == 0
    is_valid = all_non_negative(productivity)
    for a in range(productivity.size):
        if productivity[a] != 1.0:
            for e in range(producers.starts[a], producers.starts[a + 1]):
                producers.unshocked[e] = quantity = producers.quantities[e]
                if quantity > 0.0:  # an output that falls to 0 keeps its place
                    producers.quantities[e] = producers.flows[e] = quantity * productivity[a]
                    is_valid &= producers.flows[e] < np.inf
    return is_valid


@kernel
def load_activities(model: Model, markets: Markets) -> bool:
    """Read the activities, mark the goods that they link or need, and return if valid."""
    producers = markets.producers
    traits = markets.link_traits
    drawn = markets.drawn_productivity
    producers.productivity = drawn if drawn.size else unpack_details(model.details).productivity
    if not (_load_producers(model, producers, markets.goods) and _apply_productivity(producers)):
        return False
    for i in range(traits.size):
        traits[i] = 0
    for a in range(producers.elasticities.size):
        for e in range(producers.starts[a], producers.starts[a + 1]):
            # Were such an input free, the activity could do without all others.
            is_vital = producers.elasticities[a] >= 1.0 and producers.quantities[e] < 0.0
            traits[producers.rows[e]] |= LINKED | ESSENTIAL * is_vital
    copy(traits, markets.traits)
    return True
