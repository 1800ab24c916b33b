"""Calling a user's function through a link, as `layouts/links.py` describes."""

import ctypes
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from ..layouts.links import (
    CONTEXT,
    JACOBIAN,
    POINT,
    RAISED,
    SINGLE_EPSILON,
    STOP,
    VALUE,
    VALUE_AGAIN,
    PythonCallback,
)
from ..numerics.scalars import EPSILON, sqrt
from ..numerics.vectors import copy, fill
from ..runtime.annotations import Matrix, Vector
from ..runtime.arrays import address
from ..runtime.kernels import kernel, primitive
from ..runtime.records import Record

# Of these relative shifts, a function in single precision feels all but the first.
PROBES = 0.0, 2e-9, 1e-4, 2e-4


def _call_in_python(function: int, x: Vector, n: int, out: Vector, m: int, data: int) -> bool:
    """Do what `_call` does, through ctypes, for where nothing is compiled."""
    done = ctypes.c_int64(0)
    PythonCallback(function)(x.ctypes.data, n, out.ctypes.data, m, data, done)
    return bool(done.value)


@primitive(_call_in_python)
def _call(_: Any, function: Any, x: Any, n: Any, out: Any, m: Any, data: Any) -> Any:
    """Call the C function at an address with x and `out`, and return whether it filled `out`."""

    def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        done = cgutils.alloca_once_value(builder, cgutils.intp_t(0))
        arguments = [*values[1:5], builder.inttoptr(values[5], cgutils.voidptr_t), done]
        prototype = ir.FunctionType(ir.VoidType(), [value.type for value in arguments])
        builder.call(builder.inttoptr(values[0], prototype.as_pointer()), arguments)
        return cgutils.is_true(builder, builder.load(done))

    return types.boolean(function, x, n, out, m, data), generate


class UserFunction(Record):
    """A user's function and perhaps its Jacobian, reached through a link."""

    link: Vector

    def has_jacobian(self) -> bool:
        """Return whether the user gave a Jacobian."""
        return bool(self.link[JACOBIAN] != 0.0)

    def has_stopped(self) -> bool:
        """Return whether the function has raised, or the user has interrupted the solve."""
        return bool(self.link[STOP] != 0.0)

    def _attempt(self, which: int, x: Vector, out: Vector) -> bool:
        """Call the link's function `which` on a copy of x, and return whether it filled `out`."""
        link = self.link
        point = self.link[POINT:]
        target = int(link[which])
        context = int(link[CONTEXT])
        is_done = False
        if target != 0:
            copy(x, point)  # the function may write to its argument
            is_done = _call(target, address(point), x.size, address(out), out.size, context)
        return is_done

    def call(self, which: int, x: Vector, out: Vector) -> None:
        """Fill `out` with the VALUE or the JACOBIAN at x. An exception gives NaN, and stops the
        solve.
        """
        link = self.link
        again = which + VALUE_AGAIN - VALUE
        if link[STOP] == 0.0 and not (self._attempt(which, x, out) or self._attempt(again, x, out)):
            link[RAISED] = which
            link[STOP] = 1.0
            copy(x, link[POINT:])
        if link[STOP] != 0.0:
            fill(out, np.nan)


@kernel
def measure_precision(user: UserFunction, x: Vector, way: Vector, samples: Matrix) -> float:
    """Return the function's relative rounding error, float32's or float64's, from probes near x.

    They go along `way`. `samples` has a row for each of `PROBES`, and one more.
    """
    trial = samples[len(PROBES)]
    for k in range(len(PROBES)):
        for i in range(x.size):
            trial[i] = x[i] + (1e-3 + PROBES[k]) * way[i]
        user.call(VALUE, trial, samples[k])
    for i in range(x.size):
        fine = (samples[1, i] - samples[0, i]) / PROBES[1]
        coarse = (samples[2, i] - samples[0, i]) / PROBES[2]
        coarser = (samples[3, i] - samples[0, i]) / PROBES[3]
        if abs(fine - coarse) > 10.0 * abs(coarse - coarser) + 0.1 * abs(coarse):
            return SINGLE_EPSILON
    return EPSILON


@kernel
def relative_shift(precision: float) -> float:
    """Return the shift at which a forward difference loses as much to rounding as to curvature."""
    return sqrt(2.0 * precision)
