"""SciPy's BLAS and LAPACK, for blocks that are large.

They are reached through the C helpers that Numba's own `np.linalg` uses. Those
import SciPy at their first call, and are found by name, so callers can be cached.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_DOUBLE, _AS_IS, _TRANSPOSED = (ir.IntType(8)(ord(letter)) for letter in "dnt")


def _call(builder: Any, name: str, arguments: list[Any]) -> None:
    prototype = ir.FunctionType(ir.IntType(32), [value.type for value in arguments])
    builder.call(cgutils.get_or_insert_function(builder.module, prototype, name), arguments)


@intrinsic
def getrf(_: Any, size: Any, matrix: Any, stride: Any, pivots: Any) -> Any:
    """Factor a column-major square matrix. The pivots are 32-bit, and count from 1."""

    def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        n, data, lda, order = values
        _call(builder, "numba_xxgetrf", [_DOUBLE, n, n, data, lda, order])
        return context.get_dummy_value()

    return types.none(types.int64, matrix, types.int64, pivots), generate


def _product(first_is: Any, second_is: Any) -> Any:
    @intrinsic
    def gemm(_: Any, shape: Any, blocks: Any, strides: Any) -> Any:
        def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
            (m, n, k), (a, b, c), (lda, ldb, ldc) = (
                cgutils.unpack_tuple(builder, value, 3) for value in values
            )
            one = cgutils.alloca_once_value(builder, ir.DoubleType()(1.0))
            arguments = [m, n, k, one, a, lda, b, ldb, one, c, ldc]
            _call(builder, "numba_xxgemm", [_DOUBLE, first_is, second_is, *arguments])
            return context.get_dummy_value()

        sizes = types.UniTuple(types.int64, 3)
        return types.none(sizes, blocks, sizes), generate

    return gemm


# Column-major C += A B' and C += A' B, given (m, n, k), (A, B, C) and their strides.
gemm_second_transposed = _product(_AS_IS, _TRANSPOSED)
gemm_first_transposed = _product(_TRANSPOSED, _AS_IS)
