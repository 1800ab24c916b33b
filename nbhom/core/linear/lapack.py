"""SciPy's BLAS and LAPACK, for blocks that are large. Matrices are stored by columns."""

from __future__ import annotations

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from ..runtime.kernels import backend, primitive


def _by_columns(memory: Any, rows: int, columns: int, stride: int) -> Any:
    return np.lib.stride_tricks.as_strided(memory, (rows, columns), (8, 8 * stride))


def _getrf_in_python(size: int, matrix: Any, stride: int, pivots: Any) -> None:
    from scipy.linalg.lapack import dgetrf

    block = _by_columns(matrix, size, size, stride)
    block[:], swaps, _ = dgetrf(block)
    pivots.view(np.int32)[:size] = swaps + 1


@primitive(_getrf_in_python)
def getrf(_: Any, size: Any, matrix: Any, stride: Any, pivots: Any) -> Any:
    """Factor a square matrix. The pivots are 32-bit, and count from 1."""

    def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        backend.call_lapack(builder, "getrf", "", [values[0], *values])
        return context.get_dummy_value()

    return types.none(types.int64, matrix, types.int64, pivots), generate


def _product(letters: str) -> Any:
    def in_python(shape: Any, blocks: Any, strides: Any) -> None:
        (m, n, k), (a, b, c), (lda, ldb, ldc) = shape, blocks, strides
        first = _by_columns(a, m, k, lda) if letters[0] == "n" else _by_columns(a, k, m, lda).T
        second = _by_columns(b, k, n, ldb) if letters[1] == "n" else _by_columns(b, n, k, ldb).T
        _by_columns(c, m, n, ldc)[:] += first @ second

    @primitive(in_python)
    def gemm(_: Any, shape: Any, blocks: Any, strides: Any) -> Any:
        def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
            (m, n, k), (a, b, c), (lda, ldb, ldc) = (
                cgutils.unpack_tuple(builder, value, 3) for value in values
            )
            one = cgutils.alloca_once_value(builder, ir.DoubleType()(1.0))
            backend.call_lapack(
                builder, "gemm", letters, [m, n, k, one, a, lda, b, ldb, one, c, ldc]
            )
            return context.get_dummy_value()

        sizes = types.UniTuple(types.int64, 3)
        return types.none(sizes, blocks, sizes), generate

    return gemm


# C += A B' and C += A' B, given (m, n, k), (A, B, C) and their strides.
gemm_second_transposed = _product("nt")
gemm_first_transposed = _product("tn")
