"""Eight doubles at a time, written out where the compiler's own vectors are too slow.

A loop that LLVM vectorises tests for overlap, and does its last seven numbers one by
one: on a dozen goods, that is all it does. Here rows are padded to whole blocks of
eight. Blocks have `+`, `-`, `*` and `/`, with one another and with numbers. LLVM splits them
into whatever vectors the processor has.
"""

from __future__ import annotations

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, lower_cast, models, register_model

from ..messages.annotations import Vector
from ..mode import SAFE_FASTMATH
from .arrays import check_index, label_access, unpack_array
from .kernels import backend, kernel, primitive

BLOCK_SIZE = 8
# `largest_tagged` keeps a position in these bits of a magnitude.
TAG = 63

_INDEX = ir.IntType(64)
_DOUBLES = ir.VectorType(ir.DoubleType(), BLOCK_SIZE)
_INDICES = ir.VectorType(_INDEX, BLOCK_SIZE)
_FLAGS = tuple(sorted(SAFE_FASTMATH))


class _BlockType(types.Type):
    """The Numba type of a block of eight consecutive numbers."""

    def __init__(self) -> None:
        super().__init__("nbhom.Block")


@register_model(_BlockType)
class _BlockModel(models.PrimitiveModel):
    """A block is one LLVM vector."""

    def __init__(self, manager: Any, numbers: _BlockType) -> None:
        super().__init__(manager, numbers, _DOUBLES)


_BLOCK = _BlockType()


@kernel
def blocks(size: int) -> int:
    """Return how many blocks of eight hold `size` numbers."""
    return (size + BLOCK_SIZE - 1) >> 3


@kernel
def padded(size: int) -> int:
    """Return `size`, rounded up to whole blocks of eight."""
    return (size + BLOCK_SIZE - 1) & -BLOCK_SIZE


def _places(block: int) -> Any:
    """Return the positions in a vector of the numbers of one block."""
    return BLOCK_SIZE * block + np.arange(BLOCK_SIZE)


def _block(vector: Vector, block: int) -> Vector:
    """Return a copy of one block of a vector, with 0 past the vector's end."""
    numbers = np.zeros(BLOCK_SIZE)
    part = vector[BLOCK_SIZE * block :][:BLOCK_SIZE]
    numbers[: part.size] = part
    return numbers


def broadcast(builder: Any, value: Any) -> Any:
    """Emit an LLVM vector that has this value in every place."""
    vector = ir.VectorType(value.type, BLOCK_SIZE)
    word = ir.IntType(32)
    first = builder.insert_element(vector(ir.Undefined), value, word(0))
    return builder.shuffle_vector(first, first, ir.VectorType(word, BLOCK_SIZE)(None))


def call_llvm(builder: Any, name: str, result: Any, values: list[Any], flags: Any = ()) -> Any:
    """Emit a call of one of LLVM's intrinsic functions."""
    prototype = ir.FunctionType(result, [value.type for value in values])
    function = cgutils.get_or_insert_function(builder.module, prototype, name)
    return builder.call(function, values, fastmath=flags)


def blend(builder: Any, bits: Any, yes: Any, no: Any) -> Any:
    """Emit a choice between two vectors, number by number.

    The fence stops LLVM from making a masked store of it, which AMD's processors do slowly.
    """
    chosen = builder.select(bits, yes, no)
    return call_llvm(builder, f"llvm.arithmetic.fence.v{BLOCK_SIZE}f64", _DOUBLES, [chosen])


def _positions(builder: Any, block: Any) -> Any:
    """Emit the positions in a vector of the numbers of one block."""
    first = broadcast(builder, builder.mul(block, _INDEX(BLOCK_SIZE)))
    return builder.add(first, _INDICES(list(range(BLOCK_SIZE))))


def _address(context: Any, builder: Any, vector: Any, block: Any, needed: int) -> Any:
    """Emit the address of a block of a vector, of which the first `needed` numbers must exist."""
    data, (size,) = unpack_array(builder, vector)
    first = builder.mul(block, _INDEX(BLOCK_SIZE))
    check_index(context, builder, builder.add(first, _INDEX(needed - 1)), size)
    return builder.bitcast(builder.gep(data, [first], inbounds=True), _DOUBLES.as_pointer())


class _Spread(np.ndarray):
    """An interpreted block. Like a number, it is replaced by `+=` and not changed."""

    __iadd__, __isub__ = np.ndarray.__add__, np.ndarray.__sub__  # type: ignore[assignment]
    __imul__, __itruediv__ = np.ndarray.__mul__, np.ndarray.__truediv__  # type: ignore[assignment]


@primitive(lambda value: np.full(BLOCK_SIZE, value).view(_Spread))
def spread(_: Any, value: Any) -> Any:
    """Return a block that has the same number in every place."""
    return _BLOCK(types.float64), lambda context, builder, sig, values: broadcast(builder, *values)


@primitive(_block)
def load(_: Any, vector: Any, block: Any) -> Any:
    """Return one block of eight numbers from a padded vector."""

    def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        place = _address(context, builder, values[0], values[1], BLOCK_SIZE)
        return label_access(builder, builder.load(place, align=8), "float64")

    return _BLOCK(vector, types.int64), generate


