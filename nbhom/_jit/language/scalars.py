"""Single machine instructions, and functions that never raise."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types

from ..mode import IS_INTERPRETED
from .blocks import call_llvm
from .kernels import kernel, primitive
from .lanes import EXACT, LANES, number_type

EPSILON = 2.0**-53

# Python's own raise on overflow, and NumPy's take Numba longer to compile.
_LIBRARY: Any = np if IS_INTERPRETED else math
exp: Callable[[float], float] = _LIBRARY.exp
expm1: Callable[[float], float] = _LIBRARY.expm1
log: Callable[[float], float] = _LIBRARY.log
log1p: Callable[[float], float] = _LIBRARY.log1p
sinh: Callable[[float], float] = _LIBRARY.sinh
sqrt: Callable[[float], float] = _LIBRARY.sqrt
asinh: Callable[[float], float] = np.arcsinh if IS_INTERPRETED else math.asinh


def _extremum(comparison: str, in_python: Any) -> Callable[[float, float], float]:
    """Return a primitive that gives its second argument if that wins, else its first."""

    @primitive(in_python)
    def choose(_: Any, kept: Any, other: Any) -> Any:
        def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
            wins = builder.fcmp_ordered(comparison, values[1], values[0])
            return builder.select(wins, values[1], values[0])

        number = number_type(kept, other)
        return number(number, number), generate

    return choose


# Each returns its first argument when either is NaN.
larger = _extremum(">", lambda kept, other: np.float64(other if other > kept else kept))
smaller = _extremum("<", lambda kept, other: np.float64(other if other < kept else kept))


@kernel
def clip(value: float, low: float, high: float) -> float:
    """Return the value brought within `low` and `high`. NaN stays NaN."""
    return smaller(larger(value, low), high)


@primitive(lambda first, second, addend: first * second + addend)
def multiply_add(_: Any, first: Any, second: Any, addend: Any) -> Any:
    """Return first * second + addend, with one rounding where the processor can."""

    def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        if number == types.float64:
            return call_llvm(builder, "llvm.fmuladd.f64", values[0].type, values)
        return call_llvm(builder, f"llvm.fmuladd.v{LANES}f64", values[0].type, values, EXACT)

    number = number_type(first, second, addend)
    return number(number, number, number), generate


def _reinterpretation(source: Any, target: Any) -> Any:
    """Return a primitive that reads the bits of a number as a number of another type."""

    @primitive(lambda value: np.array(value, source.name).view(target.name)[()])
    def reinterpret(_: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
            return builder.bitcast(values[0], context.get_value_type(target))

        return target(source), generate

    return reinterpret


to_bits = _reinterpretation(types.float64, types.int64)
from_bits = _reinterpretation(types.int64, types.float64)
