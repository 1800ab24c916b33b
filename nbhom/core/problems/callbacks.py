"""Calling a user's function through a link, as `_jit/messages/links.py` describes."""

import numpy as np

from nbhom._jit import (
    CONTEXT,
    EPSILON,
    JACOBIAN,
    POINT,
    RAISED,
    SINGLE_EPSILON,
    STOP,
    VALUE,
    VALUE_AGAIN,
    Matrix,
    Record,
    Vector,
    address,
    call_back,
    kernel,
    sqrt,
)

from ..numerics.vectors import copy, fill

# Of these relative shifts, a function in single precision feels all but the first.
PROBES = 0.0, 2e-9, 1e-4, 2e-4


class UserFunction(Record):
    """A user's function and perhaps its Jacobian, reached through a link."""

    link: Vector
    evaluations: int

    def has_jacobian(self) -> bool:
        """Return whether the user gave a Jacobian."""
        return bool(self.link[JACOBIAN] != 0.0)

    def has_stopped(self) -> bool:
        """Return whether the function has raised, or the user has interrupted the solve."""
        return bool(self.link[STOP] != 0.0)

    def forgive(self) -> None:
        """Go on after an exception, which a method that was only tried first may have caused."""
        if self.link[RAISED] != 0.0:
            self.link[RAISED] = self.link[STOP] = 0.0

    def _attempt(self, which: int, x: Vector, out: Vector) -> bool:
        """Call the link's function `which` on a copy of x, and return whether it filled `out`."""
        link = self.link
        point = self.link[POINT:]
        target = int(link[which])
        context = int(link[CONTEXT])
        is_done = False
        if target != 0:
            copy(x, point)  # the function may write to its argument
            is_done = call_back(target, address(point), x.size, address(out), out.size, context)
        return is_done

    def call(self, which: int, x: Vector, out: Vector) -> None:
        """Fill `out` with the VALUE or JACOBIAN at x. An exception gives NaN and a stop."""
        link = self.link
        self.evaluations += which == VALUE and link[STOP] == 0.0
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
