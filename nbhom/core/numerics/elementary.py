"""An exponential and a logarithm that vectorise.

The C library's are calls, which keep a loop scalar. These have no branches and no tables.

Proofs rest on their relative error being below 5u, where u = 2**-53, so each derives its bound.
It holds whether or not `multiply_add` rounds its product.
"""

import numpy as np

from nbhom._jit import (
    Vector,
    as_plain,
    from_bits,
    larger,
    multiply_add,
    smaller,
    strict_kernel,
    to_bits,
)

LOG2_E = 1.4426950408889634
# log(2) in two parts. The first ends in zeros, so its product with an exponent is exact.
LOG_2_HIGH = 0.6931471803691238
LOG_2_LOW = 1.9082149292705877e-10
# Adding this rounds to an integer, and leaves that integer in the low bits.
ROUNDER = 1.5 * 2.0**52
ROUNDER_BITS = 0x4338000000000000
SQRT_HALF_BITS = 0x3FE6A09E667F3BCD
SMALLEST_NORMAL = 2.0**-1022


@strict_kernel
def exp_in_place(vector: Vector) -> None:
    """Overwrite each entry of a vector with its exponential.

    exp(x) = 2**k * exp(r), with |r| <= log(2) / 2 and Taylor's series for exp(r).

    The first step to r is exact, and the second is off by at most 0.4u. The terms after r**13 are
    below 0.1u. Those from r**2 on sum to at most 0.07, and are off by at most 8u of that. The last
    two additions round by 0.5u and u. As exp(r) > 0.7, all that is below 3.5u of it. The powers of
    2 are exact, unless the result is subnormal or overflows.
    """
    values = as_plain(vector)
    for i in range(values.size):
        x = smaller(larger(values[i], -750.0), 710.0)
        rounded = multiply_add(x, LOG2_E, ROUNDER)
        k = rounded - ROUNDER
        r = multiply_add(k, -LOG_2_LOW, multiply_add(k, -LOG_2_HIGH, x))
        # Even and odd terms apart: two short chains of operations run side by side.
        square = r * r
        even = multiply_add(square, 1 / 479001600, 1 / 3628800)
        odd = multiply_add(square, 1 / 6227020800, 1 / 39916800)
        even = multiply_add(square, even, 1 / 40320)
        odd = multiply_add(square, odd, 1 / 362880)
        even = multiply_add(square, even, 1 / 720)
        odd = multiply_add(square, odd, 1 / 5040)
        even = multiply_add(square, even, 1 / 24)
        odd = multiply_add(square, odd, 1 / 120)
        even = multiply_add(square, even, 1 / 2)
        odd = multiply_add(square, odd, 1 / 6)
        series = 1.0 + multiply_add(square, multiply_add(r, odd, even), r)
        # 2**k in two factors, so that overflow and underflow come out right.
        biased = to_bits(rounded) - ROUNDER_BITS + 2046
        half = (biased & 0xFFF) >> 1
        series = 0.0 if x < -746.0 else series  # underflow is slow on some processors
        values[i] = series * from_bits(half << 52) * from_bits((biased - half) << 52)


@strict_kernel
def log_in_place(vector: Vector) -> None:
    """Overwrite each entry of a vector with its natural logarithm.

    log(x) = k log(2) + 2 atanh(f / (2 + f)), where x = 2**k (1 + f) and f is small.

    Both k and f are exact, and |s| < 0.172 is off by 2u. The terms after s**21 are below 0.1u of
    the result. The term s (tail - f) is at most 0.2 of log(1 + f), and is off by at most 5u of
    itself, and its two sums round by 1.2u. So log(1 + f) is within 2.3u. It is no larger than the
    result, whose last rounding makes that 3.3u.
    """
    values = as_plain(vector)
    for i in range(values.size):
        x = values[i]
        is_subnormal = x < SMALLEST_NORMAL
        bits = to_bits(x * (2.0**54 if is_subnormal else 1.0))
        exponent = (bits - SQRT_HALF_BITS) >> 52
        f = from_bits(bits - (exponent << 52)) - 1.0
        k = from_bits(ROUNDER_BITS + exponent) - ROUNDER - (54.0 if is_subnormal else 0.0)
        s = f / (2.0 + f)
        square = s * s
        fourth = square * square
        even = multiply_add(fourth, 2 / 19, 2 / 15)
        odd = multiply_add(fourth, 2 / 21, 2 / 17)
        even = multiply_add(fourth, even, 2 / 11)
        odd = multiply_add(fourth, odd, 2 / 13)
        even = multiply_add(fourth, even, 2 / 7)
        odd = multiply_add(fourth, odd, 2 / 9)
        even = multiply_add(fourth, even, 2 / 3)
        odd = multiply_add(fourth, odd, 2 / 5)
        tail = square * multiply_add(square, odd, even)
        # 2 s = f - s f, which keeps the exact f as the leading term.
        small = multiply_add(s, tail - f, k * LOG_2_LOW)
        result = multiply_add(k, LOG_2_HIGH, f + small)
        result = result if x < np.inf else x
        result = -np.inf if x == 0.0 else result
        values[i] = np.nan if x < 0.0 else result


@strict_kernel
def rough_exp_in_place(vector: Vector) -> None:
    """Overwrite each entry with its exponential to seven digits, once it is clipped to 300.

    It takes a third of the work, and serves for steps: near 0 it has all its digits.
    """
    values = as_plain(vector)
    for i in range(values.size):
        x = smaller(larger(values[i], -300.0), 300.0)
        rounded = multiply_add(x, LOG2_E, ROUNDER)
        r = multiply_add(rounded - ROUNDER, -LOG_2_HIGH, x)
        square = r * r
        even = multiply_add(square, multiply_add(square, 1 / 720, 1 / 24), 1 / 2)
        odd = multiply_add(square, multiply_add(square, 1 / 120, 1 / 6), 1.0)
        series = multiply_add(square, even, multiply_add(r, odd, 1.0))
        values[i] = series * from_bits((to_bits(rounded) - ROUNDER_BITS + 1023 & 0x7FF) << 52)


@strict_kernel
def rough_log_in_place(vector: Vector) -> None:
    """Overwrite each entry with its logarithm to 3e-7, or with nonsense if it is not positive."""
    values = as_plain(vector)
    for i in range(values.size):
        bits = to_bits(values[i]) & 0x7FFFFFFFFFFFFFFF
        exponent = (bits - SQRT_HALF_BITS) >> 52
        mantissa = from_bits(bits - (exponent << 52))
        s = (mantissa - 1.0) / (mantissa + 1.0)
        square = s * s
        series = multiply_add(
            square, multiply_add(square, multiply_add(square, 2 / 7, 2 / 5), 2 / 3), 2.0
        )
        k = from_bits(ROUNDER_BITS + exponent) - ROUNDER
        values[i] = multiply_add(k, LOG_2_HIGH, s * series)
