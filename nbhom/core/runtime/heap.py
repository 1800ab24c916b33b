"""Memory from the C library, for the few operations whose callers bring no workspace."""

from __future__ import annotations

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from .arrays import FlatType, pack, unpack_array
from .kernels import primitive
from .late_binding import POINTER, call_c, is_null
from .words import WORD


@primitive(np.empty)
def allocate(_: Any, size: Any) -> Any:
    """Return a new vector of this size, or an empty one if there is no memory for it."""

    def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        data = call_c(builder, "malloc", POINTER, builder.mul(values[0], WORD(8)))
        granted = builder.select(is_null(builder, data), WORD(0), values[0])
        return pack(builder, builder.bitcast(data, ir.DoubleType().as_pointer()), [granted])

    return FlatType(types.float64, 1)(types.int64), generate


@primitive(lambda vector: None)
def free(_: Any, vector: Any) -> Any:
    """Give back a vector that `allocate` returned."""

    def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        data = unpack_array(builder, values[0])[0]
        call_c(builder, "free", ir.VoidType(), builder.bitcast(data, POINTER))
        return context.get_dummy_value()

    return types.none(vector), generate
