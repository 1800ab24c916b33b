"""Interval arithmetic with outward rounding (Moore, Kearfott and Cloud, 2009).

Each result contains the exact one, for all real numbers in the arguments. An operation is rounded
to nearest, and then moved outward by at least one float (Rump, Zimmermann, Boldo and Melquiond,
2009). So no rounding mode is changed, and the bounds may be floats, or eight floats at a time.

A bound is never NaN: what is unknown, such as inf - inf, becomes infinite.
"""

from typing import NamedTuple

import numpy as np

from nbhom._jit import Flag, larger, on_stack, smaller, strict_kernel, where

from ..numerics.elementary import exp_in_place, log_in_place

# No two neighbouring floats are further apart than this share of either, plus UNDERFLOW.
SPACING = 2.0**-52
# It is far above the subnormal numbers, which are slow, and which some programs flush to 0.
UNDERFLOW = 2.0**-900
# This covers the 5u that `elementary.py` derives, and the rounding of the margin itself.
ELEMENTARY_ERROR = 2.0**-50
LARGEST = float(np.finfo(float).max)
FAR = 1e300


class Interval(NamedTuple):
    """The real numbers from `lower` to `upper`."""

    lower: float
    upper: float


@strict_kernel
def _below(x: float, error: float) -> float:
    """Return a float below every number that is within this relative error of x."""
    finite = smaller(x, LARGEST)
    return larger(-np.inf, finite - (abs(finite) * error + UNDERFLOW))


@strict_kernel
def down(x: float) -> float:
    """Return a lower bound on the exact result of the one operation that gave x."""
    return _below(x, SPACING)


@strict_kernel
def up(x: float) -> float:
    """Return an upper bound on the exact result of the one operation that gave x."""
    return -_below(-x, SPACING)


@strict_kernel
def exactly(x: float) -> Interval:
    """Return the interval of one finite number."""
    return Interval(x, x)


@strict_kernel
def plus(a: Interval, b: Interval) -> Interval:
    """Return an enclosure of a + b."""
    return Interval(down(a.lower + b.lower), up(a.upper + b.upper))


@strict_kernel
def minus(a: Interval, b: Interval) -> Interval:
    """Return an enclosure of a - b."""
    return Interval(down(a.lower - b.upper), up(a.upper - b.lower))


@strict_kernel
def times(a: Interval, b: Interval) -> Interval:
    """Return an enclosure of a * b.

    A corner that is 0 times infinity stands for 0, which the other corners then enclose.
    """
    first = a.lower * b.lower
    second = a.lower * b.upper
    third = a.upper * b.lower
    fourth = a.upper * b.upper
    return Interval(
        down(smaller(smaller(smaller(first, second), third), fourth)),
        up(larger(larger(larger(first, second), third), fourth)),
    )


@strict_kernel
def scaled(a: Interval, factor: float) -> Interval:
    """Return an enclosure of a * factor, for a finite factor."""
    first = a.lower * factor
    second = a.upper * factor
    is_zero = factor == 0.0
    return Interval(
        where(is_zero, 0.0, down(smaller(first, second))),
        where(is_zero, 0.0, up(larger(first, second))),
    )


@strict_kernel
def non_negative(a: Interval) -> Interval:
    """Return the same enclosure of a number that is known to be at least 0, with no minus sign."""
    return Interval(larger(0.0, a.lower), larger(0.0, a.upper))


@strict_kernel
def reciprocal(a: Interval) -> Interval:
    """Return an enclosure of 1 / a, for a number that is known to be positive."""
    positive = non_negative(a)
    return non_negative(Interval(down(1.0 / positive.upper), up(1.0 / positive.lower)))


@strict_kernel
def _exp(x: float) -> float:
    """Return exp(x), within ELEMENTARY_ERROR or UNDERFLOW."""
    vector = on_stack(x)
    exp_in_place(vector)
    return vector[0]


@strict_kernel
def _log(x: float) -> float:
    """Return log(x) within ELEMENTARY_ERROR, or minus infinity unless x is positive."""
    vector = on_stack(larger(0.0, x))
    log_in_place(vector)
    return vector[0]


@strict_kernel
def exponential(a: Interval) -> Interval:
    """Return an enclosure of exp(a)."""
    lower = larger(0.0, _below(_exp(a.lower), ELEMENTARY_ERROR))
    return Interval(lower, -_below(-_exp(a.upper), ELEMENTARY_ERROR))


@strict_kernel
def logarithm(a: Interval) -> Interval:
    """Return an enclosure of log(a). That of 0 begins at minus infinity, and ends near it."""
    lower = _below(_log(a.lower), ELEMENTARY_ERROR)
    return Interval(lower, -_below(-_log(a.upper), ELEMENTARY_ERROR))


@strict_kernel
def common(a: Interval, b: Interval) -> Interval:
    """Return the intersection of a and b, whose bounds cross if it is empty."""
    return Interval(larger(a.lower, b.lower), smaller(a.upper, b.upper))


@strict_kernel
def either(flag: Flag, yes: Interval, no: Interval) -> Interval:
    """Return `yes` where the flag holds, and `no` elsewhere."""
    return Interval(where(flag, yes.lower, no.lower), where(flag, yes.upper, no.upper))


@strict_kernel
def midpoint(a: Interval) -> float:
    """Return a finite number in the middle of an interval."""
    middle = 0.5 * larger(a.lower, -FAR) + 0.5 * smaller(a.upper, FAR)
    return smaller(larger(middle, a.lower), a.upper)


@strict_kernel
def width(a: Interval) -> float:
    """Return about how wide an interval is. That guides a search, and proves nothing."""
    return a.upper - a.lower
