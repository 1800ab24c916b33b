"""Flat arrays as the kernels see them: an address and a shape, and nothing else.

They own no memory and have no strides and no negative indices, so a loop over one
compiles to what C would give. `NUMBA_BOUNDSCHECK=1` checks every index and slice.
They offer `a[i]`, `a[i, j]`, `a[start:stop]`, `a.size` and `a.shape`.
"""

from __future__ import annotations

import operator
from functools import reduce
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model

from ..messages.annotations import Vector
from ..mode import CHECKS_BOUNDS
from .kernels import backend, primitive

_INDEX = ir.IntType(64)
_OPEN_END = _INDEX(2**63 - 1)


class FlatType(types.Type):
    """The Numba type of a flat, row-major array."""

    def __init__(self, dtype: Any, ndim: int) -> None:
        self.dtype, self.ndim, self.words = dtype, ndim, 1 + ndim
        self.alias = getattr(dtype, "alias", str(dtype))  # what its memory may also be read as
        self.fields = {"size": types.int64, "shape": types.UniTuple(types.int64, ndim)}
        super().__init__(f"Flat({dtype}, {ndim})")

    def load(self, context: Any, builder: Any, value: Any, name: str) -> Any:
        """Emit the reading of a flat array's `size` or `shape`."""
        shape = unpack_array(builder, value)[1]
        return reduce(builder.mul, shape) if name == "size" else cgutils.pack_array(builder, shape)


@register_model(FlatType)
class _FlatModel(models.StructModel):
    """A flat array is a struct of its address and its extents."""

    def __init__(self, manager: Any, flat: FlatType) -> None:
        extents = [(f"extent{axis}", types.int64) for axis in range(flat.ndim)]
        members = [("data", types.CPointer(flat.dtype)), *extents]
        super().__init__(manager, flat, members)


def flat_array(builder: Any, data: Any, shape: list[Any]) -> Any:
    """Return the LLVM value of a flat array with this address and shape."""
    return cgutils.make_anonymous_struct(builder, [data, *shape])


def label_access(builder: Any, access: Any, kind: str) -> Any:
    """Tell LLVM that a load or store touches no memory of another `kind`."""
    add = builder.module.add_metadata
    zero = _INDEX(0)
    node = add([kind, add(["nbhom"]), zero])
    access.set_metadata("tbaa", add([node, node, zero]))
    return access


def unpack_array(builder: Any, value: Any) -> tuple[Any, list[Any]]:
    """Return the address and the extents in the LLVM value of a flat array."""
    data, *shape = cgutils.unpack_tuple(builder, value, len(value.type.elements))
    return data, shape


def check_index(context: Any, builder: Any, index: Any, extent: Any) -> None:
    """Emit a check that an index is within an extent, if bounds are being checked."""
    if CHECKS_BOUNDS:
        cgutils.do_boundscheck(context, builder, index, extent)


def _locate(context: Any, builder: Any, sig: Any, values: Any) -> tuple[Any, list[Any]]:
    """Return the address of `array[key]`, and the shape of what is left of the array there."""
    data, shape = unpack_array(builder, values[0])
    if isinstance(sig.args[1], types.SliceType):
        start, stop, _ = cgutils.unpack_tuple(builder, values[1], 3)
        is_open = builder.icmp_signed("==", stop, _OPEN_END)
        stop = builder.select(is_open, shape[0], stop)
        check_index(context, builder, stop, builder.add(shape[0], _INDEX(1)))
        check_index(context, builder, start, builder.add(stop, _INDEX(1)))
        offset = reduce(builder.mul, shape[1:], start)
        rest = [builder.sub(stop, start), *shape[1:]]
    else:
        is_pair = isinstance(sig.args[1], types.BaseTuple)
        key = cgutils.unpack_tuple(builder, values[1]) if is_pair else [values[1]]
        rest = shape[len(key) :]
        offset = _INDEX(0)
        for index, extent in zip(key, shape, strict=False):
            check_index(context, builder, index, extent)
            offset = builder.add(builder.mul(offset, extent), index)
        offset = reduce(builder.mul, rest, offset)
    return builder.gep(data, [offset], inbounds=True), rest


def _plain_key(key: Any) -> tuple[Any, int]:
    """Return the type to which a subscript is cast, and how many axes it removes."""
    if isinstance(key, types.SliceType):
        return types.slice2_type, 0
    if isinstance(key, types.BaseTuple):
        return types.UniTuple(types.int64, len(key)), len(key)
    return types.int64, 1


