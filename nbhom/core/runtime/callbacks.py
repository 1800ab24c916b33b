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

# A link is a vector: three addresses, which a double holds exactly; then 1 + VALUE or
# 1 + JACOBIAN if that function has raised; then the point of the last call.
VALUE, JACOBIAN, CONTEXT, RAISED, POINT = range(5)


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
    """A function and perhaps its Jacobian. An empty link stands for no function."""

    link: Vector


@kernel
def has_jacobian(user: UserFunction) -> bool:
    return bool(user.link[JACOBIAN] != 0.0)


@kernel
def has_raised(user: UserFunction) -> bool:
    return bool(user.link[RAISED] != 0.0)


@kernel
def call(user: UserFunction, which: int, x: Vector, out: Vector) -> None:
    """Fill `out` with the VALUE or JACOBIAN. Once a call has raised, with NaN."""
    link, point = user.link, user.link[POINT:]
    if not has_raised(user):
        copy(x, point)  # the function may write to its argument
        target, context = int(link[which]), int(link[CONTEXT])
        if not _call(target, address(point), x.size, address(out), out.size, context):
            link[RAISED] = 1.0 + which
            copy(x, point)
    if has_raised(user):
        fill(out, np.nan)
