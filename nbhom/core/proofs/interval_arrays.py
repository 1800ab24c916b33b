"""Boxes, which are vectors of intervals, and matrices, which are stacks of boxes.

A box is a row of lower bounds over a row of upper bounds. One that is taken from an arena is
padded to whole blocks of eight. No entry reads another, so the padding may hold anything.
"""

from nbhom._jit import (
    Arena,
    Matrix,
    Stack,
    as_lanes,
    in_pairs,
    larger,
    padded,
    smaller,
    strict_kernel,
    take_matrix,
    where,
)

from .intervals import FAR, Interval, common, down, exponential, logarithm, plus, times, up

Box = Matrix


@strict_kernel
def take_box(arena: Arena, size: int) -> Box:
    """Return room for a box of this size."""
    return take_matrix(arena, 2, padded(size))


@strict_kernel
def take_boxes(arena: Arena, count: int, size: int) -> Stack:
    """Return room for so many boxes of this size."""
    boxes: Stack = in_pairs(take_matrix(arena, 2 * count, padded(size)))
    return boxes


@strict_kernel
def get(box: Box, k: int) -> Interval:
    """Return a box's interval k."""
    return Interval(box[0, k], box[1, k])


@strict_kernel
def put(box: Box, k: int, value: Interval) -> None:
    """Set a box's interval k."""
    box[0, k] = value.lower
    box[1, k] = value.upper


@strict_kernel
def block_count(box: Box) -> int:
    """Return how many blocks a padded box has."""
    return as_lanes(box[0]).size


@strict_kernel
def get_block(box: Box, block: int) -> Interval:
    """Return a block of a padded box's intervals."""
    return Interval(as_lanes(box[0])[block], as_lanes(box[1])[block])


@strict_kernel
def put_block(box: Box, block: int, value: Interval) -> None:
    """Set a block of a padded box's intervals."""
    as_lanes(box[0])[block] = value.lower
    as_lanes(box[1])[block] = value.upper


@strict_kernel
def copy_box(source: Box, target: Box, size: int) -> None:
    """Copy the first `size` intervals of one box to another."""
    for k in range(size):
        put(target, k, get(source, k))


@strict_kernel
def narrow_to(box: Box, k: int, value: Interval) -> bool:
    """Intersect a box's interval k with another, and return whether anything is left."""
    left = common(get(box, k), value)
    put(box, k, left)
    return left.lower <= left.upper


@strict_kernel
def intersect(box: Box, other: Box, size: int) -> bool:
    """Intersect a box's first `size` intervals with another's, and return if anything is left."""
    is_left = True
    for k in range(size):
        is_left &= narrow_to(box, k, get(other, k))
    return is_left


@strict_kernel
def combine(columns: Stack, weights: Box, out: Box) -> None:
    """Write an enclosure of the sum of columns[k] * weights[k] to `out`."""
    for block in range(block_count(out)):
        put_block(out, block, Interval(0.0, 0.0))
    for k in range(columns.shape[0]):
        weight = get(weights, k)
        if weight.lower != 0.0 or weight.upper != 0.0:
            for block in range(block_count(out)):
                term = times(get_block(columns[k], block), weight)
                put_block(out, block, plus(get_block(out, block), term))


@strict_kernel
def _largest(terms: Stack, block: int) -> Interval:
    """Return the largest lower bound and the largest upper bound of the terms, made finite."""
    top = get_block(terms[0], block)
    for k in range(1, terms.shape[0]):
        term = get_block(terms[k], block)
        top = Interval(larger(top.lower, term.lower), larger(top.upper, term.upper))
    return Interval(smaller(larger(top.lower, -FAR), FAR), smaller(larger(top.upper, -FAR), FAR))


@strict_kernel
def exponentiate(terms: Stack, block: int) -> tuple[Interval, Interval]:
    """Overwrite the terms t with exp(t - shift), and return the shift and their new sum.

    Lower and upper bounds have a shift each, so that neither overflows, and they never mix.
    """
    shift = _largest(terms, block)
    zero = where(shift.lower > 0.0, 0.0, 0.0)
    total = Interval(zero, zero)
    for k in range(terms.shape[0]):
        term = get_block(terms[k], block)
        power = exponential(Interval(down(term.lower - shift.lower), up(term.upper - shift.upper)))
        put_block(terms[k], block, power)
        total = plus(total, power)
    return shift, total


@strict_kernel
def softmax(terms: Stack, block: int) -> Interval:
    """Overwrite the terms t with their shares exp(t) / sum(exp(t)), and return log(sum(exp(t))).

    A share is least where its own term is least and the others are greatest, so its range is exact.
    """
    shift, total = exponentiate(terms, block)
    gap = exponential(Interval(shift.lower - shift.upper, up(shift.upper - shift.lower))).upper
    for k in range(terms.shape[0]):
        own = get_block(terms[k], block)
        most_of_others = up(larger(0.0, up(total.upper - own.upper)) * gap)
        least_of_others = larger(0.0, down(larger(0.0, down(total.lower - own.lower)) / gap))
        least = down(own.lower / up(own.lower + most_of_others))
        most = up(own.upper / larger(0.0, down(own.upper + least_of_others)))
        put_block(terms[k], block, Interval(larger(0.0, least), smaller(most, 1.0)))
    return plus(shift, logarithm(total))