def _type_get_item(array: Any, given: Any) -> Any:
    """Return the signature of reading an item or a slice of a flat array, or None."""
    if not isinstance(array, FlatType):
        return None
    key, removed = _plain_key(given)
    left = array.ndim - removed
    return (FlatType(array.dtype, left) if left else array.dtype)(array, key)


def _type_set_item(array: Any, given: Any, _: Any) -> Any:
    """Return the signature of writing an item of a flat array, or None for another type."""
    if not isinstance(array, FlatType):
        return None
    key, removed = _plain_key(given)
    return types.none(array, key, array.dtype) if removed == array.ndim else None


backend.define_call(operator.getitem, 2, _type_get_item)
backend.define_call(operator.setitem, 3, _type_set_item)
backend.define_members(FlatType, ["size", "shape"], {})


@lower_builtin(operator.getitem, FlatType, types.Any)
def _get_item(context: Any, builder: Any, sig: Any, values: Any) -> Any:
    """Emit the reading of an item, a row or a slice of a flat array."""
    address, shape = _locate(context, builder, sig, values)
    if shape:
        return flat_array(builder, address, shape)
    return label_access(builder, builder.load(address), sig.args[0].alias)


@lower_builtin(operator.setitem, FlatType, types.Any, types.Any)
def _set_item(context: Any, builder: Any, sig: Any, values: Any) -> Any:
    """Emit the writing of an item of a flat array."""
    store = builder.store(values[2], _locate(context, builder, sig, values)[0])
    label_access(builder, store, sig.args[0].alias)
    return context.get_dummy_value()


def _front(vector: Vector, size: int) -> Vector:
    """Return a vector's first `size` entries, or spare memory while a layout is measured."""
    return vector[:size] if size <= vector.size else np.empty(size)


@primitive(lambda array: array.reshape(-1))
def flatten(_: Any, array: Any) -> Any:
    """Return the memory of an array as one vector."""

    def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        data, shape = unpack_array(builder, values[0])
        return flat_array(builder, data, [reduce(builder.mul, shape)])

    return FlatType(array.dtype, 1)(array), generate


@primitive(lambda vector, rows, columns: _front(vector, rows * columns).reshape(rows, columns))
def reshape(_: Any, vector: Any, rows: Any, columns: Any) -> Any:
    """Return the front of a vector as a matrix of this shape."""

    def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        data, (size,) = unpack_array(builder, values[0])
        needed = builder.mul(values[1], values[2])
        check_index(context, builder, needed, builder.add(size, _INDEX(1)))
        return flat_array(builder, data, list(values[1:]))

    return FlatType(vector.dtype, 2)(vector, types.int64, types.int64), generate


@primitive(lambda matrix: matrix.reshape(len(matrix) // 2, 2, matrix.shape[1]))
def in_pairs(_: Any, matrix: Any) -> Any:
    """Return a matrix as a stack of matrices, which have two of its rows each."""

    def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        data, (rows, columns) = unpack_array(builder, values[0])
        return flat_array(builder, data, [builder.sdiv(rows, _INDEX(2)), _INDEX(2), columns])

    return FlatType(matrix.dtype, 3)(matrix), generate


@primitive(lambda vector: vector.view(np.int64))
def as_indices(_: Any, vector: Any) -> Any:
    """Return the memory of a vector of floats as a vector of 64-bit integers."""

    def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        data, shape = unpack_array(builder, values[0])
        return flat_array(builder, builder.bitcast(data, _INDEX.as_pointer()), shape)

    return FlatType(types.int64, 1)(vector), generate


@primitive(lambda vector, start, size: _front(vector[start:], size))
def unchecked_slice(_: Any, vector: Any, start: Any, size: Any) -> Any:
    """Return `vector[start : start + size]`, for a caller who checks its end afterwards."""

    def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        data = unpack_array(builder, values[0])[0]
        return flat_array(builder, builder.gep(data, [values[1]]), [values[2]])

    return vector(vector, types.int64, types.int64), generate


@primitive(lambda vector: -vector.ctypes.data % 64 // 8)
def numbers_to_cache_line(_: Any, vector: Any) -> Any:
    """Return how many of a vector's numbers lie before the first that starts a line of 64 bytes."""

    def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        place = builder.ptrtoint(unpack_array(builder, values[0])[0], _INDEX)
        return builder.lshr(builder.and_(builder.neg(place), _INDEX(63)), _INDEX(3))

    return types.int64(vector), generate


@primitive(lambda array: array)
def address(_: Any, array: Any) -> Any:
    """Return the address at which a flat array starts, for a function written in C."""

    def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        return builder.bitcast(unpack_array(builder, values[0])[0], cgutils.voidptr_t)

    return types.voidptr(array), generate
