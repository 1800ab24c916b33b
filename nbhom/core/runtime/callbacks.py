"""Calling a user's function by its address.

The solvers are compiled and cached once, for this one C signature:

    void function(double *x, int64 n, double *out, int64 m, void *context, int64 *done)

The function sets `*done` to 1 when it has filled `out`. Users' types never reach
the disk cache, and a new function does not compile a new solver.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ..numerics.vectors import copy, fill
from .arrays import Vector, address
from .kernels import kernel
from .records import record


@intrinsic
def _call(_: Any, function: Any, x: Any, n: Any, out: Any, m: Any, data: Any) -> Any:
    def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        done = cgutils.alloca_once_value(builder, cgutils.intp_t(0))
        arguments = [*values[1:5], builder.inttoptr(values[5], cgutils.voidptr_t), done]
        prototype = ir.FunctionType(ir.VoidType(), [value.type for value in arguments])
        builder.call(builder.inttoptr(values[0], prototype.as_pointer()), arguments)
        return cgutils.is_true(builder, builder.load(done))

    return types.boolean(function, x, n, out, m, data), generate


@record
class UserFunction:
    """A function and its Jacobian, whose address is 0 where there is none."""

    value_address: int
    jacobian_address: int
    context: int
    raised: bool
    last_point: Vector  # kept, so that a call that raised can be made again


@kernel
def call(user: UserFunction, target: int, x: Vector, out: Vector) -> None:
    """Fill `out`. Once a call has raised, none is made again and `out` is NaN."""
    if not user.raised:
        # The function gets a copy: it may write to its argument.
        copy(x, user.last_point)
        point = address(user.last_point)
        user.raised = not _call(target, point, x.size, address(out), out.size, user.context)
        copy(x, user.last_point)
    if user.raised:
        fill(out, np.nan)