@primitive(_block)
def load_unpadded(_: Any, vector: Any, block: Any) -> Any:
    """Return one block of eight numbers from any vector, with 0 past its end."""

    def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        size = unpack_array(builder, values[0])[1][0]
        inside = builder.icmp_signed("<", _positions(builder, values[1]), broadcast(builder, size))
        place = _address(context, builder, values[0], values[1], 1)
        arguments = [place, ir.IntType(32)(8), inside, _DOUBLES(None)]
        return call_llvm(builder, f"llvm.masked.load.v{BLOCK_SIZE}f64.p0", _DOUBLES, arguments)

    return _BLOCK(vector, types.int64), generate


@primitive(
    lambda vector, block, numbers: np.copyto(vector[BLOCK_SIZE * block :][:BLOCK_SIZE], numbers)
)
def store(_: Any, vector: Any, block: Any, numbers: Any) -> Any:
    """Write eight numbers to one block of a padded vector."""

    def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        place = _address(context, builder, values[0], values[1], BLOCK_SIZE)
        label_access(builder, builder.store(values[2], place, align=8), "float64")
        return context.get_dummy_value()

    return types.none(vector, types.int64, _BLOCK), generate


@primitive(lambda vector, block: None)
def prefetch(_: Any, vector: Any, block: Any) -> Any:
    """Ask for a block to be brought into the cache. It may lie beyond the vector's end."""

    def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        first = builder.mul(values[1], _INDEX(BLOCK_SIZE))
        place = builder.gep(unpack_array(builder, values[0])[0], [first])
        place = builder.bitcast(place, cgutils.voidptr_t)
        for_reading, into_every_cache, of_data = map(ir.IntType(32), (0, 3, 1))
        arguments = [place, for_reading, into_every_cache, of_data]
        call_llvm(builder, "llvm.prefetch.p0", ir.VoidType(), arguments)
        return context.get_dummy_value()

    return types.none(vector, types.int64), generate


@primitive(np.sum)
def sum_of(_: Any, numbers: Any) -> Any:
    """Return the sum of a block's eight numbers."""

    def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        name = f"llvm.vector.reduce.fadd.v{BLOCK_SIZE}f64"
        double = ir.DoubleType()
        return call_llvm(builder, name, double, [double(-0.0), *values], _FLAGS)

    return types.float64(_BLOCK), generate


@primitive(np.max)
def largest_of(_: Any, numbers: Any) -> Any:
    """Return the largest of a block's eight numbers, of which none may be NaN."""

    def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        name = f"llvm.vector.reduce.fmax.v{BLOCK_SIZE}f64"
        return call_llvm(builder, name, ir.DoubleType(), list(values), ("nnan", "nsz"))

    return types.float64(_BLOCK), generate


@primitive(lambda kept, other: np.where(other > kept, other, kept))
def larger_block(_: Any, kept: Any, other: Any) -> Any:
    """Return the larger of two blocks number by number, passing over any NaN in `other`."""

    def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", values[1], values[0]), values[1], values[0])

    return _BLOCK(_BLOCK, _BLOCK), generate


@primitive(
    lambda numbers, block: int((np.abs(numbers).view(np.int64) & ~TAG | _places(block)).max())
)
def largest_tagged(_: Any, numbers: Any, block: Any) -> Any:
    """Return the bits of a block's largest magnitude, with its position in the lowest ones.

    NaN counts as the largest.
    """

    def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        keep = _INDICES([2**63 - 1 - TAG] * BLOCK_SIZE)
        magnitudes = builder.and_(builder.bitcast(values[0], _INDICES), keep)
        tagged = builder.or_(magnitudes, _positions(builder, values[1]))
        return call_llvm(builder, f"llvm.vector.reduce.smax.v{BLOCK_SIZE}i64", _INDEX, [tagged])

    return types.int64(_BLOCK, types.int64), generate


@primitive(lambda numbers, block, position: np.where(_places(block) == position, 0.0, numbers))
def without(_: Any, numbers: Any, block: Any, position: Any) -> Any:
    """Return a block of a vector, with 0 at this position of the vector if that lies in it."""

    def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        positions = _positions(builder, values[1])
        is_there = builder.icmp_signed("==", positions, broadcast(builder, values[2]))
        return blend(builder, is_there, _DOUBLES(None), values[0])

    return _BLOCK(_BLOCK, types.int64, types.int64), generate


@lower_cast(types.float64, _BlockType)
def _number_to_block(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    """Emit the copying of a number to every place of a block."""
    return broadcast(builder, value)


def _define(symbol: Any, instruction: str) -> None:
    """Give an arithmetic operator its meaning for blocks, with one another and with numbers."""

    def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        both = (context.cast(builder, *each, _BLOCK) for each in zip(values, sig.args, strict=True))
        return getattr(builder, instruction)(*both, flags=_FLAGS)

    backend.define_call(symbol, 2, lambda *args: _BLOCK(*args) if _BLOCK in args else None)
    for operands in (
        (_BlockType, _BlockType),
        (_BlockType, types.Float),
        (types.Float, _BlockType),
    ):
        lower_builtin(symbol, *operands)(generate)


for _symbols, _instruction in (
    ((operator.add, operator.iadd), "fadd"),
    ((operator.sub, operator.isub), "fsub"),
    ((operator.mul,), "fmul"),
    ((operator.truediv,), "fdiv"),
):
    for _symbol in _symbols:
        _define(_symbol, _instruction)
