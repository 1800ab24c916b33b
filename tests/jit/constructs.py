"""A kernel for each construct of the language. Run as a program, it prints what each gives.

Each takes the vector 3, -1, 4, 1.5, -5, 9, 2, 6, 0.5, 8, ... and fills a vector with its results.
"""

import json
from typing import NamedTuple

import numpy as np
from numba import njit

from nbhom import _jit as jit
from nbhom._jit.language.kernels import IS_ACCELERATED, interpreted, kernel
from nbhom._jit.language.lanes import Flag
from nbhom._jit.language.records import Record
from nbhom._jit.messages.annotations import Vector

if jit.IS_INTERPRETED:
    borrow = interpreted(lambda array: array)
else:
    from ..support.kernels import borrow

# Numba must know each name before it compiles, and the front door imports them lazily.
for name in jit._HOMES:
    getattr(jit, name)

DATA = [3, -1, 4, 1.5, -5, 9, 2, 6, 0.5, 8, 1, 1, 1, 1, 1, 1]


@kernel
def loops(x, out):
    for i in range(2, 6):
        if x[i] < 0.0:
            continue
        out[0] += x[i]
    k = 0
    while True:
        k += 1
        if x[k] > 5.0:
            break
    out[1] = k
    for _ in range(3, 1):
        out[2] = 1.0


@kernel
def built_ins(x, out):
    out[0], out[1] = max(x[1], 1e-300), min(x[0], 2)
    out[2], out[3] = max(x.size, 3) // min(x.size, 5), int(x[3]) + abs(x[4])
    out[4] = max(x[0], np.nan)
    out[5] = 1.0 / (x[0] - 3.0) == np.inf


@kernel
def scalars(x, out):
    out[0], out[1] = jit.exp(jit.log(x[0])), jit.sqrt(x[2]) + jit.log1p(jit.expm1(x[3]))
    out[2] = jit.clip(x[5], 0.0, 2.0) + jit.larger(x[0], x[1]) + jit.smaller(x[0], x[1])
    out[3] = jit.multiply_add(x[0], x[1], x[2]) + jit.sinh(jit.asinh(x[6]))
    out[4] = jit.from_bits(jit.to_bits(x[0]) + (1 << 52))


@jit.strict_kernel
def strict_arithmetic(x, out):
    out[0] = (x[0] + 1e17) - 1e17


@kernel
def arrays(x, out):
    matrix = jit.reshape(x[1:], 4, 2)
    out[0], out[1], out[2] = matrix[1, 0], matrix[2][1], jit.flatten(matrix[1:3]).size
    out[3] = jit.in_pairs(matrix)[1][0, 0] + matrix.shape[1]
    matrix[0, 0] = 7.0
    out[4] = x[1]


@kernel
def memory(x, out):
    arena = jit.Arena()
    jit.take_matrix(arena, 3, 3)
    out[0] = jit.fits(arena)
    block = jit.allocate(jit.size_with_alignment(arena) + 16)
    jit.use_aligned(arena, block)
    vector, indices = jit.take_vector(arena, 3), jit.take_indices(arena, 2)
    vector[2], indices[1] = x[0], 5
    out[1], out[2], out[3] = (
        jit.fits(arena),
        vector[2] * indices[1],
        jit.numbers_to_cache_line(vector),
    )
    jit.free(block)


class Pair(NamedTuple):
    count: int
    numbers: Vector


class Inner(Record):
    total: float

    def scaled(self, factor):
        return self.total * factor


class Doubling(Inner):
    def scaled(self, factor):
        return 2.0 * self.total * factor


class Outer(Record):
    own: Inner
    pair: Pair
    is_set: bool

    def __init__(self, other):
        self.other = other


@kernel
def records(x, out):
    outer = Outer(Doubling())
    out[0] = outer.own.total + outer.is_set
    outer.own.total, outer.other.total = x[0], x[2]
    outer.pair = Pair(count=2, numbers=x[4:])
    out[1], out[2] = outer.own.scaled(10.0), outer.other.scaled(10.0)
    out[3] = outer.pair.numbers[outer.pair.count]


@jit.generic_kernel
def describe(message, task):
    raise NotImplementedError


@jit.version_of(describe, Pair)
def describe_pair(message, task):
    return task(message.numbers[message.count])


@kernel
def negated(number):
    return -number


no_pair = jit.blank(Pair)


@kernel
def generics(x, out):
    out[0] = describe(Pair(5, x), negated)
    out[1] = no_pair().numbers.size + no_pair().count


@kernel
def blocks(x, out):
    first = jit.load(x, 0)
    out[0], out[1] = jit.sum_of(first * 2.0 + jit.spread(1.0)), jit.largest_of(first)
    jit.prefetch(x, 1000)
    out[2] = jit.sum_of(jit.load_unpadded(x[:10], 1)) + jit.blocks(10) + jit.padded(10)
    out[3] = jit.largest_tagged(jit.without(first, 0, 5), 0) & jit.TAG
    jit.store(x, 1, jit.larger_block(jit.spread(0.0), first / 2.0))
    one = other = jit.spread(0.0)
    one += first  # which leaves the other as it is
    out[4] = x[8] + x[9] + jit.sum_of(other)


@kernel
def positive_part(number):
    is_positive: Flag = number > 0.0
    part = 0.0 * number
    if jit.some(is_positive):
        part = jit.where(jit.not_(is_positive) | (number > 8.0), 0.0, number)
    return part


@kernel
def lanes(x, out):
    """One kernel serves a number, and eight at once. Interpreted, there is one lane."""
    numbers = jit.as_lanes(x[:8])
    for k in range(numbers.size):
        numbers[k] = positive_part(numbers[k])
    for k in range(8):
        out[0] += jit.as_plain(numbers)[k]
    out[1] = positive_part(x[9])


@kernel
def lapack(x, out):
    pivots = jit.allocate(2)
    jit.getrf(2, jit.address(x), 2, jit.address(pivots))
    jit.free(pivots)
    out[0] = x[0] * x[3]


EXPECTED = {
    loops: [14.5, 5, 0],
    built_ins: [1e-300, 2, 3, 6, 3, 1],
    scalars: [3, 3.5, 4, 3, 6],
    strict_arithmetic: [0],
    arrays: [1.5, 2, 4, 11, 7],
    memory: [0, 1, 15, 0],
    records: [0, 30, 80, 2],
    generics: [-9, 0],
    blocks: [47, 9, 26.5, 7, 1.5],
    lanes: [16.5, 8],
    lapack: [8.5],
}


def run(construct):
    spare, out = np.empty(len(DATA) + 8), np.zeros(len(EXPECTED[construct]))
    x = spare[-spare.ctypes.data % 64 // 8 :][: len(DATA)]
    x[:] = DATA
    with np.errstate(all="ignore"):
        njit(lambda x, out: construct(borrow(x), borrow(out)))(x, out)
    return out.tolist()


if __name__ == "__main__":
    mode = "interpreted" if jit.IS_INTERPRETED else "accelerated" if IS_ACCELERATED else "plain"
    print(json.dumps({"mode": mode} | {each.__name__: run(each) for each in EXPECTED}))
