"""SciPy's BLAS and LAPACK, for blocks that are large. Matrices are stored by columns."""

from __future__ import annotations

import ctypes
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from ..late_binding import INT, call_late
from ..messages.annotations import Vector
from ..messages.links import PythonCallback
from .kernels import primitive


def _call(context: Any, builder: Any, routine: str, arguments: list[Any]) -> Any:
    """Emit a call of a Fortran routine, which takes 32-bit integers, and everything by address."""
    values = [builder.trunc(v, INT) if v.type == ir.IntType(64) else v for v in arguments]
    places = [
        v if isinstance(v.type, ir.PointerType) else cgutils.alloca_once_value(builder, v)
        for v in values
    ]
    call_late(context, builder, routine, ir.VoidType(), places)
    return context.get_dummy_value()


def _by_columns(memory: Any, rows: int, columns: int, stride: int) -> Any:
    """Return a NumPy view of a matrix that lies in memory by columns, this far apart."""
    return np.lib.stride_tricks.as_strided(memory, (rows, columns), (8, 8 * stride))


def _getrf_in_python(size: int, matrix: Any, stride: int, pivots: Any) -> None:
    """Do what `getrf` does, through SciPy, for where nothing is compiled."""
    from scipy.linalg.lapack import dgetrf

    block = _by_columns(matrix, size, size, stride)
    block[:], swaps, _ = dgetrf(block)
    pivots.view(np.int32)[:size] = swaps + 1


@primitive(_getrf_in_python)
def getrf(_: Any, size: Any, matrix: Any, stride: Any, pivots: Any) -> Any:
    """Overwrite a square matrix with its LU factors. The pivots are 32-bit, and count from 1."""

    def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        return _call(context, builder, "dgetrf", [values[0], *values, INT(0)])

    return types.none(types.int64, matrix, types.int64, pivots), generate


def _product(letters: str) -> Any:
    """Return a primitive for C += A B, with A and B transposed as BLAS's two letters say."""

    def in_python(shape: Any, blocks: Any, strides: Any) -> None:
        m, n, k = shape
        a, b, c = blocks
        lda, ldb, ldc = strides
        first = _by_columns(a, m, k, lda) if letters[0] == "n" else _by_columns(a, k, m, lda).T
        second = _by_columns(b, k, n, ldb) if letters[1] == "n" else _by_columns(b, n, k, ldb).T
        _by_columns(c, m, n, ldc)[:] += first @ second

    @primitive(in_python)
    def gemm(_: Any, shape: Any, blocks: Any, strides: Any) -> Any:
        def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
            (m, n, k), (a, b, c), (lda, ldb, ldc) = (
                cgutils.unpack_tuple(builder, value, 3) for value in values
            )
            one = ir.DoubleType()(1.0)
            transposes = [ir.IntType(8)(ord(each)) for each in letters]
            arguments = [*transposes, m, n, k, one, a, lda, b, ldb, one, c, ldc]
            return _call(context, builder, "dgemm", arguments)

        sizes = types.UniTuple(types.int64, 3)
        return types.none(sizes, blocks, sizes), generate

    return gemm


# C += A B' and C += A' B, given (m, n, k), (A, B, C) and their strides.
gemm_second_transposed = _product("nt")
gemm_first_transposed = _product("tn")


def _call_back_in_python(function: int, x: Vector, n: int, out: Vector, m: int, data: int) -> bool:
    """Do what `call_back` does, through ctypes, for where nothing is compiled."""
    done = ctypes.c_int64(0)
    PythonCallback(function)(x.ctypes.data, n, out.ctypes.data, m, data, done)
    return bool(done.value)


@primitive(_call_back_in_python)
def call_back(_: Any, function: Any, x: Any, n: Any, out: Any, m: Any, data: Any) -> Any:
    """Call the C function at an address with x and `out`, and return whether it filled `out`."""

    def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        done = cgutils.alloca_once_value(builder, cgutils.intp_t(0))
        arguments = [*values[1:5], builder.inttoptr(values[5], cgutils.voidptr_t), done]
        prototype = ir.FunctionType(ir.VoidType(), [value.type for value in arguments])
        builder.call(builder.inttoptr(values[0], prototype.as_pointer()), arguments)
        return cgutils.is_true(builder, builder.load(done))

    return types.boolean(function, x, n, out, m, data), generate
