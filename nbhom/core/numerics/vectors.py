"""Loops over vectors that several kernels need."""

from typing import Any

import numpy as np

from nbhom._jit import (
    LANES,
    Flag,
    Indices,
    Matrix,
    Vector,
    as_plain,
    kernel,
    larger,
    multiply_add,
    strict_kernel,
)

EVERY_LANE = -1


@kernel
def fill(vector: Vector, value: float) -> None:
    """Set every entry of a vector to one value."""
    for i in range(vector.size):
        vector[i] = value


@kernel
def copy(source: Vector | Indices, target: Vector | Indices) -> None:
    """Copy `source` to the front of `target`."""
    for i in range(source.size):
        target[i] = source[i]


@kernel
def multiply(vector: Vector, factor: float) -> None:
    """Multiply every entry of a vector by one factor, in place."""
    for i in range(vector.size):
        vector[i] *= factor


@kernel
def add_multiple(target: Vector, factor: float, source: Vector) -> None:
    """Add `factor` times `source` to the front of `target`."""
    for i in range(source.size):
        target[i] = multiply_add(factor, source[i], target[i])


@kernel
def add_four_multiples(target: Vector, factors: Any, rows: Matrix, first: int, stop: int) -> None:
    """Add each of four `factors` times its row to `target`, from entry `first` up to `stop`."""
    for i in range(first, stop):
        half = multiply_add(factors[1], rows[1, i], multiply_add(factors[0], rows[0, i], target[i]))
        target[i] = multiply_add(factors[3], rows[3, i], multiply_add(factors[2], rows[2, i], half))


@kernel
def dot(first: Vector, second: Vector) -> float:
    """Return the inner product of `first` and the front of `second`."""
    result = 0.0
    for i in range(first.size):
        result += first[i] * second[i]
    return result


@kernel
def total(vector: Vector) -> float:
    """Return the sum of a vector's entries."""
    result = 0.0
    for i in range(vector.size):
        result += vector[i]
    return result


@kernel
def largest_magnitude(vector: Vector) -> float:
    """Return the maximum norm of a vector, ignoring NaN."""
    result = 0.0
    for i in range(vector.size):
        result = larger(result, abs(vector[i]))
    return result


@strict_kernel
def all_finite(vector: Vector) -> Flag:
    """Return whether every entry is finite."""
    finite = True
    for i in range(vector.size):
        finite &= abs(vector[i]) < np.inf
    return finite


@strict_kernel
def all_non_negative(vector: Vector) -> Flag:
    """Return whether every entry is finite and at least 0."""
    valid = True
    for i in range(vector.size):
        valid &= (vector[i] >= 0.0) & (vector[i] < np.inf)
    return valid


@kernel
def put_in_lane(source: Vector, target: Vector, lane: int) -> None:
    """Copy one economy's vector into a lane of `target`, or into all of them for EVERY_LANE."""
    if lane == EVERY_LANE:
        copy(source, target)
        return
    numbers = as_plain(target)
    for i in range(source.size):
        numbers[LANES * i + lane] = source[i]


@kernel
def get_from_lane(source: Vector, target: Vector, lane: int) -> None:
    """Copy one lane of `source` to a single economy's vector."""
    numbers = as_plain(source)
    for i in range(target.size):
        target[i] = numbers[LANES * i + lane]
