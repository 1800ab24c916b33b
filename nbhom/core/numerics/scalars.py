"""Single machine instructions that Numba has no name for."""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ..runtime.kernels import kernel


def _extremum(comparison: str) -> Any:
    @intrinsic
    def choose(_: Any, kept: Any, other: Any) -> Any:
        def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
            wins = builder.fcmp_ordered(comparison, values[1], values[0])
            return builder.select(wins, values[1], values[0])

        return types.float64(types.float64, types.float64), generate

    return choose


# Each returns its first argument when either is NaN.
larger = _extremum(">")
smaller = _extremum("<")


@kernel
def clip(value: float, low: float, high: float) -> float:
    """NaN stays NaN."""
    clipped: float = smaller(larger(value, low), high)
    return clipped


@intrinsic
def multiply_add(_: Any, first: Any, second: Any, addend: Any) -> Any:
    """first * second + addend, fused where the processor can."""

    def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        prototype = ir.FunctionType(ir.DoubleType(), [ir.DoubleType()] * 3)
        fused = cgutils.get_or_insert_function(builder.module, prototype, "llvm.fmuladd.f64")
        return builder.call(fused, values)

    return types.float64(types.float64, types.float64, types.float64), generate


def _reinterpretation(source: Any, target: Any) -> Any:
    @intrinsic
    def reinterpret(_: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
            return builder.bitcast(values[0], context.get_value_type(target))

        return target(source), generate

    return reinterpret


to_bits = _reinterpretation(types.float64, types.int64)
from_bits = _reinterpretation(types.int64, types.float64)
